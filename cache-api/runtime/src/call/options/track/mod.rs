//! `track` and `tags_from`: conditions that a load finds out only as it runs.
//!
//! Such a load's entry has a tag of its own (`own_tag`). While a tracked method runs, that tag is
//! on a thread-local `stack`, where each cached call that the method makes finds it, and links it
//! to its own entry as a `reader`. Where no call shows what was read, `sources` guesses on the safe
//! side.

pub(crate) mod own_tag;
pub(in crate::call) mod reader;
pub(in crate::call) mod sources;
pub(crate) mod stack;
