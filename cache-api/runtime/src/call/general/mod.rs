//! The general call: any cached call that is neither a fast hit nor a plain miss.
//!
//! | file | job |
//! |---|---|
//! | `state` | the [`Call`], which holds one value for each option, and what happens when it is dropped |
//! | `classify` | what a call does about the entries that it finds |
//! | `steps` | the states before the method runs, which single calls and batches share |
//! | `begin` | the loop that takes one call through those states |
//! | `settle` | runs the method, and puts its result in the entry. Only this file knows the method's types. |
//! | `publish` | gives that result its lifetime, wakes the waiters, and keeps it |
//! | `store_steps` | the requests to a store, for one call or for many |

pub(crate) mod begin;
mod classify;
pub(super) mod publish;
pub(crate) mod settle;
mod state;
pub(super) mod steps;
pub(super) mod store_steps;

pub(crate) use self::state::{Call, Purpose, Refusal};
pub(crate) use self::steps::Start;
