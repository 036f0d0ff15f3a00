//! What an invalidation names.

mod target;

pub(crate) use self::target::{StoredEntry, Target};
