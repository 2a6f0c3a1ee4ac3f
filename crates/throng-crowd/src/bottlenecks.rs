//! The doors and gates within a floor. Each is the shortest line from a jutting corner to the wall
//! across, and lets people through in proportion to its width (Seyfried et al., 2009).

use throng_floor::{Area, Vec2, left_of, nearest_on_segment, unit};

/// People a metre and second through a door (Seyfried et al., 2009).
const SPECIFIC_FLOW: f64 = 1.9;
/// People turn their shoulders in a narrow door: one of 0.5 m at Jülich (Adrian et al., 2020) passed
/// so many more a second.
const SIDEWAYS: f64 = 0.24;
/// In metres. In a wider passage the crowd's own density limits the flow.
const WIDEST: f64 = 3.0;
/// The two faces of a wall make one door, if their middles are within so many metres.
const SAME_DOOR: f64 = 0.7;

/// The people a second that a door of so many metres lets through.
pub fn capacity(width: f64) -> f64 {
    SPECIFIC_FLOW * width + SIDEWAYS * (width / 0.5).min(1.0)
}

#[derive(Clone, Copy)]
pub struct Bottleneck(pub [Vec2; 2]);

impl Bottleneck {
    pub fn width(&self) -> f64 {
        (self.0[1] - self.0[0]).norm()
    }

    pub fn middle(&self) -> Vec2 {
        self.0[0].lerp(&self.0[1], 0.5)
    }

    pub fn is_crossed(&self, from: Vec2, to: Vec2) -> bool {
        crossing(self.0, from, to).is_some()
    }
}

/// 1 for a step over a segment toward its right, and −1 toward its left.
pub fn crossing([start, end]: [Vec2; 2], from: Vec2, to: Vec2) -> Option<i8> {
    let [before, after] = [from, to].map(|point| (end - start).perp(&(point - start)) > 0.0);
    let is_between =
        || ((to - from).perp(&(start - from)) > 0.0) != ((to - from).perp(&(end - from)) > 0.0);
    (before != after && is_between()).then_some(if before { 1 } else { -1 })
}

/// The narrowest first.
pub fn find(floor: &Area) -> Vec<Bottleneck> {
    let mut found = Vec::new();
    for ring in floor.rings().filter(|ring| ring.len() > 3) {
        let corners = &ring[..ring.len() - 1];
        for (index, &corner) in corners.iter().enumerate() {
            let walls = [corners.len() - 1, 1]
                .map(|step| unit(corners[(index + step) % corners.len()] - corner));
            // Only a corner that juts has floor on the side away from both its walls.
            if !floor.contains(corner - 0.01 * unit(walls[0] + walls[1])) {
                continue;
            }
            for (from, to) in floor.edges_near(corner, WIDEST) {
                let across = nearest_on_segment(corner, from, to) - corner;
                let is_shortest =
                    across.norm() > 0.05 && walls.iter().all(|wall| wall.dot(&unit(across)) < 0.01);
                let [near, far] = [0.02, 0.98].map(|share| corner + across * share);
                if is_shortest && floor.contains(near) && !floor.separates(near, far) {
                    found.push(Bottleneck([corner, corner + across]));
                }
            }
        }
    }
    found.sort_by(|a, b| a.width().total_cmp(&b.width()));
    let mut kept = Vec::<Bottleneck>::new();
    for candidate in found {
        let is_same = |other: &Bottleneck| {
            let apart = candidate.middle() - other.middle();
            apart.norm() < SAME_DOOR
                && apart.dot(&unit(left_of(other.0[1] - other.0[0]))).abs()
                    > apart.norm() / 2.0 - 0.05
        };
        if !kept.iter().any(is_same) {
            kept.push(candidate);
        }
    }
    kept
}

/// Lets people through at a rate: a token bucket.
#[derive(Clone, Copy, Default)]
pub struct Meter {
    /// When it next has a token.
    due: f64,
}

impl Meter {
    /// Whether one may pass now. After a lull, a second's worth may pass at once.
    pub fn admits(&mut self, now: f64, rate: f64) -> bool {
        let is_free = now >= self.due;
        if is_free {
            self.due = self.due.max(now - 1.0) + 1.0 / rate;
        }
        is_free
    }
}
