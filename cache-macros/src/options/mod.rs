//! The options of the three attributes.

mod block;
mod from_cached;
mod invalidates;
mod list;
mod method;

pub use self::block::{BlockOptions, Selection};
pub use self::invalidates::{Invalidates, ungrouped};
pub use self::list::Time;
pub use self::method::MethodOptions;
