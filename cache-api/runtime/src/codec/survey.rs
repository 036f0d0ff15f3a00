//! What the names of an argument's types say about it. Tests pin the names.

use super::maps::MapKind;

/// Notes taken while an argument is encoded.
#[derive(Default)]
pub(super) struct Survey {
    /// Whether some part can be changed through a shared reference.
    pub(super) is_writable: bool,
    pub(super) has_ordered_map: bool,
    /// Whether a map with several entries may or may not have an order that counts.
    pub(super) has_doubtful_map: bool,
    /// Whether the keys of such a map do not ascend.
    pub(super) has_unsorted_map: bool,
    /// Each struct's name and number of fields.
    pub(super) structs: Vec<(&'static str, usize)>,
    /// Set where the argument need not be encoded, so that a lock in it is left alone.
    pub(super) stops_at_writable: bool,
    /// The elements of a sequence have one type, which is read once.
    last_type: &'static str,
}

const WRITABLE: [&str; 5] =
    ["core::cell::", "core::sync::atomic::", "std::sync::", "lock_api::", "&mut "];

const CLOSURE: &str = "{{closure}}";

impl Survey {
    pub(super) fn stopping_at_writable() -> Self {
        Self { stops_at_writable: true, ..Self::default() }
    }

    pub(super) fn note_type(&mut self, name: &'static str) {
        if name != std::mem::replace(&mut self.last_type, name) {
            self.is_writable |= is_writable(name);
        }
    }

    /// True if the map is a doubtful one, whose keys must be noted too.
    pub(super) fn note_map(&mut self, name: &str) -> bool {
        let kind = MapKind::of(name);
        self.has_ordered_map |= kind == MapKind::Ordered;
        kind == MapKind::Doubtful
    }

    pub(super) fn note_struct(&mut self, name: &'static str, fields: usize) {
        if !self.structs.contains(&(name, fields)) {
            self.structs.push((name, fields));
        }
    }
}

fn is_writable(type_name: &str) -> bool {
    // Most names are one path, and every miss reads them, so those are not searched.
    if !type_name.bytes().any(|letter| matches!(letter, b'<' | b'(' | b'[' | b' ' | b'&')) {
        return WRITABLE.iter().any(|part| type_name.starts_with(part));
    }
    let has_part = |name: &str| WRITABLE.iter().any(|part| name.contains(part));
    has_part(type_name) && has_part(&without_closures(type_name))
}

/// A closure is named after the function that it stands in, with that function's generic arguments.
/// In a `Serialize` those are the serializer, a `&mut`, which says nothing about the argument.
fn without_closures(type_name: &str) -> String {
    let mut rest = type_name.to_owned();
    while let Some(at) = rest.rfind(CLOSURE) {
        rest.replace_range(start_of_last_type(&rest[..at])..at + CLOSURE.len(), "");
    }
    rest
}

/// Where the type begins in whose middle `text` ends.
fn start_of_last_type(text: &str) -> usize {
    let mut depth = 0_usize;
    for (at, letter) in text.char_indices().rev() {
        match letter {
            '>' if text[..at].ends_with('-') => {}
            '>' | ')' | ']' => depth += 1,
            '<' | '(' | '[' | ',' if depth == 0 => return at + 1,
            '<' | '(' | '[' => depth -= 1,
            _ => {}
        }
    }
    0
}

/// Serde writes a hash set as a plain sequence, in an order that differs between equal sets.
#[inline]
pub(super) fn is_hash_set(type_name: &str) -> bool {
    let name = type_name.strip_prefix('&').unwrap_or(type_name);
    name.strip_prefix("std::collections::hash::set::")
        .or_else(|| name.strip_prefix("hashbrown::set::"))
        .is_some_and(|rest| rest.starts_with("HashSet<") || rest.starts_with("Iter<"))
}
