//! What stands where in the room, in metres in the world frame: x right, y down, z ahead.

use nalgebra::{Vector2, Vector3};

use super::finish::{self, Finish};

const BRICKS: Finish = Finish::new([0.36, 0.15], 185.0, 42.0);
const FLOOR_BOARDS: Finish = Finish::new([0.6, 0.22], 105.0, 40.0);
const CEILING_PANELS: Finish = Finish::new([0.6, 0.6], 228.0, 14.0);
const BOOKS: Finish = Finish::new([0.07, 0.32], 85.0, 75.0);
const MOSAIC: Finish = Finish::new([0.13, 0.13], 125.0, 120.0);
const DARK_WOOD: Finish = Finish::new([0.45, 0.2], 50.0, 28.0);
const CARDBOARD: Finish = Finish::new([0.2, 0.12], 170.0, 70.0);

/// The light on faces across x, y and z. It differs so that a box's edges show.
const LIGHT: [f64; 3] = [0.72, 1.0, 0.92];

/// A box along the world's axes.
pub(super) struct Block {
    name: &'static str,
    /// The least and greatest x, y and z.
    pub spans: [[f64; 2]; 3],
    finish: Finish,
}

impl Block {
    const fn new(name: &'static str, spans: [[f64; 2]; 3], finish: Finish) -> Self {
        Self { name, spans, finish }
    }

    fn contains(&self, point: &Vector3<f64>) -> bool {
        self.spans.iter().zip(point).all(|([low, high], value)| (low..=high).contains(&value))
    }
}

/// The room, which is seen from inside.
pub(super) const SHELL: Block =
    Block::new("a wall, the floor or the ceiling", [[-2.5, 2.5], [-1.3, 1.3], [-2.0, 4.0]], BRICKS);

pub(super) const FURNITURE: [Block; 7] = [
    Block::new("the bookcase", [[-2.0, -0.7], [-0.64, 1.3], [3.6, 4.0]], BOOKS),
    Block::new("the picture ahead", [[0.3, 1.6], [-0.65, 0.13], [3.97, 4.0]], MOSAIC),
    Block::new("the sideboard", [[0.2, 1.8], [0.6, 1.3], [3.5, 4.0]], DARK_WOOD),
    Block::new("the picture on the left", [[-2.5, -2.47], [-0.65, 0.26], [1.8, 2.8]], MOSAIC),
    Block::new("the door", [[2.46, 2.5], [-0.7, 1.3], [2.0, 2.9]], DARK_WOOD),
    Block::new("the large box", [[-0.9, -0.2], [0.6, 1.3], [2.3, 3.0]], CARDBOARD),
    Block::new("the small box", [[0.7, 1.2], [0.9, 1.3], [2.4, 2.9]], CARDBOARD),
];

/// What a camera at `position` has run into, if anything.
pub(super) fn obstacle(position: &Vector3<f64>) -> Option<&'static str> {
    if !SHELL.contains(position) {
        return Some(SHELL.name);
    }
    FURNITURE.iter().find(|block| block.contains(position)).map(|block| block.name)
}

/// One side of the room or of a piece of furniture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Face {
    /// Its place in [`FURNITURE`]; none for the room itself.
    pub furniture: Option<u8>,
    /// The axis that it lies across.
    pub axis: u8,
    /// Whether it is seen by looking up that axis.
    pub is_ahead: bool,
}

impl Face {
    /// The two coordinates of a point within the face. On an upright face the second is y.
    pub fn place(self, point: &Vector3<f64>) -> Vector2<f64> {
        match self.axis {
            0 => point.zy(),
            1 => point.zx(),
            _ => point.xy(),
        }
    }

    /// The mean grey of the rectangle of size `extent` about `place`.
    pub fn grey(self, seed: u64, place: Vector2<f64>, extent: Vector2<f64>) -> f64 {
        let finish = match (self.furniture, self.axis, self.is_ahead) {
            (Some(index), ..) => &FURNITURE[usize::from(index)].finish,
            (None, 1, true) => &FLOOR_BOARDS,
            (None, 1, false) => &CEILING_PANELS,
            (None, ..) => &SHELL.finish,
        };
        let number = [self.furniture.unwrap_or(u8::MAX), self.axis, self.is_ahead.into(), 0];
        let key = finish::hash(seed, i32::from_be_bytes(number).into());
        LIGHT[usize::from(self.axis)] * finish.grey(key, place, extent)
    }
}
