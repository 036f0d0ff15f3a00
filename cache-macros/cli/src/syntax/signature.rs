//! Generics and function signatures.

use super::{Form, Substitution, Ty};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Generics {
    pub params: Vec<Param>,
    /// The `where` clause, as pairs of a type and its bounds.
    pub predicates: Vec<(Ty, Vec<Ty>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Param {
    pub name: String,
    pub kind: ParamKind,
    /// For a const parameter, its type.
    pub bounds: Vec<Ty>,
    pub default: Option<Ty>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ParamKind {
    Lifetime,
    Type,
    Const,
}

impl Generics {
    pub fn lifetime(name: String) -> Self {
        Self::single(Param { name, kind: ParamKind::Lifetime, bounds: Vec::new(), default: None })
    }

    pub fn bounded_type(name: &str, bound: Ty) -> Self {
        let name = name.to_owned();
        Self::single(Param { name, kind: ParamKind::Type, bounds: vec![bound], default: None })
    }

    fn single(param: Param) -> Self {
        Self { params: vec![param], predicates: Vec::new() }
    }

    pub fn map(&self, change: &impl Fn(&Ty) -> Ty) -> Self {
        let all = |types: &[Ty]| types.iter().map(change).collect::<Vec<_>>();
        let param = |param: &Param| Param {
            bounds: all(&param.bounds),
            default: param.default.as_ref().map(change),
            ..param.clone()
        };
        Self {
            params: self.params.iter().map(param).collect(),
            predicates: self.predicates.iter().map(|(ty, of)| (change(ty), all(of))).collect(),
        }
    }

    /// Both lists as one, with the lifetimes first as Rust requires.
    pub fn join(&self, other: &Self) -> Self {
        let mut params = [self.params.clone(), other.params.clone()].concat();
        params.sort_by_key(|param| param.kind != ParamKind::Lifetime);
        Self { params, predicates: [self.predicates.clone(), other.predicates.clone()].concat() }
    }

    /// The parameters, as arguments.
    pub fn arguments(&self) -> impl Iterator<Item = Ty> {
        self.params.iter().map(|param| Ty::variable(&param.name))
    }

    /// Pairs the parameters with `arguments`, using the defaults of those left out.
    pub fn bind(&self, arguments: &[Ty]) -> Substitution {
        let (lifetimes, others): (Vec<_>, Vec<_>) =
            arguments.iter().cloned().partition(|ty| matches!(ty.form, Form::Lifetime(_)));
        let (mut lifetimes, mut others) = (lifetimes.into_iter(), others.into_iter());
        let mut values = Substitution::new();
        for param in &self.params {
            let value = match param.kind {
                ParamKind::Lifetime => lifetimes.next().or_else(|| Some(Ty::variable("'_"))),
                _ => others.next().or_else(|| Some(param.default.as_ref()?.substitute(&values))),
            };
            values.extend(value.map(|value| (param.name.clone(), value)));
        }
        values
    }

    /// The bounds that `ty` is declared to meet.
    pub fn bounds_of<'a>(&'a self, ty: &'a Ty) -> Vec<&'a Ty> {
        if ty.form == Form::Impl {
            return ty.parts.iter().collect();
        }
        let inline = self.params.iter().filter(|param| ty.variable_name() == Some(&param.name));
        let clause = self.predicates.iter().filter(|(bounded, _)| bounded == ty);
        inline.flat_map(|param| &param.bounds).chain(clause.flat_map(|(_, of)| of)).collect()
    }

    /// The parameters' bounds and the `where` clause, as one list.
    pub fn all_predicates(&self) -> Vec<(Ty, Vec<Ty>)> {
        (self.params.iter())
            .filter(|param| param.kind != ParamKind::Const && !param.bounds.is_empty())
            .map(|param| (Ty::variable(&param.name), param.bounds.clone()))
            .chain(self.predicates.iter().cloned())
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Receiver {
    None,
    /// `&self`, with its lifetime.
    Shared(Ty),
    /// `&mut self`, with its lifetime.
    Mutable(Ty),
    Owned,
    /// `self: Type`
    Typed(Ty),
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub name: String,
    pub is_const: bool,
    pub is_async: bool,
    pub is_unsafe: bool,
    pub generics: Generics,
    pub receiver: Receiver,
    pub inputs: Vec<(String, Ty)>,
    pub output: Ty,
}

impl Signature {
    /// Changes every type but the `Self` of a typed receiver.
    pub fn map(&self, change: &impl Fn(&Ty) -> Ty) -> Self {
        Self {
            name: self.name.clone(),
            generics: self.generics.map(change),
            receiver: match &self.receiver {
                Receiver::Shared(lifetime) => Receiver::Shared(change(lifetime)),
                Receiver::Mutable(lifetime) => Receiver::Mutable(change(lifetime)),
                other => other.clone(),
            },
            inputs: self.inputs.iter().map(|(name, ty)| (name.clone(), change(ty))).collect(),
            output: change(&self.output),
            ..*self
        }
    }

    /// Moves the signature to a block with the generics `outer`, where the parameters of its
    /// old block have `values`. Its own parameters are renamed if the names are taken there.
    pub fn transplant(&self, outer: &Generics, values: &Substitution) -> Self {
        let is_in =
            |generics: &Generics, name: &str| generics.params.iter().any(|p| p.name == name);
        let mut moved = self.clone();
        let mut values = values.clone();
        for param in moved.generics.params.iter_mut().filter(|param| is_in(outer, &param.name)) {
            let mut name = param.name.clone();
            while is_in(outer, &name) || is_in(&self.generics, &name) {
                name.push('2');
            }
            let renamed = Ty::variable(&name);
            values.insert(std::mem::replace(&mut param.name, name), renamed);
        }
        moved.map(&|ty| ty.substitute(&values))
    }

    pub fn takes_shared_self(&self) -> bool {
        matches!(self.receiver, Receiver::Shared(_))
    }

    pub fn takes_arc_self(&self) -> bool {
        matches!(&self.receiver, Receiver::Typed(ty) if points_at_self(ty.shared_referent().unwrap_or(ty), "Arc"))
    }

    pub fn takes_boxed_self(&self) -> bool {
        matches!(&self.receiver, Receiver::Typed(ty) if points_at_self(ty, "Box"))
    }
}

fn points_at_self(ty: &Ty, pointer: &str) -> bool {
    ty.standard().is_some_and(|(_, name)| name == pointer)
        && ty.parts.first().is_some_and(Ty::is_self)
}
