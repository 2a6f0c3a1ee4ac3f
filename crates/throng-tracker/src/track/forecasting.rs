//! One person's forecasts, as they are published.

use throng_floor::Vec2;

use super::context::{Context, SCRATCH};
use super::parameters::TRACK;
use super::person::Person;
use crate::learning::training_samples::Verification;

pub fn forecast(context: &Context<'_>, person: &mut Person, horizons: &[f64]) {
    SCRATCH.with_borrow_mut(|scratch| {
        let random = &mut context.random(person, 1);
        if person.intent.reviewed != context.now && !person.belief.is_coasting() {
            context.review(person, random);
        }
        let (surroundings, intentions) = (
            context.outlook(person),
            person.intent.intentions(&context.world),
        );
        let forecasts = &mut person.summary.forecasts;
        forecasts.clear();
        let start = (&person.belief, &surroundings, &intentions);
        scratch.forecaster.forecast(
            &context.world,
            start,
            horizons,
            &mut scratch.resampler,
            random,
            |_, forecast| forecasts.push(forecast),
        );
        if !person.belief.is_coasting() {
            correct_forecasts(context, person, horizons);
        }
    });
}

/// Also puts one by now and then, to be checked when it falls due.
fn correct_forecasts(context: &Context<'_>, person: &mut Person, horizons: &[f64]) {
    let (state, verifications) = (&person.belief.state, &mut person.training.verifications);
    let recent = [
        state.velocity(),
        person.intent.recent_velocity(),
        person.intent.course(),
    ];
    for (horizon, (&seconds, forecast)) in horizons
        .iter()
        .zip(&mut person.summary.forecasts)
        .enumerate()
    {
        let (basis, due) = (
            context
                .corrections
                .map(|it| it.basis(seconds, state.position(), forecast.position, recent)),
            context.now + seconds,
        );
        forecast.position += context
            .corrections
            .zip(basis.as_ref())
            .map_or_else(Vec2::zeros, |(it, basis)| it.correction(seconds, basis));
        if verifications.iter().all(|other| {
            other.horizon != horizon
                || due - other.due >= TRACK.verification_period.max(seconds / 4.0)
        }) {
            verifications.push(Verification {
                due,
                horizon,
                forecast: *forecast,
                basis,
            });
        }
    }
}
