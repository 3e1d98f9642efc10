//! Sixteen bits to eight.

/// With fewer grey levels than this between the darkest and brightest hundredth, a frame is stretched.
const FLAT: u16 = 64;
/// It then spans these levels, which leaves room for the rest.
const STRETCHED: [f32; 2] = [24.0, 232.0];
/// The hundredths are taken from about this many pixels. A frame with fewer has no texture to save.
const SAMPLES: usize = 4096;

/// Many cameras fill only the low 10 or 12 bits, so the eight bits kept are the highest that any frame has used.
/// A thermal camera's scene is a few hundred counts on a pedestal, which that would flatten.
#[derive(Clone, Debug, Default)]
pub(crate) struct Narrower {
    brightest: u16,
}

impl Narrower {
    pub fn narrow(&mut self, counts: &[u16]) -> Vec<u8> {
        self.brightest = counts.iter().copied().fold(self.brightest, u16::max);
        let shift = 8u32.saturating_sub(self.brightest.leading_zeros());
        let is_flat =
            |&[low, high]: &[u16; 2]| shift > 0 && high > low && (high - low) >> shift < FLAT;
        let Some([low, high]) = span(counts).filter(is_flat) else {
            return counts.iter().map(|count| (count >> shift) as u8).collect();
        };
        // More than a level for each count would only enlarge the noise.
        let gain = ((STRETCHED[1] - STRETCHED[0]) / f32::from(high - low)).min(1.0);
        let offset = STRETCHED[0] + 0.5 - gain * f32::from(low);
        counts.iter().map(|&count| (f32::from(count) * gain + offset) as u8).collect()
    }
}

fn span(counts: &[u16]) -> Option<[u16; 2]> {
    // An odd step does not keep to the same columns of a usual width.
    let step = (counts.len() >= SAMPLES).then_some((counts.len() / SAMPLES) | 1)?;
    let mut samples: Vec<_> = counts.iter().copied().step_by(step).collect();
    let (hundredth, last) = (samples.len() / 100, samples.len() - 1);
    Some([hundredth, last - hundredth].map(|rank| *samples.select_nth_unstable(rank).1))
}
