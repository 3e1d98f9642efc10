"""Times `dynvis run` on images beside OpenCV, for `cargo xtask bench --peers --images`.

Usage: images.py DYNVIS IMAGES CAMERA_YAML. Prints `name,nanoseconds,Python's nanoseconds` for each.
OpenCV reads, detects, tracks both ways and runs USAC, with dynvis's number of points, spacing and round trip.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np
import yaml

POINTS, ROUND_TRIP, REPLENISH_BELOW = 300, 0.5, 0.9
LEAST_SOUND_SHARE = 0.8

Result = TypeVar("Result")


class Clock:
    """Sums the time spent inside the library."""

    def __init__(self) -> None:
        self.nanoseconds = 0

    def __call__(self, function: Callable[..., Result], *arguments: object, **options: object) -> Result:
        start = time.perf_counter_ns()
        result = function(*arguments, **options)
        self.nanoseconds += time.perf_counter_ns() - start
        return result


def replenished(timed: Clock, image: np.ndarray, points: np.ndarray) -> np.ndarray:
    if len(points) > REPLENISH_BELOW * POINTS:
        return points
    spacing, mask = int(0.3 * (image.size / POINTS) ** 0.5), np.full_like(image, 255)
    for u, v in points.astype(int).tolist():
        cv2.circle(mask, (u, v), spacing, 0, -1)
    corners = timed(cv2.goodFeaturesToTrack, image, POINTS - len(points), 0.01, spacing, mask=mask)
    return points if corners is None else np.vstack([points, corners[:, 0]])


def opencv(timed: Clock, paths: list[Path], matrix: np.ndarray) -> int:
    """Gives the number of frames that got a motion."""
    last, points, solved = None, np.empty((0, 2), np.float32), 0
    for path in paths:
        image = timed(cv2.imread, str(path), cv2.IMREAD_GRAYSCALE)
        if len(points) > 0:
            ends, went, _ = timed(cv2.calcOpticalFlowPyrLK, last, image, points, None)
            back, came, _ = timed(cv2.calcOpticalFlowPyrLK, image, last, ends, None)
            good = (went & came).ravel().astype(bool) & (np.linalg.norm(back - points, axis=1) < ROUND_TRIP)
            starts, points = points[good], ends[good]
            if len(points) >= 8:
                essential, mask = timed(cv2.findEssentialMat, starts, points, matrix, cv2.USAC_DEFAULT, 0.999, 1.0)
                if essential is not None:
                    timed(cv2.recoverPose, essential, starts, points, matrix, mask=mask)
                    solved += 1
        last, points = image, replenished(timed, image, points)
    return solved


def main(program: str, images: str, camera: str) -> None:
    with tempfile.TemporaryDirectory() as out:
        flags = ["--images", images, "--camera", camera, "--fps", "10", "--out", out]
        before, start = os.times(), time.perf_counter_ns()
        subprocess.run([program, "run", *flags], check=True, stdout=subprocess.DEVNULL)
        elapsed, after = time.perf_counter_ns() - start, os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"dynvis,{elapsed},0\ndynvis on one core,{max(1e9 * processor, elapsed)},0")

    cv2.setNumThreads(1)
    paths = sorted(path for path in Path(images).iterdir() if path.suffix.lower() in {".png", ".jpg", ".jpeg"})
    matrix = np.reshape(yaml.safe_load(Path(camera).read_text())["camera_matrix"]["data"], (3, 3))
    timed, start = Clock(), time.perf_counter_ns()
    solved = opencv(timed, paths, matrix.astype(float))
    elapsed = time.perf_counter_ns() - start
    if solved < LEAST_SOUND_SHARE * (len(paths) - 1):
        sys.exit(f"OpenCV found a motion in only {solved} of {len(paths)} frames")
    print(f"OpenCV,{elapsed},{elapsed - timed.nanoseconds}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
