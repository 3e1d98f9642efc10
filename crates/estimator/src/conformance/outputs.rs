//! What every estimate must be, whatever its accuracy.

use super::{Verdict, require};
use crate::{Description, Estimate, Frame, Output, PointEstimate, PointStatus};

pub(super) fn check(about: &Description, frame: &Frame, estimate: &Estimate) -> Verdict {
    let gives = |output| about.gives().contains(&output);
    let undeclared = |output: Output| format!("it gives {output}, which it does not declare");
    require(estimate.time() == frame.time(), || {
        format!("the estimate is for {} s", estimate.time())
    })?;

    let (points, seen) = (estimate.points(), frame.observations());
    if gives(Output::Depth) {
        let ids = points.iter().map(PointEstimate::id);
        require(ids.eq(seen.iter().map(|seen| seen.id)), || {
            format!("its {} points are not the frame's {}, in order", points.len(), seen.len())
        })?;
    } else {
        require(points.is_empty(), || undeclared(Output::Depth))?;
    }
    for (index, point) in points.iter().enumerate() {
        let (interval, velocity) = (point.interval(), estimate.point_velocity(index));
        require(interval.is_none() || gives(Output::DepthInterval), || {
            undeclared(Output::DepthInterval)
        })?;
        require(velocity.is_none() || gives(Output::PointVelocity), || {
            undeclared(Output::PointVelocity)
        })?;
        let fault = |what: &str| format!("track {} {what}", point.id());
        let is_finite = point.point().is_finite() && velocity.is_none_or(|v| v.sum().is_finite());
        require(is_finite, || fault("is not finite"))?;
        let holds =
            interval.zip(point.depth()).is_none_or(|(interval, depth)| interval.contains(depth));
        require(holds, || fault("lies outside its own interval"))?;
        if point.status() == PointStatus::Converged {
            require(point.depth().is_some(), || fault("is converged, but has no depth"))?;
            let is_bounded = interval.is_some() || !gives(Output::DepthInterval);
            require(is_bounded, || fault("is converged, but has no interval"))?;
        }
    }

    match (estimate.motion(), gives(Output::Motion)) {
        (Some(motion), true) => {
            let pose = motion.world_from_camera.to_homogeneous();
            require(motion.twist.is_finite() && pose.sum().is_finite(), || {
                "its motion is not finite".into()
            })
        }
        (Some(_), false) => Err(undeclared(Output::Motion)),
        (None, true) => Err("it declares camera motion, but gives none".into()),
        (None, false) => Ok(()),
    }
}
