//! What the macro knows about a proxy and its methods, as statics.

mod place;
mod registration;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

pub use self::place::Place;
pub use self::registration::{Registration, Submission};
use crate::error::Error;

/// One declared proxy type, with the methods of all its blocks.
#[derive(Debug)]
pub struct Family {
    pub(crate) origin: Origin,
    methods: OnceLock<Box<[&'static Method]>>,
}

/// Where a proxy was declared.
#[derive(Debug)]
pub struct Origin {
    /// The bare name of the wrapped type, trait or function.
    pub type_name: &'static str,
    /// The same with its path and generic arguments: `semver::Version`, `Repo<u8>`.
    pub type_path: &'static str,
    pub module_path: &'static str,
    pub crate_name: &'static str,
    pub crate_version: &'static str,
    /// The `version` option, or empty.
    pub version: &'static str,
    pub log_args: bool,
}

/// A crate that Cargo did not build has no package name or version.
pub const fn or_empty(text: Option<&'static str>) -> &'static str {
    match text {
        Some(text) => text,
        None => "",
    }
}

/// The methods of an `extend` block. The linker collects these, so a proxy knows every method
/// before any is called.
#[derive(Debug)]
pub struct Extension {
    pub family: &'static Family,
    pub methods: &'static [&'static Method],
}

/// A method and its place among those of its proxy.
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
    pub cached: bool,
    pub local: bool,
    pub tagged: bool,
    pub ttl: Option<Duration>,
    pub block_ttl: Option<Duration>,
    pub error_ttl: Option<fn() -> Duration>,
    pub stale_if_error: Option<fn() -> Duration>,
    pub stale_while_revalidate: Option<fn() -> Duration>,
    pub stale_if_slow: Option<fn() -> Duration>,
    pub max_wait: Option<fn() -> Duration>,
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

    /// Whether the first tag of each entry is a flag of its own, which follows what its load finds.
    #[inline]
    pub(crate) fn has_own_tag(&self) -> bool {
        self.track || self.tags_from
    }
}

impl Method {
    pub const fn new(spec: Spec) -> Self {
        Self { spec, index: AtomicUsize::new(usize::MAX) }
    }

    /// Valid once the family has listed its methods, which making a cache does.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index.load(Ordering::Relaxed)
    }

    /// `Trait::method`, or the bare name of an inherent method.
    pub(crate) fn qualified_name(&self) -> String {
        match self.spec.trait_name {
            "" => self.spec.name.to_owned(),
            trait_name => format!("{trait_name}::{}", self.spec.name),
        }
    }

    pub(crate) fn answers_to(&self, name: &str) -> bool {
        let (trait_name, name) = match name.rsplit_once("::") {
            Some((trait_name, name)) => (Some(trait_name), name),
            None => (None, name),
        };
        self.spec.name == name.strip_prefix("r#").unwrap_or(name)
            && trait_name.is_none_or(|trait_name| trait_name == self.spec.trait_name)
    }
}

impl Family {
    pub const fn new(origin: Origin) -> Self {
        Self { origin, methods: OnceLock::new() }
    }

    pub fn logs_args(&self) -> bool {
        self.origin.log_args
    }

    /// Numbers the declaring block's methods and those of every `extend` block, once.
    pub fn declare(&'static self, declared: &[&'static Method]) -> &'static Self {
        self.methods.get_or_init(|| {
            let mut extensions: Vec<_> = registration::extensions()
                .filter(|extension| std::ptr::eq(extension.family, self))
                .map(|extension| extension.methods)
                .collect();
            // Link order is arbitrary, and tables should read the same on every run.
            extensions.sort_by_key(|methods| methods.first().map(|first| first.qualified_name()));
            let blocks = std::iter::once(declared).chain(extensions);
            let methods: Box<[_]> = blocks.flatten().copied().collect();
            for (index, method) in methods.iter().enumerate() {
                method.index.store(index, Ordering::Relaxed);
            }
            methods
        });
        self
    }

    pub(crate) fn methods(&self) -> &[&'static Method] {
        self.methods.get().map_or(&[], |methods| methods)
    }

    pub(crate) fn cached_methods(&self) -> impl Iterator<Item = &'static Method> {
        self.methods().iter().copied().filter(|method| method.spec.cached)
    }

    /// The cached methods called `name`: several when traits share it.
    pub(crate) fn cached_methods_named(&self, name: &str) -> Result<Vec<&'static Method>, Error> {
        let found: Vec<_> =
            self.cached_methods().filter(|method| method.answers_to(name)).collect();
        if found.is_empty() {
            let known = self.cached_methods().map(Method::qualified_name).collect();
            return Err(Error::UnknownMethod { name: name.to_owned(), known });
        }
        Ok(found)
    }
}
