//! A method that returns a boxed future is cached by that future's output, where it is cached at all.

use std::mem::replace;

use super::block::Block;
use super::method::{Method, Plan};
use super::plan;
use super::signature::{Asyncness, names_self};
use crate::errors::Errors;
use crate::syntax::types::{borrows, boxed_future_output, is_sync_object};

/// As [`plan::decide`]. A method that ends up forwarded keeps its plain reading.
pub fn decide(block: &Block, method: &mut Method, errors: &mut Errors) -> Plan {
    let written = block.resolve(&method.written_output);
    // One that borrows is forwarded unless it is asked for, as any other borrow is. So is one that
    // must be `Sync`, which the future of a miss need not be.
    let is_plain = !borrows(written).any && !is_sync_object(written);
    let is_wanted = is_plain || plan::is_requested(block, method);
    let output = boxed_future_output(written)
        .filter(|output| is_wanted && method.asyncness == Asyncness::Sync && !names_self(output));
    let Some(output) = output.cloned() else { return plan::decide(block, method, errors) };

    method.asyncness = Asyncness::DetachedFuture;
    let plain = (
        replace(&mut method.output, block.unself_type(&output)),
        replace(&mut method.written_output, output),
    );
    let plan = plan::decide(block, method, errors);
    method.is_boxed = method.has_entries;
    if !method.is_boxed {
        method.asyncness = Asyncness::Sync;
        (method.output, method.written_output) = plain;
    }
    plan
}
