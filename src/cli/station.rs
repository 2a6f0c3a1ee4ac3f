//! What `throng check` says of the links and the trains.

use std::io::Write;
use std::time::SystemTime;

use anyhow::Result;
use throng_feed::Timetable;
use throng_site::Site;
use throng_tracker::{Link, Time};

pub fn describe(site: &Site, timetable: &Timetable, out: &mut dyn Write) -> Result<()> {
    for Link {
        name,
        kind,
        ends: [first, second],
        is_one_way,
    } in &site.links
    {
        let [from, to] = if *is_one_way {
            ["only from", "to"]
        } else {
            ["between", "and"]
        };
        writeln!(
            out,
            "link      {name:?}: {}, {from} {first:?} {to} {second:?}",
            kind.name()
        )?;
    }
    let planned =
        timetable.calls_in_a_day(Time(SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as i64));
    for exit in &site.vehicle_exits {
        let calls = planned.iter().filter(|call| call.exit == *exit).count();
        let source = match timetable
            .trips()
            .filter(|_| site.stops.iter().any(|stop| stop.exit == *exit))
        {
            Some(_) => format!("the timetable has {calls} calls in the next 24 hours"),
            None => "they are announced by messages, or noticed from those who alight".into(),
        };
        writeln!(out, "trains    at {exit:?}: {source}")?;
    }
    if let Some(trips) = timetable.trips() {
        writeln!(out, "timetable {trips} trips call here")?;
    }
    Ok(())
}
