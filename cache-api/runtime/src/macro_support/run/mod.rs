//! What the body of a generated method calls at run time.

pub(crate) mod batch;
pub(crate) mod called_writes;
pub(crate) mod deferred;
pub(crate) mod forward;
pub(crate) mod lookup;
pub(crate) mod miss;
pub(crate) mod options;
pub(crate) mod owned;
