//! From frames to datagrams.

use std::time::{SystemTime, UNIX_EPOCH};

use num_complex::Complex32;
use simolab_radio::{Encoder, Protocol};

use super::FRAME_IDS;
use super::port::Port;
use crate::plan::{Plan, RadioPlan};
use crate::scenario::RadioMode;
use crate::stages::{Frame, Medium};

/// Holds one burst at a time, and lets it out group by group.
pub(super) struct Uplink<'a> {
    plan: &'a Plan,
    radio: &'a RadioPlan,
    /// In conducted mode.
    emulator: Option<Medium<'a>>,
    encoder: Encoder,
    chips: Vec<Complex32>,
    /// A burst and its guard.
    samples: Vec<Complex32>,
    /// The rows of it that are still to go.
    waiting: usize,
    /// The rows of all bursts so far, this one included.
    pub(super) rows: u64,
    pub(super) datagrams: u64,
    pub(super) clipped: u64,
}

impl<'a> Uplink<'a> {
    pub(super) fn new(plan: &'a Plan, radio: &'a RadioPlan) -> Self {
        let channels = radio.outbound.channels;
        let today = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
        let start = if radio.outbound.protocol == Protocol::Difi { today } else { 0 };
        Self {
            plan,
            radio,
            emulator: (radio.keys.mode == RadioMode::Conducted).then(|| Medium::new(plan.medium())),
            encoder: Encoder::new(&radio.outbound, start).expect("the plan is checked"),
            chips: vec![Complex32::ZERO; radio.payload_chips * channels],
            samples: vec![Complex32::ZERO; radio.period * channels],
            waiting: 0,
            rows: 0,
            datagrams: 0,
            clipped: 0,
        }
    }

    pub(super) fn is_sending(&self) -> bool {
        self.waiting > 0
    }

    pub(super) fn load_frame(&mut self, index: u64, frame: &mut Frame) {
        let (scale, script, width) =
            (self.radio.scale, &self.plan.script, self.radio.chips_per_symbol * self.radio.outbound.channels);
        if let Some(emulator) = &mut self.emulator {
            emulator.process(frame);
            let symbols = frame.received.flat(frame.rows()).chunks_exact(self.plan.model.antennas);
            for (chips, antennas) in self.chips.chunks_exact_mut(width).zip(symbols) {
                chips.iter_mut().zip(antennas).for_each(|(chip, y)| *chip = y * scale);
            }
        } else {
            for (symbols, stretch) in script.spans(frame.symbols.clone(), true) {
                let (gains, rows) =
                    (script.powers(stretch, symbols.start).path_gains, frame.rows_of(&symbols));
                let changes: [f32; 8] =
                    std::array::from_fn(|user| (gains[user] / script.planned.path_gains[user]).sqrt() as f32);
                let sent = frame.sent.flat(rows.clone()).iter().zip(changes[..width].iter().cycle());
                self.chips[rows.start * width..]
                    .iter_mut()
                    .zip(sent)
                    .for_each(|(chip, (x, change))| *chip = x * (change * scale));
            }
        }
        self.chips[frame.rows().end * width..].fill(Complex32::ZERO);
        self.clipped += self
            .chips
            .iter()
            .map(|chip| u64::from((chip.re.abs() > 1.0) | (chip.im.abs() > 1.0)))
            .sum::<u64>();
        self.load(index % FRAME_IDS);
    }

    pub(super) fn load_probe(&mut self, number: u64) {
        self.chips.fill(Complex32::ZERO);
        self.load(FRAME_IDS + number % FRAME_IDS);
    }

    fn load(&mut self, id: u64) {
        self.radio.burst.write(id as u32, &self.radio.marker_amplitudes, &self.chips, &mut self.samples);
        self.waiting = self.radio.period;
        self.rows += self.radio.period as u64;
    }

    /// Sends the burst's next group, if the port has room for it.
    pub(super) fn send_group(&mut self, port: &mut Port) -> bool {
        let (group, channels) = (self.radio.group, self.radio.outbound.channels);
        // Twice, for DIFI's context packets.
        if self.waiting == 0 || !port.has_room(2 * group.datagrams) {
            return false;
        }
        let samples = &self.samples[(self.radio.period - self.waiting) * channels..][..group.rows * channels];
        self.encoder.push(samples, |datagram| {
            port.send(datagram);
            self.datagrams += 1;
        });
        self.waiting -= group.rows;
        true
    }

    /// Sends one datagram of silence between two bursts, which turns GNU Radio's channels by one step.
    pub(super) fn send_filler(&mut self, port: &mut Port) -> bool {
        let possible = self.waiting == 0 && port.has_room(1);
        for _ in 0..if possible { self.radio.group.datagram_samples } else { 0 } {
            self.encoder.push(&[Complex32::ZERO], |datagram| port.send(datagram));
        }
        self.datagrams += u64::from(possible);
        possible
    }
}
