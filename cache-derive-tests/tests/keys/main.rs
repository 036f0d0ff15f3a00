//! What `docs/keys.md` promises: which calls are the same, and who shares entries.

mod alike_arguments;
mod arguments;
mod derived;
mod generic_keys;
mod key_text;
mod map_order;
mod paths;
mod sharing;
mod writable_arguments;
