//! The steps by which an entry is read, claimed and written.

pub(crate) mod bulk;
pub(crate) mod claim;
pub(crate) mod local;
pub(crate) mod memo;
pub(crate) mod reading;
pub(crate) mod rotation;
pub(crate) mod ticket;
