//! The numbers that are set by hand for how sensors measure, miss and fail.

crate::study::parameters! {
    SENSOR {
        // A standing body.
        /// The standard deviation of the height of adults of both sexes.
        height_deviation: f64 = 0.12, "m", Physical;
        /// The width of a box round a walker, and the standard deviation of its logarithm.
        width: [f64; 2] = [0.55, 0.25], "m", Tuned;
        /// The height of children from about two to twelve and of adults in wheelchairs, and its
        /// standard deviation.
        small_height: [f64; 2] = [1.15, 0.25], "m", Physical;
        /// Their width, as above.
        small_width: [f64; 2] = [0.42, 0.35], "m", Physical;
        /// There are so many of those to each adult who stands.
        small_odds: f64 = 0.1, "odds", Tuned;
        /// The height of cats and dogs, and its standard deviation.
        animal_height: [f64; 2] = [0.35, 0.15], "m", Physical;
        /// So many are called people to each adult.
        animal_odds: f64 = 0.02, "odds", Judged;
        /// A box ends at the nearest shoe, this far from the body's axis.
        shoe: f64 = 0.1, "m", Tuned;
        /// Where the body leans in the picture, its box is centred at this much of its height.
        box_axis: f64 = 0.42, "share", Tuned;
        /// The usual width of a box.
        box_shape: f64 = 0.4, "heights", Tuned;
        /// How fast the variance of the height grows as people stoop.
        height_drift: f64 = 0.00015, "m²/s", Tuned;
        /// The same for the log width, as they turn.
        width_drift: f64 = 0.02, "1/s", Tuned;

        // The error of a box.
        /// The standard deviation of its centre column.
        column_noise: f64 = 0.038, "heights", Tuned;
        /// That of its top.
        top_noise: f64 = 0.033, "heights", Tuned;
        /// That of its bottom.
        bottom_noise: f64 = 0.043, "heights", Tuned;
        /// That of its log width.
        width_noise: f64 = 0.15, "log", Tuned;
        /// A sloppy box errs so many times as much.
        sloppy_factor: f64 = 2.5, "ratio", Tuned;
        /// The boxes that are sloppy at full confidence.
        sloppy_share: f64 = 0.07, "share", Tuned;
        /// So many more are at none.
        sloppy_if_unsure: f64 = 0.5, "share", Tuned;
        /// The boxes that lack the feet, that are of someone who sits, stoops or lies, and that are of
        /// someone above the floor.
        posture_shares: [f64; 3] = [0.08, 0.003, 0.001], "share", Tuned;
        /// How long such a posture lasts.
        posture_seconds: f64 = 1.0, "s", Tuned;
        /// The weight of hidden feet for a box that reaches too far down, as one round two people does.
        wrong_side: f64 = 0.3, "ratio", Tuned;
        /// In such a posture the other edges err so many times as much.
        odd_factor: f64 = 1.35, "ratio", Tuned;
        /// An edge that measures nothing lies anywhere within this range.
        blind_edge: f64 = 0.8, "heights", Tuned;
        /// A detector does not clip its boxes if so many of those at the border go beyond it.
        overhanging: f64 = 0.2, "share", Judged;
        /// An edge this near the picture's border was cut there. Detectors stop a few pixels short.
        border: f64 = 0.01, "share", Measured;

        // What a camera's boxes teach of its pose.
        /// How far the heights of whole boxes differ under a true pose.
        usual_scatter: f64 = 0.09, "share", Measured;
        /// The pose is given up by degrees once upright boxes fit better by this, and wholly at twice
        /// as much.
        wrong_pose: f64 = 0.8, "nats", Tuned;
        /// The most that one box counts for in that.
        most_lead: f64 = 4.0, "nats", Judged;
        /// Each fit rests on so many.
        height_memory: f64 = 300.0, "boxes", Judged;
        /// They are sampled, and the confidences are fitted, once in this time.
        sample_period: f64 = 0.3, "s", Cost;
        /// One person's boxes count as one for so long.
        same_height: f64 = 4.0, "s", Judged;

        // Correlated noise, which lasts from frame to frame so that no filter averages it away.
        /// An error is taken to last wholly if its white share is below the first figure, and not at all
        /// above the second.
        whiteness: [f64; 2] = [0.4, 0.8], "share", Measured;
        /// Or wholly if the signs of successive errors of height agree by this much.
        lasting_size: f64 = 0.1, "correlation", Judged;
        /// A row allows for this much of the variance of one measurement.
        correlated_share: f64 = 0.6, "share", Tuned;
        /// That measurement's error counts as so much more, since a body is no point.
        correlated_floor: f64 = 0.06, "m", Tuned;
        /// What each measurement makes up of a person's running mean of that variance.
        correlated_renewal: f64 = 0.1, "share", Tuned;
        /// That variance is divided by this power of the factor for being behind others.
        correlated_if_hidden: i32 = 3, "power", Tuned;

        // The error of a point.
        /// The points that are outliers.
        outlier_share: f64 = 0.01, "share", Tuned;
        /// Their standard deviation: about a body's width.
        outlier_noise: f64 = 0.3, "m", Tuned;
        /// The points that are wild. They lie beyond the gate, so only an id brings them to their
        /// person.
        wild_share: f64 = 0.005, "share", Tuned;
        /// Their standard deviation: about a stride.
        wild_noise: f64 = 0.8, "m", Tuned;
        /// The least by which learning may scale a sensor's stated variance.
        least_noise_factor: f64 = 0.5, "ratio", Judged;
        /// The most.
        most_noise_factor: f64 = 25.0, "ratio", Judged;

        // Detection and clutter.
        /// The detection probability in plain sight until it is learned.
        detection_prior: f64 = 0.95, "probability", Tuned;
        /// What that counts for.
        detection_prior_looks: f64 = 30.0, "looks", Tuned;
        /// Someone wholly hidden is detected this much as often.
        hidden_detection: f64 = 0.45, "ratio", Tuned;
        /// With this much of them visible, they are detected as often as ever.
        plainly_visible: f64 = 0.62, "share", Tuned;
        /// The side of the squares in which detection and clutter are learned: about two strides.
        learning_cell: f64 = 1.5, "m", Physical;
        /// False points from a sensor that gives no confidence.
        clutter_rate: f64 = 3e-4, "1/(m² s)", Tuned;
        /// False points in a frame, at a confidence of one half.
        point_clutter: f64 = 0.03, "1/m²", Tuned;
        /// The same for boxes.
        box_clutter: f64 = 0.5, "1/height³", Tuned;
        /// Clutter goes with this power of the odds against the confidence.
        confidence_power: f64 = 2.0, "power", Tuned;
        /// Beyond these odds it rises faster still, so that the weakest detections are as good as dropped.
        cut: f64 = 12.0, "odds", Tuned;
        /// One track's detections of so long count as one, in learning where those odds are even.
        confidence_seconds: f64 = 1.0, "s", Tuned;
        /// False detections are taken for a walker's this much as often as true ones.
        false_walks: f64 = 0.05, "share", Judged;
        /// No higher one is believed.
        most_confidence: f64 = 0.99, "confidence", Tuned;
        /// What a person gives off in a frame besides their own, at a confidence of one half.
        duplicates: f64 = 0.025, "measurements", Tuned;
        /// Under a working sensor, the chance of going unseen falls to 1/e in this time.
        redetection_seconds: f64 = 0.38, "s", Tuned;
        /// After so many all counts are halved, so that a change shows within hours.
        detection_memory: f64 = 100_000.0, "frames", Judged;
        /// The standard deviation of a coverage's outline.
        outline_error: f64 = 0.1, "m", Tuned;
        /// A coverage is trusted in full only this far inside its edge.
        fringe: f64 = 0.25, "m", Judged;

        // Registration.
        /// A larger offset is a wrong calibration, which is not for the filter to hide.
        largest_offset: f64 = 0.5, "m", Judged;
        /// The standard deviation of an offset before overlaps have shown it.
        offset_prior: f64 = 0.08, "m", Judged;
        /// The same ever after: a careful survey's.
        offset_residual: f64 = 0.02, "m", Physical;
        /// Two sensors share each step, and successive comparisons err alike, so a step is divided
        /// by this.
        offset_patience: f64 = 8.0, "ratio", Tuned;

        // Ids.
        /// Ids that are on the wrong person in so many frames say nothing that positions do not.
        worthless_ids: f64 = 0.008, "share", Tuned;
        /// What is assumed of them until it is learned.
        id_errors: f64 = 0.0004, "share", Tuned;
        /// What that counts for.
        id_cases: f64 = 600.0, "cases", Tuned;
        /// So many more are wrong among the boxes that lie across another.
        swaps: f64 = 0.05, "share", Judged;
        /// A box does so if this much of it is covered.
        confusing_overlap: f64 = 0.2, "share", Judged;
        /// Those on an id, when positions alone judge whether it was right.
        id_prior_odds: f64 = 100.0, "odds", Tuned;
        /// They rise with the variance of the prediction beyond this, since a vague one is a poor
        /// judge.
        sharp_prediction: f64 = 0.05, "m²", Tuned;
        /// The most weight for a person's own id, since a sensor that has never erred still may.
        most_agreement: f64 = 30_000.0, "ratio", Tuned;
        /// The least weight for any other.
        least_disagreement: f64 = 0.01, "ratio", Tuned;
        /// From this weight on, a new id is followed for a while before it is decided who it is.
        reliable_agreement: f64 = 10.0, "ratio", Tuned;
        /// The trust in a sensor's ids rests on so many.
        id_memory: f64 = 1000.0, "cases", Judged;
        /// Trackers forget someone whom they have not seen for about so long.
        recall: f64 = 0.6, "s", Judged;
        /// An id that two things bore is no evidence for so long.
        suspicion: f64 = 3.0, "s", Judged;

        // Health.
        /// A sensor is silent after so long without a frame, or after five of its periods.
        silent: f64 = 5.0, "s", Judged;
        /// It is frozen after so long with the very same picture.
        frozen: f64 = 10.0, "s", Judged;
        /// The same if several people stopped dead in one instant.
        plainly_frozen: f64 = 2.0, "s", Judged;
        /// The recent shares of what its observations were taken for are of about so many.
        account_memory: f64 = 3000.0, "observations", Judged;
        /// There is no verdict on fewer.
        enough_observations: f64 = 200.0, "observations", Judged;
        /// No sound sensor of the benchmarks has more taken for clutter.
        most_clutter: f64 = 0.75, "share", Measured;
        /// Nor more off the floor.
        most_off_floor: f64 = 0.8, "share", Measured;
        /// Nor does it miss more of those whom others see.
        most_missed: f64 = 0.7, "share", Measured;
        /// Nor does it disagree further with them.
        most_disagreement: f64 = 0.55, "m", Measured;
        /// More observations in a square metre are a heap. A crush has nine people, and a detector may
        /// double them.
        heap: usize = 25, "observations", Physical;
        /// A square is empty once it has gone without so many of its usual visits, which chance does
        /// once in a million times.
        blocked_visits: f64 = 14.0, "visits", Judged;
        /// A view is blocked if such squares had this much of its traffic.
        blocked_share: f64 = 0.2, "share", Judged;
        /// Until a second train has come, the way of the first one's passengers would pass for blocked.
        rhythm_seconds: f64 = 300.0, "s", Judged;
        /// All the boxes change their speed by this at once when a camera pans. It is a walker's whole pace.
        pan_speed: f64 = 0.7, "heights/s", Physical;
        /// They also stray so many times as far as usual.
        pan_jitters: f64 = 6.0, "ratio", Judged;
        /// What is usual is known after so many.
        pan_frames: f64 = 20.0, "frames", Judged;
        /// So many boxes must show it, over frames that follow each other.
        pan_boxes: usize = 12, "boxes", Judged;
        /// A shorter pan is a shake.
        least_pan: f64 = 0.4, "heights", Judged;
        /// After so long a camera is taken to be back.
        longest_pan: f64 = 600.0, "s", Judged;
        /// Usual sizes of pictures differ by more.
        least_growth: f64 = 0.15, "log", Physical;
        /// So many of the recent boxes lie wholly beyond a picture that has grown.
        boxes_beyond: f64 = 5.0, "boxes", Judged;
        /// Only a box that is this sure says how tall its camera makes people.
        telling_confidence: f64 = 0.7, "confidence", Judged;
        /// So many are needed for a verdict.
        enough_boxes: f64 = 50.0, "boxes", Judged;
        /// The limit of the heights' median distance from their median. People alone give 0.05, and
        /// detectors' errors up to 0.12.
        most_scatter: f64 = 0.2, "share", Measured;
    }
}
