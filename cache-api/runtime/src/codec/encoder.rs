//! Writes any `Serialize` value.

use std::any::type_name;
use std::fmt::{self, Display, Write};

use serde_core::ser::{self, Serialize, SerializeSeq, Serializer};

use super::compound::Compound;
use super::fault::Fault;
use super::limits::{Depth, MAX_BYTES};
use super::maps::MapKind;
use super::survey::{Survey, is_hash_set};
use super::tag;

/// What happens to the entries of maps and hash sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// Equal arguments must give equal bytes.
    Sorted,
    /// As `Sorted`, but a map that remembers its order keeps it.
    Meaningful,
    /// As `Sorted`, but only a map that is known to have no order is sorted.
    Possible,
    /// A result may be a map that remembers its order.
    Kept,
}

pub(super) fn encode<T: Serialize + ?Sized>(
    value: &T,
    order: Order,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    encode_noting(value, order, out, None)
}

pub(super) fn encode_noting<'out, T: Serialize + ?Sized>(
    value: &T,
    order: Order,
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
    order: Order,
    pub(super) depth: Depth,
    pub(super) survey: Option<&'out mut Survey>,
    /// Of the value that was begun last.
    type_name: &'static str,
    start: usize,
}

impl Encoder<'_> {
    #[inline]
    pub(super) fn value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.begin(type_name::<T>())?;
        value.serialize(self)
    }

    #[inline]
    fn begin(&mut self, type_name: &'static str) -> Result<(), Fault> {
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
            (tag::MAP, Order::Meaningful) => MapKind::of(self.type_name) != MapKind::Ordered,
            (tag::MAP, Order::Possible) => MapKind::of(self.type_name) == MapKind::Unordered,
            (tag::MAP | tag::SET, order) => order != Order::Kept,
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
    fn fixed<const N: usize>(&mut self, tag: u8, bytes: [u8; N]) -> Result<(), Fault> {
        self.out.push(tag);
        self.out.extend_from_slice(&bytes);
        Ok(())
    }

    #[inline]
    fn unsigned(&mut self, tag: u8, number: u64) -> Result<(), Fault> {
        self.out.push(tag);
        push_varint(self.out, number);
        Ok(())
    }

    #[inline]
    fn signed(&mut self, tag: u8, number: i64) -> Result<(), Fault> {
        self.unsigned(tag, ((number << 1) ^ (number >> 63)).cast_unsigned())
    }

    #[inline]
    fn blob(&mut self, tag: u8, bytes: &[u8]) -> Result<(), Fault> {
        self.check_room(bytes.len())?;
        self.named(tag, bytes);
        Ok(())
    }

    #[inline]
    fn named(&mut self, tag: u8, name: impl AsRef<[u8]>) {
        self.out.push(tag);
        self.text(name.as_ref());
    }

    /// The index is needed too: `rename` can give two variants one name.
    #[inline]
    fn variant(&mut self, tag: u8, name: &str, index: u32, variant: &str) {
        self.named(tag, name);
        push_varint(self.out, index.into());
        self.text(variant.as_bytes());
    }

    #[inline]
    fn wrapped<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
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

/// Lets `Display` write into the output, within the size limit.
struct TextSink<'a, 'out>(&'a mut Encoder<'out>);

impl Write for TextSink<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.out.extend_from_slice(text.as_bytes());
        self.0.check_room(0).map_err(|_| fmt::Error)
    }
}

macro_rules! scalars {
    ($($method:ident($value:ident: $type:ty) => $write:ident($tag:expr, $data:expr);)*) => {$(
        #[inline]
        fn $method(self, $value: $type) -> Result<(), Fault> {
            self.$write($tag, $data)
        }
    )*};
}

impl<'a, 'out> Serializer for &'a mut Encoder<'out> {
    type Ok = ();
    type Error = Fault;
    type SerializeSeq = Compound<'a, 'out>;
    type SerializeTuple = Compound<'a, 'out>;
    type SerializeTupleStruct = Compound<'a, 'out>;
    type SerializeTupleVariant = Compound<'a, 'out>;
    type SerializeMap = Compound<'a, 'out>;
    type SerializeStruct = Compound<'a, 'out>;
    type SerializeStructVariant = Compound<'a, 'out>;

    scalars! {
        serialize_bool(value: bool) => fixed(if value { tag::TRUE } else { tag::FALSE }, []);
        serialize_u8(value: u8) => fixed(tag::U8, [value]);
        serialize_u16(value: u16) => unsigned(tag::U16, value.into());
        serialize_u32(value: u32) => unsigned(tag::U32, value.into());
        serialize_u64(value: u64) => unsigned(tag::U64, value);
        serialize_u128(value: u128) => fixed(tag::U128, value.to_le_bytes());
        serialize_i8(value: i8) => fixed(tag::I8, value.to_le_bytes());
        serialize_i16(value: i16) => signed(tag::I16, value.into());
        serialize_i32(value: i32) => signed(tag::I32, value.into());
        serialize_i64(value: i64) => signed(tag::I64, value);
        serialize_i128(value: i128) => fixed(tag::I128, value.to_le_bytes());
        serialize_f32(value: f32) => fixed(tag::F32, value.to_le_bytes());
        serialize_f64(value: f64) => fixed(tag::F64, value.to_le_bytes());
        serialize_char(value: char) => unsigned(tag::CHAR, value.into());
        serialize_str(value: &str) => blob(tag::STR, value.as_bytes());
        serialize_bytes(value: &[u8]) => blob(tag::BYTES, value);
        serialize_unit_struct(name: &'static str) => blob(tag::UNIT_STRUCT, name.as_bytes());
    }

    #[inline]
    fn serialize_unit(self) -> Result<(), Fault> {
        self.fixed(tag::UNIT, [])
    }

    #[inline]
    fn serialize_none(self) -> Result<(), Fault> {
        self.fixed(tag::NONE, [])
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Fault> {
        self.out.push(tag::SOME);
        self.wrapped(value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        value: &T,
    ) -> Result<(), Fault> {
        self.named(tag::NEWTYPE_STRUCT, name);
        self.wrapped(value)
    }

    #[inline]
    fn serialize_unit_variant(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
    ) -> Result<(), Fault> {
        self.variant(tag::UNIT_VARIANT, name, index, variant);
        Ok(())
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<(), Fault> {
        self.variant(tag::VARIANT, name, index, variant);
        self.wrapped(value)
    }

    #[inline]
    fn serialize_seq(self, len: Option<usize>) -> Result<Compound<'a, 'out>, Fault> {
        self.out.push(tag::SEQ);
        Compound::open(self, tag::SEQ, len.unwrap_or(0))
    }

    #[inline]
    fn serialize_tuple(self, len: usize) -> Result<Compound<'a, 'out>, Fault> {
        self.out.push(tag::TUPLE);
        Compound::open(self, tag::TUPLE, len)
    }

    #[inline]
    fn serialize_tuple_struct(
        self,
        name: &'static str,
        len: usize,
    ) -> Result<Compound<'a, 'out>, Fault> {
        self.named(tag::TUPLE_STRUCT, name);
        Compound::open(self, tag::TUPLE_STRUCT, len)
    }

    fn serialize_tuple_variant(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Compound<'a, 'out>, Fault> {
        self.variant(tag::VARIANT, name, index, variant);
        self.serialize_tuple_struct("", len)
    }

    #[inline]
    fn serialize_map(self, len: Option<usize>) -> Result<Compound<'a, 'out>, Fault> {
        self.out.push(tag::MAP);
        Compound::open(self, tag::MAP, len.unwrap_or(0))
    }

    #[inline]
    fn serialize_struct(self, name: &'static str, len: usize) -> Result<Compound<'a, 'out>, Fault> {
        self.named(tag::STRUCT, name);
        Ok(Compound::open(self, tag::STRUCT, len)?.called(name))
    }

    fn serialize_struct_variant(
        self,
        name: &'static str,
        index: u32,
        variant: &'static str,
        len: usize,
    ) -> Result<Compound<'a, 'out>, Fault> {
        self.variant(tag::VARIANT, name, index, variant);
        Ok(self.serialize_struct("", len)?.called(variant))
    }

    fn collect_seq<I>(self, items: I) -> Result<(), Fault>
    where
        I: IntoIterator<Item: Serialize>,
    {
        let tag = if is_hash_set(type_name::<I>()) { tag::SET } else { tag::SEQ };
        let items = items.into_iter();
        self.out.push(tag);
        let mut sequence = Compound::open(self, tag, items.size_hint().0)?;
        for item in items {
            sequence.serialize_element(&item)?;
        }
        sequence.end()
    }

    /// A wrapper may hide the map's type from its parent.
    fn collect_map<K, V, I>(self, entries: I) -> Result<(), Fault>
    where
        K: Serialize,
        V: Serialize,
        I: IntoIterator<Item = (K, V)>,
    {
        // An iterator is borrowed mutably in order to be read.
        self.begin(type_name::<I>().trim_start_matches("&mut "))?;
        let mut entries = entries.into_iter();
        let mut map = self.serialize_map(Some(entries.size_hint().0))?;
        entries.try_for_each(|(key, value)| {
            ser::SerializeMap::serialize_entry(&mut map, &key, &value)
        })?;
        ser::SerializeMap::end(map)
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<(), Fault> {
        self.named(tag::STR, "");
        let start = self.out.len();
        let written = write!(TextSink(self), "{value}");
        self.check_room(0)?;
        written.map_err(|_| Fault::SerializeFailed)?;
        self.recount(start - 1, self.out.len() - start);
        Ok(())
    }

    /// Serde always reads the inside of a flattened field or an untagged enum as human-readable,
    /// so addresses, times and UUIDs come back from there only if they were written that way.
    fn is_human_readable(&self) -> bool {
        true
    }
}
