"""`Camera`, against OpenCV."""

import copy
import pickle

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis

MATRIX = np.array([[458.0, 0, 367.2], [0, 457.3, 248.4], [0, 0, 1]])
POINTS = np.random.default_rng(0).uniform([-1, -0.7, 2], [1, 0.7, 9], (500, 3))
ORIGIN = np.zeros(3)
KALIBR = """
cam0:
  camera_model: pinhole
  intrinsics: [458.0, 457.3, 367.2, 248.4]
  distortion_model: equidistant
  distortion_coeffs: [0.01, -0.02, 0.003, 0.0]
  resolution: [752, 480]
  T_cam_imu: [[0, -1, 0, 0.1], [0, 0, -1, 0.2], [1, 0, 0, 0.3], [0, 0, 0, 1]]
  timeshift_cam_imu: 0.004
cam1:
  camera_model: ds
  intrinsics: [-0.2, 0.6, 350.0, 351.0, 360.0, 240.0]
  distortion_model: none
  distortion_coeffs: []
  resolution: [640, 480]
"""


@pytest.mark.parametrize("count", [0, 4, 5, 8])
def test_it_projects_and_normalises_as_opencv_does(count):
    distortion = np.array([[-0.28, 0.07, 2e-3, -1e-3, 0.01, 0.02, -0.01, 0.004][:count]])
    camera = dynvis.Camera.from_matrix(752, 480, MATRIX, distortion)
    pixels = cv2.projectPoints(POINTS, ORIGIN, ORIGIN, MATRIX, distortion if count else None)[0]
    assert_allclose(camera.project(POINTS), pixels[:, 0], atol=1e-9)
    # OpenCV's (N, 1, 2) comes back as it went in.
    assert_allclose(camera.normalise(pixels), (POINTS[:, :2] / POINTS[:, 2:])[:, None], atol=1e-9)


def test_a_kalibr_file_gives_the_fisheye_and_its_mounting(tmp_path):
    (path := tmp_path / "chain.yaml").write_text(KALIBR)
    with pytest.warns(dynvis.DynvisWarning, match="took the first of the cameras") as caught:
        camera = dynvis.Camera.load(path)
    assert caught[0].filename == __file__
    pixels = cv2.fisheye.projectPoints(POINTS[:, None], ORIGIN, ORIGIN, MATRIX, np.array([0.01, -0.02, 0.003, 0]))[0]
    assert_allclose(camera.project(POINTS), pixels.reshape(-1, 2), atol=1e-9)
    camera_from_imu = [[0, -1, 0, 0.1], [0, 0, -1, 0.2], [1, 0, 0, 0.3], [0, 0, 0, 1]]
    assert_allclose(camera.body_from_camera @ camera_from_imu, np.eye(4), atol=1e-9)
    assert camera.time_shift == 0.004
    assert_allclose(pickle.loads(pickle.dumps(camera)).body_from_camera, camera.body_from_camera, atol=1e-12)

    second = dynvis.Camera.load(str(path), "cam1")
    assert (second.width, second.model, second.distortion.tolist()) == (640, "double-sphere", [-0.2, 0.6])


def test_a_file_that_opencv_wrote_is_read(tmp_path):
    storage = cv2.FileStorage(str(tmp_path / "camera.xml"), cv2.FILE_STORAGE_WRITE)
    storage.write("camera_matrix", MATRIX)
    storage.write("distortion_coefficients", np.array([[-0.2, 0.05, 0, 0, 0]]))
    storage.release()
    camera = dynvis.Camera.load(tmp_path / "camera.xml", size=(752, 480))
    assert (camera.width, camera.height, camera.body_from_camera) == (752, 480, None)
    assert_array_equal(camera.matrix, MATRIX)


def test_a_bad_file_is_named_with_its_line(tmp_path):
    (path := tmp_path / "chain.yaml").write_text(KALIBR.replace("458.0", "wide"))
    with pytest.raises(dynvis.FileError, match="chain.yaml, line 4") as caught:
        dynvis.Camera.load(path, "cam0")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.path, error.line, str(error)) == (path, 4, str(caught.value))


@pytest.mark.parametrize(
    ("model", "distortion"),
    [
        ("pinhole", []),
        ("unified", [0.8, -0.1, 0.02, 1e-3, 2e-3]),
        ("double-sphere", [-0.2, 0.6]),
        ("extended-unified", [0.6, 1.1]),
        ("field-of-view", [0.9]),
    ],
)
def test_a_camera_comes_back_from_its_repr_and_its_copy(model, distortion):
    camera = dynvis.Camera(640, 480, (400, 410), (320, 230), skew=0.5, distortion=distortion, model=model)
    assert camera.distortion.tolist() == distortion
    for other in eval(repr(camera), vars(dynvis)), copy.deepcopy(camera):
        assert_array_equal(other.project(POINTS), camera.project(POINTS))


def test_a_field_of_view_spans_the_width():
    edges = dynvis.Camera.from_fov(640, 480, 90).normalise([[-0.5, 239.5], [639.5, 239.5]])
    assert_allclose(edges, [[-1, 0], [1, 0]], atol=1e-12)


def test_any_type_and_layout_of_array_is_taken():
    camera, points = dynvis.Camera(640, 480, 100, (0, 0)), np.array([[1, 2, 4], [3, 0, 2]])
    unaligned = np.frombuffer(b"\0" + points.astype(float).tobytes(), offset=1).reshape(2, 3)
    spread = np.repeat(points.astype(float), 2, axis=1)[:, ::2]
    typed = [points.astype(kind) for kind in ("u1", "i8", "f2", "f4", ">f8", np.longdouble)]
    for given in [points.tolist(), np.asfortranarray(points, float), unaligned, spread, *typed]:
        assert camera.project(given).tolist() == [[25, 50], [150, 0]]
    assert camera.project((1, 2, 4)).tolist() == [25, 50]
    assert camera.project([]).shape == (0, 2)


def test_what_cannot_be_seen_is_nan():
    camera = dynvis.Camera(640, 480, 400, distortion=[-0.4, 0, 0, 0])
    assert np.isnan(camera.project([[0, 0, -1], [0, 0, 1], [9, 0, 1]])[:, 0]).tolist() == [True, False, True]
    assert np.isnan(camera.normalise([[5000, 0], [320, 240]])[:, 0]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (POINTS.T, r"shape \(N, 3\), not \(3, 500\); is it transposed"),
        ([[0, 0, 1], [0, np.nan, 1]], r"`points\[1, 1\]` is nan"),
        ([1e300, 0, 1], r"`points\[0\]` is 1e\+300"),
        ([10**30, 0, 1], "64 bits"),
        ([[0, 0, 1], [0, 1]], "`points` is not an array"),
        (POINTS * 1j, "complex"),
        (np.ma.masked_less(POINTS, 0), "masked"),
        (None, "is None"),
        (1.0, r"not \(\)"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(dynvis.InputError, match=message):
        dynvis.Camera(640, 480, 400).project(points)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dynvis.Camera(-640, 480, 400), "from 1 to 65535"),
        (lambda: dynvis.Camera(640.5, 480, 400), "whole numbers"),
        (lambda: dynvis.Camera(640, 480, 0), "focal length must be positive"),
        (lambda: dynvis.Camera(640, 480, MATRIX), r"`focal` must have the shape \(2,\)"),
        (lambda: dynvis.Camera(640, 480, 400, center=(1, 2)), "did you mean `centre`"),
        (lambda: dynvis.Camera(640, 480, 400, distortion=[0.1] * 14), "has 14 coefficients"),
        (lambda: dynvis.Camera(640, 480, 400, model="equidistent"), "did you mean `equidistant`"),
        (lambda: dynvis.Camera(640, 480, 400, distortion=[0, 2], model="double-sphere"), "`alpha` must be"),
        (lambda: dynvis.Camera.from_matrix(640, 480, MATRIX.T), "transposed"),
        (lambda: dynvis.Camera.from_fov(640, 480, 1.2), "from 4 to 170"),
        (lambda: dynvis.Camera.load("no such.yaml"), "no such.yaml: cannot be read"),
    ],
)
def test_a_bad_calibration_is_refused(make, message):
    with pytest.raises(dynvis.Error, match=message):
        make()
