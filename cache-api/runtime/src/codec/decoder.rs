//! Offers encoded bytes to a `Deserialize`, as whatever their tags say they are.

use serde_core::de::value::{BorrowedStrDeserializer, SeqDeserializer};
use serde_core::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::cursor::Cursor;
use super::depth::Depth;
use super::fault::Fault;
use super::limits::MAX_BYTES;
use super::type_tag as tag;

/// What a level counts for when the type asks for "anything". Serde then buffers the data and
/// walks it again, on stack that [`Depth`] cannot see.
const UNTYPED_LEVEL: usize = 2;
const TYPED_LEVEL: usize = 1;

/// A count is only a claim until its parts are read, so it reserves no more than this many.
const MAX_SIZE_HINT: usize = 4096;

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Fault> {
    if bytes.len() > MAX_BYTES {
        return Err(Fault::TooLarge);
    }
    let mut decoder = Decoder { cursor: Cursor { rest: bytes }, depth: Depth::new() };
    let value = T::deserialize(&mut decoder)?;
    if decoder.cursor.rest.is_empty() { Ok(value) } else { Err(Fault::Malformed) }
}

struct Decoder<'de> {
    cursor: Cursor<'de>,
    depth: Depth,
}

impl<'de> Decoder<'de> {
    #[inline]
    fn nested<T>(
        &mut self,
        level: usize,
        read: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.depth.enter(level)?;
        let value = read(self);
        self.depth.leave(level);
        value
    }

    fn value<V: Visitor<'de>>(&mut self, level: usize, visitor: V) -> Result<V::Value, Fault> {
        match self.cursor.byte()? {
            tag::SOME => self.nested(level, |inner| visitor.visit_some(inner)),
            tag::NEWTYPE_STRUCT => {
                self.cursor.bytes()?;
                self.nested(level, |inner| visitor.visit_newtype_struct(inner))
            }
            tag::SEQ | tag::SET | tag::TUPLE => self.sequence(level, visitor),
            tag::TUPLE_STRUCT => {
                self.cursor.bytes()?;
                self.sequence(level, visitor)
            }
            tag::MAP => {
                let count = self.cursor.count()?;
                self.map(level, KeyKind::Values, count, visitor)
            }
            tag::STRUCT => self.structure(level, &[], visitor),
            // Serde's buffer holds no enums: it expects a map of one entry, as in JSON.
            tag::VARIANT => self.map(level, KeyKind::Variant, 1, visitor),
            tag => leaf(tag, &mut self.cursor, visitor),
        }
    }

    fn sequence<V: Visitor<'de>>(&mut self, level: usize, visitor: V) -> Result<V::Value, Fault> {
        let left = self.cursor.count()?;
        self.nested(level, |decoder| {
            let mut parts = ElementAccess { decoder, left, keys: KeyKind::Values };
            let value = visitor.visit_seq(&mut parts);
            if parts.left == 0 { value } else { value.and(Err(Fault::OtherShape)) }
        })
    }

    fn structure<V: Visitor<'de>>(
        &mut self,
        level: usize,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.cursor.bytes()?;
        let count = self.cursor.count()?;
        self.map(level, KeyKind::Fields(fields), count, visitor)
    }

    fn map<V: Visitor<'de>>(
        &mut self,
        level: usize,
        keys: KeyKind,
        left: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.nested(level, |decoder| {
            let mut parts = ElementAccess { decoder, left, keys };
            let value = visitor.visit_map(&mut parts);
            if parts.left == 0 { value } else { value.and(Err(Fault::OtherShape)) }
        })
    }
}

fn leaf<'de, V: Visitor<'de>>(
    tag: u8,
    cursor: &mut Cursor<'de>,
    visitor: V,
) -> Result<V::Value, Fault> {
    match tag {
        tag::UNIT => visitor.visit_unit(),
        tag::FALSE => visitor.visit_bool(false),
        tag::TRUE => visitor.visit_bool(true),
        tag::U8 => visitor.visit_u8(cursor.byte()?),
        tag::U16 => visitor.visit_u16(cursor.unsigned()?),
        tag::U32 => visitor.visit_u32(cursor.unsigned()?),
        tag::U64 => visitor.visit_u64(cursor.unsigned()?),
        tag::U128 => visitor.visit_u128(u128::from_le_bytes(cursor.array()?)),
        tag::I8 => visitor.visit_i8(cursor.byte()?.cast_signed()),
        tag::I16 => visitor.visit_i16(cursor.signed()?),
        tag::I32 => visitor.visit_i32(cursor.signed()?),
        tag::I64 => visitor.visit_i64(cursor.signed()?),
        tag::I128 => visitor.visit_i128(i128::from_le_bytes(cursor.array()?)),
        tag::F32 => visitor.visit_f32(f32::from_le_bytes(cursor.array()?)),
        tag::F64 => visitor.visit_f64(f64::from_le_bytes(cursor.array()?)),
        tag::CHAR => {
            visitor.visit_char(char::from_u32(cursor.unsigned()?).ok_or(Fault::Malformed)?)
        }
        tag::STR => visitor.visit_borrowed_str(cursor.text()?),
        tag::BYTES => visitor.visit_borrowed_bytes(cursor.bytes()?),
        tag::NONE => visitor.visit_none(),
        tag::U8_SEQ => {
            SeqDeserializer::new(cursor.bytes()?.iter().copied()).deserialize_any(visitor)
        }
        tag::UNIT_STRUCT => cursor.bytes().and_then(|_name| visitor.visit_unit()),
        tag::UNIT_VARIANT => visitor.visit_borrowed_str(cursor.variant(&[])?),
        _ => Err(Fault::Malformed),
    }
}

macro_rules! by_tag {
    ($($method:ident($($unused:ty),*))*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Fault> {
            self.value(TYPED_LEVEL, visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.value(UNTYPED_LEVEL, visitor)
    }

    by_tag! {
        deserialize_bool() deserialize_char() deserialize_f32() deserialize_f64()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_unit() deserialize_unit_struct(&'static str)
        deserialize_seq() deserialize_tuple(usize) deserialize_map()
        deserialize_identifier() deserialize_ignored_any()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.cursor.eat(tag::NONE) {
            return visitor.visit_none();
        }
        // A `serialize_with` function written for JSON often leaves the `Some` out.
        self.cursor.eat(tag::SOME);
        self.nested(TYPED_LEVEL, |inner| visitor.visit_some(inner))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let mut ahead = self.cursor;
        // `serde_json::value::RawValue` asks for a newtype, but writes and expects a struct.
        if ahead.eat(tag::STRUCT) && ahead.bytes()? == name.as_bytes() {
            return self.deserialize_struct(name, &[], visitor);
        }
        if self.cursor.eat(tag::NEWTYPE_STRUCT) {
            self.cursor.bytes()?;
        }
        self.nested(TYPED_LEVEL, |inner| visitor.visit_newtype_struct(inner))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let mut ahead = self.cursor;
        // When `skip_serializing_if` drops a field without a name, the later ones move up.
        if ahead.eat(tag::TUPLE_STRUCT) && ahead.bytes().and_then(|_name| ahead.count())? != len {
            return Err(Fault::OtherShape);
        }
        self.value(TYPED_LEVEL, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if self.cursor.eat(tag::STRUCT) {
            self.structure(TYPED_LEVEL, fields, visitor)
        } else {
            self.value(TYPED_LEVEL, visitor)
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        match self.cursor.byte()? {
            tag::VARIANT => {
                let name = self.cursor.variant(variants)?;
                visitor.visit_enum(VariantContent { decoder: self, name })
            }
            tag::UNIT_VARIANT => {
                visitor.visit_enum(BorrowedStrDeserializer::new(self.cursor.variant(variants)?))
            }
            tag::STR => visitor.visit_enum(BorrowedStrDeserializer::new(self.cursor.text()?)),
            _ => Err(Fault::Rejected),
        }
    }
}

/// The elements of a sequence, or the entries of a map or struct.
struct ElementAccess<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    left: usize,
    keys: KeyKind,
}

#[derive(Clone, Copy)]
enum KeyKind {
    Values,
    /// With the names that are likely to come next.
    Fields(&'static [&'static str]),
    Variant,
}

impl<'de> SeqAccess<'de> for ElementAccess<'_, 'de> {
    type Error = Fault;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left.min(MAX_SIZE_HINT))
    }
}

impl<'de> ElementAccess<'_, 'de> {
    #[inline]
    fn next_name(&mut self) -> Result<Option<&'de str>, Fault> {
        let cursor = &mut self.decoder.cursor;
        while self.left > 0 {
            self.left -= 1;
            let KeyKind::Fields(expected) = &mut self.keys else {
                return cursor.variant(&[]).map(Some);
            };
            let name = cursor.name(expected.split_off_first().copied())?;
            if !cursor.eat(tag::SKIPPED) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }
}

impl<'de> MapAccess<'de> for ElementAccess<'_, 'de> {
    type Error = Fault;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        if matches!(self.keys, KeyKind::Values) {
            return self.next_element_seed(seed);
        }
        self.next_name()?
            .map(|name| seed.deserialize(BorrowedStrDeserializer::new(name)))
            .transpose()
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(&mut *self.decoder)
    }

    fn size_hint(&self) -> Option<usize> {
        SeqAccess::size_hint(self)
    }
}

/// A variant with content, of which the name has been read.
struct VariantContent<'a, 'de> {
    decoder: &'a mut Decoder<'de>,
    name: &'de str,
}

impl<'de> EnumAccess<'de> for VariantContent<'_, 'de> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((seed.deserialize(BorrowedStrDeserializer::<Fault>::new(self.name))?, self))
    }
}

impl<'de> VariantAccess<'de> for VariantContent<'_, 'de> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        Err(Fault::OtherShape)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        self.decoder.nested(TYPED_LEVEL, |inner| seed.deserialize(inner))
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        self.decoder.deserialize_tuple_struct("", len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.decoder.deserialize_struct("", fields, visitor)
    }
}
