//! What follows for one person, after a tick's frames, from having been detected or not.

use throng_floor::unit;
use throng_models::lattice::flows::STANDING;

use super::coasting::{go_unseen, is_overdue, lose_sight};
use super::context::{Context, SCRATCH, Scratch};
use super::parameters::TRACK;
use super::person::Person;
use crate::filter::random::Random;
use crate::learning::training_samples::Rollout;

/// Draws what follows from having been detected in this tick, or not.
pub fn conclude(context: &Context<'_>, person: &mut Person) {
    SCRATCH.with_borrow_mut(|scratch| {
        let random = &mut context.random(person, 2);
        if !person.belief.is_coasting() || person.history.last_seen == context.now {
            person.belief.follow_correction(&context.world, random);
            person.summary.centre = person.belief.state.position();
        }
        if person.history.last_seen == context.now {
            observe(context, person);
            person.nature.judge(&person.history, &person.belief.state);
            reflect(context, person, scratch, random);
        } else if !person.belief.is_coasting()
            && !person.is_held()
            && is_overdue(context, person)
            && person.existence.probability() >= TRACK.worth_following
        {
            lose_sight(context, person, random);
        }
        if person.belief.is_coasting() && !person.is_held() {
            match person.belief.span() {
                Some(ticks) => go_unseen(context, person, ticks, scratch, random),
                None => {
                    person.summary.centre +=
                        person.belief.state.velocity() * context.world.settings.step
                }
            }
        }
        person.history.confirmed |= person.is_convincing();
        person.summary.on_floor = context.world.terrain.onto_floor(person.summary.centre);
        person.summary.likeliest_exit = person.intent.likeliest_exit();
    });
}

/// Notes the way and the gait of someone who was detected in this tick.
fn observe(context: &Context<'_>, person: &mut Person) {
    let (history, moments) = (&mut person.history, person.belief.state.moments());
    let (speed, seconds, was_lost) = (
        moments.velocity().norm(),
        context.now - history.seen_before,
        person.training.tick.found.is_some(),
    );
    if was_lost {
        (person.intent.reviewed, person.loss) = Default::default();
    }
    history.seconds_seen += if was_lost { 0.0 } else { seconds };
    // Between a slow sensor's frames, the way that was made says more than the filter's velocity at
    // their end.
    let (velocity, variance) = match seconds > 1.0 && !was_lost {
        true => ((moments.position() - history.last_position) / seconds, 0.0),
        false => (moments.velocity(), moments.variances().1),
    };
    person.intent.observe(velocity, variance, seconds.min(1.0));
    if context.now - history.born > 1.0 {
        // Between the two speeds nothing changes, or noise would count as stopping and starting.
        let stands = if (STANDING / 2.0..=2.0 * STANDING).contains(&speed) {
            history.stands
        } else {
            Some(speed < STANDING)
        };
        let change = std::mem::replace(&mut history.stands, stands)
            .zip(stands)
            .filter(|_| !was_lost);
        person.training.tick.gait = change.map(|(stood, stands)| (stood, stands, seconds));
    }
    history.stood = if history.stands == Some(true) {
        history.stood + seconds
    } else {
        0.0
    };
    history.dwell = if context.world.terrain.is_in_exit(moments.position()) {
        history.dwell + seconds
    } else {
        0.0
    };
    history.last_position = moments.position();
    if context.now - history.milestones[1].0 >= TRACK.straight {
        history.milestones = [history.milestones[1], (context.now, moments.position())];
    }
    let origin = *history.origin.get_or_insert(moments.position());
    let walk = moments.position() - origin;
    // An error that lasts wanders, most of all along a camera's line of sight.
    let wander = unit(walk)
        .dot(&(person.summary.correlated_noise * unit(walk)))
        .sqrt();
    history.has_walked |= walk.norm() >= TRACK.shortest_walk + wander;
    context.world.map.lattice.snap_next(
        &mut person.training.walk,
        context.now.seconds(),
        moments.position(),
    );
}

/// Reviews the intent when that is due, often at first; and now and then rolls out a forecast to
/// learn from.
fn reflect(context: &Context<'_>, person: &mut Person, scratch: &mut Scratch, random: &mut Random) {
    let age = context.now - person.history.born;
    // Only the ticks with a detection come here.
    let ticks =
        ((context.now - person.history.seen_before) / context.world.settings.step).clamp(1.0, 10.0);
    let rolls_out = age > 1.0
        && context.world.published().is_none()
        && f64::from(random.uniform()) < context.rollout_probability * ticks
        && person.tentative.is_none()
        && person.identity.shown;
    if rolls_out || context.now - person.intent.reviewed >= TRACK.review_period.min(age / 2.0) {
        context.review(person, random);
    }
    if rolls_out {
        let start = (
            &person.belief,
            &context.outlook(person),
            &person.intent.intentions(&context.world),
        );
        let marks =
            scratch
                .forecaster
                .roll_out(&context.world, start, &mut scratch.resampler, random);
        person.training.rollouts.push(Rollout {
            time: context.now,
            gains: context.world.tuning.gains,
            marks,
            next: 0,
        });
    }
}
