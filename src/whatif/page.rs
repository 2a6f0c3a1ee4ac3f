//! The answer as JSON, and a page that plays it and needs no other file.

use serde_json::{Value, json};
use throng_crowd::{Answer, Case, Change, Effect, Spread};
use throng_floor::{Area, Vec2};
use throng_site::Site;

/// The page shows so many zones, with so many points each.
const MOST_ZONES: usize = 24;
const MOST_POINTS: usize = 300;

fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

fn rings(area: &Area, offset: Vec2) -> Vec<Vec<[f64; 2]>> {
    area.rings()
        .map(|ring| {
            ring.into_iter()
                .map(|point| (point + offset).map(rounded).into())
                .collect()
        })
        .collect()
}

pub fn answer_json(answer: &Answer, changes: &[Change], site: &Site) -> Value {
    let stride = (answer.seconds as usize).div_ceil(MOST_POINTS);
    let case = |case: &Case| {
        let heads = |zone: &Vec<Spread>| {
            Vec::from_iter(
                zone.iter()
                    .step_by(stride)
                    .map(|it| [it.mean, it.low, it.high].map(rounded)),
            )
        };
        // A run starts from where people really are.
        let frames = case
            .frames
            .iter()
            .filter(|_| site.storage.paths)
            .map(|frame| Vec::from_iter(frame.iter().flat_map(|at| [at.x, at.y].map(rounded))));
        json!({"heads": Vec::from_iter(case.heads.iter().take(MOST_ZONES).map(heads)), "frames": Vec::from_iter(frames)})
    };
    let marks = changes.iter().flat_map(|change| {
        let shapes = match &change.effect {
            Effect::Block(floor, area) => vec![rings(
                area,
                site.floors
                    .get(*floor)
                    .map_or(Vec2::zeros(), |floor| floor.offset),
            )],
            Effect::Close(names) => site
                .exits
                .iter()
                .filter(|exit| names.contains(&exit.name))
                .map(|exit| rings(&exit.area, Vec2::zeros()))
                .collect(),
            Effect::Arrivals(_) | Effect::Arrive(_) => Vec::new(),
        };
        shapes
            .into_iter()
            .map(|rings| json!({"after": change.after, "rings": rings}))
    });
    json!({
        "time": answer.time.seconds(),
        "start": throng_site::span::local(answer.time, &site.zone()),
        "seconds": answer.seconds,
        "runs": answer.runs,
        "stride": stride,
        "floor": rings(&site.walkable(), Vec2::zeros()),
        "exits": Vec::from_iter(site.exits.iter().flat_map(|exit| rings(&exit.area, Vec2::zeros()))),
        "marks": Vec::from_iter(marks),
        "zones": answer.zones[..answer.zones.len().min(MOST_ZONES)],
        "summary": super::summary(answer),
        "cautions": answer.cautions,
        "cases": [case(&answer.unchanged), case(&answer.changed)],
    })
}

pub fn page(answer: &Value) -> String {
    // No name can end the script that holds it.
    let data = answer.to_string().replace('<', "\\u003c");
    format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n<meta name=viewport content=\"width=device-width\">\n\
         <link rel=icon href=\"data:,\">\n<title>What if: throng</title>\n<style>\n{}</style>\n<div id=comparison class=comparison></div>\n\
         <script type=module>\n{}\nshowComparison(document.getElementById(\"comparison\"), {data});\n</script>\n",
        include_str!("../daemon/web/page/comparison.css"),
        include_str!("../daemon/web/page/comparison.js")
    )
}
