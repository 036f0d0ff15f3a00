//! Picks how an argument becomes a key, by the traits its type has.
//!
//! Generated code calls `part` on the first level of this [probe](crate::macro_support::probe::levels). The turbofish type
//! `U` only carries the user's span into an error.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde_core::Serialize;

use super::paths::{self, Paths};
use super::scalar;
use crate::codec;
use crate::error::EngineError;
use crate::key::part::{Borrowed, Compared, Copied, Equatable, Hashable, ReadOnly, Serialized};
use crate::macro_support::probe::bounds::KeyIf;
use crate::macro_support::probe::levels::{fall_through, variant};
use crate::macro_support::probe::writable::Writable;

/// `Given` is a pair: whether a value that cannot be a key is an error, and its [`Source`].
pub struct Route<T: ?Sized, Given, const LEVEL: u8>(PhantomData<fn(&T) -> Given>);

// A type with a lifetime starts at 4.
fall_through!(Route: 0 => 1, 1 => 2, 2 => 3, 3 => 5, 4 => 5, 5 => 6, 6 => 7, 7 => 8, 8 => 9);
fall_through!(Route: 9 => 10, 10 => 11, 11 => 12, 12 => 13, 13 => 14, 14 => 15);

/// The method is cached, so its arguments must be keys.
#[derive(Clone, Copy, Default)]
pub struct Required;
/// The method is forwarded after all, or the error is raised elsewhere.
#[derive(Clone, Copy, Default)]
pub struct Waived;

/// What the macro knows of a value in a key.
pub trait Source {
    /// `fn(Named<T>)` if only a hidden lifetime could keep `T` from being `'static`.
    type Name;
    const IS_LENT: bool = false;
}

/// Made of standard types, which hide nothing from serde, or else computed by an option.
pub struct Plain;
/// An argument that `key` or `depends_on` names.
pub struct Picked<Name>(PhantomData<Name>);
/// Any other argument. The method may be meant to write to it.
pub struct Lent<Name>(PhantomData<Name>);

impl Source for Plain {
    type Name = ();
}

impl<Name> Source for Picked<Name> {
    type Name = Name;
}

impl<Name> Source for Lent<Name> {
    type Name = Name;
    const IS_LENT: bool = true;
}

pub struct Named<T: ?Sized>(PhantomData<T>);

/// The `Name` of a type parameter that is not declared `'static`.
pub struct Parameter;

/// The `Name` of one that is known not to be.
pub struct Transient;

pub trait IsGeneric {}

impl IsGeneric for Parameter {}
impl IsGeneric for Transient {}

/// A `Name` that does not show a hidden lifetime.
pub trait MayBeKept {}

impl MayBeKept for () {}
impl MayBeKept for Parameter {}
impl<T: ?Sized> MayBeKept for fn(Named<T>) {}

/// A level cannot be chosen by `T: 'static`. But a hidden lifetime makes `fn(Named<T>)`
/// higher-ranked, and then this impl does not apply.
pub trait BorrowsNothing {
    type Is: ?Sized;
}

impl<T: ?Sized> BorrowsNothing for fn(Named<T>) {
    type Is = T;
}

#[inline(always)]
pub fn route<S, T: ?Sized, Need>(_: &T, _: Need) -> Route<T, (Need, S), 0> {
    Route(PhantomData)
}

/// For a type with a lifetime: it may be `Hash + Eq`, but the cache cannot keep a copy.
#[inline(always)]
pub fn route_borrowing<S, T: ?Sized, Need>(_: &T, _: Need) -> Route<T, (Need, S), 4> {
    Route(PhantomData)
}

/// A float or a reference, which a lookup copies. These share one `part`, because
/// several at one level would be ambiguous for a type that is itself an error.
pub trait Small {
    type Part;

    fn part(&self) -> Self::Part;
}

impl Small for f32 {
    type Part = Copied<u32>;

    #[inline(always)]
    fn part(&self) -> Self::Part {
        Copied(self.to_bits())
    }
}

impl Small for f64 {
    type Part = Copied<u64>;

    #[inline(always)]
    fn part(&self) -> Self::Part {
        Copied(self.to_bits())
    }
}

impl<'a, T: Hashable + ?Sized> Small for &'a T {
    type Part = Borrowed<'a, T>;

    #[inline(always)]
    fn part(&self) -> Self::Part {
        Borrowed(self)
    }
}

impl<'a, T: Hashable + ?Sized> Small for Option<&'a T> {
    type Part = Option<Borrowed<'a, T>>;

    #[inline(always)]
    fn part(&self) -> Self::Part {
        self.map(Borrowed)
    }
}

impl<T: Paths + ?Sized, Given> Route<T, Given, 0> {
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        paths::part(value)
    }
}

impl<T: Small, Need, S: Source<Name: MayBeKept>> Route<T, (Need, S), 1> {
    #[inline(always)]
    pub fn part<U: ?Sized>(&self, value: &T) -> T::Part {
        value.part()
    }
}

impl<T: Hashable + ?Sized, Need, S: Source<Name: MayBeKept>>
    Route<std::borrow::Cow<'_, T>, (Need, S), 2>
{
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T> {
        Borrowed(value)
    }
}

impl<T: Hashable + ?Sized, Need, S: Source<Name: MayBeKept>> Route<T, (Need, S), 3> {
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T> {
        Borrowed(value)
    }
}

impl<T: Paths + ?Sized, Given> Route<T, Given, 4> {
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        paths::part(value)
    }
}

/// The method is forwarded, so its locks are left alone.
impl<T: Writable + ?Sized, Need, Name> Route<T, (Need, Lent<Name>), 5> {
    pub fn part<U: ?Sized>(&self, _: &T) {}
}

// From here on the key is the encoding, and the best that the type offers to tell apart values
// which serialize alike.

type Encoded<'a, T> = (Serialized, ReadOnly<'a, T>);

fn encoded<S: Source, T: Serialize + ?Sized>(
    value: &T,
    more: impl FnOnce(&mut Vec<u8>) -> Result<(), EngineError>,
) -> Encoded<'_, T> {
    let bytes = Serialized::new(|bytes| {
        codec::encode_local_argument(value, bytes)?;
        more(bytes)
    });
    (bytes, ReadOnly(S::IS_LENT.then_some(value)))
}

/// `T` as it is written, or as the `Option<&T>` or `Cow<T>` that the macro looks through.
pub trait Shows<T: ?Sized> {
    fn shown(&self) -> Option<&T>;
}

impl<T: ?Sized> Shows<T> for T {
    fn shown(&self) -> Option<&T> {
        Some(self)
    }
}

impl<T: ?Sized> Shows<T> for Option<&T> {
    fn shown(&self) -> Option<&T> {
        *self
    }
}

impl<T: ToOwned + ?Sized> Shows<T> for std::borrow::Cow<'_, T> {
    fn shown(&self) -> Option<&T> {
        Some(self)
    }
}

impl<T, Kept, Need, S> Route<T, (Need, S), 6>
where
    T: Serialize + Shows<Kept> + ?Sized,
    Kept: Equatable + Debug + ?Sized,
    S: Source<Name: BorrowsNothing<Is = Kept>>,
{
    /// A NaN leaves `PartialEq` nothing to say.
    pub fn part<'a, U: ?Sized>(
        &self,
        value: &'a T,
    ) -> (Encoded<'a, T>, Option<Compared<'a, Kept>>) {
        let compared = value.shown().and_then(Compared::new);
        let unequal = value.shown().filter(|_| compared.is_none());
        (
            encoded::<S, _>(value, |it| unequal.map_or(Ok(()), |v| codec::append_debug(v, it))),
            compared,
        )
    }
}

impl<T, Kept, Need, S> Route<T, (Need, S), 7>
where
    T: Serialize + Shows<Kept> + ?Sized,
    Kept: Equatable + ?Sized,
    S: Source<Name: BorrowsNothing<Is = Kept>>,
{
    pub fn part<'a, U: ?Sized>(
        &self,
        value: &'a T,
    ) -> (Encoded<'a, T>, Option<Compared<'a, Kept>>) {
        (encoded::<S, _>(value, |_| Ok(())), value.shown().and_then(Compared::new))
    }
}

impl<T: Serialize + Hash + ?Sized, Need, S: Source> Route<T, (Need, S), 8> {
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Encoded<'a, T> {
        encoded::<S, _>(value, |bytes| {
            codec::append_hash_digest(value, bytes);
            Ok(())
        })
    }
}

impl<T: Serialize + ?Sized, Need> Route<T, (Need, Plain), 9> {
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        Serialized::new(|bytes| codec::encode_local_argument(value, bytes))
    }
}

impl<T: Serialize + Debug + ?Sized, Need, S: Source> Route<T, (Need, S), 10> {
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Encoded<'a, T> {
        encoded::<S, _>(value, |bytes| codec::append_debug(value, bytes))
    }
}

impl<T: Serialize, Need, S: Source> Route<T, (Need, S), 11> {
    /// The variant, which an untagged enum does not write. That of a `Cow` means nothing.
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> (Encoded<'a, T>, Copied<u64>) {
        let is_cow = std::any::type_name::<T>().starts_with("alloc::borrow::");
        (encoded::<S, _>(value, |_| Ok(())), Copied(if is_cow { 0 } else { variant(value) }))
    }
}

impl<T: Serialize + ?Sized, Need, S: Source> Route<T, (Need, S), 12> {
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Encoded<'a, T> {
        encoded::<S, _>(value, |_| Ok(()))
    }
}

impl<T: KeyIf<true> + ?Sized, Need, S: Source<Name = Parameter>> Route<T, (Need, S), 13> {
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T::Key> {
        Borrowed(value.__key())
    }
}

impl<T: Hash + Eq + ?Sized, Need, S: Source<Name: IsGeneric>> Route<T, (Need, S), 14> {
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        scalar::part(value)
    }
}

impl<T: ?Sized, Need, S> Route<T, (Need, S), 15> {
    pub fn part<U: KeyArgument<T, Need> + ?Sized>(&self, _: &T) {}
}

#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be part of a cache key",
    label = "not a key",
    note = "a key is `Hash + Eq + Clone + Send + Sync` and borrows nothing, or is `Serialize`",
    note = "or leave it out with `#[cached(ignore(..))]`, key by something else with \
            `#[cached(key = ..)]`, or forward the method with `#[cached(skip)]`",
    note = "`#[cached_proxy(lenient)]` forwards every such method of a block"
)]
pub trait KeyArgument<T: ?Sized, Need> {}

#[diagnostic::do_not_recommend]
impl<U: ?Sized, T: ?Sized> KeyArgument<T, Waived> for U {}
