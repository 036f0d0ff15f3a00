//! The attribute macros of `cache-api`.
