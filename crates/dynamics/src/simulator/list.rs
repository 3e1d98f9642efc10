//! Lists of a fixed length. TOML's reader drops the surplus of a plain array without a word, so that
//! eight distortion coefficients would pass for five.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, IgnoredAny, SeqAccess, Visitor};

pub(super) fn one<'de, D: Deserializer<'de>, const N: usize>(
    source: D,
) -> Result<[f64; N], D::Error> {
    Ok(Exact::deserialize(source)?.0)
}

pub(super) fn optional<'de, D: Deserializer<'de>, const N: usize>(
    source: D,
) -> Result<Option<[f64; N]>, D::Error> {
    Ok(Option::deserialize(source)?.map(|Exact(numbers)| numbers))
}

pub(super) fn many<'de, D: Deserializer<'de>, const N: usize>(
    source: D,
) -> Result<Vec<[f64; N]>, D::Error> {
    Ok(Vec::deserialize(source)?.into_iter().map(|Exact(numbers)| numbers).collect())
}

/// Both the result and the visitor that fills it.
struct Exact<const N: usize>([f64; N]);

impl<'de, const N: usize> Deserialize<'de> for Exact<N> {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_tuple(N, Self([0.0; N]))
    }
}

impl<'de, const N: usize> Visitor<'de> for Exact<N> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a list of {N} numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        for index in 0..N {
            let number = list.next_element()?;
            self.0[index] = number.ok_or_else(|| Error::invalid_length(index, &self))?;
        }
        let mut length = N;
        while list.next_element::<IgnoredAny>()?.is_some() {
            length += 1;
        }
        if length == N { Ok(self) } else { Err(Error::invalid_length(length, &self)) }
    }
}
