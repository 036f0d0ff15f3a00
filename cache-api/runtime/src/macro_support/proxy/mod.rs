//! What a generated proxy type implements, and how it opens its cache.

pub(crate) mod declared;
pub(crate) mod function;
pub(crate) mod lazy;
