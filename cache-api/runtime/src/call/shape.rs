//! How the runtime handles a return type, which the macro tells it by a type.

use super::options::own_error::Copier;
use crate::error::EngineError;

/// How a return type splits into what is cached and what is not.
pub trait Shape: Copy {
    type Output;
    /// What an entry holds.
    type Value: Clone + Send + Sync + 'static;
    /// What `when`, `ttl_from` and `weight` borrow.
    type Ok;
    type Need: Default;
    const IS_FORWARDED: bool = false;
    /// Whether the method has `share_errors`.
    const COPIES_ERRORS: bool = false;

    /// `Err` is an output that cannot be cached.
    fn split(output: Self::Output) -> Result<Self::Value, Self::Output>;
    fn join(value: Self::Value) -> Self::Output;
    fn ok(output: &Self::Output) -> Option<&Self::Ok>;

    fn is_error(_: &Self::Value) -> bool {
        false
    }

    /// Gives an error the means to be cloned.
    fn equip(_: &mut Self::Value, _: Option<&Copier>) {}

    /// [`IS_FORWARDED`](Self::IS_FORWARDED), or a generic result turns out to be `()`. Ask on a
    /// miss.
    fn is_forwarded() -> bool {
        Self::IS_FORWARDED
    }

    /// What to report, if `split` turns down an output that may be no error.
    fn refusal(_: &Self::Output) -> Option<EngineError> {
        None
    }
}
