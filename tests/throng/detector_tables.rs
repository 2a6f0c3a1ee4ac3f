//! Tables as detectors' own tools write them.

use throng::Vec2;

use crate::support::cameras::{Camera, room};
use crate::support::tables::people;
use crate::support::{Sandbox, assert_holds, assert_near};

const REPLAY: &str = "replay --config site.toml --out out --fps 10 boxes.csv";

/// A walker along y = 3 and a thing at (5, 6). `row` gets which it is, and its left, top, width and
/// height.
fn table(header: &str, row: impl Fn(usize, [f64; 4]) -> String) -> Sandbox {
    let (sandbox, camera) = (
        Sandbox::new(),
        Camera::looking([5.0, -4.0, 4.0], [5.0, 4.0]),
    );
    let mut text = format!("frame,{header}\n");
    for frame in (0..60).map(f64::from) {
        for (thing, place) in [Vec2::new(1.5 + 0.12 * frame, 3.0), Vec2::new(5.0, 6.0)]
            .into_iter()
            .enumerate()
        {
            text += &format!(
                "{frame},{}\n",
                row(
                    thing,
                    camera
                        .box_round(place, 1.7)
                        .unwrap()
                        .map(|pixels| pixels + (7.0 * frame + pixels).sin())
                )
            );
        }
    }
    sandbox.write("boxes.csv", text);
    sandbox.write("site.toml", room([camera.keys()]));
    sandbox
}

#[track_caller]
fn assert_found(sandbox: &Sandbox, options: &str, count: usize) {
    sandbox.ok(&format!("{REPLAY} {options}"));
    let rows = sandbox.table("out/estimates");
    assert_eq!(people(&rows).len(), count);
    assert_near(
        rows.iter()
            .rev()
            .take(count)
            .map(|row| row.number("y"))
            .fold(9.0, f64::min),
        3.0,
        0.25,
    );
}

#[test]
fn a_box_may_be_given_by_its_centre_and_a_bare_x_is_not_guessed_at() {
    let centred = |_, [left, top, width, height]: [f64; 4]| {
        format!(
            "{},{},{width},{height}",
            left + width / 2.0,
            top + height / 2.0
        )
    };
    for header in [
        "x_center,y_center,width,height",
        "cx,cy,w,h",
        "bbox_center_x,bbox_center_y,bbox_w,bbox_h",
    ] {
        assert_found(&table(header, centred), "", 2);
    }
    let bare = table("x,y,w,h", centred);
    bare.fails(REPLAY, 2, "the corner of a box or its centre");
    assert_found(&bare, "--columns cx=x,cy=y", 2);
    table("xc,yc,w,h", |thing, pixels| {
        centred(thing, pixels.map(|pixels| pixels / 1920.0))
    })
    .fails(REPLAY, 2, "shares of the picture");
}

#[test]
fn only_the_classes_of_people_are_people() {
    let of = |classes: [&'static str; 2]| {
        move |thing: usize, [a, b, c, d]: [f64; 4]| format!("{a},{b},{c},{d},{}", classes[thing])
    };
    let named = table(
        "left,top,width,height,class,name",
        of(["0,Person", "58,potted plant"]),
    );
    assert_holds(
        &named
            .ok("convert --config site.toml --fps 10 boxes.csv")
            .stderr,
        "60 \"potted plant\"",
    );
    assert_found(&named, "", 1);
    let numbered = table("left,top,width,height,class_id", of(["0.0", "58.0"]));
    numbered.fails(REPLAY, 2, "--classes");
    assert_found(&numbered, "--classes 0", 1);
    assert_found(
        &table("left,top,width,height,label", of(["person", "rider"])),
        "--classes all",
        2,
    );
}

#[test]
fn scores_need_no_scale_and_keep_their_order() {
    for (scores, count) in [
        ([2.4, 0.8], 2),
        ([92.0, 85.0], 2),
        ([92.0, 15.0], 1),
        ([3.0, -2.0], 1),
    ] {
        assert_found(
            &table("left,top,width,height,score", |thing, [a, b, c, d]| {
                format!("{a},{b},{c},{d},{}", scores[thing])
            }),
            "",
            count,
        );
    }
}
