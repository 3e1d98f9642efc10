//! Why a design is refused.

/// Input from which no gains can be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix has the wrong size.
    #[error("{name} must be {} by {}, not {} by {}", expected.0, expected.1, found.0, found.1)]
    Shape {
        /// The matrix.
        name: &'static str,
        /// The rows and columns that it needs.
        expected: (usize, usize),
        /// Those that it has.
        found: (usize, usize),
    },
    /// A block does not fit the others in its row and column.
    #[error("block {block:?} must be {} by {}, not {} by {}", expected.0, expected.1, found.0, found.1)]
    BlockShape {
        /// Its row and column, counted in blocks from one.
        block: (usize, usize),
        /// The rows and columns that it needs.
        expected: (usize, usize),
        /// Those that it has.
        found: (usize, usize),
    },
    /// The named matrix differs from its transpose.
    #[error("{0} must be symmetric")]
    NotSymmetric(&'static str),
    /// An expression was given to a problem or a solution that does not have its variables.
    #[error("the expression holds a variable of another problem, or one made after solving")]
    ForeignVariable,
    /// The named matrix holds a NaN or an infinity.
    #[error("{0} holds a value that is not finite")]
    NotFinite(&'static str),
    /// The named matrix is not symmetric and positive definite.
    #[error("{0} must be symmetric and positive definite")]
    NotPositiveDefinite(&'static str),
    /// `F` has an eigenvalue whose real part is not below zero, to working precision.
    #[error("F is not Hurwitz: each of its eigenvalues needs a real part clearly below zero")]
    NotHurwitz,
    /// A number is outside its range.
    #[error("{name} must be {range}, not {value}")]
    OutOfRange {
        /// The number's name.
        name: &'static str,
        /// What it may be.
        range: &'static str,
        /// What it is.
        value: f64,
    },
    /// A range starts above its end.
    #[error("{name} is the wrong way round: write [{greatest}, {least}], the least first")]
    Reversed {
        /// The range's name.
        name: &'static str,
        /// What stands first.
        least: f64,
        /// What stands second.
        greatest: f64,
    },
    /// A certificate's inequality does not hold for the gains that come with it.
    #[error(
        "the certificate fails its check: an eigenvalue that must be clearly below zero is \
         {eigenvalue:.3e}"
    )]
    Uncertified {
        /// The greatest eigenvalue of the inequality that fails.
        eigenvalue: f64,
    },
    /// The named stored matrix is not the one that the bounds and gains beside it give.
    #[error("{0} does not follow from the bounds and gains that are stored with it")]
    Inconsistent(&'static str),
    /// Gains are given for a problem that can have none.
    #[error(transparent)]
    Impossible(#[from] crate::unknown_input::Obstacle),
}

impl Error {
    pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value > 0.0 {
            return Ok(());
        }
        Err(Self::OutOfRange { name, range: "a finite number above zero", value })
    }

    pub(crate) fn require_non_negative(name: &'static str, value: f64) -> Result<(), Self> {
        if value.is_finite() && value >= 0.0 {
            return Ok(());
        }
        Err(Self::OutOfRange { name, range: "a finite number, zero or more", value })
    }
}
