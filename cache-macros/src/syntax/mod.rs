//! Reading the user's item, and questions about its types and tokens.

pub mod attributes;
pub mod calls;
pub mod item;
pub mod tokens;
pub mod types;
pub mod well_known;
