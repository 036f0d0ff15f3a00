//! `#[cached]` on a free function. The original moves inside, so its recursive calls are cached.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::call::Site;
use super::names::{cache_holder, companion};
use super::{batch, docs, entries, registry, signature, warnings};
use crate::errors::Errors;
use crate::model::{Block, Method, Model};
use crate::options::{BlockOptions, MethodOptions};
use crate::syntax::attributes::without_helpers;
use crate::syntax::item::{Member, MemberKind};

const MISPLACED: &str =
    "`#[cached]` goes on a function; for an impl block or a trait, write `#[cached_proxy]`";
const IN_PLAIN_BLOCK: &str = "`#[cached]` on a method needs `#[cached_proxy(attributed)]` on its impl block or trait; \
    then call the method on the proxy, which for a `Thing` is `CachedThing::from(thing)`";

pub fn cached_function(options: TokenStream, tokens: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let member = Member::parse_function(&tokens);
    let expansion = match member.as_ref().map(|member| (member, &member.kind)) {
        Some((_, MemberKind::Function(signature, _))) if signature.receiver().is_some() => {
            errors.at(&signature.ident, IN_PLAIN_BLOCK);
            None
        }
        Some((member, MemberKind::Function(signature, Some(_)))) => {
            let options = MethodOptions::parse_for_function(options, &mut errors);
            let model = Model::of_function(member, signature, options, &mut errors);
            let method = model.methods.first().filter(|method| method.has_entries);
            method.map(|method| {
                expand(&Site { model: &model, block: &model.block, method, number: 0 }, member)
            })
        }
        _ => {
            errors.push(syn::Error::new(proc_macro2::Span::call_site(), MISPLACED));
            None
        }
    };
    let expansion = expansion.or_else(|| member.as_ref().map(unchanged)).unwrap_or(tokens);
    quote!(#expansion #errors)
}

fn unchanged(member: &Member) -> TokenStream {
    let Member { attributes, vis, tokens, .. } = member;
    let attributes = without_helpers(attributes);
    quote!(#attributes #vis #tokens)
}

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

fn expand(site: &Site<'_>, member: &Member) -> TokenStream {
    let Site { block, method, .. } = site;
    let Method { vis, body: original_body, .. } = method;
    let (krate, runtime, name) = (block.krate(), block.runtime(), method.name());
    let (attributes, note) = (without_helpers(&member.attributes), docs::note(site));
    let original =
        syn::Signature { ident: format_ident!("__original"), ..method.signature.clone() };
    let (signature, body) = (signature::signature(site), batch::cached_body(site));
    let body = if method.is_boxed { quote!(__rt::Box::pin({ #body })) } else { body };
    let (cache, cache_docs) = (companion(method, "cache"), format!(" The cache of [`{name}()`]."));
    let (method_static, family) = (registry::method_static(site), registry::family_static(block));
    let (family_name, methods) =
        (&block.proxy_path, registry::method_list(std::slice::from_ref(site)));
    let spec = registry::block_spec(block);
    let place = registry::place(block);
    let open = open(block, &quote!(#family_name.declare(#methods)));
    let entry =
        entries::function(site, &companion(method, "entry"), &quote!(), &site.cache(), &quote!());
    let entry_docs = format!(" One entry in the cache of [`{name}()`].");
    let (warnings, holder) = (warnings::of_method(block, method), cache_holder(method));
    quote! {
        #warnings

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
            #holder()
        }

        #[inline]
        fn #holder() -> &'static #krate::Cache {
            use #runtime as __rt;
            #spec
            #method_static
            #family
            #place
            static __CACHE: __rt::LazyLock<#krate::Cache> =
                __rt::LazyLock::new(|| #open);
            &__CACHE
        }

        #[doc = #entry_docs]
        #[allow(dead_code, unused_variables, clippy::used_underscore_binding)]
        #vis #entry
    }
}
