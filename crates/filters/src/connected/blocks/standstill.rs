//! A velocity of zero, while neither the images nor the accelerometer show any motion.
//!
//! Points that were never seen with parallax cannot hold the camera in place. Without this, the
//! accelerometer's errors would carry it off.

use crate::connected::block::{Block, Kind, Step};
use crate::connected::factor::Errors;

pub(super) const KIND: Kind = Kind {
    size: 0,
    is_kept_whole: true,
    is_wanted: |plan| plan.uses_accelerometer(),
    open: |_, _| Box::new(Standstill),
};

#[derive(Clone, Debug)]
struct Standstill;

impl Block for Standstill {
    fn apply(&self, _: Errors, step: &mut Step) {
        if let Some(flow) = step.plan.stillness() {
            let velocity = step.velocity;
            step.measure_vector(&velocity, flow * step.plan.typical_depth);
        }
    }
}
