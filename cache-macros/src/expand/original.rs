//! The call of the user's own method.
//!
//! It sits at the user's signature, so that a wrong one in a `foreign` block is an error there.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::call::Site;
use super::{invalidates, recursive};
use crate::model::{Argument, Asyncness, Kind, Method, Receiver};
use crate::syntax::tokens::{located, relocate};

/// Not yet awaited. `holder` is the place of the inner object.
pub fn call(site: &Site<'_>, holder: &TokenStream) -> TokenStream {
    let Site { block, method, .. } = site;
    let (inner, name) = (&block.inner, &method.signature.ident);
    let (receiver, turbofish, arguments) =
        (receiver(site, holder), turbofish(method), arguments(site));
    let span = located(name.span());
    let call = if block.kind == Kind::Function {
        quote!(__original #turbofish(#arguments))
    } else if method.is_recursive() {
        let path = recursive::path(site);
        let proxy = if method.owns_load() { quote!(&__proxy) } else { site.proxy() };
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
        _ if method.load_writes().next().is_some() => writing_load(site, call),
        _ => call,
    }
}

/// A method that is cached on request, though it calls a write, invalidates whenever it runs.
fn writing_load(site: &Site<'_>, call: TokenStream) -> TokenStream {
    let cache = if site.method.owns_load() { quote!(&__written) } else { site.cache() };
    let (index, targets) = (site.index(), invalidates::targets_of_load(site));
    let location =
        quote_spanned!(site.method.signature.ident.span()=> ::core::panic::Location::caller());
    let reach = site.reach_of_write();
    let call = match site.method.asyncness {
        Asyncness::Sync => call,
        _ => quote!(#reach.after(__guard, #call)),
    };
    quote!(({
        #[allow(unused_mut)]
        let mut __guard = __rt::write(#cache, #index, &__rt::undescribed, #location).uncounted();
        #targets
        #call
    }))
}

/// With a trailing comma.
fn receiver(site: &Site<'_>, holder: &TokenStream) -> TokenStream {
    let inner = &site.block.inner;
    let receiver = match site.method.receiver {
        Receiver::None | Receiver::Other => return quote!(),
        Receiver::Shared | Receiver::ArcRef => quote!(&#holder,),
        Receiver::Mutable => quote!(&mut #holder,),
        Receiver::Value => quote!(#holder,),
        Receiver::Boxed => quote!(__rt::Box::new(#holder),),
        Receiver::Arc => quote!(__rt::SharedInner::<#inner>::share(&#holder),),
        Receiver::PinnedShared => quote!(::core::pin::Pin::new(&#holder),),
        Receiver::PinnedMutable => quote!(::core::pin::Pin::new(&mut #holder),),
    };
    relocate(receiver, site.method.signature.receiver().span())
}

/// A value that an option reads after the load is passed as a clone.
fn arguments(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let judgements = method.judgements(block);
    let runs_options = method.is_cached() || block.kind == Kind::Function;
    let arguments = method.arguments.iter().map(|argument| {
        let name = &argument.name;
        let is_moved = !argument.is_reference() && argument.bindings.is_empty();
        // A batch may have to run again.
        let is_repeated = method.options.batch.as_ref().is_some_and(|batch| batch != name);
        let is_judged = argument.is_used_in(&judgements) && method.options.batch.is_none();
        let is_needed = runs_options
            && (is_judged && is_moved || is_repeated && !argument.is_reference())
            || is_moved && argument.is_used_in(&method.late_updates());
        match is_needed {
            true => quote_spanned!(located(name.span())=> ::core::clone::Clone::clone(&#name)),
            false => quote!(#name),
        }
    });
    quote!(#(#arguments),*)
}

fn turbofish(method: &Method) -> Option<TokenStream> {
    let generics = method.params.non_lifetimes().map(|param| {
        // A refresh passes its own copy of an `AsRef` argument, which has another type.
        let is_copied = |it: &Argument| it.as_ref.is_some() && it.type_name() == Some(param);
        let is_copied = method.owns_load() && method.arguments.iter().any(is_copied);
        match is_copied || method.is_converted_param(param) {
            true => quote!(_),
            false => quote!(#param),
        }
    });
    method.params.non_lifetimes().next().map(|_| quote!(::<#(#generics),*>))
}
