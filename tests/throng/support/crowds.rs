//! Measures on the tracks that `throng simulate` writes.

use throng::Vec2;

/// Time, id and position.
pub type Point = (f64, u32, Vec2);

pub fn points(csv: &str) -> Vec<Point> {
    let numbers = |line: &str| {
        line.split(',')
            .map(|field| field.parse().unwrap())
            .collect::<Vec<f64>>()
    };
    csv.lines()
        .skip(1)
        .map(numbers)
        .map(|row| (row[0], row[1] as u32, Vec2::new(row[2], row[3])))
        .collect()
}

fn moments(points: &[Point]) -> impl Iterator<Item = &[Point]> {
    points.chunk_by(|a, b| a.0 == b.0)
}

/// The most people who were ever within 2 m of the origin at once.
pub fn peak_at_centre(points: &[Point]) -> usize {
    moments(points)
        .map(|moment| moment.iter().filter(|point| point.2.norm() < 2.0).count())
        .max()
        .unwrap()
}

/// Goes across the corridor through the places where people passed x = 0; ids up to `eastward` walk
/// east. Returns the number of runs of three or more who went the same way, and the share of people
/// in such runs.
pub fn lanes(points: &[Point], eastward: u32) -> (usize, f64) {
    let mut passed = std::collections::BTreeMap::new();
    for &(_, id, at) in points
        .iter()
        .filter(|&&(_, id, at)| (at.x >= 0.0) == (id <= eastward))
    {
        passed.entry(id).or_insert(at.y);
    }
    let mut across: Vec<(f64, bool)> = passed
        .into_iter()
        .map(|(id, y)| (y, id <= eastward))
        .collect();
    across.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut runs: Vec<(bool, usize)> = across
        .chunk_by(|a, b| a.1 == b.1)
        .map(|run| (run[0].1, run.len()))
        .filter(|run| run.1 >= 3)
        .collect();
    let share = runs.iter().map(|run| run.1).sum::<usize>() as f64 / across.len() as f64;
    runs.dedup_by_key(|run| run.0);
    (runs.len(), share)
}

/// The mean speed along x after `from` seconds. Stepping aside and jostling are no headway.
pub fn headway(points: &[Point], from: f64) -> f64 {
    let mut ends = std::collections::BTreeMap::new();
    for &(time, id, at) in points.iter().filter(|point| point.0 >= from) {
        ends.entry(id).or_insert([(time, at.x); 2])[1] = (time, at.x);
    }
    ends.values()
        .map(|[first, last]| (last.1 - first.1).abs())
        .sum::<f64>()
        / ends
            .values()
            .map(|[first, last]| last.0 - first.0)
            .sum::<f64>()
}
