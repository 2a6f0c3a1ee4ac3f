//! Brokers that throttle, limit or drop. Every event arrives all the same, in order.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use crate::support::daemon::Daemon;
use crate::support::scene::Scene;

#[derive(Clone, Copy, Debug)]
enum Trouble {
    Quota,
    NoAnswer,
    Closes,
    OneInFlight,
    OnlyQos0,
}

fn read_packet(stream: &mut TcpStream) -> Option<(u8, Vec<u8>)> {
    let mut byte = || {
        let mut one = [0];
        stream.read_exact(&mut one).ok().map(|()| one[0])
    };
    let (first, mut size) = (byte()?, 0);
    for shift in (0..).step_by(7) {
        let digit = byte()?;
        size |= usize::from(digit & 0x7f) << shift;
        if digit < 0x80 {
            break;
        }
    }
    let mut body = vec![0; size];
    stream.read_exact(&mut body).ok().map(|()| (first, body))
}

fn packet(first: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    let size = if body.len() < 128 {
        vec![body.len() as u8]
    } else {
        vec![body.len() as u8 | 0x80, (body.len() >> 7) as u8]
    };
    [&[first], &size[..], &body].concat()
}

/// A broker of version 5 that sends `frames` once, and gives the first events `troubles` times
/// trouble.
fn serve(
    listener: &TcpListener,
    mut frames: Vec<String>,
    (trouble, mut troubles): (Trouble, u32),
    taken: &Sender<String>,
) {
    for mut stream in listener.incoming().flatten() {
        while let Some((first, body)) = read_packet(&mut stream) {
            let answer = match (first >> 4, trouble) {
                (1, Trouble::OneInFlight) => packet(0x20, &[b"\0\0\x03\x21\0\x01"]),
                (1, Trouble::OnlyQos0) => packet(0x20, &[b"\0\0\x02\x24\0"]),
                (1, _) => packet(0x20, &[b"\0\0\0"]),
                (8, _) => {
                    let filters = body.windows(2).filter(|bytes| bytes == b"/+").count();
                    assert!(filters <= 8);
                    let messages = frames
                        .drain(..)
                        .flat_map(|frame| packet(0x30, &[b"\0\x05in0/a\0", frame.as_bytes()]));
                    packet(0x90, &[&body[..2], b"\0", &vec![1; filters]])
                        .into_iter()
                        .chain(messages)
                        .collect()
                }
                (10, _) => packet(0xb0, &[&body[..2], b"\0\x11"]),
                (3, _) => {
                    let (topic, rest) = body[2..].split_at(body[1].into());
                    let (number, payload) = rest.split_at(if first & 6 == 0 { 0 } else { 2 });
                    let is_event = topic.ends_with(b"/events");
                    assert!(!is_event || number.is_empty() == matches!(trouble, Trouble::OnlyQos0));
                    if is_event && troubles > 0 {
                        troubles -= 1;
                        match trouble {
                            Trouble::Quota => packet(0x40, &[number, b"\x97"]),
                            Trouble::NoAnswer => Vec::new(),
                            _ => break,
                        }
                    } else {
                        if is_event {
                            taken
                                .send(String::from_utf8_lossy(&payload[1..]).into())
                                .ok();
                        }
                        if number.is_empty() {
                            Vec::new()
                        } else {
                            packet(0x40, &[number])
                        }
                    }
                }
                (12, _) => packet(0xd0, &[]),
                _ => break,
            };
            stream.write_all(&answer).ok();
        }
    }
}

fn events_through(trouble: Trouble, times: u32) -> Vec<String> {
    let mut scene = Scene::corridor(&[(0.0, 20.0)])
        .with_zone("hall", [0.0, 0.0, 20.0, 6.0])
        .with_stream(1, 0.0);
    scene.site += "[[limits]]\nzone = 'hall'\nmeasure = 'occupancy'\nabove = 0.5\n";
    scene
        .site
        .extend((0..9).map(|number| format!("[[feeds]]\ntopic = 'in{number}/+'\n")));
    let (listener, (taken, events)): (_, (_, Receiver<String>)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let (sandbox, address) = (scene.stage(&[]), listener.local_addr().unwrap());
    let frames = Vec::from_iter(scene.frames(40.0).iter().map(ToString::to_string));
    std::thread::spawn(move || serve(&listener, frames, (trouble, times), &taken));
    let daemon = Daemon::start(
        &sandbox,
        &format!("--config site.toml --set mqtt.url=mqtt://{address}"),
    );
    let next = |_| {
        events
            .recv_timeout(Duration::from_secs(120))
            .unwrap_or_else(|_| panic!("{trouble:?}\n{}", daemon.log()))
    };
    (0..2)
        .map(next)
        .map(|event| {
            serde_json::from_str::<serde_json::Value>(&event).unwrap()["state"]
                .as_str()
                .unwrap()
                .into()
        })
        .collect()
}

#[test]
fn events_arrive_in_order_whatever_the_broker_does() {
    let cases = [
        (Trouble::Quota, 3),
        (Trouble::NoAnswer, 1),
        (Trouble::Closes, 1),
        (Trouble::OneInFlight, 0),
        (Trouble::OnlyQos0, 1),
    ];
    std::thread::scope(|scope| {
        for (trouble, times) in cases {
            scope.spawn(move || {
                assert_eq!(
                    events_through(trouble, times),
                    ["raised", "cleared"],
                    "{trouble:?}"
                )
            });
        }
    });
}
