//! Implements a trait for `Box<dyn Trait>` and `Arc<dyn Trait>`, so that its proxy can wrap them.
//!
//! The impls name the `dyn` types. Blanket ones would collide with a user's `impl Trait for Arc<Mock>`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Generics, WherePredicate};

use super::call::Site;
use super::supertraits::is_passed_on;
use crate::model::{Block, Kind, Method, Receiver, names_self};
use crate::syntax::attributes::{LINT_LEVELS, copy};
use crate::syntax::item::{Item, MemberKind};
use crate::syntax::tokens::has_word;
use crate::syntax::types::{has_impl_trait, is_self};

pub fn impls(block: &Block, item: &Item, sites: &[Site<'_>]) -> TokenStream {
    if !is_wanted(block) || !allows_dyn(block, item) {
        return quote!();
    }
    // A provided method that `dyn` does not have keeps its default body.
    let methods = sites.iter().map(|site| site.method);
    let methods: Vec<_> =
        methods.filter(|it| !(it.body.is_some() && needs_sized(&it.signature.generics))).collect();
    if !methods.iter().all(|method| is_dispatchable(block, method)) {
        return quote!();
    }
    let has_receivers =
        |allowed: &[Receiver]| methods.iter().all(|it| allowed.contains(&it.receiver));
    let pointers = [
        (quote!(Box), has_receivers(&[Receiver::Shared, Receiver::Mutable, Receiver::Boxed])),
        (quote!(Arc), has_receivers(&[Receiver::Shared, Receiver::Arc])),
    ];
    let (send, sync) = (quote!(+ ::core::marker::Send), quote!(+ ::core::marker::Sync));
    let mut impls = TokenStream::new();
    for (pointer, _) in pointers.iter().filter(|(_, fits)| *fits) {
        for markers in [quote!(), send.clone(), quote!(#send #sync)] {
            impls.extend(forwarding_impl(block, item, &methods, pointer, &markers));
        }
    }
    impls
}

/// With `no_dyn` or `#[auto_impl]`, the user has impls of their own.
fn is_wanted(block: &Block) -> bool {
    block.kind == Kind::TraitDefinition
        && !block.options.foreign
        && block.options.no_dyn.is_none()
        && !block.attributes.iter().any(|attribute| attribute.is(&["auto_impl"]))
}

fn allows_dyn(block: &Block, item: &Item) -> bool {
    block.supertraits.iter().all(is_passed_on)
        && item.members.iter().all(|member| match &member.kind {
            MemberKind::Function(..) => true,
            MemberKind::Type(it) => {
                let is_plain = it.generics.params.is_empty() && it.generics.where_clause.is_none();
                is_plain
                    && !has_word(&it.bounds, "Self")
                    && member.attributes.iter().all(|it| !it.path().is_ident("cfg"))
            }
            _ => false,
        })
}

fn needs_sized(generics: &Generics) -> bool {
    generics.where_clause.iter().flat_map(|clause| &clause.predicates).any(|predicate| {
        matches!(predicate, WherePredicate::Type(it) if is_self(&it.bounded_ty) && has_word(&it.bounds, "Sized"))
    })
}

fn is_dispatchable(block: &Block, method: &Method) -> bool {
    let Method { signature, arguments, params, .. } = method;
    let is_concrete = |ty| !names_self(ty) && !has_impl_trait(ty);
    params.non_lifetimes().next().is_none()
        && !names_self(&signature.generics.where_clause)
        && arguments.iter().all(|argument| is_concrete(&argument.written))
        && is_concrete(&method.written_output)
        && !has_word(&signature.output, "impl")
        && (signature.asyncness.is_none() || block.async_trait().is_some())
}

fn forwarding_impl(
    block: &Block,
    item: &Item,
    methods: &[&Method],
    pointer: &TokenStream,
    markers: &TokenStream,
) -> TokenStream {
    let Block { trait_path, inner, .. } = block;
    let (mut params, _) = block.declared_params.split(|param| !has_word(inner, &param.to_string()));
    let arguments = params.arguments();
    params.add(quote!('__dyn));
    let mut types = Vec::new();
    for member in &item.members {
        if let MemberKind::Type(it) = &member.kind {
            let (param, bounds) = (format_ident!("__{}", it.ident), &it.bounds);
            params.add(quote!(#param));
            params.require(quote!(#param: #bounds));
            types.push((&it.ident, param));
        }
    }
    let (names, types): (Vec<_>, Vec<_>) = types.into_iter().unzip();
    let name = trait_path.as_ref().and_then(|path| path.segments.last()).map(|last| &last.ident);
    let object = quote!(dyn #name<#arguments #(#names = #types,)*> #markers + '__dyn);
    let methods =
        methods.iter().map(|method| forwarding_method(method, &quote!(<#object as #trait_path>)));
    let (declared, predicates, supertraits) =
        (params.declared(), params.where_clause(), &block.supertraits);
    let async_trait = copy(&block.attributes, &["async_trait"]);
    let is_send = block.async_trait().is_some_and(|it| !has_word(&it.meta, "Send"));
    let threads = is_send.then(|| quote!(#object: ::core::marker::Send + ::core::marker::Sync,));
    quote! {
        #async_trait
        impl<#declared> #trait_path for __rt::#pointer<#object> #predicates #threads Self: #(#supertraits)+* {
            #(type #names = #types;)*
            #(#methods)*
        }
    }
}

fn forwarding_method(method: &Method, owner: &TokenStream) -> TokenStream {
    let Method { cfg, signature, arguments, .. } = method;
    let syn::Signature { asyncness, safety, abi, ident, generics, output, .. } = signature;
    let (names, types): (Vec<_>, Vec<_>) =
        arguments.iter().map(|it| (&it.name, &it.written)).unzip();
    let receiver = signature.receiver().map(|it| syn::Receiver { mutability: None, ..it.clone() });
    let this = signature.receiver().map(|it| it.self_token);
    let target = match method.receiver {
        Receiver::Mutable => quote!(&mut **#this),
        Receiver::Boxed => quote!(*#this),
        Receiver::Arc => quote!(__rt::Arc::clone(&*#this)),
        _ => quote!(&**#this),
    };
    let (predicates, wait) = (&generics.where_clause, asyncness.map(|_| quote!(.await)));
    let lints = copy(&method.attributes, LINT_LEVELS);
    quote! {
        #cfg #lints
        #asyncness #safety #abi fn #ident #generics(#receiver, #(#names: #types),*) #output #predicates {
            #safety { #owner::#ident(#target, #(#names),*) #wait }
        }
    }
}
