//! Every feature of the macros, in edition 2021. The test is that this builds and passes clippy.

#![forbid(unsafe_code)]

#[path = "../../features.rs"]
pub mod features;
#[path = "../../no_prelude.rs"]
pub mod no_prelude;

/// In this edition, `impl Trait` captures no lifetime that it does not name.
#[derive(Debug, Default)]
pub struct Captures(u8);

#[cache_api::cached_proxy]
impl Captures {
    /// Cached.
    pub fn later(&self) -> impl std::future::Future<Output = u8> {
        std::future::ready(self.0)
    }

    /// Forwarded.
    pub fn range(&self) -> impl Iterator<Item = u8> {
        0..self.0
    }
}

/// A forwarded result outlives the proxy, as it outlives the original.
pub fn range() -> impl Iterator<Item = u8> {
    CachedCaptures::default().range()
}
