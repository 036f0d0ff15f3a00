//! What the runtime needs of the platform: time, locks, threads and timers.

pub(crate) mod clock;
pub(crate) mod fork;
pub(crate) mod id;
pub(crate) mod mode;
pub(crate) mod pool;
pub(crate) mod sleep;
pub(crate) mod sort;
pub(crate) mod sorted_map;
pub(crate) mod sync;
pub(crate) mod weak_map;
