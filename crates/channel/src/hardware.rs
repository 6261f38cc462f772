//! The faults that [`Conditions`] describe, as impairments.

use ndarray::ArrayViewMut2;
use num_complex::Complex32;

use crate::model::MAX_USERS;
use crate::{Amplifier, ChannelError, Conditions, FrontEnd, Impairment};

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
