//! Who may publish, who may look, and what is left on disk.

use std::os::unix::fs::PermissionsExt;

use crate::support::daemon::{Daemon, Mosquitto, free_port};
use crate::support::scene::Scene;
use crate::support::{Ran, Sandbox, assert_holds, files_below};

const PASSWORD: &str = "correct-horse";
const TOKEN: &str = "battery-staple";

fn staged() -> Sandbox {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 1.0, 3.0], [3.0, 5.0, 3.0]]);
    let sandbox = scene.stage(&scene.frames(3.0));
    sandbox.write("password", format!("{PASSWORD}\n"));
    sandbox.write("token", TOKEN);
    sandbox
}

/// With every log line that any library has.
fn verbose(sandbox: &Sandbox, options: &str) -> Daemon {
    let mut command = sandbox.command(&format!(
        "run --config site.toml --set http.listen=127.0.0.1:0 {options}"
    ));
    command.env("THRONG_LOG", "trace");
    Daemon::spawn(sandbox, command)
}

#[track_caller]
fn assert_no_secret_shows(sandbox: &Sandbox, daemon: Daemon) {
    let (pages, log) = (
        ["/", "/metrics", "/readyz"]
            .map(|route| daemon.get(route).1)
            .concat(),
        daemon.log.clone(),
    );
    daemon.stop("TERM");
    let stored = files_below(&sandbox.path("out"))
        .into_iter()
        .chain([log])
        .map(|path| {
            let bytes = std::fs::read(path).unwrap();
            zstd::decode_all(bytes.get(10..).unwrap_or_default()).unwrap_or(bytes)
        });
    let as_numbers = format!("{:?}", PASSWORD.as_bytes());
    for text in stored
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        .chain([pages])
    {
        assert!(
            ![PASSWORD, TOKEN, &as_numbers]
                .iter()
                .any(|secret| text.contains(secret)),
            "{text}"
        );
    }
}

#[test]
fn beyond_loopback_the_embedded_broker_needs_credentials_or_an_opt_out() {
    let (sandbox, check) = (
        staged(),
        "check --config site.toml --set mqtt.listen=0.0.0.0:1883",
    );
    sandbox.fails(
        check,
        2,
        "beyond loopback the embedded broker needs credentials",
    );
    sandbox.ok(&format!("{check} --set mqtt.allow_anonymous=true"));
    sandbox.ok(&format!("{check} --set mqtt.username=sensor"));
    sandbox.fails(
        "run --config site.toml --set mqtt.username=sensor",
        2,
        "mqtt.username needs a password",
    );
    for slip in [
        format!("mqtt.password={PASSWORD}"),
        format!("mqtt.url=mqtt://me:{PASSWORD}@127.0.0.1"),
    ] {
        let ran = sandbox.run(&format!("check --config site.toml --set {slip}"));
        assert!(
            ran.status == Some(2) && !ran.stderr.contains(PASSWORD),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn the_embedded_broker_admits_only_its_user() {
    let (sandbox, port) = (staged(), free_port());
    let daemon = verbose(&sandbox, &format!("--set mqtt.listen=127.0.0.1:{port} --set mqtt.username=sensor --set mqtt.password_file=password --set http.token_file=token")).ready();
    let publish =
        format!("sim --config site.toml --url mqtt://127.0.0.1:{port} --speed inf frames.jsonl");
    sandbox.fails(&publish, 1, "cannot connect");
    for (password, status) in [("wrong", 1), (PASSWORD, 0)] {
        let mut command = sandbox.command(&format!("{publish} --set mqtt.username=sensor"));
        assert_eq!(
            Ran::of(command.env("THRONG_MQTT_PASSWORD", password)).status,
            Some(status)
        );
    }
    daemon.await_metric("throng_frames_total", |frames| frames == 31.0);
    assert_no_secret_shows(&sandbox, daemon);
}

#[test]
fn with_a_token_positions_need_it_and_monitoring_does_not() {
    let sandbox = staged();
    let daemon = Daemon::embedded(&sandbox, "--config site.toml --set http.token_file=token");
    for route in [
        "/api/people",
        "/api/people/1",
        "/api/site",
        "/api/zones",
        "/api/sensors",
        "/api/flow",
    ] {
        let status = |token: &str| {
            daemon
                .get_with(route, &format!("Authorization: Bearer {token}\r\n"))
                .0
        };
        assert_eq!(
            (daemon.get(route).0, status("wrong"), status(&TOKEN[..4])),
            (401, 401, 401),
            "{route}"
        );
        assert_eq!(status(TOKEN), if route.ends_with('1') { 404 } else { 200 });
    }
    assert_eq!(
        ["/", "/metrics", "/healthz"].map(|route| daemon.get(route).0),
        [200; 3]
    );
}

#[test]
fn on_loopback_another_sites_name_gets_no_positions() {
    let sandbox = staged();
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    let status = |host: &str| {
        daemon
            .get_with("/api/people", &format!("Host: {host}\r\n"))
            .0
    };
    assert_eq!(
        [
            "localhost:9464",
            "127.0.0.1",
            "[::1]:80",
            "rebound.example:9464"
        ]
        .map(status),
        [200, 200, 200, 403]
    );
}

/// It listens on every address of a network of its own, which has nothing but loopback.
#[test]
#[ignore = "needs a network namespace, ip and curl"]
fn beyond_loopback_positions_need_a_token_or_an_opt_out() {
    let ask = "ip link set lo up; \"$@\" & for route in healthz api/people; do \
        curl -s --noproxy '*' -o /dev/null -w '%{http_code} ' --retry 60 --retry-delay 1 --retry-connrefused 127.0.0.1:9464/$route; done; kill $!; wait; :";
    for (options, expected) in [
        ("", "200 403 "),
        ("--set http.public_positions=true", "200 200 "),
        ("--set http.token_file=token", "200 401 "),
    ] {
        let run = format!("run --config site.toml --set http.listen=0.0.0.0:9464 {options}");
        assert_eq!(
            Ran::of(&mut staged().command_after(&["unshare", "-rn"], ask, &run)).stdout,
            expected
        );
    }
}

#[test]
fn what_is_stored_is_private_and_stays_in_its_folder() {
    let sandbox = staged();
    sandbox.write("site.toml", "name = \"test\"");
    let frames = sandbox
        .read("frames.jsonl")
        .replace("\"sensor\":\"a\"", "\"sensor\":\"../../a\"")
        .replace("\"id\"", "\"gender\":\"unsaid\",\"id\"");
    let before = files_below(&sandbox.path("")).len();
    let daemon = Daemon::spawn(
        &sandbox,
        sandbox.command_after(
            &[],
            "umask 0 && exec",
            "run --config site.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0",
        ),
    )
    .ready();
    crate::support::daemon::publish_all(
        &daemon.broker(),
        false,
        frames.lines().map(|line| ("throng/test/tracks/a", line)),
    );
    daemon.await_metric("throng_frames_total", |frames| frames == 31.0);
    daemon.stop("TERM");
    let stored = files_below(&sandbox.path("out"));
    assert_eq!(
        files_below(&sandbox.path("")).len(),
        before + stored.len() + 1
    );
    for path in &stored {
        assert!(
            [path.as_path(), path.parent().unwrap()]
                .iter()
                .all(|path| path.metadata().unwrap().permissions().mode() & 0o007 == 0),
            "{path:?}"
        );
        assert!(!String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains("unsaid"));
    }
    assert_eq!(
        sandbox.table("out/estimates")[0].text("sensor"),
        Some("../../a")
    );
    sandbox.fails(
        "replay --out other frames.jsonl --set name=../up",
        2,
        "cannot name a folder",
    );
}

/// An authority `ca`, and under it `broker` for 127.0.0.1, `elsewhere` for another address, and
/// `client`. `stranger` stands alone.
fn make_certificates(sandbox: &Sandbox) {
    let make = |name: &str, more: &str| {
        let words = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        );
        sandbox.tool("openssl", &Vec::from_iter(words.split_whitespace()));
    };
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false";
    ["ca", "stranger"].iter().for_each(|name| make(name, ""));
    make("client", signed);
    make(
        "broker",
        &format!("{signed} -addext subjectAltName=IP:127.0.0.1"),
    );
    make(
        "elsewhere",
        &format!("{signed} -addext subjectAltName=IP:127.0.0.2"),
    );
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn tls_with_a_private_authority_a_client_certificate_and_a_password() {
    let (sandbox, port) = (staged(), free_port());
    make_certificates(&sandbox);
    sandbox.tool(
        "mosquitto_passwd",
        &["-c", "-b", "users", "throng", PASSWORD],
    );
    let broker_as = |name: &str| {
        let files = [
            ("cafile", "ca.pem"),
            ("certfile", &format!("{name}.pem")),
            ("keyfile", &format!("{name}.key")),
            ("password_file", "users"),
        ];
        let files = files
            .map(|(key, file)| format!("{key} {}\n", sandbox.path(file).display()))
            .concat();
        Mosquitto::start_with(
            &sandbox,
            port,
            &(files + "require_certificate true\nallow_anonymous false\n"),
        )
    };
    let keys = [
        &format!("url=mqtts://127.0.0.1:{port}"),
        "ca_file=ca.pem",
        "cert_file=client.pem",
        "key_file=client.key",
        "username=throng",
        "password_file=password",
    ];
    let right = keys.map(|key| format!("--set mqtt.{key} ")).concat();
    let refused = |wrong: &str, cause: &str| {
        let daemon = verbose(&sandbox, &format!("{right} {wrong}"));
        daemon.await_log("no connection to the broker");
        assert_holds(&daemon.log(), cause);
        assert_eq!(daemon.get("/readyz").0, 503);
    };

    let broker = broker_as("broker");
    refused("--set mqtt.ca_file=stranger.pem", "UnknownIssuer");
    refused(
        "--set mqtt.cert_file=stranger.pem --set mqtt.key_file=stranger.key",
        "mqtts://",
    );
    refused("--set mqtt.password_file=token", "NotAuthorized");
    let daemon = verbose(&sandbox, &right).ready();
    sandbox.ok(&format!(
        "sim --config site.toml {right} --speed inf frames.jsonl"
    ));
    daemon.await_metric("throng_frames_total", |frames| frames == 31.0);
    assert_no_secret_shows(&sandbox, daemon);
    drop(broker);

    let _broker = broker_as("elsewhere");
    refused("", "not valid for name");
    sandbox.fails(
        &format!("run --config site.toml {right} --set mqtt.key_file=stranger.key"),
        2,
        "cannot be used together",
    );
}
