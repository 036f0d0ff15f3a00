//! Writes the values that have parts: sequences, tuples, maps and structs.

use serde_core::ser::{self, Serialize};

use super::encoder::{Encoder, push_varint};
use super::fault::Fault;
use super::maps::is_ascending;
use super::tag;

pub(super) struct Compound<'a, 'out> {
    encoder: &'a mut Encoder<'out>,
    tag: u8,
    /// Of a struct or a struct variant.
    name: &'static str,
    count_at: usize,
    body_at: usize,
    /// The count that was written first. `Serialize` may not know it, or be wrong.
    announced: usize,
    count: usize,
    /// Where each entry lies, if they must be sorted or surveyed.
    entries: Option<Vec<Entry>>,
    is_sorted: bool,
    key_is_open: bool,
    /// Kept so that a `Serialize` that ignores an error cannot pass off half a value as whole.
    fault: Option<Fault>,
}

/// Offsets into the output. An element of a set is all key.
struct Entry {
    start: usize,
    key_end: usize,
    end: usize,
}

impl<'a, 'out> Compound<'a, 'out> {
    /// The tag and any name are already written.
    #[inline]
    pub(super) fn open(
        encoder: &'a mut Encoder<'out>,
        tag: u8,
        announced: usize,
    ) -> Result<Self, Fault> {
        encoder.depth.enter(1)?;
        let count_at = encoder.out.len();
        push_varint(encoder.out, announced as u64);
        let is_sorted = encoder.sorts(tag);
        Ok(Self {
            tag,
            name: "",
            count_at,
            body_at: encoder.out.len(),
            announced,
            count: 0,
            entries: (encoder.note_compound(tag) || is_sorted).then(Vec::new),
            is_sorted,
            key_is_open: false,
            fault: None,
            encoder,
        })
    }

    #[inline]
    pub(super) fn called(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    #[inline]
    fn part<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        let written = self.encoder.value(value).and(self.encoder.check_room(0));
        if let Err(fault) = written {
            self.fault = Some(fault);
        }
        written
    }

    #[inline]
    fn element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        let start = self.encoder.out.len();
        self.count += 1;
        self.part(value)?;
        if let Some(entries) = &mut self.entries {
            let end = self.encoder.out.len();
            entries.push(Entry { start, key_end: end, end });
        }
        Ok(())
    }

    #[inline]
    fn field_name(&mut self, name: &str) {
        self.count += 1;
        self.encoder.text(name.as_bytes());
    }

    /// Keys and values of a map must take turns.
    #[inline]
    fn take_turn(&mut self, is_key: bool) {
        if self.key_is_open == is_key {
            self.fault = Some(Fault::SerializeFailed);
        }
        self.key_is_open = is_key;
    }

    #[inline]
    fn close(self) -> Result<(), Fault> {
        self.encoder.depth.leave(1);
        if let Some(fault) = self.fault.or(self.key_is_open.then_some(Fault::SerializeFailed)) {
            return Err(fault);
        }
        if let Some(survey) = self.encoder.survey.as_mut().filter(|_| self.tag == tag::STRUCT) {
            survey.note_struct(self.name, self.count);
        }
        let out = &mut *self.encoder.out;
        match (self.entries, &mut self.encoder.survey) {
            (Some(entries), _) if self.is_sorted => sort_entries(out, self.body_at, entries),
            (Some(entries), Some(survey)) => {
                survey.has_doubtful_map |= entries.len() > 1;
                let keys = entries.iter().map(|entry| &out[entry.start..entry.key_end]);
                survey.has_unsorted_map |= !is_ascending(keys);
            }
            _ if self.tag == tag::SEQ && pack_bytes(out, self.body_at, self.count) => {
                out[self.count_at - 1] = tag::U8_SEQ;
            }
            _ => {}
        }
        if self.count != self.announced {
            self.encoder.recount(self.count_at, self.count);
        }
        Ok(())
    }
}

/// The sort is stable, because the order of a repeated key's values can matter.
fn sort_entries(out: &mut Vec<u8>, body_at: usize, mut entries: Vec<Entry>) {
    let key = |entry: &Entry| &out[entry.start..entry.key_end];
    if entries.is_sorted_by_key(key) {
        return;
    }
    entries.sort_by_key(key);
    let body_end = out.len();
    for entry in entries {
        out.extend_from_within(entry.start..entry.end);
    }
    out.drain(body_at..body_end);
}

/// Drops the elements' tags if every element is a `u8`, and says whether it did.
fn pack_bytes(out: &mut Vec<u8>, body_at: usize, count: usize) -> bool {
    let body = &mut out[body_at..];
    if count == 0 || body.len() != 2 * count || body.chunks_exact(2).any(|two| two[0] != tag::U8) {
        return false;
    }
    for index in 0..count {
        body[index] = body[2 * index + 1];
    }
    out.truncate(body_at + count);
    true
}

macro_rules! positional {
    ($($trait:ident::$method:ident)*) => {$(
        impl ser::$trait for Compound<'_, '_> {
            type Ok = ();
            type Error = Fault;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
                self.element(value)
            }

            #[inline]
            fn end(self) -> Result<(), Fault> {
                self.close()
            }
        }
    )*};
}

positional! {
    SerializeSeq::serialize_element
    SerializeTuple::serialize_element
    SerializeTupleStruct::serialize_field
    SerializeTupleVariant::serialize_field
}

macro_rules! named {
    ($($trait:ident)*) => {$(
        impl ser::$trait for Compound<'_, '_> {
            type Ok = ();
            type Error = Fault;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Result<(), Fault> {
                self.field_name(name);
                self.part(value)
            }

            /// Recorded, so that a field left out differs from one the type did not have yet.
            #[inline]
            fn skip_field(&mut self, name: &'static str) -> Result<(), Fault> {
                self.field_name(name);
                self.encoder.out.push(tag::SKIPPED);
                Ok(())
            }

            #[inline]
            fn end(self) -> Result<(), Fault> {
                self.close()
            }
        }
    )*};
}

named! { SerializeStruct SerializeStructVariant }

impl ser::SerializeMap for Compound<'_, '_> {
    type Ok = ();
    type Error = Fault;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Fault> {
        self.take_turn(true);
        self.element(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.take_turn(false);
        self.part(value)?;
        if let Some(entry) = self.entries.as_mut().and_then(|entries| entries.last_mut()) {
            entry.end = self.encoder.out.len();
        }
        Ok(())
    }

    #[inline]
    fn end(self) -> Result<(), Fault> {
        self.close()
    }
}
