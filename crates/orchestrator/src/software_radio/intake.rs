//! Turns datagrams into samples, as the usual software of their format does.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::{Event, Packet, Reassembler, StreamSettings, WireFormat};

use crate::plan::RadioPlan;

pub(super) enum Intake {
    /// Takes every datagram as it comes.
    AsTheyCome {
        wire: Arc<dyn WireFormat>,
        stream: StreamSettings,
        parsed: Vec<Complex32>,
    },
    /// Goes by the positions, and leaves out what is missing on any channel.
    Reassembling(Box<Reassembler>),
}

impl Intake {
    pub(super) fn new(radio: &RadioPlan) -> Self {
        let wire = radio.session.wire.clone();
        let stream = radio.session.outbound.clone();
        if radio.group.is_dealt_in_turn(&*wire) {
            Self::AsTheyCome {
                wire,
                stream,
                parsed: vec![Complex32::ZERO; radio.group.datagram_samples],
            }
        } else {
            Self::Reassembling(Box::new(
                Reassembler::with_wire(wire, &stream).expect("the plan is checked"),
            ))
        }
    }

    /// Calls `deliver` with the interleaved samples that `datagram` sets free.
    pub(super) fn take(
        &mut self,
        datagram: &[u8],
        now: Duration,
        mut deliver: impl FnMut(&[Complex32]),
    ) {
        match self {
            Self::AsTheyCome {
                wire,
                stream,
                parsed,
            } => {
                if let Packet::Data { samples, .. } = wire.parse(stream, datagram, parsed) {
                    deliver(&parsed[..samples]);
                }
            }
            Self::Reassembling(reassembler) => {
                reassembler.handle_datagram(datagram);
                while let Some(event) = reassembler.poll(now) {
                    if let Event::Samples(rows) = event {
                        deliver(rows);
                    }
                }
            }
        }
    }
}
