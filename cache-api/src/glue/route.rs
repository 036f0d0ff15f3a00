//! Picks how an argument becomes a key, by the traits its type has.
//!
//! Generated code calls `part` on level 0. Where a level's bounds fail, method resolution follows
//! `Deref` to the next. The turbofish type `U` only carries the user's span into an error.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde_core::Serialize;

use crate::codec;
use crate::key::part::{Borrowed, Copied, Hashable, Serialized};

/// Makes each level of a probe type deref to the next.
macro_rules! fall_through {
    ($probe:ident: $($level:literal => $next:literal),+) => {$(
        impl<T: ?Sized, X> std::ops::Deref for $probe<T, X, $level> {
            type Target = $probe<T, X, $next>;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                &$probe(std::marker::PhantomData)
            }
        }
    )+};
}
pub(crate) use fall_through;

/// `Need` says whether an argument that cannot be a key is an error.
pub struct Route<T: ?Sized, Need, const LEVEL: u8>(PhantomData<fn(&T) -> Need>);

fall_through!(Route: 0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5);

/// The method is cached, so its arguments must be keys.
#[derive(Clone, Copy, Default)]
pub struct Required;
/// The method is forwarded after all, or the error is raised elsewhere.
#[derive(Clone, Copy, Default)]
pub struct Waived;

#[inline(always)]
pub fn route<T: ?Sized, Need>(_: &T, _: Need) -> Route<T, Need, 0> {
    Route(PhantomData)
}

/// For a type with a lifetime: it may be `Hash + Eq`, but the cache cannot keep a copy.
#[inline(always)]
pub fn route_borrowing<T: ?Sized, Need>(_: &T, _: Need) -> Route<T, Need, 3> {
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

impl<T: Small, Need> Route<T, Need, 0> {
    #[inline(always)]
    pub fn part<U: ?Sized>(&self, value: &T) -> T::Part {
        value.part()
    }
}

impl<T: Hashable + ?Sized, Need> Route<std::borrow::Cow<'_, T>, Need, 1> {
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T> {
        Borrowed(value)
    }
}

impl<T: Hashable + ?Sized, Need> Route<T, Need, 2> {
    #[inline(always)]
    pub fn part<'a, U: ?Sized>(&self, value: &'a T) -> Borrowed<'a, T> {
        Borrowed(value)
    }
}

impl<T: Serialize + Hash + ?Sized, Need> Route<T, Need, 3> {
    /// The hash tells apart values that differ in a field which `Serialize` skips.
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        Serialized::new(|bytes| {
            codec::append_hash_digest(value, bytes);
            codec::encode_argument(value, bytes)
        })
    }
}

impl<T: Serialize + ?Sized, Need> Route<T, Need, 4> {
    pub fn part<U: ?Sized>(&self, value: &T) -> Serialized {
        Serialized::new(|bytes| codec::encode_argument(value, bytes))
    }
}

impl<T: ?Sized, Need> Route<T, Need, 5> {
    pub fn part<U: KeyArgument<T, Need> + ?Sized>(&self, _: &T) {}
}

#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be part of a cache key",
    label = "not a key",
    note = "a key is `Hash + Eq + Clone + Send + Sync` and borrows nothing, or is `Serialize`",
    note = "or leave it out with `#[cached(ignore(..))]`, key by something else with \
            `#[cached(key = ..)]`, or forward the method with `#[cached(skip)]`"
)]
pub trait KeyArgument<T: ?Sized, Need> {}

#[diagnostic::do_not_recommend]
impl<U: ?Sized, T: ?Sized> KeyArgument<T, Waived> for U {}

/// Finds the traits that an argument may or may not have.
pub struct Optional<T: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&T) -> X>);

fall_through!(Optional: 0 => 1);

#[inline(always)]
pub fn optional<T: ?Sized>(_: &T) -> Optional<T, (), 0> {
    Optional(PhantomData)
}

pub type Digest<T> = fn(&T, &mut Vec<u8>);

impl<T: Hash + ?Sized> Optional<T, (), 0> {
    pub fn digest(&self) -> Digest<T> {
        codec::append_hash_digest
    }
}

impl<T: Debug + ?Sized> Optional<T, (), 0> {
    pub fn show(&self, value: &T) -> String {
        format!("{value:?}")
    }
}

impl<T: ?Sized> Optional<T, (), 1> {
    pub fn digest(&self) -> Digest<T> {
        |_, _| ()
    }

    pub fn show(&self, _: &T) -> String {
        "_".to_owned()
    }
}
