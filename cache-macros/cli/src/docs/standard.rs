//! Public paths in the standard library, for which there is no JSON to walk.

use crate::syntax::ItemRef;

/// Names that need no path in any edition.
const PRELUDE: &[(&str, &[&str])] = &[
    ("borrow", &["ToOwned"]),
    ("boxed", &["Box"]),
    ("clone", &["Clone"]),
    ("cmp", &["Eq", "Ord", "PartialEq", "PartialOrd"]),
    ("convert", &["AsMut", "AsRef", "From", "Into"]),
    ("default", &["Default"]),
    ("iter", &["DoubleEndedIterator", "ExactSizeIterator", "Extend", "IntoIterator", "Iterator"]),
    ("marker", &["Copy", "Send", "Sized", "Sync", "Unpin"]),
    ("ops", &["Fn", "FnMut", "FnOnce"]),
    ("option", &["Option"]),
    ("result", &["Result"]),
    ("string", &["String", "ToString"]),
    ("vec", &["Vec"]),
];

/// Most items are exported from the top module that they are defined under, as
/// `core::iter::traits::iterator::Iterator` is from `std::iter`. The rest are listed here.
pub fn path(item: &ItemRef) -> Option<String> {
    let (top, name) = item.standard()?;
    if PRELUDE.iter().any(|(module, names)| *module == top && names.contains(&name)) {
        return Some(name.to_owned());
    }
    let modules: Vec<&str> = item.path[1..item.path.len() - 1].iter().map(String::as_str).collect();
    let is_collection = ["Map", "Set", "Deque", "Heap", "List"].iter().any(|e| name.ends_with(e));
    let module = match modules[..] {
        ["collections", ..] if is_collection => top.to_owned(),
        ["collections", family @ ("hash" | "btree"), kind, ..] => format!("{top}::{family}_{kind}"),
        ["collections", inner, ..]
        | ["sync", inner @ ("atomic" | "mpsc"), ..]
        | ["os", inner @ ("fd" | "raw"), ..] => format!("{top}::{inner}"),
        ["os", system, inner, ..] => format!("os::{system}::{inner}"),
        _ => top.to_owned(),
    };
    Some(format!("std::{module}::{name}"))
}
