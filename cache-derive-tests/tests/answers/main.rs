//! Ordinary programs in which a cache could give a wrong answer without a word. A file per kind.

#[expect(dead_code, reason = "the tests of stores use the rest")]
#[path = "../stores/table.rs"]
mod table;

mod support;

mod alike_arguments;
mod called_writes;
mod derived;
mod generic_keys;
mod hidden_errors;
mod key_text;
mod lossy_results;
mod map_order;
mod paths;
mod stacked;
mod writable_arguments;
