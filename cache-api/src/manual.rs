//! The manual. Start with the [`guide`]; the other pages are for looking things up.

macro_rules! pages {
    ($($name:ident: $path:literal,)+) => {$(
        #[doc = cache_macros::__manual_page!($path)]
        pub mod $name {}
    )+};
}

pages! {
    architecture: "docs/architecture.md",
    attributes: "docs/attributes.md",
    encoding: "docs/encoding.md",
    engines: "docs/engines.md",
    freshness: "docs/freshness.md",
    generator: "docs/generator.md",
    guide: "docs/guide.md",
    invalidation: "docs/invalidation.md",
    keys: "docs/keys.md",
    limits: "docs/limits.md",
    migrating: "docs/migrating.md",
    observing: "docs/observing.md",
    performance: "docs/performance.md",
    platforms: "docs/platforms.md",
    redis: "docs/redis.md",
    sqlite: "docs/sqlite.md",
    stored_format: "docs/stored-format.md",
    testing: "docs/testing.md",
}
