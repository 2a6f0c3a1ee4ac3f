//! The intensity's part of what a simulation starts from: the unseen, and how the doors are used.

use super::Undetected;
use super::parameters::UNDETECTED;
use crate::outset::{DoorUse, FloorOutset, Possible};

impl Undetected {
    pub fn add_to(&self, outset: &mut FloorOutset) {
        let Some(map) = self.map.as_ref().filter(|_| !outset.site.exits.is_empty()) else {
            return;
        };
        let (geometry, rates) = (&map.geometry, self.routes.rates(map.geometry.doors));
        for (door, inflow) in self.routes.inflows[..geometry.doors].iter().enumerate() {
            // A door that has hardly been watched has only its assumed rate.
            let assumed = (UNDETECTED.assumed_seconds / 3.0 - inflow.seconds).max(0.0);
            outset.doors.push(DoorUse {
                people: inflow.people + rates[door] * assumed,
                seconds: inflow.seconds + assumed,
                left: inflow.left,
                exits: self.routes.exit_shares(door, geometry),
            });
        }
        let usual = self
            .usual
            .blocks
            .iter()
            .map(|[people, seconds]| people / seconds.max(1.0));
        outset.usual = self.usual.grid.map(|grid| (grid, usual.collect()));
        outset.doubts.extend(
            self.hidden()
                .map(|it| it.variance.sqrt() / it.people.max(1.0)),
        );
        outset
            .people
            .extend(self.particles.iter().map(|particle| Possible {
                position: particle.position,
                people: self.rowless(particle),
                region: Some(particle.region),
                exits: particle.exit.map(|exit| (exit, 1.0)).into_iter().collect(),
                stay: particle.rest.max(0.0).into(),
                ..Possible::default()
            }));
        for (number, (region, outline)) in
            self.regions.iter().zip(&map.partition.outlines).enumerate()
        {
            let track = |name: &smol_str::SmolStr| {
                outset.site.exits.iter().position(|exit| exit.name == *name)
            };
            let tracks = Vec::from_iter(
                region
                    .waiting
                    .iter()
                    .filter_map(|(name, origins)| Some((track(name)?, origins.people()))),
            );
            let stay = region.number.lingerers / region.number.leaving.max(1e-6);
            for (spot, share) in self.usual.shares(outline, geometry) {
                let at = Possible {
                    position: spot.position,
                    spread: geometry.blocks.cell / 3.0,
                    region: Some(number),
                    ..Possible::default()
                };
                let both = [
                    Possible {
                        people: share * region.number.lingerers,
                        stay,
                        ..at.clone()
                    },
                    Possible {
                        people: share * region.waiters(),
                        exits: tracks.clone(),
                        ..at
                    },
                ];
                outset
                    .people
                    .extend(both.into_iter().filter(|it| it.people > 0.0));
            }
        }
    }
}
