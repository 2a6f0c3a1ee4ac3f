//! A running daemon, and a running Mosquitto. Both listen on loopback and end with the test.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, QoS};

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

/// A program that is killed when the test ends.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn pause(&self, duration: Duration) {
        self.signal("STOP");
        std::thread::sleep(duration);
        self.signal("CONT");
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub struct Daemon {
    pub process: Process,
    pub log: PathBuf,
}

impl Daemon {
    /// `throng run` with the embedded broker, once it is ready.
    pub fn embedded(sandbox: &Sandbox, options: &str) -> Self {
        Self::start(sandbox, &format!("--set mqtt.listen=127.0.0.1:0 {options}")).ready()
    }

    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        Self::spawn(
            sandbox,
            sandbox.command(&format!("run --set http.listen=127.0.0.1:0 {options}")),
        )
    }

    /// Any command of throng's that serves HTTP.
    pub fn spawn(sandbox: &Sandbox, command: Command) -> Self {
        Self::logging(sandbox, command, false)
    }

    /// One that prints its address.
    pub fn page(sandbox: &Sandbox, words: &str) -> Self {
        Self::logging(
            sandbox,
            sandbox.command(&format!("{words} --set http.listen=127.0.0.1:0")),
            true,
        )
    }

    fn logging(sandbox: &Sandbox, mut command: Command, with_output: bool) -> Self {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let log = sandbox.path(&format!(
            "daemon-{}.log",
            STARTED.fetch_add(1, Ordering::Relaxed)
        ));
        let file = File::create(&log).unwrap();
        command.stdout(if with_output {
            file.try_clone().unwrap().into()
        } else {
            Stdio::null()
        });
        Self {
            process: Process(command.stderr(file).spawn().unwrap()),
            log,
        }
    }

    pub fn ready(self) -> Self {
        eventually("the daemon to be ready", || {
            (self.get("/readyz").0 == 200).then_some(())
        });
        self
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, part: &str) {
        eventually(&format!("{part:?} in the log"), || {
            self.log().contains(part).then_some(())
        });
    }

    pub fn http(&self) -> String {
        self.address_after("http://")
            .replace("0.0.0.0", "127.0.0.1")
    }

    pub fn json(&self, route: &str) -> serde_json::Value {
        serde_json::from_str(&self.get(route).1).unwrap()
    }

    fn address_after(&self, scheme: &str) -> String {
        eventually(&format!("an address in {}", self.log.display()), || {
            let log = self.log();
            assert!(
                !log.lines().any(|line| line.starts_with("error: ")),
                "{log}"
            );
            Some(
                log.split_once(scheme)?
                    .1
                    .split_once(['\n', '/'])?
                    .0
                    .to_owned(),
            )
        })
    }

    pub fn broker(&self) -> String {
        format!("mqtt://{}", self.address_after("mqtt://"))
    }

    pub fn get(&self, route: &str) -> (u16, String) {
        self.get_with(route, "")
    }

    /// Each of the `headers` ends in CRLF.
    pub fn get_with(&self, route: &str, headers: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(self.http()).unwrap(), String::new());
        stream
            .write_all(format!("GET {route} HTTP/1.0\r\n{headers}\r\n").as_bytes())
            .unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (
            answer[9..12].parse().unwrap(),
            answer.split_once("\r\n\r\n").unwrap().1.into(),
        )
    }

    /// The value of a series, such as `throng_rejected_total{reason="late"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics")
            .1
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    pub fn await_metric(&self, series: &str, wanted: impl Fn(f64) -> bool) -> f64 {
        eventually(series, || {
            self.metric(series).filter(|&value| wanted(value))
        })
    }

    /// Waits until it has computed the tick so many seconds after the scenes' epoch.
    pub fn await_tick(&self, seconds: f64) {
        eventually("the last ticks", || {
            self.json("/api/zones")["time"]
                .as_f64()
                .filter(|time| time - super::scene::EPOCH >= seconds)
        });
    }

    /// Sends the frames of a scene from one second to another, and waits until it has taken them.
    pub fn send(&self, frames: &[serde_json::Value], seconds: std::ops::Range<f64>) {
        let before = self.metric("throng_frames_total").unwrap();
        let due = frames
            .iter()
            .filter(|frame| seconds.contains(&super::scene::time_of(frame)));
        let messages =
            Vec::from_iter(due.map(|frame| ("throng/test/tracks/any", frame.to_string())));
        let count = messages.len() as f64;
        publish_all(&self.broker(), false, messages);
        self.await_metric("throng_frames_total", |frames| frames == before + count);
    }

    /// Sends `TERM` or `INT`, and expects a clean exit.
    #[track_caller]
    pub fn stop(mut self, signal: &str) {
        self.process.signal(signal);
        assert_eq!(
            self.process.0.wait().unwrap().code(),
            Some(0),
            "{}",
            self.log()
        );
    }
}

/// From below the range that the system hands out, or another test could get it while its broker is down.
pub fn free_port() -> u16 {
    static TRIED: AtomicUsize = AtomicUsize::new(0);
    let first = std::process::id() as usize * 211;
    std::iter::repeat_with(|| {
        20_000 + ((first + TRIED.fetch_add(1, Ordering::Relaxed)) % 12_000) as u16
    })
    .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
    .unwrap()
}

pub struct Mosquitto(pub Process);

impl Mosquitto {
    /// With the configuration that the project ships.
    pub fn start(sandbox: &Sandbox, port: u16) -> Self {
        Self::start_with(sandbox, port, "")
    }

    /// With further lines, which come last and so count.
    pub fn start_with(sandbox: &Sandbox, port: u16, more: &str) -> Self {
        let shipped = include_str!("../../../deploy/mosquitto.conf")
            .replace("listener 1883", &format!("listener {port}"));
        // As root it would become another user, who cannot read the sandbox.
        sandbox.write(
            "mosquitto.conf",
            shipped.replace("persistence true", "persistence false") + "user root\n" + more,
        );
        let program = ["/usr/sbin/mosquitto"]
            .into_iter()
            .find(|path| std::path::Path::new(path).exists())
            .unwrap_or("mosquitto");
        let child = Command::new(program)
            .arg("-c")
            .arg(sandbox.path("mosquitto.conf"))
            .stderr(Stdio::null())
            .spawn()
            .expect("mosquitto is not installed");
        eventually("mosquitto to listen", || {
            TcpStream::connect(("127.0.0.1", port)).ok()
        });
        Self(Process(child))
    }
}

fn connect(broker: &str, name: &str) -> (Client, Connection) {
    let mut options = MqttOptions::new(
        name,
        "127.0.0.1",
        broker.rsplit(':').next().unwrap().parse().unwrap(),
    );
    options.set_max_packet_size(32 << 20, 32 << 20);
    Client::new(options, 4)
}

/// Publishes one message with QoS 1, and waits for the broker to take it.
pub fn publish(broker: &str, topic: &str, payload: &[u8]) {
    publish_all(broker, false, [(topic, payload)]);
}

pub fn publish_all(
    broker: &str,
    retain: bool,
    messages: impl IntoIterator<Item = (impl Into<String>, impl Into<Vec<u8>>)>,
) {
    let (client, mut connection) = connect(broker, "publisher");
    for (topic, payload) in messages {
        client
            .publish(topic.into(), QoS::AtLeastOnce, retain, payload)
            .unwrap();
        connection
            .iter()
            .map(Result::unwrap)
            .find(|event| matches!(event, Event::Incoming(Packet::PubAck(_))));
    }
}

/// The first message on a topic, and whether it was a retained one.
pub fn first_message(broker: &str, topic: &str) -> (String, bool) {
    let (client, mut connection) = connect(broker, "listener");
    client.subscribe(topic, QoS::AtMostOnce).unwrap();
    eventually(topic, || {
        match connection.recv_timeout(Duration::from_secs(1)) {
            Ok(Ok(Event::Incoming(Packet::Publish(message)))) => Some((
                String::from_utf8(message.payload.into()).unwrap(),
                message.retain,
            )),
            _ => None,
        }
    })
}

/// Every message on a topic from now on.
pub fn listen(broker: &str, topic: &str) -> std::sync::mpsc::Receiver<String> {
    let ((client, mut connection), (heard, messages)) =
        (connect(broker, "follower"), std::sync::mpsc::channel());
    client.subscribe(topic, QoS::AtLeastOnce).unwrap();
    connection
        .iter()
        .map(Result::unwrap)
        .find(|event| matches!(event, Event::Incoming(Packet::SubAck(_))));
    std::thread::spawn(move || {
        for event in connection.iter().map_while(Result::ok) {
            if let Event::Incoming(Packet::Publish(message)) = event {
                heard
                    .send(String::from_utf8(message.payload.into()).unwrap())
                    .ok();
            }
        }
        drop(client);
    });
    messages
}
