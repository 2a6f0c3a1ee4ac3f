//! Whom a frame concerns: those who bear one of its ids, are near one of its measurements, or are in
//! the view of a complete frame.

use throng_floor::Bounds;

use super::parameters::ASSOCIATION;
use super::returning::Returning;
use super::scan::{Detection, Predicted, Scan};
use crate::sensor::registry::Sensor;
use crate::track::handle::Handle;

#[derive(Default)]
pub struct Gathered {
    /// Each person once.
    pub handles: Vec<Handle>,
    /// The detection that bears the id of each of the first of them.
    pub named: Vec<usize>,
    pub returning: Returning,
}

/// Working memory.
#[derive(Default)]
pub struct Gatherer {
    /// For each slot, the last frame that gathered it.
    marks: Vec<u64>,
    frames: u64,
    near: Vec<Handle>,
}

impl Gatherer {
    pub fn gather<const M: usize>(
        &mut self,
        scan: &Scan<'_>,
        people: Predicted<'_>,
        sensor: &Sensor,
        detections: &[Detection<M>],
        gathered: &mut Gathered,
    ) {
        gathered.returning = Returning::of(scan, sensor, detections);
        let view = scan.coverage.filter(|_| scan.frame.complete);
        let corners = view
            .into_iter()
            .flat_map(|it| [it.bounds.min, it.bounds.max]);
        // A newcomer's second measurement may be far from the first.
        let margin =
            (2.5 * ASSOCIATION.fast_speed * sensor.revisit()).min(3.0) * f64::from(view.is_none());
        self.near.clear();
        if let Some(bounds) =
            Bounds::around(detections.iter().map(Detection::position).chain(corners))
        {
            people.index.gather(bounds.padded(margin), &mut self.near);
        }
        let open = detections
            .iter()
            .filter(|it| gathered.returning.is_open(it));
        if let Some(bounds) = Bounds::around(open.map(Detection::position)) {
            people
                .index
                .gather_lost(bounds.padded(margin), &mut self.near);
        }

        self.frames += 1;
        self.marks
            .resize(self.marks.len().max(people.crowd.extent()), 0);
        let mut is_new = |handle: &Handle| {
            let mark = self.marks.get_mut(handle.slot);
            mark.is_some_and(|mark| std::mem::replace(mark, self.frames) != self.frames)
        };
        gathered.named.clear();
        gathered.handles.clear();
        for (number, detection) in detections.iter().enumerate() {
            if let Some(owner) = detection.owner.filter(&mut is_new) {
                gathered.named.push(number);
                gathered.handles.push(owner);
            }
        }
        gathered
            .handles
            .extend(self.near.iter().copied().filter(is_new));
    }
}
