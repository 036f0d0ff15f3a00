//! The engines that come with the library.

#[cfg(feature = "sqlite-unbundled")]
mod sqlite;

#[cfg(feature = "sqlite-unbundled")]
pub use self::sqlite::SqliteEngine;
