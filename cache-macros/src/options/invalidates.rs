//! `#[invalidates(..)]`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{Error, Expr, ExprCall, ExprLit, Lit, LitStr, Meta, Path, Token};

use crate::errors::Errors;
use crate::syntax::tokens::is_keyword;

#[derive(Clone)]
pub enum Invalidates {
    All,
    Tag(LitStr),
    /// `quote` or `Trait::quote`; with arguments, one entry.
    Method(Path, Option<ExprCall>),
}

const FORMS: &str = r#"write `method(arguments)`, `method`, `tag = "user:{id}"` or `all`"#;

impl Invalidates {
    pub fn parse(meta: &Meta, errors: &mut Errors) -> Vec<Self> {
        let Meta::List(list) = meta else {
            errors.at(meta, format!("say what this invalidates: {FORMS} in `#[invalidates(..)]`"));
            return Vec::new();
        };
        let targets =
            errors.ok(list.parse_args_with(Punctuated::<Expr, Token![,]>::parse_terminated));
        targets.into_iter().flatten().filter_map(|target| errors.ok(Self::read(&target))).collect()
    }

    pub(super) fn read(target: &Expr) -> syn::Result<Self> {
        let method = |expression: &Expr| match ungrouped(expression) {
            Expr::Path(it) if it.qself.is_none() && is_method_path(&it.path) => {
                Some(it.path.clone())
            }
            _ => None,
        };
        let read = match ungrouped(target) {
            Expr::Call(call) => {
                method(&call.func).map(|path| Self::Method(path, Some(call.clone())))
            }
            Expr::Assign(assign) => match (method(&assign.left), ungrouped(&assign.right)) {
                (Some(name), Expr::Lit(ExprLit { lit: Lit::Str(tag), .. }))
                    if name.is_ident("tag") =>
                {
                    Some(Self::Tag(tag.clone()))
                }
                _ => None,
            },
            name => method(name).map(|path| {
                if path.is_ident("all") { Self::All } else { Self::Method(path, None) }
            }),
        };
        read.ok_or_else(|| Error::new_spanned(target, FORMS))
    }
}

impl ToTokens for Invalidates {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::All => quote!(all),
            Self::Tag(tag) => quote!(tag = #tag),
            Self::Method(path, None) => quote!(#path),
            Self::Method(_, Some(call)) => quote!(#call),
        });
    }
}

/// `quote` or `Trait::quote`.
fn is_method_path(path: &Path) -> bool {
    path.segments.len() <= 2 && path.segments.last().is_some_and(|last| !is_keyword(&last.ident))
}

pub fn ungrouped(expression: &Expr) -> &Expr {
    match expression {
        Expr::Group(group) => ungrouped(&group.expr),
        Expr::Paren(paren) => ungrouped(&paren.expr),
        _ => expression,
    }
}
