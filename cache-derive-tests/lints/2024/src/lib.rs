//! Every feature of the macros, in edition 2024. The test is that this builds and passes clippy.

#![forbid(unsafe_code)]

#[path = "../../features.rs"]
pub mod features;
#[path = "../../no_prelude.rs"]
pub mod no_prelude;
