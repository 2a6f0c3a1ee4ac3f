//! Someone who goes out of sight, and stays there.

use throng_floor::unit;

use super::binding::Binding;
use super::context::{Context, Scratch};
use super::parameters::TRACK;
use super::person::{History, Loss, Person};
use crate::filter::random::Random;
use crate::motion::missed_detection::MissedDetection;
use crate::motion::world::World;
use crate::sensor::parameters::SENSOR;
use crate::settings::Model;
use crate::site_map::traffic::Event;

/// Whether a sensor has looked since it last saw the person, or has ended its track of them.
fn has_missed(context: &Context<'_>, binding: &Binding) -> bool {
    binding.ended || context.sensors.all[binding.sensor].last_complete > Some(binding.last)
}

/// Whether every sensor that saw the person should have reported them again by now.
pub fn is_overdue(context: &Context<'_>, person: &Person) -> bool {
    let is_late = |binding: &Binding| {
        context.now - binding.last
            > context.sensors.all[binding.sensor].patience() + context.world.settings.step
    };
    person
        .bindings
        .iter()
        .all(|binding| has_missed(context, binding) || is_late(binding))
}

fn has_coverage(context: &Context<'_>, person: &Person) -> bool {
    person
        .bindings
        .latest()
        .is_none_or(|binding| context.sensors.all[binding.sensor].has_coverage())
}

/// Whether a sensor that sends only changes has yet to end its track of the person.
fn has_event_driven_track(context: &Context<'_>, person: &Person) -> bool {
    person
        .bindings
        .iter()
        .any(|binding| !binding.ended && context.sensors.all[binding.sensor].is_event_driven())
}

pub fn lose_sight(context: &Context<'_>, person: &mut Person, random: &mut Random) {
    let World {
        terrain, settings, ..
    } = context.world;
    context.review(person, random);
    person.belief.coast(
        &context.world,
        &person.intent.intentions(&context.world),
        random,
    );
    person.training.walk.interrupt();
    let (position, velocity, traffic) = (
        person.history.last_position,
        person.belief.state.velocity(),
        &context.world.map.traffic,
    );
    let watched = person
        .bindings
        .iter()
        .any(|binding| has_missed(context, binding));
    let in_plain_sight = match has_coverage(context, person) {
        true => {
            f64::from(watched)
                * context
                    .detection_map
                    .cover(position)
                    .min(
                        context
                            .detection_map
                            .cover(position + velocity * settings.step),
                    )
                    .powi(2)
        }
        false => 1.0,
    };
    // What was there from the start and shows only now and then is more likely a reflection than
    // someone who sits.
    let History {
        was_there,
        born,
        seconds_seen,
        ..
    } = person.history;
    let came = person.history.has_walked
        || (was_there && seconds_seen > 0.5 * (person.history.last_seen - born));
    let standing = came
        && in_plain_sight > 0.5
        && person.history.stands == Some(true)
        && !terrain.is_in_exit(position);
    let leaving = terrain.clearance(position) < -TRACK.edge_margin
        || (context.open_edges
            && terrain.clearance(position + velocity * TRACK.leaving_seconds) < 0.0);
    let recent = person.history.steady_velocity();
    person.training.tick.is_beyond_view = in_plain_sight < 0.5 && !leaving;
    let belt = context
        .belts
        .speed(position, recent)
        .filter(|_| person.training.tick.is_beyond_view && settings.uses(Model::Lattice));
    person.loss.belt = belt.map(|speed| unit(recent) * speed);
    person.loss = Loss {
        time: context.now,
        standing,
        leaving,
        exposed: false,
        in_plain_sight,
        veer: context.world.map.veers.at(position, person.intent.course())
            * f64::from(settings.uses(Model::Lattice)),
        veered: 0.0,
        belt: person.loss.belt,
        grip: context.stream(person, &person.as_neighbour()).grip,
        visibility: if watched { person.loss.visibility } else { 1.0 },
    };
    if has_event_driven_track(context, person) {
        return;
    }
    // A track that ends in plain sight has, as often as others did here, ended for good.
    let is_at_exit = terrain.exit_near(position, 0.5).is_some();
    let assumed = if is_at_exit && !context.open_edges {
        TRACK.ends_at_exit
    } else if !context.open_edges && has_coverage(context, person) && person.history.has_walked {
        TRACK.ends_between_exits
    } else {
        TRACK.ends_elsewhere
    };
    let departures = traffic.count(Event::Departure, position);
    let ended =
        (departures + 2.0 * assumed) / (departures + traffic.count(Event::Lapse, position) + 2.0);
    let ended = if is_at_exit || leaving {
        ended
    } else {
        ended * person.loss.freedom_to_vanish()
    };
    let real = person.nature.probability();
    person
        .existence
        .end_track((1.0 - real * (1.0 - ended * in_plain_sight)).min(TRACK.most_ended));
    let missed = person
        .bindings
        .latest()
        .map_or(0.0, |binding| binding.missed);
    if missed > 0.0 {
        person
            .existence
            .weigh((-missed / SENSOR.redetection_seconds).exp());
    }
}

/// For the last so many ticks.
pub fn go_unseen(
    context: &Context<'_>,
    person: &mut Person,
    ticks: u32,
    scratch: &mut Scratch,
    random: &mut Random,
) {
    let (
        World {
            settings,
            terrain,
            tuning,
            ..
        },
        loss,
    ) = (context.world, person.loss);
    let walking = loss.visibility / SENSOR.redetection_seconds;
    let hidden = TRACK
        .standing_hidden
        .min(TRACK.hidden_per_second_stood * person.history.stood);
    let standing = if loss.standing {
        walking.min(2.0 / (hidden + (context.now - loss.time)))
    } else {
        walking
    };
    let missed_detection = MissedDetection {
        terrain,
        looks: Some(context.detection_map.looks(ticks)),
        recovery: [walking, standing],
        bound_for_exits: settings.knows_the_floor(),
        vanishing: if has_coverage(context, person) {
            tuning.vanishing
                * loss.freedom_to_vanish()
                * context.undetected.vanishing(terrain, person.summary.centre)
        } else {
            TRACK.vanishing_without_coverage
        },
        leaving: tuning.leaving,
        seconds: settings.step * f64::from(ticks),
    };
    // An unlikely belief gives no row, and serves only to know someone who comes back.
    let is_unlikely = person.existence.probability() < TRACK.likely;
    let most = is_unlikely.then(|| (context.world.particles / 4).max(TRACK.fewest_particles));
    let survival = person.belief.miss(
        &context.world,
        &missed_detection,
        most,
        &mut scratch.resampler,
        random,
    );
    if !has_event_driven_track(context, person) {
        person
            .existence
            .apply_survival(survival, missed_detection.seconds);
    }
    if is_unlikely {
        person.summary.centre = person.belief.state.position();
    } else {
        person.summary.centre = person.belief.centre(&context.world);
        if settings.knows_the_floor() {
            let weigh = |shares: &mut [f32]| person.belief.weigh_exits(shares);
            person.intent.set_exits(terrain.exits.len(), weigh);
        }
    }
    // A sensor that tracks bridges its own misses, so a gap in its frames may well be long.
    let is_tracked =
        |it: &Binding| it.id.is_some() && context.sensors.all[it.sensor].ids.is_reliable();
    person.loss.exposed = !person.bindings.latest().is_none_or(is_tracked)
        && !loss.standing
        && context.detection_map.cover(person.summary.centre) > 0.5;
}
