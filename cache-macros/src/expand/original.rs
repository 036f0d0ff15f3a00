//! The call of the user's own method.
//!
//! Its tokens have the location of the user's signature. If a `foreign` block lists a signature
//! that the type does not have, the error then points at that line.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::context::MethodContext;
use super::{called_writes, recursive};
use crate::model::{Asyncness, Kind, Method, Receiver};
use crate::syntax::tokens::{located, relocate};

/// The call, not yet awaited. `holder` is the place of the inner object.
pub fn call(cx: &MethodContext<'_>, holder: &TokenStream) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let inner = &block.inner;
    let name = &method.signature.ident;
    let receiver = receiver(cx, holder);
    let turbofish = turbofish(method);
    let arguments = arguments(cx);
    let span = located(name.span());
    let call = if block.kind == Kind::Function {
        quote!(__original #turbofish(#arguments))
    } else if method.is_recursive() {
        let path = recursive::path(cx);
        let proxy = if method.owns_load() { quote!(&__proxy) } else { cx.proxy() };
        quote!(#path #turbofish(#receiver #proxy, #arguments))
    } else if block.calls_through_deref() && method.receiver == Receiver::Shared {
        let this = relocate(quote!(<#inner as __rt::Same>::same(&#holder)), name.span());
        quote_spanned!(span=> #this.#name #turbofish(#arguments))
    } else {
        let owner = relocate(block.inner_as_trait(), name.span());
        quote_spanned!(span=> #owner::#name #turbofish(#receiver #arguments))
    };
    match method.signature.safety {
        syn::Safety::Unsafe(_) => quote!(unsafe { #call }),
        _ if method.load_writes() => writing_load(cx, call),
        _ => call,
    }
}

/// A method that is cached on request, though it calls a write, invalidates whenever it runs.
fn writing_load(cx: &MethodContext<'_>, call: TokenStream) -> TokenStream {
    let cache = if cx.method.owns_load() { quote!(&__written) } else { cx.cache() };
    let index = cx.index();
    let targets = called_writes::of_load(cx);
    let location =
        quote_spanned!(cx.method.signature.ident.span()=> ::core::panic::Location::caller());
    let reach = cx.reach_of_write();
    let call = match cx.method.asyncness {
        Asyncness::Sync => call,
        _ => quote!(#reach.after(__guard, #call)),
    };
    quote!(({
        let mut __guard = __rt::write(#cache, #index, &__rt::undescribed, #location).uncounted();
        #targets
        #call
    }))
}

/// The first argument of the call, with a comma after it.
fn receiver(cx: &MethodContext<'_>, holder: &TokenStream) -> TokenStream {
    let inner = &cx.block.inner;
    let receiver = match cx.method.receiver {
        Receiver::None | Receiver::Other => return quote!(),
        Receiver::Shared | Receiver::ArcRef => quote!(&#holder,),
        Receiver::Mutable => quote!(&mut #holder,),
        Receiver::Value => quote!(#holder,),
        Receiver::Boxed => quote!(__rt::Box::new(#holder),),
        Receiver::Arc => quote!(__rt::SharedInner::<#inner>::share(&#holder),),
        Receiver::PinnedShared => quote!(::core::pin::Pin::new(&#holder),),
        Receiver::PinnedMutable => quote!(::core::pin::Pin::new(&mut #holder),),
    };
    relocate(receiver, cx.method.signature.receiver().span())
}

fn arguments(cx: &MethodContext<'_>) -> TokenStream {
    let arguments = cx.method.arguments.iter().map(|argument| {
        let name = &argument.name;
        match cx.method.passes_clone_of(cx.block, argument) {
            true => quote_spanned!(located(name.span())=> ::core::clone::Clone::clone(&#name)),
            false => quote!(#name),
        }
    });
    quote!(#(#arguments),*)
}

fn turbofish(method: &Method) -> Option<TokenStream> {
    let argument = |param| if method.replaces_param(param) { quote!(_) } else { quote!(#param) };
    let arguments: Vec<_> = method.params.non_lifetimes().map(argument).collect();
    (!arguments.is_empty()).then(|| quote!(::<#(#arguments),*>))
}
