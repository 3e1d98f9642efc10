//! A point from its rays in cameras of known pose.

use nalgebra::{Matrix2x3, Matrix3, Point3, Vector2, Vector3};

use crate::{LARGEST, NormalisedPoint, Pose};

const MAX_ITERATIONS: usize = 50;
/// The refinement ends on a step this small; its parameters are all of the order of an angle.
const SMALLEST_STEP: f64 = 1e-12;
/// Parallax below this many radians is rounding.
const LEAST_PARALLAX: f64 = 1e-10;

/// One sighting of a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Where the camera was.
    pub world_from_camera: Pose,
    /// Where it saw the point.
    pub ray: NormalisedPoint,
}

impl View {
    /// A camera at `world_from_camera` saw the point along `ray`.
    pub const fn new(world_from_camera: Pose, ray: NormalisedPoint) -> Self {
        Self { world_from_camera, ray }
    }
}

/// What a set of views says about a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Triangulation {
    /// The point of least reprojection error, which is in front of every camera.
    #[non_exhaustive]
    Point {
        /// In the world frame.
        position: Point3<f64>,
        /// Root mean square of the views' reprojection distances, in normalised units.
        rms_error: f64,
        /// The angle in radians, at most π/2, between the lines of sight from two far-apart cameras.
        parallax: f64,
    },
    /// The point is too far away, or too near the line of travel, for these cameras to place it.
    TooLittleParallax,
    /// The rays meet behind a camera, as those of a false match often do.
    BehindCamera,
}

/// Why views cannot be triangulated at all.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TriangulationError {
    /// There are fewer than two views.
    #[error("triangulation needs at least two views, not {0}")]
    TooFewViews(usize),
    /// The view with this index holds a NaN, an infinity or a number beyond 1e50.
    #[error("view {0} has a pose or a ray that is not finite or is huge")]
    NotFinite(usize),
    /// The least parallax is negative or NaN.
    #[error("the least parallax must be zero or more, not {0}")]
    MinParallax(f64),
}

/// Finds the point nearest all rays, then refines it to the least squared reprojection error.
///
/// `min_parallax` is in radians. Set it to several times the rays' noise (pixels over focal length):
/// their ratio is about the relative error of the depth.
pub fn triangulate(views: &[View], min_parallax: f64) -> Result<Triangulation, TriangulationError> {
    check(views, min_parallax)?;
    let world_from_anchor = views[0].world_from_camera;
    let mut anchored: Vec<_> =
        views.iter().map(|view| AnchoredView::new(view, &world_from_anchor)).collect();

    // With the baseline as the unit of length, no tolerance depends on the user's unit.
    let baseline = anchored.iter().map(|view| view.centre.norm()).fold(0.0, f64::max);
    if baseline == 0.0 {
        return Ok(Triangulation::TooLittleParallax);
    }
    anchored.iter_mut().for_each(|view| view.centre /= baseline);

    // With little parallax the linear point is drawn among the cameras, and infinity is the better start.
    let at_infinity = Vector3::new(views[0].ray.x, views[0].ray.y, 0.0);
    let start = nearest_to_rays(&anchored)
        .filter(|linear| cost(&anchored, linear) < cost(&anchored, &at_infinity))
        .unwrap_or(at_infinity);
    let (point, cost) = refine(&anchored, start);

    let parallax = parallax(&anchored, &point);
    if parallax < min_parallax.max(LEAST_PARALLAX) {
        return Ok(Triangulation::TooLittleParallax);
    }
    if !(point.z > 0.0
        && cost.is_finite()
        && anchored.iter().all(|view| view.in_camera(&point).z > 0.0))
    {
        return Ok(Triangulation::BehindCamera);
    }
    Ok(Triangulation::Point {
        position: world_from_anchor
            * NormalisedPoint::new(point.x, point.y).at_depth(baseline / point.z),
        rms_error: (cost / views.len() as f64).sqrt(),
        parallax,
    })
}

fn check(views: &[View], min_parallax: f64) -> Result<(), TriangulationError> {
    if views.len() < 2 {
        return Err(TriangulationError::TooFewViews(views.len()));
    }
    if min_parallax.is_nan() || min_parallax < 0.0 {
        return Err(TriangulationError::MinParallax(min_parallax));
    }
    let sound = |View { world_from_camera: pose, ray }: &View| {
        let pose = pose.translation.vector.iter().chain(&pose.rotation.coords);
        pose.chain([&ray.x, &ray.y]).all(|number| number.abs() <= LARGEST)
    };
    match views.iter().position(|view| !sound(view)) {
        Some(index) => Err(TriangulationError::NotFinite(index)),
        None => Ok(()),
    }
}

/// A view, relative to the first camera (the anchor).
///
/// Points are (x/z, y/z, 1/z) in the anchor, so that the refinement can pass through infinity.
struct AnchoredView {
    camera_from_anchor: Matrix3<f64>,
    centre: Vector3<f64>,
    ray: Vector2<f64>,
}

impl AnchoredView {
    fn new(view: &View, world_from_anchor: &Pose) -> Self {
        let anchor_from_camera = world_from_anchor.inv_mul(&view.world_from_camera);
        Self {
            camera_from_anchor: anchor_from_camera.rotation.inverse().to_rotation_matrix().into(),
            centre: anchor_from_camera.translation.vector,
            ray: Vector2::new(view.ray.x, view.ray.y),
        }
    }

    /// From this camera to the point, in the anchor's axes, times the inverse depth.
    fn line_of_sight(&self, point: &Vector3<f64>) -> Vector3<f64> {
        point.xy().push(1.0) - point.z * self.centre
    }

    fn in_camera(&self, point: &Vector3<f64>) -> Vector3<f64> {
        self.camera_from_anchor * self.line_of_sight(point)
    }

    fn residual(&self, point: &Vector3<f64>) -> Vector2<f64> {
        let seen = self.in_camera(point);
        seen.xy() / seen.z - self.ray
    }

    fn jacobian(&self, point: &Vector3<f64>) -> Matrix2x3<f64> {
        let seen = self.in_camera(point);
        let projection =
            Matrix2x3::new(1.0, 0.0, -seen.x / seen.z, 0.0, 1.0, -seen.y / seen.z) / seen.z;
        let sight = Matrix3::from_columns(&[Vector3::x(), Vector3::y(), -self.centre]);
        projection * self.camera_from_anchor * sight
    }
}

fn cost(views: &[AnchoredView], point: &Vector3<f64>) -> f64 {
    let sum: f64 = views.iter().map(|view| view.residual(point).norm_squared()).sum();
    if sum.is_nan() { f64::INFINITY } else { sum }
}

/// The point of least squared distance to the rays, if they are not parallel.
fn nearest_to_rays(views: &[AnchoredView]) -> Option<Vector3<f64>> {
    let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
    for view in views {
        let along = view.camera_from_anchor.tr_mul(&view.ray.push(1.0)).normalize();
        let across = Matrix3::identity() - along * along.transpose();
        normal += across;
        right += across * view.centre;
    }
    let point = normal.cholesky()?.solve(&right);
    Some(point.xy().push(1.0) / point.z)
}

/// Levenberg–Marquardt; gives the point and its cost.
fn refine(views: &[AnchoredView], mut point: Vector3<f64>) -> (Vector3<f64>, f64) {
    let mut least = cost(views, &point);
    let mut damping = 1e-9;
    for _ in 0..MAX_ITERATIONS {
        let (mut normal, mut gradient) = (Matrix3::zeros(), Vector3::zeros());
        for view in views {
            let jacobian = view.jacobian(&point);
            normal += jacobian.tr_mul(&jacobian);
            gradient += jacobian.tr_mul(&view.residual(&point));
        }
        let damped = normal + Matrix3::from_diagonal(&normal.diagonal()) * damping;
        let Some(step) = damped.cholesky().map(|factor| factor.solve(&gradient)) else {
            break;
        };
        let trial = cost(views, &(point - step));
        if trial < least {
            (point, least) = (point - step, trial);
            damping *= 0.1;
        } else {
            damping = (damping * 10.0).max(0.1);
        }
        if step.amax() < SMALLEST_STEP {
            break;
        }
    }
    (point, least)
}

/// The widest angle to the line of sight that is farthest from the anchor's: linear in the views, and
/// exact for a straight path.
fn parallax(views: &[AnchoredView], point: &Vector3<f64>) -> f64 {
    let farthest_from = |from: Vector3<f64>| {
        let lines = views.iter().map(|view| view.line_of_sight(point));
        let angles =
            lines.map(|line| (line.cross(&from).norm().atan2(line.dot(&from).abs()), line));
        angles.fold((0.0, from), |widest, next| if next.0 > widest.0 { next } else { widest })
    };
    farthest_from(farthest_from(point.xy().push(1.0)).1).0
}
