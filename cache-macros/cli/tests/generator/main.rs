//! Runs `cargo cached-proxy` on projects that the tests create, and builds what it writes.

mod dependencies;
mod files;
mod flags;
mod mistakes;
mod real_crates;
mod signatures;
mod support;
mod writes;
