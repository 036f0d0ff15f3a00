//! `#[updates(..)]`.

use syn::punctuated::Punctuated;
use syn::{Error, Expr, ExprCall, Meta, Path, Token};

use super::invalidates::{Invalidates, ungrouped};
use crate::errors::Errors;

/// `method(arguments) = value`.
#[derive(Clone)]
pub struct Update {
    pub method: Path,
    pub call: ExprCall,
    pub value: Expr,
}

const FORM: &str = "write `method(arguments) = value`, as in `load(record.id) = record.clone()`";

impl Update {
    pub fn parse(meta: &Meta, errors: &mut Errors) -> Vec<Self> {
        let Meta::List(list) = meta else {
            errors.at(meta, format!("say what this updates: {FORM}"));
            return Vec::new();
        };
        let all = errors.ok(list.parse_args_with(Punctuated::<Expr, Token![,]>::parse_terminated));
        all.into_iter().flatten().filter_map(|update| errors.ok(Self::read(&update))).collect()
    }

    fn read(update: &Expr) -> syn::Result<Self> {
        if let Expr::Assign(assign) = ungrouped(update)
            && let Ok(Invalidates::Method(method, Some(call))) = Invalidates::read(&assign.left)
        {
            return Ok(Self { method, call, value: (*assign.right).clone() });
        }
        Err(Error::new_spanned(update, FORM))
    }

    /// The entry, which the write invalidates before it sets it.
    pub fn target(&self) -> Invalidates {
        Invalidates::Method(self.method.clone(), Some(self.call.clone()))
    }
}
