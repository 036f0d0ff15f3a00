//! One tree for types, lifetimes, constants and bounds, so that each walk is written once.

use std::collections::BTreeMap;

use cargo_metadata::PackageId;

/// A type, trait or alias, by where it is defined. That path is often private.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ItemRef {
    /// `None` for the standard library.
    pub package: Option<PackageId>,
    pub path: Vec<String>,
    pub is_alias: bool,
}

impl ItemRef {
    pub fn in_core(module: &str, name: &str) -> Self {
        let path = ["core", module, name].map(str::to_owned).into();
        Self { package: None, path, is_alias: false }
    }

    pub fn name(&self) -> &str {
        self.path.last().map_or("", String::as_str)
    }

    /// The item's module and name, if it is standard: `("io", "Result")`.
    pub fn standard(&self) -> Option<(&str, &str)> {
        let module = self.path.get(1).filter(|_| self.package.is_none())?;
        Some((module, self.name()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ty {
    pub form: Form,
    pub parts: Vec<Ty>,
}

/// The kind of a node. Each comment shows its parts as `a`, `b` and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// `Item<a, b>`
    Item(ItemRef),
    /// A type or const parameter, or `Self`.
    Param(String),
    /// `'name`, or `'_` where it is elided.
    Lifetime(String),
    /// A primitive type or a constant.
    Literal(String),
    /// `(a, b)`
    Tuple,
    /// `[a]`
    Slice,
    /// `[a; b]`
    Array,
    /// `&a b`
    Reference { mutable: bool },
    /// `*const a`
    Pointer { mutable: bool },
    /// `dyn a + b`
    Dyn,
    /// `impl a + b`
    Impl,
    /// `fn(a, b) -> c`, after these qualifiers.
    FnPointer(String),
    /// `Fn(a, b) -> c`
    FnTrait(ItemRef),
    /// `<a as b>::Name<c>`, or `a::Name<c>` where the source left the trait out.
    Projection { name: String, short: bool },
    /// `Name<a> = b`
    Equals(String),
    /// `Name: a + b`
    Bounded(String),
    /// `for<'x> a`
    ForAll(Vec<String>),
    /// `?a`
    Maybe,
    /// `use<a, b>`
    Captures,
    /// Something that no other crate can write, by its description.
    Private(String),
}

/// What each parameter or lifetime stands for.
pub type Substitution = BTreeMap<String, Ty>;

impl Ty {
    pub fn new(form: Form, parts: impl IntoIterator<Item = Self>) -> Self {
        Self { form, parts: parts.into_iter().collect() }
    }

    pub fn leaf(form: Form) -> Self {
        Self::new(form, [])
    }

    pub fn unit() -> Self {
        Self::leaf(Form::Tuple)
    }

    /// A parameter, or a lifetime if the name starts with a quote.
    pub fn variable(name: &str) -> Self {
        let form = if name.starts_with('\'') { Form::Lifetime } else { Form::Param };
        Self::leaf(form(name.to_owned()))
    }

    pub fn variable_name(&self) -> Option<&str> {
        match &self.form {
            Form::Param(name) | Form::Lifetime(name) => Some(name),
            _ => None,
        }
    }

    pub fn is_self(&self) -> bool {
        self.variable_name() == Some("Self")
    }

    pub fn is_unit(&self) -> bool {
        *self == Self::unit()
    }

    /// Whether this is the bound `?Sized`.
    pub fn is_relaxation(&self) -> bool {
        self.form == Form::Maybe
    }

    pub fn item(&self) -> Option<&ItemRef> {
        match &self.form {
            Form::Item(item) => Some(item),
            _ => None,
        }
    }

    pub fn standard(&self) -> Option<(&str, &str)> {
        self.item()?.standard()
    }

    /// The `T` of `&T`.
    pub fn shared_referent(&self) -> Option<&Self> {
        self.parts.last().filter(|_| self.form == Form::Reference { mutable: false })
    }

    /// The `T` of `Trait<Name = T>`.
    pub fn binding(&self, name: &str) -> Option<&Self> {
        let is_wanted = |part: &&Self| matches!(&part.form, Form::Equals(found) if found == name);
        self.parts.iter().find(is_wanted)?.parts.last()
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts.iter().any(|part| part.any(test))
    }

    pub fn mentions(&self, variable: &str) -> bool {
        self.any(&|ty| ty.variable_name() == Some(variable))
    }

    /// Whether a lifetime other than `'static` limits this type.
    pub fn borrows(&self) -> bool {
        match &self.form {
            Form::Lifetime(name) => name != "'static",
            _ => self.parts.iter().any(Self::borrows),
        }
    }

    /// Replaces each outermost node for which `rule` has an answer.
    pub fn rewrite(&self, rule: &impl Fn(&Self) -> Option<Self>) -> Self {
        rule(self).unwrap_or_else(|| {
            Self::new(self.form.clone(), self.parts.iter().map(|part| part.rewrite(rule)))
        })
    }

    pub fn substitute(&self, values: &Substitution) -> Self {
        self.rewrite(&|ty| values.get(ty.variable_name()?).cloned())
    }

    pub fn with_self(&self, value: &Self) -> Self {
        self.rewrite(&|ty| ty.is_self().then(|| value.clone()))
    }

    /// Whether values for the variables in `self` make it `concrete`. They are added to `found`.
    pub fn unify(&self, concrete: &Self, found: &mut Substitution) -> bool {
        match self.variable_name() {
            Some("'_" | "'static") => true,
            Some(name) => found.entry(name.to_owned()).or_insert(concrete.clone()) == concrete,
            None => {
                self.form == concrete.form
                    && self.parts.len() == concrete.parts.len()
                    && self.parts.iter().zip(&concrete.parts).all(|(a, b)| a.unify(b, found))
            }
        }
    }
}
