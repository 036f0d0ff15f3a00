//! Whether the order of a map's entries counts. Serde does not say, so the type's name must.

use super::tag;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum MapKind {
    /// Its order is chance, or follows from its keys.
    Unordered,
    /// It remembers the order of insertion, though its `PartialEq` may not look at that.
    Ordered,
    /// Any other: a sort document, a list of pairs, or a struct with a flattened `HashMap`.
    Doubtful,
}

/// The modules of maps whose iterators, too, have no order.
const HASHED: [&str; 3] = ["std::collections::hash::map::", "hashbrown::map::", "dashmap::"];
/// Through an adapter, the order of these could be that of a key which it leaves out.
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
        let is_adapter = |name: &&str| name.starts_with(ADAPTERS) && ends_in(name, &PLAIN_ADAPTERS);
        let layers = type_name.split('<').map(|name| name.trim_start_matches('&'));
        let mut layers = layers.skip_while(|name| ends_in(name, &POINTERS)).peekable();
        let outer = layers.peek().copied().unwrap_or_default();
        let source = layers.find(|name| !is_adapter(name)).unwrap_or_default();
        if ends_in(outer, &ORDERED) {
            Self::Ordered
        } else if SORTED.contains(&outer) || HASHED.iter().any(|it| source.starts_with(it)) {
            Self::Unordered
        } else {
            Self::Doubtful
        }
    }
}

/// Whether encoded keys are in the order that a sorted map would give them.
pub(super) fn is_ascending<'a>(keys: impl Iterator<Item = &'a [u8]>) -> bool {
    keys.is_sorted_by_key(|key| match key {
        // A text's length comes before it, and must not decide.
        [tag::STR, rest @ ..] => {
            let length_bytes = 1 + rest.iter().take_while(|&&byte| byte >= 0x80).count();
            (tag::STR, &rest[length_bytes..])
        }
        [tag, rest @ ..] => (*tag, rest),
        [] => (0, key),
    })
}
