//! Whether one sensor has moved, judged on the last moments' strides of it and its neighbours.

use throng_floor::{Area, Bounds, Vec2};

use super::fit::Evidence;
use super::parameters::PLACING;
use super::proof::{Fitted, Meeting};
use super::strides::Strides;
use super::vote::vote;
use crate::optics::pose::Pose;
use crate::site_map::DOORSTEP;

/// A pose that explains much more than the present one.
pub struct Finding {
    pub pose: Pose,
    pub metres: f64,
    /// In nats.
    pub gain: f64,
    pub is_pinned: bool,
}

/// The last moments of some sensors.
pub struct Scene<'a> {
    pub strides: Vec<Strides>,
    pub poses: Vec<Pose>,
    /// Whether all the tracks of each have lately jumped at once.
    pub jolted: Vec<bool>,
    pub has_camera: bool,
    pub floor: Option<&'a Area>,
}

impl Scene<'_> {
    /// One of its sensors against all the others.
    pub fn meet<T>(&self, index: usize, work: impl FnOnce(Meeting<'_>) -> T) -> T {
        let fixed = Vec::from_iter((0..self.poses.len()).filter(|&other| other != index));
        work(Meeting {
            strides: &self.strides,
            poses: &self.poses,
            fixed: &fixed,
            moving: &[index],
            floor: self.floor,
        })
    }

    /// Whether the first sensor's pose is so plainly right that no search is needed: it explains
    /// this `share` of what counts as evidence, and a small move gains little.
    pub fn bears_out(&self, share: f64) -> bool {
        let (present, gain) = self.meet(0, |meeting| meeting.glance());
        present >= PLACING.least_evidence * share && gain < PLACING.slight_gain * present
    }

    /// What a sensor's present pose explains, and a pose that explains much more, if there is one.
    pub fn examine(&self, index: usize) -> (Evidence, Option<Finding>) {
        self.meet(index, |meeting| {
            let near = meeting.fit(&Pose::default(), false);
            let present = Evidence::of(&meeting.links(&self.poses, 0.0), &self.poses);
            let judge = |fitted: &Fitted| {
                let (metres, gain) = (
                    meeting.distance(&self.poses, &fitted.poses),
                    fitted.evidence.nats - present.nats,
                );
                let is_pinned = Meeting::is_pinned(&fitted.evidence);
                let is_plain = gain >= PLACING.least_evidence
                    && fitted.evidence.links() >= PLACING.least_links
                    && fitted.error < metres / 3.0;
                let is_far = match (is_pinned && !self.has_camera) || self.jolted[index] {
                    true => {
                        metres - fitted.error > PLACING.moved
                            && present.nats < 1.5 * PLACING.most_rival * fitted.evidence.nats
                    }
                    false => {
                        metres > PLACING.moved_unsurely
                            && present.nats < PLACING.most_rival * fitted.evidence.nats
                    }
                };
                let is_sound = || match is_pinned {
                    true => meeting.check_decoys(fitted).is_ok(),
                    false if self.jolted[index] => true,
                    false => {
                        !meeting.may_be_a_corner(fitted)
                            && meeting.check_blind_band(fitted).is_ok()
                            && meeting.check_decoys(fitted).is_ok()
                    }
                };
                let is_telling =
                    || self.jolted[index] || !self.is_like_a_delay(index, &fitted.poses[index]);
                (is_plain && is_far && is_telling() && is_sound()).then(|| Finding {
                    pose: fitted.poses[index],
                    metres,
                    gain,
                    is_pinned,
                })
            };
            let is_lost = near.evidence.nats < PLACING.least_evidence
                && Meeting::has_walkers(&self.strides[index]);
            let far = || {
                let votes = meeting.fixed.iter().flat_map(|&other| {
                    let start = move |pose: Pose| {
                        self.poses[other]
                            .after(&pose)
                            .after(&self.poses[index].inverse())
                    };
                    vote([&self.strides[other], &self.strides[index]], 2, |_| true)
                        .into_iter()
                        .map(move |(score, pose)| (score, start(pose)))
                });
                let mut votes = Vec::from_iter(votes);
                votes.sort_by(|a, b| b.0.total_cmp(&a.0));
                meeting
                    .prove(&Vec::from_iter(votes.iter().take(5).map(|vote| vote.1)))
                    .ok()
            };
            (
                present,
                if is_lost {
                    far().and_then(|fitted| judge(&fitted))
                } else {
                    judge(&near)
                },
            )
        })
    }

    /// Whether a pose only puts everyone where they would be some seconds sooner or later. On a moving
    /// walkway all go at one velocity, so any such pose fits as well as the true one.
    fn is_like_a_delay(&self, index: usize, pose: &Pose) -> bool {
        let present = &self.poses[index];
        let others = (0..self.poses.len()).filter(|&other| other != index);
        let others = others.filter_map(|other| {
            Bounds::around(
                self.strides[other]
                    .bounds()?
                    .corners()
                    .map(|it| self.poses[other].place(it)),
            )
        });
        let others = Vec::from_iter(others);
        let gap = |position: Vec2| {
            let at = present.place(position);
            let gaps = others
                .iter()
                .map(|it| (at.sup(&it.min).inf(&it.max) - at).norm());
            gaps.fold(f64::MAX, f64::min)
        };
        // Only the strides beside a neighbour bear on the pose.
        let strides = self.strides[index].0.iter().flatten();
        let nearest = strides
            .clone()
            .map(|it| gap(it.position))
            .fold(f64::MAX, f64::min);
        let moves = strides
            .filter(|it| gap(it.position) < nearest + DOORSTEP)
            .map(|stride| {
                (
                    pose.place(stride.position) - present.place(stride.position),
                    present.linear * stride.velocity,
                )
            });
        let sums = |of: fn(Vec2, Vec2) -> f64| {
            moves
                .clone()
                .map(|(shift, velocity)| of(shift, velocity))
                .sum::<f64>()
        };
        let along = sums(|shift, velocity| shift.dot(&velocity));
        along * along
            > (1.0 - PLACING.alike_speeds.powi(2))
                * sums(|shift, _| shift.norm_squared())
                * sums(|_, velocity| velocity.norm_squared())
    }

    /// When two disagree, moving either mends that. Returns whether the first sensor alone is to
    /// blame, or `None` if a neighbour is.
    pub fn blame(
        &self,
        own: &Finding,
        rivals: impl Iterator<Item = (usize, Finding)>,
    ) -> Option<bool> {
        let off_floor =
            |index: usize| self.meet(index, |meeting| meeting.off_floor(&[index], &self.poses));
        let mut is_sure = true;
        for (other, rival) in rivals {
            let off = off_floor(0) - off_floor(other);
            let cues = [
                (self.jolted[0], self.jolted[other]),
                (
                    rival.gain < PLACING.blame * own.gain,
                    own.gain < PLACING.blame * rival.gain,
                ),
                (off > 0.05, off < -0.05),
            ];
            match cues.into_iter().find(|cue| cue.0 != cue.1) {
                Some((false, _)) => return None,
                cue => is_sure &= cue.is_some(),
            }
        }
        Some(is_sure)
    }
}
