//! Questions about a type that the compiler answers, and the errors that it shows a user.
//!
//! A macro sees only how a type is spelled, so it cannot tell that an alias is a `Result`, or that
//! an argument is `Hash`. Generated code asks such questions through *probes*, which [`levels`]
//! explains. A probe has no size, and leaves nothing in an optimised build.
//!
//! Every cached method starts by finding its [`Shape`](crate::call::Shape), in three steps:
//!
//! 1. The macro states an [`intent`]. The probes of [`mutable_argument`], [`lenient`] and
//!    [`hidden_lifetime`] turn it into `Never` if the method must be forwarded after all.
//! 2. The probe of [`return_type`] picks one of the [`result_kinds`] for that intent.
//! 3. If the spelling leaves room for a `Result` deeper in the type, [`nested_results`] adds a
//!    check.
//!
//! The other files each serve one option or one kind of method.

pub(crate) mod async_write;
pub(crate) mod cloning;
pub(crate) mod conditional_bounds;
pub(crate) mod equality;
pub(crate) mod hidden_lifetime;
pub(crate) mod intent;
pub(crate) mod lenient;
pub(crate) mod levels;
pub(crate) mod log_args;
pub(crate) mod mutable_argument;
pub(crate) mod name_parsing;
pub(crate) mod nested_results;
pub(crate) mod result_kinds;
pub(crate) mod return_type;
pub(crate) mod serde_bounds;
pub(crate) mod shared_errors;
pub(crate) mod variant;
pub(crate) mod write_success;

/// What generated code names, through `__private`.
pub(crate) mod exports {
    pub use super::async_write::awaiting;
    pub use super::conditional_bounds::{
        Cached, Facts, If, IntoIf, KeyIf, Otherwise, StandIn, cached_part,
    };
    pub use super::equality::compare;
    pub use super::hidden_lifetime::{Unelided, if_owned};
    pub use super::intent::{
        Asked, AskedErrors, AskedShared, AskedStale, ByDefault, Never, Required, Waived,
    };
    pub use super::lenient::{if_cacheable, if_keyed};
    pub use super::log_args::logged;
    pub use super::mutable_argument::if_read_only;
    pub use super::return_type::returns;
    pub use super::serde_bounds::reach;
    pub use super::shared_errors::ClonedError;
    pub use super::write_success::success;
}
