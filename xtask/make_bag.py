"""Packs the output of `dynvis simulate --images` into a ROS 2 bag, for the tutorial.

Usage: make_bag.py RECORDING BAG. Needs Python 3.11 and `pip install rosbags`, but no ROS.
"""

import sys
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from ruamel.yaml import YAML

# Bags are stamped since 1970, and to ROS a stamp of zero means "unset".
START_NS = 1_700_000_000 * 10**9
CAMERA, IMU = "camera_optical_frame", "imu_link"
STORE = get_typestore(Stores.ROS2_JAZZY)
TYPES: dict[str, Any] = {name.rsplit("/", 1)[1]: kind for name, kind in STORE.types.items()}

# The time in nanoseconds, the topic and the message.
Entry = tuple[int, str, Any]


def nanoseconds(seconds: str) -> int:
    return START_NS + int(Decimal(seconds) * 10**9)


def header(time: int, frame: str) -> object:
    return TYPES["Header"](TYPES["Time"](*divmod(time, 10**9)), frame)


def camera(recording: Path) -> Iterator[Entry]:
    calibration = YAML(typ="safe").load(recording / "camera.yaml")
    k, d = (np.array(calibration[key]["data"], float) for key in ("camera_matrix", "distortion_coefficients"))
    lens = [calibration[key] for key in ("image_height", "image_width", "distortion_model")]
    r, p = np.eye(3).ravel(), np.c_[k.reshape(3, 3), np.zeros(3)].ravel()
    whole_image = TYPES["RegionOfInterest"](0, 0, 0, 0, False)
    for line in (recording / "rgb.txt").read_text().splitlines()[1:]:
        seconds, name = line.split()
        time, png = nanoseconds(seconds), np.fromfile(recording / name, np.uint8)
        yield time, "/camera/image_raw/compressed", TYPES["CompressedImage"](header(time, CAMERA), "png", png)
        info = TYPES["CameraInfo"](header(time, CAMERA), *lens, d, k, r, p, 0, 0, whole_image)
        yield time, "/camera/camera_info", info


def imu(recording: Path) -> Iterator[Entry]:
    unknown, absent = np.zeros(9), np.r_[-1.0, np.zeros(8)]
    orientation = TYPES["Quaternion"](0, 0, 0, 1)
    for line in (recording / "imu.csv").read_text().splitlines()[1:]:
        seconds, *cells = line.split(",")
        time = nanoseconds(seconds)
        rate, force = (TYPES["Vector3"](*map(float, part)) for part in (cells[:3], cells[3:]))
        yield time, "/imu", TYPES["Imu"](header(time, IMU), orientation, absent, rate, unknown, force, unknown)


def mounting(recording: Path) -> Entry:
    matrix = np.array(tomllib.loads((recording / "dynvis.toml").read_text())["motion"]["body_from_camera"])
    # The quaternion's vector part and scalar give the top eigenvector of Davenport's matrix, even for half a turn.
    rotation = matrix[:, :3]
    axis, trace = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]], np.trace(rotation)
    davenport = np.r_[np.c_[rotation + rotation.T - trace * np.eye(3), axis], [np.r_[axis, trace]]]
    quaternion = np.linalg.eigh(davenport)[1][:, -1]
    transform = TYPES["Transform"](TYPES["Vector3"](*matrix[:, 3]), TYPES["Quaternion"](*quaternion))
    return (
        START_NS,
        "/tf_static",
        TYPES["TFMessage"]([TYPES["TransformStamped"](header(START_NS, IMU), CAMERA, transform)]),
    )


def main(recording: Path, path: Path) -> None:
    if path.exists():
        sys.exit(f"error: {path} exists; remove it or choose another name")
    try:
        entries = sorted([mounting(recording), *camera(recording), *imu(recording)], key=lambda entry: entry[0])
    except FileNotFoundError as error:
        sys.exit(f"error: {error.filename} is missing; make it with `dynvis simulate room --images`")
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        kinds = {topic: message.__msgtype__ for _, topic, message in entries}
        connections = {topic: bag.add_connection(topic, kind, typestore=STORE) for topic, kind in kinds.items()}
        for time, topic, message in entries:
            bag.write(connections[topic], time, STORE.serialize_cdr(message, kinds[topic]))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
