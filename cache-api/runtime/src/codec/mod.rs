//! Arguments and results as bytes. `docs/encoding.md` describes the format.
//!
//! One rule keeps results honest: a decoded value is accepted only if it encodes back to the bytes
//! it came from. A defaulted, dropped or converted field cannot pass that, whatever serde
//! attributes put it there, so the decoder itself only has to be safe.

mod compare;
mod compound;
mod debug;
mod decoder;
mod encoder;
mod fault;
mod hash;
mod limits;
mod maps;
mod reader;
mod survey;
mod tag;
#[cfg(test)]
mod tests;

use std::any::type_name;
use std::fmt::Debug;
use std::mem::discriminant;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use self::encoder::Order;
use self::fault::Fault;
pub(crate) use self::hash::append_hash_digest;
use self::survey::Survey;
use crate::error::EngineError;

/// Appends the canonical encoding of an argument. It is self-delimiting.
/// After an error, `out` is as it was.
pub(crate) fn encode_argument<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| encoder::encode(value, Order::Sorted, out))
}

/// As [`encode_argument`], for a key that stays in the process: an ordered map keeps its order.
pub(crate) fn encode_local_argument<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| encoder::encode(value, Order::Meaningful, out))
}

/// Appends the `Debug` text of an argument. It is not self-delimiting.
pub(crate) fn append_debug<T: Debug + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| debug::append(value, out))
}

/// Fails if a method could change the argument through a shared reference.
pub(crate) fn check_read_only<T: Serialize + ?Sized>(value: &T) -> Result<(), EngineError> {
    append_to_key::<T>(&mut Vec::new(), |_| match survey(value)?.is_writable {
        true => Err(Fault::Writable),
        false => Ok(()),
    })
}

/// Whether the argument has a map whose order may count, though its `Eq` may not look at that.
pub(crate) fn has_map_order<T: Serialize + ?Sized>(value: &T) -> bool {
    let mut survey = Survey::stopping_at_writable();
    // An argument with `Hash` and `Eq` is a key even if it cannot be encoded.
    let mut bytes = Vec::with_capacity(128);
    let _ = contain(|| encoder::encode_noting(value, Order::Kept, &mut bytes, Some(&mut survey)));
    (survey.has_doubtful_map || survey.has_ordered_map) && !survey.is_writable
}

/// As [`encode_local_argument`], but only a map that is known to have no order is sorted.
pub(crate) fn encode_in_order<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| encoder::encode(value, Order::Possible, out))
}

/// Appends the order of maps, if the canonical encoding loses it. For a doubtful map, ascending
/// keys go without saying.
///
/// Any other argument adds nothing, here or in [`append_lost_fields`], so that its entries are
/// those that earlier releases store.
pub(crate) fn append_lost_order<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) {
    append_lost(value, out, |_, _| Ok(()));
}

/// Also appends the `Debug` text, if that shows a field which the encoding lacks.
pub(crate) fn append_lost_fields<T: Serialize + Debug + ?Sized>(value: &T, out: &mut Vec<u8>) {
    append_lost(value, out, |Survey { structs, .. }, out| {
        let is_lossy = !structs.is_empty() && debug::shows_more(value, &structs);
        if is_lossy { debug::append(value, out) } else { Ok(()) }
    });
}

fn append_lost<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
    more: impl FnOnce(Survey, &mut Vec<u8>) -> Result<(), Fault>,
) {
    // A failure is reported when the argument itself is encoded.
    let _ = append_to_key::<T>(out, |out| {
        let survey = survey(value)?;
        if survey.has_ordered_map {
            let (mut local, mut canonical) = (Vec::new(), Vec::new());
            encoder::encode(value, Order::Meaningful, &mut local)?;
            encoder::encode(value, Order::Sorted, &mut canonical)?;
            if local != canonical {
                out.extend(local);
            }
        }
        if survey.has_unsorted_map {
            encoder::encode(value, Order::Possible, out)?;
        }
        more(survey, out)
    });
}

fn survey<T: Serialize + ?Sized>(value: &T) -> Result<Survey, Fault> {
    let mut survey = Survey::default();
    encoder::encode_noting(value, Order::Kept, &mut Vec::new(), Some(&mut survey))?;
    Ok(survey)
}

fn append_to_key<T: ?Sized>(
    out: &mut Vec<u8>,
    append: impl FnOnce(&mut Vec<u8>) -> Result<(), Fault>,
) -> Result<(), EngineError> {
    let start = out.len();
    contain(|| append(out)).map_err(|fault| {
        out.truncate(start);
        fault.explain("an argument", type_name::<T>(), "cannot be part of a key")
    })
}

/// Encodes a result, or says why it would not come back as it is.
pub(crate) fn encode_value<T: Serialize + DeserializeOwned>(
    value: &T,
) -> Result<Vec<u8>, EngineError> {
    encode_comparable(value, |_, _| true)
}

/// As [`encode_value`], and `is_same` must hold of the value and the copy that comes back.
pub(crate) fn encode_comparable<T: Serialize + DeserializeOwned>(
    value: &T,
    is_same: fn(&T, &T) -> bool,
) -> Result<Vec<u8>, EngineError> {
    contain(|| {
        let mut bytes = Vec::with_capacity(128);
        encoder::encode(value, Order::Kept, &mut bytes)?;
        let copy = decode_exactly::<T>(&bytes).map_err(Fault::in_round_trip)?;
        if !is_same_variant(value, &copy) {
            return Err(Fault::Lossy);
        }
        if is_same(value, &copy) { Ok(bytes) } else { Err(Fault::Unequal) }
    })
    .map_err(|fault| fault.explain("a result", type_name::<T>(), "cannot be stored"))
}

/// Decodes a result, or says why these bytes are not one of this type.
pub(crate) fn decode_value<T: Serialize + DeserializeOwned>(
    bytes: &[u8],
) -> Result<T, EngineError> {
    contain(|| decode_exactly(bytes))
        .map_err(|fault| fault.explain("a stored result", type_name::<T>(), "cannot be read"))
}

fn decode_exactly<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, Fault> {
    let value = decoder::decode(bytes)?;
    let mut again = Vec::with_capacity(bytes.len());
    encoder::encode(&value, Order::Kept, &mut again)?;
    if compare::same_value(bytes, &again)? { Ok(value) } else { Err(Fault::OtherShape) }
}

/// Two variants of an untagged enum can write the same bytes. Serde hides which one it was, but
/// for the outermost type the language tells. A `Cow` always comes back owned, and rightly so.
fn is_same_variant<T>(original: &T, copy: &T) -> bool {
    discriminant(original) == discriminant(copy) || type_name::<T>().starts_with("alloc::borrow::")
}

/// Turns a panic in a user's `Serialize` or `Deserialize` into a fault.
fn contain<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Fault::Panicked))
}
