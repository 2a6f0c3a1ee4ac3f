//! The numbers that are set by hand for placing sensors from the walkers.

crate::study::parameters! {
    PLACING {
        // Strides.
        /// A line is fitted to so long a part of a track.
        stride_seconds: f64 = 1.4, "s", Tuned;
        /// None is fitted to a shorter one.
        shortest_stride: f64 = 0.55, "s", Tuned;
        /// The time between the strides from the middle of a track.
        stride_period: f64 = 2.0, "s", Judged;
        /// Someone slower shows no direction.
        slowest: f64 = 0.25, "m/s", Judged;
        /// The strides at a position are counted within this distance.
        flow_kernel: f64 = 0.8, "m", Tuned;
        /// The same for the velocity.
        flow_kernel_speed: f64 = 0.3, "m/s", Tuned;

        // Links.
        /// The white acceleration noise of a walker.
        link_noise: f64 = 0.02, "m²/s³", Tuned;
        /// The error of a stride's position.
        stride_error: f64 = 0.07, "m", Tuned;
        /// That of its velocity.
        stride_velocity: f64 = 0.13, "m/s", Tuned;
        /// The way made out of sight, over what the speeds at its ends allow. In the hall those
        /// read a little low.
        headway: f64 = 1.01, "ratio", Measured;
        /// A blind band's width is not known better, however many cross it.
        band_error: f64 = 0.025, "share", Judged;

        // What makes a placement believable.
        /// By this much a pose must beat chance.
        least_evidence: f64 = 25.0, "nats", Tuned;
        /// It must rest on so many.
        least_links: f64 = 8.0, "links", Tuned;
        /// The most of its evidence that any other pose may reach.
        most_rival: f64 = 0.4, "share", Tuned;
        /// The same for a pose a few steps beside it. Real queues gave 0.48 or more.
        most_decoy: f64 = 0.25, "share", Tuned;
        /// So many of chance are taken off, since the best of many poses gains that much by luck.
        chance_deviations: f64 = 2.0, "deviations", Tuned;
        /// What a pose loses for each stride that it puts where another sensor saw nobody then.
        unmatched: f64 = 1.5, "nats", Tuned;
        /// Poses are different if they put people this far apart.
        other_pose: f64 = 0.8, "m", Tuned;
        /// The most error that bends or changes of speed out of sight may imply.
        most_bias: f64 = 0.3, "m", Tuned;
        /// The most that a placement may have.
        most_error: f64 = 0.3, "m", Tuned;
        /// The most of a sensor's strides or links that may lie off the floor, beyond what a known
        /// sensor has.
        most_off_floor: f64 = 0.08, "share", Tuned;
        /// With no floor to go by, the ways across a blind band must fan out by this much.
        least_fan: f64 = 0.25, "rad", Tuned;

        // A sensor that has moved.
        /// From here on a sensor counts as moved. Less is an offset, which is learned without a
        /// word.
        moved: f64 = 0.35, "m", Tuned;
        /// The same for a camera's feet, and across a blind band.
        moved_unsurely: f64 = 0.75, "m", Tuned;
        /// No search is made if a small move gains less of what a pose explains. One that has moved
        /// gains two thirds.
        slight_gain: f64 = 0.25, "share", Tuned;
        /// Of two sensors that disagree, one is to blame if moving the other explains no more.
        blame: f64 = 0.8, "share", Tuned;
        /// Velocities that differ by less cannot tell a move from a delay. Those of walkers differ by a fifth.
        alike_speeds: f64 = 0.11, "share", Judged;
        /// All of a sensor's tracks jump this far at once when it is bumped.
        jolt: f64 = 0.3, "m", Tuned;
    }
}
