//! Builds a [`Model`], by running the passes in their order.

use syn::Signature;
use syn::ext::IdentExt;

use super::block::Block;
use super::method::{Method, Plan};
use super::variants::{self, Variant};
use super::whole::Model;
use super::{
    bounds, boxed_future, called_writes, conversion, helpers, key_option, obstacle, plan, stacked,
};
use crate::errors::{Errors, suggest};
use crate::options::{BlockOptions, MethodOptions, Selection};
use crate::syntax::item::{Item, Member, MemberKind};

const BODY_IN_FOREIGN: &str = "a `foreign` block holds signatures only; replace this body with `;`";
const MACRO_MEMBER: &str = "`#[cached_proxy]` cannot see the items that a macro makes; write them \
    out, or put the attribute inside the macro";

/// `None` if the block is such that no proxy can be made for it.
pub fn of_item(item: &Item, options: BlockOptions, errors: &mut Errors) -> Option<Model> {
    let block = Block::of_item(item, options, errors)?;
    let mut methods = Vec::new();
    for (index, member) in item.members.iter().enumerate() {
        match &member.kind {
            MemberKind::Function(signature, body) => {
                if block.options.foreign && body.is_some() {
                    errors.at(body, BODY_IN_FOREIGN);
                }
                for variant in variants::of(member, signature, errors) {
                    let cfg = variant.cfg.clone();
                    let read =
                        |errors: &mut _| method(&block, index, member, variant, None, errors);
                    methods.push(errors.under(&cfg, read));
                }
            }
            MemberKind::Macro => errors.at(&member.tokens, MACRO_MEMBER),
            MemberKind::Const(_, ty) => {
                if let Some((tokens, problem)) = obstacle::of_constant(&block, ty) {
                    errors.at(tokens, problem);
                }
            }
            MemberKind::Type(_) | MemberKind::Broken => {}
        }
    }
    let mut model = Model { block, methods };
    check_selection(&model, errors);
    stacked::fit_targets(&mut model);
    called_writes::spread(&mut model);
    for method in &mut model.methods {
        plan::warn_of_write(&model.block, method);
    }
    bounds::placement::add(&mut model);
    Some(model)
}

/// A free function is modelled as a block with one method.
pub fn of_function(
    member: &Member,
    signature: &Signature,
    (block_options, options): (BlockOptions, MethodOptions),
    errors: &mut Errors,
) -> Model {
    let block = Block::of_function(&signature.ident, block_options);
    let mut methods = Vec::new();
    if let Some(variant) = variants::of_function(member, signature, errors) {
        methods.push(method(&block, 0, member, variant, Some(options), errors));
    }
    let mut model = Model { block, methods };
    bounds::placement::add(&mut model);
    model
}

/// `options` are those of a free function. A method's come from its helper attributes.
fn method(
    block: &Block,
    index: usize,
    member: &Member,
    mut variant: Variant,
    options: Option<MethodOptions>,
    errors: &mut Errors,
) -> Method {
    let attributes = std::mem::take(&mut variant.helpers);
    let mut method = Method::new(block, index, member, variant, options);
    let mut mistakes = Errors::default();
    helpers::read(&mut method, &attributes, &mut mistakes);
    key_option::read(&mut method, &mut mistakes);
    method.plan = boxed_future::decide(block, &mut method, &mut mistakes);
    conversion::convert_arguments(block, &mut method);
    // A `#[cached_proxy]` above this one has reported the mistakes in the helpers that both read.
    // An option that only this proxy cannot honour has been dropped, and is no error.
    if !method.is_stacked || method.plan == Plan::Broken {
        errors.append(mistakes);
    }
    method
}

/// Reports the names in `include` or `exclude` that no method has. A typo there could cache a
/// secret.
fn check_selection(model: &Model, errors: &mut Errors) {
    let (Selection::Include(names) | Selection::Exclude(names)) = &model.block.options.selection
    else {
        return;
    };
    let mut known: Vec<_> = model.methods.iter().map(|method| &method.name).collect();
    known.dedup();
    for name in names {
        let text = name.unraw().to_string();
        if !known.contains(&&text) {
            let way_out = suggest(&text, &known);
            errors.at(name, format!("this block has no method `{text}`; {way_out}"));
        }
    }
}
