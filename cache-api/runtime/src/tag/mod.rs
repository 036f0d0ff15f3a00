//! Tags: marks that entries share, so that one write invalidates them all.
//!
//! An entry holds its tags, and is valid only while none of them has been invalidated. Invalidating
//! a tag therefore sets one bit, however many entries have it.
//!
//! `track` and `tags_from` find out what a result depends on only while it loads. Such an entry
//! gets an anonymous tag of its own, which *follows* other tags and is invalidated with any of
//! them.

mod follow;
mod graph;
mod name;
mod spread;

pub(crate) use self::graph::{Anchor, EntryOwner, Source, SourceSet, Tag, TagRegistry};
pub(crate) use self::name::{ReloadNumber, Signal, TagName};
