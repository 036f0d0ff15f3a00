//! Arguments and results as bytes. `docs/encoding.md` describes the format.
//!
//! One rule keeps results honest: a decoded value is accepted only if it encodes back to the bytes
//! it came from. A defaulted, dropped or converted field cannot pass that, whatever serde
//! attributes put it there, so the decoder itself only has to be safe.

mod compare;
mod compound;
mod decoder;
mod encoder;
mod fault;
mod hash;
mod limits;
mod reader;
mod tag;
#[cfg(test)]
mod tests;

use std::any::type_name;
use std::mem::discriminant;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use self::encoder::Order;
use self::fault::Fault;
pub(crate) use self::hash::append_hash_digest;
use crate::error::EngineError;

/// Appends the canonical encoding of an argument. It is self-delimiting.
/// After an error, `out` is as it was.
pub(crate) fn encode_argument<T: Serialize + ?Sized>(
    value: &T,
    out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    let start = out.len();
    contain(|| encoder::encode(value, Order::Sorted, out)).map_err(|fault| {
        out.truncate(start);
        fault.explain("an argument", type_name::<T>(), "cannot be part of a key")
    })
}

/// Encodes a result, or says why it would not come back as it is.
pub(crate) fn encode_value<T: Serialize + DeserializeOwned>(
    value: &T,
) -> Result<Vec<u8>, EngineError> {
    contain(|| {
        let mut bytes = Vec::with_capacity(128);
        encoder::encode(value, Order::Kept, &mut bytes)?;
        let copy = decode_exactly::<T>(&bytes).map_err(Fault::in_round_trip)?;
        if is_same_variant(value, &copy) { Ok(bytes) } else { Err(Fault::Lossy) }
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
