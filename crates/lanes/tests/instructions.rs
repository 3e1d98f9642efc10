//! Every operation of the processor's instructions against the portable one, on awkward numbers.

use dynvis_lanes::{Instructions, Kernel, Lanes, Octet, Pack, Quad};

const VALUES: [f64; 17] = [
    f64::NAN,
    -f64::NAN,
    f64::INFINITY,
    f64::NEG_INFINITY,
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.1,
    -0.3,
    3.0,
    1.0 / 3.0,
    // Subnormal, and near overflow, in each precision.
    1e-40,
    -1e-310,
    3e38,
    -1e308,
    1e-20,
];

/// Every triple of the values, in every lane, beside lanes that differ from it.
fn triples<P: Pack>() -> impl Iterator<Item = [P; 3]> {
    let count = VALUES.len();
    (0..count.pow(3)).map(move |triple| {
        [1, count, count * count].map(|digit| {
            let mut pack = P::default();
            (0..P::LANES).for_each(|i| pack.set(i, VALUES[(triple / digit + i) % count]));
            pack
        })
    })
}

/// Processors differ in the sign and the payload of a NaN, but must not in those of a zero.
fn is_same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

/// The operations that round once or not at all.
struct Exact<P>([P; 3]);

impl<P: Pack> Kernel<P> for Exact<P> {
    type Output = [(&'static str, P); 15];

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) -> Self::Output {
        let [a, b, c] = zero.load_all(&self.0);
        [
            ("zero", zero.store()),
            ("add", (a + b).store()),
            ("sub", (a - b).store()),
            ("mul", (a * b).store()),
            ("div", (a / b).store()),
            ("neg", (-a).store()),
            ("constants", (a * 0.1 + 0.7).store()),
            ("max", a.max(b).store()),
            ("min", a.min(b).store()),
            ("sqrt", a.sqrt().store()),
            ("exceeds", a.exceeds(b).store()),
            ("choose", a.choose(b, c).store()),
            ("abs", a.abs().store()),
            ("recip", a.recip().store()),
            ("not", a.not().store()),
        ]
    }
}

struct Products<P>([P; 3]);

impl<P: Pack> Kernel<P> for Products<P> {
    type Output = [P; 2];

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) -> [P; 2] {
        let [a, b, c] = zero.load_all(&self.0);
        [a.add_product(b, c).store(), a.sub_product(b, c).store()]
    }
}

struct Any<P>(P);

impl<P: Pack> Kernel<P> for Any<P> {
    type Output = bool;

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) -> bool {
        zero.load(&self.0).any()
    }
}

fn both() -> [Instructions; 2] {
    [Instructions::Portable, Instructions::best()]
}

/// Without this, the comparisons could be of the portable code with itself.
#[test]
fn the_processors_instructions_are_chosen() {
    #[cfg(target_arch = "x86_64")]
    let has_them = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    let has_them = cfg!(target_arch = "aarch64");
    assert_eq!(!matches!(Instructions::best(), Instructions::Portable), has_them);
}

#[test]
fn single_operations_give_the_portable_bits() {
    fn check<P: Pack>() {
        for inputs in triples::<P>() {
            let [portable, best] = both().map(|set| set.run(Exact(inputs)));
            for ((name, a), (_, b)) in portable.iter().zip(best) {
                let is_alike = (0..P::LANES).all(|i| is_same(a.get(i), b.get(i)));
                assert!(is_alike, "{name} of {inputs:?}: {a:?} against {b:?}");
            }
        }
    }
    check::<Quad>();
    check::<Octet>();
}

#[test]
fn a_nan_on_either_side_of_max_or_min_gives_the_other_argument() {
    fn check<P: Pack>(set: Instructions) {
        for (first, other) in [(f64::NAN, 2.0), (2.0, f64::NAN)] {
            let results = set.run(Exact([first, other, 0.0].map(P::all)));
            for name in ["max", "min"] {
                let (_, result) = results.iter().find(|result| result.0 == name).unwrap();
                assert!((0..P::LANES).all(|i| is_same(result.get(i), other)), "{name}, {set:?}");
            }
        }
    }
    both().into_iter().for_each(check::<Quad>);
    both().into_iter().for_each(check::<Octet>);
}

/// So AVX2 and NEON give the same bits.
#[test]
fn products_round_once_in_registers_and_twice_in_portable_code() {
    /// `expected` gives `a + b c` for the portable code, and then fused.
    fn check<P: Pack>(expected: impl Fn(f64, f64, f64) -> [f64; 2]) {
        for set in both() {
            let is_fused = !matches!(set, Instructions::Portable);
            for inputs in triples::<P>() {
                for (sign, result) in [1.0, -1.0].into_iter().zip(set.run(Products(inputs))) {
                    for i in 0..P::LANES {
                        let [a, b, c] = inputs.map(|pack| pack.get(i));
                        let sum = expected(a, sign * b, c)[usize::from(is_fused)];
                        assert!(is_same(result.get(i), sum), "{a} + {sign} {b} {c}, {set:?}");
                    }
                }
            }
        }
    }
    check::<Quad>(|a, b, c| [a + b * c, b.mul_add(c, a)]);
    check::<Octet>(|a, b, c| {
        let [a, b, c] = [a, b, c].map(|value| value as f32);
        [a + b * c, b.mul_add(c, a)].map(f64::from)
    });
}

#[test]
fn any_finds_one_lane_above_zero() {
    fn check<P: Pack>(set: Instructions) {
        for rest in [0.0, -1.0, f64::NAN] {
            for (lane, value) in (0..P::LANES).flat_map(|i| VALUES.map(|value| (i, value))) {
                let mut pack = P::all(rest);
                pack.set(lane, value);
                assert_eq!(set.run(Any(pack)), pack.get(lane) > 0.0, "{pack:?}, {set:?}");
            }
        }
    }
    both().into_iter().for_each(check::<Quad>);
    both().into_iter().for_each(check::<Octet>);
}
