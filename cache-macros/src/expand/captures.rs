//! How the closure or future of a load reaches the inner object and the arguments.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::spanned::Spanned;

use super::context::MethodContext;
use super::key::{KeyTokens, Prepared};
use crate::model::{Argument, Asyncness, Kind};
use crate::syntax::tokens::relocate;
use crate::syntax::types::{borrows, referent};

#[derive(Default)]
pub struct Captures {
    /// Statements before the load, which bind what it captures.
    pub before: TokenStream,
    /// Statements at the start of the load.
    pub inside: TokenStream,
    /// The place of the inner object, inside the load.
    pub holder: TokenStream,
}

pub fn of(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> Captures {
    if cx.method.owns_load() { owned(cx, key) } else { borrowed(cx) }
}

fn borrowed(cx: &MethodContext<'_>) -> Captures {
    let holder = cx.holder();
    // An `async move` block would take all of `&mut self`, whose cache the miss still borrows.
    if cx.method.receiver.mutates() && cx.method.asyncness != Asyncness::Sync {
        let before = quote!(let __held = &mut #holder;);
        return Captures { before, holder: quote!((*__held)), ..Captures::default() };
    }
    Captures { holder, ..Captures::default() }
}

/// The load owns the inner object and copies of its arguments, so that it can outlive the call.
fn owned(cx: &MethodContext<'_>, key: &KeyTokens<'_>) -> Captures {
    let MethodContext { block, method, .. } = cx;
    let inner = &block.inner;
    let proxy = cx.proxy();
    let mut captures = Captures::default();
    if method.is_recursive() {
        captures.before = quote!(let __proxy = ::core::clone::Clone::clone(#proxy););
        captures.holder = quote!(__proxy.__inner);
    } else if block.kind != Kind::Function {
        let share = quote!(let __shared = __rt::SharedInner::<#inner>::share(&#proxy.__inner););
        captures.before = relocate(share, method.outliving_option().span());
        captures.holder = quote!(__shared);
    }
    let copies: Vec<_> = method.arguments.iter().filter_map(OwnedCopy::of).collect();
    captures.before.extend(copies.iter().map(|copy| copy.make.clone()));
    if let Some(computed) = key.computed() {
        captures.before.extend(quote!(let __caller_key = __call.caller_key();));
        captures.inside = check_key(cx, computed, &captures.holder);
    }
    captures.inside.extend(copies.into_iter().map(|copy| copy.lend));
    captures
}

/// Computes the key again where the load runs. If it differs there, the load goes back to its
/// caller.
fn check_key(cx: &MethodContext<'_>, computed: Prepared, holder: &TokenStream) -> TokenStream {
    let Prepared { bindings, value } = computed;
    let expressions = [cx.method.key_expressions(), cx.method.options.depends_on.to_token_stream()];
    let expressions = expressions.into_iter().collect();
    let used = || cx.method.arguments.iter().filter(|it| it.is_used_in(&expressions));
    let lends = used().filter_map(|argument| match &argument.as_ref {
        Some(ty) => {
            let name = &argument.name;
            let borrow = argument.is_reference().then(|| quote!(&));
            Some(quote!(let #name = #borrow __rt::OnlyAsRef(__rt::Borrow::<#ty>::borrow(&#name));))
        }
        None => OwnedCopy::of(argument).map(|copy| copy.lend),
    });
    let this = cx.bind_this(&expressions, holder);
    let patterns = MethodContext::bind_patterns(&expressions, used());
    quote! {
        #[allow(unused_variables)]
        let __check = __caller_key.check(|| { #(#lends)* #this #patterns #bindings __caller_key.matches(&#value) });
        __check.await;
    }
}

/// Two statements for an argument that borrows, each of which rebinds its name.
struct OwnedCopy {
    /// Makes a `String` of a `&str`.
    make: TokenStream,
    /// Makes a `&str` of that again.
    lend: TokenStream,
}

impl OwnedCopy {
    fn of(argument: &Argument) -> Option<Self> {
        let Argument { name, ty, as_ref, .. } = argument;
        let (target, borrow) = match as_ref {
            Some(target) => (target, quote!(::core::convert::AsRef::<#target>::as_ref(&#name))),
            None if borrows(ty).any => (referent(ty).0, quote!(#name)),
            None => return None,
        };
        let lent = quote!(__rt::Borrow::<#target>::borrow(&#name));
        let lent = if as_ref.is_some() && argument.is_reference() { quote!(&#lent) } else { lent };
        Some(Self {
            make: quote!(let #name = <#target as __rt::ToOwned>::to_owned(#borrow);),
            lend: quote!(let #name = #lent;),
        })
    }
}
