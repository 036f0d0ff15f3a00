//! What a proxy allocates and what it gives back, as the allocator counts it.

mod heap;
mod hits;
mod leaks;
mod levelling;
mod service;
