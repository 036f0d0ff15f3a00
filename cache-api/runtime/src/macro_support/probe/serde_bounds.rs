//! What a proxy with the `serde` option asks of arguments and results.

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::equality::IsSame;
use super::intent::{Required, Waived};
use crate::api::reach::{InProcess, Stored};
use crate::codec;
use crate::error::EngineError;

impl InProcess {
    pub fn need<Need>(self, need: Need) -> Need {
        need
    }
}

impl Stored {
    /// [`StoredArgument`] reports an argument that cannot be a key, so its route need not as well.
    pub fn need<Need>(self, _: Need) -> Waived {
        Waived
    }
}

/// The reach of one method in a proxy whose reach is `Proxy`. A method that turns out to be
/// forwarded stays in the process, and so needs no serde impls.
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
