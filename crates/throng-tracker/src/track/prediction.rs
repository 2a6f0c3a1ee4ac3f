//! Moves one person's belief on to the tick, before its frames.

use throng_floor::{Vec2, left_of, unit};
use throng_models::mem::Planner;

use super::context::{Context, SCRATCH};
use super::parameters::TRACK;
use super::person::Person;
use crate::motion::neighbour::Neighbour;
use crate::motion::parameters::MOTION;
use crate::motion::surroundings::Detour;
use crate::sensor::detection_map::LONGEST_SPAN;
use crate::time::micros;

/// Moves the belief on to this tick.
pub fn predict(context: &Context<'_>, person: &mut Person) {
    person.training.begin_tick(person.history.last_seen);
    person.existence.pass(context.world.settings.step);
    release_if_forgotten(context, person);
    if person.is_held() {
        return person.identity.twin = None;
    }
    if !are_models_due(context, person) {
        return person.belief.extrapolate(&context.world);
    }
    let mut own = person.as_neighbour();
    let (mut neighbours, closest) = context.neighbours(person, &own);
    let lasted = |closest| {
        person
            .identity
            .twin
            .filter(|twin| twin.0 == closest)
            .map_or(0.0, |twin| twin.1)
    };
    person.identity.twin = closest
        .filter(|_| !person.belief.is_coasting())
        .map(|closest| (closest, lasted(closest)));
    SCRATCH
        .with_borrow_mut(|scratch| plan(context, person, &own, &neighbours, &mut scratch.planner));
    let carried = person
        .belief
        .is_coasting()
        .then(|| context.stream(person, &own));
    let behind = carried.map_or(0.0, |_| {
        f64::from(person.belief.lag()) * context.world.settings.step
    });
    neighbours
        .iter_mut()
        .chain([&mut own])
        .for_each(|it| it.position -= it.velocity * behind);
    let (mut surroundings, random) = (
        context.surroundings(person, &own, &neighbours, 0.0),
        &mut context.random(person, 0),
    );
    if let Some(carried) = carried {
        surroundings.carried = carried;
        person.loss.grip = carried.grip;
        let veer = person.loss.veer * (person.loss.grip * MOTION.veer_grip).min(1.0);
        surroundings.carried.sidestep += left_of(unit(own.velocity)) * veer;
        person.loss.veered += veer * (behind + context.world.settings.step);
    }
    let confined = carried.is_some() && !person.loss.leaving;
    person
        .belief
        .predict(&context.world, &surroundings, confined, random);
}

/// A sensor that restarts never ends the tracks that it held still. It only stops repeating them.
fn release_if_forgotten(context: &Context<'_>, person: &mut Person) {
    for binding in person.bindings.iter_mut().filter(|binding| binding.still) {
        let sensor = &context.sensors.all[binding.sensor];
        let silence = sensor.last_frame.map_or(0.0, |last| last - binding.last);
        if sensor.profile.repeat.is_some_and(|repeat| {
            silence > TRACK.missed_repeats * repeat.max(TRACK.shortest_repeat)
        }) {
            (binding.id, binding.still, binding.ended) = (None, false, true);
        }
    }
}

/// The models are dear, and what they ask changes slowly. So on short ticks the blend acts only on
/// some of them.
fn are_models_due(context: &Context<'_>, person: &Person) -> bool {
    let (settings, belief) = (context.world.settings, &person.belief);

    if !context.world.is_blend() || !belief.holds_course() {
        true
    } else if belief.is_coasting() {
        let period = if person.identity.shown {
            MOTION.longest_step
        } else {
            MOTION.rowless_period
        };
        // A stream takes hold too quickly for long steps.
        let longest = (MOTION.coasting_share * (context.now - person.loss.time) + 1e-6)
            .min(period * (1.0 - person.loss.grip));
        belief.lag() + 1 == LONGEST_SPAN || f64::from(belief.lag() + 2) * settings.step > longest
    } else {
        // Staggered, so that a crowd's work is spread over the ticks.
        let turn = (context.now.0 / micros(settings.step)).unsigned_abs() + person.key;
        person.identity.twin.is_some()
            || turn.is_multiple_of(((MOTION.longest_step / settings.step) as u64).max(1))
    }
}

/// Plans for the likeliest exit, and for the likeliest that lies another way.
fn plan(
    context: &Context<'_>,
    person: &mut Person,
    own: &Neighbour,
    neighbours: &[Neighbour],
    planner: &mut Planner,
) {
    let (settings, terrain) = (context.world.settings, context.world.terrain);
    // Staggered, so that a crowd's plans are spread over the ticks.
    let stagger = (person.key % 8) as f64 * settings.step;
    if !(context.now + stagger).starts_period(
        TRACK.plan_period,
        f64::from(person.belief.lag() + 1) * settings.step,
    ) {
        return;
    }
    person.intent.detours.clear();
    if !context.planning
        || context.world.published().is_some()
        || neighbours.is_empty()
        || own.sharpness < 0.25
    {
        return;
    }
    let (cell, mut planned) = (terrain.cell_for(person.summary.centre), Vec2::zeros());
    for _ in 0..person.intent.detours.capacity() {
        let likely = person
            .intent
            .exits()
            .iter()
            .enumerate()
            .filter(|&(_, &probability)| probability > 0.15);
        let ways = likely
            .filter_map(|(exit, &probability)| Some((terrain.way_to(exit, cell)?.0, probability)));
        let Some((bearing, _)) = ways
            .filter(|(bearing, _)| bearing.dot(&planned) < 0.8)
            .max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        let speed = person.intent.preferred_speed(&context.world);
        person.intent.detours.push(Detour::plan(
            planner, terrain, own, speed, bearing, neighbours,
        ));
        planned = bearing;
    }
}
