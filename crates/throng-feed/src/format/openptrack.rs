//! OpenPTrack's datagrams, as a bridge republishes them: people in metres, and heartbeats that list
//! the live ids.

use super::{Decoded, Message, Node, Outcome};
use crate::{Frame, TrackEvent, json};

pub fn decode(message: &Message<'_>, decoded: &mut Decoded) -> Outcome {
    let (tree, sensor) = (message.tree()?, message.sensor(None)?);
    let (tracks, alive) = (
        tree.get("tracks").or(tree.get("people_tracks")),
        tree.get("alive_IDs"),
    );
    // The other messages hold faces and names.
    if tracks.is_none() && alive.is_none() && tree.get("header").is_some() {
        return Ok(());
    }
    let stamp = &tree["header"]["stamp"];
    let time =
        stamp["sec"].time(&sensor)? + stamp["nsec"].number().unwrap_or(0.0).clamp(0.0, 1e9) / 1e9;
    let mut frame = Frame {
        complete: tracks.is_some(),
        ..Frame::new(sensor.clone(), time)
    };
    for track in tracks
        .iter()
        .flat_map(|tracks| tracks.items())
        .filter(|track| track["id"].name().is_some())
    {
        decoded.keep(
            &mut frame,
            json::observation(
                &sensor,
                track["id"].name(),
                track["x"].number(),
                track["y"].number(),
            ),
        );
    }
    frame.events.extend(
        alive.map(|ids| TrackEvent::Alive(ids.items().iter().filter_map(Node::name).collect())),
    );
    decoded.frames.push(frame);
    Ok(())
}
