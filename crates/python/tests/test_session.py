"""`Session`, against the simulator's truth."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis
from support import feed
from test_design import BOUNDS

CAMERA = dynvis.Camera(640, 480, 400)
STILL, UP = [0, 0, 0], [0, -9.81, 0]


def depth_error(estimate, frame):
    assert_array_equal(estimate.ids, frame.ids)
    assert estimate.converged.mean() > 0.3
    return np.median(np.abs(estimate.depth / frame.true_depth - 1)[estimate.converged])


def test_a_twist_gives_depths_inside_their_intervals():
    frames = list(simulation := dynvis.Simulation("handheld", frames=90))
    last = feed(dynvis.Session(simulation.camera, twist=True, holds="before", pixel_sigma=0.3), frames, "twist")[-1]
    assert (last.time_ns, last.motion_status, last.inertial, last.objects) == (frames[-1].time_ns, "metric", None, [])
    assert depth_error(last, frames[-1]) < 0.02
    assert np.mean((last.near <= frames[-1].true_depth) & (frames[-1].true_depth <= last.far)) > 0.85
    assert np.median(np.abs(last.pixels - frames[-1].pixels)) < 0.5
    assert_allclose(last.pose, frames[-1].true_pose, atol=0.02)
    assert f"{last.converged.sum()} of 100 points converged, motion metric" in repr(last)


def test_poses_may_be_matrices():
    frames = list(simulation := dynvis.Simulation("orbit", frames=60))
    assert depth_error(feed(dynvis.Session(simulation.camera, poses=True), frames, "poses")[-1], frames[-1]) < 0.02


def test_a_speed_goes_with_a_gyro():
    frames = list(simulation := dynvis.Simulation("vehicle", frames=200))
    session = dynvis.Session(simulation.camera, gyro=True, speed="z", speed_frame="camera", latency=0.1)
    assert depth_error(feed(session, frames, "gyro", "speed")[-1], frames[-1]) < 0.05
    assert {name: counts.pushed for name, counts in session.counts().items() if name != "gyro"} == {
        "frames": 200,
        "speed": 200,
    }


def test_an_imu_gives_metres_and_the_pose_between_frames():
    frames = list(simulation := dynvis.Simulation("inertial", frames=204))
    session = dynvis.Session(simulation.camera, imu=True, latency=0.1)
    assert session.latest_pose() is None
    for frame in frames[:200]:
        session.push_tracks(frame.time, frame.ids, frame.pixels)
        session.push_imu(frame.imu_time_ns.astype("timedelta64[ns]"), frame.gyro, frame.accel)
        estimates = session.poll()
    last = estimates[-1]
    truth = {frame.time_ns: frame for frame in frames}
    assert depth_error(last, truth[last.time_ns]) < 0.05 and last.navigation.scale_sigma < 0.05
    assert_allclose(last.inertial.gravity, truth[last.time_ns].true_pose[1, :3] * 9.81, atol=0.2)
    assert_allclose(last.inertial.gyro_bias, [0.004, -0.01, 0.007], atol=2e-3)

    assert session.latest_pose().time == pytest.approx(frames[199].time + 0.1, abs=0.005)
    ahead = session.pose_at(frames[200].time)
    moved = np.linalg.inv(truth[last.time_ns].true_pose) @ frames[200].true_pose
    assert_allclose(np.linalg.inv(last.pose) @ ahead.pose, moved, atol=0.01)
    assert ahead.age == pytest.approx(frames[200].time - last.time) and session.pose_at(frames[203].time) is None


def test_labelled_tracks_are_ranged_as_an_object():
    frames = list(simulation := dynvis.Simulation("crossing"))
    session = dynvis.Session(
        simulation.camera, twist=True, objects=True, holds="before", unknown_input={"direction": [1, 0, 0]}
    )
    last, truth = feed(session, frames, "twist", labels="labels")[-1], frames[-1]
    assert_array_equal(last.labels, truth.labels)
    (found,), on_it = last.objects, truth.labels == 0
    assert found.near < np.linalg.norm(truth.true_position[on_it].mean(axis=0)) < found.far < 1.5 * found.near
    assert_allclose(found.velocity, truth.true_velocity[on_it][0], atol=0.1)


def test_designed_gains_range_a_moving_point():
    motion = {"kind": "constant", "linear": [0, 0.5, 0]}
    swinging = {"points": [[-1, 2.5, 8]], "amplitude": [1, 0, 0], "frequency": 0.2}
    frames = list(simulation := dynvis.Simulation(motion=motion, points={"count": 0}, objects=[swinging]))
    table = {"gains": dynvis.design_gains(**BOUNDS, decay_rate=1)}
    session, file = (
        dynvis.Session(simulation.camera, "unknown-input", twist=True, unknown_input=table),
        table.pop("gains")._file,
    )
    gc.collect()
    last = feed(session, frames, "twist")[-1]
    assert last.depth == pytest.approx(frames[-1].true_depth, rel=0.05)
    assert_allclose(last.point_velocity, frames[-1].true_velocity, atol=0.3)
    assert file.exists()
    del session
    assert not file.exists()


def test_the_trackers_tracks_can_be_pushed_and_a_mask_set(film):
    simulation, frames, _ = film
    tracker, of_tracks = dynvis.Tracker(simulation.camera), dynvis.Session(simulation.camera)
    of_images = dynvis.Session(simulation.camera, tracker={"points": 50})
    of_images.set_mask(np.broadcast_to(np.arange(640) > 320, (480, 640)))
    for frame in frames[:60]:
        of_tracks.push_tracks(frame.time, *tracker.step(frame.image))
        of_images.push_image(frame.time, frame.image)
    assert of_tracks.finish()[-1].converged.sum() > 100
    pixels = of_images.finish()[-1].pixels
    assert 20 < len(pixels) <= 50 and pixels[:, 0].min() > 320


def test_self_calibration_gives_a_camera():
    simulation = dynvis.Simulation("handheld", camera={"focal": [460, 460]}, motion={"turn_rate": 0.5})
    session = dynvis.Session(dynvis.Camera(752, 480, 480), "self-calibration")
    feed(session, simulation)
    assert session.learnt_camera().matrix[0, 0] == pytest.approx(460, abs=8)


def test_every_pushed_point_has_its_row():
    session = dynvis.Session(dynvis.Camera(640, 480, 400, distortion=[-0.4, 0, 0, 0]), "independent", twist=True)
    session.push_tracks(0, [7, 3, 5], np.array([[[300, 200]], [[5000, 0]], [[340, 260]]], "f4"))
    session.push_tracks(0.1, [], [])
    with pytest.warns(dynvis.DynvisWarning) as caught:
        first, second = session.finish()
    assert "cannot undistort" in "".join(str(warning.message) for warning in caught)
    assert (first.ids.tolist(), first.status.tolist()) == ([7, 3, 5], ["unobservable", "outlier", "unobservable"])
    assert_allclose(first.pixels, [[300, 200], [np.nan, np.nan], [340, 260]])
    assert (first.pose, first.motion_status, second.position.shape) == (None, None, (0, 3))


def test_a_refused_frame_loses_no_other():
    session = dynvis.Session(CAMERA)
    for time, ids in (0.0, [1, 2]), (0.1, [1, 1]), (0.2, [1, 2]):
        session.push_tracks(time, ids, [[10, 10], [20, 20]])
    with pytest.raises(dynvis.InputError, match="frame at 0.100000 s: track 1 is seen twice"):
        session.poll()
    assert [estimate.time for estimate in session.poll()] == [0, 0.2]


def test_a_late_frame_is_counted_and_warned_of_once():
    session = dynvis.Session(CAMERA)
    session.push_tracks(1.0, [], [])
    assert len(session.poll()) == 1
    session.push_tracks(0.75, [], [])
    with pytest.warns(dynvis.DynvisWarning, match="1 of 2 frames came") as caught:
        assert session.poll() == []
    assert caught[0].filename == __file__
    assert session.poll() == [] and session.warnings() == [str(warning.message) for warning in caught]
    assert session.counts() == {"frames": dynvis.Counts(2, 1, 0.25, 1, 0, 0, 0)}


def test_a_stalled_sensor_holds_a_frame_only_for_the_patience():
    session = dynvis.Session(CAMERA, twist=True, patience=0.5)
    session.push_twist([0.0, 0.1], np.zeros((2, 6)))
    session.push_tracks(0.3, [], [])
    session.advance_to(0.4)
    assert session.poll() == []
    session.advance_to(1.0)
    assert len(session.poll()) == 1


def test_a_wrong_sign_is_warned_of():
    simulation = dynvis.Simulation("handheld")
    frames = [frame for frame in simulation if np.negative(frame.twist, out=frame.twist).any()]
    with pytest.warns(dynvis.DynvisWarning) as caught:
        feed(dynvis.Session(simulation.camera, twist=True, holds="before"), frames, "twist")
    assert "sign" in "".join(str(warning.message) for warning in caught)


def test_a_doubtful_mounting_is_warned_of():
    mounted = dynvis.Simulation("inertial").camera
    for camera, sensor, message in (CAMERA, "imu", "camera's own axes"), (mounted, "twist", "mounting is not used"):
        with pytest.warns(dynvis.DynvisWarning, match=message):
            dynvis.Session(camera, **{sensor: True})
        dynvis.Session(camera, **{sensor: True}, motion_frame="camera")


@pytest.mark.parametrize(
    ("time", "nanos"),
    [
        (0, 0),
        (-1.5, -1_500_000_000),
        (np.float32(2.5), 2_500_000_000),
        (np.array([1403636579.763555]), 1_403_636_579_763_555_000),
        (dynvis.Nanos(1_403_636_579_763_555_584), 1_403_636_579_763_555_584),
        (dynvis.Nanos(np.uint64(1_403_636_579_763_555_585)), 1_403_636_579_763_555_585),
        (np.timedelta64(33, "ms"), 33_000_000),
        (np.datetime64("1970-01-02T00:00:00.000000001"), 86_400_000_000_001),
    ],
)
def test_stamps_are_exact(time, nanos):
    session = dynvis.Session(CAMERA)
    session.push_tracks(time, [], [])
    assert session.finish()[0].time_ns == nanos


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (5, "could be in any unit"),
        (np.int64(1_403_636_579_763_555_584), "could be in any unit"),
        (1.4e18, "give nanoseconds as integers"),
        (dynvis.Nanos(1.5), "takes integers"),
        (dynvis.Nanos(2**63), "292 years"),
        (dynvis.Nanos(-(10**30)), "64 bits"),
        (np.float32(1.4e9), "too coarse"),
        (np.nan, "`time` is NaN"),
        (np.inf, "`time` is inf"),
        (np.datetime64("NaT", "ns"), "NaT"),
        (np.datetime64("2500-01-01"), "292 years"),
        ("1.5", "real numbers"),
    ],
)
def test_a_doubtful_stamp_is_refused(time, message):
    session = dynvis.Session(CAMERA, gyro=True, motion_frame="camera")
    for push in lambda: session.push_tracks(time, [], []), lambda: session.push_gyro(time, STILL):
        with pytest.raises(dynvis.InputError, match=message):
            push()
    assert session.counts() == {}


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("push_tracks", (0.0, [1, 2], [[1, 2]]), r"`pixels` must have the shape \(2, 2\) to match `ids`"),
        ("push_tracks", (0.0, [1], [[1, np.nan]]), r"`pixels\[0, 1\]` is nan"),
        ("push_tracks", (0.0, [1], [[1, 1e300]]), r"is 1e\+300"),
        ("push_tracks", (0.0, [1.5], [[1, 2]]), "`ids` must be whole"),
        ("push_tracks", (0.0, [-1], [[1, 2]]), "`ids` must be from 0"),
        ("push_tracks", (0.0, [[1, 2]], [1]), "`ids` must have the shape"),
        ("push_tracks", (0.0, [1], [[1, 2]], np.eye(2)), "`covariance` must have the shape"),
        ("push_tracks", (0.0, [1], [[1, 2]], None, [0, 1]), "`renewed` has 2 entries"),
        ("push_tracks", ([0.0, 0.1], [1], [[1, 2]]), "one stamp, not 2"),
        ("push_image", (0.0, np.zeros((48, 64), "u1")), "`image` is 64×48 pixels"),
        ("set_mask", (np.ones((48, 64)),), "`mask` is 64×48 pixels"),
        ("push_imu", ([0.0, 0.1], [STILL, STILL], [UP, [0, np.inf, 0]]), r"`accel\[1, 1\]` is inf"),
        ("push_imu", ([0.0, np.nan], [STILL, STILL], [UP, UP]), "`time` is NaN"),
        ("push_imu", ([0.0, 0.1], STILL, UP), r"`gyro` must have the shape \(2, 3\)"),
        ("push_twist", (0.0, np.zeros(6)), "the session has no twist"),
        ("push_speed", ([0.0, 0.1], 1), "`speed` has 1 entries"),
        ("push_pose", (0.0, np.diag([1, 1, -1, 1])), "reflection"),
        ("push_pose", (0.0, np.ones(7)), "not of unit length"),
        ("push_pose", (0.0, np.eye(3)), "4x4 matrices or rows of 7"),
        ("push_pose", ([0.0, 0.1], np.eye(4)), "has 1 poses"),
    ],
)
def test_a_bad_sample_is_refused_whole(method, arguments, message):
    session = dynvis.Session(CAMERA, imu=True, motion_frame="camera")
    with pytest.raises(dynvis.InputError, match=message):
        getattr(session, method)(*arguments)
    assert session.counts() == {}


def test_one_sample_may_be_a_column_and_a_batch_may_be_empty():
    session = dynvis.Session(CAMERA, imu=True, motion_frame="camera", z_up=True)
    session.push_imu(0.0, np.zeros((3, 1)), np.ones((1, 3), "f4"))
    session.push_imu([], [], [])
    assert session.counts()["imu"].pushed == 1


def test_a_mistyped_argument_and_a_mask_that_would_be_lost_are_refused(simulated):
    with pytest.raises(dynvis.SettingsError, match="did you mean `labels`"):
        dynvis.Session(CAMERA).push_tracks(0.0, [1], [[1, 2]], lables=[0])
    with pytest.raises(dynvis.SettingsError, match="set_mask"):
        dynvis.Session.from_recording(simulated("handheld"), mask="mask.png")


def test_a_finished_session_takes_no_more():
    session = dynvis.Session(CAMERA)
    assert session.finish() == []
    with pytest.raises(dynvis.InputError, match="closed"):
        session.push_tracks(0.0, [], [])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"estimator": "conected"}, "did you mean `connected`"),
        ({"estimator": "adaptive"}, "`adaptive` needs .* twist=True"),
        ({"latancy": 1}, "did you mean `latency`"),
        ({"pixel_sgima": 1}, "did you mean `pixel_sigma`"),
        ({"filter": {"readuot": 1}}, "did you mean `readout`"),
        ({"filter": {"z_up": "yes"}}, "`filter.z_up`: invalid type"),
        ({"filter": 1}, "must be a dict"),
        ({"pixel_sigma": np.nan}, "^`pixel_sigma` must be a finite number"),
        ({"pixel_sigma": 1, "tracks": {"pixel_sigma": 2}}, "given twice"),
        ({"gyro_bias": [1, 2, 3, 4]}, "`imu.gyro_bias`: this list has too many"),
        ({"holds": "befor"}, "did you mean `before`"),
        ({"body_from_camera": 2 * np.eye(4)}, "`body_from_camera` must end in the row"),
        ({"twist": True, "imu": {}}, "do not go with"),
        ({"imu": "imu.csv"}, "True or False"),
        ({"speed": True}, "the axis"),
        ({"latency": 100}, "latency must be from 0 to 10 s"),
    ],
)
def test_a_bad_keyword_is_refused(keywords, message):
    with pytest.raises(dynvis.SettingsError, match=message):
        dynvis.Session(CAMERA, **keywords)
