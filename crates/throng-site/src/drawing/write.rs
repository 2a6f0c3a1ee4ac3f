//! Writes into a site file all that differs between two drawings of it, and nothing else.

use std::path::Path;

use geo::{Contains, Intersects, LineString, MultiPolygon, Polygon};
use throng_tracker::Pose;
use toml_edit::{Array, Item, Table, TableLike};
use wkt::ToWkt;

use super::{Calibration, Drawing, Kind, LISTED, Ring, Sensor, Shape};
use crate::rewrite::{Rewrite, inner, numbers, set};
use crate::shape::is_spelled_out;

/// A shape that the site file names by its path, and that has been changed. The file that held it
/// is not the editor's, so it gets a new one beside that.
pub struct Attachment {
    pub path: String,
    pub text: String,
}

/// `None` while shapes are to be spelled out in the site file.
type Attachments = Option<Vec<Attachment>>;

pub(super) fn line(ring: &Ring) -> LineString {
    ring.iter().copied().collect()
}

/// Each hole goes to the first outline that it touches. One that touches none is left for the check
/// to name.
fn area_text(outlines: &[&Ring], holes: &[&Ring]) -> String {
    let mut polygons = Vec::from_iter(
        outlines
            .iter()
            .map(|ring| Polygon::new(line(ring), Vec::new())),
    );
    for hole in holes
        .iter()
        .map(|ring| Polygon::new(line(ring), Vec::new()))
    {
        let owner = polygons
            .iter()
            .position(|outline| outline.intersects(&hole))
            .unwrap_or(0);
        polygons
            .get_mut(owner)
            .into_iter()
            .for_each(|owner| owner.interiors_push(hole.exterior().clone()));
    }
    if let [only] = &polygons[..] {
        only.wkt_string()
    } else {
        MultiPolygon(polygons).wkt_string()
    }
}

impl Shape {
    fn text(&self) -> String {
        if let (Kind::Line, [path]) = (self.kind, &self.rings[..]) {
            return line(path).wkt_string();
        }
        let solid = |ring: &Ring| Polygon::new(line(ring), Vec::new());
        let is_hole = |ring: &&Ring| {
            self.rings
                .iter()
                .any(|other| other != *ring && solid(other).contains(&solid(ring)))
        };
        let (holes, outlines): (Vec<_>, Vec<_>) = self.rings.iter().partition(is_hole);
        area_text(&outlines, &holes)
    }
}

fn set_shape(table: &mut dyn TableLike, key: &str, text: String, attachments: &mut Attachments) {
    let former = table
        .get(key)
        .and_then(Item::as_str)
        .filter(|value| !is_spelled_out(value))
        .map(Path::new);
    let Some((former, attachments)) = former.zip(attachments.as_mut()) else {
        return set(table, key, text);
    };
    let stem = former.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.rsplit_once("-drawn-").map_or(&*stem, |(stem, _)| stem);
    let path = former
        .with_file_name(format!(
            "{stem}-drawn-{:08x}.wkt",
            crc32fast::hash(text.as_bytes())
        ))
        .display()
        .to_string();
    set(table, key, &path);
    attachments.push(Attachment { path, text });
}

impl Drawing {
    /// With the corners that are new to the millimetre.
    fn tidied(&self, old: &Self) -> Self {
        let corners = old
            .shapes
            .iter()
            .flat_map(|shape| shape.rings.iter().flatten());
        let known =
            std::collections::HashSet::<_>::from_iter(corners.map(|point| point.map(f64::to_bits)));
        let mut tidied = self.clone();
        for point in tidied
            .shapes
            .iter_mut()
            .flat_map(|shape| shape.rings.iter_mut().flatten())
            .filter(|point| !known.contains(&point.map(f64::to_bits)))
        {
            *point = point.map(|metres| (metres * 1e3).round() / 1e3 + 0.0);
        }
        tidied
    }

    /// The file that gave the `old` drawing, as it is with this one. With `attaches`, a shape that had
    /// a file of its own gets one again.
    pub fn written(
        &self,
        old: &Self,
        original: &Rewrite,
        attaches: bool,
    ) -> (Rewrite, Vec<Attachment>) {
        let (drawing, mut file, mut attachments) =
            (self.tidied(old), original.clone(), attaches.then(Vec::new));
        if drawing.name != old.name {
            set(file.0.as_table_mut(), "name", &drawing.name);
        }
        if let Some(bounds) = drawing
            .plan
            .filter(|_| (drawing.plan, &drawing.picture) != (old.plan, &old.picture))
        {
            file.set_plan(
                drawing
                    .picture
                    .as_deref()
                    .filter(|_| drawing.picture != old.picture),
                bounds,
            );
        }
        drawing.write_floor(old, &mut file, &mut attachments);
        for listed in LISTED
            .into_iter()
            .filter(|it| !drawing.of_kind(it.0).eq(old.of_kind(it.0)))
        {
            drawing.write_list(old, listed, &mut file, &mut attachments);
        }
        drawing
            .sensors
            .iter()
            .for_each(|sensor| drawing.write_sensor(old, sensor, &mut file, &mut attachments));
        if !drawing.counters().eq(old.counters()) {
            drawing.write_counters(old, &mut file);
        }
        if !drawing.limits().eq(old.limits()) {
            drawing.write_limits(old, &mut file);
        }
        drawing.rename_ends(old, &mut file);
        file.keep_comments_of(original);
        (file, attachments.unwrap_or_default())
    }

    fn write_floor(&self, old: &Self, file: &mut Rewrite, attachments: &mut Attachments) {
        let [outlines, holes] = self.floor_rings();
        if [&outlines, &holes] == old.floor_rings().each_ref() {
            return;
        }
        let shape = area_text(&outlines, &holes);
        if self.floor.is_some() {
            let is_own = |entry: &&mut Table| {
                entry.get("name").and_then(Item::as_str) == self.floor.as_deref()
            };
            file.list("floors")
                .iter_mut()
                .find(is_own)
                .into_iter()
                .for_each(|entry| set_shape(entry, "walkable", shape.clone(), attachments));
        } else if outlines.is_empty() {
            file.0.remove("floor");
        } else {
            file.0.entry("floor").or_insert_with(toml_edit::table);
            set_shape(inner(&mut file.0, "floor"), "walkable", shape, attachments);
        }
    }

    fn write_list(
        &self,
        old: &Self,
        (kind, list, key): (Kind, &str, &str),
        file: &mut Rewrite,
        attachments: &mut Attachments,
    ) {
        let is_own = |entry: &Table| {
            entry
                .get("floor")
                .and_then(Item::as_str)
                .is_none_or(|own| self.floor.as_ref().is_none_or(|it| it == own))
        };
        let mut before = old.of_kind(kind);
        for mut entry in std::mem::take(file.list(list)) {
            if let Some(was) = is_own(&entry).then(|| before.next()).flatten() {
                let Some(shape) = self.of_kind(kind).find(|shape| shape.entry == was.entry) else {
                    continue;
                };
                if shape.name != was.name {
                    set(&mut entry, "name", &shape.name);
                }
                if shape.rings != was.rings {
                    set_shape(&mut entry, key, shape.text(), attachments);
                }
            }
            file.list(list).push(entry);
        }
        for shape in self.of_kind(kind).filter(|shape| shape.entry.is_none()) {
            let mut entry = Table::new();
            set(&mut entry, "name", &shape.name);
            self.floor
                .iter()
                .for_each(|floor| set(&mut entry, "floor", floor));
            set(&mut entry, key, shape.text());
            file.list(list).push(entry);
        }
    }

    /// A link names the exits at its ends.
    fn rename_ends(&self, old: &Self, file: &mut Rewrite) {
        let new_name = |name: &str| {
            let was = old.of_kind(Kind::Exit).find(|exit| exit.name == name)?;
            self.of_kind(Kind::Exit)
                .find(|exit| exit.entry == was.entry && exit.name != name)
                .map(|exit| &exit.name)
        };
        if old
            .of_kind(Kind::Exit)
            .all(|exit| new_name(&exit.name).is_none())
            || !file.0.contains_key("links")
        {
            return;
        }
        for end in file
            .list("links")
            .iter_mut()
            .filter_map(|link| link.get_mut("ends")?.as_array_mut())
            .flat_map(Array::iter_mut)
        {
            if let Some(name) = end.as_str().and_then(new_name) {
                let decor = end.decor().clone();
                *end = name.into();
                *end.decor_mut() = decor;
            }
        }
    }

    /// An entry keeps its comments and its other keys. One that was on no shape stays as it is.
    fn write_counters(&self, old: &Self, file: &mut Rewrite) {
        let id_of = |entry: &Table| entry.get("id").and_then(|id| id.as_str()).map(String::from);
        let mut unwritten = Vec::from_iter(self.counters());
        let place = |entry: &mut Table, [_, key, name]: [&str; 3]| {
            entry.retain(|other, _| other == key || !["exit", "line"].contains(&other));
            set(entry, key, name);
        };
        for mut entry in std::mem::take(file.list("counters")) {
            let id = id_of(&entry);
            match unwritten.iter().position(|it| Some(it[0]) == id.as_deref()) {
                Some(index) => place(&mut entry, unwritten.remove(index)),
                None if old.counters().any(|it| Some(it[0]) == id.as_deref()) => continue,
                None => {}
            }
            file.list("counters").push(entry);
        }
        for counter in unwritten {
            let mut entry = Table::new();
            set(&mut entry, "id", counter[0]);
            place(&mut entry, counter);
            file.list("counters").push(entry);
        }
    }

    /// An entry keeps its comments and its other keys. One that was on no shape stays as it is.
    fn write_limits(&self, old: &Self, file: &mut Rewrite) {
        let mut entries = Vec::from_iter(std::mem::take(file.list("limits")).into_iter().map(Some));
        for (.., was) in old
            .limits()
            .filter(|(.., was)| self.limits().all(|(.., limit)| limit.entry != was.entry))
        {
            entries[was.entry.unwrap_or_default()] = None;
        }
        for (key, place, limit) in self.limits() {
            let was = old.limits().find(|(.., was)| was.entry == limit.entry);
            let index = was.and(limit.entry).unwrap_or_else(|| {
                entries.push(None);
                entries.len() - 1
            });
            let entry = entries[index].get_or_insert_default();
            if was.is_none_or(|was| was.1 != place) {
                set(entry, key, place);
            }
            if was.is_none_or(|was| was.2.measure != limit.measure) {
                set(entry, "measure", &limit.measure);
            }
            if was.is_none_or(|was| was.2.above != limit.above) {
                set(entry, "above", limit.above);
            }
            match limit.horizon {
                same if same == was.and_then(|was| was.2.horizon) => {}
                Some(seconds) => set(entry, "horizon", seconds),
                None => _ = entry.remove("horizon"),
            }
        }
        file.list("limits").extend(entries.into_iter().flatten());
    }

    fn write_sensor(
        &self,
        old: &Self,
        sensor: &Sensor,
        file: &mut Rewrite,
        attachments: &mut Attachments,
    ) {
        let (id, unlisted) = (&sensor.id, Sensor::unlisted(&sensor.id, true));
        let listed = old.sensors.iter().find(|other| other.id == *id);
        let before = listed.unwrap_or(&unlisted);
        let [own, was] = [self, old].map(|drawing| {
            drawing
                .of_kind(Kind::Coverage)
                .find(|shape| shape.name == *id)
        });
        if listed.is_some()
            && own == was
            && (sensor.placed, &sensor.calibration, sensor.size)
                == (before.placed, &before.calibration, before.size)
        {
            return;
        }
        let Calibration {
            mirror,
            rotation,
            offset,
            points,
        } = &sensor.calibration;
        let entry = file.sensor(id);
        if let Some(floor) = self.floor.as_ref().filter(|_| listed.is_none()) {
            set(entry, "floor", floor);
        }
        if sensor.placed && (sensor.calibration != before.calibration || !before.placed) {
            match before.camera.as_ref().filter(|camera| camera.has_pose()) {
                _ if !points.is_empty() => file.set_marks(id, points),
                Some(camera) => {
                    file.set_camera_pose(id, &camera.moved(rotation.to_radians(), (*offset).into()))
                }
                None => file.set_pose(
                    id,
                    &Pose::new(*mirror, rotation.to_radians(), (*offset).into()),
                ),
            }
        }
        if sensor.placed != before.placed {
            file.set_placed(id, sensor.placed, "");
        }
        if let Some(size) = sensor.size.filter(|_| sensor.size != before.size) {
            set(inner(file.sensor(id), "camera"), "size", numbers(size, 0));
        }
        match own {
            _ if own == was => {}
            Some(shape) => set_shape(file.sensor(id), "coverage", shape.text(), attachments),
            None => _ = file.sensor(id).remove("coverage"),
        }
    }
}
