//! Reads the knobs from a scenario, and turns them into a channel's conditions.

use simolab_channel::{Adc, Conditions, IndoorFactory, Oscillator, thermal_noise};

use super::knobs::{AllPowers, Knobs, LinkKnob, Powers, Setting, key_of};
use crate::limits::{MAX_SYMBOLS, check_count, check_level, check_power, check_range};
use crate::scenario::{Environment, Link, Problem, Scenario, User, ensure};

/// Where one user stands.
#[derive(Debug, Clone)]
struct Site {
    /// Its place in `link.users`.
    entry: usize,
    /// The case and the shadowing in dB, if it has a distance.
    loss: Option<(IndoorFactory, f64)>,
    /// Its mean power in a trace that has its path loss, and otherwise 1.
    traced: f64,
    power_limit: f64,
    oscillator: Oscillator,
}

/// What does not change during a run.
#[derive(Debug, Clone)]
pub(super) struct Installation {
    carrier: f64,
    sites: Vec<Site>,
    /// Those that the channel's model heeds.
    pub(super) channel_keys: &'static [&'static str],
    /// The noise power at the start, which is the unit of the received samples.
    pub(super) unit: f64,
}

fn noise_power(link: &Link) -> Result<f64, Problem> {
    let (watts, key) = match (link.noise_power, link.bandwidth, link.noise_figure) {
        (Some(power), None, None) => (power.0, "link.noise_power"),
        (None, Some(bandwidth), Some(figure)) => {
            ensure!(
                figure.0 >= 1.0,
                "link.noise_figure",
                "a noise figure is 0 dB or more"
            );
            (thermal_noise(bandwidth.0, figure.0), "link.bandwidth")
        }
        _ => {
            return Err(Problem::new(
                "link.noise_power",
                "give either this key, or both `bandwidth` and `noise_figure`",
            ));
        }
    };
    check_power(watts, key).map(|()| watts)
}

fn hall(link: &Link, user: &User) -> Result<IndoorFactory, Problem> {
    ensure!(
        link.carrier.is_some_and(|carrier| carrier.0 > 0.0),
        "link.carrier",
        "a user with a `distance` needs the carrier frequency, such as 3.75 GHz"
    );
    match user.environment.or(link.environment) {
        Some(Environment::Los) => Ok(IndoorFactory::Los),
        Some(Environment::Sl) => Ok(IndoorFactory::SparseLow),
        Some(Environment::Dl) => Ok(IndoorFactory::DenseLow),
        Some(Environment::Sh) => Ok(IndoorFactory::SparseHigh),
        Some(Environment::Dh) => Ok(IndoorFactory::DenseHigh),
        None => Err(Problem::new(
            "link.environment",
            "a user with a `distance` needs one of: los, sl, dl, sh, dh",
        )),
    }
}

impl Installation {
    pub(super) fn new(
        scenario: &Scenario,
        channel_keys: &'static [&'static str],
        trace_gains: Option<&[f64]>,
    ) -> Result<Self, Problem> {
        let link = &scenario.link;
        let unit = noise_power(link)?;
        let rate = scenario.run.symbol_rate.0;
        let [offset, linewidth] = super::link_scheme::oscillators(&scenario.impairments);
        for (key, hertz) in [("frequency_offset", offset), ("linewidth", linewidth)] {
            ensure!(
                (0.0..=rate / 4.0).contains(&hertz),
                format!("impairments.{key}"),
                "give a frequency from 0 up to the limit of a quarter of the symbol rate"
            );
        }
        let mut sites = Vec::new();
        for (index, (entry, user)) in link.each_user().enumerate() {
            let case = user.distance.map(|_| hall(link, user)).transpose()?;
            let shadowing = |case: IndoorFactory| match link.shadowing {
                Some(false) => 0.0,
                _ => case.shadowing_db(scenario.seed, index),
            };
            sites.push(Site {
                entry,
                loss: case.map(|case| (case, shadowing(case))),
                traced: trace_gains
                    .and_then(|gains| gains.get(index).copied())
                    .unwrap_or(1.0),
                power_limit: user.power.0,
                oscillator: Oscillator::drawn(
                    scenario.seed,
                    index,
                    offset / rate,
                    linewidth / rate,
                ),
            });
        }
        Ok(Self {
            carrier: link.carrier.map_or(0.0, |carrier| carrier.0),
            sites,
            channel_keys,
            unit,
        })
    }

    /// Checks the changeable keys of `scenario`, and reads them.
    pub(super) fn knobs(&self, scenario: &Scenario) -> Result<Knobs, Problem> {
        use LinkKnob::*;
        let (link, channel, faults) = (&scenario.link, &scenario.channel, &scenario.impairments);
        let mut knobs = Knobs::new();
        knobs[Noise] = noise_power(link)?;
        knobs[KFactor] = channel
            .k_factor
            .filter(|_| self.channel_keys.contains(&"k_factor"))
            .map_or(0.0, |k| k.0);
        knobs[Correlation] = channel
            .correlation
            .filter(|_| self.channel_keys.contains(&"correlation"))
            .unwrap_or(0.0);
        knobs[Leakage] = faults.tx_leakage.map_or(0.0, |leakage| leakage.0);
        knobs[Saturation] = faults
            .compression
            .as_ref()
            .map_or(f64::INFINITY, |c| c.saturation.0);
        knobs[Smoothness] = faults
            .compression
            .as_ref()
            .and_then(|c| c.smoothness)
            .unwrap_or(2.0);
        knobs[Mismatch] = faults.gain_mismatch.map_or(0.0, |spread| spread.0);
        knobs[Dead] = faults.dead_antennas.unwrap_or(0) as f64;
        knobs[Dc] = faults.dc_offset.map_or(0.0, |power| power.0);
        knobs[FullScale] = faults
            .adc
            .as_ref()
            .map_or(f64::INFINITY, |adc| adc.full_scale.0);
        knobs[Bits] = faults
            .adc
            .as_ref()
            .and_then(|adc| adc.bits)
            .map_or(f64::INFINITY, f64::from);
        knobs[Interference] = faults
            .interferer
            .as_ref()
            .map_or(0.0, |interferer| interferer.power.0);
        knobs[Duty] = faults
            .interferer
            .as_ref()
            .map_or(1.0, |interferer| interferer.duty_cycle);
        knobs[Burst] = faults
            .interferer
            .as_ref()
            .map_or(1, |interferer| interferer.burst_symbols) as f64;

        let key = |knob: LinkKnob| key_of(knob as usize);
        ensure!(
            knobs[Leakage] <= 1.0,
            key(Leakage),
            "it is relative to `power`, and at most 0 dB; write one such as -25 dB"
        );
        let ranges = [
            (KFactor, 0.0, 1e15),
            (Correlation, 0.0, 1.0),
            (Saturation, 1e-30, 1e9),
            (Smoothness, 0.1, 100.0),
            (Mismatch, 0.0, 20.0),
            (Dead, 0.0, link.antennas as f64),
            (Bits, 1.0, 24.0),
            (Duty, 0.0, 1.0),
        ];
        for (knob, least, most) in ranges
            .into_iter()
            .filter(|range| knobs[range.0].is_finite())
        {
            check_range(knobs[knob], &key(knob), least, most)?;
        }
        check_count(knobs[Burst] as u64, &key(Burst), MAX_SYMBOLS)?;
        for knob in [Noise, Dc, FullScale, Interference] {
            let is_off =
                knobs[knob].is_infinite() || knobs[knob] == 0.0 && !matches!(knob, FullScale);
            if !is_off {
                check_level(knobs[knob] / self.unit, &key(knob))?;
            }
        }

        for user in &link.users {
            knobs.push_entry([
                user.path_gain.0,
                user.distance.unwrap_or_default().0,
                user.angle.unwrap_or_default().0,
            ]);
        }
        for (index, (entry, user)) in link.each_user().enumerate() {
            let received = self.path_gain(knobs.held(), index) * user.power.0 / self.unit;
            check_user(user, self.sites[index].loss.is_some(), received)
                .map_err(|problem| problem.within(&format!("link.users.{entry}")))?;
        }
        Ok(knobs)
    }

    fn path_gain(&self, setting: Setting, user: usize) -> f64 {
        let site = &self.sites[user];
        let [gain, distance, _] = setting.entry(site.entry);
        let gain = gain * site.traced;
        site.loss.map_or(gain, |(case, shadowing)| {
            gain * libm::exp10(-(case.path_loss_db(distance, self.carrier) + shadowing) / 10.0)
        })
    }

    /// Each user's frequency offset, over the symbol rate.
    pub(super) fn frequency_offsets(&self) -> impl Iterator<Item = f64> {
        self.sites.iter().map(|site| site.oscillator.offset)
    }

    /// In watts.
    pub(super) fn all_powers(&self, setting: Setting) -> AllPowers {
        let users = 0..self.sites.len();
        AllPowers {
            path_gains: users.map(|user| self.path_gain(setting, user)).collect(),
            noise: setting.link(LinkKnob::Noise),
        }
    }

    /// In watts, for the users on these `seats`.
    pub(super) fn powers(&self, setting: Setting, seats: &[usize]) -> Powers {
        let gain = |user: &usize| self.path_gain(setting, *user);
        Powers {
            path_gains: std::array::from_fn(|seat| seats.get(seat).map_or(0.0, gain)),
            noise: setting.link(LinkKnob::Noise),
        }
    }

    /// For the users who send at once, with received powers in [`unit`](Self::unit)s.
    pub(super) fn conditions(&self, setting: Setting, members: &[usize]) -> Conditions {
        use LinkKnob::*;
        let knob = |knob| setting.link(knob);
        let powers = self.powers(setting, members).in_units_of(self.unit);
        let mut conditions = Conditions::new(&powers.path_gains, powers.noise);
        conditions.k_factor = knob(KFactor);
        conditions.correlation = knob(Correlation);
        for amplifier in &mut conditions.amplifiers {
            amplifier.saturation = knob(Saturation);
            amplifier.smoothness = knob(Smoothness);
        }
        for (seat, site) in members.iter().map(|user| &self.sites[*user]).enumerate() {
            conditions.angles[seat] = setting.entry(site.entry)[2].to_radians();
            conditions.oscillators[seat] = site.oscillator;
            conditions.amplifiers[seat].leakage = knob(Leakage) * site.power_limit;
        }
        conditions.interferer.power = knob(Interference) / self.unit;
        conditions.interferer.duty_cycle = knob(Duty);
        conditions.interferer.burst_symbols = knob(Burst).round() as u64;
        conditions.receiver.gain_mismatch_db = knob(Mismatch);
        conditions.receiver.dead_antennas = knob(Dead).round() as usize;
        conditions.receiver.dc_power = knob(Dc) / self.unit;
        let bits = knob(Bits).is_finite().then(|| knob(Bits).round() as u8);
        conditions.receiver.adc = knob(FullScale)
            .is_finite()
            .then(|| Adc::new(knob(FullScale) / self.unit, bits));
        conditions
    }
}

/// `received` is the user's power at an antenna over the noise's.
fn check_user(user: &User, had_distance: bool, received: f64) -> Result<(), Problem> {
    check_power(user.power.0, "power")?;
    user.peak_power
        .map_or(Ok(()), |peak| check_power(peak.0, "peak_power"))?;
    ensure!(
        user.path_gain.0 > 0.0,
        "path_gain",
        "a linear gain of 0 lets nothing through; for no loss, write `0 dB`"
    );
    ensure!(
        user.distance.is_some() == had_distance,
        "distance",
        "a user has a distance for the whole run or not at all"
    );
    ensure!(
        user.distance.is_none_or(|distance| distance.0 > 0.0),
        "distance",
        "the distance must be above 0"
    );
    check_level(received, "")
}
