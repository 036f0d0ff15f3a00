//! Implements a trait for `Box<dyn Trait>` and `Arc<dyn Trait>`, so that its proxy can wrap them.
//!
//! The impls name the `dyn` types. Blanket ones would collide with a user's
//! `impl Trait for Arc<Mock>`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::model::{Block, DynImpls, Method, Model, Pointer, Receiver};
use crate::syntax::attributes::copy;
use crate::syntax::item::{Item, MemberKind};
use crate::syntax::tokens::has_word;
use crate::syntax::well_known::LINT_LEVELS;

pub fn all(model: &Model, item: &Item) -> TokenStream {
    let DynImpls { pointers, methods } = model.dyn_impls(item);
    let send = quote!(+ ::core::marker::Send);
    let sync = quote!(+ ::core::marker::Sync);
    let mut impls = TokenStream::new();
    for pointer in pointers {
        let pointer = match pointer {
            Pointer::Box => quote!(Box),
            Pointer::Arc => quote!(Arc),
        };
        for markers in [quote!(), send.clone(), quote!(#send #sync)] {
            impls.extend(forwarding_impl(&model.block, item, &methods, &pointer, &markers));
        }
    }
    impls
}

fn forwarding_impl(
    block: &Block,
    item: &Item,
    methods: &[&Method],
    pointer: &TokenStream,
    markers: &TokenStream,
) -> TokenStream {
    let Block { trait_path, inner, .. } = block;
    let (mut params, _) = block.params.split(|param| !has_word(inner, &param.to_string()));
    let arguments = params.arguments();
    params.add(quote!('__dyn));
    let mut types = Vec::new();
    for member in &item.members {
        if let MemberKind::Type(it) = &member.kind {
            let param = format_ident!("__{}", it.ident);
            let bounds = &it.bounds;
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
    let declared = params.declared();
    let predicates = params.where_clause();
    let supertraits = &block.supertraits;
    let async_trait = copy(&block.attributes, &["async_trait"]);
    let threads = block
        .has_send_async_trait()
        .then(|| quote!(#object: ::core::marker::Send + ::core::marker::Sync,));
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
    let predicates = &generics.where_clause;
    let wait = asyncness.map(|_| quote!(.await));
    let lints = copy(&method.attributes, LINT_LEVELS);
    quote! {
        #cfg #lints
        #asyncness #safety #abi fn #ident #generics(#receiver, #(#names: #types),*) #output #predicates {
            #safety { #owner::#ident(#target, #(#names),*) #wait }
        }
    }
}
