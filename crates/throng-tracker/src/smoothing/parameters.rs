//! The numbers that are set by hand for hindsight.

crate::study::parameters! {
    SMOOTHING {
        // Windows.
        /// Rows are made for so long a time at once.
        window: f64 = 45.0, "s", Tuned;
        /// The tracker must be ahead of them by its longest time unseen and this much more.
        lookahead: f64 = 20.0, "s", Tuned;
        /// Measurements that are further away say nothing more of a row.
        support: f64 = 5.0, "s", Tuned;
        /// A sensor's track is over after so long without a measurement.
        track_idle: f64 = 10.0, "s", Judged;

        // Tracklets.
        /// A gap this long ends a tracklet.
        tracklet_gap: f64 = 0.7, "s", Tuned;
        /// The gap must also last for so many of its sensor's.
        tracklet_frames: f64 = 2.5, "frames", Tuned;
        /// Two tracks that the tracker joined were one all along if they were this close.
        same_way: f64 = 0.6, "m", Tuned;
        /// They were two if a sensor had both in so many.
        shared_frames: usize = 5, "frames", Tuned;
        /// A person has had rows for at least so long.
        least_seconds: f64 = 1.0, "s", Tuned;
        /// Or else they have walked this far.
        least_metres: f64 = 0.6, "m", Tuned;
        /// They were this likely at their best.
        least_existence: f64 = 0.97, "probability", Tuned;
        /// Or else they had rows, and have walked this far.
        long_walk: f64 = 5.0, "m", Judged;
        /// At least so many of their measurements have given rows.
        least_shown: f64 = 0.2, "share", Tuned;

        // The gait, until it is fitted.
        /// The noise of the velocity's lasting part.
        lasting_noise: f64 = 0.02, "m²/s³", Tuned;
        /// The variance of its passing part.
        passing_variance: f64 = 0.04, "m²/s²", Tuned;
        /// The time in which that passes.
        passing_seconds: f64 = 0.8, "s", Tuned;
        /// The fit would take correlated noise for sway, so its measurements count as
        /// so many times as vague.
        lasting_factor: f64 = 3.0, "ratio", Tuned;
        /// What no smoothing removes of the variance of an error that lasts.
        correlated_share: f64 = 0.7, "share", Tuned;
        /// What comes on top, since a body is no point.
        correlated_floor: f64 = 0.093, "m", Tuned;
        /// What a sensor's mounting adds to any error.
        mounting: f64 = 0.025, "m", Tuned;
        /// A larger miss counts as this, which makes the filter robust (Huber, 1964).
        outlier: f64 = 10.0, "deviations²", Judged;

        // Links.
        /// The longest gap that is linked anew.
        longest_gap: f64 = 12.0, "s", Tuned;
        /// The longest way.
        longest_way: f64 = 15.0, "m", Tuned;
        /// Those of the Student's t by which a link may miss.
        link_tails: f64 = 5.0, "degrees of freedom", Tuned;
        /// What the tracker's own choice adds.
        trackers_choice: f64 = 0.7, "nats", Tuned;
        /// What it adds in a stream.
        choice_in_stream: f64 = 12.0, "nats", Tuned;
        /// What it adds where the sensor kept its id.
        same_id: f64 = 6.0, "nats", Tuned;
        /// In a longer gap, a stream's order says more than the velocities at the gap's ends.
        order_seconds: f64 = 7.0, "s", Tuned;
        /// The same holds below this speed.
        queue_pace: f64 = 0.6, "m/s", Tuned;
        /// However badly the tracker's own choice fits, it scores this before a stream's part is
        /// added.
        least_choice: f64 = -5.0, "nats", Tuned;
        /// Going unseen in plain sight for t costs this times ln(1 + t / the next figure).
        unseen_cost: f64 = 2.5, "nats", Tuned;
        /// That figure.
        unseen_seconds: f64 = 0.5, "s", Tuned;
        /// What any link gains where its person had no exit within reach.
        no_way_out: f64 = 1.0, "nats", Tuned;
        /// Neither that nor a stream counts for someone who takes so many times as long as their
        /// pace needs.
        overdue: f64 = 1.6, "ratio", Tuned;
        /// A track of detections may stray for so long after a new one has taken its person over.
        longest_stray: f64 = 3.0, "s", Tuned;
        /// What that costs.
        stray_cost: f64 = 3.5, "nats/s", Tuned;
        /// What a blind spot's assumed residual and spread count for.
        passage_prior: f64 = 6.0, "links", Tuned;
        /// The nats by which a swap of two links falls short are divided by this, since they leave
        /// out the tracker's choice.
        rival_temper: f64 = 0.45, "ratio", Tuned;
        /// An ellipse must hold those who stray too, so for a gap's width an outlier's weight is
        /// raised to this.
        outlier_power: f64 = 0.4, "power", Tuned;
        /// The variance of a corner that a path must round.
        corner: f64 = 0.04, "m²", Tuned;
        /// The factor on the gait's variance beyond a path's end.
        carry_width: f64 = 2.5, "ratio", Tuned;
        /// The longer a gap, the more people stray from their gait. Its variance is right at this size.
        short_gap: f64 = 0.013, "m²", Tuned;
        /// Its ratio to that, raised to this, is the factor on it.
        gap_growth: f64 = 0.25, "power", Tuned;
        /// A walk keeps a body's radius and a hand from a wall where it can.
        berth: f64 = 0.35, "m", Physical;

        // Ends.
        /// Nobody is carried on for longer toward an exit.
        longest_carry: f64 = 15.0, "s", Tuned;
        /// The same if none is in reach.
        aimless_carry: f64 = 8.0, "s", Tuned;
        /// Out of sight, people go on this far into an exit.
        into_exit: f64 = 2.0, "m", Tuned;
        /// They make this much of the way that their speed allows, since nobody walks quite
        /// straight.
        carry_pace: f64 = 0.95, "share", Tuned;
        /// They keep their heading for about this much of the way.
        straight_on: f64 = 0.5, "share", Tuned;
        /// The way to another exit draws them half as much from this far off.
        side_by_side: f64 = 5.0, "m", Tuned;
        /// That fades with this power of the way behind them.
        deciding: f64 = 10.0, "power", Tuned;
        /// They are carried to an exit only if they are this likely to have reached it unseen.
        least_unseen: f64 = 0.1, "probability", Tuned;
        /// That of a heading about the shortest walk.
        heading_variance: f64 = 0.08, "rad²", Tuned;
        /// An exit's odds fall to 1/e over this distance.
        exit_distance: f64 = 8.0, "m", Tuned;
        /// Those of taking none.
        no_exit: f64 = 0.005, "odds", Tuned;
        /// What an exit gains that is a few steps away: twice those, as the live filter names it too. One
        /// that lies straight ahead gains as much from twice as far.
        at_the_door: f64 = 0.01, "odds", Judged;
        /// A first row needs a position this near the floor.
        first_margin: f64 = 0.1, "m", Tuned;
        /// Nobody is moved faster than a run, to get round a wall or to catch up with their path.
        hurry: f64 = 2.8, "m/s", Physical;
        /// Someone who is slow at the end of their track is taken to walk off at this speed.
        slowest: f64 = 0.5, "m/s", Judged;
    }
}
