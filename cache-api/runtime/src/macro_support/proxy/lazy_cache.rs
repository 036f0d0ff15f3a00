//! The cache of a proxy that has a `const` constructor, and so cannot open one when it is made.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use crate::api::cache::Cache;
use crate::api::generated::Declared;
use crate::method::Family;
use crate::sharing::Settings;

pub enum LazyCache {
    Open(Cache),
    OnFirstUse(OnceLock<Cache>, fn() -> &'static Family),
}

impl LazyCache {
    pub const fn new<P: Declared<Inner>, Inner>() -> Self {
        Self::OnFirstUse(OnceLock::new(), P::family)
    }
}

impl Deref for LazyCache {
    type Target = Cache;

    #[inline]
    fn deref(&self) -> &Cache {
        match self {
            Self::Open(cache) => cache,
            Self::OnFirstUse(cell, family) => {
                cell.get_or_init(|| Cache::open(family(), typeid::of::<()>(), Settings::default()))
            }
        }
    }
}

impl DerefMut for LazyCache {
    fn deref_mut(&mut self) -> &mut Cache {
        match self {
            Self::Open(cache) => cache,
            Self::OnFirstUse(..) => {
                *self = self.clone();
                self.deref_mut()
            }
        }
    }
}

/// Clones of a proxy share their entries, so cloning opens the cache if no call has yet.
impl Clone for LazyCache {
    fn clone(&self) -> Self {
        Self::Open(Cache::clone(self))
    }
}

/// The type of a proxy's field for its cache, which an `extend` block does not know.
pub trait CacheField {
    fn from_cache(cache: Cache) -> Self;
    fn into_cache(self) -> Cache;
}

impl CacheField for Cache {
    fn from_cache(cache: Cache) -> Self {
        cache
    }

    fn into_cache(self) -> Cache {
        self
    }
}

impl CacheField for LazyCache {
    fn from_cache(cache: Cache) -> Self {
        Self::Open(cache)
    }

    fn into_cache(self) -> Cache {
        Cache::clone(&self)
    }
}
