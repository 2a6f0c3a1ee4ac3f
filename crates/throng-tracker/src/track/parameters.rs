//! The numbers that are set by hand for births, existence and deletion.

crate::study::parameters! {
    TRACK {
        // Births, until the site has taught its own.
        /// At an exit.
        births_at_exits: f64 = 0.03, "1/(m² s)", Tuned;
        /// Within a metre of the edge of a floor that names no exits, or beyond it.
        births_at_edges: f64 = 3e-3, "1/(m² s)", Tuned;
        /// Anywhere else.
        births_elsewhere: f64 = 1e-3, "1/(m² s)", Tuned;
        /// Short false tracks that stand still.
        false_tracks: f64 = 5e-4, "1/(m² s)", Tuned;

        // Existence.
        /// A person has a first row from this existence on.
        confirmed: f64 = 0.5, "probability", Tuned;
        /// They keep rows down to this, since a lost person costs more than a lingering one.
        likely: f64 = 0.22, "probability", Tuned;
        /// The same for someone who walks where a sensor without reliable ids should see them.
        likely_if_exposed: f64 = 0.42, "probability", Tuned;
        /// They are deleted below this.
        hopeless: f64 = 0.03, "probability", Tuned;
        /// A track is begun, and kept until it is confirmed, from this existence on.
        worth_following: f64 = 0.01, "probability", Tuned;
        /// No evidence makes anyone surer, so that later evidence can still undo it.
        most_existence: f64 = 0.9999, "probability", Judged;
        /// Frames that are closer err together, so their evidence is scaled down.
        independent_frames: f64 = 0.225, "s", Tuned;
        /// The time for which someone can be detected at all.
        detectable: f64 = 0.9, "share", Tuned;
        /// The time in which it is forgotten whether they could.
        detectable_memory: f64 = 1.0, "s", Tuned;

        // False tracks.
        /// A track that has been this far from its start has walked, which no poster does.
        shortest_walk: f64 = 1.0, "m", Judged;
        /// The odds of a fixture against a person who stands, at the detector's midpoint.
        fixtures: f64 = 0.16, "odds", Tuned;
        /// The same for a false track that moves.
        false_walkers: f64 = 0.012, "odds", Tuned;
        /// The time over which confidences are averaged.
        confidence_memory: f64 = 1.0, "s", Tuned;
        /// A good spell is forgotten this much as fast, since people are often half hidden.
        relapse: f64 = 0.2, "ratio", Judged;
        /// A new track has rows once it is this likely to be no false one.
        real: f64 = 0.7, "probability", Tuned;
        /// How long a false track lasts on average.
        false_track_life: f64 = 0.5, "s", Tuned;
        /// It seldom lasts longer than this.
        fleeting: f64 = 1.5, "s", Tuned;
        /// What each track that began at a spot and never moved adds to the odds of a fixture there.
        static_clutter: f64 = 0.28, "odds", Judged;
        /// Each that walked away from there outweighs so many.
        static_per_walker: f64 = 2.0, "tracks", Judged;

        // The floor's edge.
        /// Someone who has rows keeps them a body's radius beyond the edge, which is never drawn
        /// exactly.
        edge_margin: f64 = 0.25, "m", Physical;
        /// Someone who is lost this long a walk from an open edge is taken to be leaving by it.
        leaving_seconds: f64 = 1.1, "s", Tuned;

        // Going out of sight.
        /// The tracks that end at an exit whose person has left, until that is learned.
        ends_at_exit: f64 = 0.8, "share", Tuned;
        /// The same for a walker in plain sight, on a floor whose exits are known.
        ends_between_exits: f64 = 0.006, "share", Tuned;
        /// The same anywhere else.
        ends_elsewhere: f64 = 0.1, "share", Tuned;
        /// The end of a track alone never makes it likelier than this that they are gone.
        most_ended: f64 = 0.95, "probability", Tuned;
        /// Someone whom a stream carries vanishes this much as often, since a queue has no side
        /// doors.
        stream_vanishing: f64 = 0.04, "ratio", Tuned;
        /// The rate at which someone is given up whose sensor has no coverage to say where they
        /// could hide.
        vanishing_without_coverage: f64 = 0.15, "1/s", Tuned;
        /// Someone who stood when they were lost stays hidden for t with the probability (1 + t /
        /// this)⁻².
        standing_hidden: f64 = 4.5, "s", Tuned;
        /// For someone who has only paused, that figure is this much of the time for which they
        /// stood.
        hidden_per_second_stood: f64 = 0.3, "share", Tuned;
        /// A belief that gives no row keeps a quarter of its particles, but at least so many.
        fewest_particles: usize = 64, "particles", Tuned;
        /// The standard deviation of someone whom a sensor calls still: half a stride.
        still_within: f64 = 0.3, "m", Physical;
        /// Its word holds them for at most so long, in case the message that ended their track was
        /// lost.
        longest_hold: f64 = 3600.0, "s", Judged;
        /// A sensor that repeats that word has forgotten them once it has left out so many repeats.
        missed_repeats: f64 = 3.0, "repeats", Judged;
        /// They are taken to be at least this far apart, as Frigate's are.
        shortest_repeat: f64 = 60.0, "s", Physical;

        // Who a tentative track might be.
        /// Someone who coasts is considered for a new track within this distance.
        furthest_return: f64 = 10.0, "m", Cost;
        /// A straight line describes a track for about so long.
        straight: f64 = 1.2, "s", Tuned;
        /// Correlated noise lasts for so long, so frames that come sooner add less to
        /// the line.
        lasting_seconds: f64 = 0.2, "s", Tuned;
        /// The correlated noise of the old track and the new one counts as so many times that of
        /// one.
        correlated_apart: f64 = 6.0, "ratio", Tuned;
        /// How far gaits sway and paths bend from that line.
        sway: f64 = 0.05, "m", Tuned;
        /// The same for the velocity.
        sway_speed: f64 = 0.12, "m/s", Tuned;
        /// Those of the Student's t by which a prediction may miss.
        tails: f64 = 10.0, "degrees of freedom", Tuned;
        /// Its scale, of the belief's covariance. The few who roam make up the rest.
        core: f64 = 0.3, "share", Tuned;
        /// That someone who stands has set off in the last second or two.
        setting_off: f64 = 0.01, "probability", Tuned;
        /// They have come about so far since.
        setting_off_metres: f64 = 0.8, "m", Judged;
        /// That someone who has just been lost turned round or stopped in that moment.
        turning: f64 = 0.03, "probability", Judged;
        /// Under a sensor without coverage, the claim on a track that goes the way from which they
        /// left.
        turning_round: f64 = 0.01, "ratio", Tuned;

        // How often work is done. Less often lost accuracy.
        /// The weighing of someone's exits.
        review_period: f64 = 0.75, "s", Tuned;
        /// Their plan round the others.
        plan_period: f64 = 0.5, "s", Tuned;
        /// The putting by of a forecast, to be checked.
        verification_period: f64 = 3.5, "s", Tuned;

        // Two tracks are one person if they keep together, and no sensor that should see both does.
        /// How close.
        twin_distance: f64 = 0.9, "m", Tuned;
        /// How alike in velocity.
        twin_speed: f64 = 0.7, "m/s", Tuned;
        /// For how long.
        twin_seconds: f64 = 0.6, "s", Tuned;

        // The rows.
        /// The factor on the covariance of someone who has just been lost. The noise is learned on
        /// a few seconds, and real errors are smaller before that.
        unseen_width: f64 = 0.68, "ratio", Tuned;
        /// What each second adds to that, as people do what no model knows.
        unseen_widening: f64 = 0.12, "1/s", Tuned;
        /// It grows for so long.
        longest_widening: f64 = 10.0, "s", Judged;
        /// Overlaps cannot reveal all of a sensor's offset, so this much is always allowed for.
        mounting_error: f64 = 0.025, "m", Judged;
        /// A chord of the way ends after so many, which noise alone does not reach.
        chord_deviations: f64 = 4.0, "deviations", Judged;
        /// More than a seated body sways.
        shortest_chord: f64 = 0.5, "m", Physical;
        /// It still follows a corner.
        longest_chord: f64 = 2.0, "m", Judged;
        /// By this much the estimated speed may lag when someone sets off.
        speed_lag: f64 = 0.7, "m/s", Judged;
        /// Someone who is lost at a link's end for so long is on it, and was not merely missed in its queue.
        gone_on: f64 = 0.7, "s", Judged;
    }
}
