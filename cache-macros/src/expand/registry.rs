//! The statics that describe a proxy and its methods to the runtime.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::MethodContext;
use super::names;
use crate::model::{Block, Kind, Model, OwnCalls, Receiver};
use crate::options::Time;
use crate::syntax::tokens::compact;

/// Whether the method has a static. An associated function has none, since it has no proxy to count
/// in.
fn is_listed(cx: &MethodContext<'_>) -> bool {
    cx.method.receiver != Receiver::None || cx.block.kind == Kind::Function
}

/// What the block's methods have in common.
pub fn block_spec(block: &Block) -> TokenStream {
    let trait_name = block.trait_name();
    let ttl = block.options.ttl.as_ref().and_then(|ttl| fixed_ttl(quote!(block_ttl), ttl));
    let max_wait =
        block.options.max_wait.as_ref().map(|it| duration(block, quote!(block_max_wait), it));
    let version = block.options.version.iter().filter(|_| block.options.extend);
    quote! {
        const __BLOCK: __rt::Spec =
            __rt::Spec { trait_name: #trait_name, #ttl #max_wait #(version: #version,)* ..__rt::Spec::FORWARDED };
    }
}

/// A field that holds a function, since the user's expression need not be a constant.
fn duration(block: &Block, field: TokenStream, time: &Time) -> TokenStream {
    let time = block.unself_tokens(time);
    quote!(#field: ::core::option::Option::Some(|| #time),)
}

/// A TTL that is an expression is left out, and evaluated after each load.
fn fixed_ttl(field: TokenStream, ttl: &Time) -> Option<TokenStream> {
    matches!(ttl, Time::Fixed(..)).then(|| quote!(#field: ::core::option::Option::Some(#ttl),))
}

pub fn method_static(cx: &MethodContext<'_>) -> Option<TokenStream> {
    let cfg = &cx.method.cfg;
    let static_name = cx.static_name();
    let name = cx.method.name.as_str();
    let caching = cx.method.has_entries.then(|| caching_fields(cx));
    is_listed(cx).then(|| {
        quote! {
            #cfg
            static #static_name: __rt::Method = __rt::Method::new(__rt::Spec { name: #name, #caching ..__BLOCK });
        }
    })
}

fn caching_fields(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let options = &method.options;
    let mut returns = compact(&method.written_output);
    // A stored entry's check includes this text. The entries of a batch hold single elements, which
    // a build without `batch` must not read as whole results.
    if options.batch.is_some() {
        returns.insert_str(0, "batch ");
    }
    let mut fields = quote!(returns: #returns, cached: true,);
    if let Some(ttl) = &options.ttl {
        fields.extend(fixed_ttl(quote!(ttl), &ttl.value));
    }
    for (field, time) in [
        (quote!(error_ttl), &options.error_ttl),
        (quote!(stale_if_error), &options.stale_if_error),
        (quote!(stale_while_revalidate), &options.stale_while_revalidate),
        (quote!(stale_if_slow), &options.stale_if_slow),
        (quote!(idle), &options.idle),
        (quote!(max_wait), &options.max_wait),
    ] {
        if let Some(time) = time {
            fields.extend(duration(block, field, &time.value));
        }
    }
    for (field, is_set) in [
        (quote!(detach), options.detach.is_some()),
        (quote!(track), options.track.is_some()),
        (quote!(tags_from), options.tags_from.is_some()),
        (quote!(local), options.local.is_some()),
        (quote!(tagged), !options.tag_formats().is_empty() || options.tags_from.is_some()),
    ] {
        if is_set {
            fields.extend(quote!(#field: true,));
        }
    }
    if let Some(jitter) = &options.jitter {
        fields.extend(quote!(jitter: #jitter,));
    }
    if options.track.is_some() {
        fields.extend(own_calls(cx));
    }
    fields
}

fn own_calls(cx: &MethodContext<'_>) -> TokenStream {
    let calls = cx.model.own_calls(cx.method);
    if calls == OwnCalls::default() {
        return quote!();
    }
    let OwnCalls { on_self, outside_block, through_proxy, are_unknown } = calls;
    quote! {
        calls: __rt::OwnCalls {
            on_self: &[#(#on_self),*],
            outside_block: &[#(#outside_block),*],
            through_proxy: &[#(#through_proxy),*],
            are_unknown: #are_unknown,
        },
    }
}

/// A slice of the block's methods.
pub fn method_list(contexts: &[MethodContext<'_>]) -> TokenStream {
    let methods = contexts.iter().filter(|cx| is_listed(cx)).map(|cx| {
        let cfg = &cx.method.cfg;
        let name = cx.static_name();
        quote!(#cfg &#name)
    });
    quote!(&[#(#methods),*])
}

/// A number that differs between two blocks of one type, by which a forgotten `extend` is found.
pub fn block_number(model: &Model) -> u64 {
    let methods: Vec<_> = model.methods.iter().map(|method| &method.name).collect();
    names::number_for((&model.block.type_path, model.block.trait_name(), methods))
}

/// The static has the name of the proxy. Types and values are named apart, so the two do not clash,
/// and a module that imports the proxy for an `extend` block gets the static with it.
pub fn family_static(model: &Model) -> TokenStream {
    let block = &model.block;
    let number = block_number(model);
    let Block { proxy_path, type_name, type_path, options, .. } = block;
    let runtime = names::runtime(block);
    let log_args = options.log_args;
    let version = options.version.as_ref().map_or_else(|| quote!(""), |version| quote!(#version));
    // A function that has a name keeps its entries wherever it is moved.
    let module_path = match options.cache_name {
        Some(_) => quote!(""),
        None => quote!(::core::module_path!()),
    };
    quote! {
        static #proxy_path: #runtime::Declaration<#number> = #runtime::Declaration(#runtime::Family::new(#runtime::Origin {
            type_name: #type_name,
            type_path: #type_path,
            module_path: #module_path,
            crate_name: #runtime::or_empty(::core::option_env!("CARGO_PKG_NAME")),
            crate_version: #runtime::or_empty(::core::option_env!("CARGO_PKG_VERSION")),
            version: #version,
            log_args: #log_args,
        }));
    }
}

/// Registers the methods of an `extend` block with its proxy, before `main` starts.
pub fn extension(block: &Block, contexts: &[MethodContext<'_>]) -> TokenStream {
    let family = names::family(block);
    let methods = method_list(contexts);
    quote! {
        static __METHODS: &[&__rt::Method] = #methods;
        __rt::submit!(__rt::Submission::Extension(__rt::Extension { family: &#family, methods: __METHODS }));
    }
}

/// Registers where a stored function stands. A store knows it by its module and its name, and a
/// function in another body of that module may have the same.
pub fn place(block: &Block) -> Option<TokenStream> {
    let family = names::family(block);
    (block.options.serde && block.options.cache_name.is_none()).then(|| {
        quote! {
            enum __Place {}
            __rt::submit!(__rt::Submission::Function(__rt::Place {
                family: &#family,
                marker: ::core::any::type_name::<__Place>,
                line: ::core::line!(),
                column: ::core::column!(),
            }));
        }
    })
}
