//! A radio made of arithmetic, for the far end of a link.
//!
//! Like a real one it sees only samples. It knows nothing of frames, and in GNU Radio's format it
//! passes loss and disorder through with fresh sequence numbers, as GNU Radio does.

mod converter;
mod faults;
mod intake;
mod resampler;
mod signal_path;
mod skew;

use std::io;
use std::time::{Duration, Instant};

use simolab_radio::Encoder;

use self::converter::Converter;
use self::faults::Faults;
use self::intake::Intake;
use self::signal_path::{SignalPath, air_model};
use crate::campaign::Campaign;
use crate::control::{Interrupt, TICK};
use crate::hil::socket::{MAX_DATAGRAM, bind, is_passing};
use crate::plan::{Plan, RadioPlan};
use crate::scenario::Problem;
use crate::source::ScenarioError;

/// How long a radio with a clock rests between two turns of its converter.
const CLOCK_STEP: Duration = Duration::from_micros(200);
/// The most datagrams that it takes in between them.
const CLOCKED_INTAKE: usize = 1024;

/// The far end of a scenario's `radio` link, set up by its `radio.software` section.
#[derive(Debug)]
pub struct SoftwareRadio<'a> {
    plan: &'a Plan,
    radio: &'a RadioPlan,
}

impl<'a> SoftwareRadio<'a> {
    /// Fails if the scenario has no radio, or sweeps something that the radio would have to follow.
    pub fn new(campaign: &'a Campaign) -> Result<Self, ScenarioError> {
        let refuse = |key, message| campaign.source.error(Problem::new(key, message));
        let mut radios = campaign.points.iter().filter_map(|plan| {
            Some(Self {
                plan,
                radio: plan.radio.as_ref()?,
            })
        });
        let first = radios.next().ok_or_else(|| {
            refuse(
                "radio",
                "the scenario has no radio; add this section with `send_to` and `listen`",
            )
        })?;
        if radios.any(|other| other.identity() != first.identity()) {
            return Err(refuse(
                "sweep",
                "the software radio would have to change between the points; run them one by one with --set",
            ));
        }
        Ok(first)
    }

    /// All that its behaviour depends on, but for the seed.
    fn identity(&self) -> String {
        let RadioPlan {
            keys,
            session,
            scale,
            ..
        } = self.radio;
        let air = air_model(self.plan, self.radio).map(|model| {
            (
                model,
                self.plan.script.planned_conditions,
                scale,
                session.marker_power,
            )
        });
        let clock = keys.software.clock.as_ref();
        let follows_link = clock.is_some_and(|clock| clock.sample_rate.is_none());
        let rate = (follows_link || !session.wire.properties().ignores_sample_rate)
            .then_some(session.outbound.sample_rate);
        let wire = (
            session.outbound.channels,
            session.inbound.channels,
            keys.payload_bytes,
            keys.bits,
            keys.byte_order,
            keys.first_stream_id,
            rate,
        );
        format!(
            "{:?}",
            (&keys.send_to, &keys.listen, &keys.software, wire, air)
        )
    }

    /// Answers on `radio.send_to` until it is interrupted, and returns the datagrams that it received.
    /// `ready` is called once the socket is bound.
    pub fn serve(&self, interrupt: &Interrupt, ready: impl FnOnce()) -> io::Result<u64> {
        let radio = self.radio;
        let software = &radio.keys.software;
        let (socket, _) = bind(radio.send_to, radio.keys.socket_buffer_bytes).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot listen on {}: {error}", radio.send_to),
            )
        })?;
        socket.set_read_timeout(Some(TICK))?;
        // A run that listens on every address is reached on the one that it sends to.
        let mut peer = radio.listen;
        if peer.ip().is_unspecified() {
            peer.set_ip(radio.send_to.ip());
        }
        let mut returning = radio.session.inbound.clone();
        returning.bits = software.adc_bits.unwrap_or(returning.bits);
        let mut encoder =
            Encoder::with_wire(radio.session.wire.clone(), &returning, software.first_count)
                .expect("the plan is checked");
        let [mut outbound, mut inbound] = Faults::both_ways(software, self.plan.scenario.seed);
        let mut intake = Intake::new(radio);
        let mut path = SignalPath::new(self.plan, radio);
        let link = &radio.session.outbound;
        let clock = software.clock.as_ref();
        let mut converter =
            clock.map(|clock| Converter::new(clock, link.channels, link.sample_rate));
        socket.set_nonblocking(converter.is_some())?;
        let intake_batch = if converter.is_some() {
            CLOCKED_INTAKE
        } else {
            1
        };
        let mut buffer = vec![0; MAX_DATAGRAM];
        let mut received = 0;
        let started = Instant::now();
        ready();

        let mut result = Ok(());
        while result.is_ok() && !interrupt.is_raised() {
            // All that came before this moment is in the queue when the converter gets to it.
            let now = started.elapsed();
            for _ in 0..intake_batch {
                match socket.recv_from(&mut buffer) {
                    Ok((len, from))
                        if from.ip() == peer.ip() || radio.listen.ip().is_unspecified() =>
                    {
                        received += 1;
                        outbound.pass(&buffer[..len], |datagram| {
                            intake.take(datagram, started.elapsed(), |samples| match &mut converter
                            {
                                Some(converter) => converter.push(samples),
                                None => path.push(samples),
                            })
                        });
                    }
                    Ok(_) => {}
                    Err(error) if is_passing(&error) => break,
                    Err(error) => return Err(error),
                }
            }
            if let Some(converter) = &mut converter {
                path.push(converter.convert(now));
            }
            while let Some(samples) = path.next_block() {
                encoder.push(samples, |datagram| {
                    inbound.pass(datagram, |datagram| match socket.send_to(datagram, peer) {
                        Err(error) if !is_passing(&error) => result = Err(error),
                        _ => {}
                    });
                });
            }
            if converter.as_ref().is_some_and(Converter::has_caught_up) {
                std::thread::sleep(CLOCK_STEP);
            }
        }
        result.map(|()| received)
    }
}
