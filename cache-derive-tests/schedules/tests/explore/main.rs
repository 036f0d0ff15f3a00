//! The real call path under seeded random schedules. `SCHEDULES=20` explores twenty times as
//! many, and `SEED=7` other ones.

extern crate explored as cache_api;

mod away;
mod engines;
mod eviction;
mod invalidation;
mod links;
mod loads;
mod plain;
mod reloads;
mod scheduler;
mod world;
mod writes;
