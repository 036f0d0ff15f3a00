//! The Rust that the macros meet, a file per topic.

mod arguments;
mod attributes;
mod bounds;
mod boxed_futures;
mod constructors;
mod conversions;
mod expressions;
mod extend;
mod foreign;
mod functions;
mod futures;
mod generics;
mod hidden_lifetimes;
mod lenient;
mod macros;
mod needless_bounds;
mod pointers;
mod receivers;
mod recursive;
mod scoping;
mod self_type;
mod std_traits;
mod stores;
mod support;
mod trait_definitions;
mod trait_impls;
