//! One method of a proxy, and the options in its attributes.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// A method, and its index among those of its proxy type.
#[derive(Debug)]
pub struct Method {
    pub(crate) spec: Spec,
    index: AtomicUsize,
}

/// The options of a method that are known at compile time.
#[derive(Debug)]
pub struct Spec {
    pub name: &'static str,
    /// The trait as written, without spaces; empty for an inherent method.
    pub trait_name: &'static str,
    /// The return type as written, without spaces.
    pub returns: &'static str,
    /// The `version` option of an `extend` block, or empty.
    pub version: &'static str,
    /// False for a method that is only forwarded.
    pub cached: bool,
    /// Whether results stay in the process even if the proxy has a store.
    pub local: bool,
    /// Whether entries can have tags.
    pub tagged: bool,
    pub ttl: Option<Duration>,
    /// The `ttl` on the impl block or trait. The builder's TTL overrides this one, but not `ttl`.
    pub block_ttl: Option<Duration>,
    pub error_ttl: Option<fn() -> Duration>,
    pub stale_if_error: Option<fn() -> Duration>,
    pub stale_while_revalidate: Option<fn() -> Duration>,
    pub stale_if_slow: Option<fn() -> Duration>,
    pub max_wait: Option<fn() -> Duration>,
    /// The `max_wait` on the impl block or trait, which the builder's overrides likewise.
    pub block_max_wait: Option<fn() -> Duration>,
    pub idle: Option<fn() -> Duration>,
    pub detach: bool,
    pub track: bool,
    pub tags_from: bool,
    pub calls: OwnCalls,
    /// The largest part of a TTL that is cut off at random, from 0 to 1.
    pub jitter: f64,
}

/// With `track`: the methods of its own object that a body calls, by name.
#[derive(Debug)]
pub struct OwnCalls {
    /// Those that run without the proxy, directly or through other methods of the block.
    pub on_self: &'static [&'static str],
    /// Those of them that the block does not have, so that their bodies are unknown.
    pub outside_block: &'static [&'static str],
    /// The cached ones that `recursive` sends through the proxy.
    pub through_proxy: &'static [&'static str],
    /// Whether a body is unknown, or hands `self` to a function.
    pub are_unknown: bool,
}

impl OwnCalls {
    const NONE: Self =
        Self { on_self: &[], outside_block: &[], through_proxy: &[], are_unknown: false };
}

impl Spec {
    /// The options of a method that is not cached. Generated code fills in the rest from here.
    pub const FORWARDED: Self = Self {
        name: "",
        trait_name: "",
        returns: "",
        version: "",
        cached: false,
        local: false,
        tagged: false,
        ttl: None,
        block_ttl: None,
        error_ttl: None,
        stale_if_error: None,
        stale_while_revalidate: None,
        stale_if_slow: None,
        max_wait: None,
        block_max_wait: None,
        idle: None,
        detach: false,
        track: false,
        tags_from: false,
        calls: OwnCalls::NONE,
        jitter: 0.0,
    };

    /// Whether each entry has a tag of its own, as its first. That tag is linked to what the load
    /// turns out to depend on, so that invalidating any of that invalidates the entry.
    #[inline]
    pub(crate) fn has_own_tag(&self) -> bool {
        self.track || self.tags_from
    }
}

impl Method {
    pub const fn new(spec: Spec) -> Self {
        Self { spec, index: AtomicUsize::new(usize::MAX) }
    }

    /// The index is valid once the method's family has been declared, which making a cache does.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index.load(Ordering::Relaxed)
    }

    pub(super) fn set_index(&self, index: usize) {
        self.index.store(index, Ordering::Relaxed);
    }

    /// `Trait::method`, or the bare name of an inherent method.
    pub(crate) fn qualified_name(&self) -> String {
        match self.spec.trait_name {
            "" => self.spec.name.to_owned(),
            trait_name => format!("{trait_name}::{}", self.spec.name),
        }
    }

    /// Whether a user who writes `name`, as `method` or as `Trait::method`, may mean this method.
    pub(crate) fn answers_to(&self, name: &str) -> bool {
        let (trait_name, name) = match name.rsplit_once("::") {
            Some((trait_name, name)) => (Some(trait_name), name),
            None => (None, name),
        };
        self.spec.name == name.strip_prefix("r#").unwrap_or(name)
            && trait_name.is_none_or(|trait_name| trait_name == self.spec.trait_name)
    }
}
