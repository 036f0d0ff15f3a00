//! What a proxy with the `serde` option asks of arguments and results.

use std::fmt::Debug;
use std::marker::PhantomData;

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::levels::fall_through;
use super::shape::Shape;
use crate::codec;
use crate::error::EngineError;
use crate::macro_support::key::route::{Required, Waived};

/// The proxy's results stay in the process.
#[derive(Clone, Copy, Default)]
pub struct InProcess;

/// The proxy has the `serde` option.
#[derive(Clone, Copy, Default)]
pub struct Stored;

impl InProcess {
    pub fn need<Need>(self, need: Need) -> Need {
        need
    }
}

impl Stored {
    /// The encoding reports an argument that cannot be a key, and one error is enough.
    pub fn need<Need>(self, _: Need) -> Waived {
        Waived
    }
}

/// A method that turns out to be forwarded needs no serde impls.
pub trait Reach<Proxy> {
    type Method: Default;
}

impl<Proxy: Default> Reach<Proxy> for Required {
    type Method = Proxy;
}

impl<Proxy> Reach<Proxy> for Waived {
    type Method = InProcess;
}

pub fn reach<Proxy, Need: Reach<Proxy>>(_: Need) -> Need::Method {
    Default::default()
}

#[diagnostic::on_unimplemented(
    message = "`{T}` is part of a key in a `serde` proxy, so it must be `Serialize`",
    label = "cannot be encoded",
    note = "derive `Serialize`, leave it out with `#[cached(ignore(..))]`, \
            or keep this method in the process with `#[cached(local)]`"
)]
pub trait StoredArgument<T: ?Sized, Reach> {
    fn encode(value: &T, bytes: &mut Vec<u8>) -> Result<(), EngineError>;
}

#[diagnostic::do_not_recommend]
impl<U: ?Sized, T: ?Sized> StoredArgument<T, InProcess> for U {
    fn encode(_: &T, _: &mut Vec<u8>) -> Result<(), EngineError> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<U: ?Sized, T: Serialize + ?Sized> StoredArgument<T, Stored> for U {
    fn encode(value: &T, bytes: &mut Vec<u8>) -> Result<(), EngineError> {
        codec::encode_argument(value, bytes)
    }
}

#[diagnostic::on_unimplemented(
    message = "`{V}` is a result of a `serde` proxy, so it must be `Serialize + DeserializeOwned`",
    label = "cannot be stored",
    note = "derive both, or keep this method in the process with `#[cached(local)]`"
)]
pub trait StoredResult<V> {
    fn encode(value: &V, is_same: IsSame<V>) -> Result<Vec<u8>, EngineError>;
    fn decode(bytes: &[u8]) -> Result<V, EngineError>;
}

#[diagnostic::do_not_recommend]
impl<U, V: Serialize + DeserializeOwned> StoredResult<V> for U {
    fn encode(value: &V, is_same: IsSame<V>) -> Result<Vec<u8>, EngineError> {
        match is_same {
            Some(is_same) => codec::encode_comparable(value, is_same),
            None => codec::encode_value(value),
        }
    }

    fn decode(bytes: &[u8]) -> Result<V, EngineError> {
        codec::decode_value(bytes)
    }
}

/// Compares a result with the copy that a store would give back, if its type can.
pub type IsSame<V> = Option<fn(&V, &V) -> bool>;

/// An [`IsSame`] as a type, so that a codec needs no state.
pub trait Equality<V> {
    const IS_SAME: IsSame<V>;
}

/// Each level of this probe is the [`Equality`] for the values that its `best` takes.
pub struct Compare<V: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&V) -> X>);

fall_through!(Compare: 0 => 1, 1 => 2, 2 => 3);

pub fn compare<S: Shape>(_: S) -> Compare<S::Value, (), 0> {
    Compare(PhantomData)
}

macro_rules! equalities {
    ($($level:literal: <$($param:ident $(: $($bound:ident)+)?),*> $value:ty => $is_same:expr;)*) => {$(
        impl<$($param $(: $($bound +)+)?),*> Compare<$value, (), $level> {
            pub fn best(&self) -> Self {
                Self(PhantomData)
            }
        }

        impl<$($param $(: $($bound +)+)?),*> Equality<$value> for Compare<$value, (), $level> {
            const IS_SAME: IsSame<$value> = $is_same;
        }
    )*};
}

equalities! {
    0: <V: PartialEq Debug> V => Some(|value, copy| {
        value == copy || has_nan(value) && debug_text(value) == debug_text(copy)
    });
    1: <V: PartialEq> V => Some(is_equal);
    // With `error_ttl`, the value is the whole `Result`.
    2: <T: PartialEq, E> Result<T, E> => Some(|value, copy| {
        value.iter().zip(copy).all(|(value, copy)| is_equal(value, copy))
    });
    3: <V> V => None;
}

fn has_nan<V: PartialEq>(value: &V) -> bool {
    !V::eq(value, value)
}

fn is_equal<V: PartialEq>(value: &V, copy: &V) -> bool {
    value == copy || has_nan(value)
}

fn debug_text<V: Debug>(value: &V) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    codec::append_debug(value, &mut text).ok().map(|()| text)
}

/// An async write holds its output `T` while it tells a store. Where the author has not asked for
/// that and it would cost the future its `Send`, the store is told in the background.
pub struct Awaiting<T: ?Sized, Reach, const LEVEL: u8>(PhantomData<fn(&T) -> Reach>);

fall_through!(Awaiting: 0 => 1);

pub fn awaiting<T, Reach>() -> Awaiting<T, Reach, 0> {
    Awaiting(PhantomData)
}

impl<T: Send, Reach: Default> Awaiting<T, Reach, 0> {
    pub fn reach(&self) -> Reach {
        Reach::default()
    }
}

impl<T, Reach> Awaiting<T, Reach, 1> {
    pub fn reach(&self) -> InProcess {
        InProcess
    }
}
