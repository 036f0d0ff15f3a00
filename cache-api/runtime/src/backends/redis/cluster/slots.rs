//! Which node of a cluster has which keys.

use std::ops::RangeInclusive;

use crate::backends::redis::resp::Value;
use crate::backends::redis::settings::Endpoint;

const SLOTS: u16 = 16384;

/// What one node says of the cluster.
#[derive(Default)]
pub(super) struct SlotMap {
    /// Each range with its master, in order.
    ranges: Vec<(RangeInclusive<u16>, Endpoint)>,
    pub(super) replicas: Vec<Endpoint>,
}

impl SlotMap {
    /// Reads the answer of `asked` to `CLUSTER SLOTS`. A node that has left the cluster knows none.
    pub(super) fn parse(answer: &Value, asked: &Endpoint) -> Option<Self> {
        let number = |value: &Value| match value {
            Value::Number(number) => u16::try_from(*number).ok(),
            _ => None,
        };
        let address = |node: &Value| {
            let [host, port, ..] = node.items() else { return None };
            Some(named_by(asked, host.text().unwrap_or_default(), number(port)?))
        };
        let mut slots = Self::default();
        for range in answer.items() {
            let [first, last, master, replicas @ ..] = range.items() else { return None };
            slots.ranges.push((number(first)?..=number(last)?, address(master)?));
            slots.replicas.extend(replicas.iter().filter_map(address));
        }
        slots.ranges.sort_by_key(|(range, _)| *range.start());
        (!slots.ranges.is_empty()).then_some(slots)
    }

    pub(super) fn master_of(&self, key: &str) -> Option<&Endpoint> {
        let slot = slot_of(key.as_bytes());
        let index = self.ranges.partition_point(|(range, _)| *range.end() < slot);
        let (range, master) = self.ranges.get(index)?;
        range.contains(&slot).then_some(master)
    }

    /// The masters, each once for every range that it has.
    pub(super) fn masters(&self) -> impl Iterator<Item = &Endpoint> {
        self.ranges.iter().map(|(_, master)| master)
    }
}

/// Where a `MOVED` or `ASK` from `asked` points.
pub(super) fn redirection(answer: &Value, asked: &Endpoint) -> Option<Endpoint> {
    let text = answer.refusal().filter(|_| matches!(answer.code(), "MOVED" | "ASK"))?;
    let (host, port) = text.split(' ').nth(2)?.rsplit_once(':')?;
    Some(named_by(asked, host.trim_matches(['[', ']']), port.parse().ok()?))
}

/// The endpoint that the node `asked` has named. If it gave no host, it means its own.
fn named_by(asked: &Endpoint, host: &str, port: u16) -> Endpoint {
    Endpoint { host: if matches!(host, "" | "?") { &asked.host } else { host }.to_owned(), port }
}

/// CRC-16/XMODEM. Our keys hold no braces, so there is no hash tag to look for.
fn slot_of(key: &[u8]) -> u16 {
    let shift = |crc: u16, _| crc << 1 ^ if crc & 0x8000 == 0 { 0 } else { 0x1021 };
    key.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift)) % SLOTS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_are_those_of_the_cluster_specification() {
        assert_eq!([slot_of(b"123456789"), slot_of(b"foo")], [0x31C3, 12182]);
    }

    #[test]
    fn a_redirection_may_leave_out_its_host() {
        let asked = Endpoint { host: "here".into(), port: 1 };
        let target = |text: &str| {
            redirection(&Value::Refusal(text.into()), &asked).map(|address| address.to_string())
        };
        assert_eq!(target("MOVED 3999 :6381").unwrap(), "here:6381");
        assert_eq!(target("ASK 3999 ::1:6381").unwrap(), "[::1]:6381");
        assert_eq!(target("ERR not host:1"), None);
    }
}
