//! Writes the values that have parts: sequences, tuples, maps and structs.

use serde_core::ser::{self, Serialize};

use super::encoder::{Encoder, push_varint};
use super::fault::Fault;
use super::type_tag as tag;

pub(super) struct Compound<'a, 'out> {
    encoder: &'a mut Encoder<'out>,
    tag: u8,
    /// The name of a struct or a struct variant.
    name: &'static str,
    /// Where in the output the count is written, and where the parts begin.
    count_at: usize,
    body_at: usize,
    /// The count that was written before the parts. `Serialize` may not know it, or be wrong, so
    /// it is corrected at the end.
    written_count: usize,
    count: usize,
    /// Where each entry lies, if they must be sorted or surveyed.
    entries: Option<Vec<EntrySpan>>,
    is_sorted: bool,
    key_is_open: bool,
    /// Kept so that a `Serialize` that ignores an error cannot pass off half a value as whole.
    fault: Option<Fault>,
}

/// Offsets into the output. An element of a set is all key.
struct EntrySpan {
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
        written_count: usize,
    ) -> Result<Self, Fault> {
        encoder.depth.enter(1)?;
        let count_at = encoder.out.len();
        push_varint(encoder.out, written_count as u64);
        let is_sorted = encoder.sorts(tag);
        Ok(Self {
            tag,
            name: "",
            count_at,
            body_at: encoder.out.len(),
            written_count,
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
            entries.push(EntrySpan { start, key_end: end, end });
        }
        Ok(())
    }

    #[inline]
    fn field_name(&mut self, name: &str) {
        self.count += 1;
        self.encoder.text(name.as_bytes());
    }

    /// Checks that the keys and values of a map alternate.
    #[inline]
    fn alternate(&mut self, is_key: bool) {
        if self.key_is_open == is_key {
            self.fault = Some(Fault::SerializeFailed);
        }
        self.key_is_open = is_key;
    }

    #[inline]
    fn close(self) -> Result<(), Fault> {
        self.encoder.depth.leave(1);
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        if self.key_is_open {
            return Err(Fault::SerializeFailed);
        }
        if self.tag == tag::STRUCT
            && let Some(survey) = &mut self.encoder.survey
        {
            survey.note_struct(self.name, self.count);
        }
        let out = &mut *self.encoder.out;
        match (self.entries, &mut self.encoder.survey) {
            (Some(entries), _) if self.is_sorted => sort_entries(out, self.body_at, entries),
            (Some(entries), Some(survey)) => {
                survey.has_map_of_unknown_kind |= entries.len() > 1;
                let keys = entries.iter().map(|entry| &out[entry.start..entry.key_end]);
                survey.has_unsorted_map |= !is_ascending(keys);
            }
            _ if self.tag == tag::SEQ && pack_bytes(out, self.body_at, self.count) => {
                out[self.count_at - 1] = tag::U8_SEQ;
            }
            _ => {}
        }
        if self.count != self.written_count {
            self.encoder.recount(self.count_at, self.count);
        }
        Ok(())
    }
}

/// Whether encoded keys are in the order that a sorted map would give them.
fn is_ascending<'a>(keys: impl Iterator<Item = &'a [u8]>) -> bool {
    keys.is_sorted_by_key(|key| match key {
        // A text's length comes before it, and must not decide.
        [tag::STR, rest @ ..] => {
            let length_bytes = 1 + rest.iter().take_while(|&&byte| byte >= 0x80).count();
            (tag::STR, &rest[length_bytes..])
        }
        [tag, rest @ ..] => (*tag, rest),
        [] => (0, key),
    })
}

/// The sort is stable, because the order of a repeated key's values can matter.
fn sort_entries(out: &mut Vec<u8>, body_at: usize, mut entries: Vec<EntrySpan>) {
    let key = |entry: &EntrySpan| &out[entry.start..entry.key_end];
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
        self.alternate(true);
        self.element(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.alternate(false);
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
