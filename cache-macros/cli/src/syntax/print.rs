//! Syntax to source text, as the user's crate has to spell it.

use std::fmt;

use super::{Form, Generics, ItemRef, ParamKind, Receiver, Signature, Ty};

/// What the user's crate calls things.
pub trait Names {
    /// A public path to the item.
    fn path(&self, item: &ItemRef) -> Option<String>;
    /// What an alias stands for.
    fn expand(&self, alias: &Ty) -> Option<Ty>;
    /// Why the item has no public path.
    fn explain(&self, item: &ItemRef) -> String;
}

/// The reason why the user's crate cannot write something.
#[derive(Clone, Debug)]
pub struct Unnameable(pub String);

impl fmt::Display for Unnameable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

type Printed<T = String> = Result<T, Unnameable>;

/// A signature in the pieces between which a line may break.
#[derive(Clone, Debug)]
pub struct SignatureText {
    /// `async fn name<T>`
    pub head: String,
    pub inputs: Vec<String>,
    /// ` -> T`, or nothing.
    pub output: String,
    pub predicates: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Printer<'a>(pub &'a dyn Names);

impl Printer<'_> {
    pub fn ty(self, ty: &Ty) -> Printed {
        let parts = &ty.parts[..];
        Ok(match (&ty.form, parts) {
            (Form::Item(item), _) => match (self.0.path(item), item.is_alias) {
                (Some(path), _) => path + &self.arguments(parts)?,
                (None, true) => self.ty(&self.0.expand(ty).ok_or_else(|| self.private(item))?)?,
                (None, false) => return Err(self.private(item)),
            },
            (Form::Param(text) | Form::Lifetime(text) | Form::Literal(text), _) => text.clone(),
            (Form::Tuple, [only]) => format!("({},)", self.ty(only)?),
            (Form::Tuple, _) => format!("({})", self.list(parts, ", ")?),
            (Form::Slice | Form::Array, _) => format!("[{}]", self.list(parts, "; ")?),
            (Form::Reference { mutable }, [lifetime, referent]) => {
                self.reference(lifetime, *mutable)? + &self.operand(referent)?
            }
            (Form::Pointer { mutable }, [pointee]) => {
                format!("*{} {}", if *mutable { "mut" } else { "const" }, self.operand(pointee)?)
            }
            (Form::Dyn, _) => format!("dyn {}", self.bounds(parts)?),
            (Form::Impl, _) => format!("impl {}", self.bounds(parts)?),
            (Form::FnPointer(qualifiers), [inputs @ .., output]) => {
                format!("{qualifiers}fn{}", self.call(inputs, output)?)
            }
            (Form::FnTrait(item), [inputs @ .., output]) => {
                self.0.path(item).ok_or_else(|| self.private(item))? + &self.call(inputs, output)?
            }
            (Form::Projection { name, short }, [base, of_trait, arguments @ ..]) => {
                let base = match &base.form {
                    Form::Param(base) if *short => base.clone(),
                    _ => format!("<{} as {}>", self.ty(base)?, self.ty(of_trait)?),
                };
                format!("{base}::{name}{}", self.arguments(arguments)?)
            }
            (Form::Equals(name), [arguments @ .., value]) => {
                format!("{name}{} = {}", self.arguments(arguments)?, self.ty(value)?)
            }
            (Form::Bounded(name), _) => format!("{name}: {}", self.bounds(parts)?),
            (Form::ForAll(lifetimes), [inner]) => {
                format!("for<{}> {}", lifetimes.join(", "), self.ty(inner)?)
            }
            (Form::Maybe, [bound]) => format!("?{}", self.ty(bound)?),
            (Form::Captures, _) => format!("use<{}>", self.list(parts, ", ")?),
            (Form::Private(what), _) => return Err(Unnameable(what.clone())),
            (form, _) => unreachable!("{form:?} with {} parts", parts.len()),
        })
    }

    pub fn bounds(self, bounds: &[Ty]) -> Printed {
        self.list(bounds, " + ")
    }

    /// `<a, b>`, or nothing.
    pub fn arguments(self, arguments: &[Ty]) -> Printed {
        Ok(angled(&self.each(arguments)?))
    }

    /// `<'a, T: Bound>`, or nothing.
    pub fn params(self, generics: &Generics) -> Printed {
        let params = generics.params.iter().map(|param| {
            let keyword = if param.kind == ParamKind::Const { "const " } else { "" };
            let colon = if param.bounds.is_empty() { "" } else { ": " };
            Ok(format!("{keyword}{}{colon}{}", param.name, self.bounds(&param.bounds)?))
        });
        Ok(angled(&params.collect::<Printed<Vec<_>>>()?))
    }

    pub fn predicates(self, generics: &Generics) -> Printed<Vec<String>> {
        (generics.predicates.iter())
            .map(|(ty, bounds)| Ok(format!("{}: {}", self.ty(ty)?, self.bounds(bounds)?)))
            .collect()
    }

    /// ` where T: Bound`, or nothing.
    pub fn clause(self, generics: &Generics) -> Printed {
        let predicates = self.predicates(generics)?.join(", ");
        Ok(if predicates.is_empty() { predicates } else { format!(" where {predicates}") })
    }

    /// Leaves `const` out: a proxy is built and used at run time only.
    pub fn signature(self, signature: &Signature) -> Printed<SignatureText> {
        let mut inputs = Vec::from_iter(match &signature.receiver {
            Receiver::None => None,
            Receiver::Shared(lifetime) => Some(self.reference(lifetime, false)? + "self"),
            Receiver::Mutable(lifetime) => Some(self.reference(lifetime, true)? + "self"),
            Receiver::Owned => Some("self".to_owned()),
            Receiver::Typed(ty) => Some(format!("self: {}", self.ty(ty)?)),
        });
        for (name, ty) in &signature.inputs {
            inputs.push(format!("{}: {}", identifier(name), self.ty(ty)?));
        }
        let head = format!(
            "{}{}fn {}{}",
            if signature.is_async { "async " } else { "" },
            if signature.is_unsafe { "unsafe " } else { "" },
            identifier(&signature.name),
            self.params(&signature.generics)?,
        );
        let output = match &signature.output {
            output if output.is_unit() => String::new(),
            output => format!(" -> {}", self.ty(output)?),
        };
        Ok(SignatureText {
            head,
            inputs,
            output,
            predicates: self.predicates(&signature.generics)?,
        })
    }

    fn reference(self, lifetime: &Ty, mutable: bool) -> Printed {
        let lifetime = self.ty(lifetime)?;
        let lifetime = if lifetime == "'_" { String::new() } else { lifetime + " " };
        Ok(format!("&{lifetime}{}", if mutable { "mut " } else { "" }))
    }

    fn call(self, inputs: &[Ty], output: &Ty) -> Printed {
        let inputs = self.list(inputs, ", ")?;
        if output.is_unit() {
            return Ok(format!("({inputs})"));
        }
        Ok(format!("({inputs}) -> {}", self.operand(output)?))
    }

    /// A type in a place where a bare `+` would be ambiguous.
    fn operand(self, ty: &Ty) -> Printed {
        let text = self.ty(ty)?;
        let has_plus = matches!(ty.form, Form::Dyn | Form::Impl) && ty.parts.len() > 1;
        Ok(if has_plus { format!("({text})") } else { text })
    }

    fn each(self, types: &[Ty]) -> Printed<Vec<String>> {
        types.iter().map(|ty| self.ty(ty)).collect()
    }

    fn list(self, types: &[Ty], separator: &str) -> Printed {
        Ok(self.each(types)?.join(separator))
    }

    fn private(self, item: &ItemRef) -> Unnameable {
        Unnameable(self.0.explain(item))
    }
}

fn angled(items: &[String]) -> String {
    if items.is_empty() { String::new() } else { format!("<{}>", items.join(", ")) }
}

/// Adds the `r#` that rustdoc leaves off keywords.
pub fn identifier(name: &str) -> String {
    // syn does not yet count `gen`, which edition 2024 reserves.
    let is_keyword = name == "gen" || syn::parse_str::<syn::Ident>(name).is_err();
    if is_keyword { format!("r#{name}") } else { name.to_owned() }
}
