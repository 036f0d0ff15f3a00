//! All that the macro finds out about a block, as data. `expand` turns it into tokens.
//!
//! Building the model reports every mistake and goes on with a stand-in, so that expansion cannot
//! fail and no error follows from another.
//!
//! # The passes, in the order in which [`passes`] runs them
//!
//! | | pass | sets |
//! |---|---|---|
//! | once | [`block`] | the wrapped type, the generics and the proxy's name |
//! | for each method | [`variants`] | one [`Method`] for each combination of `cfg` |
//! | | [`method`] | its receiver, arguments and result, from its signature |
//! | | [`helpers`] | `options`, `invalidates` and `updates`, from its attributes |
//! | | [`key_option`] | `key_elements` |
//! | | [`boxed_future`], [`plan`] | `plan` and `has_entries`, after [`obstacle`] and [`checks`] |
//! | | [`conversion`] | which `impl Into<T>` arguments are converted |
//! | for the block | [`stacked`] | drops the targets that only another proxy caches |
//! | | [`called_writes`] | `inherited` and `passed_on`, and forwards a method that calls a write |
//! | | [`plan::warn_of_write`] | a warning for a write that nothing declares |
//! | | [`bounds`] | `added_bounds` |
//!
//! Each pass may read what those above it have set. The other files leave the model as it is: they
//! answer what `expand` asks of it, or in [`batch`] derive the method that stands for one element.

// The types.
mod argument;
mod block;
mod generics;
mod method;
mod signature;
mod whole;

// The passes.
mod bounds;
mod boxed_future;
mod called_writes;
mod checks;
mod conversion;
mod helpers;
mod key_option;
mod obstacle;
mod passes;
mod plan;
mod stacked;
mod variants;

// Questions about a model.
mod batch;
mod called_reads;
mod declared_bounds;
mod documented;
mod dyn_trait;
mod forwarding;
mod key;
mod supertraits;
mod targets;

pub use self::argument::{Argument, Passing};
pub use self::block::{Block, Kind};
pub use self::bounds::kinds::{Bound, Condition, Projection, Requirement, STAND_IN, Specimen};
pub use self::called_reads::OwnCalls;
pub use self::dyn_trait::{DynImpls, Pointer};
pub use self::generics::Params;
pub use self::key::{Intent, Key, Lifetimes, Part, Spelling, Value};
pub use self::method::{CalledWrite, Effect, KeyElement, Method, Owner, Plan, Warning};
pub use self::passes::{of_function, of_item};
pub use self::signature::{Asyncness, Receiver, Rewrap, names_self};
pub use self::whole::{Model, method_name};
