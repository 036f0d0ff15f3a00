//! The call-site caches: L0 for each thread and L1 for all of them.

mod copies;
mod local;
mod rules;
mod table;
mod thread_exit;

pub(crate) use self::local::Site;
pub(crate) use self::table::Table;
