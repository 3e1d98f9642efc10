//! Each track's sighting in the reference frame, and whether it has moved steadily since.

use dynvis_estimator::slots::{Sighting, Sightings};
use dynvis_lanes::packed;
use dynvis_lanes::{Kernel, Lanes, Pack, Packed, Quad, dot, store_all};

use super::pairs::{PairBlock, Pairs};
use super::point::Point;

/// A steady track changes its image velocity by less than this share in a frame.
const JERK: f64 = 0.3;
/// Noise may add this many variances of a sighting to the square of that change.
const JITTER: f64 = 60.0;

/// Four tracks. Flags are one or zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Track {
    pub has_reference: Quad,
    reference: [Quad; 2],
    /// The last sighting, and the image velocity that led there: infinite after only one.
    has_last: Quad,
    last: [Quad; 2],
    velocity: [Quad; 2],
    /// Whether that velocity has jumped since the reference frame.
    jerked: Quad,
    pub point: Point,
}

packed!(Track of Quad { has_reference, reference, has_last, last, velocity, jerked, point });

impl Track {
    #[inline(always)]
    pub fn take_reference<R: Lanes<Quad>>(&mut self, sighting: Sighting<R>) {
        (self.has_reference, self.jerked) = (sighting.present.store(), Quad::default());
        self.reference = store_all(sighting.point);
    }
}

/// Takes a frame's sightings, and pairs them with those of the reference frame.
pub(super) struct PairUp<'a> {
    pub tracks: &'a mut [Track],
    pub sightings: &'a [Sightings<Quad>],
    pub pairs: &'a mut Pairs,
    /// Frames a second since the last one.
    pub rate: f64,
    /// Of a sighting.
    pub variance: f64,
}

impl Kernel<Quad> for PairUp<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) {
        let Self { tracks, sightings, pairs, rate, variance } = self;
        let (jitter, unknown) = (JITTER * variance * rate * rate, zero.splat(f64::INFINITY));
        let (mut count, mut doubted_count) = (zero, zero);
        let blocks = pairs.blocks_mut();
        for (index, sightings) in sightings.iter().enumerate() {
            zero.look_ahead(tracks, index);
            zero.look_ahead(blocks, index);
            let (track, pair) = (&mut tracks[index], &mut blocks[index]);
            let Sighting { point: [x, y], present, is_new } = sightings.load(zero);
            let Track { has_reference, has_last, jerked, point, .. } = track;
            for flag in [has_reference, has_last, jerked, &mut point.exists] {
                flag.replace_where(is_new, &Quad::default());
            }
            let (last, before) = (zero.load_all(&track.last), zero.load_all(&track.velocity));
            let has_last = zero.load(&track.has_last);
            let velocity = [(x - last[0]) * rate, (y - last[1]) * rate];
            let change = [velocity[0] - before[0], velocity[1] - before[1]];
            let jerks =
                dot(change, change).exceeds(dot(velocity, velocity) * (JERK * JERK) + jitter);
            let jerked = zero.load(&track.jerked).max(jerks * has_last * present);
            let velocity =
                [has_last.choose(velocity[0], unknown), has_last.choose(velocity[1], unknown)];
            track.velocity.replace_where(present, &store_all(velocity));
            track.last.replace_where(present, &store_all([x, y]));
            (track.has_last, track.jerked) = (has_last.max(present).store(), jerked.store());

            let paired = present * zero.load(&track.has_reference);
            let [from_x, from_y] = zero.load_all(&track.reference);
            let coordinates = [from_x * paired, from_y * paired, x * paired, y * paired];
            *pair = PairBlock::new(coordinates, paired, jerked * paired);
            (count, doubted_count) = (count + paired, doubted_count.add_product(jerked, paired));
        }
        pairs.set_counts(count.store().sum() as usize, doubted_count.store().sum() as usize);
    }
}
