//! The README and the manual, so that their examples run as doc tests. The guide is one program,
//! so `examples/guide.rs` tests it.

macro_rules! pages {
    ($($(#[$attribute:meta])* $name:ident: $path:literal,)+) => {$(
        $(#[$attribute])*
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )+};
}

pages! {
    readme: "README.md",
    architecture: "docs/architecture.md",
    attributes: "docs/attributes.md",
    encoding: "docs/encoding.md",
    engines: "docs/engines.md",
    freshness: "docs/freshness.md",
    generator: "docs/generator.md",
    invalidation: "docs/invalidation.md",
    keys: "docs/keys.md",
    limits: "docs/limits.md",
    migrating: "docs/migrating.md",
    observing: "docs/observing.md",
    performance: "docs/performance.md",
    platforms: "docs/platforms.md",
    #[cfg(feature = "redis")]
    redis: "docs/redis.md",
    #[cfg(feature = "sqlite")]
    sqlite: "docs/sqlite.md",
    stored_format: "docs/stored-format.md",
    testing: "docs/testing.md",
}
