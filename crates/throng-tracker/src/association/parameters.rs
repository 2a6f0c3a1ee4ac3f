//! The numbers that are set by hand for gating, weighing and starting tracks.

crate::study::parameters! {
    ASSOCIATION {
        // Who a measurement may be of.
        /// For so long after they were lost, one measurement is enough to find someone again.
        recently_lost: f64 = 0.7, "s", Tuned;
        /// The same if the sensor's ids are reliable.
        just_lost: f64 = 0.15, "s", Tuned;
        /// The measurements that follow a sudden turn, stop or start.
        manoeuvre_share: f64 = 0.006, "share", Tuned;
        /// The standard deviation of such a change.
        manoeuvre_speed: f64 = 1.0, "m/s", Tuned;
        /// A manoeuvre shows in the measurements about so long after it.
        manoeuvre_delay: f64 = 0.25, "s", Judged;
        /// The standard deviation of a newcomer's velocity, with runners and riders. 10 m/s lies
        /// within three.
        fast_speed: f64 = 4.0, "m/s", Physical;
        /// How far a gate reaches from the prediction.
        gate: f64 = 4.5, "deviations", Judged;
        /// A person is paired with at most so many measurements.
        most_pairs: usize = 12, "pairs", Cost;
        /// No more than so many within a gate are looked at.
        most_gated: usize = 200, "measurements", Cost;
        /// A pair of less weight is dropped.
        negligible_pair: f64 = 1e-3, "odds", Cost;
        /// A component or a pair that is less likely does not move a belief.
        negligible_correction: f64 = 0.003, "probability", Cost;
        /// Belief propagation stops after so many.
        most_rounds: usize = 12, "rounds", Cost;
        /// It has converged once no message changes by more.
        tolerance: f64 = 0.01, "share", Cost;
        /// The same for its mean innovation.
        residual_renewal: f64 = 0.3, "share", Judged;

        // The detection probability.
        /// That a sensor with no coverage reports someone whom it has not been reporting.
        unknown_cover: f64 = 0.5, "probability", Judged;
        /// That a sensor goes on reporting someone who has left its stated coverage.
        beyond_coverage: f64 = 0.8, "probability", Judged;
        /// A frame says nothing of someone whom it is less likely to detect.
        negligible_detection: f64 = 1e-3, "probability", Cost;
        /// From this detection probability on, someone counts as in plain sight.
        plain_detection: f64 = 0.8, "probability", Tuned;

        // Newcomers.
        /// One frame stands for at least so long a time of births.
        least_birth_seconds: f64 = 0.1, "s", Tuned;
        /// It shows the clutter of at most this time, which is twice a false track's life.
        most_clutter_seconds: f64 = 1.0, "s", Judged;
        /// A measurement starts a track only if it is at least this likely to be nobody's who is
        /// tracked.
        least_unclaimed: f64 = 0.1, "probability", Tuned;

        // Who comes back.
        /// A track is tentative for at least so long.
        shortest_tentative: f64 = 0.75, "s", Tuned;
        /// It is then settled once the choice leads by this much.
        decisive: f64 = 5.0, "nats", Tuned;
        /// It waits for that lead for this multiple of the time that the person went unseen.
        tentative_per_unseen: f64 = 0.7, "ratio", Tuned;
        /// The shortest such wait.
        usual_tentative: f64 = 2.1, "s", Tuned;
        /// The longest.
        longest_tentative: f64 = 12.0, "s", Tuned;

        // Two tracks in one spot.
        /// The centres of two bodies are at least a shoulder's width apart.
        body_width: f64 = 0.42, "m", Physical;
        /// Two tracks this close can be one person even where no sensor covers both.
        same_spot: f64 = 0.28, "m", Judged;
        /// An overlap counts as evidence once in this time.
        overlap_period: f64 = 0.25, "s", Tuned;
        /// The time between the comparisons of those who stand close.
        merge_period: f64 = 0.2, "s", Cost;

        // What sensors say of their tracks.
        /// The variance of a position within a merged target: half a step each way.
        within_group: f32 = 0.09, "m²", Judged;
        /// A measurement is of two people if their middle explains it so much better than either does.
        merged_lead: f64 = 2.0, "nats", Judged;
        /// Someone who is lost within a stride of the edge that they head for has walked out of the
        /// picture.
        edge_of_view: f64 = 1.0, "m", Physical;
        /// No error of a sensor and no swerve moves a sharp belief further.
        beyond_reach: f64 = 1.4, "m", Judged;
    }
}
