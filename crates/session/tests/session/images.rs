//! Images of the simulator's room.

use dynvis_dynamics::Room;
use dynvis_session::Error;
use dynvis_session::tracker::GreyImage;

use crate::*;

#[test]
fn images_in_any_order_give_the_depths_of_the_room() {
    let mut scenario = Scenario::preset("room").unwrap();
    (scenario.frames, scenario.imu) = (30, None);
    (scenario.camera.width, scenario.camera.height, scenario.camera.focal) = (320, 240, [220.0; 2]);
    let (room, simulator) = (Room::new(&scenario).unwrap(), Simulator::new(&scenario).unwrap());
    let camera = simulator.camera().clone();
    let mut events = Vec::new();
    for frame in simulator {
        let (time, pose) = (Time::from_nanos(frame.time_ns), frame.world_from_camera);
        let image = GreyImage::new(320, 240, room.render(&pose).unwrap()).unwrap();
        events.extend([(time, Err(pose)), (time, Ok(image))]);
    }
    let run = |events: Vec<(Time, Result<GreyImage, Pose>)>| {
        let mut session =
            Session::builder(&camera).sensor(Sensor::Poses).latency(0.2).build().unwrap();
        let right_half = (0..320 * 240).map(|index| u8::from(index % 320 >= 160)).collect();
        session.set_mask(&GreyImage::new(320, 240, right_half).unwrap()).unwrap();
        let mut steps = Vec::new();
        for (time, event) in events {
            match event {
                Ok(image) => session.push_image(time, image).unwrap(),
                Err(pose) => session.push_pose(time, pose).unwrap(),
            }
            steps.extend(drain(&mut session));
        }
        steps.extend(play(&mut session, Vec::new()));
        steps
    };
    let steps = run(events.clone());
    assert!(run(shuffled(events, 0.2, 3)) == steps);

    let (frame, estimate) = steps.last().unwrap();
    let Motion::Pose(pose) = frame.motion() else { panic!("{frame:?}") };
    let mut good = 0;
    for point in estimate.points().iter().filter(|point| point.status() == PointStatus::Converged) {
        let pixel = camera.pixel(point.point()).unwrap();
        assert!(pixel.u > 160.0, "{pixel:?} is masked");
        good += usize::from(
            (point.depth().unwrap() / room.depth(pose, pixel).unwrap() - 1.0).abs() < 0.05,
        );
    }
    assert!(good > 30, "{good} of {}", estimate.points().len());
}

#[test]
fn an_image_of_another_size_or_beside_tracks_is_refused() {
    let mut session = Session::builder(&camera()).build().unwrap();
    let image = |width: u32| GreyImage::new(width, 480, vec![0; width as usize * 480]).unwrap();
    let refusal = session.push_image(at(0.0), image(320)).unwrap_err().to_string();
    assert_eq!(refusal, "the image is 320×480 pixels, but the calibration is for 640×480");
    session.push_image(at(0.0), image(640)).unwrap();
    assert_eq!(session.push_tracks(at(0.1), Vec::<Sighting>::new()), Err(Error::ImagesAndTracks));
    assert_eq!(session.poll().unwrap().unwrap().image().map(<[u8]>::len), Some(640 * 480));
}
