//! What the macro implements for a proxy, and the helpers those impls call.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::backends::AnyEngine;
use crate::engine::{CacheEngine, Object};
use crate::macro_support::probe::stored::{InProcess, Stored};
use crate::method::{Family, Method};
use crate::sharing::{Cache, Settings};

pub trait Declared<Inner>: Sized {
    type Reach: MayLeave;
    /// `Block` is inferred from the method called on it; see [`EntriesOf`].
    type Entries<'a, Block: 'static>
    where
        Self: 'a;

    fn family() -> &'static Family;
    fn engine() -> Option<AnyEngine> {
        None
    }
    fn assemble(inner: Inner, cache: Cache) -> Self;
    fn inner_part(&self) -> &Inner;
    fn cache_part(&self) -> &Cache;
    fn parts_mut(&mut self) -> (&mut Inner, &mut Cache);
    fn into_inner_part(self) -> Inner;
    fn entries_of<Block: 'static>(&self) -> Self::Entries<'_, Block>;
}

/// A proxy with the default settings.
pub fn wrap<P: Declared<Inner>, Inner>(inner: Inner) -> P {
    let settings = Settings { engine: P::engine(), ..Settings::default() };
    P::assemble(inner, Cache::open(P::family(), typeid::of::<()>(), settings))
}

/// The value of the attribute's `engine` option.
pub fn in_process<E: CacheEngine<Value: InProcessValue>>(engine: E) -> Option<AnyEngine> {
    Some(E::Value::choose(Arc::new(engine)))
}

/// What `wrap` accepts: the object, or for an `arc` proxy also an `Arc` of it.
#[diagnostic::on_unimplemented(message = "`{Self}` does not wrap a `{Source}`")]
pub trait Wraps<Source, Inner> {
    fn hold(source: Source) -> Inner;
}

/// The inner object or its proxy, where a method of the inner type takes `Self`.
pub trait StandsFor<Inner> {
    fn as_original(&self) -> &Inner;
}

impl<T> StandsFor<T> for T {
    fn as_original(&self) -> &T {
        self
    }
}

/// [`StandsFor`], by value.
pub trait IntoOriginal<Inner> {
    fn into_original(self) -> Inner;
}

impl<T> IntoOriginal<T> for T {
    fn into_original(self) -> T {
        self
    }
}

/// Tells by type whether a function's `Output` holds an inner object, so that aliases work in
/// constructors. Where no inherent `OBJECT` applies, that of [`HoldsNoObject`] does.
pub struct Holds<Output, Inner>(PhantomData<(Output, Inner)>);

impl<Inner> Holds<Inner, Inner> {
    pub const OBJECT: bool = true;
}

impl<Inner> Holds<Option<Inner>, Inner> {
    pub const OBJECT: bool = true;
}

impl<Inner, E> Holds<Result<Inner, E>, Inner> {
    pub const OBJECT: bool = true;
}

pub trait HoldsNoObject {
    const OBJECT: bool = false;
}

impl<Output, Inner> HoldsNoObject for Holds<Output, Inner> {}

/// Puts a proxy `P` in the place of the inner object, if there is one.
#[diagnostic::on_unimplemented(
    message = "the proxy cannot wrap the object in a `{Self}`",
    note = "it converts `Self`, `Option<Self>` and `Result<Self, E>`; \
            implement this trait for the proxy by hand"
)]
pub trait Rewrap<Inner, P, const HOLDS: bool> {
    type Output;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Self::Output;
}

impl<T, Inner, P> Rewrap<Inner, P, false> for T {
    type Output = T;

    fn rewrap(self, _: impl FnOnce(Inner) -> P) -> T {
        self
    }
}

impl<Inner, P> Rewrap<Inner, P, true> for Inner {
    type Output = P;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> P {
        wrap(self)
    }
}

impl<Inner, P> Rewrap<Inner, P, true> for Option<Inner> {
    type Output = Option<P>;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Option<P> {
        self.map(wrap)
    }
}

impl<Inner, E, P> Rewrap<Inner, P, true> for Result<Inner, E> {
    type Output = Result<P, E>;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Result<P, E> {
        self.map(wrap)
    }
}

/// Holds if the function that `self.name()` resolves to is the trait's own.
#[diagnostic::on_unimplemented(
    message = "this calls an inherent method, which `recursive` would swap for the trait's",
    label = "the type has two methods of this name",
    note = "write `(*self).method(..)` to keep calling the inherent one, or rename one of the two"
)]
pub trait IsTraitMethod<Method> {
    fn check(&self, _: &Method) {}
}

#[diagnostic::do_not_recommend]
impl<F> IsTraitMethod<F> for F {}
// A second impl keeps the compiler from inferring the first and reporting a bare mismatch.
#[diagnostic::do_not_recommend]
impl<F> IsTraitMethod<PhantomData<F>> for F {}

/// Names a type in a `where` clause, where unlike in an associated type it may be private.
pub trait Same {
    type Is: ?Sized;

    fn same(&self) -> &Self::Is;
}

impl<T: ?Sized> Same for T {
    type Is = T;

    fn same(&self) -> &T {
        self
    }
}

/// The inner object of an `arc` proxy, for a refresh to take along.
#[diagnostic::on_unimplemented(
    message = "this needs the inner object in an `Arc`",
    note = "add `arc` to the `#[cached_proxy(..)]` that declares the proxy"
)]
pub trait SharedInner<T: ?Sized> {
    fn share(&self) -> Arc<T>;
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> SharedInner<T> for Arc<T> {
    fn share(&self) -> Self {
        Arc::clone(self)
    }
}

pub trait MayLeave: Default {
    const MAY_LEAVE: bool;
}

impl MayLeave for InProcess {
    const MAY_LEAVE: bool = false;
}

impl MayLeave for Stored {
    const MAY_LEAVE: bool = true;
}

#[diagnostic::on_unimplemented(
    message = "this proxy cannot use an engine whose `Value` is `{Self}`",
    label = "this engine",
    note = "for a byte engine (`Vec<u8>`), add `serde` to the `#[cached_proxy(..)]` attribute",
    note = "an engine inside the process has `type Value = cache_api::Object`"
)]
pub trait EngineValue<Reach> {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine;
}

#[diagnostic::do_not_recommend]
impl<Reach> EngineValue<Reach> for Object {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Objects(engine)
    }
}

#[diagnostic::do_not_recommend]
impl EngineValue<Stored> for Vec<u8> {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Bytes(engine)
    }
}

#[diagnostic::on_unimplemented(
    message = "the `engine` option takes an engine inside the process",
    label = "its `Value` is `{Self}`",
    note = "a store needs a name: use `wrap(inner).engine(..).name(..).build()`"
)]
pub trait InProcessValue {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine;
}

#[diagnostic::do_not_recommend]
impl InProcessValue for Object {
    fn choose(engine: Arc<dyn CacheEngine<Value = Self>>) -> AnyEngine {
        AnyEngine::Objects(engine)
    }
}

/// The last type parameter of every proxy, in its ordinary role.
#[derive(Clone, Copy, Debug)]
pub struct Calls;

/// The other role of a proxy: as `Proxy<dyn EntriesOf<Block>>` it carries the `entries()` methods
/// of `extend` blocks, which can name no generated type but the proxy itself.
///
/// Each trait has its own `Block`, so that two may share a method name.
pub trait EntriesOf<Block>: Send + Sync {}

impl<Block> EntriesOf<Block> for Calls {}

/// The `Block` of a trait, by the hash of its name.
pub struct TraitBlock<const NAME: u64>;

/// Says that the proxy caches a method, by the hash of its name, so that `#[invalidates]` in one
/// block can check a name from another.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no cached method of this name",
    label = "unknown, or not cached",
    note = "name a cached method of any of the proxy's blocks, `tag = \"..\"`, or `all`"
)]
pub trait Caches<const NAME: u64, Block> {
    fn method() -> &'static Method;
}

/// What `all` stands for in a write that a cached method calls: it must not void its own result.
pub fn other_methods(
    family: &'static Family,
    own: &'static Method,
) -> impl Iterator<Item = &'static Method> {
    family.cached_methods().filter(move |method| !std::ptr::eq(*method, own))
}

/// FNV-1a, blind to spaces: `stringify!` places them as it likes.
pub const fn name_hash(name: &str) -> u64 {
    let (mut rest, mut hash) = (name.as_bytes(), 0xcbf2_9ce4_8422_2325_u64);
    while let [byte, tail @ ..] = rest {
        if !byte.is_ascii_whitespace() {
            hash = (hash ^ *byte as u64).wrapping_mul(0x0100_0000_01b3);
        }
        rest = tail;
    }
    hash
}
