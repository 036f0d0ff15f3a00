//! The keys and bytes that stored format 1 defines.

pub(crate) mod address;
pub(crate) mod change;
pub(crate) mod entry;
pub(crate) mod lifetime;
pub(crate) mod token;
