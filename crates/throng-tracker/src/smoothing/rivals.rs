//! What a link's rivals add to the doubt of where its person was: had two people changed places out
//! of sight, each would have gone another way.

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use throng_floor::Vec2;

use super::parameters::SMOOTHING;

/// A link that was weighed, whether it was chosen or not.
pub struct Way {
    pub tracklets: [u64; 2],
    /// In nats.
    pub gain: f64,
    /// Straight from the end to the start.
    pub velocity: Vec2,
}

/// For each chosen link, by its first tracklet: the covariance of its velocity over the swaps with
/// one other link.
pub fn swaps(
    ways: &[Way],
    chosen: impl Iterator<Item = [u64; 2]> + Clone,
) -> FxHashMap<u64, Matrix2<f64>> {
    let by_tracklets = FxHashMap::from_iter(ways.iter().map(|way| (way.tracklets, way)));
    let next = FxHashMap::from_iter(chosen.clone().map(|[end, start]| (end, start)));
    let before = FxHashMap::from_iter(chosen.map(|[end, start]| (start, end)));
    let mut sums = FxHashMap::<u64, (f64, Matrix2<f64>)>::default();
    for rival in ways {
        let [end, start] = rival.tracklets;
        let Some(own) = next
            .get(&end)
            .and_then(|&own| by_tracklets.get(&[end, own]))
        else {
            continue;
        };
        let gain = |tracklets: [u64; 2]| {
            by_tracklets
                .get(&tracklets)
                .map_or(0.0, |way| way.gain.max(0.0))
        };
        let displaced = before.get(&start).map_or(0.0, |&other| {
            gain([other, own.tracklets[1]]) - gain([other, start])
        });
        let odds = ((rival.gain - own.gain + displaced).min(0.0) / SMOOTHING.rival_temper).exp();
        let (miss, sum) = (rival.velocity - own.velocity, sums.entry(end).or_default());
        *sum = (sum.0 + odds, sum.1 + miss * miss.transpose() * odds);
    }
    sums.into_iter()
        .map(|(end, (odds, sum))| (end, sum / odds))
        .collect()
}
