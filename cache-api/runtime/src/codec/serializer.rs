//! Writes each kind of value in serde's data model.

use std::any::type_name;
use std::fmt::{self, Display, Write};

use serde_core::ser::{self, Serialize, SerializeSeq, Serializer};

use super::compound::Compound;
use super::encoder::Encoder;
use super::fault::Fault;
use super::type_names::is_hash_set;
use super::type_tag as tag;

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

    /// The map's kind is read from `I`, since a wrapper around the map may have hidden its type.
    fn collect_map<K, V, I>(self, entries: I) -> Result<(), Fault>
    where
        K: Serialize,
        V: Serialize,
        I: IntoIterator<Item = (K, V)>,
    {
        // A `&mut` around an iterator is only there to read it, and does not make the value
        // writable.
        self.begin(type_name::<I>().trim_start_matches("&mut "))?;
        let entries = entries.into_iter();
        let mut map = self.serialize_map(Some(entries.size_hint().0))?;
        for (key, value) in entries {
            ser::SerializeMap::serialize_entry(&mut map, &key, &value)?;
        }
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
