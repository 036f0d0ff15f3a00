//! From rustdoc's types to ours.

use rustdoc_types::{
    self as json, Abi, AssocItemConstraintKind, GenericArg, GenericArgs, GenericBound,
    GenericParamDefKind, PreciseCapturingArg, Term, TraitBoundModifier, Type, WherePredicate,
};

use super::CrateDocs;
use crate::syntax::{Form, Generics, Param, ParamKind, Receiver, Signature, Ty};

impl CrateDocs {
    pub fn ty(&self, ty: &Type) -> Ty {
        match ty {
            Type::ResolvedPath(path) => self.path(path),
            Type::Generic(name) => Ty::variable(name),
            Type::Primitive(name) if name == "never" => literal("!"),
            Type::Primitive(name) => literal(name),
            Type::Tuple(types) => Ty::new(Form::Tuple, types.iter().map(|ty| self.ty(ty))),
            Type::Slice(element) => Ty::new(Form::Slice, [self.ty(element)]),
            Type::Array { type_, len } => Ty::new(Form::Array, [self.ty(type_), constant(len)]),
            Type::BorrowedRef { lifetime, is_mutable, type_ } => {
                let lifetime = Ty::variable(lifetime.as_deref().unwrap_or("'_"));
                Ty::new(Form::Reference { mutable: *is_mutable }, [lifetime, self.ty(type_)])
            }
            Type::RawPointer { is_mutable, type_ } => {
                Ty::new(Form::Pointer { mutable: *is_mutable }, [self.ty(type_)])
            }
            Type::ImplTrait(bounds) => Ty::new(Form::Impl, self.bounds(bounds)),
            Type::DynTrait(object) => {
                let traits =
                    object.traits.iter().map(|t| for_all(&t.generic_params, self.path(&t.trait_)));
                Ty::new(Form::Dyn, traits.chain(object.lifetime.as_deref().map(Ty::variable)))
            }
            Type::FunctionPointer(pointer) => self.fn_pointer(pointer),
            Type::QualifiedPath { name, args, self_type, trait_: Some(of_trait) } => {
                let form = Form::Projection { name: name.clone(), short: of_trait.path.is_empty() };
                let head = [self.ty(self_type), self.path(of_trait)];
                Ty::new(form, head.into_iter().chain(self.arguments(args.as_deref())))
            }
            Type::QualifiedPath { .. } | Type::Pat { .. } | Type::Infer => unstable(),
        }
    }

    pub fn path(&self, path: &json::Path) -> Ty {
        let Some((item, _)) = self.reference(path.id) else {
            let name = path.path.rsplit("::").next().unwrap_or_default();
            return Ty::leaf(Form::Private(format!("`{name}` is not public")));
        };
        match path.args.as_deref() {
            Some(GenericArgs::Parenthesized { inputs, output }) => {
                let inputs = inputs.iter().map(|ty| self.ty(ty));
                Ty::new(Form::FnTrait(item), inputs.chain([self.output(output.as_ref())]))
            }
            arguments => Ty::new(Form::Item(item), self.arguments(arguments)),
        }
    }

    pub fn bounds(&self, bounds: &[GenericBound]) -> Vec<Ty> {
        let convert = |bound: &GenericBound| match bound {
            GenericBound::TraitBound { trait_, modifier: TraitBoundModifier::Maybe, .. } => {
                Ty::new(Form::Maybe, [self.path(trait_)])
            }
            GenericBound::TraitBound { trait_, generic_params, .. } => {
                for_all(generic_params, self.path(trait_))
            }
            GenericBound::Outlives(lifetime) => Ty::variable(lifetime),
            GenericBound::Use(captured) => Ty::new(
                Form::Captures,
                captured.iter().map(
                    |(PreciseCapturingArg::Lifetime(name) | PreciseCapturingArg::Param(name))| {
                        Ty::variable(name)
                    },
                ),
            ),
        };
        bounds.iter().map(convert).collect()
    }

    pub fn generics(&self, generics: &json::Generics) -> Generics {
        let predicates = generics.where_predicates.iter().map(|predicate| match predicate {
            WherePredicate::BoundPredicate { type_, bounds, generic_params } => {
                (for_all(generic_params, self.ty(type_)), self.bounds(bounds))
            }
            WherePredicate::LifetimePredicate { lifetime, outlives } => {
                (Ty::variable(lifetime), lifetimes(outlives))
            }
            WherePredicate::EqPredicate { .. } => (unstable(), Vec::new()),
        });
        Generics {
            params: generics.params.iter().filter_map(|param| self.param(param)).collect(),
            predicates: predicates.collect(),
        }
    }

    pub fn signature(&self, name: &str, function: &json::Function) -> Signature {
        let mut inputs = function.sig.inputs.iter().peekable();
        let receiver = inputs.next_if(|(name, _)| name == "self").map(|(_, ty)| self.ty(ty));
        let mut named: Vec<(String, Ty)> = Vec::new();
        for (position, (pattern, ty)) in inputs.enumerate() {
            let mut name = argument_name(pattern).unwrap_or_else(|| format!("arg{}", position + 1));
            while named.iter().any(|(taken, _)| *taken == name) {
                name.push('_');
            }
            named.push((name, self.ty(ty)));
        }
        Signature {
            name: name.to_owned(),
            is_const: function.header.is_const,
            is_async: function.header.is_async,
            is_unsafe: function.header.is_unsafe,
            generics: self.generics(&function.generics),
            receiver: receiver.map_or(Receiver::None, classify_receiver),
            inputs: named,
            output: self.output(function.sig.output.as_ref()),
        }
    }

    fn param(&self, param: &json::GenericParamDef) -> Option<Param> {
        let (kind, bounds, default) = match &param.kind {
            GenericParamDefKind::Lifetime { outlives } => {
                (ParamKind::Lifetime, lifetimes(outlives), None)
            }
            // The argument's `impl Trait` says the same.
            GenericParamDefKind::Type { is_synthetic: true, .. } => return None,
            GenericParamDefKind::Type { bounds, default, .. } => {
                (ParamKind::Type, self.bounds(bounds), default.as_ref().map(|ty| self.ty(ty)))
            }
            GenericParamDefKind::Const { type_, default } => {
                (ParamKind::Const, vec![self.ty(type_)], default.as_deref().map(constant))
            }
        };
        Some(Param { name: param.name.clone(), kind, bounds, default })
    }

    fn arguments(&self, arguments: Option<&GenericArgs>) -> Vec<Ty> {
        let (arguments, constraints) = match arguments {
            None => return Vec::new(),
            Some(GenericArgs::AngleBracketed { args, constraints }) => (args, constraints),
            Some(_) => return vec![unstable()],
        };
        let value = |found: &json::Constant| constant(found.value.as_ref().unwrap_or(&found.expr));
        let arguments = arguments.iter().map(|argument| match argument {
            GenericArg::Lifetime(name) => Ty::variable(name),
            GenericArg::Type(ty) => self.ty(ty),
            GenericArg::Const(found) => value(found),
            GenericArg::Infer => unstable(),
        });
        let constraints = constraints.iter().map(|constraint| {
            let name = constraint.name.clone();
            let mut parts = self.arguments(constraint.args.as_deref());
            parts.push(match &constraint.binding {
                AssocItemConstraintKind::Equality(Term::Type(ty)) => self.ty(ty),
                AssocItemConstraintKind::Equality(Term::Constant(found)) => value(found),
                AssocItemConstraintKind::Constraint(bounds) => {
                    return Ty::new(Form::Bounded(name), self.bounds(bounds));
                }
            });
            Ty::new(Form::Equals(name), parts)
        });
        arguments.chain(constraints).collect()
    }

    fn fn_pointer(&self, pointer: &json::FunctionPointer) -> Ty {
        let abi = match pointer.header.abi {
            Abi::Rust => "",
            Abi::C { unwind: false } => "extern \"C\" ",
            Abi::System { unwind: false } => "extern \"system\" ",
            _ => return Ty::leaf(Form::Private("it uses an unusual ABI".to_owned())),
        };
        let qualifiers = format!("{}{abi}", if pointer.header.is_unsafe { "unsafe " } else { "" });
        let inputs = pointer.sig.inputs.iter().map(|(_, ty)| self.ty(ty));
        let parts = inputs.chain([self.output(pointer.sig.output.as_ref())]);
        for_all(&pointer.generic_params, Ty::new(Form::FnPointer(qualifiers), parts))
    }

    fn output(&self, output: Option<&Type>) -> Ty {
        output.map_or_else(Ty::unit, |ty| self.ty(ty))
    }
}

fn classify_receiver(ty: Ty) -> Receiver {
    match (&ty.form, &ty.parts[..]) {
        _ if ty.is_self() => Receiver::Owned,
        (Form::Reference { mutable }, [lifetime, referent]) if referent.is_self() => {
            (if *mutable { Receiver::Mutable } else { Receiver::Shared })(lifetime.clone())
        }
        _ => Receiver::Typed(ty),
    }
}

/// A name for the argument, unless it is a pattern. A leading `_` goes, since the proxy uses it.
fn argument_name(pattern: &str) -> Option<String> {
    let name = pattern.trim_start_matches("r#").trim_start_matches('_');
    let cannot_be_raw = ["self", "crate", "super"].contains(&name);
    (is_word(name) && name.starts_with(char::is_lowercase) && !cannot_be_raw)
        .then(|| name.to_owned())
}

/// Rustdoc gives constants as source text, of which only a number or a name is taken over.
fn constant(text: &str) -> Ty {
    let text = text.trim_matches(['{', '}', ' ']);
    if text.parse::<i128>().is_ok() || text.parse::<bool>().is_ok() {
        literal(text)
    } else if text != "_" && is_word(text) {
        Ty::variable(text)
    } else {
        Ty::leaf(Form::Private("a type holds a computed constant".to_owned()))
    }
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn for_all(params: &[json::GenericParamDef], inner: Ty) -> Ty {
    if params.is_empty() {
        return inner;
    }
    Ty::new(Form::ForAll(params.iter().map(|param| param.name.clone()).collect()), [inner])
}

fn lifetimes(names: &[String]) -> Vec<Ty> {
    names.iter().map(|name| Ty::variable(name)).collect()
}

fn literal(text: &str) -> Ty {
    Ty::leaf(Form::Literal(text.to_owned()))
}

fn unstable() -> Ty {
    Ty::leaf(Form::Private("it uses unstable syntax".to_owned()))
}
