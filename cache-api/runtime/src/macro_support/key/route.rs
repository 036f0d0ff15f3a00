//! Picks how an argument becomes a key, by the traits its type has.
//!
//! | level | the argument is | its key is |
//! |---|---|---|
//! | 0, 4 | paths | their bytes |
//! | 1 | a float | its bits |
//! | 1 to 3 | `Hash + Eq + Clone`, or a reference or `Cow` of that | a copy of it |
//! | 5 | a cell or a lock | nothing, since the method is forwarded |
//! | 6 to 12 | `Serialize` | its encoding, with `PartialEq`, `Hash`, `Debug` or its variant |
//! | 13 | generic, with a bound that the macro added | a copy of it |
//! | 14 | generic and `Hash + Eq` | what it feeds a hasher, if that is its whole value |
//! | 15 | anything else | a compile error |

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde_core::Serialize;

use super::paths::{self, Paths};
use super::scalar;
use crate::codec;
use crate::error::EngineError;
use crate::key::borrowed::{Borrowed, Compared, Equatable, Hashable};
use crate::key::part::Copied;
use crate::key::serialized::{ReadOnly, Serialized};
use crate::macro_support::probe::conditional_bounds::KeyIf;
use crate::macro_support::probe::intent::Waived;
use crate::macro_support::probe::levels::probe;
use crate::macro_support::probe::mutable_argument::Writable;
use crate::macro_support::probe::name_parsing::is_cow;
use crate::macro_support::probe::variant::variant;

probe! {
    /// Its second parameter is a pair: `Required` or `Waived`, and the argument's [`Spelling`].
    /// A type with a lifetime starts at level 4, since the cache cannot keep a copy of it.
    Route: 0 => 1, 1 => 2, 2 => 3, 3 => 5,
    4 => 5, 5 => 6, 6 => 7, 7 => 8, 8 => 9, 9 => 10, 10 => 11, 11 => 12, 12 => 13, 13 => 14, 14 => 15
}

/// What the macro could tell from how a value in a key is written.
pub trait Spelling {
    /// Whether the type `T` is `'static`: `fn(Named<T>)` if only a hidden lifetime could keep it
    /// from that, [`Parameter`] or [`Transient`] if it is generic, and `()` if it shows a lifetime.
    type Lifetimes;
    const MAY_BE_WRITTEN: bool = false;
}

/// A value that is made of standard types, which hide nothing from serde, or that an option
/// computes.
pub struct Plain;
/// An argument that `key` or `depends_on` names.
pub struct NamedByOption<Lifetimes>(PhantomData<Lifetimes>);
/// Any other argument. The method may be meant to write to it, so a miss checks it for cells and
/// locks.
pub struct MayBeWritten<Lifetimes>(PhantomData<Lifetimes>);

impl Spelling for Plain {
    type Lifetimes = ();
}

impl<Lifetimes> Spelling for NamedByOption<Lifetimes> {
    type Lifetimes = Lifetimes;
}

impl<Lifetimes> Spelling for MayBeWritten<Lifetimes> {
    type Lifetimes = Lifetimes;
    const MAY_BE_WRITTEN: bool = true;
}

pub struct Named<T: ?Sized>(PhantomData<T>);

/// The `Lifetimes` of a type parameter that is not declared `'static`.
pub struct Parameter;

/// The `Lifetimes` of a type parameter of a trait's method that lacks `'static`. The macro cannot
/// add that bound there.
pub struct Transient;

pub trait IsGeneric {}

impl IsGeneric for Parameter {}
impl IsGeneric for Transient {}

/// A `Lifetimes` that does not show a hidden lifetime.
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
    Route::NEW
}

/// For a type with a lifetime: it may be `Hash + Eq`, but the cache cannot keep a copy.
#[inline(always)]
pub fn route_borrowing<S, T: ?Sized, Need>(_: &T, _: Need) -> Route<T, (Need, S), 4> {
    Route::NEW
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

impl<T: Small, Need, S: Spelling<Lifetimes: MayBeKept>> Route<T, (Need, S), 1> {
    #[inline(always)]
    pub fn part<U: ?Sized>(&self, value: &T) -> T::Part {
        value.part()
    }
}

impl<T: Hashable + ?Sized, Need, S: Spelling<Lifetimes: MayBeKept>>
    Route<std::borrow::Cow<'_, T>, (Need, S), 2>
{
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T> {
        Borrowed(value)
    }
}

impl<T: Hashable + ?Sized, Need, S: Spelling<Lifetimes: MayBeKept>> Route<T, (Need, S), 3> {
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

/// A method with such an argument is forwarded. Encoding the argument would take its locks for
/// nothing.
impl<T: Writable + ?Sized, Need, Lifetimes> Route<T, (Need, MayBeWritten<Lifetimes>), 5> {
    pub fn part<U: ?Sized>(&self, _: &T) {}
}

// At levels 6 to 12 the key is the argument's encoding. Unequal values may serialize alike, so each
// level adds the best that the type offers to tell them apart.

type Encoded<'a, T> = (Serialized, ReadOnly<'a, T>);

fn encoded<S: Spelling, T: Serialize + ?Sized>(
    value: &T,
    more: impl FnOnce(&mut Vec<u8>) -> Result<(), EngineError>,
) -> Encoded<'_, T> {
    let bytes = Serialized::new(|bytes| {
        codec::encode_local_argument(value, bytes)?;
        more(bytes)
    });
    (bytes, ReadOnly(S::MAY_BE_WRITTEN.then_some(value)))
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
    S: Spelling<Lifetimes: BorrowsNothing<Is = Kept>>,
{
    /// A value with a NaN in it is not equal to itself, so its `Debug` text stands in for
    /// `PartialEq`.
    pub fn part<'a, U: ?Sized>(
        &self,
        value: &'a T,
    ) -> (Encoded<'a, T>, Option<Compared<'a, Kept>>) {
        let compared = value.shown().and_then(Compared::new);
        let encoded = encoded::<S, _>(value, |bytes| match value.shown() {
            Some(shown) if compared.is_none() => codec::append_debug(shown, bytes),
            _ => Ok(()),
        });
        (encoded, compared)
    }
}

impl<T, Kept, Need, S> Route<T, (Need, S), 7>
where
    T: Serialize + Shows<Kept> + ?Sized,
    Kept: Equatable + ?Sized,
    S: Spelling<Lifetimes: BorrowsNothing<Is = Kept>>,
{
    pub fn part<'a, U: ?Sized>(
        &self,
        value: &'a T,
    ) -> (Encoded<'a, T>, Option<Compared<'a, Kept>>) {
        (encoded::<S, _>(value, |_| Ok(())), value.shown().and_then(Compared::new))
    }
}

impl<T: Serialize + Hash + ?Sized, Need, S: Spelling> Route<T, (Need, S), 8> {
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

impl<T: Serialize + Debug + ?Sized, Need, S: Spelling> Route<T, (Need, S), 10> {
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Encoded<'a, T> {
        encoded::<S, _>(value, |bytes| codec::append_debug(value, bytes))
    }
}

impl<T: Serialize, Need, S: Spelling> Route<T, (Need, S), 11> {
    /// Adds the variant, which an untagged enum does not write. A `Cow` is the same key in either
    /// one.
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> (Encoded<'a, T>, Copied<u64>) {
        let variant = if is_cow(std::any::type_name::<T>()) { 0 } else { variant(value) };
        (encoded::<S, _>(value, |_| Ok(())), Copied(variant))
    }
}

impl<T: Serialize + ?Sized, Need, S: Spelling> Route<T, (Need, S), 12> {
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Encoded<'a, T> {
        encoded::<S, _>(value, |_| Ok(()))
    }
}

impl<T: KeyIf<true> + ?Sized, Need, S: Spelling<Lifetimes = Parameter>> Route<T, (Need, S), 13> {
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T::Key> {
        Borrowed(value.__key())
    }
}

impl<T: Hash + Eq + ?Sized, Need, S: Spelling<Lifetimes: IsGeneric>> Route<T, (Need, S), 14> {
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
