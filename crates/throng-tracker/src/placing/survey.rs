//! Places all the sensors that can be placed: groups are joined one pair at a time, and then
//! refined together.

use rayon::prelude::*;
use throng_floor::Area;

use super::fit::{Body, Evidence, FINE, error_at, polish};
use super::links::{Links, SHIFTS};
use super::parameters::PLACING;
use super::proof::{Meeting, Refusal};
use super::strides::Strides;
use super::vote::vote;
use crate::optics::pose::Pose;

/// A pair of sensors gives so many candidates, and two groups try at most so many.
const PAIR_CANDIDATES: usize = 6;
const GROUP_CANDIDATES: usize = 10;
/// Two groups vote as wholes while the product of their strides is below this. With more, single
/// pairs have enough.
const MOST_POOLED: usize = 50_000_000;
/// Groups are tried together if a pair of their sensors has a vote of so many standard deviations.
const PROMISING: f64 = 2.2;
/// The search looks at so many strides of a sensor, in stretches of so many seconds. The refinement
/// uses all.
const SEARCHED: usize = 2500;
const STRETCH: f64 = 120.0;

/// What a sensor's pose rests on.
#[derive(Clone, Debug)]
pub struct Placement {
    pub pose: Pose,
    /// The root mean square error of its observations' places, in metres.
    pub error: f64,
    /// Each sensor that shares walkers with it, most first: the links in their overlap, and across
    /// a blind band.
    pub neighbours: Vec<(usize, f64, f64)>,
}

struct Survey<'a> {
    strides: &'a [Strides],
    floor: Option<&'a Area>,
    poses: Vec<Pose>,
    /// By sensor, its group. Group 0 is that of the known sensors.
    groups: Vec<usize>,
    /// By sensor: the square of the error that the joins on its way to its group's root have added,
    /// and its best refusal.
    variances: Vec<f64>,
    refusals: Vec<(f64, Refusal)>,
}

/// A vote for the second sensor's pose in the first one's coordinates.
type PoseVote = (f64, [usize; 2], Pose);

/// For each sensor, its placement or why it has none. The strides of those that are `known` are on
/// the floor already.
pub fn survey(
    strides: &[Strides],
    known: &[bool],
    floor: Option<&Area>,
) -> Vec<Result<Placement, Refusal>> {
    let (searched, count) = (thinned(strides), strides.len());
    let pairs = (0..count).flat_map(|one| (one + 1..count).map(move |other| [one, other]));
    let pairs = Vec::from_iter(pairs.filter(|pair| !pair.iter().all(|&sensor| known[sensor])));
    let votes = |&pair: &[usize; 2]| {
        vote(
            pair.map(|sensor| &searched[sensor]),
            PAIR_CANDIDATES,
            |_| true,
        )
        .into_iter()
        .map(move |(score, pose)| (score, pair, pose))
    };
    let mut candidates: Vec<PoseVote> = pairs.par_iter().flat_map_iter(votes).collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let first_refusal = |strides| {
        (
            0.0,
            if Meeting::has_walkers(strides) {
                Refusal::NoEvidence
            } else {
                Refusal::NoWalkers
            },
        )
    };
    let mut survey = Survey {
        strides: &searched,
        floor,
        poses: vec![Pose::default(); count],
        groups: (0..count)
            .map(|sensor| if known[sensor] { 0 } else { sensor + 1 })
            .collect(),
        variances: vec![0.0; count],
        refusals: strides.iter().map(first_refusal).collect(),
    };
    let mut tried = std::collections::BTreeSet::new();
    for only_overlaps in [true, false] {
        while candidates
            .iter()
            .take_while(|it| it.0 >= PROMISING)
            .any(|&(score, pair, _)| {
                let groups = pair.map(|sensor| survey.groups[sensor]);
                let groups = [groups[0].min(groups[1]), groups[0].max(groups[1])]
                    .map(|group| survey.members(group));
                groups[0] != groups[1]
                    && tried.insert((only_overlaps, groups.clone()))
                    && survey.join(&groups, score, &candidates, only_overlaps)
            })
        {}
    }
    Survey { strides, ..survey }.refine(known)
}

/// The sensors whose coordinates plainly are not those of the largest group that agrees.
pub fn strangers(strides: &[Strides]) -> Vec<usize> {
    let (searched, count) = (thinned(strides), strides.len());
    let (poses, mut groups) = (vec![Pose::default(); count], Vec::from_iter(0..count));
    for pair in (0..count).flat_map(|one| (one + 1..count).map(move |other| [one, other])) {
        let [kept, joined] = pair.map(|sensor| groups[sensor]);
        if kept != joined
            && Evidence::of(
                &Links::near(&searched, &poses, [pair].into_iter(), (0.0, &SHIFTS)),
                &poses,
            )
            .nats
                >= PLACING.least_evidence
        {
            groups
                .iter_mut()
                .filter(|group| **group == joined)
                .for_each(|group| *group = kept);
        }
    }
    let size = |group: usize| {
        (0..count)
            .filter(|&it| groups[it] == group)
            .map(|it| strides[it].positions().count())
            .sum::<usize>()
    };
    let largest = (0..count).max_by_key(|&group| size(group));
    let known = Vec::from_iter(groups.iter().map(|&group| Some(group) == largest));
    let is_stacked = |sensor: usize| {
        let others = Vec::from_iter(
            (0..count)
                .filter(|&other| groups[other] != groups[sensor])
                .filter_map(|other| strides[other].bounds()),
        );
        let within = strides[sensor].positions().filter(|&position| {
            others
                .iter()
                .any(|other| other.padded(-0.5).contains(position))
        });
        Meeting::has_walkers(&strides[sensor])
            && 3 * within.count() > strides[sensor].positions().count()
    };
    let differs = |(sensor, found): &(usize, Result<Placement, Refusal>)| match found {
        Ok(found) => {
            found
                .pose
                .distance(&Pose::default(), strides[*sensor].positions())
                > 2.0 * PLACING.other_pose
        }
        Err(_) => is_stacked(*sensor),
    };
    survey(strides, &known, None)
        .into_iter()
        .enumerate()
        .filter(|it| !known[it.0] && differs(it))
        .map(|it| it.0)
        .collect()
}

/// The same stretches of time for every sensor, spread over the recording.
fn thinned(strides: &[Strides]) -> Vec<Strides> {
    let mut counts = Vec::from_iter(strides.iter().map(|own| own.positions().count()));
    counts.sort_unstable();
    let every = counts
        .get(counts.len() / 2)
        .map_or(1, |usual| (usual / SEARCHED).max(1)) as i64;
    let start = strides
        .iter()
        .map(|own| own.span().0)
        .fold(f64::MAX, f64::min);
    let kept = |own: &Strides| {
        let mut kept = own.during(|time| ((time - start) / STRETCH) as i64 % every == 0);
        kept.weigh();
        kept
    };
    strides.par_iter().map(kept).collect()
}

impl Survey<'_> {
    fn members(&self, group: usize) -> Vec<usize> {
        (0..self.groups.len())
            .filter(|&sensor| self.groups[sensor] == group)
            .collect()
    }

    /// Returns whether the second group has become part of the first.
    fn join(
        &mut self,
        [fixed, moving]: &[Vec<usize>; 2],
        score: f64,
        candidates: &[PoseVote],
        only_overlaps: bool,
    ) -> bool {
        let (group, poses) = (self.groups[fixed[0]], &self.poses);
        let start = |&(_, [one, other], pose): &PoseVote| {
            let (one, other, pose) = if fixed.contains(&one) {
                (one, other, pose)
            } else {
                (other, one, pose.inverse())
            };
            (fixed.contains(&one) && moving.contains(&other))
                .then(|| poses[one].after(&pose).after(&poses[other].inverse()))
        };
        let mut starts = Vec::from_iter(candidates.iter().filter_map(start).take(GROUP_CANDIDATES));
        // Few cross a blind band, so the whole groups vote on that as well.
        if !only_overlaps {
            let pooled = [fixed, moving].map(|group| {
                Strides::pooled(group.iter().map(|&it| (&self.strides[it], &poses[it])))
            });
            if pooled
                .iter()
                .map(|strides| strides.positions().count())
                .product::<usize>()
                < MOST_POOLED
            {
                starts.extend(
                    vote(pooled.each_ref(), GROUP_CANDIDATES, |link| {
                        !link.is_overlap()
                    })
                    .into_iter()
                    .map(|it| it.1),
                );
            }
        }
        let meeting = Meeting {
            strides: self.strides,
            poses,
            fixed,
            moving,
            floor: self.floor.filter(|_| group == 0),
        };
        if only_overlaps
            && !starts[..starts.len().min(2)]
                .iter()
                .any(|start| Meeting::is_pinned(&meeting.fit(start, false).evidence))
        {
            return false;
        }
        match meeting.prove(&starts) {
            Ok(fitted) => {
                let inherited = fixed
                    .iter()
                    .map(|&sensor| self.variances[sensor])
                    .sum::<f64>()
                    / fixed.len() as f64;
                for &sensor in moving {
                    self.groups[sensor] = group;
                    self.variances[sensor] += inherited + fitted.bias.powi(2);
                }
                self.poses = fitted.poses;
                true
            }
            Err(refusal) => {
                for &sensor in moving.iter().filter(|_| group == 0 && !only_overlaps) {
                    if self.refusals[sensor].0 <= score
                        && self.refusals[sensor].1 != Refusal::NoWalkers
                    {
                        self.refusals[sensor] = (score, refusal);
                    }
                }
                false
            }
        }
    }

    fn refine(mut self, known: &[bool]) -> Vec<Result<Placement, Refusal>> {
        let (placed, strides) = (self.members(0), self.strides);
        let pairs = placed
            .iter()
            .flat_map(|&one| placed.iter().map(move |&other| [one, other]));
        let pairs = Vec::from_iter(
            pairs.filter(|&[one, other]| one < other && !(known[one] && known[other])),
        );
        let shared = |&pair: &[usize; 2]| {
            let links = Links::near(strides, &self.poses, [pair].into_iter(), (0.3, &SHIFTS));
            let evidence = Evidence::of(&links, &self.poses);
            // Links that are there only by chance would hold the poses where they are.
            (evidence.nats > PLACING.least_evidence / 4.0 && evidence.links() > 1.0)
                .then_some((pair, evidence, links.real))
        };
        let (shared, mut links): (Vec<_>, _) =
            (pairs.par_iter().filter_map(shared).collect(), Vec::new());
        shared.iter().for_each(|(.., own)| links.extend(own));
        let body = |&sensor: &usize| Body {
            sensors: vec![sensor],
            centre: self.poses[sensor].place(strides[sensor].centre()),
        };
        let bodies = Vec::from_iter(placed.iter().filter(|&&sensor| !known[sensor]).map(body));
        let covariance = polish(&links, &mut self.poses, &bodies, &FINE);
        let outcome = |sensor: usize| {
            let pose = self.poses[sensor];
            let Some(index) = bodies.iter().position(|body| body.sensors == [sensor]) else {
                return if known[sensor] {
                    Ok(Placement {
                        pose,
                        error: 0.0,
                        neighbours: Vec::new(),
                    })
                } else {
                    Err(self.refusals[sensor].1)
                };
            };
            let scatter = error_at(
                &covariance,
                index,
                &bodies[index],
                strides[sensor]
                    .positions()
                    .map(|position| pose.place(position)),
            );
            let (error, own) = (
                scatter.hypot(self.variances[sensor].sqrt()),
                shared.iter().filter(|it| it.0.contains(&sensor)),
            );
            let mut neighbours = Vec::from_iter(
                own.map(|(pair, it, _)| (pair[0] + pair[1] - sensor, it.overlaps, it.crossings)),
            );
            neighbours.sort_by(|a, b| (b.1 + b.2).total_cmp(&(a.1 + a.2)));
            if error > PLACING.most_error {
                Err(Refusal::Vague(error))
            } else {
                Ok(Placement {
                    pose,
                    error,
                    neighbours,
                })
            }
        };
        (0..strides.len()).map(outcome).collect()
    }
}
