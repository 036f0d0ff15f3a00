//! What only generated code calls. Nothing here is covered by the promise of compatibility.

pub(crate) mod contents;
pub(crate) mod declared;
pub(crate) mod optional;
mod paths;
pub(crate) mod probe;
pub(crate) mod route;
pub(crate) mod shape;
pub(crate) mod stored;
mod writable;
