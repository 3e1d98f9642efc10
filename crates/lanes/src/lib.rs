#![doc = include_str!("../README.md")]
#![allow(missing_docs, reason = "internal; what a name does not say has a comment")]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod pack;
mod real;
mod triple;

pub use pack::{Octet, Pack, Packed, Quad};
pub use real::{Lanes, Real, dot, store_all};
pub use triple::Triple;

/// Work on packs `P` that is written once for every instruction set.
pub trait Kernel<P: Pack> {
    type Output;
    fn run<R: Lanes<P>>(self, zero: R) -> Self::Output;
}

/// The instructions that kernels run on.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Instructions {
    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return Self::Avx2(simd);
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = pulp::aarch64::Neon::try_new() {
            return Self::Neon(simd);
        }
        Self::Portable
    }

    /// Runs plain code, which the compiler may then vectorise for these instructions. The closure
    /// must be `#[inline(always)]` too.
    #[inline(always)]
    pub fn vectorise<T>(self, work: impl FnOnce() -> T) -> T {
        match self {
            Self::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.vectorize(work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => simd.vectorize(work),
        }
    }

    pub fn run<P: Pack, K: Kernel<P>>(self, kernel: K) -> K::Output {
        match self {
            Self::Portable => kernel.run(P::default()),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    // This aligns the stack. Half of all spilt registers would else straddle cache lines.
                    std::hint::black_box(&mut P::default());
                    kernel.run(P::avx2(simd))
                },
            ),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => simd.vectorize(
                #[inline(always)]
                || kernel.run(P::neon(simd)),
            ),
        }
    }
}
