//! The difference between the two cases, in a few lines.

use std::collections::BTreeSet;

use throng_crowd::{Answer, Case, Clearance, Spread};

/// So many zones and trains are told of.
const MOST_LINES: usize = 8;

fn ranged(Spread { mean, low, high }: Spread, unit: &str) -> String {
    format!("{mean:.0}{unit} ({low:.0} to {high:.0})")
}

fn limit(case: &Case, name: &str) -> String {
    match case.limits.iter().find(|limit| limit.0 == name) {
        Some(&(_, share, after)) => format!(
            "in {:.0}% of runs, after {}",
            100.0 * share,
            ranged(after, " s")
        ),
        None => "not passed".into(),
    }
}

/// Each line has what it is about, and then what comes of it without the change and with it.
pub fn summary(answer: &Answer) -> Vec<[String; 3]> {
    let cases = [&answer.unchanged, &answer.changed];
    let line = |subject: String, words: &dyn Fn(&Case) -> String| {
        [subject, words(cases[0]), words(cases[1])]
    };
    let time = |seconds: Option<Spread>| {
        seconds.map_or("not within this time".into(), |seconds| {
            ranged(seconds, " s")
        })
    };
    let difference = |zone: usize| (cases[1].peaks[zone].mean - cases[0].peaks[zone].mean).abs();
    let mut zones = Vec::from_iter(0..answer.zones.len());
    zones.sort_by(|&a, &b| difference(b).total_cmp(&difference(a)));
    let mut lines = Vec::from_iter(zones.into_iter().take(MOST_LINES).map(|zone| {
        line(format!("peak in {:?}", answer.zones[zone]), &|case| {
            ranged(case.peaks[zone], "")
        })
    }));
    let limits = BTreeSet::from_iter(
        cases
            .iter()
            .flat_map(|case| &case.limits)
            .map(|limit| &limit.0),
    );
    lines.extend(
        limits
            .into_iter()
            .map(|name| line(format!("limit {name:?}"), &|case| limit(case, name))),
    );
    let is_same = |one: &Clearance, other: &Clearance| {
        (&one.exit, one.arrival) == (&other.exit, other.arrival)
    };
    let mut trains = Vec::from_iter(cases.iter().flat_map(|case| &case.trains));
    trains.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
    trains.dedup_by(|a, b| is_same(a, b));
    for train in trains.into_iter().take(MOST_LINES) {
        let name = if train.trip.is_empty() {
            "a train".into()
        } else {
            format!("{:?}", train.trip)
        };
        let own = |case: &Case| {
            case.trains
                .iter()
                .find(|it| is_same(it, train))
                .map_or("does not come".into(), |it| time(it.seconds))
        };
        lines.push(line(
            format!("clear after {name}, due in {:.0} s", train.arrival),
            &own,
        ));
    }
    lines.push(line(
        "nine in ten of those here now have left".into(),
        &|case| time(case.cleared),
    ));
    lines
}
