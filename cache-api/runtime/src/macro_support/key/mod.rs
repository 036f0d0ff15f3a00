//! How each argument becomes a part of a key.

pub(crate) mod paths;
pub(crate) mod route;
pub(crate) mod scalar;
