//! The fields of a message, as ROS 1 or ROS 2 encodes them, and those that many types share.

use dynvis_estimator::Time;
use dynvis_geometry::{Pose, Twist};
use nalgebra::{Quaternion, Vector3};

use crate::input::table::{MAX_VALUE, checked_pose};

/// A value, or what is wrong with the message.
pub(super) type Decoded<T> = Result<T, String>;

/// The types that are read have the same fields in both, but for the header's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Encoding {
    /// ROS 2's: in either order of bytes, and aligned.
    Cdr,
    /// Little-endian, without padding.
    Ros1,
}

pub(super) struct Fields<'a> {
    /// What follows CDR's encapsulation header, from which alignment is counted.
    bytes: &'a [u8],
    position: usize,
    is_big_endian: bool,
    is_cdr: bool,
}

impl<'a> Fields<'a> {
    pub fn new(message: &'a [u8], encoding: Option<Encoding>) -> Decoded<Self> {
        match (encoding, message) {
            (Some(Encoding::Ros1), bytes) => {
                Ok(Self { bytes, position: 0, is_big_endian: false, is_cdr: false })
            }
            (Some(Encoding::Cdr), [0, order @ (0 | 1), _, _, bytes @ ..]) => {
                Ok(Self { bytes, position: 0, is_big_endian: *order == 0, is_cdr: true })
            }
            _ => Err("it is not in plain CDR".into()),
        }
    }

    fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let taken = self.bytes.get(self.position..).and_then(|rest| rest.get(..length));
        self.position = self.position.saturating_add(length);
        taken.ok_or_else(|| "it ends too early for its type".into())
    }

    /// A primitive's bytes, the least significant first.
    fn word<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        if self.is_cdr {
            self.position = self.position.next_multiple_of(N);
        }
        let mut word = [0; N];
        word.copy_from_slice(self.take(N)?);
        if self.is_big_endian {
            word.reverse();
        }
        Ok(word)
    }

    pub fn flag(&mut self) -> Decoded<bool> {
        Ok(self.word()? != [0])
    }

    pub fn u32(&mut self) -> Decoded<u32> {
        self.word().map(u32::from_le_bytes)
    }

    /// `N` numbers of any value.
    pub fn floats<const N: usize>(&mut self) -> Decoded<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = f64::from_le_bytes(self.word()?);
        }
        Ok(values)
    }

    pub fn bytes(&mut self) -> Decoded<&'a [u8]> {
        let length = self.u32()?;
        self.take(length as usize)
    }

    pub fn string(&mut self) -> Decoded<String> {
        Ok(String::from_utf8_lossy(self.bytes()?).trim_end_matches('\0').into())
    }

    /// A frame's name, without the slash that tf2 ignores.
    pub fn frame(&mut self) -> Decoded<String> {
        Ok(self.string()?.trim_start_matches('/').into())
    }

    /// A `std_msgs/Header`: the stamp and the frame.
    pub fn header(&mut self) -> Decoded<(Time, String)> {
        let seconds: i64 = match self.is_cdr {
            true => self.u32()?.cast_signed().into(),
            // After a sequence number.
            false => self.u32().and_then(|_| self.u32())?.into(),
        };
        Ok((Time::from_nanos(seconds * 1_000_000_000 + i64::from(self.u32()?)), self.frame()?))
    }

    pub fn vector(&mut self) -> Decoded<Vector3<f64>> {
        self.floats().and_then(finite).map(Vector3::from)
    }

    pub fn twist(&mut self) -> Decoded<Twist> {
        Ok(Twist::new(self.vector()?, self.vector()?))
    }

    /// A `geometry_msgs/Pose` or `Transform`.
    pub fn pose(&mut self) -> Decoded<Pose> {
        self.floats().and_then(pose)
    }
}

pub(super) fn finite<const N: usize>(values: [f64; N]) -> Decoded<[f64; N]> {
    match values.iter().all(|value| value.abs() <= MAX_VALUE) {
        true => Ok(values),
        false => Err("a number is too large or not finite".into()),
    }
}

/// A position, then a quaternion with w last.
pub(super) fn pose(values: [f64; 7]) -> Decoded<Pose> {
    let [x, y, z, i, j, k, w] = finite(values)?;
    checked_pose(Vector3::new(x, y, z), Quaternion::new(w, i, j, k))
}
