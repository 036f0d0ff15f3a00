//! The bytes of a stored entry. `docs/stored-format.md` describes them, and fixtures pin them.

use super::token::Seal;
use crate::error::EngineError;
use crate::sys::clock::Moment;

const MAGIC: &[u8; 3] = b"CPE";
const FORMAT: u8 = 1;
const HEADER_LEN: usize = MAGIC.len() + 1 + blake3::OUT_LEN + 8 + 8;
const CHECKSUM_LEN: usize = 16;

/// Tells one stored entry from another, and a whole one from a damaged one.
pub(in crate::store) type Checksum = [u8; CHECKSUM_LEN];

/// A stored result. Times are on the wall clock; the caller judges them.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) payload: Vec<u8>,
    pub(crate) expires: Moment,
    /// If the last load failed, the value answers as stale until this time, and no call loads.
    pub(crate) held_until: Moment,
}

pub(in crate::store) fn encode(record: &Record, seal: Seal) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(HEADER_LEN + record.payload.len() + CHECKSUM_LEN);
    bytes.extend(MAGIC);
    bytes.push(FORMAT);
    bytes.extend(seal.0.as_bytes());
    bytes.extend(record.expires.0.to_le_bytes());
    bytes.extend(record.held_until.0.to_le_bytes());
    bytes.extend(&record.payload);
    bytes.extend(checksum(&bytes));
    bytes
}

/// The record in `bytes`, if it is of this format and was stored under `seal`.
pub(in crate::store) fn decode(
    mut bytes: Vec<u8>,
    seal: Option<Seal>,
) -> Result<Option<(Record, Checksum)>, EngineError> {
    let damaged = || EngineError::new("a stored entry is damaged, or is not a cache entry");
    let (body, &sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    if checksum(body) != sum {
        return Err(damaged());
    }
    let (&format, rest) =
        body.strip_prefix(MAGIC).and_then(<[u8]>::split_first).ok_or_else(damaged)?;
    if format != FORMAT {
        return Ok(None);
    }
    let (&stored_seal, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let (&expires, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let (&held_until, _) = rest.split_first_chunk().ok_or_else(damaged)?;
    if seal != Some(Seal(blake3::Hash::from_bytes(stored_seal))) {
        return Ok(None);
    }
    bytes.truncate(body.len());
    bytes.drain(..HEADER_LEN);
    let [expires, held_until] = [expires, held_until].map(|time| Moment(u64::from_le_bytes(time)));
    Ok(Some((Record { payload: bytes, expires, held_until }, sum)))
}

fn checksum(body: &[u8]) -> Checksum {
    let digest = blake3::hash(body);
    std::array::from_fn(|index| digest.as_bytes()[index])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seal(text: &str) -> Seal {
        Seal(blake3::hash(text.as_bytes()))
    }

    fn sample() -> Vec<u8> {
        let record = Record { payload: b"value".into(), expires: Moment(7), held_until: Moment(9) };
        encode(&record, seal("ours"))
    }

    fn with_checksum(mut body: Vec<u8>) -> Vec<u8> {
        body.extend(checksum(&body));
        body
    }

    #[test]
    fn a_record_comes_back_only_under_its_seal() {
        let (record, _) = decode(sample(), Some(seal("ours"))).unwrap().unwrap();
        assert_eq!(record.payload, b"value");
        assert_eq!((record.expires, record.held_until), (Moment(7), Moment(9)));
        assert!(decode(sample(), Some(seal("theirs"))).unwrap().is_none());
        assert!(decode(sample(), None).unwrap().is_none());
    }

    #[test]
    fn every_truncation_and_flipped_bit_is_damage() {
        let whole = sample();
        for end in 0..whole.len() {
            assert!(decode(whole[..end].to_vec(), Some(seal("ours"))).is_err());
        }
        for bit in 0..whole.len() * 8 {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(decode(bytes, Some(seal("ours"))).is_err());
        }
    }

    #[test]
    fn a_short_header_is_damage_even_with_a_right_checksum() {
        for end in 0..HEADER_LEN {
            assert!(decode(with_checksum(sample()[..end].to_vec()), Some(seal("ours"))).is_err());
        }
    }

    #[test]
    fn a_later_format_is_a_plain_miss() {
        let later = with_checksum(b"CPE\x02anything".to_vec());
        assert!(decode(later, Some(seal("ours"))).unwrap().is_none());
    }
}
