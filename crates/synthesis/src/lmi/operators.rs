//! Arithmetic on expressions, for owned and borrowed operands alike.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::{Dim, Matrix, RawStorage};

use super::Expr;

fn sum(left: Expr, right: Expr) -> Expr {
    Expr(left.0.and_then(|mut sum| {
        let right = right.0?;
        right.require_shape("the second term of a sum", sum.shape())?;
        sum.add_at((0, 0), &right);
        Ok(sum)
    }))
}

fn difference(left: Expr, right: Expr) -> Expr {
    sum(left, -right)
}

/// The operators see to it that one factor is constant.
fn product(left: Expr, right: Expr) -> Expr {
    left.then(|left| {
        let right = right.0?;
        right.require_shape("the right factor of a product", (left.shape().1, right.shape().1))?;
        Ok(if left.terms.is_empty() {
            right.map(|matrix| &left.constant * matrix)
        } else {
            left.map(|matrix| matrix * &right.constant)
        })
    })
}

macro_rules! with_matrix {
    ($($Trait:ident $method:ident $function:ident: $Left:ty, $Right:ty;)*) => {$(
        impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> $Trait<$Right> for $Left {
            type Output = Expr;
            fn $method(self, right: $Right) -> Expr {
                $function(self.into(), right.into())
            }
        }
    )*};
}

macro_rules! operators {
    ($Operand:ty) => {
        impl<Right: Into<Expr>> Add<Right> for $Operand {
            type Output = Expr;
            fn add(self, right: Right) -> Expr {
                sum(self.into(), right.into())
            }
        }

        impl<Right: Into<Expr>> Sub<Right> for $Operand {
            type Output = Expr;
            fn sub(self, right: Right) -> Expr {
                difference(self.into(), right.into())
            }
        }

        impl Neg for $Operand {
            type Output = Expr;
            fn neg(self) -> Expr {
                self * -1.0
            }
        }

        impl Mul<f64> for $Operand {
            type Output = Expr;
            fn mul(self, factor: f64) -> Expr {
                self.then(|x| Ok(x.map(|matrix| matrix * factor)))
            }
        }

        impl Mul<$Operand> for f64 {
            type Output = Expr;
            fn mul(self, expr: $Operand) -> Expr {
                expr * self
            }
        }

        with_matrix! {
            Add add sum: Matrix<f64, R, C, S>, $Operand;
            Add add sum: &Matrix<f64, R, C, S>, $Operand;
            Sub sub difference: Matrix<f64, R, C, S>, $Operand;
            Sub sub difference: &Matrix<f64, R, C, S>, $Operand;
            Mul mul product: Matrix<f64, R, C, S>, $Operand;
            Mul mul product: &Matrix<f64, R, C, S>, $Operand;
            Mul mul product: $Operand, Matrix<f64, R, C, S>;
            Mul mul product: $Operand, &Matrix<f64, R, C, S>;
        }
    };
}

operators!(Expr);
operators!(&Expr);
