//! The statics that describe a proxy and its methods to the runtime.

use proc_macro2::TokenStream;
use quote::quote;

use super::call::Site;
use crate::model::{Block, Kind, OwnCalls, Receiver};
use crate::options::Time;
use crate::syntax::tokens::compact;

/// A function without a receiver has no proxy to be counted in.
fn is_listed(site: &Site<'_>) -> bool {
    site.method.receiver != Receiver::None || site.block.kind == Kind::Function
}

/// What the block's methods have in common.
pub fn block_spec(block: &Block) -> TokenStream {
    let (trait_name, ttl) = (block.trait_name(), fixed_ttl(quote!(block_ttl), &block.options.ttl));
    let version = block.options.version.iter().filter(|_| block.options.extend);
    let max_wait = duration(block, quote!(block_max_wait), &block.options.max_wait);
    quote! {
        const __BLOCK: __rt::Spec =
            __rt::Spec { trait_name: #trait_name, #ttl #max_wait #(version: #version,)* ..__rt::Spec::FORWARDED };
    }
}

fn duration(block: &Block, field: TokenStream, time: &Option<Time>) -> Option<TokenStream> {
    let time = block.unself_tokens(time.as_ref()?);
    Some(quote!(#field: ::core::option::Option::Some(|| #time),))
}

fn fixed_ttl(field: TokenStream, ttl: &Option<Time>) -> Option<TokenStream> {
    matches!(ttl, Some(Time::Fixed(..)))
        .then(|| quote!(#field: ::core::option::Option::Some(#ttl),))
}

pub fn method_static(site: &Site<'_>) -> Option<TokenStream> {
    let (cfg, static_name, name) = (&site.method.cfg, site.static_name(), site.method.name());
    let caching = site.method.has_entries.then(|| caching_fields(site));
    is_listed(site).then(|| {
        quote! {
            #cfg
            static #static_name: __rt::Method = __rt::Method::new(__rt::Spec { name: #name, #caching ..__BLOCK });
        }
    })
}

fn caching_fields(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let options = &method.options;
    let (returns, ttl) = (compact(&method.written_output), fixed_ttl(quote!(ttl), &options.ttl));
    // Its entries hold elements, which a build without `batch` must not read as whole results.
    let returns = if options.batch.is_some() { format!("batch {returns}") } else { returns };
    let mut fields = quote!(returns: #returns, cached: true, #ttl);
    for (field, time) in [
        (quote!(error_ttl), &options.error_ttl),
        (quote!(stale_if_error), &options.stale_if_error),
        (quote!(stale_while_revalidate), &options.stale_while_revalidate),
        (quote!(stale_if_slow), &options.stale_if_slow),
        (quote!(idle), &options.idle),
        (quote!(max_wait), &options.max_wait),
    ] {
        fields.extend(duration(block, field, time));
    }
    fields.extend(options.option("detach").map(|_| quote!(detach: true,)));
    fields.extend(options.option("track").map(|_| tracking_fields(site)));
    fields.extend(options.tags_from.as_ref().map(|_| quote!(tags_from: true,)));
    fields.extend(options.jitter.map(|jitter| quote!(jitter: #jitter,)));
    fields.extend(options.option("local").map(|_| quote!(local: true,)));
    fields.extend(
        (!options.tags.is_empty() || options.tags_from.is_some()).then(|| quote!(tagged: true,)),
    );
    fields
}

fn tracking_fields(site: &Site<'_>) -> TokenStream {
    let calls = site.model.own_calls(site.method);
    if calls == OwnCalls::default() {
        return quote!(track: true,);
    }
    let OwnCalls { on_self, outside_block, through_proxy, are_unknown } = calls;
    quote! {
        track: true,
        calls: __rt::OwnCalls {
            on_self: &[#(#on_self),*],
            outside_block: &[#(#outside_block),*],
            through_proxy: &[#(#through_proxy),*],
            are_unknown: #are_unknown,
        },
    }
}

/// A slice of the block's methods.
pub fn method_list(sites: &[Site<'_>]) -> TokenStream {
    let methods = sites.iter().filter(|site| is_listed(site)).map(|site| {
        let (cfg, name) = (&site.method.cfg, site.static_name());
        quote!(#cfg &#name)
    });
    quote!(&[#(#methods),*])
}

/// It has the proxy's name, as a value, so that importing the proxy imports it for `extend`.
pub fn family_static(block: &Block) -> TokenStream {
    let Block { proxy_path, names: (type_name, type_path), options, .. } = block;
    let (runtime, log_args) = (block.runtime(), options.log_args);
    let version = options.version.as_ref().map_or_else(|| quote!(""), |version| quote!(#version));
    // A function that has a name keeps its entries wherever it is moved.
    let module_path = match options.cache_name {
        Some(_) => quote!(""),
        None => quote!(::core::module_path!()),
    };
    quote! {
        static #proxy_path: #runtime::Family = #runtime::Family::new(#runtime::Origin {
            type_name: #type_name,
            type_path: #type_path,
            module_path: #module_path,
            crate_name: #runtime::or_empty(::core::option_env!("CARGO_PKG_NAME")),
            crate_version: #runtime::or_empty(::core::option_env!("CARGO_PKG_VERSION")),
            version: #version,
            log_args: #log_args,
        });
    }
}

pub fn extension(block: &Block, sites: &[Site<'_>]) -> TokenStream {
    let (family, methods) = (&block.proxy_path, method_list(sites));
    quote! {
        static __METHODS: &[&__rt::Method] = #methods;
        __rt::submit!(__rt::Submission::Extension(__rt::Extension { family: &#family, methods: __METHODS }));
    }
}

/// For a function that a store knows by its module and its name, which another may have too.
pub fn place(block: &Block) -> Option<TokenStream> {
    let family = &block.proxy_path;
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
