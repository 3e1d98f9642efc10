//! Vectors in space, for several points at once.

use std::ops::{Add, Mul, Sub};

use nalgebra::{Matrix3, Vector3};

use super::{Lanes, Pack, Real, dot, store_all};

/// A vector for each lane.
#[derive(Clone, Copy, Debug)]
pub struct Triple<R>(pub [R; 3]);

impl<R: Real> Triple<R> {
    #[inline(always)]
    pub fn splat(zero: R, vector: &Vector3<f64>) -> Self {
        Self(zero.splat_all(vector.as_ref()))
    }

    #[inline(always)]
    pub fn columns(zero: R, matrix: &Matrix3<f64>) -> [Self; 3] {
        let [x, y, z] = &matrix.data.0;
        [Self(zero.splat_all(x)), Self(zero.splat_all(y)), Self(zero.splat_all(z))]
    }

    #[inline(always)]
    pub fn load<P: Pack>(zero: R, packs: &[P; 3]) -> Self
    where
        R: Lanes<P>,
    {
        Self(zero.load_all(packs))
    }

    #[inline(always)]
    pub fn store<P: Pack>(self) -> [P; 3]
    where
        R: Lanes<P>,
    {
        store_all(self.0)
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        dot(self.0, other.0)
    }

    #[inline(always)]
    pub fn norm_squared(self) -> R {
        self.dot(self)
    }

    #[inline(always)]
    pub fn cross(self, Self([u, v, w]): Self) -> Self {
        let [x, y, z] = self.0;
        Self([(y * w).sub_product(z, v), (z * u).sub_product(x, w), (x * v).sub_product(y, u)])
    }

    /// `self + factor other`.
    #[inline(always)]
    pub fn add_product(self, Self([u, v, w]): Self, factor: R) -> Self {
        let [x, y, z] = self.0;
        Self([x.add_product(u, factor), y.add_product(v, factor), z.add_product(w, factor)])
    }

    /// The product of the matrix with these `columns` and `self`.
    #[inline(always)]
    pub fn mapped(self, columns: &[Self; 3]) -> Self {
        (columns[0] * self.0[0])
            .add_product(columns[1], self.0[1])
            .add_product(columns[2], self.0[2])
    }

    /// `self` where `flag` is set, and `other` elsewhere.
    #[inline(always)]
    pub fn or_else(self, flag: R, Self([u, v, w]): Self) -> Self {
        let [x, y, z] = self.0;
        Self([flag.choose(x, u), flag.choose(y, v), flag.choose(z, w)])
    }
}

impl<R: Real> Add for Triple<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self([u, v, w]): Self) -> Self {
        Self([self.0[0] + u, self.0[1] + v, self.0[2] + w])
    }
}

impl<R: Real> Sub for Triple<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self([u, v, w]): Self) -> Self {
        Self([self.0[0] - u, self.0[1] - v, self.0[2] - w])
    }
}

impl<R: Real> Mul<R> for Triple<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
