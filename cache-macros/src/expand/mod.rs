//! From the model to tokens. Nothing here can fail: the model has reported every mistake.
//!
//! Start at [`item`] for `#[cached_proxy]`, and at [`function`] for `#[cached]` on a free function.
//! The body of a method comes from [`cached`], [`batch`] or [`forward`]. `cache-macros/expansions`
//! has an example of each, in full.

mod associated;
mod batch;
mod bounds;
mod cached;
mod called_writes;
mod captures;
mod context;
mod decision;
mod docs;
mod dyn_impls;
mod entries;
mod forward;
mod function;
mod invalidates;
mod item;
mod key;
mod lookup;
mod names;
mod original;
mod proxy;
mod recursive;
mod registry;
mod shape;
mod signature;
#[cfg(test)]
mod tests;
mod twins;
mod updates;
mod warnings;

pub use self::function::cached_function;
pub use self::item::cached_proxy;
