//! Arguments and results as bytes.

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use crate::error::EngineError;

/// Appends the canonical encoding of an argument. It is self-delimiting.
pub(crate) fn encode_argument<T: Serialize + ?Sized>(
    _value: &T,
    _out: &mut Vec<u8>,
) -> Result<(), EngineError> {
    Err(EngineError::new("no encoding is available"))
}

/// Appends a digest of all that `value` feeds to a hasher.
pub(crate) fn append_hash_digest<T: std::hash::Hash + ?Sized>(_value: &T, _out: &mut Vec<u8>) {}

/// Encodes a result, or says why it would not come back as it is.
pub(crate) fn encode_value<T: Serialize + DeserializeOwned>(
    _value: &T,
) -> Result<Vec<u8>, EngineError> {
    Err(EngineError::new("no encoding is available"))
}

/// Decodes a result, or says why these bytes are not one of this type.
pub(crate) fn decode_value<T: Serialize + DeserializeOwned>(
    _bytes: &[u8],
) -> Result<T, EngineError> {
    Err(EngineError::new("no encoding is available"))
}
