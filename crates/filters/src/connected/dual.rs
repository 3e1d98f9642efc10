//! Dual numbers: values that carry their derivatives by the shared errors.
//!
//! A block writes each equation once, on these, and its Jacobian follows by the chain rule.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::{Matrix3, Rotation3, Vector3};

/// The most errors: the step's noise, and the states of all blocks in use.
pub(super) const MAX_ERRORS: usize = 36;

/// The derivatives of one number by each error.
pub(super) type Gradient = [f64; MAX_ERRORS];

const FLAT: Gradient = [0.0; MAX_ERRORS];

/// A number and its derivatives.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual {
    pub value: f64,
    pub gradient: Gradient,
}

/// A vector and the derivatives of each component.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual3 {
    pub value: Vector3<f64>,
    pub gradients: [Gradient; 3],
}

/// Unlike `array::from_fn`, these two are always unrolled in place.
#[inline(always)]
fn each(slope: impl Fn(usize) -> f64) -> Gradient {
    let mut gradient = FLAT;
    for (i, entry) in gradient.iter_mut().enumerate() {
        *entry = slope(i);
    }
    gradient
}

#[inline(always)]
fn axes<T>(component: impl Fn(usize) -> T) -> [T; 3] {
    [component(0), component(1), component(2)]
}

#[inline(always)]
fn mix(a: f64, first: &Gradient, b: f64, second: &Gradient) -> Gradient {
    each(|i| a * first[i] + b * second[i])
}

#[inline(always)]
fn weighted(weights: [f64; 3], [x, y, z]: &[Gradient; 3]) -> Gradient {
    each(|i| weights[0] * x[i] + weights[1] * y[i] + weights[2] * z[i])
}

/// `J` in `exp(φ + δ) = exp(J δ) exp(φ)`, for a rotation vector `φ`.
pub(super) fn left_jacobian(turn: &Vector3<f64>) -> Matrix3<f64> {
    let (square, cross) = (turn.norm_squared(), turn.cross_matrix());
    let (first, second) = if square < 1e-4 {
        (0.5 - square / 24.0, 1.0 / 6.0 - square / 120.0)
    } else {
        let angle = square.sqrt();
        let (sin, cos) = angle.sin_cos();
        ((1.0 - cos) / square, (1.0 - sin / angle) / square)
    };
    Matrix3::identity() + cross * first + cross * cross * second
}

impl Dual {
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: FLAT }
    }

    /// The error at `index` itself, which now has `value`.
    #[inline(always)]
    pub fn variable(value: f64, index: usize) -> Self {
        let mut dual = Self::constant(value);
        dual.gradient[index] = 1.0;
        dual
    }

    /// A function of this number, given its value and derivative here.
    #[inline(always)]
    pub fn through(&self, value: f64, derivative: f64) -> Self {
        Self { value, gradient: each(|i| self.gradient[i] * derivative) }
    }

    #[inline(always)]
    pub fn recip(&self) -> Self {
        self.through(self.value.recip(), -self.value.powi(-2))
    }

    /// This number times a constant vector.
    #[inline(always)]
    pub fn along(&self, vector: Vector3<f64>) -> Dual3 {
        let gradients = axes(|axis| each(|i| self.gradient[i] * vector[axis]));
        Dual3 { value: vector * self.value, gradients }
    }
}

impl Dual3 {
    #[inline(always)]
    pub fn constant(value: Vector3<f64>) -> Self {
        Self { value, gradients: [FLAT; 3] }
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::constant(Vector3::zeros())
    }

    /// The three errors from `first` on, which now have `value`.
    #[inline(always)]
    pub fn variable(value: Vector3<f64>, first: usize) -> Self {
        let mut dual = Self::constant(value);
        (0..3).for_each(|axis| dual.gradients[axis][first + axis] = 1.0);
        dual
    }

    /// A function of this vector, given its value and Jacobian here.
    #[inline(always)]
    pub fn through(&self, value: Vector3<f64>, jacobian: &Matrix3<f64>) -> Self {
        let row = |axis| axes(|column| jacobian[(axis, column)]);
        Self { value, gradients: axes(|axis| weighted(row(axis), &self.gradients)) }
    }

    /// `matrix · self`.
    #[inline(always)]
    pub fn mapped(&self, matrix: &Matrix3<f64>) -> Self {
        self.through(matrix * self.value, matrix)
    }

    pub fn components(&self) -> [Dual; 3] {
        axes(|axis| Dual { value: self.value[axis], gradient: self.gradients[axis] })
    }

    #[inline(always)]
    pub fn dot(&self, other: &Vector3<f64>) -> Dual {
        Dual { value: self.value.dot(other), gradient: weighted((*other).into(), &self.gradients) }
    }

    #[inline(always)]
    pub fn cross(&self, other: &Self) -> Self {
        other.mapped(&self.value.cross_matrix())
            + self.through(Vector3::zeros(), &-other.value.cross_matrix())
    }
}

/// The rotation by a rotation vector that is itself uncertain.
pub(super) struct DualRotation {
    pub value: Rotation3<f64>,
    /// The small further rotation, on the left, that each error causes.
    error: Dual3,
}

impl DualRotation {
    #[inline(always)]
    pub fn new(turn: &Dual3) -> Self {
        let error = turn.through(Vector3::zeros(), &left_jacobian(&turn.value));
        Self { value: Rotation3::new(turn.value), error }
    }

    #[inline(always)]
    pub fn apply(&self, vector: &Dual3) -> Dual3 {
        let turned = vector.mapped(self.value.matrix());
        turned + self.error.through(Vector3::zeros(), &-turned.value.cross_matrix())
    }
}

impl Add for Dual {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let gradient = mix(1.0, &self.gradient, 1.0, &other.gradient);
        Self { value: self.value + other.value, gradient }
    }
}

impl Add<f64> for Dual {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl Mul for Dual {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let gradient = mix(other.value, &self.gradient, self.value, &other.gradient);
        Self { value: self.value * other.value, gradient }
    }
}

impl Mul<f64> for Dual {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.through(self.value * factor, factor)
    }
}

impl Add for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let gradients = axes(|axis| mix(1.0, &self.gradients[axis], 1.0, &other.gradients[axis]));
        Self { value: self.value + other.value, gradients }
    }
}

impl Add<Vector3<f64>> for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Vector3<f64>) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl Neg for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let gradients = axes(|axis| each(|i| self.gradients[axis][i] * factor));
        Self { value: self.value * factor, gradients }
    }
}

impl Mul<Dual> for Dual3 {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Dual) -> Self {
        let gradients = axes(|axis| {
            mix(factor.value, &self.gradients[axis], self.value[axis], &factor.gradient)
        });
        Self { value: self.value * factor.value, gradients }
    }
}
