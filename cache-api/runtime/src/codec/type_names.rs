//! What the codec learns from the names of types.
//!
//! Serde does not say whether a map has an order, a sequence is a hash set, or a value sits behind
//! a lock, and no trait can be asked of a type that is only `Serialize`. So `std::any::type_name`
//! is read. The standard library does not promise its text: all that the codec assumes of it is in
//! this file, and the codec's tests fail on a toolchain that changes it.

/// Whether the order of a map's entries is part of its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum MapKind {
    /// Its order is chance, or follows from its keys.
    Unordered,
    /// It remembers the order of insertion, though its `PartialEq` may not look at that.
    Ordered,
    /// Any other: a sort document, a list of pairs, or a struct with a flattened `HashMap`.
    Unknown,
}

/// The modules of maps whose iterators, too, have no order.
const HASHED: [&str; 3] = ["std::collections::hash::map::", "hashbrown::map::", "dashmap::"];
/// Maps whose order follows from their keys. Behind an adapter that no longer holds, since the
/// adapter may change or drop the keys.
const SORTED: [&str; 2] =
    ["alloc::collections::btree::map::BTreeMap", "alloc::collections::btree::map::Iter"];
const ORDERED: [&str; 4] = ["IndexMap", "LinkedHashMap", "OrderMap", "OrderedMap"];
const POINTERS: [&str; 3] = ["::Box", "::Arc", "::Rc"];
const ADAPTERS: &str = "core::iter::adapters::";
/// The adapters that have one source and keep its order.
const PLAIN_ADAPTERS: [&str; 5] = ["::Map", "::Filter", "::FilterMap", "::Cloned", "::Copied"];

impl MapKind {
    /// `type_name` is that of the map, or of the iterator over its entries.
    pub(super) fn of(type_name: &str) -> Self {
        let ends_in = |name: &str, endings: &[&str]| endings.iter().any(|it| name.ends_with(it));
        // `Box<Map<Iter<K, V>, F>>` has the layers `Box`, `Map` and `Iter`.
        let layers = type_name.split('<').map(|name| name.trim_start_matches('&'));
        let mut layers = layers.skip_while(|name| ends_in(name, &POINTERS)).peekable();
        // The outermost type that is no pointer, and the outermost that is no adapter either.
        let outer = layers.peek().copied().unwrap_or_default();
        let is_adapter = |name: &str| name.starts_with(ADAPTERS) && ends_in(name, &PLAIN_ADAPTERS);
        let source = layers.find(|name| !is_adapter(name)).unwrap_or_default();
        if ends_in(outer, &ORDERED) {
            Self::Ordered
        } else if SORTED.contains(&outer) || HASHED.iter().any(|it| source.starts_with(it)) {
            Self::Unordered
        } else {
            Self::Unknown
        }
    }
}

const WRITABLE: [&str; 5] =
    ["core::cell::", "core::sync::atomic::", "std::sync::", "lock_api::", "&mut "];

const CLOSURE: &str = "{{closure}}";

/// Whether some part of the type can be changed through a shared reference.
pub(super) fn is_writable(type_name: &str) -> bool {
    // Every miss comes here. Most names are a single path, which need not be searched through.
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

/// `text` ends in the middle of a type's name. Returns where that name begins.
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

pub(super) fn is_cow(type_name: &str) -> bool {
    type_name.starts_with("alloc::borrow::")
}
