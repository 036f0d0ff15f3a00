//! One method, with its options.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{FnArg, Meta, Signature, Type, Visibility};

use super::argument::{Argument, Passing};
use super::block::Block;
use super::generics::Params;
use super::signature::{Asyncness, Receiver, Rewrap};
use super::variants::Variant;
use super::writes::Inherited;
use crate::errors::{Errors, suggest};
use crate::options::{BlockOptions, Invalidates, MethodOptions, Time, Update};
use crate::syntax::attributes::Flat;
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::tokens::{identifiers, mentions, uses_variable};
use crate::syntax::types::{as_ident, contents, has_impl_trait};

#[derive(Clone)]
pub struct Method {
    /// Its place among the members of the user's item.
    pub member: usize,
    pub cfg: TokenStream,
    pub attributes: Vec<Flat>,
    pub vis: Visibility,
    pub signature: Signature,
    pub body: Option<TokenTree>,
    /// The method's own generics, with `Self` replaced.
    pub params: Params,
    /// Bounds that caching needs beyond those the user wrote.
    pub added_bounds: Vec<TokenStream>,
    pub receiver: Receiver,
    pub asyncness: Asyncness,
    /// Whether its future is in a `Box`, and is cached by its output.
    pub is_boxed: bool,
    pub arguments: Vec<Argument>,
    /// The result once awaited: as written, and with `Self` replaced.
    pub written_output: Type,
    pub output: Type,
    pub rewrap: Option<Rewrap>,
    pub options: MethodOptions,
    /// The `#[cached]` attribute.
    pub marker: Option<TokenStream>,
    /// What `#[updates]` sets. Their entries are in `invalidates` too.
    pub updates: Vec<Update>,
    pub invalidates: Option<Vec<Invalidates>>,
    /// `Some` if its body calls a write.
    pub inherited: Option<Vec<Inherited>>,
    pub plan: Plan,
    /// Whether `entries()` and `#[invalidates]` can name it: it is cached, or would be but for a
    /// write in its body or to its arguments.
    pub has_entries: bool,
    /// Whether its helpers were written for a `#[cached_proxy]` above this one too.
    pub is_shared: bool,
    pub warnings: Vec<Warning>,
}

#[derive(Clone)]
pub struct Warning {
    /// The compiler shows it before the note.
    pub name: &'static str,
    pub span: Span,
    pub note: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Plan {
    /// `asked` if by `include` or `#[cached]`, rather than by default.
    Cache { asked: bool },
    /// With the reason, which ends the sentence "It is not cached, because ..".
    Forward(&'static str),
    /// An error has been reported; the proxy gets a stand-in with the same signature.
    Broken,
}

impl Method {
    /// `options` are those of a free function; a method's come from its helper attributes.
    pub fn new(
        block: &Block,
        index: usize,
        member: &Member,
        variant: Variant,
        options: Option<MethodOptions>,
        errors: &mut Errors,
    ) -> Self {
        let Variant { cfg, mut signature, attributes, helpers } = variant;
        block.respell_comparison(&mut signature);
        let mut params = Params::new(&signature.generics);
        params.predicates = params.predicates.iter().map(|it| block.unself(it)).collect();
        let typed = signature.inputs.iter().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(typed),
            FnArg::Receiver(_) => None,
        });
        let arguments =
            typed.enumerate().map(|(i, it)| Argument::new(block, &params, i, it)).collect();
        let receiver = Receiver::of(block, &signature);
        let (asyncness, written_output) = Asyncness::of(&signature);
        let mut method = Self {
            member: index,
            cfg,
            attributes,
            vis: member.vis.clone(),
            body: match &member.kind {
                MemberKind::Function(_, body) => body.clone(),
                _ => None,
            },
            params,
            added_bounds: Vec::new(),
            receiver,
            asyncness,
            is_boxed: false,
            arguments,
            output: block.unself_type(&written_output),
            rewrap: Rewrap::of(block, &signature, receiver, &written_output),
            written_output,
            marker: options.is_some().then(|| signature.ident.to_token_stream()),
            options: options.unwrap_or_default(),
            signature,
            updates: Vec::new(),
            invalidates: None,
            inherited: None,
            plan: Plan::Broken,
            has_entries: false,
            is_shared: helpers.iter().any(|helper| helper.is_handed_down),
            warnings: Vec::new(),
        };
        let mut found = Errors::default();
        helpers.iter().for_each(|helper| method.read_helper(helper, &mut found));
        method.mark_ignored(&mut found);
        method.doubt_as_ref();
        super::key_text::read(&mut method, &mut found);
        method.plan = super::boxed::decide(block, &mut method, &mut found);
        super::conversion::convert_arguments(block, &mut method);
        // The upper attribute has reported any mistake. What only this proxy cannot do is dropped.
        if !method.is_shared || method.plan == Plan::Broken {
            errors.append(found);
        }
        method
    }

    pub fn warn(&mut self, name: &'static str, span: Span, note: String) {
        self.warnings.push(Warning { name, span, note });
    }

    fn read_helper(&mut self, helper: &Flat, errors: &mut Errors) {
        let meta = &helper.meta;
        if helper.is(&["invalidates"]) {
            self.invalidates.get_or_insert_default().extend(Invalidates::parse(meta, errors));
        } else if helper.is(&["updates"]) {
            let updates = Update::parse(meta, errors);
            self.invalidates.get_or_insert_default().extend(updates.iter().map(Update::target));
            self.updates.extend(updates);
        } else if self.marker.is_some() {
            errors.at(meta, "`#[cached]` is given twice; put all its options in one");
        } else {
            self.marker = Some(meta.path().to_token_stream());
            match meta {
                Meta::Path(_) => {}
                Meta::List(list) => {
                    self.options = MethodOptions::parse(list.tokens.clone(), errors)
                }
                Meta::NameValue(_) => errors.at(meta, r#"write this as `#[cached(ttl = "15m")]`"#),
            }
        }
    }

    fn mark_ignored(&mut self, errors: &mut Errors) {
        let known: Vec<_> = self.arguments.iter().map(|it| it.name.unraw().to_string()).collect();
        for name in &self.options.ignore {
            let text = name.unraw().to_string();
            match known.iter().position(|known| *known == text) {
                Some(index) => self.arguments[index].is_ignored = true,
                None => {
                    let way_out = suggest(&text, &known);
                    errors.at(name, format!("this method has no argument `{text}`; {way_out}"));
                }
            }
        }
    }

    /// A `P: AsRef<T>` is keyed by the `T` only if the method has no other way to look at a `P`,
    /// such as a closure in the object or among its arguments.
    fn doubt_as_ref(&mut self) {
        let is_opaque = |param: &Ident| {
            self.params.is_only_bounded(param)
                && self.is_confined_to(param, |it| it.type_name() == Some(param))
        };
        let doubted: Vec<_> = self
            .arguments
            .iter()
            .map(|it| it.type_name().is_some_and(|it| !is_opaque(it)))
            .collect();
        for (argument, _) in self.arguments.iter_mut().zip(doubted).filter(|(_, doubted)| *doubted)
        {
            argument.as_ref = None;
        }
    }

    pub fn name(&self) -> String {
        self.signature.ident.unraw().to_string()
    }

    pub fn is_cached(&self) -> bool {
        matches!(self.plan, Plan::Cache { .. })
    }

    /// Whether it is forwarded if its types turn out not to be cacheable.
    pub fn is_lenient(&self, block: &Block) -> bool {
        block.options.lenient && self.plan == Plan::Cache { asked: false }
    }

    /// Whether its result may have a lifetime that is not written, as in `-> Chars`.
    pub fn may_hide_a_borrow(&self) -> bool {
        self.options.batch.is_none() && contents(&self.output).unknown
    }

    /// A `const fn` that returns the proxy, which can then be made without its cache.
    pub fn is_const_constructor(&self, block: &Block) -> bool {
        let BlockOptions { arc, extend, foreign, engine, .. } = &block.options;
        self.signature.constness.is_some()
            && (self.receiver, self.rewrap) == (Receiver::None, Some(Rewrap::Direct))
            && self.arguments.iter().all(|it| it.passing == Passing::Plain)
            && !(*arc || *extend || *foreign || engine.is_some() || block.is_trait())
    }

    pub fn is_generic(&self) -> bool {
        self.params.non_lifetimes().next().is_some()
            || self.arguments.iter().any(|argument| has_impl_trait(&argument.ty))
    }

    pub fn is_recursive(&self) -> bool {
        self.is_cached()
            && self.receiver != Receiver::None
            && self.options.option("recursive").is_some()
    }

    /// The word by which an update's value names what the method returned. An argument hides it.
    pub fn result_in(&self, update: &Update) -> Option<Ident> {
        let is_result = |it: &Ident| it == "result" && uses_variable(&update.value, it);
        let is_hidden = self.arguments.iter().any(|argument| argument.name == "result");
        identifiers(&update.value).into_iter().find(is_result).filter(|_| !is_hidden)
    }

    /// Whether `tokens` use an argument that the call moves.
    pub fn is_moved_in(&self, tokens: &TokenStream) -> bool {
        self.arguments.iter().any(|it| !it.is_reference() && it.is_used_in(tokens))
    }

    /// The parts of `#[updates]` that still need the arguments after the call.
    pub fn late_updates(&self) -> TokenStream {
        let values =
            self.updates.iter().filter(|it| self.result_in(it).is_some()).map(|it| &it.value);
        let arguments = self.updates.iter().flat_map(|update| &update.call.args);
        // `name.as_str()` may borrow, where a place is copied.
        let calls =
            arguments.filter(|it| matches!(it, syn::Expr::MethodCall(it) if it.method != "clone"));
        quote!(#(#values;)* #(#calls;)*)
    }

    /// A consuming method that returns a proxy again.
    pub fn renews(&self) -> bool {
        self.receiver.consumes() && self.rewrap.is_some()
    }

    /// Whether a call invalidates.
    pub fn writes(&self) -> bool {
        !self.is_cached() && self.writes_by_itself() || self.only_inherits()
    }

    fn writes_by_itself(&self) -> bool {
        self.receiver.mutates() || self.renews() || self.invalidates.is_some()
    }

    /// Whether it is a write only because it calls one.
    pub fn only_inherits(&self) -> bool {
        self.inherited.is_some()
            && self.receiver != Receiver::None
            && !self.is_cached()
            && !self.writes_by_itself()
    }

    /// What a cached method invalidates each time that it runs.
    pub fn load_writes(&self) -> impl Iterator<Item = &Inherited> {
        self.inherited.iter().flatten().filter(|it| self.is_cached() && !it.is_redirected)
    }

    /// The first option under which a load may outlive its call.
    pub fn outliving_option(&self) -> Option<&Ident> {
        let Self { options, .. } = self;
        let refresh = options.stale_while_revalidate.as_ref();
        self.awaiting_option().or(refresh.and(options.option("stale_while_revalidate")))
    }

    /// The first option under which a caller waits for a load that runs elsewhere.
    pub fn awaiting_option(&self) -> Option<&Ident> {
        let Self { options, .. } = self;
        let slow = options.stale_if_slow.as_ref().and(options.option("stale_if_slow"));
        options.option("detach").or(slow)
    }

    pub fn owns_load(&self) -> bool {
        self.outliving_option().is_some()
    }

    /// The arguments that an entry is named by.
    pub fn named_arguments(&self) -> impl Iterator<Item = &Argument> {
        self.arguments.iter().filter(|argument| !argument.is_ignored)
    }

    /// The arguments that make the key, unless `key` does.
    pub fn keyed_arguments(&self) -> impl Iterator<Item = &Argument> {
        self.named_arguments().filter(|_| self.options.key.is_none())
    }

    /// Whether a generic parameter appears only in arguments that pass `test`.
    pub(super) fn is_confined_to(&self, param: &Ident, test: impl Fn(&Argument) -> bool) -> bool {
        let mut users = self.arguments.iter().filter(|it| mentions(&it.ty, param)).peekable();
        users.peek().is_some() && users.all(test) && !mentions(&self.output, param)
    }

    /// Such a parameter is no part of an entry's name.
    pub fn is_ignored_param(&self, param: &Ident) -> bool {
        self.params.non_lifetimes().any(|it| it == param)
            && self.is_confined_to(param, |it| it.is_ignored)
    }

    /// Such a parameter is no part of the key.
    pub fn is_unkeyed_param(&self, param: &Ident) -> bool {
        // `P: AsRef<[T]>` stands for a `[T]`, which still tells the method what `T` is.
        let is_seen_through = |it: &Argument| it.as_ref.is_some() && it.type_name() == Some(param);
        self.is_confined_to(param, |argument| argument.is_ignored || is_seen_through(argument))
            || self.is_converted_param(param)
    }

    /// The `P` of an argument `P: Into<T>` that is converted.
    pub fn is_converted_param(&self, param: &Ident) -> bool {
        let mut conversions = self.arguments.iter().filter_map(|it| it.conversion.as_ref());
        conversions.any(|it| as_ident(&it.from) == Some(param))
    }

    /// The expressions that run after the load, with the block's TTL if that is one.
    pub fn judgements(&self, block: &Block) -> TokenStream {
        let (own, block_ttl) = (self.options.judgements(), block.options.ttl.as_ref());
        let block_ttl = block_ttl.and_then(Time::computed);
        quote!(#own #block_ttl)
    }
}
