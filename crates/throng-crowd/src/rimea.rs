//! The tests of the RiMEA guideline (version 4.1.1) that need only one floor. Those of the stairs, 2 and
//! 3, are among the command's tests.

use rand::{RngExt, SeedableRng};
use throng_floor::{Area, Bounds, Vec2};

use crate::ground::Ground;
use crate::sidestep::Sidestep;
use crate::walker::{Random, Walker, factor};
use crate::walking::{STEP, Walking};

fn rectangle([left, bottom, right, top]: [f64; 4]) -> Area {
    Area::rectangle(Bounds {
        min: Vec2::new(left, bottom),
        max: Vec2::new(right, top),
    })
}

fn without(whole: [f64; 4], walls: &[[f64; 4]]) -> Area {
    walls.iter().fold(rectangle(whole), |floor, &wall| {
        floor.without(&rectangle(wall))
    })
}

struct Trial {
    floor: Area,
    ground: Ground,
    walkers: Vec<Walker>,
    walking: Walking,
    sidestep: Sidestep,
    steps: u32,
}

impl Trial {
    /// Each goes to their nearest exit, at one of Weidmann's free speeds.
    fn new(
        floor: Area,
        exits: &[[f64; 4]],
        people: usize,
        [left, bottom, right, top]: [f64; 4],
    ) -> Self {
        let ground = Ground::new(
            &floor,
            floor.bounds(),
            &Vec::from_iter(exits.iter().map(|&exit| rectangle(exit))),
            true,
        );
        let mut random = Random::seed_from_u64(1);
        let walker = |_| {
            let at = Vec2::new(
                random.random_range(left..=right),
                random.random_range(bottom..=top),
            );
            let metres = |exit: usize| ground.fields[exit].metres(ground.cell(at)).unwrap();
            let exit = (0..exits.len())
                .min_by(|&a, &b| metres(a).total_cmp(&metres(b)))
                .unwrap();
            Walker {
                exit,
                ..Walker::new(at, 1.34 * factor(0.17, &mut random), &mut random)
            }
        };
        Self {
            walkers: (0..people).map(walker).collect(),
            floor,
            ground,
            walking: Walking::default(),
            sidestep: Sidestep::new(),
            steps: 0,
        }
    }

    fn now(&self) -> f64 {
        f64::from(self.steps) * STEP
    }

    /// No step may cross a wall.
    fn step(&mut self) {
        let (now, floor, ground) = (self.now(), &self.floor, &self.ground);
        self.walking
            .step(now, &mut self.walkers, ground, |walker, from| {
                assert!(!floor.separates(from, walker.position))
            });
        if self.steps.is_multiple_of(10) {
            self.sidestep
                .plan(&mut self.walkers, &self.walking.densities, ground);
        }
        self.walkers
            .retain(|it| ground.fields[it.exit].metres(ground.cell(it.position)) > Some(0.0));
        self.steps += 1;
    }

    fn seconds_to_clear(mut self) -> f64 {
        while !self.walkers.is_empty() {
            assert!(self.now() < 600.0, "{} never leave", self.walkers.len());
            self.step();
        }
        self.now()
    }

    fn within(&self, from: f64, to: f64) -> impl Iterator<Item = &Walker> + Clone {
        self.walkers
            .iter()
            .filter(move |it| (from..to).contains(&it.position.x))
    }
}

#[test]
fn test_1_a_walker_keeps_their_speed_along_a_corridor() {
    let mut trial = Trial::new(
        rectangle([0.0, 0.0, 42.0, 2.0]),
        &[[41.0, 0.0, 42.0, 2.0]],
        1,
        [1.0; 4],
    );
    trial.walkers[0].pace = 1.33;
    let seconds = trial.seconds_to_clear();
    assert!((26.0..34.0).contains(&seconds), "{seconds}");
}

/// `--nocapture` shows the diagram. The corridor is shorter and narrower than RiMEA's, to be quick.
#[test]
fn test_4_speed_falls_with_density_as_weidmann_found() {
    let mut faster = f64::MAX;
    for density in [0.5, 1.0, 2.0, 3.0, 4.0, 5.0] {
        let mut trial = Trial::new(
            rectangle([0.0, 0.0, 72.0, 4.0]),
            &[[71.0, 0.0, 72.0, 4.0]],
            (280.0 * density) as usize,
            [0.2, 0.2, 70.0, 3.8],
        );
        let (mut people, mut metres, mut looks) = (0.0, 0.0, 0.0);
        while trial.now() < 12.0 {
            trial.step();
            if trial.now() > 6.0 {
                people += trial.within(22.0, 42.0).count() as f64;
                metres += trial
                    .within(22.0, 42.0)
                    .map(|it| it.velocity.x)
                    .sum::<f64>();
                looks += 1.0;
            }
        }
        let (density, speed) = (people / looks / 80.0, metres / people);
        let weidmann = 1.34 * (1.0 - (-1.913 * (1.0 / density - 1.0 / 5.4)).exp());
        println!("{density:.2} people per m²: {speed:.2} m/s, and {weidmann:.2} by Weidmann");
        assert!(speed < faster && (speed - weidmann).abs() < 0.2);
        faster = speed;
    }
}

#[test]
fn test_6_twenty_round_a_corner_and_cross_no_wall() {
    let floor = without([0.0, 0.0, 12.0, 12.0], &[[-1.0, 2.0, 10.0, 13.0]]);
    let seconds =
        Trial::new(floor, &[[10.0, 11.5, 12.0, 12.0]], 20, [0.3, 0.3, 6.0, 1.7]).seconds_to_clear();
    assert!((15.0..45.0).contains(&seconds), "{seconds}");
}

#[test]
fn test_9_a_hall_takes_twice_as_long_to_clear_by_half_of_its_doors() {
    // Each of four doors of 1 m leads through a thin wall to a yard.
    let walls = [-0.3, 20.0]
        .map(|y| [[-1.0, 7.0], [8.0, 22.0], [23.0, 31.0]].map(|[from, to]| [from, y, to, y + 0.3]));
    let exits = [[0.0, -3.0, 30.0, -2.5], [0.0, 22.5, 30.0, 23.0]];
    let [four, two] = [2, 1].map(|sides| {
        Trial::new(
            without([0.0, -3.0, 30.0, 23.0], walls.as_flattened()),
            &exits[..sides],
            1000,
            [0.3, 0.3, 29.7, 19.7],
        )
        .seconds_to_clear()
    });
    assert!((1.8..2.2).contains(&(two / four)), "{two} and {four}");
}

#[test]
fn test_12_of_two_equal_bottlenecks_only_the_first_has_a_queue() {
    let walls = [
        [10.0, -1.0, 15.0, 4.5],
        [10.0, 5.5, 15.0, 11.0],
        [25.0, -1.0, 25.3, 4.5],
        [25.0, 5.5, 25.3, 11.0],
    ];
    let mut trial = Trial::new(
        without([0.0, 0.0, 28.0, 10.0], &walls),
        &[[27.5, 0.0, 28.0, 10.0]],
        150,
        [0.3, 0.3, 5.0, 9.7],
    );
    let mut queues = [0; 2];
    while !trial.walkers.is_empty() {
        assert!(trial.now() < 240.0);
        trial.step();
        for (queue, from) in queues.iter_mut().zip([7.0, 22.0]) {
            *queue = trial
                .within(from, from + 3.0)
                .filter(|it| it.velocity.norm() < 0.4)
                .count()
                .max(*queue);
        }
    }
    assert!(queues[0] > 30 && queues[1] < 6, "{queues:?}");
}
