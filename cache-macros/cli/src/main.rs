//! `cargo cached-proxy`.

fn main() {}
