//! The options of the three attributes.

mod block;
mod from_cached;
mod invalidates;
mod list;
mod method;
mod updates;

pub use self::block::{BlockOptions, Selection};
pub use self::invalidates::{Invalidates, ungrouped};
pub use self::list::Time;
pub use self::method::MethodOptions;
pub use self::updates::Update;
