//! One step of a transition function that a program has plugged in.

use fearless_simd::prelude::*;
use throng_floor::{Vec2, left_of, unit};

use super::terrain::Terrain;
use crate::custom::{Particle, Transition};
use crate::filter::particle_set::Block;
use crate::filter::random::Random;
use crate::filter::simd::{LANES, narrow, vectorized};

/// `noise` is the white acceleration noise to add, along the heading and across it, in m²/s³.
pub fn advance_by(
    transition: &dyn Transition,
    terrain: &Terrain,
    (seconds, noise): (f64, Option<[f64; 2]>),
    blocks: &mut [Block],
    random: &mut Random,
) {
    let [along, across] = noise
        .unwrap_or_default()
        .map(|density| (density * seconds).sqrt());
    for block in blocks {
        let before: [Particle; LANES] = std::array::from_fn(|lane| unpack(block, lane, terrain));
        let (mut after, [forward, sideways]) = (
            before,
            vectorized!(simd => {
                let normals = random.normals(simd);
                [normals.x.to_array(), normals.y.to_array()]
            }),
        );
        transition.advance(&mut after, seconds);
        for (lane, (before, after)) in before.iter().zip(&after).enumerate() {
            // A particle that the model sends nowhere stays as it was, and so cannot spoil the
            // others' mean.
            let is_sound = (after.position - before.position).norm() + after.velocity.norm() < 1e4;
            let Particle {
                position, velocity, ..
            } = if is_sound { *after } else { *before };
            let heading = unit(velocity + Vec2::x() * 1e-3);
            let push = (heading * along * f64::from(forward[lane])
                + left_of(heading) * across * f64::from(sideways[lane]))
                * f64::from(block.noise_scale[lane]);
            let moved = [
                narrow(position + push * seconds / 2.0 - terrain.origin()),
                narrow(velocity + push),
            ];
            block
                .state
                .iter_mut()
                .zip(moved.as_flattened())
                .for_each(|(row, &value)| row[lane] = value);
        }
    }
}

pub(super) fn unpack(block: &Block, lane: usize, terrain: &Terrain) -> Particle {
    let ([x, y, vx, vy], exit) = (
        block.state.each_ref().map(|row| f64::from(row[lane])),
        block.exit[lane] as usize,
    );
    let position = terrain.origin() + Vec2::new(x, y);
    let way = (exit < terrain.exits.len())
        .then(|| terrain.way_to(exit, terrain.cell_for(position)))
        .flatten();
    Particle {
        position,
        velocity: Vec2::new(vx, vy),
        preferred_speed: block.preferred[lane].into(),
        to_exit: way.map_or_else(Vec2::zeros, |(direction, _)| unit(direction)),
    }
}
