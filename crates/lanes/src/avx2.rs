//! Registers of AVX2, with fused multiplication.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::{cast, f32x8, f64x4, x86::V3};

use super::real::with_constants;
use super::{Lanes, Octet, Pack, Quad, Real};

macro_rules! operators {
    ($name:ident: $($trait:ident $method:ident $instruction:ident),*) => {$(
        impl $trait for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

macro_rules! register {
    (
        $name:ident($vector:ident) for $pack:ident:
        $add:ident $sub:ident $mul:ident $div:ident $plus:ident $minus:ident $max:ident $min:ident
        $sqrt:ident $greater:ident $and:ident $xor:ident $or:ident $and_not:ident $signs:ident
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name(V3, $vector);

        impl $name {
            #[inline(always)]
            pub fn zero(simd: V3) -> Self {
                Self(simd, cast($pack::default().0))
            }
        }

        operators!($name: Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);
        with_constants!($name);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(self.0, self.0.$xor(self.1, self.splat(-0.0).1))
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
                Self(self.0, self.0.$plus(a.1, b.1, self.1))
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                Self(self.0, self.0.$minus(a.1, b.1, self.1))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0, self.0.$max(self.1, other.1))
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                Self(self.0, self.0.$min(self.1, other.1))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0, self.0.$sqrt(self.1))
            }
            #[inline(always)]
            fn exceeds(self, other: Self) -> Self {
                let mask = self.0.$greater(self.1, other.1);
                Self(self.0, self.0.$and(cast(mask), self.splat(1.0).1))
            }
            #[inline(always)]
            fn choose(self, yes: Self, no: Self) -> Self {
                // A blend would be compiled to a masked store, which AMD's processors do slowly.
                let (simd, mask) = (self.0, cast(self.0.$greater(self.1, self.splat(0.0).1)));
                Self(simd, simd.$or(simd.$and(mask, yes.1), simd.$and_not(mask, no.1)))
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
                self.0.avx.$signs(cast(self.0.$greater(self.1, self.splat(0.0).1))) != 0
            }
            #[inline(always)]
            fn prefetch<T>(self, data: &[T]) {
                let start = data.as_ptr().cast::<i8>();
                for line in 0..size_of_val(data).div_ceil(64) {
                    let address = start.wrapping_add(64 * line);
                    self.0.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address);
                }
            }
        }
    };
}

register!(
    Doubles(f64x4) for Quad:
    add_f64x4 sub_f64x4 mul_f64x4 div_f64x4 mul_add_f64x4 negate_mul_add_f64x4 max_f64x4 min_f64x4
    sqrt_f64x4 cmp_gt_f64x4 and_f64x4 xor_f64x4 or_f64x4 andnot_f64x4 _mm256_movemask_pd
);
register!(
    Singles(f32x8) for Octet:
    add_f32x8 sub_f32x8 mul_f32x8 div_f32x8 mul_add_f32x8 negate_mul_add_f32x8 max_f32x8 min_f32x8
    sqrt_f32x8 cmp_gt_f32x8 and_f32x8 xor_f32x8 or_f32x8 andnot_f32x8 _mm256_movemask_ps
);
