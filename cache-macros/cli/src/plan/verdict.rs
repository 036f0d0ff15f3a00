//! Whether a method is cached. Whatever the compiler cannot confirm is forwarded.

use super::filter::{self, Choice};
use super::method::{Site, SiteKind, is_result};
use super::probe::{Quality, Scope};
use super::write_names::is_named_like_a_write;
use super::{Planner, Verdict};
use crate::syntax::{Form, Generics, ParamKind, Receiver, Signature, Ty};

impl Planner<'_> {
    /// `concrete` is `written` with the inner type in place of `Self`.
    pub(super) fn verdict(
        &self,
        written: &Signature,
        concrete: &Signature,
        site: &Site<'_>,
    ) -> Verdict {
        let forwarded =
            |reason: &str| Verdict::Forwarded { reason: reason.to_owned(), skip: false };
        match written.receiver {
            Receiver::None if self.wrapped_output(&written.output, &Ty::is_self).is_some() => {
                Verdict::Constructor
            }
            Receiver::None => forwarded("it takes no `self`"),
            Receiver::Mutable(_) => forwarded("it takes `&mut self`, and empties the cache"),
            _ if !written.takes_shared_self() && !written.takes_arc_self() => {
                forwarded("it consumes `self`")
            }
            _ => (self.write(concrete, site).unwrap_or_else(|| self.cached(concrete, site)))
                .unwrap_or_else(|reason| Verdict::Forwarded { reason, skip: true }),
        }
    }

    /// `None` unless the method is taken for a write.
    fn write(&self, signature: &Signature, site: &Site<'_>) -> Option<Result<Verdict, String>> {
        let choice = filter::choice(self.args, &site.subject.path, &signature.name);
        if choice == Choice::Included
            || signature.is_const
            || !is_named_like_a_write(&signature.name)
        {
            return None;
        }
        let output = &signature.output;
        let scope = Scope {
            generics: site.generics.join(&signature.generics),
            given: vec![site.inner.clone()],
        };
        let is = |ty, quality| self.prober.is(ty, quality, &scope);
        let can_wait = if signature.is_async || awaited(output) != output {
            // The output is held while a store is told, and a trait may promise a `Send` future.
            !self.args.serde || site.kind != SiteKind::Trait || is(awaited(output), Quality::Send)
        } else {
            is_boxed_future(&self.library.resolve_deeply(output))
                || !is(output, Quality::IntoFuture)
        };
        Some(match can_wait {
            true => Ok(Verdict::Write),
            false => Err(UNAWAITED_WRITE.to_owned()),
        })
    }

    fn cached(&self, signature: &Signature, site: &Site<'_>) -> Result<Verdict, String> {
        let choice = filter::choice(self.args, &site.subject.path, &signature.name);
        if let Choice::Refused(reason) = choice {
            return Err(reason.to_owned());
        }
        let generics = site.generics.join(&signature.generics);
        let output = awaited(&signature.output);
        let resolved = self.library.resolve(output);
        let value = match is_result(&resolved) {
            true => resolved.parts.first().cloned().unwrap_or_else(Ty::unit),
            false => output.clone(),
        };
        let is_empty = self.library.resolve(&value).is_unit();
        let is_requested = choice == Choice::Included;
        let consumes_arc =
            matches!(&signature.receiver, Receiver::Typed(ty) if ty.shared_referent().is_none());
        if site.kind == SiteKind::StandardTrait {
            return Err("it belongs to a standard trait".to_owned());
        } else if consumes_arc && !is_requested {
            return Err(
                "it takes `Arc<Self>`, so it is cached only if `--include` names it".to_owned()
            );
        } else if is_empty && !(is_requested && is_result(&resolved)) {
            return Err("it returns no value, so it is called for its effect".to_owned());
        }
        self.check_shape(signature, output, &generics)?;

        let scope = Scope { generics, given: vec![site.inner.clone()] };
        let shown = self.print.ty(&value).map_err(|reason| reason.0)?;
        let is = |ty: &Ty, quality| self.prober.is(ty, quality, &scope);
        let own = signature
            .generics
            .params
            .iter()
            .find(|p| p.kind == ParamKind::Type && value.mentions(&p.name));
        let can_narrow =
            matches!(site.kind, SiteKind::Inherent | SiteKind::Deref(_)) && !is_requested;
        let way_out = own.filter(|_| can_narrow).map_or_else(String::new, |param| {
            format!("; `--include` would require that of `{}`", param.name)
        });
        if !is(&value, Quality::Clone) {
            return Err(format!("`{shown}` is not `Clone`{way_out}"));
        } else if !is(&value, Quality::Shareable) {
            return Err(format!("`{shown}` is not `Send + Sync + 'static`{way_out}"));
        }
        let mut local = None;
        if self.args.serde && !(is(&value, Quality::Serialize) && is(&value, Quality::Deserialize))
        {
            local = Some(format!("`{shown}` is not `Serialize + Deserialize`"));
        }
        for (name, ty) in &signature.inputs {
            let key = as_ref_target(ty, &scope.generics).unwrap_or_else(|| ty.clone());
            if !self.is_hash_key(&key, &scope) && !is(&key, Quality::Serialize) {
                return Err(format!(
                    "`{name}` cannot be a key: it needs `Hash + Eq + Clone`, or `Serialize`"
                ));
            } else if self.args.serde && local.is_none() && !is(&key, Quality::Serialize) {
                local = Some(format!("`{name}` is not `Serialize`"));
            }
        }
        let on_request = is_empty || consumes_arc || is_named_like_a_write(&signature.name);
        Ok(Verdict::Cached { local, on_request })
    }

    /// What rules caching out, whichever traits the types have.
    fn check_shape(
        &self,
        signature: &Signature,
        output: &Ty,
        generics: &Generics,
    ) -> Result<(), String> {
        let reason = if signature.is_unsafe {
            "it is `unsafe`"
        } else if signature.is_const {
            "it is a `const fn`, which is cheaper than a lookup"
        } else if output.form == Form::Literal("!".to_owned()) {
            "it never returns"
        } else if output.mentions("'async_trait") {
            "it returns a boxed future; with `async-trait` as a dependency it could be cached"
        } else if self.library.resolve_deeply(output).any(&is_dyn_future) {
            "it returns a boxed future"
        } else if output.any(&|ty| ty.form == Form::Impl) {
            "it returns `impl Trait`"
        } else if output.borrows() {
            "its result borrows"
        } else {
            return signature.inputs.iter().try_for_each(|(name, ty)| {
                if self.library.resolve_deeply(ty).any(&is_writable) {
                    return Err(format!("it may change `{name}`"));
                } else if is_callable(ty, generics) {
                    return Err(format!("`{name}` is a function"));
                }
                Ok(())
            });
        };
        Err(reason.to_owned())
    }

    fn is_hash_key(&self, ty: &Ty, scope: &Scope) -> bool {
        let optional = ty.parts.first().filter(|_| ty.standard() == Some(("option", "Option")));
        match optional.unwrap_or(ty).shared_referent() {
            Some(referent) => self.prober.is(referent, Quality::BorrowedHashKey, scope),
            None => self.prober.is(ty, Quality::HashKey, scope),
        }
    }
}

/// Why such a method invalidates nothing. The summary points it out.
pub const UNAWAITED_WRITE: &str = "it is named like a write, but goes on in a future that the \
    proxy cannot wait for, so it invalidates nothing";

fn is_dyn_future(ty: &Ty) -> bool {
    ty.form == Form::Dyn && ty.parts.iter().any(|bound| future_output(bound).is_some())
}

/// `Pin<Box<dyn Future>>`, with no marker but `Send`.
fn is_boxed_future(ty: &Ty) -> bool {
    let inside =
        |ty: &'_ Ty, name| ty.parts.first().filter(|_| ty.standard() == Some(name)).cloned();
    let object = inside(ty, ("pin", "Pin")).and_then(|ty| inside(&ty, ("boxed", "Box")));
    let is_other_marker =
        |bound: &Ty| matches!(bound.standard(), Some(("marker", name)) if name != "Send");
    object.is_some_and(|ty| is_dyn_future(&ty) && !ty.parts.iter().any(is_other_marker))
}

fn is_writable(ty: &Ty) -> bool {
    ty.form == Form::Reference { mutable: true }
        || ty.standard().is_some_and(|(module, name)| {
            module == "cell"
                || name.starts_with("Atomic")
                || ["Mutex", "OnceLock", "RwLock"].contains(&name)
        })
}

/// The `T` of `impl Future<Output = T>`, or else the type itself.
fn awaited(output: &Ty) -> &Ty {
    let bounds = if output.form == Form::Impl { &output.parts[..] } else { &[] };
    bounds.iter().find_map(future_output).unwrap_or(output)
}

pub fn future_output(bound: &Ty) -> Option<&Ty> {
    bound.binding("Output").filter(|_| bound.standard() == Some(("future", "Future")))
}

fn is_callable(ty: &Ty, generics: &Generics) -> bool {
    let is_function = |ty: &Ty| matches!(ty.form, Form::FnPointer(_) | Form::FnTrait(_));
    ty.any(&|part| {
        is_function(part) || generics.bounds_of(part).iter().any(|bound| bound.any(&is_function))
    })
}

/// The `&T` by which an `impl AsRef<T>` argument is keyed.
///
/// With any other bound the method can see more of the argument than that.
fn as_ref_target(ty: &Ty, generics: &Generics) -> Option<Ty> {
    let mut bounds = generics.bounds_of(ty);
    bounds.retain(|bound| {
        bound.item().is_some()
            && !matches!(bound.standard(), Some(("marker" | "clone", _) | ("fmt", "Debug")))
    });
    let [only] = bounds[..] else { return None };
    let target = only.parts.first().filter(|_| only.standard() == Some(("convert", "AsRef")))?;
    Some(Ty::new(Form::Reference { mutable: false }, [Ty::variable("'_"), target.clone()]))
}
