//! The station as throng is told of it.

use std::fmt::Write;

use crate::Settings;
use crate::camera::Camera;
use crate::gates::GATE_LINE;
use crate::station::{HALL, Mount, OBSTACLES, Rect, WAITING, doors};

const ZONES: [(&str, Rect); 3] = [
    ("departure-board", WAITING),
    ("stairs-1", Rect(4.0, 15.0, 10.0, 19.0)),
    ("stairs-2", Rect(30.0, 15.0, 36.0, 19.0)),
];
/// Across the hall, at these values of x, in the middle of each blind band.
const LINES: [(&str, f64); 2] = [("west-band", 14.0), ("east-band", 27.5)];

pub fn site_file(settings: &Settings) -> String {
    let &Settings {
        cameras,
        gates,
        counters,
        ..
    } = settings;
    let rings: Vec<String> = [HALL].iter().chain(&OBSTACLES).map(Rect::ring).collect();
    let mut text = format!(
        "name = \"station\"\n\n[floor]\nwalkable = \"POLYGON ({})\"\n",
        rings.join(", ")
    );
    for (name, area) in doors() {
        write!(
            text,
            "\n[[exits]]\nname = \"{name}\"\narea = \"POLYGON ({})\"\n",
            area.ring()
        )
        .ok();
    }
    for Mount {
        id,
        coverage,
        noise,
        view,
    } in settings.mounts()
    {
        let about = match view.filter(|_| cameras) {
            Some(view) => Camera::new(view).describe(),
            None => format!(
                "coverage = \"POLYGON ({})\"\nnoise = {noise}\n",
                coverage.ring()
            ),
        };
        write!(text, "\n[[sensors]]\nid = \"{id}\"\n{about}").ok();
    }
    for (name, area) in ZONES {
        write!(
            text,
            "\n[[zones]]\nname = \"{name}\"\narea = \"POLYGON ({})\"\n",
            area.ring()
        )
        .ok();
    }
    for (name, x) in LINES {
        write!(
            text,
            "\n[[lines]]\nname = \"{name}\"\npath = \"LINESTRING ({x} {}, {x} {})\"\n",
            HALL.1, HALL.3
        )
        .ok();
    }
    for (name, _) in doors().filter(|_| counters) {
        write!(text, "\n[[counters]]\nid = \"{name}\"\nexit = \"{name}\"\n").ok();
    }
    if gates {
        write!(
            text,
            "\n[[lines]]\nname = \"gates\"\npath = \"LINESTRING (4 {GATE_LINE}, 10 {GATE_LINE})\"\n"
        )
        .ok();
        text += "\n[[limits]]\nname = \"queue at the gates\"\nzone = \"stairs-1\"\nmeasure = \"occupancy\"\nabove = 12\n";
    }
    text
}
