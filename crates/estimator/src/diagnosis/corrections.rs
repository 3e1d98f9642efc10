//! The corrections of a motion log that are tried, and how each changes it.

use dynvis_geometry::{Pose, Twist};
use nalgebra::{Quaternion, Rotation3, UnitQuaternion};

use super::alignment::{align, matches};
use super::fit::{Evidence, Fit, LEARNT, Limits, as_stated};
use super::log::{MAX_OFFSET, Step};
use super::verdict::{Candidate, Rarity};
use super::{Cause, Columns, Source, rates, world_frame};

/// `body_from_camera` for a body with x forward, y left and z up.
pub(super) const ROBOT_AXES: Columns = Columns { from: [(2, false), (0, true), (1, true)] };
/// The same for y up and z back, as in OpenGL, ARKit and ARCore.
pub(super) const GRAPHICS_AXES: Columns = Columns { from: [(0, false), (1, true), (2, true)] };
/// The same for x forward, y right and z down, as on aircraft.
pub(super) const AIRCRAFT_AXES: Columns = Columns { from: [(2, false), (0, false), (1, false)] };
/// The seconds between the clock offsets that are tried: a small part of a hand's quickest swing.
const OFFSET_STEP: f64 = 0.1;
/// The corrections that are sure of a full fit: those whose first fit is best.
const SHORTLIST: usize = 8;
/// The radians by which the tracks' own motions may misplace the mounting.
const ALIGNMENT_ERROR: f64 = 0.5;
/// The largest bias that is looked for, in rad/s: that of the worst uncalibrated MEMS gyros.
const LARGE_BIAS: f64 = 0.5;

/// Every correction that may explain the log, fitted, with the more usual first.
///
/// If the `stated` fit `is_fair`, the many rare ones are tried only when a usual one gains something.
pub(super) fn candidates(evidence: &Evidence, stated: &Fit, is_fair: bool) -> Vec<Candidate> {
    let mounting = evidence.body_from_camera;
    let start = |(cause, rarity): (Cause, Rarity)| {
        let fit = evidence.start(&|step| corrected(&cause, &mounting, step), 0.0, LEARNT);
        Candidate { cause, rarity, fit }
    };
    let cost = |candidate: &Candidate| evidence.mean_cost(&candidate.fit);
    let (rare, usual): (Vec<_>, _) =
        causes(evidence).into_iter().partition(|c| c.1 == Rarity::Rare);
    let mut list: Vec<_> = usual.into_iter().map(start).collect();
    let best_usual = list.iter().map(cost).fold(f64::INFINITY, f64::min);
    if !is_fair || best_usual < evidence.mean_cost(stated) {
        list.extend(rare.into_iter().map(start));
    }
    let mut costs: Vec<_> = list.iter().map(cost).collect();
    costs.sort_by(f64::total_cmp);
    let bar = costs.get(SHORTLIST - 1).copied().unwrap_or(f64::INFINITY);
    let usual_bar = if is_fair { evidence.mean_cost(stated).max(bar) } else { f64::INFINITY };
    list.retain(|c| cost(c) <= if c.rarity == Rarity::Rare { bar } else { usual_bar });
    for Candidate { cause, fit, .. } in &mut list {
        *fit = evidence.refine(&|step| corrected(cause, &mounting, step), fit.clone(), LEARNT);
    }
    list.extend(clock(evidence));
    if evidence.source == Source::Twist {
        list.extend(world_frame::candidates(evidence));
    }
    list.extend(any_mounting(evidence));
    if evidence.source != Source::Poses {
        list.push(large_bias(evidence));
    }
    list
}

/// The causes that have nothing to fit.
fn causes(evidence: &Evidence) -> Vec<(Cause, Rarity)> {
    use Rarity::{Rare, Usual};
    let (source, stated) = (evidence.source, evidence.body_from_camera);
    let (same, reversed) = (Columns::SAME, Columns::REVERSED);
    let columns = |linear, angular| Cause::Columns { linear, angular };
    let turned = |axes: Columns| {
        let turn = UnitQuaternion::from(Rotation3::from_matrix_unchecked(axes.matrix()));
        Cause::Mounting { body_from_camera: turn * stated }
    };
    let one_axis = || Columns::all().filter(|axes| axes.flips() == Some(1));
    let rotations = || Columns::all().filter(Columns::is_rotation).skip(1);
    let mirrors = || Columns::all().filter(|axes| !axes.is_rotation());

    let mut usual = Vec::new();
    let mut rare: Vec<_> = rotations().map(turned).collect();
    match source {
        Source::Poses => {
            usual.extend([Cause::InvertedPoses, Cause::InvertedRotations]);
            usual.extend([true, false].map(|w_first| Cause::QuaternionOrder { w_first }));
            rare.extend(mirrors().map(|axes| columns(axes, axes.negated())));
        }
        Source::Twist => {
            usual.extend([(reversed, reversed), (reversed, same)].map(|(l, a)| columns(l, a)));
            usual.push(columns(same, reversed));
            rare.extend(mirrors().flat_map(|m| [columns(m, m.negated()), columns(m, m)]));
            rare.extend(rotations().flat_map(|axes| [columns(same, axes), columns(axes, same)]));
        }
        _ => {
            usual.push(columns(same, reversed));
            rare.extend(mirrors().map(|axes| columns(same, axes)));
        }
    }
    if stated == Pose::identity() {
        usual.extend([ROBOT_AXES, GRAPHICS_AXES, AIRCRAFT_AXES].map(turned));
    } else {
        let unmounted = Cause::Mounting { body_from_camera: Pose::identity() };
        usual.extend([Cause::InvertedMounting, unmounted]);
    }
    if source != Source::Poses {
        usual.extend(one_axis().map(|axes| columns(same, axes)));
    }
    if source == Source::Twist {
        usual.extend(one_axis().map(|axes| columns(axes, same)));
    }
    rare.retain(|cause| !usual.contains(cause));
    let usual = usual.into_iter().map(|cause| (cause, Usual));
    let units = rates::units(evidence).into_iter();
    units.chain(usual).chain(rare.into_iter().map(|cause| (cause, Rare))).collect()
}

/// The camera's twist over a step once `cause` is mended.
fn corrected(cause: &Cause, body_from_camera: &Pose, step: &Step) -> Option<Twist> {
    let camera_from_body = body_from_camera.inverse();
    let of_camera = step.twist?;
    let Twist { linear: v, angular: w } = Twist::from_body(&of_camera, &camera_from_body);
    let of_poses = |mend: &dyn Fn(Pose) -> Pose| {
        let (start, seconds) = (step.world_from_camera, step.seconds());
        let [start, end] =
            [start, start * of_camera.exp(seconds)].map(|pose| mend(pose * camera_from_body));
        Twist::log(&start.inv_mul(&end), seconds)
    };
    let of_body = match *cause {
        Cause::Mounting { body_from_camera } => {
            return Some(Twist::from_body(&Twist::new(v, w), &body_from_camera));
        }
        Cause::InvertedMounting => {
            return Some(Twist::from_body(&Twist::new(v, w), &camera_from_body));
        }
        Cause::Columns { linear, angular } => Twist::new(linear.matrix() * v, angular.matrix() * w),
        Cause::Degrees => Twist::new(v, w.map(f64::to_radians)),
        Cause::RateUnit { factor } => Twist::new(v, w * factor),
        Cause::InvertedPoses => of_poses(&|pose| pose.inverse()),
        Cause::InvertedRotations => {
            of_poses(&|pose| Pose { rotation: pose.rotation.inverse(), ..pose })
        }
        Cause::QuaternionOrder { w_first } => of_poses(&|pose| {
            let mut parts = pose.rotation.coords;
            parts.as_mut_slice().rotate_left(if w_first { 1 } else { 3 });
            Pose { rotation: UnitQuaternion::new_unchecked(Quaternion::from(parts)), ..pose }
        }),
        _ => return Some(of_camera),
    };
    Some(Twist::from_body(&of_body, body_from_camera))
}

/// The best clock offset, if it is beyond what is learnt.
pub(super) fn clock(evidence: &Evidence) -> Option<Candidate> {
    let limits = Limits { offset: MAX_OFFSET, ..LEARNT };
    let steps = (MAX_OFFSET / OFFSET_STEP) as i32;
    let offsets = (1..=steps).flat_map(|step| [step, -step]).map(|n| f64::from(n) * OFFSET_STEP);
    let covers_half = |fit: &Fit| 2 * fit.spans.iter().flatten().count() >= fit.spans.len();
    let fits = offsets.map(|offset| evidence.start(&as_stated, offset, limits)).filter(covers_half);
    let best = fits.min_by(|a, b| evidence.mean_cost(a).total_cmp(&evidence.mean_cost(b)))?;
    let fit = evidence.refine(&as_stated, best, limits);
    let seconds = fit.errors.offset;
    let cause = Cause::Clock { seconds };
    (seconds.abs() > LEARNT.offset).then_some(Candidate { cause, rarity: Rarity::Usual, fit })
}

/// A mounting at any angle, if it is beyond what is learnt.
fn any_mounting(evidence: &Evidence) -> Option<Candidate> {
    let pairs = (0..evidence.spans.len()).filter_map(|index| matches(evidence, index));
    let first = align(&pairs.flatten().collect::<Vec<_>>());
    let stated = evidence.body_from_camera;
    let guess = Cause::Mounting { body_from_camera: stated * first.inverse() };
    let limits = Limits { turn: ALIGNMENT_ERROR, ..LEARNT };
    let fit = evidence.fit(&|step| corrected(&guess, &stated, step), limits);
    let turn = UnitQuaternion::new(fit.errors.turn) * first;
    let cause = Cause::Mounting { body_from_camera: stated * turn.inverse() };
    (turn.angle() > LEARNT.turn).then_some(Candidate { cause, rarity: Rarity::Fitted, fit })
}

fn large_bias(evidence: &Evidence) -> Candidate {
    let limits = Limits { bias: LARGE_BIAS, ..LEARNT };
    let fit = evidence.fit(&as_stated, limits);
    let cause = Cause::RateBias { bias: evidence.body_from_camera * fit.errors.bias };
    Candidate { cause, rarity: Rarity::Fitted, fit }
}
