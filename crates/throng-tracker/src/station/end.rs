//! One end of a link, as it lies on its floor.

use smol_str::SmolStr;
use throng_floor::{Vec2, left_of, unit};

use super::parameters::LINKS;
use super::transit::Mark;
use crate::motion::terrain::Terrain;
use crate::site::Site;
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default)]
pub struct End {
    /// Its floor's number, and its own among that floor's exits.
    pub floor: usize,
    pub exit: usize,
    pub centre: Vec2,
    pub width: f64,
    pub is_watched: bool,
}

impl End {
    pub fn find<'a>(name: &SmolStr, floors: impl Iterator<Item = &'a Site>) -> Option<Self> {
        floors.enumerate().find_map(|(floor, site)| {
            let exit = site.exits.iter().position(|it| it.name == *name)?;
            let bounds = site.exits[exit].area.bounds();
            let sees = |area: &throng_floor::Area| area.depth(bounds.centre()) > -1.0;
            let is_watched = site
                .sensors
                .iter()
                .any(|it| it.coverage.as_ref().is_none_or(sees))
                || site.sensors.is_empty();
            Some(Self {
                floor,
                exit,
                centre: bounds.centre(),
                width: bounds.size().max().max(1.0),
                is_watched,
            })
        })
    }

    /// The metres from it to a track that may have come out of it.
    pub fn reaches(&self, position: Vec2, terrain: &Terrain) -> Option<f64> {
        let (_, metres) = terrain.way_to(self.exit, terrain.cell_for(position))?;
        let [watched, blind] = LINKS.reach;
        match self.is_watched {
            true => terrain.exit_near(position, watched) == Some(self.exit),
            false => metres < blind,
        }
        .then_some(metres)
    }

    /// When and where someone passes it who was at `position` at that time. People pass it along
    /// `heading`.
    pub fn mark(&self, (time, position): (Time, Vec2), pace: f64, heading: Vec2) -> Mark {
        let (heading, away) = (unit(heading), position - self.centre);
        let side = (heading != Vec2::zeros()).then(|| away.dot(&left_of(heading)));
        Mark {
            time: time - away.dot(&heading) / pace,
            side,
            pace,
        }
    }
}
