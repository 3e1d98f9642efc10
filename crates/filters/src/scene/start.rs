//! The passes that bring a frame's sightings and the depth priors into the blocks.

use dynvis_estimator::slots::Sightings;
use dynvis_lanes::{Kernel, Lanes, Pack};

use super::block::{Block, Starts};

pub(super) struct TakeSightings<'a, P> {
    pub blocks: &'a mut [Block<P>],
    pub sightings: &'a [Sightings<P>],
}

impl<P: Pack> Kernel<P> for TakeSightings<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        for (block, sightings) in self.blocks.iter_mut().zip(self.sightings) {
            block.take_sighting(zero, sightings.load(zero));
        }
    }
}

/// Puts each prior's variance in its point's `D`.
pub(super) struct StartDepths<'a, P> {
    pub blocks: &'a mut [Block<P>],
    pub starts: Starts,
}

impl<P: Pack> Kernel<P> for StartDepths<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<P>>(self, zero: R) {
        for block in self.blocks {
            if block.waiting(zero).any() {
                let sigma = block.start_depths(zero, &self.starts);
                block.covariance[5].replace_where(sigma, &(sigma * sigma).store());
            }
        }
    }
}
