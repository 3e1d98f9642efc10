//! Images of a furnished room, for whoever needs a film with its truth.

mod finish;
mod layout;
mod view;

use std::fmt;

use dynvis_geometry::{Camera, Pixel, Pose};
use nalgebra::Vector2;

use super::check::{self, Checked};
use super::{PointSettings, Scenario, ScenarioError, Simulator};
use view::{Hit, View};

/// Enough for 4K video. The table of rays then takes 270 MB.
const MOST_PIXELS: u64 = 1 << 24;
/// A pixel that shows several faces is the mean of this many rays across and down.
const EDGE_SAMPLES: u32 = 4;

/// A still room with brick walls and some furniture, as a scenario's camera sees it.
///
/// The room is 5 m wide, 2.6 m high and 6 m long. In the world frame, which is the first camera's, it reaches from
/// −2.5 to 2.5 m in x, from the ceiling at −1.3 m to the floor at 1.3 m in y, and from −2 to 4 m in z.
/// The scenario's seed shades the bricks and tiles. The images have no noise, motion blur or rolling shutter.
///
/// ```
/// use dynvis_dynamics::{Room, Scenario, Simulator};
///
/// let scenario = Scenario::preset("room")?;
/// let room = Room::new(&scenario)?;
/// for frame in Simulator::new(&scenario)?.take(2) {
///     let grey = room.render(&frame.world_from_camera).expect("`Room::new` has checked the path");
///     assert_eq!(grey.len(), 640 * 480);
/// }
/// # Ok::<(), dynvis_dynamics::ScenarioError>(())
/// ```
#[derive(Clone)]
pub struct Room {
    camera: Camera,
    /// The rays through the pixels' corners, row by row: one more than the pixels each way.
    corners: Vec<Vector2<f64>>,
    seed: u64,
}

impl Room {
    /// Refuses a scenario with moving objects, or whose camera runs into a wall or the furniture.
    ///
    /// The scenario's points, tracks and pixel noise play no part in the images.
    pub fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let camera = Simulator::new(scenario)?.camera().clone();
        if !scenario.objects.is_empty() {
            return check::refuse("objects", "cannot be drawn: nothing moves in the room".into());
        }
        check_path(scenario)?;
        Ok(Self { corners: corner_rays(&camera)?, camera, seed: scenario.seed })
    }

    /// The image from a pose: one byte a pixel, row by row from the top.
    ///
    /// `None` if the camera is outside the room or inside the furniture.
    pub fn render(&self, world_from_camera: &Pose) -> Option<Vec<u8>> {
        let view = View::new(world_from_camera)?;
        let (width, height) = (self.camera.width() as usize, self.camera.height() as usize);
        let cast =
            |rays: &[Vector2<f64>]| rays.iter().map(|ray| view.cast(ray)).collect::<Vec<_>>();
        let mut grey = Vec::with_capacity(width * height);
        let mut upper = cast(&self.corners[..=width]);
        for row in 0..height {
            let (top, bottom) = self.corners[row * (width + 1)..].split_at(width + 1);
            let lower = cast(&bottom[..=width]);
            grey.extend((0..width).map(|u| {
                let hits = [&upper[u], &upper[u + 1], &lower[u], &lower[u + 1]];
                let shade = if hits.iter().all(|hit| hit.face == hits[0].face) {
                    self.shade_within_face(hits)
                } else {
                    self.shade_at_edge(&view, [top[u], top[u + 1], bottom[u], bottom[u + 1]])
                };
                (shade + 0.5) as u8
            }));
            upper = lower;
        }
        Some(grey)
    }

    /// The true depth in metres, along the optical axis, of what is seen at `pixel`.
    ///
    /// `None` where [`render`](Self::render) gives none, or if the lens has no ray for the pixel.
    pub fn depth(&self, world_from_camera: &Pose, pixel: Pixel) -> Option<f64> {
        let ray = self.camera.normalise(pixel).ok()?;
        Some(View::new(world_from_camera)?.cast(&Vector2::new(ray.x, ray.y)).depth)
    }

    /// The mean grey of the patch between the hits of a pixel's four corners.
    fn shade_within_face(&self, hits: [&Hit; 4]) -> f64 {
        let [a, b, c, d] = hits.map(|hit| hit.place);
        let extent = (d - a).abs().sup(&(c - b).abs());
        hits[0].face.grey(self.seed, (a + b + c + d) / 4.0, extent)
    }

    fn shade_at_edge(&self, view: &View, [a, b, c, d]: [Vector2<f64>; 4]) -> f64 {
        let share = |index: u32| (f64::from(index) + 0.5) / f64::from(EDGE_SAMPLES);
        let sample = |index: u32| {
            let (across, down) = (share(index % EDGE_SAMPLES), share(index / EDGE_SAMPLES));
            let hit = view.cast(&a.lerp(&b, across).lerp(&c.lerp(&d, across), down));
            hit.face.grey(self.seed, hit.place, Vector2::zeros())
        };
        (0..EDGE_SAMPLES.pow(2)).map(sample).sum::<f64>() / f64::from(EDGE_SAMPLES.pow(2))
    }
}

impl fmt::Debug for Room {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Room")
            .field("camera", &self.camera)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

fn check_path(scenario: &Scenario) -> Checked {
    let points = PointSettings { count: 0, ..PointSettings::default() };
    for frame in Simulator::new(&Scenario { points, imu: None, ..scenario.clone() })? {
        if let Some(obstacle) = layout::obstacle(&frame.world_from_camera.translation.vector) {
            let seconds = (frame.time_ns - scenario.start_ns) as f64 / 1e9;
            let problem = format!(
                "takes the camera into {obstacle} after {seconds:.2} s; \
                 images need a path that stays in the room, as that of the preset `room` does"
            );
            return check::refuse("motion", problem);
        }
    }
    Ok(())
}

fn corner_rays(camera: &Camera) -> Result<Vec<Vector2<f64>>, ScenarioError> {
    let (width, height) = (camera.width(), camera.height());
    if u64::from(width) * u64::from(height) > MOST_PIXELS {
        let problem = format!("has {width} × {height} pixels; at most {MOST_PIXELS} are drawn");
        return check::refuse("camera", problem);
    }
    let ray = |(u, v): (u32, u32)| match camera
        .normalise(Pixel::new(f64::from(u) - 0.5, f64::from(v) - 0.5))
    {
        Ok(ray) => Ok(Vector2::new(ray.x, ray.y)),
        Err(_) => {
            let problem = format!("leaves pixel ({u}, {v}) without a ray, so it cannot be drawn");
            check::refuse("camera.distortion", problem)
        }
    };
    (0..=height).flat_map(|v| (0..=width).map(move |u| (u, v))).map(ray).collect()
}
