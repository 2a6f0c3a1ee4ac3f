//! A running daemon, and a running Mosquitto. Both listen on loopback and end with the test.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::Sandbox;

/// Waits for something that must happen. The limit is only there to end a test that has failed.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(120) {
        if let Some(value) = check() {
            return value;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("gave up waiting for {what}");
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Daemon {
    process: Process,
    log: PathBuf,
}

impl Daemon {
    /// `throng run` with the embedded broker, once it is ready.
    pub fn embedded(sandbox: &Sandbox, options: &str) -> Self {
        Self::start(sandbox, &format!("--set mqtt.listen=127.0.0.1:0 {options}")).ready()
    }

    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        let log = sandbox.path("daemon.log");
        let mut command = sandbox.command(&format!("run --set http.listen=127.0.0.1:0 {options}"));
        Self { process: Process(command.stderr(File::create(&log).unwrap()).spawn().unwrap()), log }
    }

    pub fn ready(self) -> Self {
        eventually("the daemon to be ready", || (self.get("/readyz").0 == 200).then_some(()));
        self
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    fn address_after(&self, scheme: &str) -> String {
        eventually(&format!("an address in {}", self.log.display()), || {
            let log = self.log();
            assert!(!log.lines().any(|line| line.starts_with("error: ")), "{log}");
            Some(log.split_once(scheme)?.1.split_once('\n')?.0.to_owned())
        })
    }

    pub fn broker(&self) -> String {
        format!("mqtt://{}", self.address_after("mqtt://"))
    }

    pub fn get(&self, route: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(self.address_after("http://")).unwrap(), String::new());
        stream.write_all(format!("GET {route} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    /// The value of a series, such as `throng_rejected_total{reason="late"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics").1.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    pub fn await_metric(&self, series: &str, wanted: impl Fn(f64) -> bool) -> f64 {
        eventually(series, || self.metric(series).filter(|&value| wanted(value)))
    }

    /// Sends `TERM` or `INT`, and expects a clean exit.
    #[track_caller]
    pub fn stop(mut self, signal: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", self.process.0.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(self.process.0.wait().unwrap().code(), Some(0), "{}", self.log());
    }
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Mosquitto(Process);

impl Mosquitto {
    /// With the configuration that the project ships.
    pub fn start(sandbox: &Sandbox, port: u16) -> Self {
        let shipped = include_str!("../../../deploy/mosquitto.conf");
        sandbox.write(
            "mosquitto.conf",
            shipped
                .replace("listener 1883", &format!("listener {port}"))
                .replace("persistence true", "persistence false"),
        );
        let program =
            ["/usr/sbin/mosquitto"].into_iter().find(|path| std::path::Path::new(path).exists()).unwrap_or("mosquitto");
        let child = Command::new(program)
            .arg("-c")
            .arg(sandbox.path("mosquitto.conf"))
            .stderr(Stdio::null())
            .spawn()
            .expect("mosquitto is not installed");
        eventually("mosquitto to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
        Self(Process(child))
    }
}

/// Publishes one message with QoS 1, and waits for the broker to take it.
pub fn publish(broker: &str, topic: &str, payload: &[u8]) {
    let port = broker.rsplit(':').next().unwrap().parse().unwrap();
    let (client, mut connection) = rumqttc::Client::new(rumqttc::MqttOptions::new("test", "127.0.0.1", port), 4);
    client.publish(topic, rumqttc::QoS::AtLeastOnce, false, payload).unwrap();
    connection
        .iter()
        .map(Result::unwrap)
        .find(|event| matches!(event, rumqttc::Event::Incoming(rumqttc::Packet::PubAck(_))));
}
