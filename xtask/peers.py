"""Times OpenCV, GTSAM and PoseLib for `cargo xtask bench --peers`, which writes the data.

Usage: peers.py FOLDER FOCAL_LENGTH. Prints `name,nanoseconds,Python's nanoseconds` for each peer.
Python's part is the time of a call into the same library that converts like arguments and does next to nothing.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

import cv2
import gtsam
import numpy as np
import poselib

FRAMES = range(100, 600, 5)
VIEWS = 10
# Between neighbouring frames there is too little parallax for a two-view heading.
PAIR_GAP = 5
THRESHOLD_PIXELS = 1.0
MAX_DEPTH_ERROR = 0.05
MAX_HEADING_ERROR = np.radians(20)
LEAST_SOUND_SHARE = 0.8


@dataclass
class Trial:
    call: Callable[[], Any]
    idle_call: Callable[[], Any]
    is_sound: Callable[[Any], bool]
    # What the time is divided by.
    units: int = 1


class Scene:
    def __init__(self, stem: Path) -> None:
        tracks = np.fromfile(stem.with_suffix(".tracks"), "<f8").reshape(-1, 5)
        self.frames = np.split(tracks[:, 1:], np.flatnonzero(np.diff(tracks[:, 0])) + 1)
        self.world_from_camera = np.fromfile(stem.with_suffix(".poses"), "<f8").reshape(-1, 4, 4).transpose(0, 2, 1)

    def shared(self, numbers: list[int]) -> tuple[list[np.ndarray], np.ndarray]:
        """The normalised points of the tracks seen in all these frames, and their depths in the last."""
        frames = [self.frames[number] for number in numbers]
        ids = reduce(np.intersect1d, [frame[:, 0] for frame in frames])
        rows = [frame[np.intersect1d(frame[:, 0], ids, return_indices=True)[1]] for frame in frames]
        return [row[:, 1:3].copy() for row in rows], rows[-1][:, 3]

    def camera_from_world(self, number: int) -> np.ndarray:
        return np.linalg.inv(self.world_from_camera[number])[:3].copy()


def depths_agree(camera_from_world: np.ndarray, truth: np.ndarray, homogeneous: np.ndarray) -> bool:
    depths = camera_from_world[2] @ homogeneous / homogeneous[3]
    return bool(np.median(np.abs(depths / truth - 1)[np.isfinite(truth)]) < MAX_DEPTH_ERROR)


def point_agrees(camera_from_world: np.ndarray, truth: float, point: np.ndarray) -> bool:
    return depths_agree(camera_from_world, np.array([truth]), np.append(point, 1.0)[:, None])


def heading_agrees(truth: np.ndarray, translation_of: Callable[[Any], np.ndarray], result: object) -> bool:
    translation = translation_of(result).ravel()
    return bool(truth @ translation > np.cos(MAX_HEADING_ERROR) * np.linalg.norm(truth) * np.linalg.norm(translation))


def two_views(scene: Scene) -> Iterator[Trial]:
    for last in FRAMES:
        numbers = [last - PAIR_GAP, last]
        points, truth = scene.shared(numbers)
        cameras = [scene.camera_from_world(number) for number in numbers]
        yield Trial(
            partial(cv2.triangulatePoints, *cameras, *(view.T.copy() for view in points)),
            partial(cv2.triangulatePoints, *cameras, *(view[:1].T.copy() for view in points)),
            partial(depths_agree, cameras[1], truth),
            len(truth),
        )


def ten_views(scene: Scene) -> Iterator[Trial]:
    for last in FRAMES[::10]:
        numbers = list(range(last + 1 - VIEWS, last + 1))
        points, truth = scene.shared(numbers)
        cameras = gtsam.CameraSetCal3_S2()
        for number in numbers:
            cameras.append(gtsam.PinholeCameraCal3_S2(gtsam.Pose3(scene.world_from_camera[number]), gtsam.Cal3_S2()))
        for index in np.flatnonzero(np.isfinite(truth)):
            sightings = [view[index].copy() for view in points]
            yield Trial(
                partial(gtsam.triangulatePoint3, cameras, sightings, 1e-9, True),
                partial(gtsam.Pose2.Align, list(zip(sightings[::2], sightings[1::2], strict=True))),
                partial(point_agrees, scene.camera_from_world(last), truth[index]),
            )


def pairs(scene: Scene) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The matches between two frames, and the true translation of `second_from_first`."""
    for last in FRAMES:
        (first, second), _ = scene.shared([last - PAIR_GAP, last])
        yield first, second, scene.camera_from_world(last) @ scene.world_from_camera[last - PAIR_GAP][:, 3]


def usac(scene: Scene, focal: float) -> Iterator[Trial]:
    identity = np.eye(3)

    def solve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        essential, mask = cv2.findEssentialMat(
            first, second, identity, cv2.USAC_DEFAULT, 0.999, THRESHOLD_PIXELS / focal
        )
        if essential is None:
            return np.zeros(3)
        # The default distance limit, 50 baselines, would cut into the scene.
        return cv2.recoverPose(essential, first, second, identity, distanceThresh=1e3, mask=mask)[2]

    def idle(first: np.ndarray, second: np.ndarray) -> None:
        cv2.absdiff(first, second)
        cv2.absdiff(first, second)

    for first, second, truth in pairs(scene):
        sound = partial(heading_agrees, truth, np.asarray)
        yield Trial(partial(solve, first, second), partial(idle, first, second), sound)


def lo_ransac(scene: Scene, focal: float) -> Iterator[Trial]:
    camera = {"model": "SIMPLE_PINHOLE", "width": 1, "height": 1, "params": [focal, 0.0, 0.0]}
    options = {"max_epipolar_error": THRESHOLD_PIXELS, "min_iterations": 10}
    nothing = {"min_iterations": 0, "max_iterations": 0}
    for first, second, truth in pairs(scene):
        solve = partial(poselib.estimate_relative_pose, focal * first, focal * second, camera, camera)
        yield Trial(
            partial(solve, options, {}),
            partial(solve, nothing, {"max_iterations": 0}),
            partial(heading_agrees, truth, lambda result: result[0].t),
        )


def nanoseconds(call: Callable[[], Any]) -> tuple[int, Any]:
    start = time.perf_counter_ns()
    result = call()
    return time.perf_counter_ns() - start, result


def report(name: str, trials: Iterator[Trial]) -> None:
    """Prints the medians over the calls whose result is right."""
    prepared = list(trials)
    timed = [(trial, *nanoseconds(trial.call)) for trial in prepared]
    sound = [(trial, elapsed) for trial, elapsed, result in timed if trial.is_sound(result)]
    if not sound or len(sound) < LEAST_SOUND_SHARE * len(timed):
        sys.exit(f"{name} was right in only {len(sound)} of {len(timed)} calls")
    whole = np.median([elapsed / trial.units for trial, elapsed in sound])
    python = np.median([nanoseconds(trial.idle_call)[0] / trial.units for trial, _ in sound])
    print(f"{name} was right in {len(sound)} of {len(timed)} calls", file=sys.stderr)
    print(f"{name},{whole},{python}")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder, focal = Path(sys.argv[1]), float(sys.argv[2])
    cv2.setNumThreads(1)
    few, many = Scene(folder / "few"), Scene(folder / "many")
    report("OpenCV triangulatePoints", two_views(many))
    report("GTSAM triangulatePoint3", ten_views(many))
    report("OpenCV USAC", usac(few, focal))
    report("PoseLib", lo_ransac(few, focal))


if __name__ == "__main__":
    main()
