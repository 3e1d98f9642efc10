//! Pairs of NEON registers, with fused multiplication. They round as those of AVX2 do.

use std::arch::aarch64::{float32x4_t, float64x2_t};
use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::{aarch64::Neon, cast};

use super::real::with_constants;
use super::{Lanes, Octet, Pack, Quad, Real};

/// `$instruction` on both halves of its arguments.
macro_rules! both {
    ($simd:expr, $instruction:ident($($halves:expr),*)) => {
        [$simd.neon.$instruction($($halves[0]),*), $simd.neon.$instruction($($halves[1]),*)]
    };
}

macro_rules! operators {
    ($name:ident: $($trait:ident $method:ident $instruction:ident),*) => {$(
        impl $trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, both!(self.0, $instruction(self.1, other.1)))
            }
        }
    )*};
}

macro_rules! register {
    (
        $name:ident($half:ident) for $pack:ident:
        $add:ident $sub:ident $mul:ident $div:ident $plus:ident $minus:ident $neg:ident
        $sqrt:ident $greater:ident $select:ident $or:ident
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name(Neon, [$half; 2]);

        impl $name {
            #[inline(always)]
            pub fn zero(simd: Neon) -> Self {
                Self(simd, cast($pack::default().0))
            }

            /// `yes` where `self > other`, and `no` elsewhere.
            #[inline(always)]
            fn if_above(self, other: Self, yes: Self, no: Self) -> Self {
                let mask = both!(self.0, $greater(self.1, other.1));
                Self(self.0, both!(self.0, $select(mask, yes.1, no.1)))
            }
        }

        operators!($name: Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);
        with_constants!($name);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.0, both!(self.0, $neg(self.1)))
            }
        }

        impl Real for $name {
            const ROUNDING: f64 = $pack::ROUNDING;

            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                self.load(&$pack::all(value))
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                Self(self.0, both!(self.0, $plus(self.1, a.1, b.1)))
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                Self(self.0, both!(self.0, $minus(self.1, a.1, b.1)))
            }
            // NEON's own maxima and minima treat both sides alike, so none gives `other` for a NaN.
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                self.if_above(other, self, other)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                other.if_above(self, self, other)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0, both!(self.0, $sqrt(self.1)))
            }
            #[inline(always)]
            fn exceeds(self, other: Self) -> Self {
                self.if_above(other, self.splat(1.0), self.splat(0.0))
            }
            #[inline(always)]
            fn choose(self, yes: Self, no: Self) -> Self {
                self.if_above(self.splat(0.0), yes, no)
            }
        }

        impl Lanes<$pack> for $name {
            #[inline(always)]
            fn load(self, pack: &$pack) -> Self {
                Self(self.0, cast(pack.0))
            }
            #[inline(always)]
            fn store(self) -> $pack {
                $pack(cast(self.1))
            }
            #[inline(always)]
            fn any(self) -> bool {
                let zero = self.splat(0.0);
                let [low, high] = both!(self.0, $greater(self.1, zero.1));
                self.0.neon.vmaxvq_u32(cast(self.0.neon.$or(low, high))) != 0
            }
        }
    };
}

register!(
    Doubles(float64x2_t) for Quad:
    vaddq_f64 vsubq_f64 vmulq_f64 vdivq_f64 vfmaq_f64 vfmsq_f64 vnegq_f64
    vsqrtq_f64 vcgtq_f64 vbslq_f64 vorrq_u64
);
register!(
    Singles(float32x4_t) for Octet:
    vaddq_f32 vsubq_f32 vmulq_f32 vdivq_f32 vfmaq_f32 vfmsq_f32 vnegq_f32
    vsqrtq_f32 vcgtq_f32 vbslq_f32 vorrq_u32
);
