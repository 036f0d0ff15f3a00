//! One call of a cached method, from its key to its stored result.
//!
//! A call that is no [`hit`] goes one of three ways:
//!
//! - A [`plain`] miss has no option that matters, and nobody else is loading its key. Read it
//!   first.
//! - Any other cached call is a [`Request`], which becomes a [`Call`] and goes through the state
//!   machine in [`general`].
//! - An [`UncachedCall`] only runs the method, and is counted. A [`SkippedCall`] is its cheapest
//!   form.
//!
//! Each larger option has its state and its logic under [`options`].

mod backing;
mod call_options;
mod driver;
pub(crate) mod general;
pub(crate) mod hit;
pub(crate) mod options;
mod participant;
pub(crate) mod plain;
mod report;
mod request;
mod shape;
mod uncached;

pub use self::call_options::{CallOptions, StoreDecision};
pub(crate) use self::call_options::{Codec, Filled};
pub(crate) use self::general::Call;
pub use self::options::own_error::Copier;
pub(crate) use self::report::Report;
pub(crate) use self::request::Request;
pub use self::shape::Shape;
pub(crate) use self::uncached::{SkippedCall, UncachedCall};
