"""Helpers for the tests."""

import cv2

import dynvis


def write_calibration(camera, folder):
    """Has OpenCV write a camera.yaml."""
    storage = cv2.FileStorage(str(path := folder / "camera.yaml"), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", camera.width)
    storage.write("image_height", camera.height)
    storage.write("camera_matrix", camera.matrix)
    storage.write("distortion_coefficients", camera.distortion[None])
    storage.release()
    return path


def feed(session, frames, *sensors, **keywords):
    """Pushes simulated frames with the samples of these sensors, and gives all the estimates."""
    estimates = []
    for frame in frames:
        now = dynvis.Nanos(frame.time_ns)
        session.push_tracks(
            now, frame.ids, frame.pixels, **{key: getattr(frame, name) for key, name in keywords.items()}
        )
        if "twist" in sensors:
            session.push_twist(now, frame.twist)
        if "poses" in sensors:
            session.push_pose(now, frame.true_pose)
        if "speed" in sensors:
            session.push_speed(now, frame.speed)
        if "gyro" in sensors:
            session.push_gyro(dynvis.Nanos(frame.imu_time_ns), frame.gyro)
        if "imu" in sensors:
            session.push_imu(dynvis.Nanos(frame.imu_time_ns), frame.gyro, frame.accel)
        estimates += session.poll()
    return estimates + session.finish()
