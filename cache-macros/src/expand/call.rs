//! The pieces that every generated method is made of: where things are, and the inner call.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use crate::model::{Argument, Asyncness, Block, Kind, Method, Model, Passing, Receiver, Rewrap};
use crate::syntax::tokens::{has_word, is_ident, is_punct, located, relocate, rewrite};
use crate::syntax::types::referent;

/// One method in its block.
pub struct Site<'a> {
    pub model: &'a Model,
    pub block: &'a Block,
    pub method: &'a Method,
    pub number: usize,
}

impl Site<'_> {
    pub fn static_name(&self) -> Ident {
        format_ident!("__METHOD_{}", self.number)
    }

    pub fn index(&self) -> TokenStream {
        let name = self.static_name();
        if self.block.kind == Kind::Function { quote!(0) } else { quote!(#name.index()) }
    }

    /// An inherent async method that takes `Arc<Self>` runs on a clone of the proxy.
    pub fn runs_on_clone(&self) -> bool {
        let Method { receiver, asyncness, .. } = self.method;
        *receiver == Receiver::Arc && *asyncness == Asyncness::AsyncFn && !self.block.is_trait()
    }

    /// The proxy. It is the user's own `self` token, because `macro_rules!` makes `self` hygienic.
    pub fn proxy(&self) -> TokenStream {
        match self.method.receiver {
            Receiver::Value
            | Receiver::Boxed
            | Receiver::PinnedShared
            | Receiver::PinnedMutable => quote!(__proxy),
            _ if self.runs_on_clone() => quote!(__proxy),
            _ => self.method.signature.receiver().map(|it| it.self_token).to_token_stream(),
        }
    }

    /// Binds `__proxy` where needed, and turns proxies among the arguments into inner objects.
    pub fn prologue(&self) -> TokenStream {
        let this = self.method.signature.receiver().map(|it| it.self_token);
        let proxy = match self.method.receiver {
            Receiver::Value => quote!(let __proxy = #this;),
            Receiver::Boxed => quote!(let __proxy = *#this;),
            Receiver::PinnedShared => quote!(let __proxy = ::core::pin::Pin::get_ref(#this);),
            Receiver::PinnedMutable => quote!(let __proxy = ::core::pin::Pin::get_mut(#this);),
            _ => quote!(),
        };
        let unwrapped = self.method.arguments.iter().map(|argument| self.unwrap(argument));
        quote!(#proxy #(#unwrapped)*)
    }

    pub fn unwrap(&self, argument: &Argument) -> TokenStream {
        let (name, inner, krate) = (&argument.name, &self.block.inner, super::krate(self.block));
        let value = match argument.passing {
            Passing::SelfShared => quote!(__rt::StandsFor::<#inner>::as_original(#name)),
            Passing::SelfValue => quote!(__rt::IntoOriginal::<#inner>::into_original(#name)),
            Passing::SelfMutable if self.block.is_trait() => {
                quote!(#krate::Proxy::inner_mut(#name))
            }
            _ => return quote!(),
        };
        quote!(let #name = #value;)
    }

    pub fn cache(&self) -> TokenStream {
        let (proxy, accessor) = (self.proxy(), super::function::companion(self.method, "cache"));
        if self.block.kind == Kind::Function {
            quote!(#accessor())
        } else {
            quote!(&#proxy.__cache)
        }
    }

    /// The user's expression, in which `self` and `Self` mean the inner object and its type.
    pub fn expression(&self, tokens: &impl ToTokens) -> TokenStream {
        rewrite(&self.block.unself_tokens(tokens), &|rest| {
            let is_module = is_punct(rest.get(1), ':') && is_punct(rest.get(2), ':');
            let is_receiver =
                is_ident(rest.first(), "self") && !is_module && self.block.kind != Kind::Function;
            is_receiver.then(|| (quote_spanned!(located(rest[0].span())=> __this), 1))
        })
    }

    /// Binds `__this` to the inner object in `holder`, if `expressions` use it.
    pub fn bind_this(
        &self,
        expressions: &TokenStream,
        holder: &TokenStream,
    ) -> Option<TokenStream> {
        let inner = &self.block.inner;
        let is_used = has_word(expressions, "self") && self.block.kind != Kind::Function;
        is_used.then(|| quote!(let __this: &#inner = &#holder;))
    }

    /// Binds the names of the argument patterns that `expressions` use.
    pub fn bind_patterns<'a>(
        expressions: &TokenStream,
        arguments: impl Iterator<Item = &'a Argument>,
    ) -> TokenStream {
        let used = arguments.filter(|it| !it.bindings.is_empty() && it.is_used_in(expressions));
        let bind = |Argument { name, pattern, .. }: &Argument| {
            quote! {
                #[allow(unused_variables, unused_mut)]
                let #pattern = ::core::clone::Clone::clone(&#name);
            }
        };
        used.map(bind).collect()
    }

    /// What the proxy's declaration says about leaving the process, as a type.
    pub fn proxy_reach(&self) -> TokenStream {
        let proxy = super::proxy::type_of(self.block);
        match (self.block.options.extend, self.block.options.serde) {
            (true, _) => quote!(<#proxy as __rt::Declared<_>>::Reach),
            (false, true) => quote!(__rt::Stored),
            (false, false) => quote!(__rt::InProcess),
        }
    }

    /// A `&dyn Fn` that gives the arguments' `Debug` forms, if they are to be logged.
    pub fn describe(&self) -> TokenStream {
        let Block { options, proxy_path, .. } = self.block;
        if !options.log_args && !options.extend {
            return quote!(&__rt::undescribed);
        }
        let names: Vec<_> = self.method.named_arguments().map(|argument| &argument.name).collect();
        let labels: Vec<_> = names.iter().map(|name| format!("{}: {{}}", name.unraw())).collect();
        let labels = labels.join(", ");
        let wanted = if options.log_args { quote!(true) } else { quote!(#proxy_path.logs_args()) };
        quote!(&|| #wanted.then(|| __rt::format!(#labels, #(__rt::optional(&#names).show(&#names)),*)))
    }

    /// The call of the original, not yet awaited. `holder` is the place of the inner object.
    ///
    /// It sits at the user's signature, so that a wrong one in a `foreign` block is an error there.
    pub fn inner_call(&self, holder: &TokenStream) -> TokenStream {
        let Self { block, method, .. } = self;
        let (inner, name) = (&block.inner, &method.signature.ident);
        let judgements = method.judgements(block);
        let arguments = method.arguments.iter().map(|argument| {
            let name = &argument.name;
            let is_needed_after =
                method.is_cached() && !argument.is_reference() && argument.is_used_in(&judgements);
            match is_needed_after && argument.bindings.is_empty() {
                true => quote!(::core::clone::Clone::clone(&#name)),
                false => quote!(#name),
            }
        });
        // A refresh passes its own copy of an `AsRef` argument, which has another type.
        let generics = method.params.non_lifetimes().map(|param| {
            let is_copied = |it: &Argument| {
                it.as_ref.is_some() && has_word(referent(&it.ty).0, &param.to_string())
            };
            if method.refreshes() && method.arguments.iter().any(is_copied) {
                quote!(_)
            } else {
                quote!(#param)
            }
        });
        let turbofish = method.params.non_lifetimes().next().map(|_| quote!(::<#(#generics),*>));
        let receiver = match method.receiver {
            Receiver::None | Receiver::Other => quote!(),
            Receiver::Shared | Receiver::ArcRef => quote!(&#holder,),
            Receiver::Mutable => quote!(&mut #holder,),
            Receiver::Value => quote!(#holder,),
            Receiver::Boxed => quote!(__rt::Box::new(#holder),),
            Receiver::Arc => quote!(__rt::SharedInner::<#inner>::share(&#holder),),
            Receiver::PinnedShared => quote!(::core::pin::Pin::new(&#holder),),
            Receiver::PinnedMutable => quote!(::core::pin::Pin::new(&mut #holder),),
        };
        let receiver =
            relocate(receiver, method.signature.receiver().map_or(name.span(), Spanned::span));
        let span = located(name.span());
        let through_deref = block.options.foreign && block.options.deref && !block.is_trait();
        let call = match (&block.trait_path, block.kind) {
            (_, Kind::Function) => quote!(__original #turbofish(#(#arguments),*)),
            _ if method.is_recursive() => {
                let path = super::recursive::path(self);
                let proxy = if method.refreshes() { quote!(&__proxy) } else { self.proxy() };
                quote!(#path #turbofish(#receiver #proxy, #(#arguments),*))
            }
            _ if through_deref && method.receiver == Receiver::Shared => {
                let this = relocate(quote!(<#inner as __rt::Same>::same(&#holder)), name.span());
                quote_spanned!(span=> #this.#name #turbofish(#(#arguments),*))
            }
            (path, _) => {
                let path = path.as_ref().map(|path| quote!(as #path));
                let owner = relocate(quote!(<#inner #path>), name.span());
                quote_spanned!(span=> #owner::#name #turbofish(#receiver #(#arguments),*))
            }
        };
        match method.signature.safety {
            syn::Safety::Unsafe(_) => quote!(unsafe { #call }),
            _ => call,
        }
    }

    pub fn holder(&self) -> TokenStream {
        let proxy = self.proxy();
        quote!(#proxy.__inner)
    }

    /// `output` with any inner object in it wrapped in a proxy, whose cache is `cache`.
    pub fn rewrapped(&self, output: TokenStream, cache: Option<TokenStream>) -> TokenStream {
        let (inner, proxy) = (&self.block.inner, super::proxy::type_of(self.block));
        let held = quote!(<#proxy as __rt::Wraps<#inner, _>>::hold(__object));
        let wrapped = match cache {
            Some(cache) => quote!(<#proxy as __rt::Declared<_>>::assemble(#held, #cache)),
            None => quote!(__rt::wrap::<#proxy, _>(#held)),
        };
        match self.method.rewrap {
            None => output,
            Some(Rewrap::Direct) => quote!({ let __object = #output; #wrapped }),
            Some(Rewrap::Mapped) => quote!(#output.map(|__object| #wrapped)),
        }
    }
}
