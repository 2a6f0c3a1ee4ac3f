//! Those who are about to run into someone plan a way round by MEM. In a dense crowd there is none to
//! plan.

use throng_floor::{Vec2, left_of};
use throng_models::Body;
use throng_models::mem::{Goal, Metabolism, Planner, Request, Settings};

use crate::ground::Ground;
use crate::neighbours::Neighbours;
use crate::walker::Walker;
use crate::walking::CONTACT;

/// The metres and the seconds that a walker looks ahead.
const SIGHT: f64 = 3.5;
const HORIZON: f64 = 2.0;
/// In people per m²: Fruin's level E begins here.
const DENSEST: f64 = 1.08;

pub struct Sidestep {
    planner: Planner,
    neighbours: Neighbours,
    others: Vec<Body>,
}

fn body(walker: &Walker) -> Body {
    Body {
        position: walker.position,
        velocity: walker.velocity,
        radius: CONTACT / 2.0,
    }
}

fn will_touch(own: Body, other: &Body) -> bool {
    let (offset, closing) = (other.position - own.position, own.velocity - other.velocity);
    let seconds = offset.dot(&closing) / closing.norm_squared().max(1e-9);
    (0.0..HORIZON).contains(&seconds)
        && offset.norm() > CONTACT
        && (offset - closing * seconds).norm() < CONTACT
}

impl Sidestep {
    /// Its cost is bounded at any density: few people, few levels, and no dear detours.
    pub fn new() -> Self {
        let mut settings = Settings::default();
        (
            settings.distance,
            settings.sampling,
            settings.dearest_detour,
        ) = (SIGHT, 0.5, 1.25);
        (settings.most_people, settings.most_levels) = (4, 7);
        Self {
            planner: Planner::unchecked(settings),
            neighbours: Neighbours::default(),
            others: Vec::new(),
        }
    }

    /// Each plan holds until the next.
    pub fn plan(&mut self, walkers: &mut [Walker], densities: &[f64], ground: &Ground) {
        self.neighbours
            .fill(SIGHT, walkers.iter().map(|walker| walker.position));
        for (index, &density) in densities.iter().enumerate() {
            let planned = (density < DENSEST)
                .then(|| self.plan_one(index, walkers, ground))
                .flatten();
            walkers[index].sidestep = planned.unwrap_or(Vec2::x());
        }
    }

    fn plan_one(&mut self, index: usize, walkers: &[Walker], ground: &Ground) -> Option<Vec2> {
        let walker = &walkers[index];
        let way = ground.fields[walker.goal()?].way(ground.cell(walker.position));
        let own = Body {
            velocity: way * walker.pace,
            ..body(walker)
        };
        self.others.clear();
        self.neighbours.around(own.position, |other| {
            let offset = walkers[other].position - own.position;
            if offset.dot(&way) > 0.0 && offset.norm_squared() < SIGHT * SIGHT {
                self.others.push(body(&walkers[other]));
            }
        });
        if !self.others.iter().any(|other| will_touch(own, other)) {
            return None;
        }
        let passable = |from: Vec2, to: Vec2| ground.holds(to) && ground.holds(from.lerp(&to, 0.5));
        let request = Request::new(
            own,
            Metabolism::preferring(walker.pace).ok()?,
            Goal::FrontLine { direction: way },
            &self.others,
        );
        let velocity = self.planner.desired_velocity(&request.within(&passable)) / walker.pace;
        Some(Vec2::new(velocity.dot(&way), velocity.dot(&left_of(way))).cap_magnitude(1.0))
            .filter(|planned| planned.x > 0.3)
    }
}
