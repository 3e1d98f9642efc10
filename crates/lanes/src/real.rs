//! The numbers that equations are written for: one, or a register of them.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// One number, or several in a register. A value also proves that its instructions exist, which is
/// why even the constructors take `self`. A flag is one or zero.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// A relative error that a short chain of operations stays within.
    const ROUNDING: f64;

    fn splat(self, value: f64) -> Self;
    /// `self + a b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self − a b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// The larger, or `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// The smaller, or `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The flag `self > other`.
    fn exceeds(self, other: Self) -> Self;
    /// `yes` where `self` is above zero, and `no` elsewhere.
    fn choose(self, yes: Self, no: Self) -> Self;

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    /// The opposite flag.
    #[inline(always)]
    fn not(self) -> Self {
        self.splat(1.0) - self
    }

    #[inline(always)]
    fn splat_all<const N: usize>(self, values: &[f64; N]) -> [Self; N] {
        let mut all = [self; N];
        for i in 0..N {
            all[i] = self.splat(values[i]);
        }
        all
    }
}

/// A register that is loaded from and stored to packs `P`.
pub trait Lanes<P: Copy + Default>: Real {
    fn load(self, pack: &P) -> Self;
    fn store(self) -> P;
    /// Whether any lane is above zero.
    fn any(self) -> bool;

    /// Asks the processor to bring `data` into its cache.
    #[inline(always)]
    fn prefetch<T>(self, _data: &[T]) {}

    /// In a pass through `all` that has reached `index`, asks for an element some way ahead. The
    /// processor's own guesses stop at every page of memory.
    #[inline(always)]
    fn look_ahead<T>(self, all: &[T], index: usize) {
        const CACHED_BYTES: usize = 1 << 18;
        const AHEAD_BYTES: usize = 4096;
        if size_of_val(all) > CACHED_BYTES
            && let Some(later) = all.get(index + AHEAD_BYTES.div_ceil(size_of::<T>()))
        {
            self.prefetch(std::slice::from_ref(later));
        }
    }

    #[inline(always)]
    fn load_all<const N: usize>(self, packs: &[P; N]) -> [Self; N] {
        let mut values = [self; N];
        for i in 0..N {
            values[i] = self.load(&packs[i]);
        }
        values
    }
}

#[inline(always)]
pub fn store_all<P: Copy + Default, R: Lanes<P>, const N: usize>(values: [R; N]) -> [P; N] {
    let mut packs = [P::default(); N];
    for i in 0..N {
        packs[i] = values[i].store();
    }
    packs
}

#[inline(always)]
pub fn dot<R: Real, const N: usize>(a: [R; N], b: [R; N]) -> R {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = sum.add_product(a[i], b[i]);
    }
    sum
}

/// The operators between a [`Real`] and a constant.
macro_rules! with_constants {
    ($type:ty) => {
        impl std::ops::Add<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn add(self, other: f64) -> Self {
                self + self.splat(other)
            }
        }

        impl std::ops::Mul<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn mul(self, other: f64) -> Self {
                self * self.splat(other)
            }
        }
    };
}
pub(super) use with_constants;

impl Real for f64 {
    const ROUNDING: f64 = 1e-14;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        f64::from(self > other)
    }
    #[inline(always)]
    fn choose(self, yes: Self, no: Self) -> Self {
        if self > 0.0 { yes } else { no }
    }
}
