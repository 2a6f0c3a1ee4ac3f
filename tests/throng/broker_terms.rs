//! Brokers as their owners configure them, and brokers that speak only MQTT 3.1.1.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

use serde_json::json;

use crate::support::daemon::{
    Daemon, Mosquitto, eventually, first_message, free_port, publish, publish_all,
};
use crate::support::{Ran, Sandbox, assert_holds};

fn frame(tick: u32, people: u32) -> String {
    let tracks = (0..people).map(
        |id| json!({"id": id, "x": f64::from(id % 20) + f64::from(tick) / 20.0, "y": id / 20}),
    );
    json!({"time": f64::from(tick) / 10.0, "tracks": Vec::from_iter(tracks)}).to_string()
}

/// With these further lines of Mosquitto's configuration, in which `@` stands for the sandbox.
fn start(sandbox: &Sandbox, lines: &str, options: &str) -> (Mosquitto, Daemon, String) {
    let port = free_port();
    let broker = Mosquitto::start_with(
        sandbox,
        port,
        &lines.replace('@', sandbox.path("").to_str().unwrap()),
    );
    let url = format!("mqtt://127.0.0.1:{port}");
    sandbox.write(
        "site.toml",
        "name = 'x'\nmqtt.publish_every = 0.2\nfeeds = [{ topic = 'in/+' }]",
    );
    (
        broker,
        Daemon::start(
            sandbox,
            &format!("--config site.toml --set mqtt.url={url} {options}"),
        )
        .ready(),
        url,
    )
}

#[track_caller]
fn assert_connected_once(daemon: &Daemon) {
    assert!(
        daemon.log().matches("subscribed to").count() == 1
            && !daemon.log().contains("no connection"),
        "{}",
        daemon.log()
    );
}

#[test]
#[ignore = "needs mosquitto"]
fn one_session_for_each_login_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("password", "made-up");
    sandbox.write("users", "");
    ["throng", "camera"]
        .iter()
        .for_each(|user| drop(sandbox.tool("mosquitto_passwd", &["-b", "users", user, "made-up"])));
    let login = "--set mqtt.password_file=password --set mqtt.username";
    let (_broker, daemon, url) = start(
        &sandbox,
        "use_username_as_clientid true\npassword_file @users\n",
        &format!("{login}=throng --set feeds.0.topic=throng/x/tracks/+"),
    );
    sandbox.write(
        "a.jsonl",
        String::from_iter((0..30).map(|tick| frame(tick, 1) + "\n")),
    );
    sandbox.ok(&format!(
        "sim --config site.toml --url {url} {login}=camera a.jsonl"
    ));
    daemon.await_metric("throng_frames_total", |frames| frames == 30.0);
    assert_connected_once(&daemon);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_without_retain_or_qos_1_is_obeyed_and_named() {
    let sandbox = Sandbox::new();
    let (_broker, daemon, url) = start(&sandbox, "retain_available false\nmax_qos 0\n", "");
    assert_holds(&first_message(&url, "throng/x/people").0, "people");
    assert_holds(&daemon.log(), "the broker retains no messages");
    assert_holds(&daemon.log(), "grants only QoS 0 for \"in/+\"");
    assert_connected_once(&daemon);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_message_beyond_the_brokers_packet_size_is_skipped_and_the_others_go_on() {
    let sandbox = Sandbox::new();
    let (_broker, daemon, url) = start(&sandbox, "max_packet_size 6000\n", "");
    publish_all(&url, false, (0..20).map(|tick| ("in/a", frame(tick, 100))));
    daemon.await_log("cannot publish on throng/x/people: it has");
    assert_holds(&first_message(&url, "throng/x/zones").0, "zones");
    assert_connected_once(&daemon);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_refused_publish_and_a_subscription_that_brings_nothing_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("rights", "topic readwrite throng/x/status\n");
    let (_broker, daemon, _) = start(&sandbox, "acl_file @rights\n", "");
    daemon.await_log("cannot publish on throng/x/zones: the broker refuses it (NotAuthorized)");
    daemon.await_log("nothing has come on in/+");
    assert_connected_once(&daemon);
}

#[test]
fn overlapping_feeds_deliver_a_message_once_and_shared_ones_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "site.toml",
        "name = 'x'\nfeeds = [{ topic = 'in/+/a' }, { topic = 'in/hall/+' }, { topic = 'in/#' }]",
    );
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    publish_all(
        &daemon.broker(),
        false,
        (0..10)
            .map(|tick| ("in/hall/a", frame(tick, 1)))
            .chain([("in/end", "{".into())]),
    );
    daemon.await_metric("throng_rejected_total{reason=\"malformed\"}", |count| {
        count == 1.0
    });
    assert_eq!(daemon.metric("throng_frames_total"), Some(10.0));
    sandbox.fails(
        "check --config site.toml --set feeds.0.topic=$share/group/in/+",
        2,
        "a shared subscription would",
    );
}

#[test]
fn the_embedded_broker_names_each_client_that_it_turns_away() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "site.toml",
        "name = 'x'\nmqtt = { username = 'sensor', password_file = 'password' }",
    );
    sandbox.write("password", "made-up");
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    let greet = |packet: &[u8]| {
        let mut stream = TcpStream::connect(daemon.broker().trim_start_matches("mqtt://")).unwrap();
        stream.write_all(packet).unwrap();
        stream.read_to_end(&mut Vec::new()).ok();
    };
    greet(b"\x10\x11\0\x04MQTT\x04\x02\0\0\0\x05door3");
    daemon.await_log("refuses the client \"door3\" from 127.0.0.1");
    let warnings = daemon.log().matches("Connect error").count();
    // MQTT 3.1.
    greet(b"\x10\x11\0\x06MQIsdp\x03\x02\0\0\0\x03old");
    eventually("another warning", || {
        (daemon.log().matches("Connect error").count() > warnings).then_some(())
    });
}

/// A door to a broker that lets in only MQTT 3.1.1, and gives a client of version 5 this `answer`.
/// Returns its URL.
fn old_broker(broker: &str, answer: &'static [u8]) -> String {
    let (door, address) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        broker.trim_start_matches("mqtt://").to_owned(),
    );
    let url = format!("mqtt://{}", door.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in door.incoming().flatten() {
            let mut hello = [0; 512];
            let length = client.read(&mut hello).unwrap();
            if hello.windows(5).any(|bytes| bytes == b"MQTT\x05") {
                client.write_all(answer).ok();
                continue;
            }
            let mut inner = TcpStream::connect(&address).unwrap();
            inner.write_all(&hello[..length]).unwrap();
            for (mut from, mut to) in [
                (client.try_clone().unwrap(), inner.try_clone().unwrap()),
                (inner, client),
            ] {
                std::thread::spawn(move || {
                    (
                        std::io::copy(&mut from, &mut to),
                        to.shutdown(Shutdown::Both),
                    )
                });
            }
        }
    });
    url
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_of_version_3_1_1_keeps_the_session_and_cannot_choke_the_daemon() {
    for answer in [&b"\x20\x02\0\x01"[..], b""] {
        let (sandbox, port) = (Sandbox::new(), free_port());
        let (_broker, url) = (
            Mosquitto::start(&sandbox, port),
            format!("mqtt://127.0.0.1:{port}"),
        );
        let door = old_broker(&url, answer);
        sandbox.write(
            "site.toml",
            format!("name = 'x'\nmqtt.url = '{door}'\nfeeds = [{{ topic = 'throng/x/tracks/+' }}]"),
        );
        let start = || Daemon::start(&sandbox, "--config site.toml").ready();
        start().stop("TERM");
        assert_eq!(
            first_message(&url, "throng/x/status"),
            ("offline".into(), true)
        );

        publish(&url, "throng/x/tracks/a", &vec![b' '; 9 << 20]);
        sandbox.write(
            "a.jsonl",
            String::from_iter((0..50).map(|tick| frame(tick, 1) + "\n")),
        );
        sandbox.ok("sim --config site.toml --speed inf a.jsonl");
        let daemon = start();
        daemon.await_metric("throng_frames_total", |frames| frames == 50.0);
        assert_eq!(
            daemon.metric("throng_rejected_total{reason=\"too_large\"}"),
            Some(1.0)
        );
        assert_holds(&daemon.log(), "speaks only MQTT 3.1.1");
        assert_connected_once(&daemon);
    }
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_certificate_of_version_1_is_named_with_what_to_make_instead() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let openssl = |words: &str| sandbox.tool("openssl", &Vec::from_iter(words.split(' ')));
    openssl("req -x509 -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.pem");
    openssl("req -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout old.key -out old.csr");
    // From OpenSSL 3.2 on, version 1 must be asked for.
    let sign = "req -x509v1 -in old.csr -CA ca.pem -CAkey ca.key -out old.pem || openssl x509 -req -in old.csr -CA ca.pem -CAkey ca.key -out old.pem";
    sandbox.tool("sh", &["-c", &format!("openssl {sign}")]);
    let files = [("certfile", "old.pem"), ("keyfile", "old.key")]
        .map(|(key, file)| format!("{key} {}\n", sandbox.path(file).display()));
    let _broker = Mosquitto::start_with(&sandbox, port, &files.concat());
    sandbox.write(
        "site.toml",
        format!("name = 'x'\nmqtt = {{ url = 'mqtts://127.0.0.1:{port}', ca_file = 'ca.pem' }}"),
    );
    Daemon::start(&sandbox, "--config site.toml")
        .await_log("its certificate is of X.509 version 1, which is not accepted; make one");
    let Ran { stderr, .. } = sandbox
        .run("run --config site.toml --set mqtt.cert_file=old.pem --set mqtt.key_file=old.key");
    assert_holds(&stderr, "mqtt.cert_file is of X.509 version 1");
}
