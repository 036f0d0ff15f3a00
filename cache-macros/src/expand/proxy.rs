//! The proxy's struct, and the impls that come with it.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::MethodContext;
use super::names::{self, entries_name, type_of};
use super::{docs, registry, warnings};
use crate::model::{Block, Kind, Model};
use crate::syntax::tokens::compact;

const DECLARED_TWICE: &str = "another `#[cached_proxy]` block has already declared this proxy; \
    add `extend` to all of the type's blocks but one, or give this one a `name` of its own";

/// The type of the proxy's field for the inner object.
fn held(block: &Block) -> TokenStream {
    let inner = &block.inner;
    let runtime = names::runtime(block);
    if block.options.arc { quote!(#runtime::Arc<#inner>) } else { quote!(#inner) }
}

pub fn declaration(model: &Model) -> TokenStream {
    let Model { block, methods } = model;
    let Block { vis, proxy_path, proxy_params, .. } = block;
    let params = proxy_params.declared();
    let predicates = proxy_params.where_clause();
    let krate = names::krate(block);
    let runtime = names::runtime(block);
    let held = held(block);
    let docs = docs::of_proxy(block);
    let family = registry::family_static(model);
    let lints = warnings::lints(block);
    let cache = match methods.iter().any(|method| method.is_const_constructor(block)) {
        true => quote!(#runtime::LazyCache),
        false => quote!(#krate::Cache),
    };
    quote! {
        #docs
        #lints
        #vis struct #proxy_path<#params __Role: ?::core::marker::Sized = #runtime::Ordinary> #predicates {
            #[doc(hidden)]
            pub(crate) __inner: #held,
            #[doc(hidden)]
            pub(crate) __cache: #cache,
            #[doc(hidden)]
            pub(crate) __role: __Role,
        }
        #[doc(hidden)]
        #[allow(non_upper_case_globals)]
        #vis #family
    }
}

pub fn impls(model: &Model, contexts: &[MethodContext<'_>]) -> TokenStream {
    let block = &model.block;
    let Block { inner, vis, proxy_path, proxy_arguments, proxy_params, options, .. } = block;
    let params = proxy_params.declared();
    let predicates = proxy_params.where_clause();
    let krate = names::krate(block);
    let proxy = type_of(block);
    let held = held(block);
    let entries = entries_name(block);
    let reach = if options.serde { quote!(Stored) } else { quote!(InProcess) };
    let methods = registry::method_list(contexts);
    let family = names::family(block);
    let number = registry::block_number(model);
    let engine = options.engine.as_ref().map(|engine| {
        let engine = block.unself_tokens(engine);
        quote!(fn engine() -> ::core::option::Option<__rt::AnyEngine> { __rt::in_process(#engine) })
    });
    let conversions = conversions(block);
    let traits = standard_traits(block);
    quote! {
        #[doc(hidden)]
        #[automatically_derived]
        impl<#params> __rt::DeclaredOnce<{ ::core::assert!(#proxy_path.is_by(#number), #DECLARED_TWICE); true }>
        for #proxy #predicates {}
        #[doc(hidden)]
        #[automatically_derived]
        impl<#params> __rt::Declared<#held> for #proxy #predicates {
            type Reach = __rt::#reach;
            type Entries<'__e, __Block: 'static> =
                #entries<'__e, #proxy_path<#proxy_arguments dyn __rt::EntriesOf<__Block>>> where Self: '__e;

            fn family() -> &'static __rt::Family { #family.declare(#methods) }
            #engine
            fn assemble(__inner: #held, __cache: #krate::Cache) -> Self {
                Self { __inner, __cache: __rt::CacheField::from_cache(__cache), __role: __rt::Ordinary }
            }
            fn inner_part(&self) -> &#held { &self.__inner }
            fn cache_part(&self) -> &#krate::Cache { &self.__cache }
            fn parts_mut(&mut self) -> (&mut #held, &mut #krate::Cache) { (&mut self.__inner, &mut self.__cache) }
            fn into_inner_part(self) -> #held { self.__inner }
            fn entries_of<__Block: 'static>(&self) -> Self::Entries<'_, __Block> { #entries(self) }
        }
        #[automatically_derived]
        impl<#params> #krate::Proxy<#held> for #proxy #predicates {}
        #[doc(hidden)]
        #[automatically_derived]
        impl<#params> __rt::StandsFor<#inner> for #proxy #predicates {
            fn as_original(&self) -> &#inner { &self.__inner }
        }

        #[doc(hidden)]
        #vis struct #entries<'__e, __P: ?::core::marker::Sized>(&'__e __P);
        #[automatically_derived]
        impl<__P: ?::core::marker::Sized> ::core::clone::Clone for #entries<'_, __P> {
            fn clone(&self) -> Self { *self }
        }
        #[automatically_derived]
        impl<__P: ?::core::marker::Sized> ::core::marker::Copy for #entries<'_, __P> {}
        #[automatically_derived]
        impl<'__e, __P: ?::core::marker::Sized> ::core::ops::Deref for #entries<'__e, __P> {
            type Target = &'__e __P;
            fn deref(&self) -> &Self::Target { &self.0 }
        }
        #conversions
        #traits
    }
}

fn conversions(block: &Block) -> TokenStream {
    let Block { inner, proxy_params, options, .. } = block;
    let params = proxy_params.declared();
    let predicates = proxy_params.where_clause();
    let proxy = type_of(block);
    let held = held(block);
    let from = |source: TokenStream, hold: TokenStream| {
        quote! {
            #[doc(hidden)]
            #[automatically_derived]
            impl<#params> __rt::Wraps<#source, #held> for #proxy #predicates {
                fn hold(__object: #source) -> #held { #hold }
            }
            #[automatically_derived]
            impl<#params> ::core::convert::From<#source> for #proxy #predicates {
                fn from(__object: #source) -> Self { __rt::wrap::<Self, #held>(#hold) }
            }
        }
    };
    if !options.arc {
        let from = from(quote!(#inner), quote!(__object));
        return quote! {
            #from
            #[doc(hidden)]
            #[automatically_derived]
            impl<#params> __rt::IntoOriginal<#inner> for #proxy #predicates {
                fn into_original(self) -> #inner { self.__inner }
            }
        };
    }
    let from_object = from(quote!(#inner), quote!(__rt::Arc::new(__object)));
    // The proxy of a trait takes no `Arc<Inner>`. That may be an implementor itself, and `from`
    // could then not tell which type is wrapped.
    let from_arc =
        (block.kind != Kind::TraitDefinition).then(|| from(held.clone(), quote!(__object)));
    quote!(#from_object #from_arc)
}

/// The proxy is `Clone`, `Debug` and `Default` if its object is. A plain bound that is false would
/// be an error, so each has a `for<'_>`, which makes the compiler check it only where the impl is
/// used.
fn standard_traits(block: &Block) -> TokenStream {
    let Block { inner, proxy_params, proxy_path, options, .. } = block;
    let params = proxy_params.declared();
    let predicates = proxy_params.where_clause();
    let proxy = type_of(block);
    let held = held(block);
    let name = compact(proxy_path);
    let display = block.needs_display().then(|| display(block));
    let deref = options.deref.then(|| {
        // The inner type may be too private to be named as `Target`, which rustdoc does not mind.
        quote! {
            #[cfg(doc)]
            impl<#params> ::core::ops::Deref for #proxy #predicates {
                type Target = #inner;
                fn deref(&self) -> &#inner { &self.__inner }
            }
            #[cfg(not(doc))]
            #[automatically_derived]
            impl<#params __Target> ::core::ops::Deref for #proxy #predicates #inner: __rt::Same<Is = __Target> {
                type Target = __Target;
                fn deref(&self) -> &__Target { <#inner as __rt::Same>::same(&self.__inner) }
            }
        }
    });
    quote! {
        #[automatically_derived]
        impl<#params> ::core::clone::Clone for #proxy #predicates for<'__x> #held: ::core::clone::Clone {
            fn clone(&self) -> Self {
                let __cache = ::core::clone::Clone::clone(&self.__cache);
                Self { __inner: ::core::clone::Clone::clone(&self.__inner), __cache, __role: __rt::Ordinary }
            }
        }
        #[automatically_derived]
        impl<#params> ::core::fmt::Debug for #proxy #predicates for<'__x> #inner: ::core::fmt::Debug {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_tuple(#name).field(&self.__inner).finish()
            }
        }
        #[automatically_derived]
        impl<#params> ::core::default::Default for #proxy #predicates for<'__x> #held: ::core::default::Default {
            fn default() -> Self { __rt::wrap::<Self, #held>(::core::default::Default::default()) }
        }
        #deref
        #display
    }
}

/// Only the proxy of a trait's definition has this, so `inner` is a type parameter.
fn display(block: &Block) -> TokenStream {
    let inner = &block.inner;
    let proxy = type_of(block);
    quote! {
        #[automatically_derived]
        impl<#inner: ::core::fmt::Display> ::core::fmt::Display for #proxy {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Display::fmt(&self.__inner, __f)
            }
        }
    }
}
