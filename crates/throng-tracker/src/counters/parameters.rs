//! The numbers that are set by hand for counters.

crate::study::parameters! {
    COUNTERS {
        /// No door lets more through: twice the 1.3 that the IMO allows for, and then some.
        most_flow: f64 = 3.0, "1/(m s)", Physical;
        /// A counter may hold passages back for so long, and then send them together.
        burst: f64 = 5.0, "s", Judged;
        /// More in one message are a sum, and no group that passed together.
        largest_group: f64 = 3.0, "people", Judged;
        /// The time between a counter's sums, until it has sent two.
        assumed_period: f64 = 60.0, "s", Judged;
        /// No counter sums up a longer time.
        longest_period: f64 = 3600.0, "s", Judged;
        /// How it sends is learned from its last so many.
        habit_memory: f64 = 20.0, "messages", Judged;
        /// One that sends sums is silent after so many.
        silent_periods: f64 = 3.0, "periods", Judged;
        /// One that sends passages is silent once the other counters show that it should have had
        /// so many, and three times as many as it has ever lacked before.
        silent_passages: f64 = 40.0, "people", Judged;
        /// Its share of all passages rests on the last so many.
        share_memory: f64 = 5000.0, "people", Judged;
        /// A clock that is further ahead of site time is corrected.
        clock_slack: f64 = 120.0, "s", Judged;
        /// One that is behind is corrected only beyond this, since it may be sending late.
        longest_delay: f64 = 1800.0, "s", Judged;
    }
}
