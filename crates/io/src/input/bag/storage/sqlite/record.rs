//! The values in a row's record.

use crate::input::bag::storage::content::{Bytes, Parsed, damaged};

pub(in crate::input::bag::storage) enum Value<'a> {
    Integer(i64),
    /// Text or a blob.
    Bytes(&'a [u8]),
    /// Null or a real number.
    Other,
}

impl<'a> Value<'a> {
    pub fn integer(self) -> Parsed<i64> {
        match self {
            Self::Integer(integer) => Ok(integer),
            _ => Err(damaged("a row lacks a whole number")),
        }
    }

    pub fn bytes(self) -> Parsed<&'a [u8]> {
        match self {
            Self::Bytes(bytes) => Ok(bytes),
            _ => Err(damaged("a row lacks its text or data")),
        }
    }
}

/// Needs the record only up to that column.
pub(in crate::input::bag::storage) fn value(record: &[u8], column: usize) -> Parsed<Value<'_>> {
    let mut values = Bytes(record);
    let mut types = Bytes(values.take(varint(&mut Bytes(record))?)?);
    varint(&mut types)?;
    for _ in 0..column {
        values.take(length(varint(&mut types)?))?;
    }
    let kind = varint(&mut types)?;
    let bytes = values.take(length(kind))?;
    Ok(match kind {
        1..=6 => {
            let sign = i64::from(bytes[0].cast_signed() >> 7);
            Value::Integer(bytes.iter().fold(sign, |sum, &byte| sum << 8 | i64::from(byte)))
        }
        8 | 9 => Value::Integer((kind == 9).into()),
        12.. => Value::Bytes(bytes),
        _ => Value::Other,
    })
}

/// The bytes that a value of this serial type takes.
fn length(kind: u64) -> u64 {
    match kind {
        0..=4 => kind,
        5 => 6,
        6 | 7 => 8,
        8..=11 => 0,
        _ => (kind - 12) / 2,
    }
}

/// Seven bits a byte, the highest first, and eight in the ninth.
pub(super) fn varint(bytes: &mut Bytes) -> Parsed<u64> {
    let mut sum = 0;
    for _ in 0..8 {
        let [byte] = bytes.array()?;
        sum = sum << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(sum);
        }
    }
    bytes.array().map(|[byte]| sum << 8 | u64::from(byte))
}
