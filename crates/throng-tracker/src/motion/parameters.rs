//! The numbers that are set by hand for how a belief moves.

crate::study::parameters! {
    MOTION {
        /// Within so many the centre of a particle set behaves as a mean, and beyond as a median.
        softness: f64 = 0.7, "deviations", Tuned;

        // Exits and preferred speeds.
        /// The time over which a heading's fit is remembered.
        fit_memory: f64 = 8.0, "s", Tuned;
        /// The same for the preferred speed.
        speed_memory: f64 = 4.0, "s", Tuned;
        /// The same for the habitual velocity.
        habit_memory: f64 = 1.2, "s", Tuned;
        /// The same for the velocity of the last several strides.
        course_memory: f64 = 4.0, "s", Tuned;
        /// The floor's mean speed counts for so long of a person's own.
        pace_seconds: f64 = 0.15, "s", Tuned;
        /// How far the speed that someone prefers may be from the one that they have shown.
        speed_deviation: f32 = 0.08, "m/s", Tuned;
        /// That of a heading about the shortest walk.
        bearing_variance: f32 = 0.04, "rad²", Tuned;
        /// The least about a learned route.
        route_variance: f32 = 0.01, "rad²", Tuned;
        /// That of the prior on each weight of the exit model.
        exit_prior_precision: f64 = 30.0, "precision", Tuned;
        /// What outlasts a journey of that model's evidence.
        exit_memory: f64 = 0.998, "share", Tuned;
        /// Exits whose middles are this close lie side by side.
        exits_beside: f64 = 6.0, "m", Tuned;
        /// Someone last seen this near an exit took it.
        seen_off: f64 = 1.0, "m", Tuned;

        // Someone who is not detected.
        /// The rate of leaving by an exit that is not one's own, to the usual one.
        leaving_elsewhere: f32 = 0.3, "ratio", Tuned;
        /// The rate of leaving from deep in a wall.
        leaving_off_floor: f32 = 0.5, "1/s", Tuned;
        /// The rate at which people think of another exit.
        rethinking: f32 = 0.008, "1/s", Tuned;

        // Other people.
        /// Beyond this a person's push is under 3% of that at contact.
        push_reach: f64 = 1.5, "m", Judged;
        /// Half a shoulder's width.
        body_radius: f64 = 0.2, "m", Physical;
        /// In a forecast, where it cannot be renewed, a push fades to 1/e in this time.
        push_fade: f32 = 3.0, "s", Tuned;
        /// The same for a plan.
        plan_fade: f32 = 1.5, "s", Tuned;
        /// The same for companions.
        company_fade: f32 = 3.0, "s", Tuned;
        /// The same for the habitual velocity.
        habit_fade: f32 = 1.0, "s", Tuned;
        /// Only people this near are heeded.
        neighbourhood: f64 = 3.5, "m", Judged;
        /// Someone whose position is vaguer is in nobody's way.
        planned_against: f64 = 0.25, "sharpness", Judged;

        // The floor.
        /// How far ahead a walker sees the way bend.
        foresight: f32 = 0.5, "s", Tuned;
        /// Nobody's centre comes nearer to a wall.
        shoulder: f32 = 0.1, "m", Tuned;
        /// People round a corner about this far from it.
        wall_margin: f64 = 0.8, "m", Tuned;

        // The transition.
        /// Longer steps oscillate, so they are cut up. The models act on a belief at least this
        /// often.
        longest_step: f64 = 0.41, "s", Tuned;
        /// They act sooner once its velocity has changed by this.
        swerve: f64 = 0.2, "m/s", Tuned;
        /// A belief that coasts and gives no row can wait so long.
        rowless_period: f64 = 0.81, "s", Tuned;
        /// None that coasts waits for more of the time that it has been lost.
        coasting_share: f64 = 0.35, "share", Tuned;
        /// Over this range of preferred speeds, a particle passes from standing to walking.
        stroll: f32 = 0.3, "m/s", Tuned;
        /// Someone slower turns to face their way at once.
        setting_off: f32 = 0.2, "m/s", Tuned;
        /// The rate at which someone who stands comes to rest.
        braking: f32 = 1.5, "1/s", Tuned;
        /// The noise of someone who stands, to a walker's.
        shuffle: f32 = 0.4, "ratio", Tuned;
        /// What a position gains under a published transition. It covers a velocity that is off by
        /// 1 m/s for a tick.
        published_diffusion: f64 = 0.1, "m²/s", Judged;

        // Escalators and moving walkways.
        /// They run at 0.5 to 0.75 m/s, and at most at 0.9 (EN 115).
        belt_speeds: [f64; 2] = [0.35, 0.95], "m/s", Physical;
        /// Those on one go out of sight this near each other.
        belt_width: f64 = 0.6, "m", Physical;
        /// Their measured velocities differ by no more, which is half of what walkers' do.
        belt_spread: f64 = 0.1, "m/s", Judged;

        // The stream that carries someone who is unseen in a crowd.
        /// Its grip begins at this density.
        loose: f64 = 0.5, "1/m²", Tuned;
        /// It is full at this one.
        crowded: f64 = 1.05, "1/m²", Tuned;
        /// The density is counted within this distance.
        density_kernel: f64 = 1.5, "m", Tuned;
        /// The weight of someone in sight falls to a quarter here.
        stream_kernel: f64 = 1.4, "m", Tuned;
        /// It ends here.
        stream_reach: f64 = 3.5, "m", Tuned;
        /// The penalty on the slopes of the stream's velocity.
        stream_ridge: f64 = 0.55, "m²", Tuned;
        /// The pace is read so far ahead.
        stream_lead: f64 = 2.2, "m", Tuned;
        /// The standard deviation of what that adds to it.
        stream_lead_error: f64 = 1.6, "ratio", Tuned;
        /// A gain in pace counts in full from this size on.
        stream_full_gain: f64 = 0.4, "m/s", Tuned;
        /// Someone who comes the other way this fast is in another stream.
        stream_against: f64 = 0.1, "m/s", Tuned;
        /// The grip is halved for someone whose velocity differs from the stream's by this much.
        stream_agreement: f64 = 0.6, "m/s", Tuned;
        /// The rate at which a velocity relaxes toward the stream's.
        stream_rate: f64 = 2.1, "1/s", Tuned;
        /// The process noise along a stream.
        stream_noise_along: f64 = 0.008, "m²/s³", Tuned;
        /// That across it.
        stream_noise_across: f64 = 0.02, "m²/s³", Tuned;
        /// What the variance of its velocity adds along it.
        stream_noise_uneven: f64 = 2.2, "1/s", Tuned;
        /// What its speed adds across it: people keep their lane best while they stand.
        stream_noise_flowing: f64 = 0.15, "m/s²", Tuned;
        /// The learned veer of the lanes applies in full from a grip of one over this.
        veer_grip: f64 = 3.5, "ratio", Tuned;
        /// Centres that are closer part.
        elbow_room: f64 = 0.3, "m", Tuned;
        /// The rate at which they do.
        elbow_rate: f64 = 1.0, "1/s", Tuned;
    }
}
