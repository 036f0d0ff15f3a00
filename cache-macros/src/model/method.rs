//! One method, with its options and what the passes find out about it.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Expr, FnArg, LitStr, Signature, Type, Visibility};

use super::argument::Argument;
use super::block::Block;
use super::bounds::kinds::Bound;
use super::generics::Params;
use super::signature::{Asyncness, Receiver, Rewrap};
use super::variants::Variant;
use crate::options::{Invalidates, MethodOptions, Time, Update};
use crate::syntax::attributes::Flat;
use crate::syntax::item::{Member, MemberKind};
use crate::syntax::tokens::{identifiers, mentions, uses_variable};
use crate::syntax::types::{as_ident, contents, has_impl_trait};

#[derive(Clone)]
pub struct Method {
    // From the method as it is written.
    /// Its name, without any `r#`.
    pub name: String,
    /// Its place among the members of the user's item.
    pub member: usize,
    pub cfg: TokenStream,
    pub attributes: Vec<Flat>,
    pub vis: Visibility,
    pub signature: Signature,
    pub body: Option<TokenTree>,
    /// The method's own generics, with `Self` replaced.
    pub params: Params,
    pub receiver: Receiver,
    pub asyncness: Asyncness,
    pub arguments: Vec<Argument>,
    /// The type of the result, once awaited.
    pub written_output: Type,
    /// The same with `Self` replaced.
    pub output: Type,
    pub rewrap: Option<Rewrap>,

    // From its helper attributes.
    /// The name of its `#[cached]` attribute, if it has one.
    pub marker: Option<TokenStream>,
    pub options: MethodOptions,
    /// The value of `key`, with a tuple taken apart.
    pub key_elements: Vec<KeyElement>,
    pub invalidates: Option<Vec<Invalidates>>,
    /// What `#[updates]` sets. Those entries are in `invalidates` too.
    pub updates: Vec<Update>,
    /// Whether a `#[cached_proxy]` above this one has read the same helper attributes.
    pub is_stacked: bool,

    // From the later passes.
    pub plan: Plan,
    /// Whether `entries()` and `#[invalidates]` can name it. They can if it is cached, or would be
    /// but that it calls a write or can write to an argument.
    pub has_entries: bool,
    /// Whether it returns a boxed future, and is cached by that future's output.
    pub is_boxed: bool,
    /// `Some` if its body calls a write.
    pub inherited: Option<Inherited>,
    /// What the methods that call this one must invalidate, for each target in `invalidates`. It is
    /// `None` unless such a call is in someone's [`Inherited::calls`].
    pub passed_on: Option<Vec<Effect>>,
    /// Bounds that caching needs beyond those that the user wrote.
    pub added_bounds: Vec<Bound>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone)]
pub enum KeyElement {
    Expression(Expr),
    /// A format string, and a name for each field in it, since `format!` takes no `{user.id}`.
    Text(LitStr, Vec<(Ident, Expr)>),
}

/// What a method must invalidate because of the writes that it calls.
#[derive(Clone, Default)]
pub struct Inherited {
    /// The direct calls that lead to a declared target. The runtime follows them further.
    pub calls: Vec<CalledWrite>,
    /// The `cfg` of each `&mut self` method that it reaches, and that declares nothing. Such a
    /// method is assumed to change everything.
    pub assumed: Vec<TokenStream>,
}

#[derive(Clone, PartialEq)]
pub struct CalledWrite {
    /// The callee's place among the methods of the model.
    pub callee: usize,
    /// The places of those of the callee's targets that the caller names itself, more narrowly.
    pub except: Vec<usize>,
    /// Whether `recursive` sends the call through the proxy, which then invalidates by itself.
    pub is_redirected: bool,
}

/// A target of `#[invalidates]`, widened until it needs no argument.
#[derive(Clone)]
pub enum Effect {
    All,
    Tag(String),
    Method(Owner, String),
}

/// The block that has a method which `#[invalidates]` names.
#[derive(Clone)]
pub enum Owner {
    Inherent,
    Trait(String),
    /// It is another block of the proxy, which this macro call cannot see.
    Unknown,
}

#[derive(Clone)]
pub struct Warning {
    /// A label, which the compiler shows before the note.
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
    /// Reads the signature. `options` are those of a free function.
    pub fn new(
        block: &Block,
        index: usize,
        member: &Member,
        variant: Variant,
        options: Option<MethodOptions>,
    ) -> Self {
        let Variant { cfg, mut signature, attributes, .. } = variant;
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
            name: signature.ident.unraw().to_string(),
            member: index,
            cfg,
            attributes,
            vis: member.vis.clone(),
            body: match &member.kind {
                MemberKind::Function(_, body) => body.clone(),
                _ => None,
            },
            params,
            receiver,
            asyncness,
            arguments,
            output: block.unself_type(&written_output),
            rewrap: Rewrap::of(block, &signature, receiver, &written_output),
            written_output,
            marker: options.is_some().then(|| signature.ident.to_token_stream()),
            signature,
            options: options.unwrap_or_default(),
            key_elements: Vec::new(),
            invalidates: None,
            updates: Vec::new(),
            is_stacked: false,
            plan: Plan::Broken,
            has_entries: false,
            is_boxed: false,
            inherited: None,
            passed_on: None,
            added_bounds: Vec::new(),
            warnings: Vec::new(),
        };
        method.doubt_as_ref();
        method
    }

    /// A `P: AsRef<T>` is keyed by the `T` only if the method has no other way to look at a `P`,
    /// such as a closure in the object or among its arguments.
    fn doubt_as_ref(&mut self) {
        for index in 0..self.arguments.len() {
            let Some(param) = self.arguments[index].type_name() else { continue };
            let is_opaque = self.params.is_only_bounded(param)
                && self.is_confined_to(param, |it| it.type_name() == Some(param));
            if !is_opaque {
                self.arguments[index].as_ref = None;
            }
        }
    }

    pub fn warn(&mut self, name: &'static str, span: Span, note: String) {
        self.warnings.push(Warning { name, span, note });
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

    /// Whether its results go to a store, if the proxy is given one.
    pub fn goes_to_store(&self, block: &Block) -> bool {
        block.options.serde && self.options.local.is_none()
    }

    /// The same, or else the block is an `extend` block, which cannot see whether its proxy has
    /// `serde`.
    pub fn may_go_to_store(&self, block: &Block) -> bool {
        (block.options.serde || block.options.extend) && self.options.local.is_none()
    }

    pub fn is_generic(&self) -> bool {
        self.params.non_lifetimes().next().is_some()
            || self.arguments.iter().any(|argument| has_impl_trait(&argument.ty))
    }

    pub fn is_recursive(&self) -> bool {
        self.is_cached() && self.receiver != Receiver::None && self.options.recursive.is_some()
    }

    /// The word `result` in an update's value, where it means what the method returned. It does not
    /// if an argument has that name.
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

    /// Whether it consumes the proxy and returns another.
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

    /// Whether it is cached on request though it calls a write, and so invalidates each time it
    /// runs.
    pub fn load_writes(&self) -> bool {
        let mut calls = self.inherited.iter().flat_map(|inherited| &inherited.calls);
        self.is_cached() && calls.any(|call| !call.is_redirected)
    }

    /// The name of the first option under which a caller waits for a load that runs elsewhere.
    pub fn awaiting_option(&self) -> Option<&Ident> {
        match (&self.options.detach, &self.options.stale_if_slow) {
            (Some(detach), _) => Some(&detach.name),
            (None, Some(slow)) => Some(&slow.name),
            (None, None) => None,
        }
    }

    /// The name of the first option under which a load may outlive its call.
    pub fn outliving_option(&self) -> Option<&Ident> {
        let refresh = self.options.stale_while_revalidate.as_ref();
        self.awaiting_option().or(refresh.map(|it| &it.name))
    }

    /// Whether a load must own the object and its arguments, since it may outlive its call.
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

    /// Whether a generic parameter appears only in ignored arguments, and so is no part of an
    /// entry's name.
    pub fn is_ignored_param(&self, param: &Ident) -> bool {
        self.params.non_lifetimes().any(|it| it == param)
            && self.is_confined_to(param, |it| it.is_ignored)
    }

    /// Whether the key leaves out which type a parameter stands for.
    pub fn is_unkeyed_param(&self, param: &Ident) -> bool {
        // `P: AsRef<[T]>` stands for a `[T]`, which still tells the method what `T` is.
        let is_seen_through = |it: &Argument| it.as_ref.is_some() && it.type_name() == Some(param);
        self.is_confined_to(param, |argument| argument.is_ignored || is_seen_through(argument))
            || self.is_converted_param(param)
    }

    /// Whether `param` is the `P` of an argument `P: Into<T>` that is converted.
    pub fn is_converted_param(&self, param: &Ident) -> bool {
        let mut conversions = self.arguments.iter().filter_map(|it| it.conversion.as_ref());
        conversions.any(|it| as_ident(&it.from) == Some(param))
    }

    /// The expressions in `key`. They are only searched for the names that they use.
    pub fn key_expressions(&self) -> TokenStream {
        let expressions = self.key_elements.iter().map(|element| match element {
            KeyElement::Expression(expression) => quote!(#expression;),
            KeyElement::Text(format, fields) => {
                let fields = fields.iter().map(|(_, field)| field);
                quote!(#format; #(#fields;)*)
            }
        });
        expressions.collect()
    }

    /// Likewise the expressions that are evaluated after a load, with the block's TTL if that is
    /// one.
    pub fn after_load(&self, block: &Block) -> TokenStream {
        let own = self.options.after_load();
        let block_ttl = block.options.ttl.as_ref().and_then(Time::computed);
        quote!(#own #block_ttl)
    }

    /// Likewise all the expressions that naming an entry and setting it may evaluate.
    pub fn entry_expressions(&self, block: &Block) -> TokenStream {
        [self.key_expressions(), self.options.before_load(), self.after_load(block)]
            .into_iter()
            .collect()
    }
}
