//! Stored numbers of several points, and portable arithmetic on them.

use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::real::with_constants;
use super::{Lanes, Real};

/// One stored number for each of a few points.
pub trait Pack: Copy + Debug + Default + Lanes<Self> + Packed<Self> {
    const LANES: usize;

    fn all(value: f64) -> Self;
    fn get(&self, lane: usize) -> f64;
    fn set(&mut self, lane: usize, value: f64);
    /// The whole number below 256 in `lane`, after [`CODE_OFFSET`](Self::CODE_OFFSET) was added.
    fn code(&self, lane: usize) -> u8;
    /// Added to a small whole number, this leaves it in the lowest bits, where it is quick to read.
    const CODE_OFFSET: f64;

    #[cfg(target_arch = "x86_64")]
    fn avx2(simd: pulp::x86::V3) -> impl Lanes<Self>;
    #[cfg(target_arch = "aarch64")]
    fn neon(simd: pulp::aarch64::Neon) -> impl Lanes<Self>;

    #[inline(always)]
    fn sum(&self) -> f64 {
        let pair = |first| self.get(first) + self.get(first + 1);
        (0..Self::LANES).step_by(2).map(pair).sum()
    }

    /// The block and the lane of a slot.
    #[inline(always)]
    fn place_of(slot: usize) -> (usize, usize) {
        (slot / Self::LANES, slot % Self::LANES)
    }
}

/// A structure made of packs `P`, which holds a few points. [`packed!`](crate::packed) implements it.
pub trait Packed<P>: Copy {
    /// Hands over each pack with its like in `other`.
    fn zip(&mut self, other: &Self, each: &mut impl FnMut(&mut P, &P));

    /// Takes lane `from` of `source` into lane `to`.
    fn copy_lane(&mut self, to: usize, source: &Self, from: usize)
    where
        P: Pack,
    {
        self.zip(source, &mut |pack, source| pack.set(to, source.get(from)));
    }

    /// Takes the lanes of `source` where `flag` is set.
    #[inline(always)]
    fn replace_where<R: Lanes<P>>(&mut self, flag: R, source: &Self)
    where
        P: Pack,
    {
        self.zip(
            source,
            &mut inlined(
                #[inline(always)]
                |pack: &mut P, source: &P| {
                    *pack = flag.choose(flag.load(source), flag.load(pack)).store();
                },
            ),
        );
    }
}

/// A closure can have attributes only where it is an argument.
#[inline(always)]
fn inlined<F>(closure: F) -> F {
    closure
}

impl<P, T: Packed<P>, const N: usize> Packed<P> for [T; N] {
    #[inline(always)]
    fn zip(&mut self, other: &Self, each: &mut impl FnMut(&mut P, &P)) {
        for i in 0..N {
            self[i].zip(&other[i], each);
        }
    }
}

/// Implements [`Packed`] for a structure, given all its fields.
#[macro_export]
macro_rules! packed {
    ($name:ident<$pack:ident> { $($field:ident),* $(,)? }) => {
        impl<$pack: $crate::Pack> $crate::Packed<$pack> for $name<$pack> {
            $crate::packed!(@zip $pack, $($field),*);
        }
    };
    ($name:ident of $pack:ty { $($field:ident),* $(,)? }) => {
        impl $crate::Packed<$pack> for $name {
            $crate::packed!(@zip $pack, $($field),*);
        }
    };
    (@zip $pack:ty, $($field:ident),*) => {
        #[inline(always)]
        fn zip(&mut self, other: &Self, each: &mut impl FnMut(&mut $pack, &$pack)) {
            let Self { $($field),* } = self;
            $($crate::Packed::<$pack>::zip($field, &other.$field, each);)*
        }
    };
}

/// `$value` for each `$lane` of a pack. A function with it is not forced inline: the loop is then unrolled once,
/// and not at each of a kernel's thousands of uses, which takes minutes to compile.
macro_rules! each_lane {
    ($lane:ident in $like:expr => $value:expr) => {{
        let mut pack = $like;
        for $lane in 0..pack.0.len() {
            pack.0[$lane] = $value;
        }
        pack
    }};
}

macro_rules! operators {
    ($name:ident: $($trait:ident $method:ident),*) => {$(
        impl $trait for $name {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                each_lane!(i in self => self.0[i].$method(other.0[i]))
            }
        }
    )*};
}

macro_rules! pack {
    ($(#[$doc:meta])* $name:ident([$float:ident; $lanes:literal]), $register:ident, $rounding:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        #[repr(align(32))]
        pub struct $name(pub [$float; $lanes]);

        impl Pack for $name {
            const LANES: usize = $lanes;
            const CODE_OFFSET: f64 = (1_u64 << ($float::MANTISSA_DIGITS - 1)) as f64;

            #[inline(always)]
            fn all(value: f64) -> Self {
                Self([value as $float; $lanes])
            }
            #[inline(always)]
            fn get(&self, lane: usize) -> f64 {
                self.0[lane].into()
            }
            #[inline(always)]
            fn set(&mut self, lane: usize, value: f64) {
                self.0[lane] = value as $float;
            }
            #[inline(always)]
            fn code(&self, lane: usize) -> u8 {
                self.0[lane].to_bits() as u8
            }
            #[cfg(target_arch = "x86_64")]
            #[inline(always)]
            fn avx2(simd: pulp::x86::V3) -> impl Lanes<Self> {
                super::avx2::$register::zero(simd)
            }
            #[cfg(target_arch = "aarch64")]
            #[inline(always)]
            fn neon(simd: pulp::aarch64::Neon) -> impl Lanes<Self> {
                super::neon::$register::zero(simd)
            }
        }

        impl Packed<Self> for $name {
            #[inline(always)]
            fn zip(&mut self, other: &Self, each: &mut impl FnMut(&mut Self, &Self)) {
                each(self, other);
            }
        }

        operators!($name: Add add, Sub sub, Mul mul, Div div);
        with_constants!($name);

        impl Neg for $name {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                each_lane!(i in self => -self.0[i])
            }
        }

        impl Real for $name {
            const ROUNDING: f64 = $rounding;

            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self::all(value)
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                self + a * b
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                self - a * b
            }
            #[inline]
            fn max(self, other: Self) -> Self {
                each_lane!(i in self => if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] })
            }
            #[inline]
            fn min(self, other: Self) -> Self {
                each_lane!(i in self => if self.0[i] < other.0[i] { self.0[i] } else { other.0[i] })
            }
            #[inline]
            fn sqrt(self) -> Self {
                each_lane!(i in self => self.0[i].sqrt())
            }
            #[inline]
            fn exceeds(self, other: Self) -> Self {
                each_lane!(i in self => $float::from(self.0[i] > other.0[i]))
            }
            #[inline]
            fn choose(self, yes: Self, no: Self) -> Self {
                each_lane!(i in self => if self.0[i] > 0.0 { yes.0[i] } else { no.0[i] })
            }
        }

        impl Lanes<Self> for $name {
            #[inline(always)]
            fn load(self, pack: &Self) -> Self {
                *pack
            }
            #[inline(always)]
            fn store(self) -> Self {
                self
            }
            #[inline(always)]
            fn any(self) -> bool {
                self.0.iter().fold(false, |any, &value| any | (value > 0.0))
            }
        }
    };
}

pack!(
    /// Four points in double precision.
    Quad([f64; 4]), Doubles, f64::ROUNDING
);
pack!(
    /// Eight points in single precision.
    Octet([f32; 8]), Singles, 5e-7
);
