//! The plan as text.

mod doc_text;
mod layout;
mod module;
mod summary;

pub use module::{MARKER, module};
pub use summary::summary;
