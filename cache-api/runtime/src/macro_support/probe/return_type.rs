//! Tells `()`, `Result` and other return types apart by type, so that aliases work.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::marker::PhantomData;
use std::pin::Pin;

use super::intent::{
    Asked, AskedErrors, ByDefault, DropsErrors, KeepsNoClones, Never, Required, Waived,
};
use super::levels::probe;
use super::result_kinds::{Keepable, Nothing, Of, OkAndErr, OkOnly, Whole};

probe! {
    /// Picks the shape for a return type and an intent. Levels 2 and 5 are reached only by a type
    /// that cannot be cached, and report it.
    Returns: 0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5
}

#[inline(always)]
pub fn returns<R, Intent>(_: Intent) -> Returns<R, Intent, 0> {
    Returns::NEW
}

impl<Intent> Returns<(), Intent, 0> {
    pub fn shape<U: HasValue<Intent>>(&self) -> Of<Nothing<(), (), Waived>> {
        Of(PhantomData)
    }
}

impl<E> Returns<Result<(), E>, ByDefault, 0> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<(), E>, (), Waived>> {
        Of(PhantomData)
    }
}

impl<T, E> Returns<Result<T, E>, Never, 0> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<T, E>, T, Waived>> {
        Of(PhantomData)
    }
}

impl<R> Returns<R, Never, 1> {
    pub fn shape<U>(&self) -> Of<Nothing<R, R, Waived>> {
        Of(PhantomData)
    }
}

impl<T: Keepable, E, Intent: DropsErrors> Returns<Result<T, E>, Intent, 1> {
    #[inline(always)]
    pub fn shape<U>(&self) -> Of<OkOnly<T, E>> {
        Of(PhantomData)
    }
}

impl<T: Keepable, E: Keepable> Returns<Result<T, E>, AskedErrors, 1> {
    #[inline(always)]
    pub fn shape<U>(&self) -> Of<OkAndErr<T, E>> {
        Of(PhantomData)
    }
}

impl<T, E, Intent> Returns<Result<T, E>, Intent, 2> {
    pub fn shape<U>(&self) -> Of<Nothing<Result<T, E>, T, Required>>
    where
        U: CacheableResult<T> + CacheableError<E, Intent>,
    {
        Of(PhantomData)
    }
}

impl<R: Keepable, Intent> Returns<R, Intent, 3> {
    #[inline(always)]
    pub fn shape<U: CanFail<Intent>>(&self) -> Of<Whole<R>> {
        Of(PhantomData)
    }
}

/// A boxed future behind an alias, which the macro could not recognise, is forwarded.
impl<F: Future + ?Sized> Returns<Pin<Box<F>>, ByDefault, 4> {
    pub fn shape<U>(&self) -> Of<Nothing<Pin<Box<F>>, (), Waived>> {
        Of(PhantomData)
    }
}

impl<R, Intent> Returns<R, Intent, 5> {
    pub fn shape<U: CacheableResult<R>>(&self) -> Of<Nothing<R, R, Required>> {
        Of(PhantomData)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be cached, because it is not `Clone + Send + Sync + 'static`",
    label = "every hit returns a clone of this",
    note = "derive `Clone` (if it is generic, ask for it in a `where`), return it in an `Arc`, \
            or forward the method with `#[cached(skip)]`",
    note = "`#[cached_proxy(lenient)]` forwards every such method of a block"
)]
pub trait CacheableResult<T> {}

#[diagnostic::do_not_recommend]
impl<U, T: Keepable> CacheableResult<T> for U {}

#[diagnostic::on_unimplemented(
    message = "`error_ttl` cannot cache `{E}`, because it is not `Clone + Send + Sync + 'static`",
    label = "every hit on an error returns a clone of it",
    note = "derive `Clone` for the error, return it in an `Arc`, or say how to copy it with `share_errors = |e| ..`"
)]
pub trait CacheableError<E, Intent> {}

#[diagnostic::do_not_recommend]
impl<U, E, Intent: KeepsNoClones> CacheableError<E, Intent> for U {}
#[diagnostic::do_not_recommend]
impl<U, E: Keepable> CacheableError<E, AskedErrors> for U {}

#[diagnostic::on_unimplemented(
    message = "this method returns `()`, so there is nothing to cache",
    label = "a hit would skip the method's effects",
    note = "remove `#[cached]`, or take the method out of `include`"
)]
pub trait HasValue<Intent> {}

#[diagnostic::do_not_recommend]
impl<U> HasValue<ByDefault> for U {}
#[diagnostic::do_not_recommend]
impl<U> HasValue<Never> for U {}

#[diagnostic::on_unimplemented(
    message = "`error_ttl` and `stale_if_error` need a method that returns `Result`",
    label = "not a `Result`",
    note = "remove the option"
)]
pub trait CanFail<Intent> {}

#[diagnostic::do_not_recommend]
impl<U> CanFail<ByDefault> for U {}
#[diagnostic::do_not_recommend]
impl<U> CanFail<Asked> for U {}
