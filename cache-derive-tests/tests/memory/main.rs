//! What a proxy allocates and what it gives back, as the allocator counts it.

mod bounds;
mod futures;
mod heap;
mod hits;
mod leaks;
mod levelling;
mod overlap;
mod scaling;
mod service;
