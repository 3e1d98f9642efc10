"""The GIL, Ctrl-C, and a session that threads share. Pipes and barriers order the events, so nothing is timed."""

import contextlib
import itertools
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dynvis
from support import feed

# In seconds. Only a test that is failing waits this long.
GIVE_UP = 120


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts a background job with SIGINT ignored, and Python leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def when_the_gil_is_released(action):
    """Runs `action` on a thread that can only begin once this one lets go of the GIL of its own accord."""
    interval, gate = sys.getswitchinterval(), threading.Lock()
    gate.acquire()
    thread = threading.Thread(target=lambda: gate.acquire() and action())
    sys.setswitchinterval(GIVE_UP)
    thread.start()
    gate.release()
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        thread.join()


@pytest.fixture
def backlog(film):
    """A session with a second or so of work waiting."""
    simulation, frames, _ = film
    session = dynvis.Session(simulation.camera, tracker={"points": 1000, "window": 31})
    for frame in frames:
        session.push_image(frame.time, frame.image)
    return session


def test_poll_releases_the_gil_and_ctrl_c_loses_no_frame(backlog, film):
    with pytest.raises(KeyboardInterrupt), when_the_gil_is_released(lambda: signal.raise_signal(signal.SIGINT)):
        backlog.poll()
    # Had that call gone on to the last frame, this one would be too late.
    backlog.push_image(4.925, film[1][-1].image)
    assert [estimate.time for estimate in backlog.poll()] == sorted([4.925, *(frame.time for frame in film[1])])


def test_the_tracker_releases_the_gil(film):
    tracker, seen = dynvis.Tracker(film[0].camera), []
    with when_the_gil_is_released(lambda: seen.append("other thread")):
        for frame in film[1]:
            tracker.step(frame.image)
        seen.append("tracked")
    assert seen == ["other thread", "tracked"]


def test_run_releases_the_gil_and_ctrl_c_keeps_the_earlier_results(simulated, tmp_path):
    recording, out = simulated("parked"), tmp_path / "out"
    dynvis.run(recording, out=out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    os.mkfifo(pipe := tmp_path / "tracks.csv")

    def write_for_long():
        with contextlib.suppress(BrokenPipeError), pipe.open("w") as tracks:
            tracks.write("t,id,u,v\n")
            for frame in range(1_000_000):
                tracks.write(f"{frame / 30},1,300,200\n")
                # More than the pipe holds, so the run has begun.
                if frame == 20_000:
                    signal.raise_signal(signal.SIGINT)

    threading.Thread(target=write_for_long, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        dynvis.run(recording, tracks=pipe, out=out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_threads_that_share_a_session_get_the_results_of_one():
    frames = list(simulation := dynvis.Simulation("inertial", frames=150))
    alone = feed(dynvis.Session(simulation.camera, imu=True, latency=0.3), frames, "imu")
    session, barrier = dynvis.Session(simulation.camera, imu=True, latency=0.3), threading.Barrier(5, timeout=GIVE_UP)

    def each_frame(work):
        estimates = []
        for frame in frames:
            barrier.wait()
            estimates += work(frame) or []
        return estimates

    def push_imu(frame, half):
        for stamp, gyro, accel in list(zip(frame.imu_time_ns, frame.gyro, frame.accel))[half::2]:
            session.push_imu(dynvis.Nanos(stamp), gyro, accel)

    works = [lambda frame: session.push_tracks(frame.time, frame.ids, frame.pixels)]
    works += [lambda frame: push_imu(frame, 0), lambda frame: push_imu(frame, 1), *[lambda _: session.poll()] * 2]
    with ThreadPoolExecutor(5) as pool:
        shared = list(itertools.chain(*pool.map(each_frame, works)))
    shared = sorted(shared + session.finish(), key=lambda estimate: estimate.time)
    assert shared[-1].motion_status == "metric"
    assert_array_equal(*(np.concatenate([estimate.depth for estimate in run]) for run in (shared, alone)))
