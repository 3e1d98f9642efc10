//! A matrix that is affine in a problem's unknowns.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use crate::Error;

/// Asymmetry below this share of a term's largest entry is rounding.
const SYMMETRY_TOLERANCE: f64 = 1e-10;

/// A term that cancels leaves only rounding, up to this share of the largest term.
const CANCELLATION_TOLERANCE: f64 = 1e-13;

/// One scalar that the solver chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Unknown {
    /// The identity of the problem that made it.
    pub problem: u64,
    pub index: usize,
}

/// `constant + Σ unknown · coefficient`.
#[derive(Clone, Debug)]
pub(super) struct Affine {
    pub constant: DMatrix<f64>,
    pub terms: BTreeMap<Unknown, DMatrix<f64>>,
}

impl Affine {
    pub fn constant(constant: DMatrix<f64>) -> Self {
        Self { constant, terms: BTreeMap::new() }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.constant.shape()
    }

    fn matrices(&self) -> impl Iterator<Item = &DMatrix<f64>> {
        self.terms.values().chain([&self.constant])
    }

    /// The image under a linear map.
    pub fn map(&self, linear: impl Fn(&DMatrix<f64>) -> DMatrix<f64>) -> Self {
        let terms = self.terms.iter().map(|(&unknown, term)| (unknown, linear(term))).collect();
        Self { constant: linear(&self.constant), terms }
    }

    /// Adds `block`, which must fit, with its first entry at `corner`.
    pub fn add_at(&mut self, corner: (usize, usize), block: &Self) {
        let (rows, columns) = self.shape();
        let add = |to: &mut DMatrix<f64>, from: &DMatrix<f64>| {
            to.view_mut(corner, from.shape()).zip_apply(from, |sum, entry| *sum += entry);
        };
        add(&mut self.constant, &block.constant);
        for (&unknown, term) in &block.terms {
            add(self.terms.entry(unknown).or_insert_with(|| DMatrix::zeros(rows, columns)), term);
        }
    }

    pub fn evaluate(&self, unknowns: &[f64]) -> DMatrix<f64> {
        let terms = self.terms.iter().map(|(unknown, term)| term * unknowns[unknown.index]);
        terms.fold(self.constant.clone(), |sum, term| sum + term)
    }

    pub fn require_shape(&self, name: &'static str, expected: (usize, usize)) -> Result<(), Error> {
        let found = self.shape();
        if found == expected { Ok(()) } else { Err(Error::Shape { name, expected, found }) }
    }

    pub fn require_square(&self, name: &'static str) -> Result<(), Error> {
        self.require_shape(name, (self.shape().0, self.shape().0))
    }

    pub fn require_finite(&self, name: &'static str) -> Result<(), Error> {
        let finite = self.matrices().flatten().all(|entry| entry.is_finite());
        if finite { Ok(()) } else { Err(Error::NotFinite(name)) }
    }

    pub fn require_symmetric(&self, name: &'static str) -> Result<(), Error> {
        self.require_square(name)?;
        let largest = self.terms.values().map(DMatrix::amax).fold(0.0, f64::max);
        let symmetric = self.matrices().all(|matrix| {
            (matrix - matrix.transpose()).amax()
                <= SYMMETRY_TOLERANCE * matrix.amax() + CANCELLATION_TOLERANCE * largest
        });
        if symmetric { Ok(()) } else { Err(Error::NotSymmetric(name)) }
    }

    /// Refuses unknowns other than the first `count` of `problem`.
    pub fn require_unknowns_of(&self, problem: u64, count: usize) -> Result<(), Error> {
        let own = self.terms.keys().all(|key| key.problem == problem && key.index < count);
        if own { Ok(()) } else { Err(Error::ForeignVariable) }
    }
}
