//! Chapter 5 of the MEM thesis at full length, with and without MEM, as the tables of docs/mem.md.

#[path = "../tests/throng/support/mod.rs"]
mod support;

use support::crowds::{self, Point};
use support::{Ran, Sandbox};

const AVOIDANCES: [&str; 3] = ["social-force", "pledestrians", "orca"];
/// The planner as published, against everyone whom the walker perceives.
const UNBOUNDED: &str = "--set mem.most_people=1000 --set mem.dearest_detour=inf";
const MODELS: [&str; 2] = ["direct", "mem"];

fn simulate(words: &str) -> (Ran, Vec<Point>) {
    let sandbox = Sandbox::new();
    (
        sandbox.ok(&format!("simulate {words} --out tracks.csv")),
        crowds::points(&sandbox.read("tracks.csv")),
    )
}

/// A group's arrivals, mean time of arrival and mean energy.
fn outcome(ran: &Ran, group: &str) -> String {
    match ran.numbers(group)[..] {
        [all, arrived, seconds, energy, _] if all == arrived => {
            format!("{seconds:.1} s, {energy:.1} J/kg")
        }
        [all, arrived, .., energy, _] => format!("{arrived} of {all} arrive, {energy:.1} J/kg"),
        _ => "no result".into(),
    }
}

fn main() {
    println!("| Scenario | Avoidance | Alone | With MEM |\n| --- | --- | --- | --- |");
    for (scenario, group) in [
        ("overtaking-1", "red"),
        ("overtaking-2", "red"),
        ("lanes", "eastward"),
        ("crossing", "red"),
        ("circle", "outer"),
    ] {
        for avoidance in AVOIDANCES {
            let [alone, planned] = MODELS.map(|model| {
                let (ran, points) = simulate(&format!(
                    "{scenario} --set model={model} --set avoidance={avoidance}"
                ));
                let remark = match scenario {
                    "lanes" => format!(", {} lanes", crowds::lanes(&points, 100).0),
                    "circle" => format!(", {} at the centre", crowds::peak_at_centre(&points)),
                    _ => String::new(),
                };
                outcome(&ran, group) + &remark
            });
            println!("| {scenario} | {avoidance} | {alone} | {planned} |");
        }
    }

    println!(
        "\n| People | Per m² | Alone | With MEM | A plan: c 3.66, Δt 0.25 | c 3.66, Δt 0.5 | c 5, Δt 0.25 |\n|{}",
        " --- |".repeat(7)
    );
    for people in [10, 20, 30, 45, 60, 90, 120] {
        let corridor = format!(
            "counterflow --set walkers.0.count={} --set walkers.1.count={}",
            people / 2,
            people - people / 2
        );
        let runs = MODELS
            .map(|model| simulate(&format!("{corridor} --set model={model} --set seconds=20")));
        let [alone, planned] = runs.each_ref().map(|(ran, points)| {
            format!(
                "{:.2} m/s, {:.1} J/kg",
                crowds::headway(points, 2.0),
                ran.numbers("eastward")[2]
            )
        });
        let costs = ["sampling=0.25", "sampling=0.5", "distance=5"].map(|setting| {
            simulate(&format!(
                "{corridor} --set seconds=0.3 {UNBOUNDED} --set mem.{setting}"
            ))
            .0
            .numbers("planning:")[0]
        });
        println!(
            "| {people} | {:.2} | {alone} | {planned} | {} |",
            f64::from(people) / 45.0,
            costs.map(|cost| format!("{cost:.0} µs")).join(" | ")
        );
    }
}
