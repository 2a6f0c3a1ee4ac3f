//! The numbers that are set by hand for site time and the sensors' clocks.

crate::study::parameters! {
    SYNC {
        /// A lone sensor's jump must last so long, and ticks wait as long for clocks that went
        /// back. It trades delay, or lost frames, against rows at a wrong time.
        brief: f64 = 30.0, "s", Judged;
        /// A frame this long after a single held one still confirms it.
        longest_confirmation: f64 = 3600.0, "s", Judged;
        /// A longer lead says that the clocks are wrong, as in 1970, so site time does not slow
        /// down for them.
        longest_lead: f64 = 86_400.0, "s", Judged;
        /// The frames that it takes to re-time a sensor. It takes twice as long to believe that all
        /// clocks were set back.
        steady: f64 = 1.0, "s", Judged;
        /// A sensor's delay is the worst of this time and of as long before.
        delay_window: f64 = 20.0, "s", Judged;

        // A stream that lags.
        /// A shorter lag moves a walker by less than a body's radius.
        least_lag: f64 = 0.2, "s", Physical;
        /// The longest that is looked for.
        longest_lag: f64 = 2.0, "s", Cost;
        /// The votes that agree must add up to so much, so a short lag needs many.
        lag_evidence: f64 = 6.0, "s", Judged;
        /// Two tracks of one person lie no further to the side of each other.
        same_lane: f64 = 0.3, "m", Judged;

        // Drift.
        /// The least lag behind site time is taken over so long.
        drift_window: f64 = 5.0, "s", Judged;
        /// A larger change from one window to the next is a step.
        creep: f64 = 0.16, "s", Judged;
        /// Less than this may be the jitter of the network.
        noticeable: f64 = 0.25, "s", Judged;
        /// The correction changes by at most this much of the time that passes, so that frames keep
        /// their order.
        slew: f64 = 0.1, "share", Judged;
    }
}
