//! Pairs of strides, from two sensors, that may be of one person.

use std::f64::consts::{SQRT_2, TAU};

use fearless_simd::prelude::*;
use throng_floor::{Bounds, Vec2};

use super::parameters::PLACING;
use super::strides::{Part, Stride, Strides};
use crate::filter::simd::{FAR, LANES, Vectors, load, narrow, transposed, vectorized};
use crate::optics::pose::Pose;

/// Shifts of one sensor's clock, in seconds. After any but the first no link is true, since they
/// are longer than a link. They share no period.
pub const SHIFTS: [f64; 3] = [0.0, 13.7, -17.3];
/// The degrees of freedom of the Student's t by which a link may miss.
const TAILS: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub sensors: [u16; 2],
    /// Each stride's number within its sensor.
    pub strides: [u32; 2],
    /// In each sensor's own coordinates: where the person was half way between the two, and their
    /// velocity.
    pub positions: [Vec2; 2],
    pub velocities: [Vec2; 2],
    /// From the first stride to the second.
    pub seconds: f64,
    /// Of the miss in place and in velocity, on each axis.
    pub variances: [f64; 2],
    /// How many such strides there are by chance.
    flow: f64,
}

impl Link {
    fn new(
        sensors: [usize; 2],
        numbers: [u32; 2],
        [one, other]: [&Stride; 2],
        seconds: f64,
    ) -> Self {
        let (half, lapse) = (PLACING.headway * seconds / 2.0, seconds.abs());
        Self {
            sensors: sensors.map(|sensor| sensor as u16),
            strides: numbers,
            positions: [
                one.position + one.velocity * half,
                other.position - other.velocity * half,
            ],
            velocities: [one.velocity, other.velocity],
            seconds,
            variances: [
                PLACING.stride_error.powi(2)
                    + (PLACING.stride_velocity * half).powi(2) / 2.0
                    + PLACING.link_noise * lapse.powi(3) / 12.0,
                PLACING.stride_velocity.powi(2) + PLACING.link_noise * lapse,
            ],
            flow: f64::from(one.flow * other.flow).sqrt(),
        }
    }

    pub fn is_overlap(&self) -> bool {
        self.seconds.abs() <= OVERLAP_SECONDS
    }

    /// In place and in velocity, first less second.
    pub fn misses(&self, [one, other]: [&Pose; 2]) -> [Vec2; 2] {
        [
            one.place(self.positions[0]) - other.place(self.positions[1]),
            one.linear * self.velocities[0] - other.linear * self.velocities[1],
        ]
    }

    /// The likelihood ratio against chance, and the weight that a least-squares step gives it. The
    /// poses may be off by a variance of `slack`, in m².
    pub fn fit(&self, poses: [&Pose; 2], slack: f64) -> (f64, f64) {
        let ([position, velocity], variances) = (
            self.misses(poses),
            [self.variances[0] + slack, self.variances[1] + slack / 50.0],
        );
        let spread = 1.0
            + (position.norm_squared() / variances[0] + velocity.norm_squared() / variances[1])
                / TAILS;
        let density =
            (1.0 + 2.0 / TAILS) / (TAU * TAU * variances[0] * variances[1]) / spread.powi(4);
        (density / self.flow, 2.0 / spread)
    }
}

/// The seconds from the middle of a track's last stride to that of the next track's first. Tuned.
pub const EARLIEST_LINK: f64 = -2.0;
pub const LATEST_LINK: f64 = 10.0;
/// Up to so many seconds, the person was never out of sight.
pub const OVERLAP_SECONDS: f64 = 1.7;
/// The kinds of stride that a link joins, and the least and the most seconds from the first to the
/// second.
fn kinds() -> [(Part, Part, f64, f64); 3] {
    let half_period = PLACING.stride_period / 2.0;
    [
        (Part::Last, Part::First, EARLIEST_LINK, LATEST_LINK),
        (Part::First, Part::Last, -LATEST_LINK, -EARLIEST_LINK),
        (Part::Middle, Part::Middle, -half_period, half_period),
    ]
}

/// Where two sensors are taken to be, and by how many metres that may be off.
#[derive(Clone, Copy)]
pub struct Guess<'a> {
    poses: [&'a Pose; 2],
    reach: f64,
}

/// One sensor's strides of a kind, each with its number.
type Numbered<'a> = Vec<(&'a Stride, u32)>;

/// Visits each pair of strides whose times and speeds allow one person, and whose places and
/// velocities do if there is a `guess`. It does so once for each of the `shifts`, which is added to
/// the second sensor's times and whose index comes with the link. Times that it takes past the end
/// come round to the start.
pub fn each_link(
    sensors: [usize; 2],
    strides: [&Strides; 2],
    shifts: &[f64],
    guess: Option<Guess<'_>>,
    mut visit: impl FnMut(usize, Link),
) {
    let ([Some(first), Some(second)], spans) =
        (strides.map(Strides::bounds), strides.map(Strides::span))
    else {
        return;
    };
    let (start, same) = (spans[0].0.min(spans[1].0), Pose::default());
    let (length, reach) = (
        spans[0].1.max(spans[1].1) - start,
        guess.map_or(f64::INFINITY, |guess| guess.reach),
    );
    let into_other = guess.map_or([same; 2], |Guess { poses: [a, b], .. }| {
        [b.inverse().after(a), a.inverse().after(b)]
    });
    for (own, theirs, from, until) in kinds() {
        let near = |side: usize, part: Part| -> Numbered<'_> {
            let is_near = |stride: &Stride| {
                let walk =
                    stride.velocity.norm() * until.max(-from) + f64::from(part == Part::Middle);
                [second, first][side]
                    .padded(walk + reach)
                    .contains(into_other[side].place(stride.position))
            };
            strides[side]
                .of(part)
                .iter()
                .zip((part as u32) << 28..)
                .filter(|(stride, _)| is_near(stride))
                .collect()
        };
        let (ones, others) = (near(0, own), near(1, theirs));
        let row = |stride: &Stride, pose: &Pose| {
            let ([x, y], [vx, vy]) = (
                narrow(pose.place(stride.position) - first.min),
                narrow(pose.linear * stride.velocity),
            );
            [(stride.time - start) as f32, x, y, vx, vy]
        };
        let blocks = transposed(others.iter().map(|other| row(other.0, &into_other[1])), FAR);
        for (index, &shift) in shifts.iter().enumerate() {
            for shift in [shift]
                .into_iter()
                .chain((shift != 0.0).then(|| shift - length.copysign(shift)))
            {
                // Both lists are in order of time.
                let mut window = 0..0;
                for &(one, number) in &ones {
                    let before = |index: usize, lapse: f64| {
                        others
                            .get(index)
                            .is_some_and(|other| other.0.time + shift < one.time + lapse)
                    };
                    while before(window.start, from) {
                        window.start += 1;
                    }
                    while before(window.end, until) {
                        window.end += 1;
                    }
                    let mut own = row(one, &same);
                    own[0] -= shift as f32;
                    for block in (window.start / LANES..window.end.div_ceil(LANES))
                        .filter(|_| !window.is_empty())
                    {
                        let mut lanes = match guess {
                            Some(_) => {
                                vectorized!(simd => may_fit(simd, own, &blocks[block], reach as f32))
                            }
                            None => (1 << LANES) - 1,
                        };
                        let in_block =
                            |index: usize| 1 << index.saturating_sub(block * LANES).min(LANES);
                        lanes &= in_block(window.end) - in_block(window.start);
                        while lanes != 0 {
                            let (other, its_number) =
                                others[block * LANES + lanes.trailing_zeros() as usize];
                            lanes &= lanes - 1;
                            let (speed, seconds) =
                                (one.velocity.norm(), other.time + shift - one.time);
                            if (other.velocity.norm() - speed).abs() < 0.25 + 0.25 * speed {
                                visit(
                                    index,
                                    Link::new(sensors, [number, its_number], [one, other], seconds),
                                );
                            }
                        }
                    }
                }
            }
        }
    }
}

/// A bit for each of sixteen strides whose link from `own` misses by less than about three standard
/// deviations, and `reach`. Each is a time, a place and a velocity.
#[inline(always)]
fn may_fit<S: Simd>(simd: S, own: [f32; 5], others: &[[f32; LANES]; 5], reach: f32) -> u64 {
    let seconds = load(simd, &others[0]) - own[0];
    let (half, lapse) = (seconds * (PLACING.headway / 2.0) as f32, seconds.abs());
    let position = Vectors {
        x: load(simd, &others[1]),
        y: load(simd, &others[2]),
    } - Vectors::splat(simd, [own[1], own[2]]);
    let theirs = Vectors {
        x: load(simd, &others[3]),
        y: load(simd, &others[4]),
    };
    let ours = Vectors::splat(simd, [own[3], own[4]]);
    let (miss, unlike) = (position - (ours + theirs) * half, ours - theirs);
    let [of_position, of_velocity, noise] = [
        PLACING.stride_error.powi(2),
        PLACING.stride_velocity.powi(2),
        PLACING.link_noise,
    ]
    .map(|it| it as f32);
    let variance =
        half * half * (of_velocity / 2.0) + lapse * lapse * lapse * (noise / 12.0) + of_position;
    let most = variance.sqrt() * 3.0 + reach;
    let is_alike = unlike
        .dot(unlike)
        .simd_lt((lapse * noise + of_velocity) * 12.0 + 0.1);
    (miss.dot(miss).simd_lt(most * most) & is_alike).to_bitmask()
}

/// The links between some sensors that are anywhere near fitting: as they are, and by chance.
#[derive(Default)]
pub struct Links {
    pub real: Vec<Link>,
    pub chance: [Vec<Link>; SHIFTS.len() - 1],
}

/// The box round a sensor's strides on the floor, and a bound on the metres from it at which `each_link` finds anything.
fn range_of(strides: &Strides, pose: &Pose, reach: f64) -> Option<(Bounds, f64)> {
    let bounds = Bounds::around(strides.bounds()?.corners().map(|corner| pose.place(corner)))?;
    let fastest = strides
        .0
        .iter()
        .flatten()
        .map(|it| it.velocity.norm_squared())
        .fold(0.0, f64::max)
        .sqrt();
    Some((bounds, SQRT_2 * (fastest * LATEST_LINK + 1.0 + reach)))
}

impl Links {
    /// For each of the `pairs` of sensors, those that would fit if the poses were off by up to
    /// `reach` metres. `shifts` is [`SHIFTS`], or its first alone where chance is not wanted.
    pub fn near(
        strides: &[Strides],
        poses: &[Pose],
        pairs: impl Iterator<Item = [usize; 2]>,
        (reach, shifts): (f64, &[f64]),
    ) -> Self {
        let (mut links, mut known) = (Self::default(), vec![None; strides.len()]);
        // Of two large groups, most pairs lie too far apart for any link.
        let mut range = |sensor: usize| {
            *known[sensor].get_or_insert_with(|| range_of(&strides[sensor], &poses[sensor], reach))
        };
        let may_meet = |pair: &[usize; 2]| match pair.map(&mut range) {
            [Some((own, walk)), Some((other, _))] => {
                (own.min - other.max).sup(&(other.min - own.max)).max() <= walk
            }
            _ => false,
        };
        for pair in pairs.filter(may_meet) {
            let guess = Guess {
                poses: pair.map(|sensor| &poses[sensor]),
                reach,
            };
            each_link(
                pair,
                pair.map(|sensor| &strides[sensor]),
                shifts,
                Some(guess),
                |index, link| match index {
                    0 => links.real.push(link),
                    _ => links.chance[index - 1].push(link),
                },
            );
        }
        links
    }

    pub fn overlaps(&self) -> Self {
        let of = |links: &Vec<Link>| {
            links
                .iter()
                .filter(|link| link.is_overlap())
                .copied()
                .collect()
        };
        Self {
            real: of(&self.real),
            chance: self.chance.each_ref().map(of),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn strides() -> impl Strategy<Value = Strides> {
        let stride = (0.0..60.0, prop::array::uniform4(-1.0..1.0)).prop_map(
            |(time, [x, y, vx, vy]): (f64, [f64; 4])| Stride {
                time: 1.7e9 + time,
                position: Vec2::new(x, y) * 3.0,
                velocity: Vec2::new(vx, vy),
                bend: [0.0; 2],
                flow: 0.0,
            },
        );
        prop::array::uniform3(prop::collection::vec(stride, 0..60)).prop_map(|parts| {
            let mut strides = Strides(parts);
            strides.weigh();
            strides
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_links_near_some_poses_are_those_that_trying_every_pair_finds(both in [strides(), strides()], turn in 0.0..TAU) {
            let poses = [Pose::new(false, 1.0, Vec2::new(5e5, 4e6)), Pose::new(true, turn, Vec2::new(5e5 + 1.0, 4e6))];
            let found = Links::near(&both, &poses, [[0, 1]].into_iter(), (2.0, &SHIFTS)).real;
            let mut wanted = Vec::new();
            for (own, theirs, from, until) in kinds() {
                let numbered = |side: usize, part: Part| both[side].of(part).iter().zip((part as u32) << 28..);
                for ((one, a), (other, b)) in numbered(0, own).flat_map(|one| numbered(1, theirs).map(move |other| (one, other))) {
                    let (link, speed) = (Link::new([0, 1], [a, b], [one, other], other.time - one.time), one.velocity.norm());
                    let [position, velocity] = link.misses(poses.each_ref());
                    let fits = position.norm() < 2.0 + 3.0 * link.variances[0].sqrt() && velocity.norm_squared() < 0.1 + 12.0 * link.variances[1];
                    let is_alike = (other.velocity.norm() - speed).abs() < 0.25 + 0.25 * speed;
                    wanted.extend(((from..until).contains(&link.seconds) && fits && is_alike).then_some(link.strides));
                }
            }
            prop_assert_eq!(Vec::from_iter(found.iter().map(|link| link.strides)), wanted);
        }
    }
}
