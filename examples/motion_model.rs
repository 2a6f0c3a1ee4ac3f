//! Plugs in a motion model, and compares how it carries people through blind spots with how the
//! built-in models do.

use std::collections::BTreeMap;

use sensors_sim::{STEP, Settings, Simulation};
use throng::Vec2;
use throng::tracker::{Detection, Error, Particle, Site, Tracker, Transition};

/// The driving term of Helbing and Molnár's social force: the velocity relaxes toward the preferred
/// one.
struct Relaxation {
    seconds: f64,
}

impl Transition for Relaxation {
    fn advance(&self, particles: &mut [Particle], seconds: f64) {
        for particle in particles {
            let preferred = particle.to_exit * particle.preferred_speed;
            particle.velocity = particle
                .velocity
                .lerp(&preferred, 1.0 - (-seconds / self.seconds).exp());
            particle.position += particle.velocity * seconds;
        }
    }
}

/// The mean distance from someone who is out of sight to the nearest real walker.
fn blind_error(site: &Site, settings: Settings) -> Result<f64, Error> {
    let (mut station, mut tracker) = (Simulation::new(settings), Tracker::new(site)?);
    let (mut truth, mut errors, number) = (BTreeMap::new(), Vec::new(), |time: f64| {
        (time / STEP).round() as i64
    });
    for _ in 0..600 {
        let step = station.step();
        truth.insert(
            number(step.time),
            Vec::from_iter(
                step.truth
                    .iter()
                    .map(|walker| Vec2::new(walker.x, walker.y)),
            ),
        );
        for frame in step.frames {
            let seen = frame
                .tracks
                .iter()
                .map(|track| Detection::at(Vec2::new(track.x, track.y)).with_id(track.id));
            for tick in tracker.push(frame.sensor, frame.time, seen)? {
                let walkers = truth.remove(&number(tick.time)).unwrap_or_default();
                let miss = |place: Vec2| {
                    walkers
                        .iter()
                        .map(|walker| (walker - place).norm())
                        .fold(3.0, f64::min)
                };
                errors.extend(
                    tick.estimates
                        .iter()
                        .filter(|row| !row.observed)
                        .map(|row| miss(row.position)),
                );
            }
        }
    }
    Ok(errors.iter().sum::<f64>() / errors.len() as f64)
}

fn main() -> Result<(), Error> {
    let settings = Settings::default();
    let site = Site::parse(&settings.site_file())?;
    println!("built-in models: {:.3} m", blind_error(&site, settings)?);
    println!(
        "relaxation:      {:.3} m",
        blind_error(&site.with_transition(Relaxation { seconds: 2.0 }), settings)?
    );
    Ok(())
}
