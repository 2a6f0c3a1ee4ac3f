//! MQTT's packets as bytes. The daemon speaks in those of version 5, which are translated for a
//! broker of version 3.1.1.

use anyhow::{Result, bail};
use rumqttc::mqttbytes::{self as old_bytes, v4 as old};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnAck, ConnectReturnCode, Packet, PingResp, PubAck, Publish, SubAck, SubscribeReasonCode,
    UnsubAck,
};
use tokio_util::bytes::{Buf, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::access::LARGEST_PACKET;

/// The kinds of packet, as the upper half of the first byte has them.
const CONNACK: u8 = 2;
const PUBLISH: u8 = 3;
const PUBACK: u8 = 4;
/// Reason codes. Mosquitto answers a publish with the first, which the standard does not allow
/// there.
const PACKET_TOO_LARGE: u8 = 0x95;
const QUOTA_EXCEEDED: u8 = 0x97;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Protocol {
    V5,
    V311,
}

pub struct Received {
    pub packet: Packet,
    /// The size of a message that was too large to take. Its payload is left empty.
    pub skipped: Option<usize>,
}

pub struct Wire {
    protocol: Protocol,
    /// A message that is being passed over, and its bytes that are still to come.
    skipping: Option<(Received, usize)>,
}

impl Wire {
    pub fn new(protocol: Protocol) -> Self {
        Self {
            protocol,
            skipping: None,
        }
    }
}

/// The sizes of a packet's fixed header and of its rest, once the header is there.
fn sizes(bytes: &[u8]) -> Result<Option<(usize, usize)>> {
    let digits = bytes.iter().skip(1).take(4);
    match digits.clone().position(|digit| digit & 0x80 == 0) {
        Some(last) => {
            let rest = digits
                .take(last + 1)
                .zip(0..)
                .map(|(digit, place)| usize::from(digit & 0x7f) << (7 * place))
                .sum();
            Ok(Some((last + 2, rest)))
        }
        None if bytes.len() > 4 => bail!("it does not answer as an MQTT broker"),
        None => Ok(None),
    }
}

/// What an acknowledgement needs of a message, from the start of its variable header.
fn without_payload(flags: u8, header: &[u8]) -> Option<Publish> {
    let (length, rest) = header.split_first_chunk()?;
    let (topic, rest) = rest.split_at_checked(u16::from_be_bytes(*length).into())?;
    let qos = if flags & 0b110 == 0 {
        QoS::AtMostOnce
    } else {
        QoS::AtLeastOnce
    };
    let pkid = u16::from_be_bytes(*rest.first_chunk()?);
    Some(Publish {
        pkid,
        ..Publish::new(String::from_utf8_lossy(topic), qos, Vec::new(), None)
    })
}

impl Decoder for Wire {
    type Item = Received;
    type Error = anyhow::Error;

    fn decode(&mut self, bytes: &mut BytesMut) -> Result<Option<Received>> {
        if let Some((_, remaining)) = &mut self.skipping {
            let count = bytes.len().min(*remaining);
            bytes.advance(count);
            *remaining -= count;
            return Ok(self
                .skipping
                .take_if(|(_, remaining)| *remaining == 0)
                .map(|(message, _)| message));
        }
        let Some((header, rest)) = sizes(bytes)? else {
            return Ok(None);
        };
        let (kind, size) = (bytes[0] >> 4, header + rest);
        if size > LARGEST_PACKET as usize {
            if kind != PUBLISH {
                bail!("it sends a packet of {size} bytes that is no message");
            }
            let Some(message) = without_payload(bytes[0], &bytes[header..]) else {
                return Ok(None);
            };
            self.skipping = Some((
                Received {
                    packet: Packet::Publish(message),
                    skipped: Some(size),
                },
                size,
            ));
            return self.decode(bytes);
        }
        if bytes.len() < size {
            bytes.reserve(size - bytes.len());
            return Ok(None);
        }
        if kind == PUBACK && rest > 2 && bytes[header + 2] == PACKET_TOO_LARGE {
            bytes[header + 2] = QUOTA_EXCEEDED;
        }
        // An old broker refuses version 5 in the words of its own.
        let is_old = self.protocol == Protocol::V311
            || (kind == CONNACK && rest == 2 && bytes[header + 1] < 0x80);
        let packet = if is_old {
            from_old(old::Packet::read(bytes, size)?)?
        } else {
            Packet::read(bytes, None)?
        };
        Ok(Some(Received {
            packet,
            skipped: None,
        }))
    }
}

impl Encoder<Packet> for Wire {
    type Error = anyhow::Error;

    fn encode(&mut self, packet: Packet, bytes: &mut BytesMut) -> Result<()> {
        match self.protocol {
            Protocol::V5 => packet.write(bytes, None)?,
            Protocol::V311 => into_old(packet)?.write(bytes, usize::MAX)?,
        };
        Ok(())
    }
}

/// Nothing asks for QoS 2.
fn new_qos(qos: old_bytes::QoS) -> QoS {
    if qos == old_bytes::QoS::AtMostOnce {
        QoS::AtMostOnce
    } else {
        QoS::AtLeastOnce
    }
}

fn old_qos(qos: QoS) -> old_bytes::QoS {
    if qos == QoS::AtMostOnce {
        old_bytes::QoS::AtMostOnce
    } else {
        old_bytes::QoS::AtLeastOnce
    }
}

fn from_old(packet: old::Packet) -> Result<Packet> {
    Ok(match packet {
        old::Packet::ConnAck(old::ConnAck {
            session_present,
            code,
        }) => {
            let code = match code {
                old::ConnectReturnCode::Success => ConnectReturnCode::Success,
                old::ConnectReturnCode::RefusedProtocolVersion => {
                    ConnectReturnCode::UnsupportedProtocolVersion
                }
                old::ConnectReturnCode::BadClientId => ConnectReturnCode::ClientIdentifierNotValid,
                old::ConnectReturnCode::ServiceUnavailable => ConnectReturnCode::ServerUnavailable,
                old::ConnectReturnCode::BadUserNamePassword => {
                    ConnectReturnCode::BadUserNamePassword
                }
                old::ConnectReturnCode::NotAuthorized => ConnectReturnCode::NotAuthorized,
            };
            Packet::ConnAck(ConnAck {
                session_present,
                code,
                properties: None,
            })
        }
        old::Packet::Publish(old::Publish {
            dup,
            qos,
            retain,
            topic,
            pkid,
            payload,
        }) => Packet::Publish(Publish {
            dup,
            qos: new_qos(qos),
            retain,
            topic: topic.into(),
            pkid,
            payload,
            properties: None,
        }),
        old::Packet::SubAck(old::SubAck { pkid, return_codes }) => {
            let code = |code| match code {
                old::SubscribeReasonCode::Success(qos) => {
                    SubscribeReasonCode::Success(new_qos(qos))
                }
                old::SubscribeReasonCode::Failure => SubscribeReasonCode::Failure,
            };
            Packet::SubAck(SubAck {
                pkid,
                return_codes: return_codes.into_iter().map(code).collect(),
                properties: None,
            })
        }
        old::Packet::PubAck(answer) => Packet::PubAck(PubAck::new(answer.pkid, None)),
        old::Packet::UnsubAck(answer) => Packet::UnsubAck(UnsubAck {
            pkid: answer.pkid,
            reasons: Vec::new(),
            properties: None,
        }),
        old::Packet::PingResp => Packet::PingResp(PingResp),
        _ => bail!("it sends a packet that nothing asked for"),
    })
}

fn into_old(packet: Packet) -> Result<old::Packet> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ok(match packet {
        Packet::Connect(connect, will, login) => old::Packet::Connect(old::Connect {
            keep_alive: connect.keep_alive,
            clean_session: connect.clean_start,
            last_will: will.map(|will| {
                old::LastWill::new(
                    text(&will.topic),
                    will.message,
                    old_qos(will.qos),
                    will.retain,
                )
            }),
            login: login.map(|login| old::Login::new(login.username, login.password)),
            ..old::Connect::new(connect.client_id)
        }),
        Packet::Publish(Publish {
            dup,
            qos,
            retain,
            topic,
            pkid,
            payload,
            ..
        }) => old::Packet::Publish(old::Publish {
            dup,
            qos: old_qos(qos),
            retain,
            topic: text(&topic),
            pkid,
            payload,
        }),
        Packet::Subscribe(request) => {
            let filters = request
                .filters
                .into_iter()
                .map(|filter| old::SubscribeFilter::new(filter.path, old_qos(filter.qos)));
            old::Packet::Subscribe(old::Subscribe {
                pkid: request.pkid,
                filters: filters.collect(),
            })
        }
        Packet::Unsubscribe(request) => old::Packet::Unsubscribe(old::Unsubscribe {
            pkid: request.pkid,
            topics: request.filters,
        }),
        Packet::PubAck(answer) => old::Packet::PubAck(old::PubAck::new(answer.pkid)),
        Packet::PingReq(_) => old::Packet::PingReq,
        Packet::Disconnect(_) => old::Packet::Disconnect,
        _ => bail!("MQTT 3.1.1 has no such packet"),
    })
}
