//! The passes that bring a frame's sightings and the depth priors into the groups.

use dynvis_estimator::slots::Sightings;
use dynvis_lanes::{Kernel, Lanes, Pack};

use super::group::{PointGroup, PointGroups, Starts};

pub(super) struct TakeSightings<'a, P> {
    pub groups: &'a mut [PointGroup<P>],
    pub sightings: &'a [Sightings<P>],
}

impl<P: Pack> Kernel<P> for TakeSightings<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        for (group, sightings) in self.groups.iter_mut().zip(self.sightings) {
            group.take_sighting(zero, sightings.load(zero));
        }
    }
}

/// Takes the sightings away, and forgets the points that have strayed since they were assessed.
pub(super) struct SeeNothing<'a, P> {
    pub points: &'a mut PointGroups<P>,
}

impl<P: Pack> Kernel<P> for SeeNothing<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        for index in 0..self.points.groups.len() {
            let (group, factor) = self.points.at_mut(index);
            group.seen = P::default();
            group.forget_strayed(zero, factor);
        }
    }
}

/// Puts each prior's variance in its point's `D`.
pub(super) struct StartDepths<'a, P> {
    pub groups: &'a mut [PointGroup<P>],
    pub starts: Starts,
}

impl<P: Pack> Kernel<P> for StartDepths<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        for group in self.groups {
            if group.waiting(zero).any() {
                let sigma = group.start_depths(zero, &self.starts);
                group.covariance[5].replace_where(sigma, &(sigma * sigma).store());
            }
        }
    }
}
