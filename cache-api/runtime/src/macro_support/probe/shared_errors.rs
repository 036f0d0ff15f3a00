//! The shape of a method with `share_errors`, and what the options about errors ask of a return
//! type.

#![expect(clippy::extra_unused_type_parameters, reason = "every level takes the same turbofish")]

use std::fmt;
use std::marker::PhantomData;

use serde_core::ser::Error as _;
use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use super::intent::{AskedShared, Required};
use super::result_kinds::{Keepable, Of};
use super::return_type::{CanFail, Returns};
use crate::call::{Copier, Shape};

#[diagnostic::on_unimplemented(
    message = "`share_errors`, `error_when` and `stale_when` need a method that returns `Result`",
    label = "`{Self}` is not a `Result`",
    note = "remove the option"
)]
pub trait Fallible {
    type Error;

    fn error(&self) -> Option<&Self::Error>;
}

#[diagnostic::do_not_recommend]
impl<T, E> Fallible for Result<T, E> {
    type Error = E;

    fn error(&self) -> Option<&E> {
        self.as_ref().err()
    }
}

#[diagnostic::do_not_recommend]
impl<R: Fallible> Fallible for &R {
    type Error = R::Error;

    fn error(&self) -> Option<&R::Error> {
        R::error(self)
    }
}

#[diagnostic::on_unimplemented(
    message = "`share_errors` cannot copy `{Self}`, because it is not `Clone`",
    label = "each waiting caller needs its own error",
    note = "say how to copy it, as in `share_errors = |e| io::Error::new(e.kind(), e.to_string())`"
)]
pub trait ClonedError {
    fn cloned(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<E: Clone> ClonedError for E {
    fn cloned(&self) -> Self {
        self.clone()
    }
}

// A method with `share_errors` that returns no `Result` is reported by the bound of
// `CallOptions::share_errors`. This impl keeps it from being reported twice.
#[diagnostic::do_not_recommend]
impl<U, const STORED: bool> CanFail<AskedShared<STORED>> for U {}

impl<T: Keepable, E: Send + Sync + 'static, const STORED: bool>
    Returns<Result<T, E>, AskedShared<STORED>, 1>
{
    #[inline(always)]
    pub fn shape<U>(&self) -> Of<Shared<T, E, STORED>> {
        Of(PhantomData)
    }
}

/// A `Result` that is cloned by the method's own way to copy an error.
pub struct Shared<T, E, const STORED: bool> {
    result: Result<T, E>,
    /// Set by [`Shape::equip`] before an `Err` enters an entry, where it will be cloned.
    copy: Option<fn(&E) -> E>,
}

impl<T, E, const STORED: bool> Shared<T, E, STORED> {
    fn new(result: Result<T, E>) -> Self {
        Self { result, copy: None }
    }
}

impl<T: Clone, E, const STORED: bool> Clone for Shared<T, E, STORED> {
    fn clone(&self) -> Self {
        let copy = |error| self.copy.expect("an error in an entry has its copier")(error);
        Self { result: self.result.as_ref().cloned().map_err(copy), copy: self.copy }
    }
}

impl<T: Keepable, E: Send + Sync + 'static, const STORED: bool> Shape for Of<Shared<T, E, STORED>> {
    type Output = Result<T, E>;
    type Value = Shared<T, E, STORED>;
    type Ok = T;
    type Need = Required;
    const COPIES_ERRORS: bool = true;

    fn split(output: Result<T, E>) -> Result<Self::Value, Result<T, E>> {
        Ok(Shared::new(output))
    }

    #[inline(always)]
    fn join(value: Self::Value) -> Result<T, E> {
        value.result
    }

    fn ok(output: &Result<T, E>) -> Option<&T> {
        output.as_ref().ok()
    }

    fn is_error(value: &Self::Value) -> bool {
        value.result.is_err()
    }

    fn equip(value: &mut Self::Value, copier: Option<&Copier>) {
        value.copy = copier.and_then(|copier| copier.downcast_ref().copied());
    }
}

// A store holds the same bytes as it would without `share_errors`.

impl<T: Serialize, E> Serialize for Shared<T, E, false> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = self.result.as_ref().map_err(|_| S::Error::custom("errors are not stored"));
        value?.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>, E> Deserialize<'de> for Shared<T, E, false> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Ok).map(Self::new)
    }
}

impl<T: Serialize, E: Serialize> Serialize for Shared<T, E, true> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.result.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>, E: Deserialize<'de>> Deserialize<'de> for Shared<T, E, true> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Result::deserialize(deserializer).map(Self::new)
    }
}

// The codec uses `PartialEq` and `Debug` to check that a value comes back from a store as it went
// in.

impl<T: PartialEq, E, const STORED: bool> PartialEq for Shared<T, E, STORED> {
    fn eq(&self, other: &Self) -> bool {
        self.result.as_ref().ok() == other.result.as_ref().ok()
    }
}

impl<T: fmt::Debug, E, const STORED: bool> fmt::Debug for Shared<T, E, STORED> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.result.as_ref().ok().fmt(f)
    }
}
