//! Bodies and cameras as they are: hidden, fallen, seen from above, under a wrong pose, and moved.

use serde_json::{Value, json};
use throng::Vec2;

use crate::support::cameras::{Camera, SIZE, in_the_corners, room, strollers};
use crate::support::scene::{EPOCH, REPLAY, lines};
use crate::support::tables::{Row, at, nearest, people};
use crate::support::{Ran, Sandbox, assert_holds, assert_near};

/// A box, and its confidence. Its place in the list is its id.
type Seen = Option<([f64; 4], f64)>;

fn film(
    keys: &str,
    (seconds, rate): (f64, f64),
    seen: impl Fn(f64) -> Vec<Seen>,
) -> (Sandbox, Ran) {
    let frame = |number: u32| {
        let time = f64::from(number) / rate;
        let track = |(id, seen): (usize, Seen)| {
            let (mut edges, confidence) = seen?;
            for (side, pixels) in edges.iter_mut().enumerate() {
                *pixels +=
                    1.5 * (f64::from(number * number) * (1.3 + side as f64) + id as f64).sin();
            }
            Some(json!({"id": id, "box": edges, "confidence": confidence}))
        };
        let tracks = Vec::from_iter(seen(time).into_iter().enumerate().filter_map(track));
        json!({"sensor": "cam-0", "time": EPOCH + time, "tracks": tracks})
    };
    let frames: Vec<Value> = (0..(seconds * rate) as u32).map(frame).collect();
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", room([keys.to_owned()]));
    sandbox.write("frames.jsonl", lines(&frames));
    let ran = sandbox.ok(REPLAY);
    (sandbox, ran)
}

fn adult(camera: &Camera, place: Vec2) -> Seen {
    Some((camera.box_round(place, 1.72)?, 0.9))
}

fn three_adults(camera: &Camera, time: f64) -> Vec<Seen> {
    strollers(time).map(|place| adult(camera, place)).into()
}

#[track_caller]
fn assert_at(rows: &[Row], time: f64, place: Vec2, metres: f64) {
    assert_near(
        (nearest(rows, time, place).position() - place).norm(),
        0.0,
        metres,
    );
}

/// Walks to the middle of the room, stays from 4 s to 20 s, and walks on.
fn visitor(time: f64) -> Vec2 {
    Vec2::new(1.0 + time.min(4.0) + (time - 20.0).max(0.0), 4.0)
}

#[test]
fn someone_whose_legs_are_hidden_or_who_sits_or_falls_stays_one_person_in_their_place() {
    // The shares of the box's height that go from its top and its bottom, and the factor on its width.
    let postures = [[0.0, 0.5, 1.0], [0.3, 0.0, 1.1], [0.75, 0.0, 3.0]];
    for (camera, rate) in in_the_corners().into_iter().zip([10.0, 25.0, 7.0]) {
        for [top, bottom, wider] in postures {
            let (sandbox, _) = film(&camera.keys(), (24.0, rate), |time| {
                let change = |([left, up, width, height], sure): ([f64; 4], f64)| match time {
                    5.0..19.0 => {
                        let left = left - width * (wider - 1.0) / 2.0;
                        (
                            [
                                left,
                                up + top * height,
                                width * wider,
                                height * (1.0 - top - bottom),
                            ],
                            sure,
                        )
                    }
                    _ => ([left, up, width, height], sure),
                };
                vec![adult(&camera, visitor(time)).map(change)]
            });
            let rows = sandbox.table("out/estimates");
            assert_eq!(people(&rows).len(), 1, "{top} {bottom} at {rate} Hz");
            for time in [7.0, 18.0, 23.0] {
                assert_at(&rows, time, visitor(time), 0.6);
            }
        }
    }
}

#[test]
fn someone_whose_feet_are_below_the_picture_is_placed_by_their_head() {
    let camera = Camera::looking([5.0, -1.0, 2.6], [5.0, 30.0]);
    let place = |time: f64| Vec2::new(5.0, (7.0 - time).max(1.2));
    let (sandbox, _) = film(&camera.keys(), (12.0, 12.5), |time| {
        let [head, feet] = [1.72, 0.0].map(|height| camera.pixel(place(time), height));
        let width = (feet.y - head.y) * 0.3;
        vec![Some((
            [
                head.x - width / 2.0,
                head.y,
                width,
                feet.y.min(SIZE[1]) - head.y,
            ],
            0.9,
        ))]
    });
    assert!(camera.pixel(place(11.0), 0.0).y > SIZE[1] + 300.0);
    assert_at(&sandbox.table("out/estimates"), 11.0, place(11.0), 0.4);
}

#[test]
fn people_are_followed_from_straight_above() {
    let camera = Camera::looking([5.0, 3.99, 8.0], [5.0, 4.0]);
    let (sandbox, ran) = film(&camera.keys(), (30.0, 10.0), |time| {
        three_adults(&camera, time)
    });
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), 3);
    for time in [8.0, 17.0, 29.0] {
        strollers(time)
            .into_iter()
            .for_each(|place| assert_at(&rows, time, place, 0.25));
    }
    assert!(!ran.stderr.contains("WARN"), "{}", ran.stderr);
}

#[test]
fn under_a_pose_that_does_not_say_which_way_is_up_people_are_placed_by_their_feet() {
    // The floor is where the pose says, but people stand upright in the picture.
    let camera = Camera::looking([5.0, 2.5, 8.0], [5.0, 4.0]);
    let (sandbox, _) = film(&camera.keys(), (30.0, 15.0), |time| {
        let upright = |place| {
            let foot = camera.pixel(place, 0.0);
            let height = 120.0 + 0.08 * foot.y;
            Some((
                [
                    foot.x - 0.17 * height,
                    foot.y - height,
                    0.34 * height,
                    height,
                ],
                0.9,
            ))
        };
        strollers(time).map(upright).into()
    });
    let rows = sandbox.table("out/estimates");
    for time in [15.0, 22.0, 29.0] {
        assert_eq!(at(&rows, time).len(), 3);
        strollers(time)
            .into_iter()
            .for_each(|place| assert_at(&rows, time, place, 0.15));
    }
}

#[test]
fn a_cat_is_nobody_however_sure_the_detector_is() {
    for camera in in_the_corners() {
        let (sandbox, _) = film(&camera.keys(), (15.0, 10.0), |time| {
            let [first, cat, third] = strollers(time);
            let cat = camera.box_round(cat, 0.3).filter(|_| time > 3.0);
            vec![
                adult(&camera, first),
                cat.map(|edges| (edges, 0.9)),
                adult(&camera, third),
            ]
        });
        assert_eq!(people(&sandbox.table("out/estimates")).len(), 2);
    }
}

#[test]
fn what_a_confidence_means_is_learned_for_each_detector_or_stated() {
    let camera = in_the_corners()[0];
    let (poster, stander) = (Vec2::new(8.5, 1.5), Vec2::new(1.5, 6.5));
    let is_shown = |keys: &str, [of_people, of_poster]: [f64; 2]| {
        let (sandbox, _) = film(&(camera.keys() + keys), (60.0, 8.0), |time| {
            let seen = |place, sure| Some((camera.box_round(place, 1.72)?, sure));
            // This detector's fleeting mistakes are as sure as its lasting ones.
            let stray = Vec2::new(
                5.0 + 4.0 * (time * time).sin(),
                4.0 + 3.0 * (7.0 * time * time).cos(),
            );
            let mut all = Vec::from(strollers(time).map(|place| seen(place, of_people)));
            all.extend(
                [seen(poster, of_poster), seen(stander, of_people)]
                    .map(|it| it.filter(|_| time > 40.0)),
            );
            all.extend(
                std::iter::repeat_n(None, (time * 8.0) as usize % 50)
                    .chain([seen(stray, of_poster)]),
            );
            all
        });
        let rows = sandbox.table("out/estimates");
        [stander, poster].map(|place| {
            at(&rows, 55.0)
                .iter()
                .any(|row| (row.position() - place).norm() < 0.5)
        })
    };
    assert_eq!(is_shown("", [0.98, 0.62]), [true, false]);
    assert_eq!(is_shown("", [0.45, 0.12]), [true, false]);
    assert_eq!(
        is_shown("least_confidence = 0.9\n", [0.93, 0.89]),
        [true, false]
    );
}

#[test]
fn a_camera_that_pans_or_changes_its_size_is_named_and_counts_nobody_meanwhile() {
    let camera = Camera::looking([5.0, -4.0, 4.0], [5.0, 4.0]);
    let places = [[3.0, 2.0], [4.0, 5.0], [5.5, 3.0], [7.0, 6.0], [6.5, 1.5]].map(Vec2::from);
    for (rate, is_pan, words) in [
        (10.0, true, "has panned"),
        (25.0, true, "has panned"),
        (6.0, false, "camera.size"),
    ] {
        let (sandbox, ran) = film(&camera.keys(), (40.0, rate), |time| {
            let away = (time - 10.0).clamp(0.0, 1.0) - (time - 25.0).clamp(0.0, 1.0);
            let turned = Camera::looking(
                [5.0, -4.0, 4.0],
                [5.0 + 3.0 * away * f64::from(is_pan), 4.0],
            );
            let scale = if !is_pan && away > 0.5 {
                2.0 / 3.0
            } else {
                1.0
            };
            let scaled = |(edges, sure): ([f64; 4], f64)| (edges.map(|it| it * scale), sure);
            places.map(|place| adult(&turned, place).map(scaled)).into()
        });
        assert_holds(&ran.stderr, words);
        let rows = sandbox.table("out/estimates");
        assert!(
            rows.iter()
                .all(|row| !(12.0..24.0).contains(&row.time()) || !row.observed())
        );
        assert_eq!(at(&rows, 38.0).len(), 5, "at {rate} Hz");
        places
            .into_iter()
            .for_each(|place| assert_at(&rows, 38.0, place, 0.3));
    }
}

#[test]
fn the_log_says_nothing_of_a_camera_that_sees_beyond_the_floor() {
    let camera = Camera::looking([5.0, -4.0, 4.0], [5.0, 8.0]);
    let (_, ran) = film(&camera.keys(), (10.0, 10.0), |time| {
        let mut all = three_adults(&camera, time);
        all.extend([
            adult(&camera, Vec2::new(time, 25.0)),
            Some(([900.0, 20.0, 10.0, 30.0], 0.9)),
        ]);
        all
    });
    assert!(!ran.stderr.contains("WARN"), "{}", ran.stderr);
}
