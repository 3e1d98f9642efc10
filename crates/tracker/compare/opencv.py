"""Measures `dynvis track` beside OpenCV's tracker on the same frames.

    python opencv.py DYNVIS IMAGES CAMERA_YAML [POSES]

POSES holds a true pose for each frame, in the TUM or KITTI layout.

Both trackers get the same number of points, spacing and round-trip limit. Errors are printed in pixels, as the
median and the 95th percentile:

- Round trip: the frames are played forward by one or five and back again, and a surviving corner's error is its
  distance from its start. This favours a tracker that drifts, as a drift that is the same both ways cancels.
- Epipolar: a corner's distance from its true epipolar line after five frames.
"""

import collections
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Callable

import cv2
import numpy as np
import yaml
from scipy.spatial.transform import Rotation

POINTS, ROUND_TRIP, REPLENISH_BELOW = 300, 0.5, 0.9
STEPS_OUT = 5

Paths = list[pathlib.Path]
Frames = list[dict[int, np.ndarray]]
Poses = list[tuple[np.ndarray, np.ndarray]]
Tracker = Callable[[Paths], Frames]


def ours(program: str, camera: str, paths: Paths) -> Frames:
    """A dictionary of id to pixel for each frame."""
    with tempfile.TemporaryDirectory() as folder:
        for index, path in enumerate(paths):
            pathlib.Path(folder, f"{index}.png").symlink_to(path.resolve())
        flags = ["--images", folder, "--camera", camera, "--fps", "1", "--out", f"{folder}/out"]
        subprocess.run([program, "track", *flags], check=True, stdout=subprocess.DEVNULL)
        frames: Frames = [{} for _ in paths]
        for t, track, u, v in np.loadtxt(f"{folder}/out/tracks.csv", delimiter=",", skiprows=1):
            frames[int(t)][int(track)] = np.array([u, v])
    return frames


def opencv(paths: Paths) -> Frames:
    """The same from OpenCV's default tracker, with our number of points, spacing and round trip."""
    frames: Frames = []
    last, next_id = None, 0
    for path in paths:
        image, seen = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), {}
        if frames and frames[-1]:
            start = np.array(list(frames[-1].values()), np.float32)
            end, went, _ = cv2.calcOpticalFlowPyrLK(last, image, start, None)
            back, came, _ = cv2.calcOpticalFlowPyrLK(image, last, end, None)
            good = (went & came).ravel().astype(bool) & (np.linalg.norm(back - start, axis=1) < ROUND_TRIP)
            good &= ((end >= 0) & (end <= np.array(image.shape[::-1]) - 1)).all(axis=1)
            seen = {track: pixel for track, pixel, keep in zip(frames[-1], end, good) if keep}
        if len(seen) <= REPLENISH_BELOW * POINTS:
            spacing, mask = int(0.3 * (image.size / POINTS) ** 0.5), np.full_like(image, 255)
            for u, v in seen.values():
                cv2.circle(mask, (int(u), int(v)), spacing, 0, -1)
            corners = cv2.goodFeaturesToTrack(image, POINTS - len(seen), 0.01, spacing, mask=mask)
            for corner in [] if corners is None else corners:
                seen[next_id], next_id = corner[0], next_id + 1
        frames.append(seen)
        last = image
    return frames


def round_trips(track: Tracker, paths: Paths, steps: int) -> list[float]:
    """How far corners land from their start when the film is played forward and then back."""
    errors = []
    for first in range(0, len(paths) - steps, max(1, len(paths) // 12)):
        out = paths[first : first + steps + 1]
        frames = track(out + out[-2::-1])
        errors += [float(np.linalg.norm(frames[-1][i] - p)) for i, p in frames[0].items() if i in frames[-1]]
    return errors


def epipolar_errors(frames: Frames, poses: Poses, matrix: np.ndarray) -> list[float]:
    """Distances from the true epipolar lines, over STEPS_OUT frames."""
    errors, inverse = [], np.linalg.inv(matrix)
    for a, b, (turn_a, at_a), (turn_b, at_b) in zip(frames, frames[STEPS_OUT:], poses, poses[STEPS_OUT:]):
        fundamental = inverse.T @ turn_b.T @ np.cross(np.eye(3), at_a - at_b) @ turn_a @ inverse
        for track in a.keys() & b.keys():
            line = fundamental @ [*a[track], 1]
            errors.append(abs(line @ [*b[track], 1]) / np.hypot(*line[:2]))
    return errors


def read_poses(path: str) -> Poses:
    rows = np.loadtxt(path)
    if rows.shape[1] == 12:
        return [(row[:, :3], row[:, 3]) for row in rows.reshape(-1, 3, 4)]
    return [(Rotation.from_quat(row[4:]).as_matrix(), row[1:4]) for row in rows]


def spread(errors: list[float]) -> str:
    return "{:.4f} / {:.3f} px of {}".format(*np.percentile(errors, [50, 95]), len(errors))


def main(program: str, images: str, camera: str, poses: str | None = None) -> None:
    cv2.setNumThreads(1)
    paths = sorted(pathlib.Path(images).iterdir())
    trackers: dict[str, Tracker] = {"dynvis": lambda paths: ours(program, camera, paths), "OpenCV": opencv}
    for name, track in trackers.items():
        frames = track(paths)
        lengths = list(collections.Counter(i for seen in frames for i in seen).values())
        print(f"{name}: {sum(lengths) / len(frames):.0f} points a frame, mean length {np.mean(lengths):.2f}")
        for steps in (1, STEPS_OUT):
            print(f"  round trip over {steps}: {spread(round_trips(track, paths, steps))}")
        if poses:
            matrix = np.reshape(yaml.safe_load(pathlib.Path(camera).read_text())["camera_matrix"]["data"], (3, 3))
            print(f"  epipolar: {spread(epipolar_errors(frames, read_poses(poses), matrix))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
