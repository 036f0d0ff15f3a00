//! What is learned about an argument while it is encoded.

use super::type_names::{MapKind, is_writable};

/// Notes taken while an argument is encoded.
#[derive(Default)]
pub(super) struct Survey {
    /// Whether some part can be changed through a shared reference.
    pub(super) is_writable: bool,
    pub(super) has_ordered_map: bool,
    /// Whether a map with several entries may or may not have an order that counts.
    pub(super) has_map_of_unknown_kind: bool,
    /// Whether the keys of such a map do not ascend.
    pub(super) has_unsorted_map: bool,
    /// Each struct's name and number of fields.
    pub(super) structs: Vec<(&'static str, usize)>,
    /// Whether to stop at the first writable part. Serializing a `Mutex` locks it, and that must
    /// not happen to an argument whose encoding is not needed.
    pub(super) stops_at_writable: bool,
    /// The type that was noted last. The elements of a sequence have one type, which is read once.
    last_type: &'static str,
}

impl Survey {
    pub(super) fn stopping_at_writable() -> Self {
        Self { stops_at_writable: true, ..Self::default() }
    }

    pub(super) fn note_type(&mut self, name: &'static str) {
        if name != std::mem::replace(&mut self.last_type, name) {
            self.is_writable |= is_writable(name);
        }
    }

    /// Returns true if the map's kind is unknown, so that the order of its keys must be noted too.
    pub(super) fn note_map(&mut self, name: &str) -> bool {
        let kind = MapKind::of(name);
        self.has_ordered_map |= kind == MapKind::Ordered;
        kind == MapKind::Unknown
    }

    pub(super) fn note_struct(&mut self, name: &'static str, fields: usize) {
        if !self.structs.contains(&(name, fields)) {
            self.structs.push((name, fields));
        }
    }
}
