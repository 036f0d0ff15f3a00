//! A method that returns a boxed future is cached by that future's output, where it is cached at
//! all.

use super::block::Block;
use super::method::{Method, Plan};
use super::plan;
use super::signature::{Asyncness, names_self};
use crate::errors::Errors;
use crate::syntax::types::{borrows, boxed_future_output, is_sync_object};

/// As [`plan::decide`], but first tries to read the method as an async one.
pub fn decide(block: &Block, method: &mut Method, errors: &mut Errors) -> Plan {
    let Some(mut unboxed) = unboxed(block, method) else {
        return plan::decide(block, method, errors);
    };
    let plan = plan::decide(block, &mut unboxed, errors);
    if unboxed.has_entries {
        *method = unboxed;
    } else {
        // A forwarded method passes the box on as any other value. The checks may have dropped
        // these.
        method.invalidates = unboxed.invalidates;
        method.updates = unboxed.updates;
    }
    plan
}

/// The method as if it returned `impl Future`, if it returns a boxed future that may be cached.
fn unboxed(block: &Block, method: &Method) -> Option<Method> {
    let written = block.resolve(&method.written_output);
    let output = boxed_future_output(written)?;
    // A future that borrows is forwarded unless the user asks, as any other borrow is. So is one
    // that must be `Sync`, which the future of a miss need not be.
    let is_plain = !borrows(written).any && !is_sync_object(written);
    let is_wanted = is_plain || plan::is_requested(block, method);
    if !is_wanted || method.asyncness != Asyncness::Sync || names_self(output) {
        return None;
    }
    Some(Method {
        asyncness: Asyncness::EagerFuture,
        is_boxed: true,
        output: block.unself_type(output),
        written_output: output.clone(),
        ..method.clone()
    })
}
