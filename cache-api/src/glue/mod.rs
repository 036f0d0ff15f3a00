//! What only generated code calls. Nothing here is covered by the promise of compatibility.

pub(crate) mod batch;
pub(crate) mod bounds;
pub(crate) mod contents;
pub(crate) mod declared;
pub(crate) mod deferred;
pub(crate) mod errors;
pub(crate) mod forward;
pub(crate) mod function;
pub(crate) mod lazy;
pub(crate) mod lenient;
pub(crate) mod lookup;
pub(crate) mod miss;
pub(crate) mod optional;
pub(crate) mod options;
pub(crate) mod owned;
mod paths;
pub(crate) mod probe;
pub(crate) mod route;
mod scalar;
pub(crate) mod shape;
pub(crate) mod stored;
pub(crate) mod success;
mod writable;
pub(crate) mod written;
