//! Telling the operator, once, of each guarantee that the broker does not give.

use rumqttc::v5::mqttbytes::QoS;
use rustc_hash::FxHashSet;
use tracing::warn;

use super::handshake::{SESSION_SECONDS, Terms};
use super::wire::Protocol;

#[derive(Default)]
pub struct Shortfalls(FxHashSet<String>);

impl Shortfalls {
    fn tell(&mut self, text: String) {
        if self.0.insert(text.clone()) {
            warn!("{text}");
        }
    }

    /// `had_session` if this daemon has been subscribed there before.
    pub fn review(&mut self, terms: &Terms, had_session: bool) {
        if terms.protocol == Protocol::V311 {
            let weaker = "it does not say how long it keeps the session, what size it takes, or that it refuses a message";
            self.tell(format!("the broker speaks only MQTT 3.1.1, so {weaker}"));
        }
        if terms.session_seconds < SESSION_SECONDS {
            let seconds = terms.session_seconds;
            self.tell(format!(
                "the broker keeps the session for only {seconds} s; frames are lost if the daemon is away for longer"
            ));
        }
        if !terms.retains {
            self.tell(
                "the broker retains no messages, so the status reaches only those who are subscribed when it changes"
                    .into(),
            );
        }
        if !terms.has_will {
            self.tell("the broker refuses the last will, so the status will not say offline after a crash".into());
        }
        if had_session && !terms.has_session {
            warn!(
                "the broker has not kept the session; what was published while the daemon was away is lost"
            );
        }
    }

    pub fn note_grant(&mut self, topic: &str, qos: QoS) {
        if qos == QoS::AtMostOnce {
            self.tell(format!(
                "the broker grants only QoS 0 for {topic:?}; frames are lost while the daemon is away or behind"
            ));
        }
    }
}
