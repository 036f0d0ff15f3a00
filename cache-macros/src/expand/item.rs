//! `#[cached_proxy]` on an impl block or a trait: the user's item, and then all that is generated.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::MethodContext;
use super::names::{self, type_of};
use super::{
    associated, batch, bounds, called_writes, dyn_impls, entries, forward, proxy, recursive,
    registry, signature, twins, warnings,
};
use crate::errors::Errors;
use crate::model::{self, Model, Params, Plan};
use crate::options::BlockOptions;
use crate::syntax::attributes::copy;
use crate::syntax::item::Item;
use crate::syntax::tokens::has_word;

/// The user's item comes first and always, so that editors keep working in it.
pub fn cached_proxy(options: TokenStream, tokens: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let Some(item) = Item::parse(&tokens) else {
        report_misplaced(&tokens, &mut errors);
        return quote!(#tokens #errors);
    };
    let options = BlockOptions::parse(options, &mut errors);
    let is_foreign = options.foreign;
    let model = model::of_item(&item, options, &mut errors);
    // The proxy runs a copy of a recursive body, which may leave the original unused.
    let is_copied = |member| {
        let mut methods = model.iter().flat_map(|model| &model.methods);
        methods.any(|method| method.member == member && method.is_recursive())
    };
    let original = item.original(|member| is_copied(member).then(|| quote!(#[allow(dead_code)])));
    // A `foreign` block is only a list of signatures, so it is dropped, unless another such
    // attribute below this one has yet to read it.
    let is_stacked =
        item.lower_macros().any(|it| it.is(&["cached_proxy"]) && has_word(&it.meta, "foreign"));
    let original = (!is_foreign || is_stacked).then_some(original);
    let generated = model.as_ref().map(|model| generate(model, &item));
    quote!(#original #generated #errors)
}

fn report_misplaced(tokens: &TokenStream, errors: &mut Errors) {
    let (at, way_out) = match syn::parse2(tokens.clone()) {
        Ok(syn::Item::Struct(it)) => (it.ident.clone(), format!("move it to `impl {}`", it.ident)),
        Ok(syn::Item::Enum(it)) => (it.ident.clone(), format!("move it to `impl {}`", it.ident)),
        Ok(syn::Item::Fn(it)) => (it.sig.ident, "for a function, write `#[cached]`".to_owned()),
        _ => {
            return errors.at(
                tokens.clone().into_iter().last(),
                "`#[cached_proxy]` goes on an impl block or a trait",
            );
        }
    };
    errors.at(at, format!("`#[cached_proxy]` goes on an impl block or a trait; {way_out}"));
}

fn generate(model: &Model, item: &Item) -> TokenStream {
    let Model { block, methods } = model;
    let block_params = &bounds::params_of_block(block);
    let contexts: Vec<_> = methods
        .iter()
        .enumerate()
        .map(|(number, method)| MethodContext { model, block, block_params, method, number })
        .collect();
    let (declaration, impls) = match block.options.extend {
        true => (None, registry::extension(block, &contexts)),
        false => (Some(proxy::declaration(model)), proxy::impls(model, &contexts)),
    };
    let runtime = names::runtime(block);
    let spec = registry::block_spec(block);
    let statics = contexts.iter().map(registry::method_static);
    let writes = contexts.iter().map(called_writes::static_of);
    let members = members(model, block_params, item, &contexts);
    let entries = entries::impls(block, block_params, &contexts);
    let bodies = contexts.iter().filter(|cx| cx.method.is_recursive()).map(recursive::body_copy);
    let dyn_impls = dyn_impls::all(model, item);
    let lints = warnings::lints(block);
    let warnings = methods.iter().map(|method| warnings::of_method(block, method));
    quote! {
        #(#warnings)*
        #declaration
        #lints
        const _: () = {
            use #runtime as __rt;
            #spec
            #(#statics)*
            #(#writes)*
            #impls
            #members
            #entries
            #(#bodies)*
            #dyn_impls
        };
    }
}

/// The impl that gives the proxy the block's methods.
fn members(
    model: &Model,
    params: &Params,
    item: &Item,
    contexts: &[MethodContext<'_>],
) -> TokenStream {
    let block = &model.block;
    let mirrors = item.members.iter().map(|member| associated::mirror(block, params, member));
    let (associated, support): (Vec<_>, Vec<_>) = mirrors.map(|it| (it.member, it.support)).unzip();
    let methods = contexts.iter().map(|cx| {
        let body = match cx.method.plan {
            Plan::Cache { .. } => batch::cached_body(cx),
            Plan::Forward(_) => forward::body(cx),
            Plan::Broken => return signature::stand_in(cx),
        };
        signature::method(cx, body)
    });
    let declared = params.declared();
    let predicates = params.where_clause();
    let proxy = type_of(block);
    let header = block.trait_path.as_ref().map(|path| quote!(#path for));
    let async_trait = copy(&block.attributes, &["async_trait"]);
    let supertraits = model.supertraits();
    let supertraits = (!supertraits.is_empty()).then(|| quote!(Self: #(#supertraits)+*));
    let twins = contexts.iter().map(|cx| twins::of(cx, &supertraits));
    quote! {
        #(#support)*
        #async_trait
        impl<#declared> #header #proxy #predicates #supertraits {
            #(#associated)*
            #(#methods)*
        }
        #(#twins)*
    }
}
