//! Connections count as open files. However many come, the daemon lives and loses no row.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::daemon::{PATIENT, cut_and_replay};
use crate::support::daemon::{Daemon, publish_all};
use crate::support::{Sandbox, assert_holds};

const CALLERS: usize = 150;
/// Few enough to wait in the queue of a listening socket.
const VIEWERS: usize = 120;

fn start(sandbox: &Sandbox, limit: &str) -> Daemon {
    let listen = "--set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0";
    let run = format!("run {PATIENT} --out live {listen} --set storage.roll_seconds=0.1");
    Daemon::spawn(
        sandbox,
        sandbox.command_after(&[], &format!("ulimit {limit} && exec"), &run),
    )
    .ready()
}

fn call(address: &str) -> TcpStream {
    TcpStream::connect(address.trim_start_matches("mqtt://")).unwrap()
}

/// Those of the callers that the broker admits.
fn log_in(broker: &str) -> Vec<TcpStream> {
    let admitted = |number: usize| {
        let (mut stream, mut answer) = (call(broker), [0; 4]);
        stream
            .write_all(format!("\x10\x0f\0\x04MQTT\x04\x02\0\0\0\x03{number:03}").as_bytes())
            .ok()?;
        stream.read_exact(&mut answer).ok()?;
        (answer == [0x20, 2, 0, 0]).then_some(stream)
    };
    (0..CALLERS).filter_map(admitted).collect()
}

/// Publishes the station's log, and has `callers` connect half way. Their connections are returned
/// open.
fn publish_amid(
    sandbox: &Sandbox,
    daemon: &Daemon,
    callers: impl Fn() -> Vec<TcpStream>,
) -> Vec<TcpStream> {
    let (log, mut open) = (sandbox.read("frames.jsonl"), Vec::new());
    let half = log.lines().count() / 2;
    let message = |(number, line)| {
        if number == half {
            open = callers();
        }
        ("throng/station/tracks/any", line)
    };
    publish_all(
        &daemon.broker(),
        false,
        log.lines().enumerate().map(message),
    );
    open
}

fn assert_no_row_is_lost(sandbox: &Sandbox, daemon: Daemon) {
    let frames = cut_and_replay(sandbox, 1)[0];
    daemon.await_metric("throng_frames_total", |count| count == frames as f64);
    daemon.stop("TERM");
    sandbox.assert_same_rows("live", "replayed", 11.0);
}

#[test]
fn a_low_soft_limit_keeps_no_sensor_out() {
    let sandbox = Sandbox::with_station(20);
    let daemon = start(&sandbox, "-Sn 128");
    let sensors = publish_amid(&sandbox, &daemon, || log_in(&daemon.broker()));
    assert_eq!(sensors.len(), CALLERS);
    assert_no_row_is_lost(&sandbox, daemon);
}

#[test]
fn under_a_low_hard_limit_sensors_and_viewers_leave_the_tables_their_files() {
    let sandbox = Sandbox::with_station(20);
    let daemon = start(&sandbox, "-n 160");
    assert_holds(&daemon.log(), "the embedded broker takes only 80 clients");
    let viewers = || (0..VIEWERS).map(|_| call(&daemon.http()));
    let open = publish_amid(&sandbox, &daemon, || {
        viewers().chain(log_in(&daemon.broker())).collect()
    });
    // The daemon's own clients and the publisher have some of the places.
    assert!(
        (70..=80).contains(&(open.len() - VIEWERS)),
        "{}",
        open.len()
    );
    drop(open);
    assert!(!daemon.log().contains("ERROR"), "{}", daemon.log());
    assert_no_row_is_lost(&sandbox, daemon);
}

#[test]
fn callers_who_never_log_in_only_hold_it_up() {
    let sandbox = Sandbox::with_station(20);
    let daemon = start(&sandbox, "-n 128");
    let silent = publish_amid(&sandbox, &daemon, || {
        (0..CALLERS).map(|_| call(&daemon.broker())).collect()
    });
    daemon.await_log("no message is acknowledged");
    drop(silent);
    assert_no_row_is_lost(&sandbox, daemon);
}
