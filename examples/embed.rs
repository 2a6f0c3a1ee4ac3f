//! Tracks a minute of the simulated station, and prints what was found.

use std::collections::BTreeSet;

use sensors_sim::{Settings, Simulation};
use throng::Vec2;
use throng::tracker::{Detection, Error, Site, Tracker};

fn main() -> Result<(), Error> {
    let settings = Settings::default();
    let (mut station, mut tracker) = (
        Simulation::new(settings),
        Tracker::new(&Site::parse(&settings.site_file())?)?,
    );
    let (mut walkers, mut people) = (BTreeSet::new(), BTreeSet::new());
    for _ in 0..600 {
        let step = station.step();
        walkers.extend(step.truth.iter().map(|walker| walker.person));
        for frame in step.frames {
            let seen = frame
                .tracks
                .iter()
                .map(|track| Detection::at(Vec2::new(track.x, track.y)).with_id(track.id));
            for tick in tracker.push(frame.sensor, frame.time, seen)? {
                people.extend(tick.estimates.iter().map(|row| row.person));
                let (seconds, present) = (tick.time - settings.start, tick.estimates.len());
                if seconds > 0.0 && seconds % 10.0 == 0.0 {
                    let unseen = tick.estimates.iter().filter(|row| !row.observed).count();
                    println!(
                        "after {seconds} s: {present} people, of whom {unseen} are out of sight"
                    );
                }
            }
        }
        tracker
            .warnings()
            .for_each(|warning| eprintln!("warning: {warning}"));
    }
    println!(
        "found {} people, where {} walked",
        people.len(),
        walkers.len()
    );
    Ok(())
}
