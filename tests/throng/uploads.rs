//! Uploads to a store that refuses, and HTTP connections that say nothing.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::channel;

use crate::support::daemon::Daemon;
use crate::support::scene::{REPLAY, Scene};
use crate::support::{Sandbox, assert_holds};

#[test]
fn a_refused_upload_is_logged_by_its_code_and_holds_up_no_other_table() {
    let scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 1.0, 3.0], [3.0, 5.0, 3.0]]);
    let (sandbox, store, (taken, paths)) = (
        scene.stage(&scene.frames(3.0)),
        TcpListener::bind("127.0.0.1:0").unwrap(),
        channel(),
    );
    sandbox.ok(REPLAY);
    let endpoint = format!("http://{}", store.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in store.incoming().flatten().map(BufReader::new) {
            let head = Vec::from_iter(
                stream
                    .by_ref()
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty()),
            );
            let length = head
                .iter()
                .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())
                .unwrap();
            stream.read_exact(&mut vec![0; length]).unwrap();
            let refusal = "<?xml?><Error><Code>InvalidAccessKeyId</Code><AWSAccessKeyId>made-up-key</AWSAccessKeyId></Error>";
            let (status, body) = if head[0].contains("/estimates/") {
                ("403 Forbidden", refusal)
            } else {
                ("200 OK", "")
            };
            write!(
                stream.get_mut(),
                "HTTP/1.1 {status}\r\netag: e\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            )
            .unwrap();
            taken.send(head[0].clone()).ok();
        }
    });
    sandbox.write(
        "site.toml",
        format!("{}[upload]\nurl = 's3://crowds/Zürich [1]/'\nendpoint = '{endpoint}'\nregion = 'here'\n", scene.site),
    );
    let mut command = sandbox.command(
        "run --config site.toml --set http.listen=127.0.0.1:0 --set mqtt.listen=127.0.0.1:0",
    );
    command
        .env("AWS_ACCESS_KEY_ID", "made-up-key")
        .env("AWS_SECRET_ACCESS_KEY", "made-up-secret");
    // The site file's endpoint comes first.
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    command.env(
        "AWS_ENDPOINT_URL_S3",
        format!("http://{}", other.local_addr().unwrap()),
    );
    let daemon = Daemon::spawn(&sandbox, command);
    daemon.await_log("InvalidAccessKeyId");
    assert!(!daemon.log().contains("made-up"), "{}", daemon.log());
    // The key is encoded once, for the request's path.
    assert_holds(
        &paths
            .iter()
            .find(|path| path.contains("/journeys/"))
            .unwrap(),
        "/crowds/Z%C3%BCrich%20%5B1%5D/journeys/",
    );
}

#[test]
#[ignore = "waits for half a minute"]
fn an_idle_http_connection_is_closed() {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", "name = 'x'");
    let daemon = Daemon::embedded(&sandbox, "--config site.toml");
    let callers = [
        "",
        "GET /hea",
        "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
    ]
    .map(|said| {
        let mut stream = TcpStream::connect(daemon.http()).unwrap();
        stream.write_all(said.as_bytes()).unwrap();
        stream
            .set_read_timeout(Some(std::time::Duration::from_secs(120)))
            .unwrap();
        stream
    });
    let heard = callers.map(|stream| std::io::read_to_string(stream).unwrap().contains("200 OK"));
    assert_eq!(heard, [false, false, true]);
}
