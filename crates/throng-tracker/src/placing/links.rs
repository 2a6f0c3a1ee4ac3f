//! Pairs of strides, from two sensors, that may be of one person.

use std::f64::consts::TAU;

use throng_floor::Vec2;

use super::constants::{
    EARLIEST_LINK, HEADWAY, LATEST_LINK, LINK_NOISE, OVERLAP_SECONDS, STRIDE_PERIOD, STRIDE_PLACE, STRIDE_VELOCITY,
};
use super::strides::{Part, Stride, Strides};
use crate::sensor::pose::Pose;

/// Shifts of one sensor's clock, in seconds, after which no link is true. They are longer than a link and share no period.
pub const CHANCE_SHIFTS: [f64; 2] = [13.7, -17.3];
/// The degrees of freedom of the Student's t by which a link may miss.
const TAILS: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub sensors: [u16; 2],
    /// Each stride's number within its sensor.
    pub strides: [u32; 2],
    /// In each sensor's own coordinates: where the person was half way between the two, and their velocity.
    pub places: [Vec2; 2],
    pub velocities: [Vec2; 2],
    /// From the first stride to the second.
    pub seconds: f64,
    /// Of the miss in place and in velocity, on each axis.
    pub variances: [f64; 2],
    /// How many such strides there are by chance.
    flow: f64,
}

impl Link {
    fn new(sensors: [usize; 2], numbers: [u32; 2], [one, other]: [&Stride; 2], seconds: f64) -> Self {
        let (half, lapse) = (HEADWAY * seconds / 2.0, seconds.abs());
        Self {
            sensors: sensors.map(|sensor| sensor as u16),
            strides: numbers,
            places: [one.place + one.velocity * half, other.place - other.velocity * half],
            velocities: [one.velocity, other.velocity],
            seconds,
            variances: [
                STRIDE_PLACE.powi(2) + (STRIDE_VELOCITY * half).powi(2) / 2.0 + LINK_NOISE * lapse.powi(3) / 12.0,
                STRIDE_VELOCITY.powi(2) + LINK_NOISE * lapse,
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
            one.place(self.places[0]) - other.place(self.places[1]),
            one.linear * self.velocities[0] - other.linear * self.velocities[1],
        ]
    }

    /// The likelihood ratio against chance, and the weight that a least-squares step gives it. The poses may be off by a
    /// variance of `slack`, in m².
    pub fn fit(&self, poses: [&Pose; 2], slack: f64) -> (f64, f64) {
        let ([place, velocity], variances) =
            (self.misses(poses), [self.variances[0] + slack, self.variances[1] + slack / 50.0]);
        let spread = 1.0 + (place.norm_squared() / variances[0] + velocity.norm_squared() / variances[1]) / TAILS;
        let density = (1.0 + 2.0 / TAILS) / (TAU * TAU * variances[0] * variances[1]) / spread.powi(4);
        (density / self.flow, 2.0 / spread)
    }
}

/// Visits each pair of strides whose times and speeds allow one person, with `shift` added to the second sensor's times.
/// Those that it takes past the end come round to the start. A stride for which `is_near` is false is passed over.
pub fn each_link(
    sensors: [usize; 2],
    strides: [&Strides; 2],
    shift: f64,
    is_near: impl Fn(usize, &Stride) -> bool,
    mut visit: impl FnMut(Link),
) {
    let spans = strides.map(Strides::span);
    let length = spans[0].1.max(spans[1].1) - spans[0].0.min(spans[1].0);
    let rounds = [shift, shift - length.copysign(shift)];
    let near = |side: usize, part: Part| {
        let numbered = strides[side].of(part).iter().zip((part as u32) << 28..);
        Vec::from_iter(numbered.filter(|(stride, _)| is_near(side, stride)))
    };
    for (own, theirs, from, until) in [
        (Part::Last, Part::First, EARLIEST_LINK, LATEST_LINK),
        (Part::First, Part::Last, -LATEST_LINK, -EARLIEST_LINK),
        (Part::Middle, Part::Middle, -STRIDE_PERIOD / 2.0, STRIDE_PERIOD / 2.0),
    ] {
        let (ones, others) = (near(0, own), near(1, theirs));
        for (&(one, number), &shift) in
            ones.iter().flat_map(|one| std::iter::repeat(one).zip(&rounds[..1 + usize::from(shift != 0.0)]))
        {
            let (speed, start) =
                (one.velocity.norm(), others.partition_point(|other| other.0.time + shift < one.time + from));
            for &(other, its_number) in
                others[start..].iter().take_while(|other| other.0.time + shift < one.time + until)
            {
                if (other.velocity.norm() - speed).abs() < 0.25 + 0.25 * speed {
                    visit(Link::new(sensors, [number, its_number], [one, other], other.time + shift - one.time));
                }
            }
        }
    }
}

/// The links between some sensors that are anywhere near fitting: as they are, and by chance.
#[derive(Default)]
pub struct Links {
    pub real: Vec<Link>,
    pub chance: [Vec<Link>; CHANCE_SHIFTS.len()],
}

impl Links {
    /// For each of the `pairs` of sensors, those that would fit if the poses were off by up to `reach` metres.
    pub fn near(strides: &[Strides], poses: &[Pose], pairs: impl Iterator<Item = [usize; 2]>, reach: f64) -> Self {
        let mut links = Self::default();
        for pair in pairs {
            let (both, poses) = (pair.map(|sensor| &strides[sensor]), pair.map(|sensor| &poses[sensor]));
            let [Some(first), Some(second)] = both.map(Strides::bounds) else { continue };
            let into_other = [poses[1].inverse().after(poses[0]), poses[0].inverse().after(poses[1])];
            let is_near = |side: usize, stride: &Stride| {
                let walk = stride.velocity.norm() * LATEST_LINK;
                [second, first][side].padded(walk + reach).contains(into_other[side].place(stride.place))
            };
            for (list, shift) in [(&mut links.real, 0.0)].into_iter().chain(links.chance.iter_mut().zip(CHANCE_SHIFTS))
            {
                each_link(pair, both, shift, is_near, |link| {
                    let [place, velocity] = link.misses(poses);
                    if place.norm() < reach + 3.0 * link.variances[0].sqrt()
                        && velocity.norm_squared() < 0.1 + 12.0 * link.variances[1]
                    {
                        list.push(link);
                    }
                });
            }
        }
        links
    }

    pub fn overlaps(&self) -> Self {
        let of = |links: &Vec<Link>| links.iter().filter(|link| link.is_overlap()).copied().collect();
        Self { real: of(&self.real), chance: self.chance.each_ref().map(of) }
    }
}
