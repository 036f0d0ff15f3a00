//! Questions about a type that the compiler answers, and the errors that it shows a user.

pub(crate) mod bounds;
pub(crate) mod cloning;
pub(crate) mod contents;
pub(crate) mod errors;
pub(crate) mod lenient;
pub(crate) mod levels;
pub(crate) mod optional;
pub(crate) mod shape;
pub(crate) mod stored;
pub(crate) mod success;
pub(crate) mod writable;
pub(crate) mod written;
