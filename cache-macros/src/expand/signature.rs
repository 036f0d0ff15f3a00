//! The signature and attributes of a proxy's method.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{ReceiverKind, ReturnType, Type, parse_quote};

use super::context::MethodContext;
use super::{bounds, docs};
use crate::model::{Argument, Asyncness, Kind, Method, Passing, Rewrap};
use crate::syntax::attributes::copy;
use crate::syntax::tokens::{compact, has_word, is_ident, rewrite};
use crate::syntax::types::type_arguments;
use crate::syntax::well_known::LINT_LEVELS;

pub fn method(cx: &MethodContext<'_>, body: TokenStream) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let Method { cfg, attributes, .. } = method;
    // On a trait's definition these two stay with the trait, and an impl may not repeat them.
    let declared = (block.kind != Kind::TraitDefinition)
        .then(|| copy(attributes, &["must_use", "deprecated"]));
    let docs = docs::of_method(cx);
    let lints = copy(attributes, LINT_LEVELS);
    // An invalidation reports the line that called the method.
    let track_caller = match method.tracks_caller(block) {
        true => quote!(#[track_caller]),
        false => copy(attributes, &["track_caller"]),
    };
    let inline = method.is_cached().then(|| quote!(#[inline]));
    let this = method.signature.receiver().map(|receiver| receiver.self_token);
    let clone = method
        .runs_on_clone(block)
        .then(|| quote!(let __proxy = ::core::clone::Clone::clone(#this);));
    let caller = method
        .tracks_caller(block)
        .then(|| quote!(let __caller = ::core::panic::Location::caller();));
    let body = if method.starts_at_once(block) { quote!(async move { #body }) } else { body };
    let body = if method.is_boxed { quote!(__rt::Box::pin({ #body })) } else { body };
    let attributes = quote!(#cfg #docs #declared #lints);
    let real = signature(cx);
    let real = quote!(#attributes #track_caller #inline #real { #caller #clone #body });
    if block.is_trait() || !method.has_hidden_traits() {
        return real;
    }
    let documented = signature(&MethodContext { method: &method.documented(block), ..*cx });
    quote! {
        #[cfg(not(doc))] #real
        #[cfg(doc)] #attributes #documented { ::core::unreachable!() }
    }
}

/// A method with the same signature, for one that has an error, so that its callers get no errors
/// too.
pub fn stand_in(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let cfg = &method.cfg;
    let signature = signature(cx);
    let name = &method.signature.ident;
    let mut body = quote!(::core::unreachable!());
    if method.signature.variadic.is_some() {
        return quote!();
    }
    // Only the original can supply a type for `impl Trait`.
    if has_word(&method.signature.output, "impl") {
        let owner = block.inner_as_trait();
        let names = method.arguments.iter().map(|it| &it.name);
        let wait = method.signature.asyncness.map(|_| quote!(.await));
        let receiver = method.signature.receiver().map(|_| quote!(#body,));
        body = quote!(#owner::#name(#receiver #(#names),*) #wait);
    }
    quote!(#cfg #[allow(unreachable_code, unused_variables)] #signature { #body })
}

pub fn signature(cx: &MethodContext<'_>) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let syn::Signature { asyncness, safety, abi, fn_token, ident, generics, .. } =
        &method.signature;
    let receiver = receiver(cx);
    let arguments = method.arguments.iter().map(|argument| parameter(cx, argument));
    let (asyncness, output) = match method.starts_at_once(block) {
        true => (None, future_of(cx, &output(cx))),
        false => (*asyncness, output(cx)),
    };
    if block.is_trait() {
        let predicates = &generics.where_clause;
        return quote!(#asyncness #safety #abi #fn_token #ident #generics(#receiver #(#arguments),*) #output #predicates);
    }
    let constness = method.signature.constness.filter(|_| method.stays_const(block));
    let vis = &method.vis;
    let added_bounds = bounds::of_method(block, method);
    let params = method.params.declared();
    let predicates = method.params.where_clause();
    quote! {
        #vis #constness #asyncness #safety #abi #fn_token #ident<#params>(#receiver #(#arguments),*) #output
        #predicates #added_bounds
    }
}

/// The future of an `async fn`. One that runs on a clone need not borrow the proxy.
fn future_of(cx: &MethodContext<'_>, output: &ReturnType) -> ReturnType {
    let bound = cx.method.captures_nothing(cx.block).then(|| quote!(+ use<>));
    let awaited = match output {
        ReturnType::Default => quote!(()),
        ReturnType::Type(_, ty) => quote!(#ty),
    };
    let future = quote!(impl ::core::future::Future<Output = #awaited> #bound);
    ReturnType::Type(Default::default(), Box::new(Type::Verbatim(future)))
}

/// The receiver of the proxy's method, with a comma after it.
pub fn receiver(cx: &MethodContext<'_>) -> Option<TokenStream> {
    let mut receiver = cx.method.signature.receiver()?.clone();
    let this = receiver.self_token;
    receiver.mutability = None;
    receiver.attrs.clear();
    // The proxy has the `Arc` inside, so it needs none around it. A trait's signature is fixed.
    if cx.method.receiver.is_arc() && !cx.block.is_trait() {
        return Some(quote!(&#this,));
    }
    if let ReceiverKind::Typed(_, ty) = &mut receiver.kind {
        Replace::first(&cx.block.inner, parse_quote!(Self)).visit_type_mut(ty);
    }
    Some(quote!(#receiver,))
}

fn parameter(cx: &MethodContext<'_>, argument: &Argument) -> TokenStream {
    let Argument { name, written, .. } = argument;
    if cx.block.is_trait() { quote!(#name: #written) } else { inherent_parameter(cx, argument) }
}

/// Where no trait fixes the signature, `Self` accepts the proxy and the inner type alike.
pub fn inherent_parameter(cx: &MethodContext<'_>, argument: &Argument) -> TokenStream {
    let name = &argument.name;
    let inner = &cx.block.inner;
    let either = match argument.passing {
        Passing::SelfShared => quote!(impl __rt::StandsFor<#inner>),
        Passing::SelfValue => quote!(impl __rt::IntoOriginal<#inner>),
        Passing::Plain | Passing::SelfMutable => {
            let ty = match &argument.conversion {
                Some(conversion) => conversion.from.to_token_stream(),
                None => bounds::argument_type(cx.block, argument),
            };
            return quote!(#name: #ty);
        }
    };
    let written = cx.block.resolve(&argument.written);
    let ty = rewrite(written, &|rest| is_ident(rest.first(), "Self").then(|| (either.clone(), 1)));
    quote!(#name: #ty)
}

/// `Self` means the proxy where the result is wrapped again, and the inner type elsewhere.
fn output(cx: &MethodContext<'_>) -> ReturnType {
    let MethodContext { block, method, .. } = cx;
    let (mut output, awaited) = match block.is_trait() {
        true => (method.signature.output.clone(), &method.written_output),
        false => (unself_output(cx), &method.output),
    };
    let change = match method.rewrap {
        _ if !std::ptr::eq(block.resolve(awaited), awaited) => None,
        Some(Rewrap::Direct) => Some((awaited, parse_quote!(Self))),
        Some(Rewrap::Mapped) => type_arguments(awaited).next().map(|it| (it, parse_quote!(Self))),
        Some(Rewrap::IfAlias) => {
            let inner = &block.inner;
            let holds = cx.holds_object();
            let rewrapped = quote!(<#awaited as __rt::Rewrap<#inner, Self, #holds>>::Output);
            Some((awaited, Type::Verbatim(rewrapped)))
        }
        None => None,
    };
    if let Some((from, to)) = change {
        Replace::first(from, to).visit_return_type_mut(&mut output);
    }
    // The generated future borrows the proxy, which an `impl Future` may do only from edition 2024
    // on. An `impl` token has the edition of its span, so this one gets the macro's and not the
    // user's.
    if (method.is_cached() || !method.updates.is_empty())
        && method.asyncness == Asyncness::Future
        && let ReturnType::Type(_, ty) = &mut output
        && let Type::ImplTrait(opaque) = &mut **ty
    {
        opaque.impl_token.span = Span::call_site();
    }
    output
}

fn unself_output(cx: &MethodContext<'_>) -> ReturnType {
    match &cx.method.signature.output {
        ReturnType::Default => ReturnType::Default,
        ReturnType::Type(arrow, ty) => ReturnType::Type(*arrow, Box::new(cx.block.unself_type(ty))),
    }
}

/// Replaces the first type that is spelled like `from`.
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
