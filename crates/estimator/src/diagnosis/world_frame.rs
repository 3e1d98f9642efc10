//! A twist in the axes of a fixed world, whose attitude at the first frame is unknown.

use dynvis_geometry::Twist;
use nalgebra::UnitQuaternion;

use super::Cause;
use super::alignment::{align, matches};
use super::fit::{Evidence, LEARNT};
use super::log::{Step, within};
use super::verdict::{Candidate, Rarity};

/// With the linear part alone in the world's axes, and with both.
pub(super) fn candidates(evidence: &Evidence) -> [Candidate; 2] {
    [false, true].map(|is_whole| {
        let first_from_world = first_attitude(evidence, is_whole);
        let reading = |step: &Step| {
            let (Twist { linear, angular }, turn) = (step.twist?, midway(step, is_whole)?);
            Some(match is_whole {
                true => {
                    let camera_from_world = first_from_world * turn.inverse();
                    Twist::new(camera_from_world * linear, camera_from_world * angular)
                }
                false => Twist::new(turn.inverse() * first_from_world * linear, angular),
            })
        };
        let fit = evidence.fit(&reading, LEARNT);
        Candidate { cause: Cause::WorldFrame, rarity: Rarity::Fitted, fit }
    })
}

/// The turn from the first frame to the middle of a step: in the world's axes, or the camera's.
fn midway(step: &Step, is_whole: bool) -> Option<UnitQuaternion<f64>> {
    let half = UnitQuaternion::new(step.twist?.angular * (step.seconds() / 2.0));
    Some(if is_whole { half * step.turn_in_world } else { step.world_from_camera.rotation * half })
}

/// The rotation from the world to the first camera that best aligns the log with the tracks' motions.
fn first_attitude(evidence: &Evidence, is_whole: bool) -> UnitQuaternion<f64> {
    let mut pairs = Vec::new();
    for (index, span) in evidence.spans.iter().enumerate() {
        let Some((step, _)) = within(&span.log, span.start, span.end).next() else { continue };
        let Some([travel, turn]) = matches(evidence, index) else { continue };
        if is_whole {
            let back = step.turn_in_world.inverse();
            pairs.extend([travel, turn].map(|(measured, seen)| (back * measured, seen)));
        } else {
            pairs.push((travel.0, step.world_from_camera.rotation * travel.1));
        }
    }
    align(&pairs)
}
