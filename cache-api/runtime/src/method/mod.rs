//! What the macro knows about a proxy type and its methods. Generated code holds it in statics.
//!
//! | file | job |
//! |---|---|
//! | `spec` | one [`Method`] and its options |
//! | `registration` | collects statics from the whole program before `main` starts |
//! | `family` | one proxy type, with the methods of all its blocks |
//! | `function_name` | the name under which a free function keeps its results in a store |

mod family;
mod function_name;
mod registration;
mod spec;

pub use self::family::{Extension, Family, Origin, Place, Submission, or_empty};
pub use self::registration::Registration;
pub use self::spec::{Method, OwnCalls, Spec};
