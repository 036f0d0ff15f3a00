//! The signature and attributes of a proxy's method.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{ReceiverKind, ReturnType, Type, parse_quote};

use super::call::Site;
use super::docs;
use crate::model::{Argument, Asyncness, Kind, Method, Passing, Plan, Receiver, Rewrap};
use crate::syntax::attributes::{LINT_LEVELS, copy};
use crate::syntax::tokens::{compact, has_word, is_ident, rewrite};
use crate::syntax::types::{borrows, has_impl_trait, type_arguments};

pub fn method(site: &Site<'_>, body: TokenStream) -> TokenStream {
    let Site { block, method, .. } = site;
    let Method { cfg, attributes, .. } = method;
    // In an impl of a trait these two belong to the trait.
    let declared = (block.kind != Kind::TraitDefinition)
        .then(|| copy(attributes, &["must_use", "deprecated"]));
    let (docs, lints) = (docs::of_method(site), copy(attributes, LINT_LEVELS));
    // An invalidation reports the line that called the method.
    let track_caller = match tracks_caller(site) {
        true => quote!(#[track_caller]),
        false => copy(attributes, &["track_caller"]),
    };
    let inline = method.is_cached().then(|| quote!(#[inline]));
    let this = method.signature.receiver().map(|receiver| receiver.self_token);
    let clone =
        site.runs_on_clone().then(|| quote!(let __proxy = ::core::clone::Clone::clone(#this);));
    let caller =
        tracks_caller(site).then(|| quote!(let __caller = ::core::panic::Location::caller();));
    let body = if starts_at_once(site) { quote!(async move { #body }) } else { body };
    let body = if method.is_boxed { quote!(__rt::Box::pin({ #body })) } else { body };
    let signature = signature(site);
    quote!(#cfg #docs #declared #lints #track_caller #inline #signature { #caller #clone #body })
}

/// Whether a write can learn the line that called it, which it then binds to `__caller`.
pub fn tracks_caller(site: &Site<'_>) -> bool {
    let Site { block, method, .. } = site;
    let stays_async = block.async_trait().is_some() || matches!(method.output, Type::Never(_));
    method.writes()
        && method.plan != Plan::Broken
        && method.signature.abi.is_none()
        && !(method.signature.asyncness.is_some() && stays_async)
}

/// An `async fn` that has something to do before its first poll becomes a `fn -> impl Future`.
fn starts_at_once(site: &Site<'_>) -> bool {
    site.runs_on_clone() || site.method.signature.asyncness.is_some() && tracks_caller(site)
}

/// Keeps calls of a method that has an error from being errors too.
pub fn stand_in(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let (cfg, signature, name) = (&method.cfg, signature(site), &method.signature.ident);
    let mut body = quote!(::core::unreachable!());
    if method.signature.variadic.is_some() {
        return quote!();
    }
    // Only the original can supply a type for `impl Trait`.
    if has_word(&method.signature.output, "impl") {
        let (owner, names) = (block.inner_as_trait(), method.arguments.iter().map(|it| &it.name));
        let wait = method.signature.asyncness.map(|_| quote!(.await));
        let receiver = method.signature.receiver().map(|_| quote!(#body,));
        body = quote!(#owner::#name(#receiver #(#names),*) #wait);
    }
    quote!(#cfg #[allow(unreachable_code, unused_variables)] #signature { #body })
}

/// A `const fn` cannot count its calls, open a cache or look into an `Arc`.
pub fn stays_const(site: &Site<'_>) -> bool {
    let Site { block, method, .. } = site;
    let is_plain =
        method.rewrap.is_none() && method.arguments.iter().all(|it| it.passing == Passing::Plain);
    let is_direct = !block.options.arc && !block.calls_through_deref();
    let can_reach =
        method.receiver == Receiver::None || method.receiver == Receiver::Shared && is_direct;
    method.signature.constness.is_some() && is_plain && can_reach
        || method.is_const_constructor(block)
}

pub fn signature(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let syn::Signature { asyncness, safety, abi, fn_token, ident, generics, .. } =
        &method.signature;
    let receiver = receiver(site);
    let arguments = method.arguments.iter().map(|argument| parameter(site, argument));
    let (asyncness, output) = match starts_at_once(site) {
        true => (None, future_of(site, &output(site))),
        false => (*asyncness, output(site)),
    };
    if block.is_trait() {
        let predicates = &generics.where_clause;
        return quote!(#asyncness #safety #abi #fn_token #ident #generics(#receiver #(#arguments),*) #output #predicates);
    }
    let constness = method.signature.constness.filter(|_| stays_const(site));
    let Method { vis, params, added_bounds, .. } = method;
    let (params, predicates) = (params.declared(), params.where_clause());
    quote! {
        #vis #constness #asyncness #safety #abi #fn_token #ident<#params>(#receiver #(#arguments),*) #output
        #predicates #(#added_bounds,)*
    }
}

/// The future of an `async fn`. One that runs on a clone need not borrow the proxy.
fn future_of(site: &Site<'_>, output: &ReturnType) -> ReturnType {
    let Site { block, method, .. } = site;
    let captures = !site.runs_on_clone()
        || !block.params.is_empty()
        || !method.params.is_empty()
        || method
            .arguments
            .iter()
            .any(|it| borrows(it.declared()).any || has_impl_trait(it.declared()));
    let bound = (!captures).then(|| quote!(+ use<>));
    let awaited = match output {
        ReturnType::Default => quote!(()),
        ReturnType::Type(_, ty) => quote!(#ty),
    };
    let future = quote!(impl ::core::future::Future<Output = #awaited> #bound);
    ReturnType::Type(Default::default(), Box::new(Type::Verbatim(future)))
}

/// With a trailing comma.
pub fn receiver(site: &Site<'_>) -> Option<TokenStream> {
    let mut receiver = site.method.signature.receiver()?.clone();
    let this = receiver.self_token;
    (receiver.mutability, receiver.attrs) = (None, Vec::new());
    // The proxy has the `Arc` inside, so it needs none around it. A trait's signature is fixed.
    if site.method.receiver.is_arc() && !site.block.is_trait() {
        return Some(quote!(&#this,));
    }
    if let ReceiverKind::Typed(_, ty) = &mut receiver.kind {
        Replace::first(&site.block.inner, parse_quote!(Self)).visit_type_mut(ty);
    }
    Some(quote!(#receiver,))
}

fn parameter(site: &Site<'_>, argument: &Argument) -> TokenStream {
    let Argument { name, written, .. } = argument;
    if site.block.is_trait() { quote!(#name: #written) } else { inherent_parameter(site, argument) }
}

/// Where no trait fixes the signature, `Self` accepts the proxy and the inner type alike.
pub fn inherent_parameter(site: &Site<'_>, argument: &Argument) -> TokenStream {
    let (name, ty, inner) = (&argument.name, argument.declared(), &site.block.inner);
    let either = match argument.passing {
        Passing::SelfShared => quote!(impl __rt::StandsFor<#inner>),
        Passing::SelfValue => quote!(impl __rt::IntoOriginal<#inner>),
        Passing::Plain | Passing::SelfMutable => return quote!(#name: #ty),
    };
    let written = site.block.resolve(&argument.written);
    let ty = rewrite(written, &|rest| is_ident(rest.first(), "Self").then(|| (either.clone(), 1)));
    quote!(#name: #ty)
}

/// `Self` means the proxy where the result is wrapped again, and the inner type elsewhere.
fn output(site: &Site<'_>) -> ReturnType {
    let Site { block, method, .. } = site;
    let (mut output, awaited) = match block.is_trait() {
        true => (method.signature.output.clone(), &method.written_output),
        false => (unself_output(site), &method.output),
    };
    let change = match method.rewrap {
        _ if !std::ptr::eq(block.resolve(awaited), awaited) => None,
        Some(Rewrap::Direct) => Some((awaited, parse_quote!(Self))),
        Some(Rewrap::Mapped) => type_arguments(awaited).next().map(|it| (it, parse_quote!(Self))),
        Some(Rewrap::IfAlias) => {
            let (inner, holds) = (&block.inner, site.holds_object());
            let rewrapped = quote!(<#awaited as __rt::Rewrap<#inner, Self, #holds>>::Output);
            Some((awaited, Type::Verbatim(rewrapped)))
        }
        None => None,
    };
    if let Some((from, to)) = change {
        Replace::first(from, to).visit_return_type_mut(&mut output);
    }
    // Our future borrows the proxy, which this crate's edition allows whatever the user's is.
    if (method.is_cached() || !method.updates.is_empty())
        && method.asyncness == Asyncness::Future
        && let ReturnType::Type(_, ty) = &mut output
        && let Type::ImplTrait(opaque) = &mut **ty
    {
        opaque.impl_token.span = Span::call_site();
    }
    output
}

fn unself_output(site: &Site<'_>) -> ReturnType {
    match &site.method.signature.output {
        ReturnType::Default => ReturnType::Default,
        ReturnType::Type(arrow, ty) => {
            ReturnType::Type(*arrow, Box::new(site.block.unself_type(ty)))
        }
    }
}

struct Replace {
    from: String,
    to: Option<Type>,
}

impl Replace {
    fn first(from: &Type, to: Type) -> Self {
        Self { from: compact(from), to: Some(to) }
    }
}

impl VisitMut for Replace {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match self.to.take_if(|_| compact(ty) == self.from) {
            Some(to) => *ty = to,
            None => visit_mut::visit_type_mut(self, ty),
        }
    }
}
