//! Questions for the compiler, such as whether a type is `Clone`.
//!
//! Rustdoc's JSON lists the traits of one crate's types only, and not when they apply. So each
//! question becomes a line of code in the sandbox, and the answer is whether that line compiles.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};

use crate::cargo::Sandbox;
use crate::syntax::{
    Generics, ParamKind, Printer, Receiver, Signature, Ty, Unnameable, identifier,
};

/// What a type may be asked to be.
#[derive(Clone, Copy)]
pub enum Quality {
    Sized,
    Clone,
    /// `Send + Sync + 'static`
    Shareable,
    /// Usable as a key by value.
    HashKey,
    /// Usable as a key behind a reference.
    BorrowedHashKey,
    Serialize,
    Deserialize,
    IntoFuture,
    Send,
}

/// The surroundings of a question.
pub struct Scope {
    pub generics: Generics,
    /// Types that are in use there, which implies bounds such as `T: 'a`.
    pub given: Vec<Ty>,
}

pub struct Prober<'a> {
    sandbox: &'a Sandbox,
    print: Printer<'a>,
    answers: RefCell<HashMap<String, bool>>,
    pending: RefCell<BTreeSet<String>>,
}

type Code = Result<String, Unnameable>;

const PREAMBLE: &str =
    "#![allow(warnings)] #![recursion_limit = \"256\"] fn any<T>() -> T { loop {} }\n";
const FIRST_LINE: usize = 2;

impl<'a> Prober<'a> {
    pub fn new(sandbox: &'a Sandbox, print: Printer<'a>) -> Self {
        Self { sandbox, print, answers: RefCell::default(), pending: RefCell::default() }
    }

    pub fn is(&self, ty: &Ty, quality: Quality, scope: &Scope) -> bool {
        self.compiles(self.quality_code(ty, quality, scope))
    }

    /// Whether a trait can declare the signature, which mentions no `Self`.
    pub fn can_declare(&self, signature: &Signature, outer: &Generics) -> bool {
        self.compiles(self.declaration_code(signature, outer))
    }

    /// Whether a method with this signature can pass its call on to `owner`'s method.
    pub fn can_forward(&self, signature: &Signature, outer: &Generics, owner: &Ty) -> bool {
        self.compiles(self.forwarding_code(signature, outer, owner))
    }

    /// Runs the compiler on the open questions. False means that there were none.
    ///
    /// One error may hide another, so a line counts as compiling only in a run without errors.
    pub fn answer_pending(&self) -> Result<bool> {
        let pending = Vec::from_iter(self.pending.take());
        if pending.is_empty() {
            return Ok(false);
        }
        let lines: String =
            pending.iter().map(|code| format!("const _: () = {{ {code} }};\n")).collect();
        let errors = self.sandbox.check(&format!("{PREAMBLE}{lines}"))?;
        let mut answers = self.answers.borrow_mut();
        if errors.is_empty() {
            answers.extend(pending.into_iter().map(|code| (code, true)));
            return Ok(true);
        }
        for (line, message) in errors {
            ensure!(line >= FIRST_LINE, "the dependencies do not compile: {message}");
            answers.insert(pending[line - FIRST_LINE].clone(), false);
        }
        Ok(true)
    }

    fn compiles(&self, code: Code) -> bool {
        let Ok(code) = code else { return false };
        let answer = self.answers.borrow().get(&code).copied();
        answer.unwrap_or_else(|| {
            self.pending.borrow_mut().insert(code);
            true
        })
    }

    fn quality_code(&self, ty: &Ty, quality: Quality, scope: &Scope) -> Code {
        let serde = self.sandbox.serde();
        let bounds = match quality {
            Quality::Sized => "Sized".to_owned(),
            Quality::Clone => "Clone".to_owned(),
            Quality::Shareable => "Send + Sync + 'static".to_owned(),
            Quality::HashKey => "std::hash::Hash + Eq + Clone + Send + Sync + 'static".to_owned(),
            Quality::BorrowedHashKey => {
                "?Sized + std::hash::Hash + Eq + ToOwned<Owned: Send + Sync> + 'static".to_owned()
            }
            Quality::Serialize => format!("{serde}::Serialize"),
            Quality::Deserialize => format!("{serde}::de::DeserializeOwned"),
            Quality::Send => "Send".to_owned(),
            Quality::IntoFuture => "std::future::IntoFuture".to_owned(),
        };
        // Most types depend on nothing around them, and then one question serves every method.
        let depends = ty.any(&|part| part.variable_name().is_some_and(|name| name != "'static"));
        let alone = Scope { generics: Generics::default(), given: Vec::new() };
        let scope = if depends { scope } else { &alone };
        let given = scope.given.iter().map(|ty| Ok(format!(", _: &({})", self.print.ty(ty)?)));
        // As an argument's type, it may hold `impl Trait` and elided lifetimes.
        Ok(format!(
            "fn need<T: {bounds}>(_: &T) {{}} \
             fn probe{}(value: &({}){}) where {} {{ need(value) }}",
            self.print.params(&scope.generics)?,
            self.print.ty(ty)?,
            given.collect::<Code>()?,
            self.print.predicates(&scope.generics)?.join(", "),
        ))
    }

    fn declaration_code(&self, signature: &Signature, outer: &Generics) -> Code {
        Ok(format!(
            "trait Probe{} where {} {{ {}; }}",
            self.print.params(outer)?,
            self.print.predicates(outer)?.join(", "),
            self.signature_code(signature)?,
        ))
    }

    fn forwarding_code(&self, signature: &Signature, outer: &Generics, owner: &Ty) -> Code {
        let owner = self.print.ty(owner)?;
        let name = identifier(&signature.name);
        let explicit = signature.generics.params.iter().filter(|p| p.kind != ParamKind::Lifetime);
        let explicit = explicit.map(|param| param.name.as_str()).collect::<Vec<_>>().join(", ");
        let inputs = signature.inputs.iter().map(|(name, _)| identifier(name));
        let inputs = inputs.collect::<Vec<_>>().join(", ");
        let by_path = |receiver| format!("<{owner}>::{name}::<{explicit}>({receiver}{inputs})");
        let call = match signature.receiver {
            Receiver::None => by_path(""),
            // This form also finds a method through `Deref`.
            Receiver::Shared(_) => format!("(&self.0).{name}::<{explicit}>({inputs})"),
            Receiver::Mutable(_) => by_path("&mut self.0, "),
            Receiver::Owned | Receiver::Typed(_) => by_path("crate::any(), "),
        };
        Ok(format!(
            "struct Probe<T: ?Sized>(T); \
             impl{} Probe<{owner}> where {} {{ {} {{ unsafe {{ {call}{} }} }} }}",
            self.print.params(outer)?,
            self.print.predicates(outer)?.join(", "),
            self.signature_code(signature)?,
            if signature.is_async { ".await" } else { "" },
        ))
    }

    fn signature_code(&self, signature: &Signature) -> Code {
        let text = self.print.signature(signature)?;
        let (inputs, predicates) = (text.inputs.join(", "), text.predicates.join(", "));
        Ok(format!("{}({inputs}){} where {predicates}", text.head, text.output))
    }
}
