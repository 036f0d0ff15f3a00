//! What the body of a generated method calls at run time. These are thin typed shells around
//! `call`.

pub(crate) mod batch;
pub(crate) mod batched;
pub(crate) mod called_writes;
pub(crate) mod forward;
pub(crate) mod lookup;
pub(crate) mod miss;
pub(crate) mod named_entry;
pub(crate) mod option_values;
pub(crate) mod owned_load;
pub(crate) mod write;
pub(crate) mod write_output;
