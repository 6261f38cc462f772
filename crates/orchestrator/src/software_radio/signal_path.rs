//! Delay and drift, then the air if there is any, then each channel's delay, gain, noise, DC offset and the converter.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex32;
use simolab_channel::{
    Adc, Emulator, Fading, FrontEnd, GaussianSource, Model, ReceiverFaults, SimdPath,
};

use super::resampler::Resampler;
use super::skew::Skew;
use crate::plan::{Plan, RadioPlan};

/// The noise of the radio itself has a stream apart from the channel's.
const NOISE_STREAM: u64 = 100;

/// Over the air: the scenario's channel, with its time counted in samples.
pub(super) fn air_model(plan: &Plan, radio: &RadioPlan) -> Option<Model> {
    if radio.is_conducted() {
        return None;
    }
    let hold = radio.keys.samples_per_symbol as u64;
    let mut model = plan.model.clone();
    // The air carries every user, whichever group has its turn.
    model.users = plan.users();
    if let (Fading::Trace(gains, _), Some(whole)) =
        (&mut model.fading, &plan.parts.channel().support.trace)
    {
        *gains = whole.gains.clone();
    }
    model.fading = match model.fading {
        Fading::Block(symbols) if symbols > 1 => Fading::Block(symbols * hold),
        Fading::Trace(trace, symbols) => Fading::Trace(trace, symbols * hold),
        Fading::Doppler(frequency) => Fading::Doppler(
            frequency * plan.scenario.run.symbol_rate.0 / radio.session.outbound.sample_rate,
        ),
        fading => fading,
    };
    Some(model)
}

pub(super) struct SignalPath {
    inputs: usize,
    outputs: usize,
    resampler: Resampler,
    air: Option<Emulator>,
    skew: Skew,
    /// From fractions of full scale to √W.
    to_watts: f32,
    gain: Complex32,
    noise: GaussianSource,
    noise_amplitude: f32,
    front_end: FrontEnd,
    /// The rows put out so far.
    rows: u64,
    resampled: Vec<Complex32>,
    draws: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl SignalPath {
    pub(super) fn new(plan: &Plan, radio: &RadioPlan) -> Self {
        let keys = &radio.keys.software;
        let seed = plan.scenario.seed;
        let inputs = radio.session.outbound.channels;
        let outputs = radio.session.inbound.channels;
        let air = air_model(plan, radio).map(|model| {
            let mut conditions = plan.script.planned_conditions;
            let symbols_a_sample =
                plan.scenario.run.symbol_rate.0 / radio.session.outbound.sample_rate;
            for oscillator in &mut conditions.oscillators {
                oscillator.offset *= symbols_a_sample;
                oscillator.linewidth *= symbols_a_sample;
            }
            Emulator::new(&model, &conditions, seed).expect("the plan is checked")
        });
        // Over the air, a gain of 0 dB returns the highest level as far below full scale as it was sent.
        let level = if air.is_some() {
            // Markers come from all users at once, which is louder than any one of several groups.
            let markers = plan
                .script
                .groups
                .take_turns()
                .then_some(radio.session.marker_power);
            libm::exp10(-radio.keys.backoff.0 / 10.0)
                / plan.script.peak_power().max(markers.unwrap_or(0.0).into())
        } else {
            1.0
        };
        let mut faults = ReceiverFaults::default();
        faults.dc_power = keys.dc_offset.0;
        // A format that quantizes is the converter itself.
        if !radio.session.wire.properties().quantizes {
            faults.adc = keys.adc_bits.map(|bits| Adc::new(1.0, Some(bits)));
        }
        let mut front_end = FrontEnd::new(outputs, seed, SimdPath::best());
        front_end.set_faults(&faults).expect("the plan is checked");
        Self {
            inputs,
            outputs,
            resampler: Resampler::new(inputs, keys.delay_samples, keys.drift_ppm),
            air,
            skew: Skew::new(&keys.channel_delays),
            to_watts: radio.scale.recip(),
            gain: Complex32::from_polar(
                (level * keys.gain.0).sqrt() as f32,
                keys.phase.0.to_radians() as f32,
            ),
            noise: GaussianSource::new(seed, NOISE_STREAM, SimdPath::best()),
            noise_amplitude: keys.noise.0.sqrt() as f32,
            front_end,
            rows: 0,
            resampled: Vec::new(),
            draws: Vec::new(),
            output: Vec::new(),
        }
    }

    /// Takes interleaved samples, which need not be whole rows.
    pub(super) fn push(&mut self, samples: &[Complex32]) {
        self.resampler.push(samples);
    }

    pub(super) fn next_block(&mut self) -> Option<&[Complex32]> {
        let rows = self.resampler.next_block(&mut self.resampled);
        if rows == 0 {
            return None;
        }
        if let Some(emulator) = &mut self.air {
            self.resampled.iter_mut().for_each(|x| *x *= self.to_watts);
            self.output.resize(rows * self.outputs, Complex32::ZERO);
            let sent =
                ArrayView2::from_shape((rows, self.inputs), &self.resampled).expect("whole rows");
            let received = ArrayViewMut2::from_shape((rows, self.outputs), &mut self.output)
                .expect("whole rows");
            emulator.propagate(self.rows, sent, received);
        } else {
            std::mem::swap(&mut self.resampled, &mut self.output);
        }
        self.skew.apply(&mut self.output);
        self.output.iter_mut().for_each(|y| *y *= self.gain);
        if self.noise_amplitude > 0.0 {
            self.draws.resize(self.output.len(), Complex32::ZERO);
            self.noise.fill(self.rows, &mut self.draws);
            self.output
                .iter_mut()
                .zip(&self.draws)
                .for_each(|(y, draw)| *y += draw * self.noise_amplitude);
        }
        self.front_end.apply(&mut self.output);
        self.rows += rows as u64;
        Some(&self.output)
    }
}
