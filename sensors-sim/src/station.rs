//! The hall: 40 by 20 metres, with platform stairs on one side and street doors on the others.

use crate::Vec2;

/// Left, bottom, right and top.
#[derive(Clone, Copy, Debug)]
pub struct Rect(pub f64, pub f64, pub f64, pub f64);

impl Rect {
    pub fn contains(&self, point: Vec2) -> bool {
        self.nearest(point) == point
    }

    pub fn nearest(&self, point: Vec2) -> Vec2 {
        Vec2::new(point.x.clamp(self.0, self.2), point.y.clamp(self.1, self.3))
    }

    pub fn grown(&self, by: f64) -> Self {
        Self(self.0 - by, self.1 - by, self.2 + by, self.3 + by)
    }

    /// The point at these shares of its width and height.
    pub fn at(&self, across: f64, up: f64) -> Vec2 {
        Vec2::new(
            self.0 + across * (self.2 - self.0),
            self.1 + up * (self.3 - self.1),
        )
    }

    pub fn corners(&self) -> [Vec2; 4] {
        [
            self.at(0.0, 0.0),
            self.at(1.0, 0.0),
            self.at(1.0, 1.0),
            self.at(0.0, 1.0),
        ]
    }

    /// Whether the straight line between two points passes through it.
    pub fn blocks(&self, from: Vec2, to: Vec2) -> bool {
        let span = |low: f64, high: f64, from: f64, to: f64| {
            let (a, b) = ((low - from) / (to - from), (high - from) / (to - from));
            (a.min(b), a.max(b))
        };
        let (x, y) = (
            span(self.0, self.2, from.x, to.x),
            span(self.1, self.3, from.y, to.y),
        );
        x.0.max(y.0).max(0.0) < x.1.min(y.1).min(1.0)
    }

    pub fn ring(&self) -> String {
        let Self(left, bottom, right, top) = self;
        format!("({left} {bottom}, {right} {bottom}, {right} {top}, {left} {top}, {left} {bottom})")
    }
}

pub const HALL: Rect = Rect(0.0, 0.0, 40.0, 20.0);
/// A kiosk and two pillars.
pub const OBSTACLES: [Rect; 3] = [
    Rect(17.0, 8.0, 22.0, 11.0),
    Rect(9.0, 9.5, 10.0, 10.5),
    Rect(30.0, 9.5, 31.0, 10.5),
];
pub const PLATFORMS: [(&str, Rect); 2] = [
    ("platform-1", Rect(5.0, 19.0, 9.0, 20.0)),
    ("platform-2", Rect(31.0, 19.0, 35.0, 20.0)),
];
pub const STREETS: [(&str, Rect); 3] = [
    ("west", Rect(0.0, 6.0, 1.0, 11.0)),
    ("east", Rect(39.0, 6.0, 40.0, 11.0)),
    ("metro", Rect(19.0, 0.0, 24.0, 1.0)),
];

pub fn doors() -> impl Iterator<Item = &'static (&'static str, Rect)> {
    PLATFORMS.iter().chain(&STREETS)
}

/// In front of the departure board.
pub const WAITING: Rect = Rect(18.0, 13.0, 25.0, 17.0);

/// Where a camera hangs, and the point of the floor in the middle of its picture.
#[derive(Clone, Copy)]
pub struct View {
    pub from: [f64; 3],
    pub toward: [f64; 2],
}

pub struct Mount {
    pub id: &'static str,
    pub coverage: Rect,
    pub noise: f64,
    /// For one that can be a perspective camera.
    pub view: Option<View>,
}

/// Each pair overlaps by a metre, and two blind bands of three metres cross the hall.
pub const SENSORS: [Mount; 6] = [
    Mount {
        id: "depth-1",
        coverage: Rect(0.0, 0.0, 12.5, 10.5),
        noise: 0.05,
        view: None,
    },
    Mount {
        id: "depth-2",
        coverage: Rect(0.0, 9.5, 12.5, 20.0),
        noise: 0.05,
        view: None,
    },
    Mount {
        id: "cam-1",
        coverage: Rect(15.5, 0.0, 26.0, 10.5),
        noise: 0.1,
        view: Some(View {
            from: [22.0, -1.0, 7.0],
            toward: [21.5, 4.8],
        }),
    },
    Mount {
        id: "cam-2",
        coverage: Rect(15.5, 9.5, 26.0, 20.0),
        noise: 0.1,
        view: Some(View {
            from: [20.0, 21.0, 7.0],
            toward: [20.5, 15.2],
        }),
    },
    Mount {
        id: "depth-3",
        coverage: Rect(29.0, 0.0, 40.0, 10.5),
        noise: 0.05,
        view: None,
    },
    Mount {
        id: "depth-4",
        coverage: Rect(29.0, 9.5, 40.0, 20.0),
        noise: 0.05,
        view: None,
    },
];
