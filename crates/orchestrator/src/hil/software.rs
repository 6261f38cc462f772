//! A radio made of arithmetic, for the far end of a link.
//!
//! Like a real one it sees only samples. It knows nothing of frames, and in GNU Radio's format it
//! passes loss and disorder through with fresh sequence numbers, as GNU Radio does.

use std::io;
use std::time::{Duration, Instant};

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;
use simolab_channel::{Adc, Emulator, Fading, FrontEnd, GaussianSource, Model, ReceiverFaults, SimdPath};
use simolab_radio::sigmf::SampleType;
use simolab_radio::{Encoder, Event, Protocol, Reassembler};

use super::faults::Faults;
use super::socket::{MAX_DATAGRAM, bind, is_passing};
use crate::control::TICK;
use crate::plan::{Plan, RadioPlan};
use crate::scenario::{Problem, RadioMode};
use crate::{Campaign, Interrupt, ScenarioError};

/// Rows that go through the signal path at one go.
const BLOCK_ROWS: usize = 256;
/// The noise of the radio itself has a stream apart from the channel's.
const NOISE_STREAM: u64 = 100;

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
        let mut radios =
            campaign.points.iter().filter_map(|plan| Some(Self { plan, radio: plan.radio.as_ref()? }));
        let first = radios.next().ok_or_else(|| {
            refuse("radio", "the scenario has no radio; add this section with `send_to` and `listen`")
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
        let RadioPlan { keys, outbound, inbound, scale, marker_power, .. } = self.radio;
        let air = (keys.mode == RadioMode::OverTheAir)
            .then(|| (self.air_model(), self.plan.script.planned_conditions, scale, marker_power));
        let rate = (outbound.protocol == Protocol::Difi).then_some(outbound.sample_rate);
        let wire = (
            outbound.channels,
            inbound.channels,
            keys.payload_bytes,
            keys.byte_order,
            keys.first_stream_id,
            rate,
        );
        format!("{:?}", (&keys.send_to, &keys.listen, &keys.software, wire, air))
    }

    /// The scenario's channel, with its time counted in samples.
    fn air_model(&self) -> Model {
        let (mut model, hold) = (self.plan.model.clone(), self.radio.keys.samples_per_symbol as u64);
        model.fading = match model.fading {
            Fading::Block(symbols) if symbols > 1 => Fading::Block(symbols * hold),
            Fading::Trace(trace, symbols) => Fading::Trace(trace, symbols * hold),
            Fading::Doppler(frequency) => Fading::Doppler(
                frequency * self.plan.scenario.run.symbol_rate.0 / self.radio.outbound.sample_rate,
            ),
            fading => fading,
        };
        model
    }

    /// Answers on `radio.send_to` until it is interrupted, and returns the datagrams that it received.
    /// `ready` is called once the socket is bound.
    pub fn serve(&self, interrupt: &Interrupt, ready: impl FnOnce()) -> io::Result<u64> {
        let (radio, software) = (self.radio, &self.radio.keys.software);
        let (socket, _) = bind(radio.send_to, radio.keys.socket_buffer_bytes).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot listen on {}: {error}", radio.send_to))
        })?;
        socket.set_read_timeout(Some(TICK))?;
        // A run that listens on every address is reached on the one that it sends to.
        let mut peer = radio.listen;
        if peer.ip().is_unspecified() {
            peer.set_ip(radio.send_to.ip());
        }
        let mut format = radio.inbound.clone();
        format.bits = software.adc_bits.unwrap_or(16);
        let mut encoder = Encoder::new(&format, software.first_count).expect("the plan is checked");
        let [mut outbound, mut inbound] = Faults::both_ways(software, self.plan.scenario.seed);
        let (mut intake, mut path) = (Intake::new(radio), SignalPath::new(self));
        let (mut buffer, mut received, started) = (vec![0; MAX_DATAGRAM], 0, Instant::now());
        ready();

        let mut result = Ok(());
        while result.is_ok() && !interrupt.is_raised() {
            match socket.recv_from(&mut buffer) {
                Ok((len, from)) if from.ip() == peer.ip() || radio.listen.ip().is_unspecified() => {
                    received += 1;
                    outbound.pass(&buffer[..len], |datagram| {
                        intake.take(datagram, started.elapsed(), &mut path.input)
                    });
                }
                Err(error) if !is_passing(&error) => return Err(error),
                _ => {}
            }
            while let Some(samples) = path.next_block() {
                encoder.push(samples, |datagram| {
                    inbound.pass(datagram, |datagram| match socket.send_to(datagram, peer) {
                        Err(error) if !is_passing(&error) => result = Err(error),
                        _ => {}
                    });
                });
            }
        }
        result.map(|()| received)
    }
}

/// Turns datagrams into samples, as the protocol's usual software does.
enum Intake {
    /// Takes every datagram of this size as it comes.
    GnuRadio(usize),
    /// Goes by the timestamps, and leaves out what is missing on any stream.
    Difi(Box<Reassembler>),
}

impl Intake {
    fn new(radio: &RadioPlan) -> Self {
        match radio.outbound.protocol {
            Protocol::Difi => {
                Self::Difi(Box::new(Reassembler::new(&radio.outbound).expect("the plan is checked")))
            }
            _ => Self::GnuRadio(radio.keys.payload_bytes),
        }
    }

    fn take(&mut self, datagram: &[u8], now: Duration, samples: &mut Vec<Complex32>) {
        match self {
            Self::GnuRadio(bytes) if datagram.len() == *bytes => {
                samples.extend(SampleType::Cf32Le.decode(&datagram[size_of::<u64>()..]))
            }
            Self::GnuRadio(_) => {}
            Self::Difi(reassembler) => {
                reassembler.handle_datagram(datagram);
                while let Some(event) = reassembler.poll(now) {
                    if let Event::Samples(rows) = event {
                        samples.extend_from_slice(rows);
                    }
                }
            }
        }
    }
}

/// Delay and drift, then the air if there is any, then gain, noise, DC offset and the converter.
struct SignalPath {
    /// Interleaved samples that wait, of which the last row may be incomplete.
    input: Vec<Complex32>,
    /// The row of `input` that the next output is taken at, and the rows between two outputs.
    position: f64,
    step: f64,
    channels: (usize, usize),
    /// With the factor from fractions of full scale to √W.
    air: Option<(Emulator, f32)>,
    gain: Complex32,
    noise: (GaussianSource, f32),
    front_end: FrontEnd,
    /// The rows put out so far.
    rows: u64,
    resampled: Vec<Complex32>,
    draws: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl SignalPath {
    fn new(owner @ SoftwareRadio { plan, radio }: &SoftwareRadio) -> Self {
        let (keys, seed, channels) =
            (&radio.keys.software, plan.scenario.seed, (radio.outbound.channels, radio.inbound.channels));
        let air = (radio.keys.mode == RadioMode::OverTheAir).then(|| {
            (
                Emulator::new(&owner.air_model(), &plan.script.planned_conditions, seed)
                    .expect("the plan is checked"),
                radio.scale.recip(),
            )
        });
        // Over the air, a gain of 0 dB returns the highest level as far below full scale as it was sent.
        let level = if air.is_some() {
            libm::exp10(-radio.keys.backoff.0 / 10.0) / plan.script.peak_power()
        } else {
            1.0
        };
        let mut faults = ReceiverFaults::default();
        faults.dc_power = keys.dc_offset.0;
        faults.adc = keys
            .adc_bits
            .filter(|_| radio.inbound.protocol != Protocol::Difi)
            .map(|bits| Adc::new(1.0, Some(bits)));
        let mut front_end = FrontEnd::new(channels.1, seed, SimdPath::best());
        front_end.set_faults(&faults).expect("the plan is checked");
        let delay = keys.delay_samples.ceil();
        Self {
            input: vec![Complex32::ZERO; delay as usize * channels.0],
            position: delay - keys.delay_samples,
            step: 1.0 / (1.0 + keys.drift_ppm * 1e-6),
            channels,
            air,
            gain: Complex32::from_polar(
                (level * keys.gain.0).sqrt() as f32,
                keys.phase.0.to_radians() as f32,
            ),
            noise: (GaussianSource::new(seed, NOISE_STREAM, SimdPath::best()), keys.noise.0.sqrt() as f32),
            front_end,
            rows: 0,
            resampled: Vec::new(),
            draws: Vec::new(),
            output: Vec::new(),
        }
    }

    /// Interpolates up to a block of rows linearly, and returns how many.
    fn resample(&mut self) -> usize {
        let (width, available) = (self.channels.0, self.input.len() / self.channels.0);
        self.resampled.clear();
        if self.step == 1.0 && self.position == 0.0 {
            self.resampled.extend(self.input.drain(..available.min(BLOCK_ROWS) * width));
        }
        while self.resampled.len() < BLOCK_ROWS * width
            && (self.position as usize + 2) * width <= self.input.len()
        {
            let (rows, late) = (
                &self.input[self.position as usize * width..],
                (self.position - (self.position as usize) as f64) as f32,
            );
            self.resampled.extend(rows[..width].iter().zip(&rows[width..]).map(|(a, b)| a + (b - a) * late));
            self.position += self.step;
        }
        let used = (self.position as usize).min(self.input.len() / width);
        self.input.drain(..used * width);
        self.position -= used as f64;
        self.resampled.len() / width
    }

    fn next_block(&mut self) -> Option<&[Complex32]> {
        let rows = Some(self.resample()).filter(|rows| *rows > 0)?;
        if let Some((emulator, to_watts)) = &mut self.air {
            self.resampled.iter_mut().for_each(|x| *x *= *to_watts);
            self.output.resize(rows * self.channels.1, Complex32::ZERO);
            let sent = ArrayView2::from_shape((rows, self.channels.0), &self.resampled).expect("whole rows");
            emulator.propagate(
                self.rows,
                sent,
                ArrayViewMut2::from_shape((rows, self.channels.1), &mut self.output).expect("whole rows"),
            );
        } else {
            std::mem::swap(&mut self.resampled, &mut self.output);
        }
        self.output.iter_mut().for_each(|y| *y *= self.gain);
        if self.noise.1 > 0.0 {
            self.draws.resize(self.output.len(), Complex32::ZERO);
            self.noise.0.fill(self.rows, &mut self.draws);
            self.output.iter_mut().zip(&self.draws).for_each(|(y, draw)| *y += draw * self.noise.1);
        }
        self.front_end.apply(&mut self.output);
        self.rows += rows as u64;
        Some(&self.output)
    }
}
