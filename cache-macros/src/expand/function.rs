//! `#[cached]` on a free function. The original moves inside, so its recursive calls are cached.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};

use super::context::MethodContext;
use super::names::{self, companion};
use super::{batch, docs, entries, registry, signature, warnings};
use crate::errors::Errors;
use crate::model::{self, Block, Method};
use crate::options::{BlockOptions, MethodOptions};
use crate::syntax::attributes::without_helpers;
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::tokens::relocate;

const MISPLACED: &str =
    "`#[cached]` goes on a function; for an impl block or a trait, write `#[cached_proxy]`";
const IN_PLAIN_BLOCK: &str = "`#[cached]` on a method needs `#[cached_proxy(attributed)]` on its impl block or trait; \
    then call the method on the proxy, which for a `Thing` is `CachedThing::from(thing)`";
const IN_IMPL: &str = "`#[cached]` cannot cache an associated function; move it out of the impl";

pub fn cached_function(options: TokenStream, tokens: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let Some(member) = Member::parse_function(&tokens) else {
        errors.push(syn::Error::new(Span::call_site(), MISPLACED));
        return quote!(#tokens #errors);
    };
    let expansion = cached(options, &member, &mut errors).unwrap_or_else(|| unchanged(&member));
    quote!(#expansion #errors)
}

/// `None` if the item is no function, or one that is not cached.
fn cached(options: TokenStream, member: &Member, errors: &mut Errors) -> Option<TokenStream> {
    match &member.kind {
        MemberKind::Function(signature, _) if signature.receiver().is_some() => {
            errors.at(&signature.ident, IN_PLAIN_BLOCK);
            None
        }
        MemberKind::Function(signature, Some(_)) => {
            let options = MethodOptions::parse_for_function(options, errors);
            let model = model::of_function(member, signature, options, errors);
            let method = model.methods.first().filter(|method| method.has_entries)?;
            let block = &model.block;
            let cx = MethodContext {
                model: &model,
                block,
                block_params: &block.params,
                method,
                number: 0,
            };
            Some(expand(&cx, member))
        }
        _ => {
            errors.push(syn::Error::new(Span::call_site(), MISPLACED));
            None
        }
    }
}

fn unchanged(member: &Member) -> TokenStream {
    let Member { attributes, vis, tokens, .. } = member;
    let attributes = without_helpers(attributes);
    quote!(#attributes #vis #tokens)
}

/// An expression that opens the function's cache.
fn open(block: &Block, family: &TokenStream) -> TokenStream {
    let BlockOptions { engine, engine_url, serde, cache_name, .. } = &block.options;
    let none = || quote!(::core::option::Option::None);
    let name =
        cache_name.as_ref().map_or_else(none, |it| quote!(::core::option::Option::Some(#it)));
    let (open, engine) = match (engine, engine_url) {
        (Some(engine), _) if *serde => (quote!(open), quote!(__rt::any_engine(#engine))),
        (Some(engine), _) => (quote!(open), quote!(__rt::in_process(#engine))),
        (None, Some(url)) => (quote!(open_url), quote!((#url, #serde))),
        (None, None) => (quote!(open), none()),
    };
    quote!({
        enum __Marker {}
        __rt::#open(#family, ::core::any::TypeId::of::<__Marker>(), #engine, #name)
    })
}

fn expand(cx: &MethodContext<'_>, member: &Member) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let Method { vis, body: original_body, .. } = method;
    let krate = names::krate(block);
    let runtime = names::runtime(block);
    let name = &method.name;
    let attributes = without_helpers(&member.attributes);
    let note = docs::note(cx);
    let original =
        syn::Signature { ident: format_ident!("__original"), ..method.signature.clone() };
    let signature = signature::signature(cx);
    let body = batch::cached_body(cx);
    let body = if method.is_boxed { quote!(__rt::Box::pin({ #body })) } else { body };
    let cache = companion(method, "cache");
    let cache_docs = format!(" The cache of [`{name}()`].");
    let method_static = registry::method_static(cx);
    let family = registry::family_static(cx.model);
    let family_name = names::family(block);
    let methods = registry::method_list(std::slice::from_ref(cx));
    let spec = registry::block_spec(block);
    let place = registry::place(block);
    let open = open(block, &quote!(#family_name.declare(#methods)));
    let entry =
        entries::function(cx, &companion(method, "entry"), &quote!(), &cx.cache(), &quote!());
    let entry_docs = format!(" One entry in the cache of [`{name}()`].");
    let warnings = warnings::of_method(block, method);
    let statics = names::statics_of(method);
    let method_name = cx.static_name();
    let impl_check = impl_check(method);
    quote! {
        #warnings
        #impl_check

        #attributes
        #[doc = ""]
        #[doc = #note]
        #[allow(clippy::used_underscore_binding)]
        #signature {
            use #runtime as __rt;
            #original #original_body
            #body
        }

        #[doc = #cache_docs]
        #[inline]
        #[must_use]
        #[allow(dead_code)]
        #vis fn #cache() -> &'static #krate::Cache {
            #statics().0
        }

        #[doc(hidden)]
        #[inline]
        fn #statics() -> (&'static #krate::Cache, &'static #runtime::Method) {
            use #runtime as __rt;
            #spec
            #method_static
            #family
            #place
            static __CACHE: __rt::LazyLock<#krate::Cache> =
                __rt::LazyLock::new(|| #open);
            (&*__CACHE, &#method_name)
        }

        #[doc = #entry_docs]
        #[allow(dead_code, unused_variables, clippy::used_underscore_binding)]
        #vis #entry
    }
}

/// Items that raise [`IN_IMPL`] if they stand in an impl, which a macro cannot see for itself.
///
/// Beside a free function the first constant is in scope, so the pattern compares 1 with 0. In an
/// impl it is an associated constant, so the same name is a new variable, which matches anything.
fn impl_check(function: &Method) -> TokenStream {
    let name = &function.signature.ident;
    let zero = format_ident!("__ZERO_{}", name);
    let check = quote!(::core::assert!(!::core::matches!(1, #zero), #IN_IMPL));
    let check = relocate(check, name.span());
    quote! {
        #[doc(hidden)]
        #[allow(non_upper_case_globals)]
        const #zero: ::core::primitive::u8 = {
            #[allow(non_snake_case, unreachable_patterns, unused_variables)]
            const _: () = #check;
            0
        };
    }
}
