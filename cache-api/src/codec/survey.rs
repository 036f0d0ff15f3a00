//! What the names of an argument's types say about it. Tests pin the names.

/// Notes taken while an argument is encoded.
#[derive(Default)]
pub(super) struct Survey {
    /// Whether some part can be changed through a shared reference.
    pub(super) is_writable: bool,
    pub(super) has_ordered_map: bool,
    /// Each struct's name and number of fields.
    pub(super) structs: Vec<(&'static str, usize)>,
    /// The elements of a sequence have one type, which is read once.
    last_type: &'static str,
}

const WRITABLE: [&str; 5] =
    ["core::cell::", "core::sync::atomic::", "std::sync::", "lock_api::", "&mut "];

impl Survey {
    pub(super) fn note_type(&mut self, name: &'static str) {
        if name != std::mem::replace(&mut self.last_type, name) {
            self.is_writable |= WRITABLE.iter().any(|part| name.contains(part));
            self.has_ordered_map |= is_ordered_map(name);
        }
    }

    pub(super) fn note_struct(&mut self, name: &'static str, fields: usize) {
        if !self.structs.contains(&(name, fields)) {
            self.structs.push((name, fields));
        }
    }
}

/// Serde writes a hash set as a plain sequence, in an order that differs between equal sets.
#[inline]
pub(super) fn is_hash_set(type_name: &str) -> bool {
    let name = type_name.strip_prefix('&').unwrap_or(type_name);
    name.strip_prefix("std::collections::hash::set::")
        .or_else(|| name.strip_prefix("hashbrown::set::"))
        .is_some_and(|rest| rest.starts_with("HashSet<") || rest.starts_with("Iter<"))
}

/// Maps that remember the order of insertion, though their `PartialEq` may not look at it.
pub(super) fn is_ordered_map(type_name: &str) -> bool {
    let mut outer = type_name.split('<').skip_while(|name| {
        name.ends_with("::Box") || name.ends_with("::Arc") || name.ends_with("::Rc")
    });
    let name = outer.next().unwrap_or_default();
    ["IndexMap", "LinkedHashMap", "OrderMap", "OrderedMap"].iter().any(|it| name.ends_with(it))
}
