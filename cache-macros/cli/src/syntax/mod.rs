//! Types and signatures, free of the per-crate numbering of rustdoc's JSON.

mod print;
mod signature;
mod ty;

pub use print::{Names, Printer, SignatureText, Unnameable, identifier};
pub use signature::{Generics, Param, ParamKind, Receiver, Signature};
pub use ty::{Form, ItemRef, Substitution, Ty};
