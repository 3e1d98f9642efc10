//! Why a well-posed design has no gains.

/// The likely cause of an infeasible design.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    /// `rank CD < q`, so equation (17) has no solution.
    #[error(
        "CD has rank {rank}, but there are {inputs} unknown inputs: \
         each must act on the outputs directly, and in its own way"
    )]
    InputsNotMeasured {
        /// The rank of `CD`.
        rank: usize,
        /// `q`.
        inputs: usize,
    },
    /// Rank condition (25) fails.
    #[error(
        "rank condition (25) fails: once the unknown inputs are decoupled, \
         the outputs do not show {hidden} of the states"
    )]
    Unobservable {
        /// The dimension of the unobservable subspace.
        hidden: usize,
    },
    /// LMI (28) holds only for a smaller `β`.
    #[error("β is too large: LMI (28) holds for this system only up to β = {largest:.4}")]
    BetaTooLarge {
        /// The largest that was certified.
        largest: f64,
    },
    /// The bounds let the object lie straight along its direction from the camera.
    #[error(
        "the image bounds hold the vanishing point of the direction, ({x:.3}, {y:.3}): there the \
         camera is on the object's line and sees no depth; keep `x` or `y` to one side of it"
    )]
    VanishingPoint {
        /// Its normalised image position.
        x: f64,
        /// Its normalised image position.
        y: f64,
    },
    /// The bounds let the camera move within the plane through itself and the object's line.
    #[error(
        "the velocity bounds include motion with no parallax: the camera must keep crossing the \
         plane through itself and the object's line, but its speed across runs from {least:.3} \
         to {greatest:.3} m/s"
    )]
    NoParallax {
        /// The least of `b₂ − x₂ b₃` in the line's frame.
        least: f64,
        /// The greatest.
        greatest: f64,
    },
    /// The rate can be certified, but not within the gain limit.
    #[error(
        "the gain limit is too low for this decay rate: it takes a gain of {:.3}; {}",
        (needed * 1e3).ceil() / 1e3,
        fastest_within_limit(*fastest)
    )]
    GainLimitTooLow {
        /// The least gain found for the rate.
        needed: f64,
        /// The fastest rate found within the limit, or zero.
        fastest: f64,
    },
    /// A slower rate can be certified, but no gain was found for this one.
    #[error(
        "the decay rate is too fast: no gain was found for it; {}",
        fastest_within_limit(*fastest)
    )]
    RateTooFast {
        /// The fastest rate found within the limit, or zero.
        fastest: f64,
    },
    /// No one quadratic function decreases over the whole of the bounds.
    #[error("the bounds are too wide for one set of gains, at any decay rate; narrow them")]
    BoundsTooWide,
    /// The solver gave no answer that passed the check.
    #[error("the solver found no gains that pass the check; the problem may be badly scaled")]
    Unsolved,
}

/// Rounds down, so that the rate in the message can be asked for as it stands.
fn fastest_within_limit(rate: f64) -> String {
    match (rate * 1e4).floor() / 1e4 {
        0.0 => "no rate was certified within the limit".into(),
        rate => format!("the fastest rate certified is {rate} per second"),
    }
}
