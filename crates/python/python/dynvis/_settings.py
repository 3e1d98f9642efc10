"""From keywords to the tables of a dynvis.toml."""

import os
from collections.abc import Iterable, Mapping

from . import _native
from ._design import Gains
from ._errors import SettingsError, unknown
from ._keywords import plain

ESTIMATORS: tuple[str, ...] = tuple(_native.estimators())
# A hyphen in a table's name is an underscore in its keyword.
TABLES = {name.replace("-", "_"): name for name in [*_native.tables(), "ground", "motion", "tracks", "twist", "imu"]}
# The keys that describe the sensors are keywords of their own.
SENSOR_KEYS = {
    "tracks": ["pixel_sigma"],
    "twist": ["holds", "linear_sigma", "angular_sigma"],
    "imu": ["gyro_noise", "gyro_walk", "accel_noise", "accel_walk", "gyro_bias", "accel_bias"],
    "motion": ["body_from_camera", "camera_from_body", "time_shift", "speed_frame"],
}
HOMES = {key: (table, key) for table, keys in SENSOR_KEYS.items() for key in keys}
HOMES |= {"motion_frame": ("motion", "frame"), "z_up": ("filter", "z_up")}
# A relative path in these would be taken from the folder of the settings' file, and not from Python's.
FILE_KEYS = [("unknown-input", "gains"), ("motion", "extrinsics"), ("motion", "times")]


def tables(keywords: Mapping[str, object], others: Iterable[str]) -> dict[str, object]:
    """The tables that `keywords` stand for. `others` are the caller's own keywords, for a suggestion."""
    found: dict[str, dict[str, object]] = {}
    for keyword, value in keywords.items():
        if keyword not in HOMES and keyword not in TABLES:
            error = unknown("keyword {}", keyword, [*others, *HOMES, *TABLES])
            raise SettingsError(f"{error} (an estimator's own key goes in its table: filter={{'readout': 0.02}})")
        if value is None:
            continue
        if keyword in HOMES:
            table, keys = HOMES[keyword][0], {HOMES[keyword][1]: value}
        elif isinstance(value, Mapping):
            table, keys = TABLES[keyword], dict(value)
        else:
            raise SettingsError(f"`{keyword}` must be a dict of the keys of `[{TABLES[keyword]}]`")
        if twice := found.setdefault(table, {}).keys() & keys.keys():
            raise SettingsError(f"`{min(twice)}` is given twice: as a keyword, and in `{table}`")
        found[table] |= keys
    for table, key in FILE_KEYS:
        file = found.get(table, {}).get(key)
        if isinstance(file, Gains):
            found[table][key] = file._file
        elif isinstance(file, str | os.PathLike):
            found[table][key] = os.path.abspath(file)
    return plain(found)
