//! What is in `deploy/`, each with its own tool; and two stations that upload to one store.

use std::net::TcpStream;
use std::process::{Command, Stdio};

use crate::broker::brokered;
use crate::daemon::{PATIENT, cut_and_replay};
use crate::support::daemon::{Daemon, Process, eventually, free_port};
use crate::support::{Sandbox, assert_holds, project};

fn serve(command: &mut Command, port: u16) -> Process {
    let process = Process(
        command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    eventually("a server to listen", || {
        TcpStream::connect(("127.0.0.1", port)).ok()
    });
    process
}

#[test]
#[ignore = "needs promtool"]
fn the_prometheus_files_are_valid_and_each_alert_has_a_passing_case() {
    let sandbox = Sandbox::new();
    sandbox.tool(
        "promtool",
        &[
            "check",
            "config",
            &project("deploy/prometheus.yml"),
            &project("deploy/compose/prometheus.yml"),
        ],
    );
    sandbox.tool(
        "promtool",
        &["test", "rules", &project("deploy/alerts.test.yml")],
    );
    for alert in include_str!("../../deploy/alerts.yml")
        .lines()
        .filter_map(|line| line.split_once("- alert: "))
    {
        assert_holds(
            include_str!("../../deploy/alerts.test.yml"),
            &format!("alertname: {}\n", alert.1),
        );
    }
}

#[test]
#[ignore = "needs prometheus"]
fn every_query_of_the_dashboard_and_the_rules_finds_its_series() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let demo = Daemon::spawn(
        &sandbox,
        sandbox.command("demo --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0"),
    )
    .ready();
    sandbox.write("alerts.yml", include_str!("../../deploy/alerts.yml"));
    sandbox.write(
        "prometheus.yml",
        include_str!("../../deploy/prometheus.yml").replace("127.0.0.1:9464", &demo.http()),
    );
    let (address, mut prometheus) = (format!("127.0.0.1:{port}"), Command::new("prometheus"));
    prometheus.args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=series",
        &format!("--web.listen-address={address}"),
    ]);
    let _prometheus = serve(prometheus.current_dir(sandbox.path("")), port);
    demo.await_metric("throng_tick_seconds_count", |ticks| ticks > 100.0);
    let ran = eventually("every series", || {
        let ran = sandbox.python(
            "prometheus_queries.py",
            &[
                &address,
                &project("deploy/grafana/dashboard.json"),
                &project("deploy/grafana/stations.json"),
            ],
        );
        println!("{}", ran.stdout);
        std::thread::sleep(std::time::Duration::from_secs(1));
        (!ran.stdout.contains("missing")).then_some(ran)
    });
    assert!(ran.numbers("asked").iter().all(|&queries| queries > 10.0));
}

#[test]
#[ignore = "needs kubernetes-validate, check-jsonschema and PyYAML"]
fn the_manifests_the_compose_file_and_the_example_sites_fit_their_schemas() {
    let (sandbox, stations) = (Sandbox::new(), project("deploy/kubernetes/stations.yaml"));
    assert_eq!(
        sandbox
            .tool("kubernetes-validate", &["--strict", &stations])
            .matches("passed for")
            .count(),
        3
    );
    sandbox.tool(
        "check-jsonschema",
        &[
            "--builtin-schema",
            "vendor.compose-spec",
            &project("deploy/compose/compose.yaml"),
        ],
    );
    let unpack = "import sys, yaml\nfor name, text in next(yaml.safe_load_all(open(sys.argv[1])))['data'].items(): open(name, 'w').write(text)";
    sandbox.tool("python3", &["-c", unpack, &stations]);
    let examples = ["example", "station", "cameras", "secure"]
        .map(|name| project(&format!("config/{name}.toml")));
    let sites = ["throng-0.toml", "throng-1.toml"];
    sites
        .iter()
        .for_each(|site| drop(sandbox.ok(&format!("check --config {site}"))));
    let schema = project("config/site.schema.json");
    sandbox.tool(
        "check-jsonschema",
        &[
            &["--schemafile", &schema][..],
            &sites,
            &examples.each_ref().map(String::as_str),
        ]
        .concat(),
    );
}

#[test]
fn the_two_mosquitto_configurations_differ_only_in_their_places() {
    let settings = |text: &'static str| {
        text.lines().filter(|line| {
            !["#", "listener", "persistence_location"]
                .iter()
                .any(|start| line.starts_with(start))
                && !line.is_empty()
        })
    };
    assert!(
        settings(include_str!("../../deploy/mosquitto.conf")).eq(settings(include_str!(
            "../../deploy/compose/mosquitto.conf"
        )))
    );
}

#[test]
#[ignore = "needs dpkg, systemd-analyze, and root or sudo"]
fn the_package_installs_and_its_service_runs_as_its_own_user() {
    let sandbox = Sandbox::new();
    let package = sandbox.tool(
        &project("deploy/debian/build"),
        &[env!("CARGO_BIN_EXE_throng"), "."],
    );
    let as_root = "if [ \"$(id -u)\" = 0 ]; then \"$@\"; else sudo \"$@\"; fi";
    let said = sandbox.tool(
        "sh",
        &[
            "-c",
            as_root,
            "sh",
            "unshare",
            "-m",
            &project("tests/outside/install-package"),
            package.trim(),
        ],
    );
    for part in [
        "verify: []",
        " OK",
        "READY=1 WATCHDOG=1 WATCHDOG=1 STOPPING=1 exit 0",
        "stored: throng 750",
        "A simulated station is running",
    ] {
        assert_holds(&said, part);
    }
}

#[test]
#[ignore = "needs mosquitto, and Python with moto, pyarrow and duckdb"]
fn two_stations_on_one_broker_upload_through_an_outage_into_one_table() {
    let ((_, _broker, url), sandbox, port) = (brokered(), Sandbox::with_station(40), free_port());
    let (parts, endpoint) = (
        cut_and_replay(&sandbox, 2),
        format!("http://127.0.0.1:{port}"),
    );
    let stations = ["upper", "lower"].map(|name| {
        let upload = format!("--set upload={{url='s3://crowds/station',endpoint='{endpoint}',region='us-east-1'}} --set storage.roll_seconds=1");
        let mut command = sandbox.command(&format!("run {PATIENT} --out {name} --set name={name} --set http.listen=127.0.0.1:0 --set mqtt.url={url} {upload}"));
        command.envs([("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "test"), ("NO_PROXY", "127.0.0.1")]);
        (name, Daemon::spawn(&sandbox, command).ready())
    });
    let publish = |name: &str, part: usize| {
        sandbox.ok(&format!(
            "sim --url {url} --set name={name} --speed inf part-{part}.jsonl"
        ))
    };

    // The store is down at first.
    for (name, daemon) in &stations {
        publish(name, 0);
        daemon.await_metric("throng_uploads_total{outcome=\"failed\"}", |tries| {
            tries > 0.0
        });
        assert!(
            daemon.metric("throng_upload_backlog_files") > Some(0.0)
                && daemon.get("/readyz").0 == 200
        );
    }
    let _store = serve(
        Command::new("moto_server").args(["-H", "127.0.0.1", "-p", &port.to_string()]),
        port,
    );
    sandbox.python("bucket.py", &["make", &endpoint]);
    stations
        .iter()
        .for_each(|(_, daemon)| daemon.await_log("uploads have caught up"));
    publish("upper", 1);
    stations[0].1.await_metric("throng_frames_total", |frames| {
        frames == (parts[0] + parts[1]) as f64
    });
    stations
        .into_iter()
        .for_each(|(_, daemon)| daemon.stop("TERM"));

    let counted = sandbox.python("bucket.py", &["count", &endpoint]);
    let [upper, lower] =
        ["upper", "lower"].map(|name| sandbox.table(&format!("{name}/estimates")).len() as f64);
    assert_eq!(
        (counted.numbers("upper"), counted.numbers("lower")),
        (vec![upper; 2], vec![lower; 2])
    );
    assert!(upper > lower && lower > 1000.0);
}
