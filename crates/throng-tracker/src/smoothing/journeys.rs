//! The ends of a journey in hindsight. One whose ends are in doubt is shared out among the exits.

use smol_str::SmolStr;
use throng_floor::NamedArea;

use super::ends::End;
use crate::counts::trips::Ends;

/// Those of an end that took an exit, which add up to one; or else none.
fn shares(end: &End, exits: &[NamedArea]) -> Vec<(Option<SmolStr>, f64)> {
    let total: f64 = end.exits.iter().map(|exit| exit.1).sum();
    let named = |&(exit, probability): &(usize, f64)| {
        (
            exits.get(exit).map(|exit| exit.name.clone()),
            probability / total,
        )
    };
    if end.likeliest().is_some() {
        end.exits.iter().map(named).collect()
    } else {
        vec![(None, 1.0)]
    }
}

pub fn shares_of_journey([entrance, exit]: [&End; 2], exits: &[NamedArea]) -> Vec<(Ends, f64)> {
    let mut all = Vec::new();
    for (from, first) in shares(entrance, exits) {
        all.extend(
            shares(exit, exits)
                .into_iter()
                .map(|(to, second)| ([from.clone(), to], first * second)),
        );
    }
    all
}
