//! The methods of `entries()`: one for each cached method, with the same key.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::context::MethodContext;
use super::key::{KeyTokens, Mistakes, Prepared};
use super::names::{self, block_marker, entries_name, type_of};
use super::signature::inherent_parameter;
use super::{batch, bounds, decision, shape};
use crate::model::{Block, Kind, Method, Params};
use crate::syntax::attributes::copy;
use crate::syntax::tokens::mentions;
use crate::syntax::well_known::LINT_LEVELS;

pub fn impls(block: &Block, params: &Params, contexts: &[MethodContext<'_>]) -> TokenStream {
    let Block { proxy_path, proxy_arguments, .. } = block;
    let marker = block_marker(block);
    let role = quote!(#proxy_path<#proxy_arguments dyn __rt::EntriesOf<#marker>>);
    let (mut own, _) = params.split(|param| mentions(&block.inner, param));
    // An `extend` block cannot name the type that `entries()` returns. That type derefs to the
    // proxy in this role, so the methods go there.
    let (ty, receiver, proxy) = if block.options.extend {
        (role, quote!(&self,), quote!(self))
    } else {
        let entries = entries_name(block);
        own.add(quote!('__e));
        (quote!(#entries<'__e, #role>), quote!(self,), quote!(self.0))
    };
    let cached: Vec<_> = contexts.iter().filter(|cx| cx.method.has_entries).collect();
    let methods = cached.iter().map(|cx| {
        let cache = quote!(&#proxy.__cache);
        let holder = quote!(#proxy.__inner);
        let head = head(cx);
        let function = function(cx, &cx.method.signature.ident, &receiver, &cache, &holder);
        quote!(#head #function)
    });
    let names = cached.iter().map(|cx| name_impl(cx, &marker));
    let documented = (!cached.is_empty()).then(|| documented(block, &cached));
    let params = own.declared();
    let predicates = own.where_clause();
    quote! {
        #[doc(hidden)]
        #[allow(unused_variables)]
        impl<#params> #ty #predicates { #(#methods)* }
        #documented
        #(#names)*
    }
}

/// The attributes and the visibility of a method of `entries()`.
fn head(cx: &MethodContext<'_>) -> TokenStream {
    let Method { cfg, attributes, vis, .. } = cx.method;
    let lints = copy(attributes, LINT_LEVELS);
    if cx.block.is_trait() { quote!(#cfg #lints pub) } else { quote!(#cfg #lints #vis) }
}

/// The same methods for rustdoc alone, on the proxy's own page.
///
/// The real ones are on a type that has no page. To get one it would need a name in the user's
/// module, which might be taken.
fn documented(block: &Block, cached: &[&MethodContext<'_>]) -> TokenStream {
    let Block { proxy_path, proxy_arguments, .. } = block;
    let (own, free) = block.own_and_free_params();
    let methods = cached.iter().map(|cx| {
        let mut method = cx.method.documented(block);
        if let Some(element) = cx.method.batched_element() {
            let spelled = cx.method.spelled_batched_value().cloned();
            let value = spelled.unwrap_or_else(|| batch::value_type(cx, element));
            method = method.of_element(element.clone(), value);
        }
        let head = head(cx);
        let krate = names::krate(block);
        let name = &method.signature.ident;
        let output = &method.output;
        let summary = format!(" The entry of `{}` for these arguments.", method.name);
        let generics = generics(&method, &free);
        let params = generics.declared();
        let predicates = generics.where_clause();
        let parameters = method.named_arguments().map(|it| inherent_parameter(cx, it));
        quote! {
            #[doc = #summary]
            #head fn #name<#params>(&self, #(#parameters),*) -> #krate::Entry<#output> #predicates {
                ::core::unreachable!()
            }
        }
    });
    let params = own.declared();
    let predicates = own.where_clause();
    let of_trait =
        if block.is_trait() { format!(" for `{}`", block.trait_name()) } else { String::new() };
    let summary = format!(" The methods of `proxy.entries()`{of_trait}.");
    quote! {
        #[cfg(doc)]
        mod __doc {
            pub struct Entries;
        }
        #[cfg(doc)]
        #[doc = #summary]
        /// Each names one entry, to peek at it, set it or invalidate it.
        #[allow(unused_variables)]
        impl<#params> #proxy_path<#proxy_arguments __doc::Entries> #predicates { #(#methods)* }
    }
}

/// Lets `#[invalidates]` in any block find the method by its name.
fn name_impl(cx: &MethodContext<'_>, marker: &TokenStream) -> TokenStream {
    let MethodContext { block, method, .. } = cx;
    let params = block.proxy_params.declared();
    let predicates = block.proxy_params.where_clause();
    let cfg = &method.cfg;
    let number = names::number_for(&method.name);
    let proxy = type_of(block);
    let name = cx.static_name();
    quote! {
        #cfg
        #[doc(hidden)]
        #[automatically_derived]
        impl<#params> __rt::CachesMethod<#number, #marker> for #proxy #predicates {
            fn method() -> &'static __rt::Method { &#name }
        }
    }
}

/// The method's generics that an entry's name needs, and the block's `free` ones, which its impl
/// lacks.
fn generics(method: &Method, free: &Params) -> Params {
    let (named, _) = method.params.split(|param| !method.is_ignored_param(param));
    named.joined(free)
}

/// A function that returns the `Entry`, from `fn` on.
pub fn function(
    cx: &MethodContext<'_>,
    name: &Ident,
    receiver: &TokenStream,
    cache: &TokenStream,
    holder: &TokenStream,
) -> TokenStream {
    let block = cx.block;
    let for_one;
    let (method, output) = match cx.method.batched_element() {
        Some(element) => {
            let value = batch::value_type(cx, element);
            for_one = batch::of_element(cx, element.clone(), &value);
            (&for_one, value.into_token_stream())
        }
        None => (cx.method, entry_type(cx)),
    };
    let cx = &MethodContext { method, ..*cx };
    let krate = names::krate(block);
    let runtime = names::runtime(block);
    let (_, free) = cx.block_params.split(|param| mentions(&block.inner, param));
    let generics = generics(method, &free);
    let params = generics.declared();
    let predicates = generics.where_clause();
    let added_bounds = bounds::of_method(block, method);
    let parameters = method.named_arguments().map(|argument| inherent_parameter(cx, argument));

    let import = (block.kind == Kind::Function).then(|| quote!(use #runtime as __rt;));
    let statics = cx.bind_statics();
    let unwrapped = method.named_arguments().map(|argument| cx.unwrap(argument));
    let expressions = method.entry_expressions(block);
    let this = cx.bind_this(&expressions, holder);
    let patterns = MethodContext::bind_patterns(&expressions, method.named_arguments());
    let key = KeyTokens::of(cx);
    let shape = shape::bind(cx, &key);
    let call = named_call(cx, &key, cache);

    let options = entry_options(cx, &key);
    let options_type = options.as_ref().map(|_| quote!(, impl #runtime::Options<#output>));
    let entry = match (method.options.batch.is_some(), options) {
        (false, None) => quote!(entry()),
        (false, Some(options)) => quote!(entry_with(#options)),
        (true, None) => quote!(element()),
        (true, Some(options)) => quote!(element_with(#options)),
    };
    quote! {
        fn #name<#params>(#receiver #(#parameters),*) -> #krate::Entry<#output #options_type> #predicates #added_bounds {
            #import #statics #(#unwrapped)* #this #patterns #shape
            #call.#entry
        }
    }
}

/// The `R` of `Entry<R>`.
fn entry_type(cx: &MethodContext<'_>) -> TokenStream {
    let output = &cx.method.output;
    match cx.method.may_hide_a_borrow() && cx.block.kind != Kind::Function {
        true => quote!(__rt::Unelided<fn(&()) -> #output>),
        false => quote!(#output),
    }
}

/// An expression for a `Miss` that only carries the key.
fn named_call(cx: &MethodContext<'_>, key: &KeyTokens<'_>, cache: &TokenStream) -> TokenStream {
    let Prepared { bindings, value } = key.key(Mistakes::Ignored);
    let index = cx.index();
    let call = quote!(__rt::name(#cache, #index, __shape, #value));
    let encoding = key.encoding().map(|encoding| quote!({ let __call = &mut __named; #encoding }));
    if encoding.is_none() && bindings.is_empty() {
        return call;
    }
    // The key's borrows end with this block, before the closure of the options takes the arguments.
    quote!(({ #bindings #[allow(unused_mut)] let mut __named = #call; #encoding __named }))
}

/// A closure that evaluates the options for `peek` and `set`, if the method has any that matter.
fn entry_options(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> Option<TokenStream> {
    let MethodContext { block, method, .. } = cx;
    let after_load = method.after_load(block);
    if !method.options.acts_before_load() && after_load.is_empty() {
        return None;
    }
    // An entry is named without the ignored arguments, so an option that uses one cannot be
    // evaluated.
    let report_lack = |expressions: TokenStream| {
        let lacking =
            method.arguments.iter().find(|it| it.is_ignored && it.is_used_in(&expressions))?;
        let name = lacking.name.to_string();
        Some(quote!(__options.lacks(#name);))
    };
    let default = quote!(__rt::StoreDecision::DEFAULT);
    if let Some(report) = report_lack(method.options.depends_on.to_token_stream()) {
        return Some(quote!(|__options, _| { #report #default }));
    }
    let mut before = TokenStream::new();
    if let Some(Prepared { bindings, value }) = key.dependency(Mistakes::Ignored) {
        before = quote!(#bindings __options.depends_on(&#value););
    }
    let decision =
        match report_lack([method.options.before_load(), after_load].into_iter().collect()) {
            Some(report) => quote!({ #report #default }),
            None => {
                before.extend(key.before_load());
                let value = match method.options.batch {
                    Some(_) => quote!(::core::option::Option::Some(__output)),
                    None => quote!(__shape.value(__output)),
                };
                decision::of(cx, &value, &quote!(__options)).unwrap_or_else(|| default.clone())
            }
        };
    Some(quote! {
        move |__options, __output| {
            // A lock that `depends_on` takes is released before the other options run.
            { #before }
            match __output {
                ::core::option::Option::Some(__output) => #decision,
                ::core::option::Option::None => #default,
            }
        }
    })
}
