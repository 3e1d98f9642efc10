//! Where a lens polynomial first turns back.

/// A polynomial at `x`; its coefficients start with the constant.
#[inline]
pub(super) fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rfold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// How far from zero a polynomial that starts positive stays so, up to `limit`.
pub(super) fn positive_until(coefficients: &[f64], limit: f64) -> f64 {
    sign_changes(coefficients, limit).first().copied().unwrap_or(limit)
}

/// The last point before each change of sign from zero to `limit`, in order.
fn sign_changes(coefficients: &[f64], limit: f64) -> Vec<f64> {
    if coefficients.len() < 2 {
        return Vec::new();
    }
    let slope: Vec<_> =
        coefficients.iter().enumerate().skip(1).map(|(power, c)| power as f64 * c).collect();
    // Between its turning points a polynomial is monotonic, and so changes sign at most once.
    let ends = [vec![0.0], sign_changes(&slope, limit), vec![limit]].concat();
    let is_positive = |x| evaluate(coefficients, x) > 0.0;
    let bisect = |pair: &[f64]| {
        let (mut low, mut high, sign) = (pair[0], pair[1], is_positive(pair[0]));
        for _ in 0..128 {
            let middle = 0.5 * (low + high);
            *(if is_positive(middle) == sign { &mut low } else { &mut high }) = middle;
        }
        low
    };
    ends.windows(2)
        .filter(|pair| is_positive(pair[0]) != is_positive(pair[1]))
        .map(bisect)
        .collect()
}
