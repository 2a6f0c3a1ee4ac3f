//! The numbers that are set by hand for trains.

crate::study::parameters! {
    VEHICLES {
        // Until the site has taught its own.
        /// Those who alight from a train: a well-filled bus's worth.
        alighters: f64 = 40.0, "people", Judged;
        /// The mean time after its arrival at which they step out.
        alighting: f64 = 10.0, "s", Judged;
        /// The median time after it at which they leave the floor, and the deviation of its logarithm.
        leaving: [f64; 2] = [45.0, 0.7], "s", Judged;
        /// The time for which it stands.
        dwell: f64 = 40.0, "s", Judged;
        /// Of those who wait at its exit, the ones who board it.
        boarding: f64 = 0.9, "share", Judged;
        /// Each of these rests on the last so many.
        memory: f64 = 20.0, "trains", Judged;

        // One train.
        /// How far its load differs from the usual one of its line and hour.
        load_spread: f64 = 0.35, "share", Judged;
        /// The usual load counts for a view of so much of the train.
        load_prior: f64 = 0.4, "share", Judged;
        /// The usual share who board counts for so many who are seen to wait.
        boarding_prior: f64 = 3.0, "people", Judged;
        /// Timetables round a short stop to nothing, so it stands at least so long.
        least_dwell: f64 = 20.0, "s", Physical;
        /// Its times may be wrong by so much without its being late.
        slack: f64 = 15.0, "s", Judged;
        /// One that has not shown itself may be up to so late, or so early.
        lateness: [f64; 2] = [600.0, 120.0], "s", Judged;

        // Noticing one that nothing announced.
        /// So many step out at one exit,
        signs: f64 = 3.0, "people", Judged;
        /// within so long.
        signs_seconds: f64 = 12.0, "s", Judged;
        /// Someone who comes out of a blind part of the platform counts for so much of one.
        blind_sign: f64 = 0.5, "ratio", Judged;

        // Those who wait out of sight.
        /// They come back into sight once in so long.
        restlessness: f64 = 200.0, "s", Judged;
        /// They are given up after so long on average, since a train may have gone unnoticed.
        patience: f64 = 3600.0, "s", Judged;
        /// Each so much further from a platform's edge, it is 1/e as likely to be theirs.
        edge_reach: f64 = 2.0, "m", Judged;
        /// The standard deviation of their number, beside that of counting them.
        waiting_error: f64 = 0.15, "share", Judged;
    }
}
