//! What a report says, before it is a page or a workbook.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use throng_floor::Vec2;

use crate::plot::Panel;
use crate::table::Table;

pub enum Block {
    Text(String),
    /// With the word that it begins with.
    Warning(&'static str, String),
    Picture(Box<Panel>),
    /// One over time. Those with the same name get the same axes.
    Chart(String, Box<Panel>),
    /// The page shows so many of its rows, and the workbook all.
    Table(Table, usize),
}

/// One that has no blocks is left out.
pub struct Section {
    pub title: &'static str,
    pub blocks: Vec<Block>,
}

pub struct Chapter {
    pub title: String,
    pub zone: TimeZone,
    /// For each period, its time and the same sections.
    pub columns: Vec<(String, Vec<Section>)>,
}

/// A longer table is no use on a page.
const MOST_ROWS: usize = 200;

impl From<Table> for Block {
    fn from(table: Table) -> Self {
        Self::Table(table, MOST_ROWS)
    }
}

impl Section {
    /// It begins with the text, if there is anything for that to introduce.
    pub fn new(
        title: &'static str,
        text: impl Into<String>,
        blocks: impl IntoIterator<Item = Block>,
    ) -> Self {
        let is_filled =
            |block: &Block| !matches!(block, Block::Table(table, _) if table.rows.is_empty());
        let (mut blocks, text) = (
            Vec::from_iter(blocks.into_iter().filter(is_filled)),
            text.into(),
        );
        if !blocks.is_empty() && !text.is_empty() {
            blocks.insert(0, Block::Text(text));
        }
        Self { title, blocks }
    }
}

/// Gives each chart the axes that the same chart of every period fits in.
pub fn side_by_side(periods: &mut [Vec<Section>]) {
    let blocks = periods
        .iter_mut()
        .flatten()
        .flat_map(|section| &mut section.blocks);
    let mut charts = Vec::from_iter(blocks.filter_map(|block| {
        if let Block::Chart(name, panel) = block {
            Some((&*name, panel))
        } else {
            None
        }
    }));
    let mut corners = BTreeMap::<&String, Vec2>::new();
    for (name, panel) in &charts {
        let corner = corners.entry(name).or_default();
        *corner = corner.sup(&panel.bounds.max);
    }
    charts
        .iter_mut()
        .for_each(|(name, panel)| panel.bounds.max = corners[name]);
}
