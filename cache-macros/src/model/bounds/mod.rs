//! The bounds that caching adds to generic code, so that the user's own can stay as they are.
//!
//! `fn first(&self) -> T` can be cached only if `T: Clone + Send + Sync + 'static`, so the proxy's
//! method asks for that. The trouble is a method that only *seems* to be cached:
//!
//! ```text
//! fn log(&self, key: K) -> Outcome<T>      // cached, unless `type Outcome<T> = Result<(), T>`
//! ```
//!
//! A forwarded method must not ask for `K: Hash`, or it would turn away callers that the original
//! accepts. Whether a method is really cached is therefore answered in three ways:
//!
//! | by | where | can decide |
//! |---|---|---|
//! | its spelling | `model/plan.rs` | most methods, and all errors that the macro reports itself |
//! | probes in its body | the runtime's `probe/return_type.rs` | what the body does, behind any alias |
//! | a constant | [`specimen`] and the runtime's `probe/conditional_bounds.rs` | what its `where` clause asks |
//!
//! The third exists because a `where` clause cannot call a probe. It works like this:
//!
//! 1. A constant cannot mention a type parameter. So [`specimen`] makes a *specimen* of the return
//!    type, `Outcome<StandIn>`, with a type of the runtime's in the place of each parameter.
//! 2. The runtime's `cached_part!` evaluates to the part of the specimen that would be cached:
//!    nothing, the whole, or the `Ok` value.
//! 3. [`needed`] puts each bound on a projection that depends on that constant.
//!    `<K as If<true>>::Key` is `K`, and `<K as If<false>>::Key` is `()`, which meets any bound
//!    that a key needs.
//! 4. [`placement`] puts the bounds on the method or on the whole impl.
//!
//! Where no specimen can be made, no bound is added, and the body is checked against those that the
//! user declared. Released programs depend on exactly which bounds are added: one more turns a
//! caller away, and one fewer stops a method from compiling.

pub(super) mod kinds;
mod needed;
pub(super) mod placement;
pub(super) mod specimen;
