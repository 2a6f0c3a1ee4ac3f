//! Connecting to a broker: asks for the most, settles for what it gives, and notes its terms.

use std::time::Duration;

use anyhow::{Result, anyhow};
use futures_util::{SinkExt, StreamExt};
use rumqttc::tokio_rustls::TlsConnector;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnAck, Connect, ConnectProperties, ConnectReturnCode, LastWill, Login, Packet,
};
use tokio::io::{AsyncRead, AsyncWrite, ReadHalf, WriteHalf};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_util::codec::{FramedRead, FramedWrite};

use super::access::{Access, KEEP_ALIVE, LARGEST_PACKET, VERSION_1_ADVICE, is_of_version_1};
use super::wire::{Protocol, Received, Wire};

/// Messages that may be taken before the first of them is acknowledged.
pub const IN_FLIGHT: u16 = 1000;
/// A broker of version 3.1.1 does not say how many it takes. This is Mosquitto's default.
const OLD_IN_FLIGHT: u16 = 20;
pub const SESSION_SECONDS: u32 = 7 * 86_400;
const CONNECTING: Duration = Duration::from_secs(5);

pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub type Incoming = FramedRead<ReadHalf<Box<dyn Socket>>, Wire>;
pub type Outgoing = FramedWrite<WriteHalf<Box<dyn Socket>>, Wire>;

#[derive(Clone)]
pub struct Request {
    pub client_id: String,
    /// Whether the broker is to keep the session, and its messages, between connections.
    pub keeps_session: bool,
    pub will: Option<LastWill>,
    /// Whether the broker has spoken version 5 before. Then a connection that it drops is no sign
    /// of an older version.
    pub has_spoken_5: bool,
}

/// What a broker has agreed to.
#[derive(Clone, Copy)]
pub struct Terms {
    pub protocol: Protocol,
    pub has_session: bool,
    pub session_seconds: u32,
    pub has_will: bool,
    pub retains: bool,
    pub most_qos: QoS,
    /// In bytes.
    pub largest_packet: usize,
    /// The messages that it takes before it has acknowledged the first.
    pub in_flight: u16,
    pub ping_period: Duration,
}

enum Failure {
    Refused(ConnectReturnCode),
    /// It closed the connection without an answer, which is how version 3.1.1 refuses most things.
    Dropped(anyhow::Error),
    Other(anyhow::Error),
}

/// If all attempts fail, the error is the last one's refusal, or else the first fault.
pub async fn connect(access: &Access, mut request: Request) -> Result<(Incoming, Outgoing, Terms)> {
    use ConnectReturnCode as Code;
    let (mut protocol, mut first_cause) = (Protocol::V5, None);
    let (mut retains, mut most_qos) = (true, QoS::AtLeastOnce);
    loop {
        request
            .will
            .iter_mut()
            .for_each(|will| (will.retain, will.qos) = (retains, most_qos));
        let attempt = timeout(CONNECTING, greet(access, &request, protocol)).await;
        let failure =
            match attempt.unwrap_or_else(|_| Err(Failure::Other(anyhow!("it does not answer")))) {
                Ok((incoming, outgoing, answer)) => {
                    let terms = terms(protocol, answer, request.will.is_some());
                    let most_qos = if most_qos == QoS::AtMostOnce {
                        most_qos
                    } else {
                        terms.most_qos
                    };
                    return Ok((
                        incoming,
                        outgoing,
                        Terms {
                            retains: terms.retains && retains,
                            most_qos,
                            ..terms
                        },
                    ));
                }
                Err(failure) => failure,
            };
        let (is_new, has_will) = (protocol == Protocol::V5, request.will.is_some());
        let is_last = match failure {
            Failure::Refused(Code::UnsupportedProtocolVersion) => {
                std::mem::replace(&mut protocol, Protocol::V311) == Protocol::V311
            }
            Failure::Dropped(_) if is_new => {
                std::mem::replace(&mut protocol, Protocol::V311) == Protocol::V311
                    || request.has_spoken_5
            }
            Failure::Refused(Code::RetainNotSupported) | Failure::Dropped(_) => {
                !std::mem::take(&mut retains) || !has_will
            }
            Failure::Refused(Code::QoSNotSupported) => {
                std::mem::replace(&mut most_qos, QoS::AtMostOnce) == QoS::AtMostOnce
            }
            // The login may lack the right to publish the will.
            Failure::Refused(Code::NotAuthorized | Code::TopicNameInvalid) => {
                request.will.take().is_none()
            }
            _ => true,
        };
        let is_refusal = matches!(failure, Failure::Refused(_));
        let cause = match failure {
            Failure::Refused(code) => anyhow!("it refuses the connection: {code:?}"),
            Failure::Dropped(cause) | Failure::Other(cause) if is_of_version_1(&cause) => {
                anyhow!(
                    "its certificate is of X.509 version 1, which is not accepted; {VERSION_1_ADVICE}"
                )
            }
            Failure::Dropped(cause) | Failure::Other(cause) => cause,
        };
        if is_last {
            return Err(if is_refusal {
                cause
            } else {
                first_cause.unwrap_or(cause)
            });
        }
        first_cause = first_cause.or((!is_refusal).then_some(cause));
    }
}

async fn greet(
    access: &Access,
    request: &Request,
    protocol: Protocol,
) -> Result<(Incoming, Outgoing, ConnAck), Failure> {
    let (read, write) = tokio::io::split(dial(access).await.map_err(Failure::Other)?);
    let (mut incoming, mut outgoing) = (
        FramedRead::new(read, Wire::new(protocol)),
        FramedWrite::new(write, Wire::new(protocol)),
    );
    let properties = ConnectProperties {
        session_expiry_interval: request.keeps_session.then_some(SESSION_SECONDS),
        receive_maximum: Some(IN_FLIGHT),
        max_packet_size: Some(LARGEST_PACKET),
        ..ConnectProperties::new()
    };
    let connect = Connect {
        keep_alive: KEEP_ALIVE.as_secs() as u16,
        client_id: request.client_id.clone(),
        clean_start: !request.keeps_session,
        properties: Some(properties),
    };
    let login = access
        .login
        .as_ref()
        .map(|(user, password)| Login::new(user.as_str(), password.reveal()));
    outgoing
        .send(Packet::Connect(connect, request.will.clone(), login))
        .await
        .map_err(Failure::Dropped)?;
    let answer = incoming
        .next()
        .await
        .unwrap_or_else(|| Err(anyhow!("it closed the connection")));
    match answer.map_err(Failure::Dropped)? {
        Received {
            packet: Packet::ConnAck(answer),
            ..
        } if answer.code == ConnectReturnCode::Success => Ok((incoming, outgoing, answer)),
        Received {
            packet: Packet::ConnAck(answer),
            ..
        } => Err(Failure::Refused(answer.code)),
        _ => Err(Failure::Other(anyhow!(
            "it does not answer as an MQTT broker"
        ))),
    }
}

async fn dial(access: &Access) -> Result<Box<dyn Socket>> {
    let host = access.address.host.trim_matches(['[', ']']);
    let socket = TcpStream::connect((host, access.address.port)).await?;
    socket.set_nodelay(true)?;
    Ok(match &access.tls {
        Some(tls) => Box::new(
            TlsConnector::from(tls.clone())
                .connect(host.to_owned().try_into()?, socket)
                .await?,
        ),
        None => Box::new(socket),
    })
}

/// What the answer leaves out, the broker gives in full.
fn terms(protocol: Protocol, answer: ConnAck, has_will: bool) -> Terms {
    let said = answer.properties.as_ref();
    let demanded = said
        .and_then(|said| said.server_keep_alive)
        .filter(|&seconds| seconds > 0);
    let usual_in_flight = if protocol == Protocol::V5 {
        IN_FLIGHT
    } else {
        OLD_IN_FLIGHT
    };
    Terms {
        protocol,
        has_will,
        has_session: answer.session_present,
        session_seconds: said
            .and_then(|said| said.session_expiry_interval)
            .unwrap_or(SESSION_SECONDS),
        retains: said.and_then(|said| said.retain_available) != Some(0),
        most_qos: if said.and_then(|said| said.max_qos) == Some(0) {
            QoS::AtMostOnce
        } else {
            QoS::AtLeastOnce
        },
        largest_packet: said
            .and_then(|said| said.max_packet_size)
            .map_or(usize::MAX, |bytes| bytes as usize),
        in_flight: said
            .and_then(|said| said.receive_max)
            .unwrap_or(usual_in_flight)
            .clamp(1, IN_FLIGHT),
        ping_period: demanded.map_or(KEEP_ALIVE, |seconds| {
            KEEP_ALIVE.min(Duration::from_secs(seconds.into()))
        }),
    }
}
