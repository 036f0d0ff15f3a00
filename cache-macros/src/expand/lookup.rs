//! The part of a cached method that builds the key and asks the cache.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::context::MethodContext;
use super::key::{KeyTokens, Mistakes, Prepared};

/// Binds `__lookup`. The key lives in a block of its own, so that its borrows, and any lock that
/// `key` or `depends_on` took, end before the load moves the arguments.
pub fn bind(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> TokenStream {
    let options = &cx.method.options;
    let reload = options.reload.as_ref().map(|reload| {
        let reload = switch(cx, reload);
        quote!(let __reload = #reload;)
    });
    let expressions = [cx.method.key_expressions(), options.depends_on.to_token_stream()];
    let this = cx.bind_this(&expressions.into_iter().collect(), &cx.holder());

    let Prepared { mut bindings, value } = key.key(Mistakes::Reported);
    let mut values = quote!(let __key = #value;);
    let dependency = key.dependency(Mistakes::Reported);
    if let Some(Prepared { bindings: more, value }) = &dependency {
        bindings.extend(more.clone());
        values.extend(quote!(let __depends_on = #value;));
    }

    let mut lookup = ask(cx, dependency.is_some());
    if let Some(preparation) = prepare_miss(cx, key) {
        lookup = quote! {
            let mut __lookup = #lookup;
            if let __rt::Lookup::Miss(__call) = &mut __lookup { #preparation }
            __lookup
        };
    }
    let bypass = options.bypass.as_ref().map(|bypass| {
let bypass = switch(cx, bypass);
let cache = cx.cache();
let index = cx.index();
let describe = cx.describe_or_not();
        quote!(if #bypass { __rt::Lookup::Miss(__rt::bypass(#cache, #index, __shape, #describe)) } else)
    });
    quote!(let __lookup = #bypass { #reload #this #bindings #values #lookup };)
}

/// Binds `__call` to the miss in `__lookup`. A hit leaves by `on_hit`, which sees `__value`.
pub fn bind_miss(on_hit: TokenStream) -> TokenStream {
    quote! {
        let mut __call = match __lookup {
            __rt::Lookup::Hit(__value) => #on_hit,
            __rt::Lookup::Miss(__call) => __call,
        };
    }
}

/// The user's expression for `bypass` or `reload`, as a `bool`.
fn switch(cx: &MethodContext<'_>, expression: &impl ToTokens) -> TokenStream {
    let this = cx.bind_this(&expression.to_token_stream(), &cx.holder());
    let expression = cx.expression(expression);
    quote!({ #this let __switch: ::core::primitive::bool = #expression; __switch })
}

/// The call into the runtime.
fn ask(cx: &MethodContext<'_>, has_dependency: bool) -> TokenStream {
    let cache = cx.cache();
    let method = cx.method_ref();
    let depends_on = if has_dependency { quote!(&__depends_on) } else { quote!(&()) };
    let describe = cx.describe_or_not();
    let lookup = match has_dependency || cx.describe().is_some() {
        true => {
            quote!(__rt::lookup_with(#cache, #method, __shape, __shape.cloning(), &__key, #depends_on, #describe))
        }
        false => quote!(__rt::lookup(#cache, #method, __shape, __shape.cloning(), &__key)),
    };
    if cx.method.options.reload.is_none() {
        return lookup;
    }
    let index = cx.index();
    quote! {
        if __reload {
            __rt::Lookup::Miss(__rt::miss(#cache, #index, __shape, &__key, #depends_on, #describe))
        } else {
            #lookup
        }
    }
}

/// Statements that tell a miss what only it needs to know, so that a hit does not pay for them.
fn prepare_miss(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> Option<TokenStream> {
    let mut statements = key.encoding().unwrap_or_default();
    let mut options = key.before_load();
    if cx.method.options.reload.is_some() {
        options.extend(quote!(__options.reload(__reload);));
    }
    if !options.is_empty() {
        statements.extend(
            quote!(if let ::core::option::Option::Some(__options) = __call.options() { #options }),
        );
    }
    if let Some(Prepared { value, .. }) = key.computed() {
        statements.extend(quote!(__call.remember(&#value);));
    }
    (!statements.is_empty()).then_some(statements)
}
