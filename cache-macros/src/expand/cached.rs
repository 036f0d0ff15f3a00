//! The body of a cached method: a key, a lookup, and on a miss one call into the runtime.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::call::Site;
use super::key::{Computed, Key};
use super::original;
use crate::model::{Argument, Asyncness, Kind};
use crate::options::{MethodOptions, Time};
use crate::syntax::tokens::{located, relocate};
use crate::syntax::types::{borrows, referent};

pub fn body(site: &Site<'_>) -> TokenStream {
    let method = site.method;
    let key = Key::of(site);
    let patterns = matches!(method.asyncness, Asyncness::Sync | Asyncness::DetachedFuture)
        .then(|| patterns(site));
    let call = match method.asyncness {
        Asyncness::DetachedFuture => detached(site, &key),
        _ => attached(site, &key),
    };
    let prologue = site.prologue();
    let body = quote!(#prologue #patterns #call);
    if method.asyncness == Asyncness::Future { quote!(async move { #body }) } else { body }
}

fn attached(site: &Site<'_>, key: &Key<'_>) -> TokenStream {
    let Site { method, .. } = site;
    let cache = site.cache();
    let rewrap = |output| site.rewrapped(output, Some(quote!((#cache).__fork())));
    let hit = rewrap(quote!(__shape.output(__value)));
    let lookup = lookup(site, key, quote!(return #hit));
    let (captures, holder, lends) =
        if method.owns_load() { owned(site, key) } else { borrowed(site) };
    let late = method.options.tags_from.as_ref().map(|_| quote!(let __late = __call.late_tags();));
    let lookup = quote!(#lookup #late);
    let (shape, load) = (key.shape(), judged(site, awaited(site, &holder), &holder));
    let future = quote!(__rt::Box::pin(async move { #lends #load }));
    let run = match (method.awaiting_option(), method.owns_load()) {
        (Some(_), _) => "run_away",
        (None, true) => "run_or_refresh",
        (None, false) => "run",
    };
    if method.asyncness == Asyncness::Sync {
        let run = format_ident!("{run}");
        let run = rewrap(match method.owns_load() {
            true => quote!(({ #captures __call.#run(#future) })),
            false => quote!(__call.run(|| { #load })),
        });
        return quote!(#shape #lookup #run);
    }
    // What is borrowed in this block ends with it, so the future has no second copy of an argument.
    let names = method.arguments.iter().map(|argument| &argument.name);
    let (patterns, run) = (patterns(site), format_ident!("{run}_async"));
    let run = rewrap(quote!(__call.#run(__load).await));
    let runtime = method.awaiting_option().filter(|_| site.block.kind == Kind::Function);
    let runtime = runtime.map(|it| quote_spanned!(it.span()=> __rt::needs_runtime!(#it);));
    quote! {
        #runtime
        let (mut __call, __load) = {
            #(let #names = #names;)*
            #patterns #shape #lookup #captures
            (__call, #future)
        };
        #run
    }
}

/// Binds the names of the argument patterns that the options use.
pub fn patterns(site: &Site<'_>) -> TokenStream {
    let Site { block, method, .. } = site;
    let MethodOptions { key, bypass, reload, .. } = &method.options;
    let (conditions, judgements) = (method.options.conditions(), method.judgements(block));
    Site::bind_patterns(
        &quote!(#key #bypass #reload #conditions #judgements),
        method.arguments.iter(),
    )
}

/// The future may not borrow the proxy, so the lookup and the inner call come before it.
fn detached(site: &Site<'_>, key: &Key<'_>) -> TokenStream {
    let (cache, holder) = (site.cache(), site.holder());
    let lookup = lookup(site, key, quote!(break '__lookup ::core::result::Result::Err(__value)));
    let (call, load) =
        (original::call(site, &holder), judged(site, quote!(__future.await), &holder));
    let fork = site.method.rewrap.map(|_| quote!(let __fork = (#cache).__fork();));
    let output = site.rewrapped(quote!(__output), Some(quote!(__fork)));
    let shape = key.shape();
    quote! {
        #shape #fork
        let __found = '__lookup: {
            #lookup
            ::core::result::Result::Ok((__call.detach(), #call))
        };
        async move {
            let __output = match __found {
                ::core::result::Result::Ok((mut __call, __future)) => __call.run_async(__rt::Box::pin(async move { #load })).await,
                ::core::result::Result::Err(__value) => __shape.output(__value),
            };
            #output
        }
    }
}

/// Binds `__call`, or leaves by `on_hit` with `__value`. Its borrows end with it.
pub fn lookup(site: &Site<'_>, key: &Key<'_>, on_hit: TokenStream) -> TokenStream {
    let MethodOptions { key: custom_key, bypass, reload, depends_on, .. } = &site.method.options;
    let (cache, index, describe) = (site.cache(), site.index(), site.describe());
    let this = site.bind_this(&quote!(#custom_key #depends_on), &site.holder());
    let (bindings, value, (dependency, depends_on)) =
        (key.bindings(), key.value(true), key.dependency(true));
    let reloading = reload.as_ref().map(|_| quote!(__options.reload(__reload);));
    let conditions = key.conditions();
    let conditions = Some(quote!(#conditions #reloading)).filter(|it| !it.is_empty()).map(|conditions| {
        quote!(if let ::core::option::Option::Some(__options) = __call.options() { #conditions })
    });
    let encoding = key.encoding();
    let miss = quote!(__rt::miss(#cache, #index, __shape, &__key, &__depends_on, #describe));
    let remember = key.computed().map(|Computed { value, .. }| quote!(__call.remember(&#value);));
    let miss = match encoding.is_some() || conditions.is_some() || remember.is_some() {
        true => quote!(let mut __call = #miss; #encoding #conditions #remember __call),
        false => miss,
    };
    let bypass = bypass.as_ref().map(|bypass| {
        let (this, bypass) =
            (site.bind_this(&quote!(#bypass), &site.holder()), site.expression(bypass));
        quote! {
            if { #this let __bypass: ::core::primitive::bool = #bypass; __bypass } {
                __rt::bypass(#cache, #index, __shape, #describe)
            } else
        }
    });
    let mut hit =
        quote!(__rt::hit(#cache, #index, __shape, __cloning, &__key, &__depends_on, #describe));
    let reload = reload.as_ref().map(|reload| {
        hit = quote!(if __reload { ::core::option::Option::None } else { #hit });
        let (this, reload) =
            (site.bind_this(&quote!(#reload), &site.holder()), site.expression(reload));
        quote!(let __reload: ::core::primitive::bool = { #this #reload };)
    });
    quote! {
        let mut __call = #bypass {
            #reload #this #bindings #dependency
            let (__key, __depends_on) = (#value, #depends_on);
            let __cloning = __shape.cloning();
            if let ::core::option::Option::Some(__value) = #hit {
                #on_hit;
            }
            #miss
        };
    }
}

fn awaited(site: &Site<'_>, holder: &TokenStream) -> TokenStream {
    let call = original::call(site, holder);
    let span = located(site.method.signature.ident.span());
    if site.method.asyncness == Asyncness::Sync { call } else { quote_spanned!(span=> #call.await) }
}

/// What a load needs: statements before it, the place of the inner object, and statements in it.
type Captures = (TokenStream, TokenStream, TokenStream);

fn borrowed(site: &Site<'_>) -> Captures {
    let holder = site.holder();
    // An `async move` block would take all of `&mut self`, whose cache the call borrows.
    match site.method.receiver.mutates() && site.method.asyncness != Asyncness::Sync {
        true => (quote!(let __held = &mut #holder;), quote!((*__held)), quote!()),
        false => (quote!(), holder, quote!()),
    }
}

/// The load owns the inner object and copies of its arguments, so that it can outlive the call.
fn owned(site: &Site<'_>, key: &Key<'_>) -> Captures {
    let Site { block, method, .. } = site;
    let (inner, proxy) = (&block.inner, site.proxy());
    let (take, holder) = match block.kind {
        Kind::Function => (quote!(), quote!()),
        _ if method.is_recursive() => {
            (quote!(let __proxy = ::core::clone::Clone::clone(#proxy);), quote!(__proxy.__inner))
        }
        _ => {
            let share = quote!(let __shared = __rt::SharedInner::<#inner>::share(&#proxy.__inner););
            (relocate(share, method.outliving_option().span()), quote!(__shared))
        }
    };
    let (copies, lends): (TokenStream, TokenStream) =
        method.arguments.iter().filter_map(copy_and_lend).unzip();
    let Some(computed) = key.computed() else { return (quote!(#take #copies), holder, lends) };
    let check = check(site, computed, &holder);
    (quote!(#take #copies let __origin = __call.origin();), holder, quote!(#check #lends))
}

/// Computes the key again where the load runs.
fn check(site: &Site<'_>, computed: Computed, holder: &TokenStream) -> TokenStream {
    let Computed { expressions, bindings, value } = computed;
    let used = || site.method.arguments.iter().filter(|it| it.is_used_in(&expressions));
    let lends = used().filter_map(|argument| {
        let (Argument { name, as_ref, .. }, (_, lend)) = (argument, copy_and_lend(argument)?);
        let borrow = argument.is_reference().then(|| quote!(&));
        Some(match as_ref {
            Some(ty) => {
                quote!(let #name = #borrow __rt::OnlyAsRef(__rt::Borrow::<#ty>::borrow(&#name));)
            }
            None => lend,
        })
    });
    let (this, patterns) =
        (site.bind_this(&expressions, holder), Site::bind_patterns(&expressions, used()));
    quote! {
        #[allow(unused_variables)]
        let __check = __origin.check(|| { #(#lends)* #this #patterns #bindings __origin.matches(&#value) });
        __check.await;
    }
}

fn copy_and_lend(argument: &Argument) -> Option<(TokenStream, TokenStream)> {
    let Argument { name, ty, as_ref, .. } = argument;
    let (target, borrow) = match as_ref {
        Some(target) => (target, quote!(::core::convert::AsRef::<#target>::as_ref(&#name))),
        None if borrows(ty).any => (referent(ty).0, quote!(#name)),
        None => return None,
    };
    let lent = quote!(__rt::Borrow::<#target>::borrow(&#name));
    let lent = if as_ref.is_some() && argument.is_reference() { quote!(&#lent) } else { lent };
    Some((
        quote!(let #name = <#target as __rt::ToOwned>::to_owned(#borrow);),
        quote!(let #name = #lent;),
    ))
}

/// Statements that end in the output and the verdict on it.
fn judged(site: &Site<'_>, output: TokenStream, holder: &TokenStream) -> TokenStream {
    let ty = &site.method.output;
    let Some(verdict) = verdict(site, &quote!(__shape.value(&__output)), &quote!(__late)) else {
        return quote!(let __output: #ty = #output; (__output, __rt::StoreDecision::DEFAULT));
    };
    let this = site.bind_this(&site.method.judgements(site.block), holder);
    quote!(let __output: #ty = #output; #this let __decision = #verdict; (__output, __decision))
}

/// An expression for what the options say of `__output`. `value` borrows its `Ok` value, if it has
/// one, and `tags` takes those of `tags_from`.
pub fn verdict(site: &Site<'_>, value: &TokenStream, tags: &TokenStream) -> Option<TokenStream> {
    let MethodOptions { when, ttl_from, weight, error_when, stale_when, ttl, .. } =
        &site.method.options;
    let of_value = [(quote!(when), when), (quote!(ttl_from), ttl_from), (quote!(weight), weight)];
    let of_value = of_value.into_iter().filter_map(|(option, closure)| {
        let closure = site.expression(closure.as_ref()?);
        Some(quote!(__decision.#option(#value, #closure);))
    });
    let of_error = [(quote!(error_when), error_when), (quote!(stale_when), stale_when)];
    let of_error = of_error.into_iter().filter_map(|(option, closure)| {
        let closure = site.expression(closure.as_ref()?);
        Some(quote!(__decision.#option(&__output, #closure);))
    });
    let ttls = [(quote!(method_ttl), ttl), (quote!(block_ttl), &site.block.options.ttl)];
    let ttls = ttls.into_iter().filter_map(|(option, ttl)| {
        let ttl = site.expression(ttl.as_ref().and_then(Time::computed)?);
        Some(quote!(__decision.#option(#ttl);))
    });
    let tags = site.method.options.tags_from.iter().map(|closure| {
        let closure = site.expression(closure);
        quote!(#tags.tag_all(__rt::tags_from(#value, #closure));)
    });
    let steps: TokenStream = of_value.chain(of_error).chain(ttls).chain(tags).collect();
    (!steps.is_empty())
        .then(|| quote!({ #[allow(unused_mut)] let mut __decision = __rt::StoreDecision::DEFAULT; #steps __decision }))
}
