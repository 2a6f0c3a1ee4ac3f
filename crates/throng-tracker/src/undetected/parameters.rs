//! The numbers that are set by hand for the people whom no sensor sees.

crate::study::parameters! {
    UNDETECTED {
        // Before anything is known.
        /// Those who may be on a part of the floor that has never been watched: a quiet hall's.
        unknown_density: f64 = 0.05, "1/m²", Judged;
        /// The chance that anyone is. The rest of the time the floor is empty at the start.
        unknown_chance: f64 = 0.1, "probability", Judged;
        /// Those who come in by a door of which nothing is known: one in a quarter of an hour.
        unknown_rate: f64 = 1e-3, "1/s", Judged;
        /// It is also taken to be so busy, beside the mean of the site's doors.
        caution: f64 = 0.5, "ratio", Judged;
        /// The watching that those two count for.
        assumed_seconds: f64 = 30.0, "s", Judged;

        // What is learned.
        /// A door's usual rate and a place's usual number rest on so much watching.
        usual_seconds: f64 = 900.0, "s", Judged;
        /// The journeys that the assumed shares of an entrance's exits count for.
        assumed_journeys: f64 = 8.0, "journeys", Tuned;
        /// The learned shares rest on the last so many.
        journey_memory: f64 = 300.0, "journeys", Tuned;
        /// An origin counts e times as much for each so many of its people who are unaccounted for.
        balancing: f64 = 70.0, "people", Tuned;
        /// Few go out by the door that they came in by, or by one this near it.
        beside: f64 = 6.0, "m", Judged;
        /// So few.
        turning_back: f64 = 0.1, "ratio", Judged;
        /// The usual pace rests on the last so many people.
        pace_memory: f64 = 100.0, "people", Tuned;

        // Particles.
        /// The most for one person.
        per_person: f64 = 48.0, "particles", Cost;
        /// The most on a floor, for each square metre of it.
        per_square_metre: f64 = 2.5, "particles", Cost;
        /// The pace until the site has taught its own (Weidmann, 1993).
        pace: f64 = 1.34, "m/s", Physical;
        /// How far paces differ (Weidmann, 1993).
        pace_spread: f64 = 0.2, "log", Physical;
        /// How far the speed at which someone went out of sight says their pace, as a power.
        own_pace: f64 = 0.65, "ratio", Measured;
        /// How far paces differ round that.
        own_pace_spread: f64 = 0.15, "log", Judged;
        /// How far a way bends from the shortest.
        bend: f64 = 0.25, "rad", Judged;
        /// In so long someone turns most of the way to where they are going.
        turning: f64 = 1.5, "s", Judged;
        /// How often a walker stops.
        stopping: f64 = 0.003, "1/s", Judged;
        /// For how long, on average.
        stop: f64 = 20.0, "s", Judged;
        /// The concentration of a walker's heading round the way to their exit, or round that of a
        /// particle that stands for them.
        heading_concentration: f64 = 10.0, "ratio", Tuned;
        /// Those whose heading says nothing of it.
        straying: f64 = 0.02, "share", Judged;

        // Going out of sight, and coming back.
        /// A track that ends or begins this near a blind region has gone into it or come out of
        /// it. A slow sensor adds a brisk walk between two frames.
        edge_reach: f64 = 0.5, "m", Judged;
        /// Someone who walks that way may have been missed for so long besides.
        edge_seconds: f64 = 1.5, "s", Judged;
        /// Rows this near each other in one tick are one person under a new id.
        same_person: f64 = 0.7, "m", Judged;
        /// Each second without a detection adds to that.
        swerve: f64 = 0.7, "m/s", Judged;
        /// After so long in sight, their heading and their id are known.
        settling: f64 = 2.0, "s", Judged;
        /// Particles that came into sight this near them may stand for them.
        arrival_kernel: f64 = 1.2, "m", Judged;
        /// So many come out further from it, up to so far.
        other_ways: f64 = 0.3, "share", Tuned;
        other_way: f64 = 10.0, "m", Judged;

        // Births.
        /// A track that begins this near a blind region is taken to have come out of it.
        supply_reach: f64 = 1.0, "m", Judged;
        /// However closely a region is watched, so many may have slipped into it.
        strangers: f64 = 0.1, "people", Judged;
        /// The births there fall with this power of the share who have no row, since the usual
        /// misses of the tracks keep that share above its true value.
        supply_power: f64 = 2.0, "ratio", Tuned;
        /// In such a region a row is given up so many times as soon as elsewhere.
        enclosed_vanishing: f64 = 0.5, "ratio", Tuned;
        /// And so many times more, for the share of the rows that it has too many.
        surplus_vanishing: f64 = 4.0, "ratio", Judged;

        // The number in a region.
        /// The passages that a counter misses. Makers state from 2% to 5%.
        counter_misses: f64 = 0.035, "share", Physical;
        /// The same for a track at the edge of a sensor's view.
        sensor_misses: f64 = 0.02, "share", Judged;
        /// The tracks at that edge that are ghosts, are broken or are put on the wrong side.
        sensor_errors: f64 = 0.06, "share", Measured;
        /// The standard deviation of the difference between the misses of the two ways.
        imbalance: f64 = 0.04, "share", Tuned;
        /// In so long it may change by as much.
        imbalance_seconds: f64 = 2.6e6, "s", Judged;
        /// People walk in groups, so a count varies so many times as much as if each walked alone.
        grouping: f64 = 1.5, "ratio", Tuned;
        /// The same for the number of those who walk. It is less, since a walk's length varies far
        /// less than that of a stay which may end in any second.
        regularity: f64 = 0.7, "ratio", Tuned;
        /// Those who come out although nobody was there.
        false_passages: f64 = 1e-3, "1/s", Judged;
        /// The standard deviation of the present inflow, beside the usual one.
        surge: f64 = 0.5, "ratio", Tuned;
        /// How long a surge lasts.
        surge_seconds: f64 = 140.0, "s", Tuned;
        /// One door says less of the others than its own count suggests, by this factor.
        door_dispersion: f64 = 5.0, "ratio", Tuned;
        /// How often people change how long they linger in a region.
        switching: f64 = 1e-4, "1/s", Tuned;
        /// Each time that is four times as long is taken to be so much as likely.
        longer_stay: f64 = 0.5, "ratio", Judged;
        /// How much sooner or later than a hypothesis says people may leave: where nobody lingers,
        /// in those where people hardly linger, and in the rest.
        haste: [f64; 3] = [0.5, 0.06, 0.22], "log", Tuned;
        /// In the first case they leave at least so much sooner. It stands for a crowd that speeds
        /// up out of sight, as it does in a door.
        least_haste: f64 = 0.3, "log", Judged;
        /// That needs as much evidence as so many e-folds of lingering.
        haste_claim: f64 = 4.0, "ratio", Judged;
        /// In so long that may change.
        haste_seconds: f64 = 2000.0, "s", Tuned;
        /// The evidence that each person must give for each e-fold of lingering: where every door
        /// is watched, and how much more where none is.
        parsimony: [f64; 2] = [0.002, 0.04], "nats", Tuned;
        /// The standard deviation of one door's flow in one period, beside that of the others.
        door_error: f64 = 0.7, "ratio", Judged;
        /// The haste comes back to its own mean of so long.
        usual_haste_seconds: f64 = 3000.0, "s", Tuned;
        /// The share of that mean which it keeps.
        haste_kept: f64 = 0.7, "share", Tuned;
        /// Where people linger for longer, the haste changes as much more slowly.
        long_stay: f64 = 160.0, "s", Judged;
        /// The periods for which a sum is kept out of what is foreseen.
        sum_memory: f64 = 2.0, "periods", Tuned;
        /// Sums over so long tell half as much of lingering as single passages do.
        telling_period: f64 = 60.0, "s", Tuned;

        // Ranges.
        /// The standard deviation of a region's number that comes of not knowing the routes, for
        /// the share of its people who leave it unwatched.
        route_error: f64 = 0.22, "share", Tuned;
        /// The same for the share who come into sight, where tracks begin late and rows end late.
        edge_error: f64 = 0.05, "share", Tuned;
        /// The same for the share of them that is in a zone.
        shape_error: f64 = 0.2, "share", Tuned;
        /// Those who linger are taken to gather in about so many places, which are not known.
        haunts: f64 = 25.0, "places", Judged;
    }
}
