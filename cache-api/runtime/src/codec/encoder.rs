//! The state of one encoding, and the pieces that values are written with.

use std::any::type_name;

use serde_core::Serialize;

use super::depth::Depth;
use super::fault::Fault;
use super::limits::MAX_BYTES;
use super::survey::Survey;
use super::type_names::MapKind;
use super::type_tag as tag;

/// What happens to the entries of maps and hash sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sorting {
    /// They are sorted, so that equal arguments give equal bytes.
    Sorted,
    /// As `Sorted`, but a map that remembers its order keeps it.
    SortedUnlessOrdered,
    /// As `Sorted`, but only a map that is known to have no order is sorted.
    SortedIfUnordered,
    /// They stay as they come. Results are written so, since a map may remember its order.
    Kept,
}

pub(super) fn encode<T: Serialize + ?Sized>(
    value: &T,
    order: Sorting,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    encode_noting(value, order, out, None)
}

/// As [`encode`], and notes in `survey` what the types of the value's parts say about it.
pub(super) fn encode_noting<'out, T: Serialize + ?Sized>(
    value: &T,
    order: Sorting,
    out: &'out mut Vec<u8>,
    survey: Option<&'out mut Survey>,
) -> Result<(), Fault> {
    let start = out.len();
    let mut encoder = Encoder { out, start, order, depth: Depth::new(), survey, type_name: "" };
    encoder.value(value)?;
    let out = encoder.out;
    if out.len() - start > MAX_BYTES { Err(Fault::TooLarge) } else { Ok(()) }
}

pub(super) struct Encoder<'out> {
    pub(super) out: &'out mut Vec<u8>,
    order: Sorting,
    pub(super) depth: Depth,
    pub(super) survey: Option<&'out mut Survey>,
    /// The type of the value that was begun last.
    type_name: &'static str,
    /// The length of `out` before this encoding.
    start: usize,
}

impl Encoder<'_> {
    #[inline]
    pub(super) fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.begin(type_name::<T>())?;
        value.serialize(self)
    }

    #[inline]
    pub(super) fn begin(&mut self, type_name: &'static str) -> Result<(), Fault> {
        self.type_name = type_name;
        let Some(survey) = &mut self.survey else { return Ok(()) };
        survey.note_type(type_name);
        if survey.is_writable && survey.stops_at_writable { Err(Fault::Writable) } else { Ok(()) }
    }

    /// Tells the survey of the compound that is being opened. True if it must see the keys too.
    #[inline]
    pub(super) fn note_compound(&mut self, tag: u8) -> bool {
        tag == tag::MAP && self.survey.as_mut().is_some_and(|it| it.note_map(self.type_name))
    }

    /// Whether the entries of the compound that is being opened must be sorted.
    #[inline]
    pub(super) fn sorts(&self, tag: u8) -> bool {
        match (tag, self.order) {
            (tag::MAP, Sorting::SortedUnlessOrdered) => {
                MapKind::of(self.type_name) != MapKind::Ordered
            }
            (tag::MAP, Sorting::SortedIfUnordered) => {
                MapKind::of(self.type_name) == MapKind::Unordered
            }
            (tag::MAP | tag::SET, order) => order != Sorting::Kept,
            _ => false,
        }
    }

    /// Stops a runaway value early. A `u8` sequence takes twice its final room until it is packed.
    #[inline]
    pub(super) fn check_room(&self, more: usize) -> Result<(), Fault> {
        let size = self.out.len() - self.start + more;
        if size > 2 * MAX_BYTES { Err(Fault::TooLarge) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn text(&mut self, text: &[u8]) {
        push_varint(self.out, text.len() as u64);
        self.out.extend_from_slice(text);
    }

    /// Corrects a count that was written at `at` before the true one was known.
    pub(super) fn recount(&mut self, at: usize, count: usize) {
        let old_length = 1 + self.out[at..].iter().take_while(|&&byte| byte >= 0x80).count();
        if old_length == 1 && count < 0x80 {
            self.out[at] = count as u8;
        } else {
            let mut varint = Vec::new();
            push_varint(&mut varint, count as u64);
            self.out.splice(at..at + old_length, varint);
        }
    }

    #[inline]
    pub(super) fn fixed<const N: usize>(&mut self, tag: u8, bytes: [u8; N]) -> Result<(), Fault> {
        self.out.push(tag);
        self.out.extend_from_slice(&bytes);
        Ok(())
    }

    #[inline]
    pub(super) fn unsigned(&mut self, tag: u8, number: u64) -> Result<(), Fault> {
        self.out.push(tag);
        push_varint(self.out, number);
        Ok(())
    }

    #[inline]
    pub(super) fn signed(&mut self, tag: u8, number: i64) -> Result<(), Fault> {
        self.unsigned(tag, ((number << 1) ^ (number >> 63)).cast_unsigned())
    }

    #[inline]
    pub(super) fn blob(&mut self, tag: u8, bytes: &[u8]) -> Result<(), Fault> {
        self.check_room(bytes.len())?;
        self.named(tag, bytes);
        Ok(())
    }

    #[inline]
    pub(super) fn named(&mut self, tag: u8, name: impl AsRef<[u8]>) {
        self.out.push(tag);
        self.text(name.as_ref());
    }

    /// The variant's index is written too, because `rename` can give two variants one name.
    #[inline]
    pub(super) fn variant(&mut self, tag: u8, name: &str, index: u32, variant: &str) {
        self.named(tag, name);
        push_varint(self.out, index.into());
        self.text(variant.as_bytes());
    }

    #[inline]
    pub(super) fn wrapped<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.depth.enter(1)?;
        let written = self.value(value);
        self.depth.leave(1);
        written
    }
}

#[inline]
pub(super) fn push_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
