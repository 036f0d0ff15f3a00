//! What rustdoc says about the dependencies.

mod convert;
mod crate_docs;
mod exports;
mod library;
mod standard;

pub use crate_docs::{CrateDocs, is_hidden};
pub use exports::Export;
pub use library::Library;
