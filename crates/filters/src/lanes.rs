//! Arithmetic on four points at once, with the instruction set chosen at run time.
//!
//! Whatever a [`Kernel`] calls must be `#[inline(always)]`, and so no closure: only inlined code
//! is compiled for the chosen instructions.

use std::ops::{Add, Div, Mul, Neg, Sub};

pub(crate) const LANES: usize = 4;
/// How many blocks ahead a pass asks for its data.
pub(crate) const AHEAD: usize = 2;

/// One stored number for each of four points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub(crate) struct Quad(pub [f64; LANES]);

impl Quad {
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        (self.0[0] + self.0[1]) + (self.0[2] + self.0[3])
    }
}

/// Four numbers in a register. A value also proves that its instructions exist, which is why
/// even the constructors take `self`.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn load(self, quad: &Quad) -> Self;
    fn store(self) -> Quad;
    /// `self + a b`.
    fn plus(self, a: Self, b: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// One where `self > other`, and zero elsewhere.
    fn exceeds(self, other: Self) -> Self;
    /// `yes` where `self` is above zero, and `no` elsewhere.
    fn choose(self, yes: Self, no: Self) -> Self;

    /// Asks the processor to bring `data` into its cache.
    #[inline(always)]
    fn prefetch<T>(self, _data: &[T]) {}

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.load(&Quad([value; LANES]))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    #[inline(always)]
    fn load_all<const N: usize>(self, quads: &[Quad; N]) -> [Self; N] {
        let mut values = [self; N];
        for i in 0..N {
            values[i] = self.load(&quads[i]);
        }
        values
    }
}

#[inline(always)]
pub(crate) fn store_all<R: Real, const N: usize>(values: [R; N]) -> [Quad; N] {
    let mut quads = [Quad::default(); N];
    for i in 0..N {
        quads[i] = values[i].store();
    }
    quads
}

#[inline(always)]
pub(crate) fn dot<R: Real, const N: usize>(a: [R; N], b: [R; N]) -> R {
    let mut sum = a[0] * b[0];
    for i in 1..N {
        sum = sum.plus(a[i], b[i]);
    }
    sum
}

/// Work that is written once for every instruction set.
pub(crate) trait Kernel {
    type Output;
    fn run<R: Real>(self, zero: R) -> Self::Output;
}

/// The instructions that kernels run on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
}

impl Instructions {
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return Self::Avx2(simd);
        }
        Self::Portable
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => kernel.run(Quad::default()),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                || kernel.run(avx2::Avx2(simd, simd.splat_f64x4(0.0))),
            ),
        }
    }
}

/// The operators of a [`Real`], from a macro that applies one operation to two values.
macro_rules! operators {
    ($type:ty, $apply:ident) => {
        operators!($type, $apply, Add add add_f64x4, Sub sub sub_f64x4, Mul mul mul_f64x4, Div div div_f64x4);

        impl Neg for $type {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self.splat(0.0) - self
            }
        }
    };
    ($type:ty, $apply:ident, $($trait:ident $method:ident $vector:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                $apply!(self, other, $method, $vector)
            }
        }

        impl $trait<f64> for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    )*};
}

macro_rules! each_lane {
    ($a:ident, $b:ident, $method:ident $(, $vector:ident)?) => {
        Quad(std::array::from_fn(|lane| $a.0[lane].$method($b.0[lane])))
    };
}

operators!(Quad, each_lane);

impl Real for Quad {
    #[inline(always)]
    fn load(self, quad: &Quad) -> Self {
        *quad
    }
    #[inline(always)]
    fn store(self) -> Quad {
        self
    }
    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        each_lane!(self, other, max)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        each_lane!(self, other, min)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f64::sqrt))
    }
    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        Self(std::array::from_fn(|lane| f64::from(self.0[lane] > other.0[lane])))
    }
    #[inline(always)]
    fn choose(self, yes: Self, no: Self) -> Self {
        Self(std::array::from_fn(|lane| if self.0[lane] > 0.0 { yes } else { no }.0[lane]))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use pulp::{cast, f64x4, x86::V3};

    use super::{Add, Div, Mul, Neg, Quad, Real, Sub};

    #[derive(Clone, Copy)]
    pub struct Avx2(pub V3, pub f64x4);

    macro_rules! one_instruction {
        ($a:ident, $b:ident, $method:ident, $vector:ident) => {
            Avx2($a.0, $a.0.$vector($a.1, $b.1))
        };
    }

    operators!(Avx2, one_instruction);

    impl Real for Avx2 {
        #[inline(always)]
        fn prefetch<T>(self, data: &[T]) {
            let start = data.as_ptr().cast::<i8>();
            for line in 0..size_of_val(data).div_ceil(64) {
                self.0.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
                    start.wrapping_add(64 * line),
                );
            }
        }
        #[inline(always)]
        fn load(self, quad: &Quad) -> Self {
            Self(self.0, cast(quad.0))
        }
        #[inline(always)]
        fn store(self) -> Quad {
            Quad(cast(self.1))
        }
        #[inline(always)]
        fn plus(self, a: Self, b: Self) -> Self {
            Self(self.0, self.0.mul_add_f64x4(a.1, b.1, self.1))
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            one_instruction!(self, other, max, max_f64x4)
        }
        #[inline(always)]
        fn min(self, other: Self) -> Self {
            one_instruction!(self, other, min, min_f64x4)
        }
        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(self.0, self.0.sqrt_f64x4(self.1))
        }
        #[inline(always)]
        fn exceeds(self, other: Self) -> Self {
            let mask = self.0.cmp_gt_f64x4(self.1, other.1);
            Self(self.0, self.0.and_f64x4(cast(mask), self.splat(1.0).1))
        }
        #[inline(always)]
        fn choose(self, yes: Self, no: Self) -> Self {
            let mask = self.0.cmp_gt_f64x4(self.1, self.splat(0.0).1);
            Self(self.0, self.0.select_f64x4(mask, yes.1, no.1))
        }
    }
}

#[cfg(test)]
mod tests {
    use dynvis_dynamics::{Scenario, Simulator};
    use dynvis_estimator::{Estimator, Frame, Motion, Time, TrackId};

    use super::Instructions;
    use crate::{Connected, Independent, Settings};

    #[test]
    fn every_instruction_set_gives_the_same_depths_to_rounding() {
        let simulator = Simulator::new(&Scenario::preset("demo").unwrap()).unwrap();
        let camera = simulator.camera().clone();
        let settings = Settings { rank: 200, ..Settings::default() };
        let mut connected = [(); 2].map(|()| Connected::new(&camera, &settings).unwrap());
        let mut independent = [(); 2].map(|()| Independent::new(&camera, &settings).unwrap());
        connected[0].use_instructions(Instructions::Portable);
        independent[0].scene.instructions = Instructions::Portable;
        let mut compared = 0;
        for truth in simulator.take(15) {
            let mut frame = Frame::new(Time::from_nanos(truth.time_ns));
            frame.set_motion(Motion::Twist(truth.measured_twist));
            for seen in &truth.observations {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
            }
            let connected = connected.each_mut().map(|filter| filter.step(&frame).unwrap());
            let independent = independent.each_mut().map(|filter| filter.step(&frame).unwrap());
            for [portable, best] in [connected, independent] {
                for (a, b) in portable.points().iter().zip(best.points()) {
                    let [a, b] = [a, b].map(|point| point.depth().map_or(0.0, f64::recip));
                    assert!((a - b).abs() < 1e-7, "{a} against {b}");
                    compared += usize::from(a > 0.0);
                }
            }
        }
        assert!(compared > 3000);
    }
}
