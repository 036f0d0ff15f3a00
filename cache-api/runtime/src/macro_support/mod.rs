//! What only generated code calls. Nothing here is covered by the promise of compatibility.

pub(crate) mod key;
pub(crate) mod probe;
pub(crate) mod proxy;
pub(crate) mod run;
