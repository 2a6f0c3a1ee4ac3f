//! One connection to a broker, on which reading waits for the acknowledgements.
//!
//! It uses rumqttc's packets but not its event loop, which reads up to nine messages for each acknowledgement that it
//! sends. Mosquitto 2.0.11 pours out a whole backlog whatever it was told, and they would fall ever further behind.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use futures_util::{SinkExt, StreamExt};
use rumqttc::tokio_rustls::TlsConnector;
use rumqttc::v5::mqttbytes::v5::{
    Codec, Connect, ConnectProperties, ConnectReturnCode, Disconnect, DisconnectReasonCode, Login, Packet, PingReq,
};
use tokio::io::{AsyncRead, AsyncWrite, ReadHalf, WriteHalf};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, timeout};
use tokio_util::codec::{FramedRead, FramedWrite};

use super::access::{Access, KEEP_ALIVE, LARGEST_PACKET};

/// Messages that may be taken before the first of them is acknowledged.
pub const IN_FLIGHT: u16 = 1000;
const SESSION_SECONDS: u32 = 7 * 86_400;
const CONNECTING: Duration = Duration::from_secs(5);

trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

type Outgoing = FramedWrite<WriteHalf<Box<dyn Socket>>, Codec>;

/// Packets for the broker. Once the connection is gone they go nowhere.
pub type Outbox = mpsc::Sender<Packet>;

pub struct Link {
    incoming: FramedRead<ReadHalf<Box<dyn Socket>>, Codec>,
    pub outbox: Outbox,
    /// Ends the writing when the link is dropped.
    _writer: JoinSet<Result<()>>,
}

impl Link {
    /// Takes up the client's session, or begins one.
    pub async fn open(access: &Access, client_id: &str) -> Result<Self> {
        timeout(CONNECTING, Self::greet(access, client_id)).await.context("it does not answer")?
    }

    /// May be cancelled without loss.
    pub async fn next(&mut self) -> Result<Packet> {
        // The answers to the pings keep a quiet broker within this.
        let packet = timeout(KEEP_ALIVE.mul_f64(1.5), self.incoming.next()).await.context("it no longer answers")?;
        match packet.context("it closed the connection")?? {
            Packet::Disconnect(notice) => bail!("it closed the connection: {:?}", notice.reason_code),
            packet => Ok(packet),
        }
    }

    /// Takes leave once every place that was reserved in the outbox is used or given up.
    pub async fn close(self) {
        let Self { mut incoming, outbox, _writer } = self;
        drop(outbox);
        // Closing with unread messages would reset the connection before the broker has read the acknowledgements.
        while let Some(Ok(_)) = incoming.next().await {}
    }

    async fn greet(access: &Access, client_id: &str) -> Result<Self> {
        let (read, write) = tokio::io::split(dial(access).await?);
        let codec = Codec { max_incoming_size: Some(LARGEST_PACKET), max_outgoing_size: None };
        let (mut incoming, mut outgoing) = (FramedRead::new(read, codec.clone()), FramedWrite::new(write, codec));
        let properties = ConnectProperties {
            session_expiry_interval: Some(SESSION_SECONDS),
            receive_maximum: Some(IN_FLIGHT),
            max_packet_size: Some(LARGEST_PACKET),
            ..ConnectProperties::new()
        };
        let connect = Connect {
            keep_alive: KEEP_ALIVE.as_secs() as u16,
            client_id: client_id.into(),
            clean_start: false,
            properties: Some(properties),
        };
        let login = access.login.as_ref().map(|(user, password)| Login::new(user.as_str(), password.reveal()));
        outgoing.send(Packet::Connect(connect, None, login)).await?;
        let answer = match incoming.next().await.context("it closed the connection")?? {
            Packet::ConnAck(answer) if answer.code == ConnectReturnCode::Success => answer,
            Packet::ConnAck(answer) => bail!("it refuses the connection: {:?}", answer.code),
            _ => bail!("it does not answer as an MQTT broker"),
        };
        let demanded = answer.properties.and_then(|properties| properties.server_keep_alive).filter(|&own| own > 0);
        let ping_period = demanded.map_or(KEEP_ALIVE, |seconds| KEEP_ALIVE.min(Duration::from_secs(seconds.into())));
        let ((outbox, queue), mut writer) = (mpsc::channel(IN_FLIGHT.into()), JoinSet::new());
        writer.spawn(write_all(queue, outgoing, ping_period));
        Ok(Self { incoming, outbox, _writer: writer })
    }
}

async fn dial(access: &Access) -> Result<Box<dyn Socket>> {
    let host = access.address.host.trim_matches(['[', ']']);
    let socket = TcpStream::connect((host, access.address.port)).await?;
    socket.set_nodelay(true)?;
    Ok(match &access.tls {
        Some(tls) => Box::new(TlsConnector::from(tls.clone()).connect(host.to_owned().try_into()?, socket).await?),
        None => Box::new(socket),
    })
}

/// Until no outbox is left.
async fn write_all(mut queue: mpsc::Receiver<Packet>, mut outgoing: Outgoing, ping_period: Duration) -> Result<()> {
    let (mut pings, mut packets) = (tokio::time::interval(ping_period), Vec::new());
    pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            count = queue.recv_many(&mut packets, IN_FLIGHT.into()) => if count == 0 { break },
            _ = pings.tick() => packets.push(Packet::PingReq(PingReq)),
        }
        for packet in packets.drain(..) {
            outgoing.feed(packet).await?;
        }
        outgoing.flush().await?;
    }
    Ok(outgoing.send(Packet::Disconnect(Disconnect::new(DisconnectReasonCode::NormalDisconnection))).await?)
}
