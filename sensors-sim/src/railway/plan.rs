//! A concourse with gates, over an island platform. Sensors see about a quarter of the two.

use std::fmt::Write;

use crate::station::{Mount, Rect};

pub const CONCOURSE: usize = 0;
pub const PLATFORM: usize = 1;

pub struct Floor {
    pub name: &'static str,
    pub outline: Rect,
    pub walls: &'static [Rect],
}

pub const FLOORS: [Floor; 2] = [
    Floor {
        name: "concourse",
        outline: Rect(0.0, 0.0, 36.0, 20.0),
        walls: &[Rect(15.0, 0.0, 16.0, 7.0), Rect(15.0, 13.0, 16.0, 20.0)],
    },
    Floor {
        name: "platform",
        outline: Rect(16.0, 4.0, 86.0, 17.0),
        walls: &[STAIRWELL],
    },
];
pub const STAIRWELL: Rect = Rect(36.0, 7.5, 46.0, 13.5);
pub const STREETS: [(&str, Rect); 2] = [
    ("west", Rect(0.0, 7.0, 1.0, 12.0)),
    ("south", Rect(5.0, 0.0, 10.0, 1.0)),
];
pub const TRACKS: [(&str, Rect); 2] = [
    ("track-1", Rect(16.0, 4.0, 86.0, 4.5)),
    ("track-2", Rect(16.0, 16.5, 86.0, 17.0)),
];
/// The line of the gates, and the middle of each: two that lead out, and two that lead in.
pub const GATE_LINE: f64 = 15.5;
pub const GATES: [f64; 4] = [7.8, 9.2, 10.8, 12.2];

pub struct Link {
    pub name: &'static str,
    /// By floor.
    pub ends: [Rect; 2],
    /// The seconds on it at 1.3 m/s, and between two people.
    pub seconds: f64,
    pub headway: f64,
}

pub const STAIRS: usize = 0;
/// It goes up.
pub const ESCALATOR: usize = 1;
pub const LINKS: [Link; 2] = [
    Link {
        name: "stairs",
        ends: [Rect(35.0, 10.5, 36.0, 13.5), Rect(46.0, 10.5, 47.0, 13.5)],
        seconds: 17.0,
        headway: 0.45,
    },
    Link {
        name: "escalator",
        ends: [Rect(35.0, 7.5, 36.0, 8.7), Rect(46.0, 7.5, 47.0, 8.7)],
        seconds: 21.0,
        headway: 0.9,
    },
];

/// Each with its floor.
pub static SENSORS: [(usize, Mount); 3] = [
    (
        CONCOURSE,
        Mount {
            id: "gates",
            coverage: Rect(12.0, 5.0, 21.0, 15.0),
            noise: 0.06,
            view: None,
        },
    ),
    (
        CONCOURSE,
        Mount {
            id: "stair-head",
            coverage: Rect(29.0, 5.0, 36.0, 15.0),
            noise: 0.06,
            view: None,
        },
    ),
    (
        PLATFORM,
        Mount {
            id: "stair-foot",
            coverage: Rect(46.0, 4.0, 64.0, 17.0),
            noise: 0.08,
            view: None,
        },
    ),
];

pub fn site_file() -> String {
    let mut text = String::from("name = \"station\"\n");
    let mut entry = |list: &str, keys: String| _ = write!(text, "\n[[{list}]]\n{keys}\n");
    let area = |name: &str, floor: usize, area: &Rect| {
        format!(
            "name = \"{name}\"\nfloor = \"{}\"\narea = \"POLYGON ({})\"",
            FLOORS[floor].name,
            area.ring()
        )
    };
    for (
        number,
        Floor {
            name,
            outline,
            walls,
        },
    ) in FLOORS.iter().enumerate()
    {
        let rings = Vec::from_iter([outline].into_iter().chain(*walls).map(Rect::ring));
        entry(
            "floors",
            format!(
                "name = \"{name}\"\nwalkable = \"POLYGON ({})\"",
                rings.join(", ")
            ),
        );
        entry("zones", area(name, number, outline));
    }
    entry(
        "zones",
        area(
            "before the escalator",
            PLATFORM,
            &Rect(46.0, 4.0, 53.0, 10.0),
        ),
    );
    for (name, door) in &STREETS {
        entry("exits", area(name, CONCOURSE, door));
        entry("counters", format!("id = \"{name}\"\nexit = \"{name}\""));
    }
    for (name, edge) in &TRACKS {
        entry("exits", area(name, PLATFORM, edge) + "\nvehicles = true");
    }
    for (number, Link { name, ends, .. }) in LINKS.iter().enumerate() {
        entry(
            "exits",
            area(&format!("{name}-top"), CONCOURSE, &ends[CONCOURSE]),
        );
        entry(
            "exits",
            area(&format!("{name}-foot"), PLATFORM, &ends[PLATFORM]),
        );
        let one_way = number == ESCALATOR;
        entry(
            "links",
            format!(
                "name = \"{name}\"\nkind = \"{name}\"\nends = [\"{name}-foot\", \"{name}-top\"]\none_way = {one_way}"
            ),
        );
    }
    for (
        floor,
        Mount {
            id,
            coverage,
            noise,
            ..
        },
    ) in &SENSORS
    {
        entry(
            "sensors",
            format!(
                "id = \"{id}\"\nfloor = \"{}\"\ncoverage = \"POLYGON ({})\"\nnoise = {noise}",
                FLOORS[*floor].name,
                coverage.ring()
            ),
        );
    }
    entry(
        "lines",
        format!(
            "name = \"gateline\"\nfloor = \"concourse\"\npath = \"LINESTRING ({GATE_LINE} 7, {GATE_LINE} 13)\""
        ),
    );
    entry("counters", "id = \"gateline\"\nline = \"gateline\"".into());
    entry("limits", "name = \"platform full in a minute\"\nzone = \"platform\"\nmeasure = \"occupancy\"\nabove = 110\nhorizon = 60".into());
    text
}
