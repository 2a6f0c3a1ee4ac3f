//! The one path that every frame takes: it is screened, weighed against the people, and applied.

use rayon::ThreadPool;
use throng_floor::Bounds;

use super::groups;
use super::job::Job;
use super::scan::{Population, Predicted, Scan};
use super::waves::Waves;
use crate::frame::Timed;
use crate::parallel::share;
use crate::sensor::coverage::Coverage;
use crate::sensor::detection_map::DetectionMap;
use crate::sensor::faults;
use crate::sensor::registry::Sensors;
use crate::sensor::screening::screen;
use crate::site::Site;
use crate::time::Time;
use crate::track::birth::Births;
use crate::track::crowd::Loan;
use crate::track::handle::Handle;

/// With fewer people, the frames of a tick are taken one by one, in order of time.
const WORTH_GROUPING: usize = 400;

/// Where the frames of a tick are weighed.
pub struct Setting<'a> {
    pub site: &'a Site,
    pub now: Time,
    /// By sensor.
    pub coverage: &'a [Option<Coverage>],
    pub births: Births<'a>,
    pub reach: Bounds,
    pub pool: Option<&'a ThreadPool>,
}

impl Setting<'_> {
    fn scan<'s>(&'s self, (sensor, frame): &'s Timed) -> Scan<'s> {
        Scan {
            frame,
            sensor: *sensor,
            now: self.now,
            coverage: self.coverage[*sensor].as_ref(),
            calibration: self.site.calibrations.get(&frame.sensor),
            custom: self
                .site
                .custom
                .sensors
                .get(&frame.sensor)
                .map(AsRef::as_ref),
            births: self.births,
            reach: self.reach,
            is_traced: self.site.is_traced,
            most_people: self.site.filter.max_people,
        }
    }

    /// The box round all that a frame could show.
    fn view(&self, (sensor, frame): &Timed) -> Option<Bounds> {
        let covered = self.coverage[*sensor]
            .iter()
            .flat_map(|coverage| [coverage.bounds.min, coverage.bounds.max]);
        Bounds::around(covered.chain(frame.observations.iter().map(|seen| seen.position)))
    }
}

/// Working memory.
pub struct Associator {
    waves: Waves,
    jobs: Vec<Job>,
}

impl Associator {
    pub fn new(reach: Bounds) -> Self {
        Self {
            waves: Waves::new(reach),
            jobs: Vec::new(),
        }
    }

    /// `born` gets the tracks that the frames start, and `looks` the seconds of looking that each
    /// stands for.
    pub fn associate(
        &mut self,
        setting: &Setting<'_>,
        frames: &mut [Timed],
        people: &mut Population<'_>,
        born: &mut Vec<Handle>,
        looks: &mut DetectionMap,
    ) {
        match people.crowd.len() {
            ..WORTH_GROUPING => self.waves.in_turn(frames.len()),
            _ => self
                .waves
                .arrange(frames.iter().map(|timed| (timed.0, setting.view(timed)))),
        }
        for wave in self.waves.iter() {
            self.jobs
                .resize_with(self.jobs.len().max(wave.len()), Job::default);
            let mut count = 0;
            for number in wave {
                let Some(looked) = admit(setting.site, &mut frames[number], people) else {
                    continue;
                };
                looks.look(frames[number].0, looked);
                self.jobs[count].frame = number;
                count += 1;
            }
            associate_wave(setting, &mut self.jobs[..count], frames, people, born);
        }
    }
}

/// Returns the seconds of looking that the frame stands for, unless it is no evidence.
fn admit(site: &Site, (number, frame): &mut Timed, people: &mut Population<'_>) -> Option<f64> {
    let sensor = &mut people.sensors.all[*number];
    let picture = site.calibrations.get(&frame.sensor).and_then(|it| it.size);
    people.owners.reclaim(people.crowd, *number, frame);
    let screened = screen(sensor, frame, picture, people.notices)?;
    people.owners.follow_renames(people.crowd, *number, frame);
    groups::unfold(people.owners, people.crowd, *number, frame);
    if screened.was_out
        && (screened.counts_anew || people.owners.are_strangers(people.crowd, *number, frame))
    {
        faults::note_restart(sensor, frame.time, people.notices);
    }
    Some(screened.looked)
}

fn associate_wave(
    setting: &Setting<'_>,
    jobs: &mut [Job],
    frames: &mut [Timed],
    people: &mut Population<'_>,
    born: &mut Vec<Handle>,
) {
    let swap_sensors = |jobs: &mut [Job], sensors: &mut Sensors| {
        jobs.iter_mut()
            .for_each(|job| std::mem::swap(&mut job.sensor, &mut sensors.all[frames[job.frame].0]));
    };
    swap_sensors(jobs, people.sensors);
    let predicted = Predicted {
        crowd: people.crowd,
        index: people.index,
        owners: people.owners,
    };
    share(setting.pool, jobs.iter_mut(), |job| {
        job.read(&setting.scan(&frames[job.frame]), predicted)
    });
    if jobs.len() > 1 {
        let mut slots = people.crowd.lend();
        let loans = jobs
            .iter_mut()
            .filter_map(|job| Some((job.borrow(&mut slots)?, job)));
        share(
            setting.pool,
            Vec::from_iter(loans).into_iter(),
            |(loan, job)| job.apply(&setting.scan(&frames[job.frame]), loan),
        );
    }
    for job in jobs.iter_mut().filter(|job| !job.is_applied) {
        job.apply(&setting.scan(&frames[job.frame]), Loan::All(people.crowd));
    }
    swap_sensors(jobs, people.sensors);
    for job in jobs {
        job.finish(&setting.scan(&frames[job.frame]), people, born);
        let number = frames[job.frame].0;
        let view = (setting.now, setting.coverage[number].as_ref());
        people.owners.follow_ends(
            people.crowd,
            &mut frames[job.frame],
            view,
            &mut people.sensors.all[number].health.alive,
        );
    }
}
