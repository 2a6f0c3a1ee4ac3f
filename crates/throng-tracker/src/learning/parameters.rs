//! The numbers that are set by hand for what the site teaches the filter.

crate::study::parameters! {
    LEARNING {
        // What a frame teaches.
        /// A look teaches only if existence, cover and visibility each reach this.
        sure: f64 = 0.9, "probability", Judged;
        /// Two sensors that see someone within this time see them together.
        same_moment: f64 = 0.5, "s", Judged;
        /// A join that leads by this much teaches the lattice the way through its blind spot.
        bridge_lead: f64 = 2.0, "nats", Tuned;
        /// Someone who went unseen for less was only missed, and has passed through no blind spot.
        shortest_passage: f64 = 1.0, "s", Judged;

        // The gains and the process noise.
        /// The most checks of rollouts that are remembered.
        most_checks: f64 = 4000.0, "checks", Tuned;
        /// What one weighs against the priors. Independent ones would weigh 2, but a person's marks
        /// err together.
        check_weight: f64 = 1.0, "ratio", Tuned;
        /// Someone is still there for so long after their last detection.
        last_frame: f64 = 0.2, "s", Tuned;
        /// Where errors last, the process noise in sight is this much of that out of sight.
        lasting_noise_share: f64 = 0.3, "share", Tuned;
        /// This is added to it.
        lasting_noise_base: f64 = 0.05, "m²/s³", Tuned;
        /// A stay within an exit counts for at most so long. A longer one is no way out.
        longest_dwell: f64 = 5.0, "s", Tuned;

        // The correction of forecasts.
        /// What a tile spans of the floor.
        tile_metres: f64 = 4.0, "m", Tuned;
        /// What it spans of the velocity.
        tile_speed: f64 = 0.4, "m/s", Tuned;
        /// Its mean is half believed at so many.
        tile_prior: f64 = 5.0, "checks", Tuned;
        /// It rests on the last so many.
        tile_memory: f64 = 200.0, "checks", Tuned;
        /// The most that a miss counts for in a tile.
        usual_miss: f64 = 0.25, "m/s", Tuned;
        /// The least that it counts for in the regression.
        least_miss: f64 = 0.04, "m/s", Tuned;
        /// That of the prior on each weight.
        correction_prior: f64 = 10.0, "precision", Tuned;
        /// The weights rest on so many.
        correction_memory: f64 = 20_000.0, "checks", Tuned;

        // Memories.
        /// A rate rests on about so many.
        rate_events: f64 = 300.0, "events", Tuned;
        /// It also rests on no longer a time.
        rate_seconds: f64 = 100_000.0, "s", Tuned;
        /// What a share inside the ellipse, or a forecast's mean error, rests on.
        check_memory: f64 = 2000.0, "checks", Tuned;
        /// The same for a rollout's.
        rollout_memory: f64 = 500.0, "checks", Tuned;
        /// What the assumed pace counts for.
        pace_prior: f64 = 100.0, "measurements", Tuned;
        /// What the learned one rests on.
        pace_memory: f64 = 20_000.0, "measurements", Tuned;

        // The least and the most that is learned. The benchmarks' sites lie well within these.
        /// The process noise in sight.
        noise_in_sight: [f64; 2] = [0.002, 5.0], "m²/s³", Judged;
        /// That out of sight.
        noise_coasting: [f64; 2] = [0.002, 0.25], "m²/s³", Tuned;
        /// The rate of setting off.
        starting: [f64; 2] = [0.005, 0.5], "1/s", Judged;
        /// That of stopping.
        stopping: [f64; 2] = [0.001, 0.5], "1/s", Judged;
        /// That of vanishing out of sight.
        vanishing: [f64; 2] = [0.002, 0.2], "1/s", Judged;
        /// The factor on a covariance, either way.
        most_log_width: f64 = 2.0, "log", Judged;

        // Steps of stochastic approximation: the nth is the first figure / (the second + n), but at
        // least the third.
        /// For the width of ellipses.
        width_steps: [f64; 3] = [10.0, 30.0, 0.01], "ratio", Tuned;
        /// For the process noise in sight.
        noise_in_sight_steps: [f64; 3] = [10.0, 100.0, 0.002], "ratio", Tuned;
        /// For that out of sight.
        noise_coasting_steps: [f64; 3] = [15.0, 50.0, 0.02], "ratio", Tuned;
    }
}
