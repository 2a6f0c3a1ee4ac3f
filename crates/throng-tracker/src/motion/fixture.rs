//! One person in a small hall, on whom each kernel can be run alone. For the benchmarks and the
//! tests.

use throng_floor::{Area, Bounds, Grid, ModelError, NamedArea, Vec2};
use throng_models::lattice::{Lattice, Walk};

use super::belief::Belief;
use super::exit_model::ExitModel;
use super::missed_detection::MissedDetection;
use super::neighbour::Neighbour;
use super::surroundings::{Detour, Pull, Surroundings};
use super::terrain::Terrain;
use super::tuning::Tuning;
use super::world::World;
use crate::filter::ensemble::adjust_ensemble;
use crate::filter::kalman::{Isotropic, StateVector};
use crate::filter::random::Random;
use crate::filter::resample::{Intentions, Resampler};
use crate::sensor::detection_map::DetectionMap;
use crate::settings::FilterSettings;
use crate::site_map::SiteMap;

/// Not part of the library's interface.
pub struct Fixture {
    pub(crate) settings: FilterSettings,
    pub(crate) terrain: Terrain,
    pub(crate) detection_map: DetectionMap,
    pub(crate) map: SiteMap,
    pub(crate) tuning: Tuning,
    pub(crate) surroundings: Surroundings,
    pub(crate) belief: Belief,
    exit_model: ExitModel,
    start: Belief,
}

impl Fixture {
    /// What [`Self::run`] can run.
    pub const KERNELS: [&str; 6] = [
        "move in sight",
        "move out of sight",
        "adjust ensemble",
        "weigh a miss",
        "moments",
        "redraw",
    ];

    /// Someone near a pillar and the edge of a sensor's view, with a neighbour and a learned
    /// lattice.
    pub fn new() -> Result<Self, ModelError> {
        let floor =
            Area::from_wkt("POLYGON ((0 0, 12 0, 12 8, 0 8, 0 0), (6 4, 7 4, 7 5, 6 5, 6 4))")?;
        let strip = |left: f64, right: f64| {
            Area::rectangle(Bounds {
                min: Vec2::new(left, 0.0),
                max: Vec2::new(right, 8.0),
            })
        };
        let exits: Vec<_> = [("west", 0.0), ("middle", 5.9), ("east", 11.0)]
            .map(|(name, left)| NamedArea {
                name: name.into(),
                area: strip(left, left + 1.0),
            })
            .into();
        let mut map = SiteMap::of(Lattice::new(Grid::covering(floor.bounds(), 0.5), 0.4)?)
            .map_err(|cause| ModelError::new(cause.0))?;
        map.adopt_exits(&exits);
        for lane in 0..12 {
            let (mut walk, lane) = (Walk::default(), f64::from(lane) / 4.0);
            (0..100)
                .map(|tick| f64::from(tick) / 10.0)
                .for_each(|time| {
                    map.lattice.follow(
                        &mut walk,
                        time,
                        Vec2::new(1.0 + time, 2.0 + lane + (time / 2.0).sin()),
                    )
                });
            map.finish(&walk, Some(2));
        }
        let (settings, terrain) = (FilterSettings::default(), Terrain::new(floor, exits, 3));
        let mut detection_map = DetectionMap::new(
            terrain.grid(),
            [(1, &strip(0.0, 5.5)), (2, &strip(5.0, 6.0))].into_iter(),
        );
        [(1, 0.1), (2, 0.04)]
            .into_iter()
            .for_each(|(sensor, seconds)| detection_map.look(sensor, seconds));
        let own = Neighbour {
            position: Vec2::new(5.35, 3.55),
            velocity: Vec2::new(1.16, 0.2),
            sharpness: 1.0,
        };
        let others = [Neighbour {
            position: Vec2::new(5.9, 3.3),
            velocity: Vec2::new(0.8, 0.1),
            ..own
        }];
        let detour = Detour {
            bearing: [1.0, 0.0],
            turn: 0.2,
            haste: -0.1,
        };
        let surroundings = Surroundings::new(
            &own,
            &others,
            &[detour],
            Pull::new(0.8, Vec2::x()),
            terrain.origin(),
            0.0,
        );
        let (tuning, exit_model, random) = (
            Tuning::initial(&settings),
            ExitModel::default(),
            &mut Random::new([0; 3]),
        );
        let world = World {
            settings: &settings,
            particles: settings.particles,
            terrain: &terrain,
            map: &map,
            tuning: &tuning,
            exit_model: &exit_model,
            custom: None,
        };
        let mut belief = Belief::default();
        belief.state.mean = StateVector::new(
            own.position.x,
            own.position.y,
            own.velocity.x,
            own.velocity.y,
            0.0,
            0.0,
        );
        belief.state.inflate(Isotropic {
            position: 0.2,
            cross: 0.05,
            velocity: 0.1,
        });
        belief.coast(&world, &INTENTIONS, random);
        Ok(Self {
            start: belief.clone(),
            belief,
            settings,
            terrain,
            detection_map,
            map,
            tuning,
            surroundings,
            exit_model,
        })
    }

    /// Runs one of [`Self::KERNELS`] on a fresh copy of the particles.
    pub fn run(&mut self, kernel: &str) -> f64 {
        let (mut belief, random) = (std::mem::take(&mut self.belief), &mut Random::new([1; 3]));
        belief
            .particle_set
            .blocks
            .clone_from(&self.start.particle_set.blocks);
        let world = self.world();
        let motion = |noise| {
            world.motion(
                &self.tuning.gains,
                &self.surroundings,
                0.1,
                noise,
                noise.is_some(),
            )
        };
        match kernel {
            "move in sight" => {
                belief.particle_set.blocks.truncate(1);
                motion(None).apply(&mut belief.particle_set.blocks, random);
            }
            "move out of sight" => motion(Some(self.tuning.noise_coasting))
                .apply(&mut belief.particle_set.blocks, random),
            "adjust ensemble" => adjust_ensemble(&mut belief.particle_set, &belief.state.moments()),
            "weigh a miss" => _ = self.missed_detection().weigh(&mut belief.particle_set),
            "redraw" => {
                Resampler::redraw(&mut belief.particle_set.blocks, &INTENTIONS, true, random)
            }
            _ => {
                belief.particle_set.blocks[0].state[0][0] =
                    belief.particle_set.moments().mean.x as f32
            }
        }
        self.belief = belief;
        self.belief.particle_set.blocks[0].state[0][0].into()
    }

    pub(crate) fn world(&self) -> World<'_> {
        let Self {
            settings,
            terrain,
            map,
            tuning,
            exit_model,
            ..
        } = self;
        World {
            settings,
            particles: settings.particles,
            terrain,
            map,
            tuning,
            exit_model,
            custom: None,
        }
    }

    pub(crate) fn missed_detection(&self) -> MissedDetection<'_> {
        MissedDetection {
            terrain: &self.terrain,
            looks: Some(self.detection_map.looks(1)),
            recovery: [1.0 / 0.38, 0.5],
            bound_for_exits: true,
            vanishing: 0.01,
            leaving: 2.0,
            seconds: 0.1,
        }
    }
}

pub(crate) const INTENTIONS: Intentions<'static> = Intentions {
    exits: &[0.004, 0.296, 0.7],
    standing: (0.1, 0.05),
    speed: (1.2, 0.1),
};
