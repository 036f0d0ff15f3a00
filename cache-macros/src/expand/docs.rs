//! The documentation of generated items.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::MethodContext;
use crate::model::{Block, Kind, Plan, Receiver, Rewrap};
use crate::options::Time;
use crate::syntax::attributes::copy;
use crate::syntax::tokens::compact;

pub fn of_proxy(block: &Block) -> TokenStream {
    let name = &block.type_path;
    let summary = match block.kind {
        Kind::TraitDefinition => format!(" A caching wrapper around any implementor of `{name}`."),
        _ => format!(" A caching wrapper around `{name}`."),
    };
    quote! {
        #[doc = #summary]
        ///
        /// Make one with `from`, or choose its settings with `wrap`. That method, `cache` and
        /// `entries` come from the `cache_api::Proxy` trait.
        ///
        /// Leave out the last type parameter, `__Role`. It only sets apart the methods of
        /// `entries()`, which this page lists as those of the role `Entries`.
    }
}

/// The user's own docs, and then how the proxy treats the method.
pub fn of_method(cx: &MethodContext<'_>) -> TokenStream {
    let own = copy(&cx.method.attributes, &["doc"]);
    let note = note(cx);
    quote!(#own #[doc = ""] #[doc = #note])
}

pub fn note(cx: &MethodContext<'_>) -> String {
    let method = cx.method;
    match method.plan {
        Plan::Cache { .. } => cached_note(cx),
        _ if method.receiver == Receiver::None && method.rewrap == Some(Rewrap::IfAlias) => {
            let name = compact(&method.written_output);
            format!(
                " **Not cached.** Returns the `{name}`, with a proxy for any `Self` it stands for."
            )
        }
        _ if method.receiver == Receiver::None && method.rewrap.is_some() => {
            let was_const = method.signature.constness.is_some();
            let limit = match was_const && !method.is_const_constructor(cx.block) {
                true => " It is not `const`; in a `static`, call it from a `LazyLock`.",
                false => "",
            };
            format!(" **Constructor:** the proxy has the default settings.{limit}")
        }
        _ if method.only_inherits() => {
            " **Not cached.** Invalidates at least as much as the writes that it calls.".to_owned()
        }
        _ if !method.updates.is_empty() => {
            " **Not cached.** Updates the entries it names.".to_owned()
        }
        _ if method.invalidates.is_some() => {
            " **Not cached.** Invalidates the entries it names.".to_owned()
        }
        _ if method.writes() => " **Not cached.** Invalidates every entry.".to_owned(),
        Plan::Forward(reason) => format!(" **Not cached**, because {reason}."),
        Plan::Broken => String::new(),
    }
}

fn cached_note(cx: &MethodContext<'_>) -> String {
    let options = &cx.method.options;
    let spelled = |time: &Time| match time {
        Time::Fixed(_, text) => text.clone(),
        Time::Computed(expression) => format!("`{expression}`"),
    };
    let own_ttl = options.ttl.as_ref().map(|it| &it.value);
    let ttl = own_ttl.or(cx.block.options.ttl.as_ref()).map_or("10s".to_owned(), spelled);
    let mut note = match ttl.as_str() {
        _ if options.ttl_from.is_some() => " **Cached** for as long as each value says".to_owned(),
        _ if options.idle.is_some() => " **Cached** while it is in use".to_owned(),
        "never" => " **Cached** until invalidated or evicted".to_owned(),
        _ => format!(" **Cached** for {ttl}"),
    };
    if let Some(key) = &options.key {
        note += &format!(", keyed by `{}`", quote!(#key));
    }
    for name in options.ignored() {
        note += &format!(", whatever `{name}` is");
    }
    for (time, meaning) in [
        (&options.error_ttl, "errors are cached for"),
        (&options.stale_if_error, "an error is answered with the old value for"),
        (&options.stale_while_revalidate, "the old value is served during a refresh for"),
    ] {
        if let Some(time) = time {
            note += &format!("; {meaning} {}", spelled(&time.value));
        }
    }
    note + "."
}
