//! Why encoding or decoding failed, in words that hold no argument or value.

use std::fmt;

use serde_core::{de, ser};

use super::limits::{MAX_BYTES, MAX_DEPTH, MAX_STACK};
use crate::error::EngineError;

/// Serde's own messages quote the data, and users' messages may, so none of them is kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fault {
    TooLarge,
    TooDeep,
    TooMuchStack,
    Panicked,
    SerializeFailed,
    Malformed,
    /// `Deserialize` refused the data.
    Rejected,
    /// `Deserialize` took the data, but made something else of it.
    OtherShape,
    /// As `Rejected`, for bytes that the same type has just written.
    Unreadable,
    /// As `OtherShape`, for bytes that the same type has just written.
    Lossy,
    /// The same bytes come back, but `PartialEq` sees a difference.
    Unequal,
    Writable,
}

impl Fault {
    pub(super) fn in_round_trip(self) -> Self {
        match self {
            Self::Malformed | Self::Rejected => Self::Unreadable,
            Self::OtherShape => Self::Lossy,
            other => other,
        }
    }

    #[cold]
    pub(super) fn explain(self, subject: &str, type_name: &str, outcome: &str) -> EngineError {
        EngineError::new(format!("{subject} of type `{type_name}` {outcome}: {self}"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLarge => write!(f, "it is larger than the limit of {} MiB", MAX_BYTES >> 20),
            Self::TooDeep => write!(
                f,
                "it is nested deeper than the limit of {MAX_DEPTH} levels ({} in a result that \
                 serde reads without knowing its type)",
                MAX_DEPTH / 2
            ),
            Self::TooMuchStack => {
                write!(f, "its nested levels pass the limit of {} KiB of stack", MAX_STACK >> 10)
            }
            Self::Panicked => f.write_str("its `Serialize` or `Deserialize` panicked"),
            Self::SerializeFailed => f.write_str(
                "its `Serialize` failed (the message is left out, as it may quote the data)",
            ),
            Self::Malformed => f.write_str("the bytes are damaged or in another format"),
            Self::Rejected => {
                f.write_str("its `Deserialize` refused the data; the type may have changed")
            }
            Self::OtherShape => f.write_str("it was written when the type had another shape"),
            Self::Unreadable => f.write_str(
                "its `Deserialize` refuses what its `Serialize` writes; make the two agree, or \
                 mark the method `#[cached(local)]`",
            ),
            Self::Lossy => f.write_str(
                "it would come back as a different value; look for an untagged enum whose variants \
                 overlap or a field that is not read back, or mark the method `#[cached(local)]`",
            ),
            Self::Unequal => f.write_str(
                "it would not come back equal; look for a `#[serde(skip)]` field, a \
                 `serialize_with` that rounds or an untagged enum, or mark the method \
                 `#[cached(local)]`",
            ),
            Self::Writable => f.write_str(
                "the method may change it through a lock, a cell, an atomic or a `&mut`, and a hit \
                 would not; mark the method `#[cached(skip)]`, or say what the key is with \
                 `ignore(..)` or `key = ..`",
            ),
        }
    }
}

impl std::error::Error for Fault {}

impl ser::Error for Fault {
    fn custom<T: fmt::Display>(_message: T) -> Self {
        Self::SerializeFailed
    }
}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(_message: T) -> Self {
        Self::Rejected
    }
}
