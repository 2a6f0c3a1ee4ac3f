//! Joins the ways over single floors into journeys through the whole site, for the
//! origin-destination table. Someone who is not known goes on as the last who entered their link.

use super::flow::Beginnings;
use super::way::Way;
use crate::counts::trips::{Leg, Trips};

/// `own` is where that person began, if they were followed over a link.
pub fn join(
    Leg {
        person,
        ends: [entrance, exit],
        sums,
    }: Leg,
    own: Option<&Beginnings>,
    ways: &mut [Way],
    trips: &mut Trips,
) {
    let is_of_link = |end: &Option<_>| {
        ways.iter()
            .any(|way| end.as_ref().is_some_and(|it| way.names.contains(it)))
    };
    let brought = ways
        .iter()
        .find(|way| Some(&way.names[1]) == entrance.as_ref());
    let whole = match (own.filter(|it| !it.0.is_empty()), brought) {
        (Some(own), _) => own.followed_by(sums),
        (None, Some(way)) => way
            .flow
            .beginnings
            .followed_by(way.sums(way.transit.likeliest.seconds))
            .followed_by(sums),
        (None, None) => {
            Beginnings::at(entrance.clone().filter(|_| !is_of_link(&entrance))).followed_by(sums)
        }
    };
    let beyond = exit.clone().filter(|_| !is_of_link(&exit));
    match ways
        .iter_mut()
        .find(|way| Some(&way.names[0]) == exit.as_ref())
    {
        Some(way) => {
            way.flow.enter(&whole);
            let rider = way
                .riders
                .iter_mut()
                .find(|rider| Some(rider.former) == person);
            rider
                .into_iter()
                .for_each(|rider| rider.past.beginnings.add(&whole));
        }
        None => {
            for (entrance, sums) in whole.0 {
                trips.add(Leg {
                    person,
                    ends: [entrance, beyond.clone()],
                    sums,
                });
            }
        }
    }
}
