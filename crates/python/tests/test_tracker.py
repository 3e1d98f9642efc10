"""`Tracker`, on a texture that OpenCV shifts by known amounts."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis

CAMERA = dynvis.Camera(320, 240, 300)
NOISE = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 1, (240, 320, 3)), (0, 0), 2)
COLOUR = cv2.normalize(NOISE, None, 0, 255, cv2.NORM_MINMAX).astype(np.uint8)
GREY = cv2.cvtColor(COLOUR, cv2.COLOR_BGR2GRAY)


def corners(image, **keywords):
    return dynvis.Tracker(CAMERA, **keywords).step(image).pixels


def flow(first, second, rotation=None):
    tracker = dynvis.Tracker(CAMERA, points=80)
    before, after = tracker.step(first), tracker.step(second, rotation)
    _, old, new = np.intersect1d(before.ids, after.ids, return_indices=True)
    assert len(old) > 40 and after.covariance.shape == (len(after.ids), 3)
    return before.pixels[old], after.pixels[new]


def test_it_follows_a_shift():
    before, after = flow(COLOUR, cv2.warpAffine(COLOUR, np.array([[1, 0, 3.25], [0, 1, -1.5]]), (320, 240)))
    assert_allclose(np.median(after - before, axis=0), [3.25, -1.5], atol=0.02)


def test_a_known_rotation_finds_the_corners_after_a_quick_roll():
    previous_from_current = cv2.Rodrigues(np.array([0, 0, 0.2]))[0]
    homography = CAMERA.matrix @ previous_from_current.T @ np.linalg.inv(CAMERA.matrix)
    before, after = flow(GREY, cv2.warpPerspective(GREY, homography, (320, 240)), previous_from_current)
    assert np.median(np.abs(after - cv2.perspectiveTransform(before[None], homography)[0])) < 0.3


def test_colours_are_read_in_opencvs_order():
    luma = ((COLOUR.astype(int) @ [29, 150, 77] + 128) // 256).astype(np.uint8)
    assert np.abs(luma.astype(int) - GREY).max() <= 1
    assert_array_equal(corners(COLOUR), corners(luma))
    assert_array_equal(corners(cv2.cvtColor(COLOUR, cv2.COLOR_BGR2BGRA)), corners(luma))


def test_any_type_and_layout_of_image_is_taken():
    wide = GREY.astype(np.uint16) << 8
    typed = [GREY / 255, GREY.astype("f4"), GREY.astype(int), wide, wide.astype(">u2"), wide >> 4, wide.astype("i4")]
    for image in [GREY.tolist(), GREY[..., None], np.asfortranarray(GREY), GREY.repeat(2, axis=1)[:, ::2], *typed]:
        assert_array_equal(corners(image), corners(GREY))


def test_a_mask_keeps_corners_out():
    mask = np.ones((240, 320), bool)
    mask[:, :160] = False
    assert corners(GREY)[:, 0].min() < 160 < corners(GREY, mask=mask)[:, 0].min()


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (GREY.T, "`image` is 240×320 pixels, but the calibration is for 320×240"),
        (COLOUR.transpose(2, 0, 1), r"not \(3, 240, 320\)"),
        (GREY[:0], r"not \(0, 320\)"),
        (GREY - 300.0, "must lie from 0"),
        (GREY * np.nan, "runs from nan"),
        (None, "what OpenCV gives"),
        ("frame.png", "real numbers"),
    ],
)
def test_a_bad_image_is_refused(image, message):
    with pytest.raises(dynvis.InputError, match=message):
        corners(image)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pionts": 10}, "unknown keyword `pionts`; did you mean `points`"),
        ({"points": -1}, "`points`: .* expected a whole number"),
        ({"points": 10**30}, "`points` is too large"),
        ({"window": 8}, "`window` must be odd"),
        ({"max_round_trip": np.nan}, "`max_round_trip` must be a finite"),
        ({"points": object()}, "`points` cannot be a"),
        ({"mask": GREY[:9]}, "`mask` is 320×9"),
    ],
)
def test_a_bad_setting_is_refused(keywords, message):
    with pytest.raises(dynvis.Error, match=message):
        dynvis.Tracker(CAMERA, **keywords)


def test_a_bad_rotation_is_refused():
    for rotation, message in (2 * np.eye(3), "no rotation"), (-np.eye(3), "reflection"), (np.eye(4), "shape"):
        with pytest.raises(dynvis.InputError, match=message):
            dynvis.Tracker(CAMERA).step(GREY, rotation)


def test_a_huge_camera_is_refused_before_anything_is_allocated():
    with pytest.raises(dynvis.InputError, match="`camera` is 65535×65535 pixels"):
        dynvis.Tracker(dynvis.Camera(65535, 65535, 400))
