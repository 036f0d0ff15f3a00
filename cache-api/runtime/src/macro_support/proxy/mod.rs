//! What the items around a generated proxy call: its constructors, conversions and `entries()`.

pub(crate) mod declared_once;
pub(crate) mod free_function;
pub(crate) mod inner_object;
pub(crate) mod lazy_cache;
pub(crate) mod method_names;
pub(crate) mod recursive;
pub(crate) mod rewrap;
pub(crate) mod without_builder;

/// What generated code names, through `__private`.
pub(crate) mod exports {
    pub use super::declared_once::{Declaration, DeclaredOnce};
    pub use super::free_function::{any_engine, open, open_url};
    pub use super::inner_object::{IntoOriginal, Same, SharedInner, StandsFor};
    pub use super::lazy_cache::{CacheField, LazyCache};
    pub use super::method_names::{CachesMethod, EntriesOf, Ordinary, TraitBlock, name_hash};
    pub use super::recursive::IsTraitMethod;
    pub use super::rewrap::{Holds, HoldsNoObject, Rewrap};
    pub use super::without_builder::{in_process, wrap};
}
