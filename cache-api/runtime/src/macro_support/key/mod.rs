//! How each argument becomes a [`Part`](crate::key::part::Part) of a key.
//!
//! [`route`] picks the main part. The other files cover what `Eq` or an encoding alone would miss.

pub(crate) mod digest;
pub(crate) mod map_order;
pub(crate) mod paths;
pub(crate) mod route;
pub(crate) mod scalar;

/// What generated code names, through `__private`.
pub(crate) mod exports {
    pub use super::digest::pick_digest;
    pub use super::map_order::maps_in;
    pub use super::paths::paths_in;
    pub use super::route::{
        MayBeWritten, Named, NamedByOption, Parameter, Plain, Transient, route, route_borrowing,
    };
}
