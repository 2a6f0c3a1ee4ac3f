//! The numbers that are set by hand for zones and lines.

crate::study::parameters! {
    COUNTS {
        // Lines.
        /// A crossing is certain this far beyond the line: more than a body sways, or a sensor
        /// errs.
        well_beyond: f64 = 0.5, "m", Physical;
        /// Nine in ten of those estimated this far beyond a line are beyond it.
        clearly: f64 = 1.28, "deviations", Judged;
        /// Below this existence, someone unseen has begun to leave.
        still_here: f32 = 0.9, "probability", Tuned;
        /// A line is on the edge where there is floor this far to one side of it, and none to the
        /// other.
        probe: f64 = 0.35, "m", Judged;
        /// Rows begin and end this near the edge, since a person is confirmed within a stride.
        threshold: f64 = 1.0, "m", Physical;
        /// Someone who moves across the line this fast has shown which way they go.
        heading: f64 = 0.2, "m/s", Judged;
        /// After so long without a row, someone who was on their way out of a door has been
        /// outside.
        absence: f64 = 2.0, "s", Judged;
        /// A false track's rows seldom last so long: two seconds, and the time until its particles
        /// are next weighed.
        brief: f64 = 2.4, "s", Judged;
        /// A brisk walk.
        brisk: f64 = 1.6, "m/s", Physical;

        // Stays.
        /// A stay begins when someone is this likely to be inside, and ends when they are this
        /// likely to be outside.
        sure: f64 = 0.8, "probability", Judged;
        /// Someone who was never surely inside has passed through once they are this far beyond:
        /// more than a body sways.
        clear: f64 = 0.3, "m", Physical;

        // Waits.
        /// The outflow is measured over so long.
        outflow_seconds: f64 = 15.0, "s", Tuned;
        /// It is measured over so many if those took longer.
        least_departures: usize = 6, "people", Tuned;
        /// The recent stays count as so many in the zone.
        stays_weight: f64 = 2.0, "people", Tuned;
        /// So many are recent.
        stays_memory: f64 = 8.0, "stays", Tuned;
        /// A crowd that has only just come in is no queue yet. The wait is at most so many times
        /// what people have shown.
        most_growth: f64 = 3.0, "ratio", Tuned;
        /// How far the range reaches until it is learned.
        first_reach: f64 = 0.6, "log", Tuned;
        /// How far the stays of the unseen are taken to differ. Walks straight through a zone
        /// differ by half as much, and exponential stays by more.
        stay_spread: f64 = 0.8, "log", Judged;
        /// A stay is sure up to so long after its person counts as half a head.
        entering: f64 = 0.5, "s", Judged;

        // Head counts ahead.
        /// The time between the forecasts that are put by to learn from.
        trial_period: f64 = 5.0, "s", Cost;
        /// Beyond this, where people are now says nothing that the counts do not.
        longest_walk: f64 = 150.0, "s", Tuned;
        /// Until more is known, what departs from the usual falls to 1/e in this time.
        persistence: f64 = 20.0, "s", Tuned;
        /// What the assumed weights count for.
        assumed_trials: f64 = 20.0, "trials", Tuned;
        /// What all zones' weights count for in one zone.
        shared_trials: f64 = 100.0, "trials", Tuned;
        /// A zone's weights rest on about so many.
        trial_memory: f64 = 2000.0, "trials", Tuned;
        /// The side of the squares by which it is learned where people go on to.
        square: f64 = 3.0, "m", Tuned;
        /// A share is halved while only so many have been counted.
        onward_prior: f64 = 1.0, "people", Tuned;
        /// It rests on the last so many.
        onward_memory: f64 = 500.0, "people", Tuned;
        /// Those of the means of a head count. The middle one gives the usual number.
        half_lives: [f64; 3] = [20.0, 300.0, 1800.0], "s", Judged;

        // What trains do to head counts.
        /// The level round which they move is a mean over so long.
        train_level_seconds: f64 = 300.0, "s", Tuned;
        /// Their effect rests on so long.
        train_memory: f64 = 14_400.0, "s", Judged;
        /// The precision of the prior that they have none.
        train_ridge: f64 = 10.0, "samples", Tuned;
    }
}
