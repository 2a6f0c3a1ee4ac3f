//! The numbers that are set by hand for where people come from and go.

crate::study::parameters! {
    MAP {
        /// The watching that an assumed rate counts for.
        assumed_seconds: f64 = 60.0, "s", Judged;
        /// Journeys that begin within one square of this side share an entrance.
        entrance_side: f64 = 4.0, "m", Judged;
        /// Half the side of a learned exit.
        exit_reach: f64 = 1.25, "m", Judged;

        // How lanes veer in a blind spot.
        /// The side of a square: about a lane.
        veer_cell: f64 = 0.5, "m", Tuned;
        /// People who go in this near each other veer alike.
        veer_kernel: f64 = 0.5, "m", Tuned;
        /// A square's veer is halved while only so many have come through.
        veer_prior: f64 = 4.5, "people", Tuned;
        /// It rests on the last so many.
        veer_memory: f64 = 20.0, "people", Tuned;
        /// The most that one passage counts for, since it may be of two people.
        veer_outlier: f64 = 0.3, "m/s", Tuned;
    }
}
