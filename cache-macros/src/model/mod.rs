//! The checked model of a block. Building it reports every mistake and goes on with a stand-in,
//! so that expansion cannot fail and no error follows from another.

mod argument;
mod batch;
mod block;
mod bounds;
mod boxed;
mod caching;
mod checks;
mod conversion;
mod declared;
mod generics;
mod key_text;
mod method;
mod needs;
mod obstacle;
mod plan;
mod reads;
mod signature;
mod variants;
mod writes;

pub use self::argument::{Argument, Passing};
pub use self::block::{Block, Kind};
pub use self::declared::transient_param;
pub use self::generics::Params;
pub use self::method::{Method, Plan, Warning};
pub use self::reads::OwnCalls;
pub use self::signature::{Asyncness, Receiver, Rewrap, names_self};
pub use self::writes::{Inherited, is_cached_here};

use crate::errors::{Errors, suggest};
use crate::options::{BlockOptions, Invalidates, MethodOptions, Selection};
use crate::syntax::item::{Item, Member, MemberKind};

pub struct Model {
    pub block: Block,
    pub methods: Vec<Method>,
}

impl Model {
    pub fn of_item(item: &Item, options: BlockOptions, errors: &mut Errors) -> Option<Self> {
        let block = Block::of_item(item, options, errors)?;
        let mut methods = Vec::new();
        for (index, member) in item.members.iter().enumerate() {
            match &member.kind {
                MemberKind::Function(signature, body) => {
                    if block.options.foreign && body.is_some() {
                        errors.at(
                            body,
                            "a `foreign` block holds signatures only; replace this body with `;`",
                        );
                    }
                    for variant in variants::of(member, signature, errors) {
                        methods.push(errors.under(&variant.cfg.clone(), |errors| {
                            Method::new(&block, index, member, variant, None, errors)
                        }));
                    }
                }
                MemberKind::Macro => errors.at(
                    &member.tokens,
                    "`#[cached_proxy]` cannot see the items that a macro makes; write them out, \
                     or put the attribute inside the macro",
                ),
                MemberKind::Const(_, ty) => {
                    if let Some((tokens, problem)) = obstacle::of_constant(&block, ty) {
                        errors.at(tokens, problem);
                    }
                }
                MemberKind::Type(_) | MemberKind::Broken => {}
            }
        }
        let mut model = Self { block, methods };
        model.check_selection(errors);
        model.fit_shared_targets();
        writes::spread(&mut model);
        model.methods.iter_mut().for_each(|method| plan::warn_of_write(&model.block, method));
        bounds::add(&mut model);
        Some(model)
    }

    pub fn of_function(
        member: &Member,
        signature: &syn::Signature,
        (block, options): (BlockOptions, MethodOptions),
        errors: &mut Errors,
    ) -> Self {
        let block = Block::of_function(&signature.ident, block);
        let variant = variants::of_function(member, signature, errors);
        let method =
            variant.map(|variant| Method::new(&block, 0, member, variant, Some(options), errors));
        let methods = Vec::from_iter(method);
        let mut model = Self { block, methods };
        bounds::add(&mut model);
        model
    }

    /// Whether `recursive` on `caller` sends its calls of `callee` through the proxy, which must have
    /// that method with the same types.
    pub fn redirects(&self, caller: &Method, callee: &Method) -> bool {
        let names_object = callee.arguments.iter().any(|argument| names_self(&argument.written))
            || names_self(&callee.signature.output);
        // An inherent method of the same name would have won over the trait's. Generic ones cannot
        // be compared, so of those only a method's call of itself is redirected.
        let is_certain =
            !self.block.is_trait() || !callee.is_generic() || callee.member == caller.member;
        callee.receiver == Receiver::Shared && !names_object && is_certain
    }

    /// An `#[invalidates]` that was written for two proxies may name what only the other caches.
    fn fit_shared_targets(&mut self) {
        for index in
            (0..self.methods.len()).filter(|&it| self.methods[it].is_shared).collect::<Vec<_>>()
        {
            let fit = |target: Invalidates| match &target {
                Invalidates::Method(path, _) => match writes::is_cached_here(self, path) {
                    Some(is_cached) => is_cached.then_some(target),
                    None => Some(Invalidates::All),
                },
                _ => Some(target),
            };
            let mut updates = self.methods[index].updates.clone();
            updates.retain(|it| writes::is_cached_here(self, &it.method) == Some(true));
            let targets = self.methods[index].invalidates.clone();
            self.methods[index].invalidates =
                targets.map(|it| it.into_iter().filter_map(fit).collect());
            self.methods[index].updates = updates;
        }
    }

    /// A typo in `exclude` would cache a secret.
    fn check_selection(&self, errors: &mut Errors) {
        let (Selection::Include(names) | Selection::Exclude(names)) = &self.block.options.selection
        else {
            return;
        };
        let mut known: Vec<_> = self.methods.iter().map(Method::name).collect();
        known.dedup();
        for name in names {
            let text = syn::ext::IdentExt::unraw(name).to_string();
            if !known.contains(&text) {
                let way_out = suggest(&text, &known);
                errors.at(name, format!("this block has no method `{text}`; {way_out}"));
            }
        }
    }
}
