//! The faults that [`Conditions`] describe, as impairments.

use ndarray::ArrayViewMut2;
use num_complex::Complex32;

use crate::model::MAX_USERS;
use crate::oscillator::Phase;
use crate::{Amplifier, ChannelError, Conditions, FrontEnd, Impairment, SimdPath};

/// Each user's oscillator.
pub(crate) struct Oscillators(Vec<Phase>);

impl Oscillators {
    pub(crate) fn new(users: usize, simd: SimdPath) -> Self {
        Self((0..users).map(|_| Phase::new(simd)).collect())
    }

    fn moving(&mut self) -> impl Iterator<Item = (usize, &mut Phase)> {
        self.0
            .iter_mut()
            .enumerate()
            .filter(|(_, phase)| phase.moves())
    }
}

impl Impairment for Oscillators {
    fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        self.0
            .iter_mut()
            .zip(conditions.oscillators)
            .for_each(|(phase, oscillator)| phase.set(oscillator));
        Ok(())
    }

    fn transmit(&mut self, first_symbol: u64, mut sent: ArrayViewMut2<Complex32>) {
        for (seat, phase) in self.moving() {
            for (sample, symbol) in sent.column_mut(seat).iter_mut().zip(first_symbol..) {
                *sample *= phase.phasor(symbol);
            }
        }
    }

    fn adjust_gains(&mut self, symbol: u64, mut gains: ArrayViewMut2<Complex32>) {
        for (seat, phase) in self.moving() {
            let phasor = phase.phasor(symbol);
            gains.row_mut(seat).map_inplace(|gain| *gain *= phasor);
        }
    }
}

/// Each user's transmitter.
#[derive(Default)]
pub(crate) struct Amplifiers {
    users: [Amplifier; MAX_USERS],
    are_ideal: bool,
}

impl Impairment for Amplifiers {
    fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        self.users = conditions.amplifiers;
        self.are_ideal = self.users.iter().all(Amplifier::is_ideal);
        Ok(())
    }

    fn transmit(&mut self, _: u64, mut sent: ArrayViewMut2<Complex32>) {
        if self.are_ideal {
            return;
        }
        for (mut samples, amplifier) in sent.columns_mut().into_iter().zip(&self.users) {
            samples.map_inplace(|x| *x = amplifier.apply(*x));
        }
    }
}

impl Impairment for FrontEnd {
    fn set_conditions(&mut self, conditions: &Conditions) -> Result<(), ChannelError> {
        self.set_faults(&conditions.receiver)
    }

    fn receive(&mut self, _: u64, received: ArrayViewMut2<Complex32>) {
        self.apply(received.into_slice().expect("standard layout"));
    }

    fn adjust_gains(&mut self, _: u64, mut gains: ArrayViewMut2<Complex32>) {
        for mut user in gains.rows_mut() {
            user.iter_mut()
                .zip(self.amplitude_gains())
                .for_each(|(gain, own)| *gain *= own);
        }
    }
}
