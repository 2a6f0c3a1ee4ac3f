//! The numbers that are set by hand for links.

crate::study::parameters! {
    LINKS {
        /// The time on stairs or in a passage until it is learned: that of one storey.
        walked: f64 = 15.0, "s", Physical;
        /// The same on an escalator or in a lift.
        ridden: f64 = 25.0, "s", Physical;
        /// The evidence that each further claim on a link's times needs, such as a spread half as wide.
        parsimony: f64 = 1.2, "nats", Judged;
        /// They rest on the last so many.
        memory: f64 = 300.0, "people", Judged;
        /// Those who take an unusual time, or change sides.
        outliers: f64 = 0.03, "share", Judged;
        /// Those who were seen to enter and are never seen to come out.
        lost: f64 = 0.05, "share", Judged;
        /// Those who come out and were not seen to enter.
        strangers: f64 = 0.002, "1/(m s)", Judged;
        /// So many more begin a track for each square of the metres to the link's end.
        passers_by: f64 = 0.05, "1/(m³ s)", Judged;
        /// A track that begins this near a watched end may have come out of it; and this near a blind one.
        reach: [f64; 2] = [3.5, 15.0], "m", Judged;
        /// For so long it may still prove to be another of those on the link.
        settling: f64 = 1.2, "s", Judged;
        /// The standard deviation between someone's paces before a link and after it.
        pace_change: f64 = 0.2, "log", Judged;
        /// Someone who was only missed at a link's end is back within so long.
        returning: f64 = 3.0, "s", Judged;
        /// Where those who come out of a link began is known from the last so many.
        origin_memory: f64 = 40.0, "people", Judged;
        /// The capacity is the greatest flow that has lasted so long.
        sustained: f64 = 20.0, "s", Judged;
        /// It is forgotten over so long: a month.
        capacity_memory: f64 = 2.6e6, "s", Judged;
    }
}
