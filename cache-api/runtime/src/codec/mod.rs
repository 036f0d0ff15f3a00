//! Arguments and results as bytes. `docs/encoding.md` describes the format.
//!
//! One rule keeps results honest: a decoded value is accepted only if it encodes back to the bytes
//! it came from. A defaulted, dropped or converted field cannot pass that, whatever serde
//! attributes put it there, so the decoder itself only has to be safe.
//!
//! The format is our own because postcard, rmp-serde and ciborium each bring some values back
//! changed, and none gives equal maps equal bytes, which a key needs. That page has the cases.
//!
//! | files | job |
//! |---|---|
//! | `type_tag`, `limits`, `depth`, `fault` | the format's constants, its bounds, and why a value may fail |
//! | `encoder`, `compound`, `serializer` | writing a value |
//! | `cursor`, `decoder` | reading one |
//! | `compare` | whether two encodings hold the same value |
//! | `type_names`, `survey`, `debug`, `hash` | telling apart arguments that serialize alike |

mod compare;
mod compound;
mod cursor;
mod debug;
mod decoder;
mod depth;
mod encoder;
mod fault;
mod hash;
mod limits;
mod serializer;
mod survey;
#[cfg(test)]
mod tests;
mod type_names;
mod type_tag;

use std::any::type_name;
use std::fmt::Debug;
use std::mem::discriminant;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use self::encoder::Sorting;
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
    append_to_key::<T>(out, |out| encoder::encode(value, Sorting::Sorted, out))
}

/// As [`encode_argument`], for a key that stays in the process: an ordered map keeps its order.
pub(crate) fn encode_local_argument<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| encoder::encode(value, Sorting::SortedUnlessOrdered, out))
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
    let mut bytes = Vec::with_capacity(128);
    // A failure is ignored: an argument with `Hash` and `Eq` is a key even if it cannot be encoded.
    let _ = contain(|| encoder::encode_noting(value, Sorting::Kept, &mut bytes, Some(&mut survey)));
    (survey.has_map_of_unknown_kind || survey.has_ordered_map) && !survey.is_writable
}

/// As [`encode_local_argument`], but only a map that is known to have no order is sorted.
pub(crate) fn encode_in_order<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    append_to_key::<T>(out, |out| encoder::encode(value, Sorting::SortedIfUnordered, out))
}

/// Appends the order of the argument's maps, if the canonical encoding loses it. A map of unknown
/// kind whose keys ascend is taken to be sorted, and so to lose nothing.
///
/// If nothing is lost, nothing may be appended, here or in [`append_lost_fields`]. Stored format 1
/// has no bytes there for such an argument, and its stored entries would no longer be found.
pub(crate) fn append_lost_order<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) {
    append_lost(value, out, |_, _| Ok(()));
}

/// As [`append_lost_order`], and appends the `Debug` text too if that shows
/// a field which the encoding lacks.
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
            let mut local = Vec::new();
            let mut canonical = Vec::new();
            encoder::encode(value, Sorting::SortedUnlessOrdered, &mut local)?;
            encoder::encode(value, Sorting::Sorted, &mut canonical)?;
            if local != canonical {
                out.extend(local);
            }
        }
        if survey.has_unsorted_map {
            encoder::encode(value, Sorting::SortedIfUnordered, out)?;
        }
        more(survey, out)
    });
}

fn survey<T: Serialize + ?Sized>(value: &T) -> Result<Survey, Fault> {
    let mut survey = Survey::default();
    encoder::encode_noting(value, Sorting::Kept, &mut Vec::new(), Some(&mut survey))?;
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
        encoder::encode(value, Sorting::Kept, &mut bytes)?;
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
    encoder::encode(&value, Sorting::Kept, &mut again)?;
    if compare::same_value(bytes, &again)? { Ok(value) } else { Err(Fault::OtherShape) }
}

/// Two variants of an untagged enum can write the same bytes. Serde hides which one it was, but
/// for the outermost type the language tells. A `Cow` always comes back owned, and rightly so.
fn is_same_variant<T>(original: &T, copy: &T) -> bool {
    discriminant(original) == discriminant(copy) || type_names::is_cow(type_name::<T>())
}

/// Turns a panic in a user's `Serialize` or `Deserialize` into a fault.
fn contain<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Fault::Panicked))
}
