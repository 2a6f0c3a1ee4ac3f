//! The changes that are asked about, as they are written and as they are checked against the site.

use serde::Deserialize;
use smol_str::SmolStr;
use throng_floor::Area;
use throng_tracker::Site;

const MOST_ARRIVALS: f64 = 100.0;
const MOST_PEOPLE: u32 = 100_000;

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChangeEntry {
    block: Option<String>,
    floor: Option<String>,
    close: Option<String>,
    arrivals: Option<f64>,
    arrive: Option<Arrive>,
    #[serde(default)]
    after: f64,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arrive {
    pub exit: SmolStr,
    pub people: u32,
    pub seconds: f64,
}

#[derive(Clone)]
pub enum Effect {
    /// On the floor with this number.
    Block(usize, Area),
    /// The names of the exits.
    Close(Vec<SmolStr>),
    Arrivals(f64),
    Arrive(Arrive),
}

#[derive(Clone)]
pub struct Change {
    pub after: f64,
    pub effect: Effect,
}

fn listed<'a>(names: impl Iterator<Item = &'a SmolStr>) -> String {
    Vec::from_iter(names.take(40).map(|name| format!("{name:?}"))).join(", ")
}

impl ChangeEntry {
    /// `area` reads a shape. A mistake comes with its key.
    pub fn checked(
        &self,
        site: &Site,
        area: impl FnOnce(&str) -> Result<Area, String>,
    ) -> Result<Change, (&'static str, String)> {
        let exits = || site.exits.iter().map(|exit| &exit.name);
        if !(0.0..1e6).contains(&self.after) {
            return Err((
                "after",
                "`after` must be the seconds until the change, from 0".into(),
            ));
        }
        if self.floor.is_some() && self.block.is_none() {
            return Err(("floor", "only a block has a floor".into()));
        }
        let effect = match (&self.block, &self.close, self.arrivals, &self.arrive) {
            (Some(shape), None, None, None) => {
                self.block(site, area(shape).map_err(|cause| ("block", cause))?)?
            }
            (None, Some(name), None, None) => {
                match site.links.iter().find(|link| link.name == name) {
                    Some(link) => Effect::Close(link.ends.to_vec()),
                    None if exits().any(|exit| exit == name) => Effect::Close(vec![name.into()]),
                    None => {
                        return Err((
                            "close",
                            format!(
                                "there is no exit or link {name:?} to close; there are {}",
                                listed(exits().chain(site.links.iter().map(|link| &link.name)))
                            ),
                        ));
                    }
                }
            }
            (None, None, Some(times), None) if (0.0..=MOST_ARRIVALS).contains(&times) => {
                Effect::Arrivals(times)
            }
            (None, None, Some(_), None) => {
                return Err((
                    "arrivals",
                    format!(
                        "arrivals must be from 0 to {MOST_ARRIVALS} times those that are expected"
                    ),
                ));
            }
            (None, None, None, Some(arrive)) if exits().all(|exit| *exit != arrive.exit) => {
                return Err((
                    "arrive",
                    format!(
                        "there is no exit {:?} to arrive by; the exits are {}",
                        arrive.exit,
                        listed(exits())
                    ),
                ));
            }
            (None, None, None, Some(arrive))
                if arrive.people <= MOST_PEOPLE && (0.0..1e6).contains(&arrive.seconds) =>
            {
                Effect::Arrive(arrive.clone())
            }
            (None, None, None, Some(_)) => {
                return Err((
                    "arrive",
                    format!("up to {MOST_PEOPLE} people can arrive, over 0 seconds or more"),
                ));
            }
            _ => {
                return Err((
                    "",
                    "each change needs exactly one of block, close, arrivals and arrive".into(),
                ));
            }
        };
        Ok(Change {
            after: self.after,
            effect,
        })
    }

    fn block(&self, site: &Site, area: Area) -> Result<Effect, (&'static str, String)> {
        let names = || site.floors.iter().map(|floor| &floor.name);
        let floor = match &self.floor {
            None if site.floors.len() < 2 => Ok(0),
            None => Err(format!(
                "a block needs its floor, one of {}",
                listed(names())
            )),
            Some(name) => names()
                .position(|own| own == name)
                .ok_or_else(|| format!("there is no floor {name:?} among the site's [[floors]]")),
        }
        .map_err(|cause| ("floor", cause))?;
        let walkable = site
            .floors
            .get(floor)
            .map_or_else(|| site.walkable(), |floor| floor.walkable());
        if walkable.without(&area).square_metres() > walkable.square_metres() - 1e-6 {
            return Err(("block", "this block lies wholly outside the floor".into()));
        }
        Ok(Effect::Block(floor, area))
    }
}
