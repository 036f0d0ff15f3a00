//! The options of the attributes, as typed values.
//!
//! To add an option of `#[cached(..)]`:
//!
//! 1. Name it in [`keyword`].
//! 2. Give it a row in [`method`], which makes its field and says how its value is read.
//! 3. If it needs or excludes anything, give it a row in [`conflicts`].
//! 4. Use its field in `expand`: in `registry.rs` if the value is the same for all calls, in
//!    `lookup.rs` if it is computed from a call's arguments, and in `decision.rs` if from its
//!    result.
//!
//! `docs/architecture.md` has the steps in the runtime.

mod block;
mod conflicts;
mod from_cached;
mod invalidates;
mod keyword;
mod list;
mod method;
mod updates;

pub use self::block::{BlockOptions, Selection};
pub use self::conflicts::Circumstances;
pub use self::invalidates::{Invalidates, ungrouped};
pub use self::list::Time;
pub use self::method::{Given, MethodOptions};
pub use self::updates::Update;
