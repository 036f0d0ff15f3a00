//! Everything that runs cargo.

mod manifest;
mod process;
mod project;
mod sandbox;

pub use project::Project;
pub use sandbox::{Dependency, Documented, Sandbox};
