//! The pose between frames, against the simulator's own at the IMU's rate.

use crate::*;

#[test]
fn it_follows_the_true_motion_between_frames_and_while_the_camera_stalls() {
    let mut walk = Walk::new(200);
    let imu = walk.scenario.imu.as_mut().unwrap();
    (imu.position, imu.rotation, imu.time_shift) = ([0.3, -0.2, 0.1], [0.4, -1.1, 0.7], 0.02);
    walk.frames = Simulator::new(&walk.scenario).unwrap().collect();
    let mut fine = walk.scenario.clone();
    (fine.rate, fine.frames, fine.points.count) = (200.0, 2000, 1);
    let truth: Vec<_> = Simulator::new(&fine).unwrap().collect();
    let truth_at = |time: Time| &truth[(seconds(time) * 200.0).round() as usize];

    let mut session = walk.builder(&[Sensor::Imu]).build().unwrap();
    let (mut last, mut checked, mut oldest) = (Estimate::default(), 0, 0.0_f64);
    for (time, data) in walk.events(&[Sensor::Imu]) {
        if seconds(time) < 9.0 || matches!(data, Data::Imu(..)) {
            push(&mut session, (time, data));
        }
        last = drain(&mut session).pop().map_or(last, |(_, estimate)| estimate);
        let motion = last.motion().filter(|motion| motion.status == MotionStatus::Metric);
        assert_eq!(session.latest_pose().is_some(), motion.is_some());
        let (Some(motion), Some(latest), 7.0..9.9) = (motion, session.latest_pose(), seconds(time))
        else {
            continue;
        };
        // The IMU's stamps are 20 ms late, which the filter has learnt.
        assert!((time.seconds_since(latest.time) - 0.02).abs() < 0.007, "{latest:?} at {time}");
        let start = session.pose_at(last.time()).unwrap().world_from_camera;
        assert!((start.to_matrix() - motion.world_from_camera.to_matrix()).norm() < 1e-12);

        let now = session.pose_at(at((seconds(latest.time) * 200.0).floor() / 200.0)).unwrap();
        let (from, to) = (truth_at(last.time()), truth_at(now.time));
        let true_step = from.world_from_camera.inv_mul(&to.world_from_camera);
        let error = true_step.inv_mul(&start.inv_mul(&now.world_from_camera));
        let miss = error.translation.vector.norm();
        assert!(miss < 0.05 * now.age && miss < 3.0 * now.drift, "{miss} m: {now:?}");
        assert!(error.rotation.angle() < 2e-3, "{error} after {} s", now.age);
        assert!((now.twist.linear - to.instant_twist.linear).norm() < 0.06, "{now:?}");
        assert!((now.twist.angular - to.instant_twist.angular).norm() < 0.02, "{now:?}");
        assert!(
            session.pose_at(at(seconds(time) + 0.1)).is_none()
                && session.pose_at(at(1.0)).is_none()
        );
        (checked, oldest) = (checked + 1, oldest.max(now.age));
    }
    assert!(checked > 500 && oldest > 0.9, "{checked} poses, up to {oldest} s after a frame");

    let before = session.latest_pose();
    push(&mut session, (at(11.0), Data::Imu(Vector3::zeros(), Vector3::zeros())));
    assert_eq!(session.latest_pose(), before, "it must not integrate across a gap");
}
