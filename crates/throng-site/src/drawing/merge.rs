//! A three-way merge of drawings, for a file that something else has changed while it was edited.

use super::{Drawing, Kind, Limit, Shape};

/// Ours are the page's, and theirs the file's. Each side is held against its own earlier state, since
/// saving rounds.
#[derive(Clone, Copy)]
pub struct Versions<T> {
    /// As it was last opened or saved, and as it is now.
    pub ours: [T; 2],
    pub theirs: [T; 2],
}

impl<T: Copy> Versions<T> {
    fn map<U>(self, part: impl Fn(T) -> U) -> Versions<U> {
        Versions {
            ours: self.ours.map(&part),
            theirs: self.theirs.map(&part),
        }
    }
}

impl<T: PartialEq> Versions<T> {
    /// Whether ours is to be taken. It fails if both have changed, and differently.
    fn is_ours(&self, what: impl FnOnce() -> String) -> Result<bool, String> {
        match self.ours[0] != self.ours[1] && self.ours[1] != self.theirs[1] {
            true if self.theirs[0] != self.theirs[1] => Err(what()),
            is_changed => Ok(is_changed),
        }
    }
}

impl Shape {
    /// With the places in the file's lists that another has.
    fn numbered_as(&self, other: Option<&Self>) -> Self {
        let entry = |index: usize| other?.limits.get(index)?.entry;
        let limits = self.limits.iter().enumerate().map(|(index, limit)| Limit {
            entry: entry(index),
            ..limit.clone()
        });
        Self {
            entry: other.and_then(|other| other.entry),
            limits: limits.collect(),
            ..self.clone()
        }
    }
}

impl Versions<&Drawing> {
    /// Their drawing with our changes; or else the name of what both have changed.
    pub fn merged(self) -> Result<Drawing, String> {
        let (ours, mut merged) = (self.ours[1], self.theirs[1].clone());
        if self.map(|it| &it.name).is_ours(|| "the name".into())? {
            merged.name.clone_from(&ours.name);
        }
        if self
            .map(|it| (it.plan, &it.picture))
            .is_ours(|| "the plan".into())?
        {
            (merged.plan, merged.picture) = (ours.plan, ours.picture.clone());
        }
        let is_of_floor = |shape: &Shape| [Kind::Floor, Kind::Obstacle].contains(&shape.kind);
        if self
            .map(Drawing::floor_rings)
            .is_ours(|| "the floor".into())?
        {
            merged.shapes.retain(|shape| !is_of_floor(shape));
            merged.shapes.extend(
                ours.shapes
                    .iter()
                    .filter(|shape| is_of_floor(shape))
                    .cloned(),
            );
        }
        let is_same = |one: &Shape, other: &Shape| {
            one.kind == other.kind
                && one.entry == other.entry
                && (one.entry.is_some() || one.name == other.name)
        };
        let kept = self.ours[0].shapes.iter().map(|was| {
            [
                Some(was),
                ours.shapes.iter().find(|shape| is_same(was, shape)),
            ]
        });
        let added = ours
            .shapes
            .iter()
            .filter(|shape| !self.ours[0].shapes.iter().any(|was| is_same(was, shape)));
        for own in kept.chain(added.map(|shape| [None, Some(shape)])) {
            if let Some(first) = own[0].or(own[1]).filter(|shape| !is_of_floor(shape)) {
                self.merge_shape(first, own, &mut merged)?;
            }
        }
        for sensor in &ours.sensors {
            let versions = self.map(|drawing| drawing.sensors.iter().find(|it| it.id == sensor.id));
            let what = || format!("sensor {:?}", sensor.id);
            if versions.is_ours(what)? || versions.theirs == [None; 2] {
                // A pose is moved from where it was first read, and the file no longer has that.
                let has_pose = versions.theirs[1]
                    .and_then(|it| it.camera.as_ref())
                    .is_some_and(|camera| camera.has_pose());
                if has_pose
                    && versions.ours[0].is_some_and(|was| was.calibration != Default::default())
                {
                    return Err(what());
                }
                merged.sensors.retain(|it| it.id != sensor.id);
                merged.sensors.push(sensor.clone());
            }
        }
        Ok(merged)
    }

    /// The file knows the shape by the name that it had `first`.
    fn merge_shape(
        self,
        first: &Shape,
        ours: [Option<&Shape>; 2],
        merged: &mut Drawing,
    ) -> Result<(), String> {
        let is_it = |shape: &Shape| (shape.kind, &shape.name) == (first.kind, &first.name);
        let theirs = self
            .theirs
            .map(|drawing| drawing.shapes.iter().find(|shape| is_it(shape)));
        let versions =
            Versions { ours, theirs }.map(|shape| shape.map(|shape| shape.numbered_as(None)));
        if versions.is_ours(|| format!("{:?}", first.name))? {
            merged.shapes.retain(|shape| Some(shape) != theirs[1]);
            merged
                .shapes
                .extend(ours[1].map(|shape| shape.numbered_as(theirs[1])));
        }
        Ok(())
    }
}
