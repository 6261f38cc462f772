//! Times one burst, checks it, and takes out its payload.

use num_complex::Complex32;

use super::chips::{Grid, View};
use super::order::OrderCheck;
use super::routing::Routing;
use super::timing::FineTiming;
use super::watch::{State, Watch};
use crate::calibration::{Calibration, ChannelLevels};
use crate::{BurstFormat, Path};

pub(super) struct Reading {
    pub(super) grid: Grid,
    pub(super) intact: bool,
    pub(super) turned: bool,
    /// Whether it was whole on some channels at least, so that the others can be held against it.
    pub(super) is_usable: bool,
}

#[derive(Debug)]
pub(super) struct Reader {
    path: Path,
    marker_power: f32,
    measured: Vec<ChannelLevels>,
    gains: Vec<f32>,
    /// One value for each channel.
    scratch: Vec<Complex32>,
    order: OrderCheck,
    pub(super) timing: FineTiming,
    pub(super) watch: Watch,
    pub(super) routing: Routing,
    pub(super) calibration: Calibration,
}

impl Reader {
    pub(super) fn new(
        format: &BurstFormat,
        path: Path,
        channels: usize,
        marker_power: f32,
    ) -> Self {
        let hold = format.samples_per_chip;
        Self {
            path,
            marker_power,
            measured: vec![ChannelLevels::default(); channels],
            gains: vec![1.0; channels],
            scratch: vec![Complex32::ZERO; channels],
            order: OrderCheck::new(path, hold, channels),
            timing: FineTiming::new(path, hold, channels),
            watch: Watch::new(path, channels),
            routing: Routing::new(channels),
            calibration: Calibration::new(path, channels),
        }
    }

    /// Reads burst `id`, whose channels have been held back by `pads` rows.
    pub(super) fn read(
        &mut self,
        view: View,
        id: u32,
        pads: &[usize],
        payload: &mut [Complex32],
    ) -> Reading {
        let format = view.format;
        let hold = format.samples_per_chip;
        let head = format.head(id);
        let tail = format.tail(id);
        let first = view.locate(head, (format.lookahead() + hold / 2) as f64, hold as f64);
        let due = first + (tail.start * hold) as f64;
        let slip = view.locate(tail, due, format.tolerance()) - due;
        let drift = if hold == 1 {
            0.0
        } else {
            slip / (tail.start * hold) as f64
        };
        let grid = Grid {
            first,
            spacing: hold as f64 * (1.0 + drift),
        };
        let in_place = slip.abs() <= format.tolerance();

        let has_several = view.channels > 1;
        if has_several && hold > 1 && in_place {
            self.timing.update(view, grid, id);
        }
        let view = View {
            offsets: self.timing.offsets(),
            ..view
        };
        view.measure(
            grid,
            std::iter::once(head),
            &mut self.scratch,
            &mut self.measured,
        );
        let turned = self.order.is_turned(view, first, &self.measured, pads);
        let is_whole = in_place
            && turned == Some(false)
            && view.markers_hold(grid, id, self.path, &self.measured);
        let mut is_usable = is_whole;
        if !has_several {
            self.watch.handle_only_channel(is_whole);
        } else if in_place && turned != Some(true) {
            self.watch
                .read(view, grid, id, &self.measured, &mut self.scratch);
            is_usable = self.watch.judge(is_whole, self.timing.slipped());
        }
        let intact = is_whole && self.watch.is_in_line();
        if intact {
            if has_several && self.path == Path::Cable {
                self.routing.update(view, grid, id, &self.measured);
            }
            // A drifting clock changes the gain a little along the burst, so all markers count.
            if hold > 1 {
                let markers = format.tags(id).chain([head, tail]);
                view.measure(grid, markers, &mut self.scratch, &mut self.measured);
            }
            self.calibration.update(&self.measured, drift);
            let payload = &mut payload[..format.payload_chips * view.channels];
            view.copy_payload(grid, payload);
            self.update_gains();
            self.correct(payload);
        }
        Reading {
            grid,
            intact,
            turned: turned == Some(true),
            is_usable,
        }
    }

    fn update_gains(&mut self) {
        let gains = self
            .gains
            .iter_mut()
            .zip(self.calibration.gains(self.marker_power));
        for ((gain, new), watch) in gains.zip(&mut self.watch.channels) {
            let is_dead = watch.state == State::Dead;
            *gain = if is_dead && self.path == Path::Cable {
                0.0
            } else {
                new
            };
            watch.handle_intact(*gain);
        }
    }

    /// Takes out each channel's DC and gain, and puts swapped channels back.
    fn correct(&mut self, payload: &mut [Complex32]) {
        let levels = &self.calibration.channels;
        if let ([levels], [gain]) = (&levels[..], &self.gains[..]) {
            payload
                .iter_mut()
                .for_each(|value| *value = (*value - levels.dc) * gain);
            return;
        }
        for row in payload.chunks_exact_mut(levels.len()) {
            for ((value, levels), gain) in row.iter_mut().zip(levels).zip(&self.gains) {
                *value = (*value - levels.dc) * gain;
            }
        }
        self.routing.restore(payload, &mut self.scratch);
    }
}
