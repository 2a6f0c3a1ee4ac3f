//! A picture as plain data: panels with axes, marks and a colour bar.

use throng_floor::{Bounds, Vec2};
use throng_site::{Area, Plan, Site};

pub type Colour = [u8; 3];

pub const INK: Colour = [40, 40, 40];
pub const FAINT: Colour = [205, 205, 205];
/// Okabe and Ito's, which the colour-blind can tell apart.
pub const PALETTE: [Colour; 7] = [
    [213, 94, 0],
    [0, 114, 178],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
];

#[derive(Clone, Debug)]
pub enum Mark {
    Line {
        points: Vec<Vec2>,
        colour: Colour,
        width: u32,
    },
    Fill {
        points: Vec<Vec2>,
        colour: Colour,
    },
    Box {
        bounds: Bounds,
        colour: Colour,
    },
    Dot {
        at: Vec2,
        colour: Colour,
        radius: u32,
    },
    Text {
        at: Vec2,
        text: String,
    },
    /// A name, which moves aside for those before it.
    Label {
        at: Vec2,
        text: String,
        colour: Colour,
    },
}

/// Colours for a range of values.
#[derive(Clone, Debug)]
pub struct Scale {
    pub label: String,
    pub low: f64,
    pub high: f64,
}

impl Scale {
    pub fn new(label: &str, low: f64, high: f64) -> Self {
        Self {
            label: label.into(),
            low,
            high: if high > low { high } else { low + 1.0 },
        }
    }

    /// From zero to the value that all but a hundredth lie below, so that one peak does not wash
    /// out the rest.
    pub fn fitting(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        Self::new(
            label,
            0.0,
            values.get(values.len() * 99 / 100).copied().unwrap_or(1.0),
        )
    }

    /// Along viridis, from dark violet to yellow.
    pub fn colour(&self, value: f64) -> Colour {
        let colour = plotters::style::colors::colormaps::ViridisRGB::get_color(
            ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0),
        );
        [colour.0, colour.1, colour.2]
    }
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub bounds: Bounds,
    /// `None` for a panel that draws its own axes.
    pub labels: Option<[String; 2]>,
    /// Places along the foot with their labels, in place of numbers.
    pub ticks: Option<Vec<(f64, String)>>,
    /// Whether a unit is as long across as up.
    pub to_scale: bool,
    pub marks: Vec<Mark>,
    pub scale: Option<Scale>,
    pub legend: Vec<(String, Colour)>,
    /// Only an SVG shows it.
    pub plan: Option<Plan>,
}

impl Panel {
    pub fn chart(title: &str, bounds: Bounds, across: &str, up: &str) -> Self {
        Self {
            title: title.into(),
            bounds,
            labels: Some([across.into(), up.into()]),
            ticks: None,
            to_scale: false,
            marks: Vec::new(),
            scale: None,
            legend: Vec::new(),
            plan: None,
        }
    }

    /// A view of the floor from above.
    pub fn map(title: &str, bounds: Bounds) -> Self {
        Self {
            to_scale: true,
            ..Self::chart(title, bounds, "x (m)", "y (m)")
        }
    }

    pub fn line(&mut self, points: Vec<Vec2>, colour: Colour, width: u32) {
        self.marks.push(Mark::Line {
            points,
            colour,
            width,
        });
    }

    pub fn outline(&mut self, area: &Area, colour: Colour, width: u32) {
        area.rings().for_each(|ring| self.line(ring, colour, width));
    }

    /// The plan, and the walls, exits, coverage, zones and lines with their names.
    pub fn site(&mut self, site: &Site) {
        let coverage: Vec<&Area> = site
            .sensors
            .iter()
            .filter_map(|sensor| sensor.coverage.as_ref())
            .collect();
        for (name, areas, colour, width) in [
            ("coverage", coverage, PALETTE[5], 1),
            (
                "exits",
                site.exits.iter().map(|exit| &exit.area).collect(),
                PALETTE[0],
                2,
            ),
            (
                "zones",
                site.zones.iter().map(|zone| &zone.area).collect(),
                PALETTE[2],
                1,
            ),
        ] {
            self.legend
                .extend((!areas.is_empty()).then(|| (name.into(), colour)));
            areas
                .into_iter()
                .for_each(|area| self.outline(area, colour, width));
        }
        self.legend
            .extend((!site.lines.is_empty()).then(|| ("lines".into(), PALETTE[3])));
        site.lines
            .iter()
            .for_each(|line| self.line(line.path.clone(), PALETTE[3], 2));
        site.floor
            .iter()
            .for_each(|floor| self.outline(floor, INK, 2));
        let exits = site
            .exits
            .iter()
            .map(|exit| (&exit.name, exit.area.bounds(), PALETTE[0]));
        let zones = site
            .zones
            .iter()
            .map(|zone| (&zone.name, zone.area.bounds(), PALETTE[2]));
        let lines = site
            .lines
            .iter()
            .map(|line| (&line.name, Bounds::at(line.path[0]), PALETTE[3]));
        let sensors = site.sensors.iter().filter_map(|sensor| {
            Some((&sensor.id, sensor.coverage.as_ref()?.bounds(), PALETTE[1]))
        });
        for (name, bounds, colour) in exits.chain(zones).chain(lines).chain(sensors) {
            let at = bounds
                .min
                .sup(&self.bounds.min)
                .lerp(&bounds.max.inf(&self.bounds.max), 0.5);
            self.marks.push(Mark::Label {
                at,
                text: name.to_string(),
                colour,
            });
        }
        for floor in &site.floors {
            let bounds = floor.walkable().bounds();
            self.marks.push(Mark::Label {
                at: Vec2::new(bounds.centre().x, bounds.min.y - 2.0) + floor.offset,
                text: floor.name.to_string(),
                colour: INK,
            });
        }
        self.plan.clone_from(&site.plan);
    }
}

pub struct Figure {
    pub title: String,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

impl From<Panel> for Figure {
    fn from(mut panel: Panel) -> Self {
        Self {
            title: std::mem::take(&mut panel.title),
            columns: 1,
            panels: vec![panel],
        }
    }
}
