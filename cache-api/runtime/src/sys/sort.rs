//! One sort for all element types.
//!
//! Each call of `slice::sort_by` compiles the whole algorithm again for its element type and its
//! closure, and every user of the crate waits for that. Sorting indexes compiles it once.

use std::cmp::Ordering;

/// The indexes below `len`, in the order that `compare` gives them. Equal ones keep their order.
pub(crate) fn sorted_order(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut order: Vec<usize> = (0..len).collect();
    order.sort_by(|&left, &right| compare(left, right));
    order
}
