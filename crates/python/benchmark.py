"""Times a step from Python against the bare estimator's, or watches the memory over a long run.

Use a release build, on a quiet machine. The bare step is what `dynvis compare` reports, from the same build.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dynvis


def program(*arguments: object) -> str:
    command = [sys.executable, "-m", "dynvis", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def step(session: dynvis.Session, frame: dynvis.SimulatedFrame) -> int:
    """All that a user does for one frame. It gives the number of estimates, whose depths it has read."""
    now = dynvis.Nanos(frame.time_ns)
    if len(frame.imu_time_ns):
        session.push_imu(dynvis.Nanos(frame.imu_time_ns), frame.gyro, frame.accel)
    else:
        session.push_twist(now, frame.twist)
    session.push_tracks(now, frame.ids, frame.pixels)
    return len([estimate.depth for estimate in session.poll()])


def median_step(recording: Path, frames: list[dynvis.SimulatedFrame], estimator: str) -> float:
    session, seconds = dynvis.Session.from_recording(recording, estimator, latency=0.1), []
    start = time.perf_counter()
    for frame in frames:
        # A poll may give no estimate or two, so the time since the last is shared among them.
        if estimates := step(session, frame):
            seconds += [(time.perf_counter() - start) / estimates] * estimates
            start = time.perf_counter()
    return statistics.median(seconds)


def compare(points: int, estimator: str, imu: bool, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenario, recording = Path(folder, "scenario.toml"), Path(folder, "recording")
        scenario.write_text(f"""
            frames = 600
            motion = {{ kind = "handheld", linear = [0.7, 0, 0.3], speed = 0.8, turn_rate = 0.3 }}
            points = {{ count = {points}, depth = [2, 12] }}
            tracks.turnover = 0.01
            noise = {{ linear_sigma = 0.03, angular_sigma = 0.005 }}
            {"[imu]" if imu else ""}
        """)
        program("simulate", scenario, "--out", recording)
        frames, bare, whole = list(dynvis.Simulation(scenario)), [], []
        for _ in range(rounds):
            report = json.loads(program("compare", recording, "--estimator", estimator, "--json"))
            bare.append(report["estimators"][0]["step_median"])
            whole.append(median_step(recording, frames, estimator))
    # The machine's speed changes, so each round is held against its own bare step.
    ratios = sorted(ours / own for ours, own in zip(whole, bare, strict=True))
    step_us, whole_us = (statistics.median(seconds) * 1e6 for seconds in (bare, whole))
    print(f"{estimator}, {points} points, {'an IMU' if imu else 'a twist'}: median step of {rounds} rounds")
    print(f"  bare {step_us:.0f} µs, from Python {whole_us:.0f} µs")
    print(f"  {statistics.median(ratios):.2f} times, from {ratios[0]:.2f} to {ratios[-1]:.2f}")


def watch_memory(frames: int, points: int, estimator: str, imu: bool) -> None:
    motion = {"kind": "handheld", "linear": [0.7, 0, 0.3], "speed": 0.8, "turn_rate": 0.3}
    simulation = dynvis.Simulation(frames=frames, motion=motion, points={"count": points}, imu=imu)
    session = dynvis.Session(simulation.camera, estimator, imu=imu, twist=not imu, holds="before", latency=0.1)
    for done, frame in enumerate(simulation, 1):
        step(session, frame)
        if done % max(frames // 10, 1) == 0:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"{done:9} frames: {peak:.1f} MiB at the peak", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--estimator", default="connected", choices=dynvis.ESTIMATORS, metavar="NAME")
    parser.add_argument("--imu", action="store_true", help="an IMU in the place of a twist")
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--memory", type=int, metavar="FRAMES", help="watch the memory over this many frames")
    options = parser.parse_args()
    if options.memory:
        watch_memory(options.memory, options.points, options.estimator, options.imu)
    else:
        compare(options.points, options.estimator, options.imu, options.rounds)
