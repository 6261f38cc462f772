//! How frames are laid out on a radio link.

use std::fmt;
use std::net::SocketAddr;

use simolab_phy::{BurstFormat, Path};
use simolab_radio::{Group, Protocol, StreamFormat};

use super::{Scheme, Script};
use crate::limits::{check_count, check_memory};
use crate::report::format;
use crate::scenario::{
    ByteOrder, Problem, Radio, RadioMode, RadioProtocol, Scenario, Software, ensure, excerpt, word_for,
};

/// The UDP payload of an Ethernet frame over IPv4. IPv6 takes 20 bytes more for its header.
const ETHERNET_PAYLOAD: usize = 1472;
/// About what one core sends and receives, and what gigabit Ethernet carries.
const BUSY_DATAGRAM_RATE: f64 = 80_000.0;

#[derive(Debug)]
pub(crate) struct RadioPlan {
    pub(crate) keys: Radio,
    pub(crate) send_to: SocketAddr,
    pub(crate) listen: SocketAddr,
    pub(crate) outbound: StreamFormat,
    pub(crate) inbound: StreamFormat,
    /// Of the outbound stream.
    pub(crate) group: Group,
    pub(crate) burst: BurstFormat,
    pub(crate) chips_per_symbol: usize,
    pub(crate) payload_chips: usize,
    /// The rows of a burst and its guard: a whole number of groups, so that nothing is held back.
    pub(crate) period: usize,
    /// From the samples of a frame to fractions of full scale.
    pub(crate) scale: f32,
    /// On each outbound channel, as a fraction of full scale.
    pub(crate) marker_amplitudes: Vec<f32>,
    /// What the markers deliver, in the unit of a frame's received samples.
    pub(crate) marker_power: f32,
}

impl RadioPlan {
    pub(super) fn new(
        keys: &Radio,
        scenario: &Scenario,
        script: &Script,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let (send_to, listen) =
            (address(&keys.send_to, "radio.send_to")?, address(&keys.listen, "radio.listen")?);
        check_addresses(send_to, listen)?;
        check_ranges(keys)?;
        let (antennas, users) = (scenario.link.antennas, scenario.link.users.len());
        let (sent, received, chips_per_symbol) = match keys.mode {
            RadioMode::Conducted => (keys.channels, keys.channels, antennas.div_ceil(keys.channels)),
            RadioMode::OverTheAir => (users, antennas, 1),
        };
        ensure!(keys.channels <= antennas, "radio.channels", "there are more channels than antennas");
        ensure!(
            received <= 4096,
            "link.antennas",
            "a radio returns up to the limit of 4096 streams; use `mode: conducted` for more antennas"
        );
        let stream = |channels| {
            let protocol =
                if keys.protocol == RadioProtocol::Difi { Protocol::Difi } else { Protocol::GnuRadio };
            let mut format = StreamFormat::new(protocol, channels, 1.0);
            format.payload_bytes = keys.payload_bytes;
            format.little_endian = keys.byte_order == ByteOrder::Little;
            format.first_stream_id = keys.first_stream_id;
            format
                .group()
                .map(|group| (format, group))
                .map_err(|error| Problem::new("radio.payload_bytes", error))
        };
        let ((mut outbound, group), (mut inbound, returning)) = (stream(sent)?, stream(received)?);

        let frame_symbols = scenario.run.frame_symbols;
        let payload_chips = frame_symbols * chips_per_symbol;
        let burst =
            BurstFormat::new(payload_chips, keys.samples_per_symbol, group.datagram_rows, scenario.seed);
        let burst = if can_turn(&outbound, group) { burst.with_order_check() } else { burst };
        // A radio holds a partial datagram back, so the guard must push the end of the burst out.
        let guard = keys.guard_samples.unwrap_or(returning.datagram_rows + 32);
        let period = (burst.rows() + burst.lookahead() + guard).next_multiple_of(group.rows);
        let bytes = 8 * (period + 64 * returning.datagram_rows) as u64 * (sent + received) as u64;
        check_memory(
            4 * bytes,
            "run.frame_symbols",
            "the radio's buffers",
            "use shorter frames or smaller datagrams",
        )?;
        outbound.sample_rate = period as f64 * scenario.run.symbol_rate.0 / frame_symbols as f64;
        inbound.sample_rate = outbound.sample_rate;
        outbound.group().map_err(|error| Problem::new("run.symbol_rate", error))?;

        let ceiling = libm::exp10(-keys.backoff.0 / 10.0);
        let (scale, marker_amplitudes, marker_power) = match keys.mode {
            RadioMode::Conducted => (ceiling / script.peak_power(), vec![ceiling; sent], script.peak_power()),
            RadioMode::OverTheAir => over_the_air_levels(script, users, ceiling)?,
        };
        let plan = Self {
            keys: keys.clone(),
            send_to,
            listen,
            outbound,
            inbound,
            group,
            burst,
            chips_per_symbol,
            payload_chips,
            period,
            scale: scale.sqrt() as f32,
            marker_amplitudes: marker_amplitudes.iter().map(|power| power.sqrt() as f32).collect(),
            marker_power: marker_power as f32,
        };
        warnings.extend(plan.unlikely_values(returning));
        Ok(plan)
    }

    pub(crate) fn path(&self) -> Path {
        if self.keys.mode == RadioMode::Conducted { Path::Cable } else { Path::Air }
    }

    pub(crate) fn can_turn(&self) -> bool {
        can_turn(&self.outbound, self.group)
    }

    fn unlikely_values(&self, returning: Group) -> Vec<Problem> {
        let mut warnings = Vec::new();
        let (payload, channels) = (self.keys.payload_bytes, self.outbound.channels);
        let fitting = ETHERNET_PAYLOAD - if self.send_to.is_ipv6() { 20 } else { 0 };
        if payload > fitting {
            let message = format!(
                "more than {fitting} bytes pass loopback, but do not fit Ethernet's MTU without jumbo frames"
            );
            warnings.push(Problem::new("radio.payload_bytes", message));
        } else if self.can_turn() && self.group.datagram_samples > channels {
            let whole = 8 + 8 * channels * self.group.datagram_rows;
            let message = format!(
                "a datagram lost on the way to the radio swaps its {channels} channels, and frames are lost until simolab has turned them back; {whole} bytes at both ends avoid that"
            );
            warnings.push(Problem::new("radio.payload_bytes", message));
        }
        let per_row = |group: Group| group.datagrams as f64 / group.rows as f64;
        let datagrams = self.outbound.sample_rate * per_row(self.group).max(per_row(returning));
        if datagrams > BUSY_DATAGRAM_RATE {
            let bits = format::si(datagrams * 8.0 * payload as f64, "bit/s");
            let message = format!(
                "the radio link needs {datagrams:.0} datagrams a second ({bits}), which few hosts and radios sustain; consider a lower rate"
            );
            warnings.push(Problem::new("run.symbol_rate", message));
        }
        warnings
    }
}

impl fmt::Display for RadioPlan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{} on {}, answering to {}: streams {} in and {} out, {} samples/s, {} bytes a datagram",
            word_for(self.keys.protocol),
            self.send_to,
            self.listen,
            self.outbound.channels,
            self.inbound.channels,
            self.outbound.sample_rate,
            self.keys.payload_bytes
        )
    }
}

/// Whether a datagram holds a part of a row, so that losing it turns the radio's channels.
fn can_turn(format: &StreamFormat, group: Group) -> bool {
    format.protocol == Protocol::GnuRadio && group.datagrams > 1
}

/// The power scale, each user's marker power and what the markers deliver.
///
/// The air cannot be scripted, so a change of path gain is made at the transmitter, and no other is possible.
fn over_the_air_levels(script: &Script, users: usize, ceiling: f64) -> Result<(f64, Vec<f64>, f64), Problem> {
    let planned = &script.planned_conditions;
    let peak = |scheme: &Scheme, user| scheme.user(user).levels().iter().copied().fold(0.0, f64::max);
    let mut highest = (0..users).map(|user| peak(&script.schemes[0], user)).fold(0.0, f64::max);
    for (mut conditions, scheme) in script.extremes() {
        let scripted = (0..users)
            .map(|user| peak(scheme, user) * conditions.path_gains[user] / planned.path_gains[user]);
        highest = scripted.fold(highest, f64::max);
        conditions.path_gains = planned.path_gains;
        ensure!(
            conditions == *planned,
            "script",
            "over the air, a script can only change path gains and redesign; use `mode: conducted` for the rest"
        );
    }
    let markers: Vec<f64> = (0..users).map(|user| peak(&script.schemes[0], user)).collect();
    let delivered = markers.iter().zip(planned.path_gains).map(|(power, gain)| power * gain).sum();
    Ok((ceiling / highest, markers.iter().map(|power| power * ceiling / highest).collect(), delivered))
}

fn address(text: &str, key: &str) -> Result<SocketAddr, Problem> {
    let address = text
        .trim()
        .replace("localhost:", "127.0.0.1:")
        .parse()
        .ok()
        .filter(|address: &SocketAddr| address.port() != 0);
    address.ok_or_else(|| {
        Problem::new(
            key,
            format!("`{}` is not an IP address with a port, such as 127.0.0.1:52001", excerpt(text)),
        )
    })
}

fn check_addresses(send_to: SocketAddr, listen: SocketAddr) -> Result<(), Problem> {
    let host = send_to.ip();
    let is_one_host = !host.is_unspecified() && !host.is_multicast() && host != std::net::Ipv4Addr::BROADCAST;
    ensure!(is_one_host, "radio.send_to", "give the address of the radio's own host");
    let is_own_port = send_to.port() == listen.port()
        && (host == listen.ip() || listen.ip().is_unspecified() && host.is_loopback());
    ensure!(!is_own_port, "radio.listen", "simolab would talk to itself; `send_to` and `listen` must differ");
    ensure!(
        send_to.is_ipv4() == listen.is_ipv4(),
        "radio.listen",
        "both addresses must be IPv4, or both IPv6"
    );
    ensure!(
        host.is_loopback() || !listen.ip().is_loopback(),
        "radio.listen",
        "a radio on another host cannot reach loopback; give this host's address on the radio's network"
    );
    Ok(())
}

fn check_ranges(keys: &Radio) -> Result<(), Problem> {
    check_count(keys.channels as u64, "radio.channels", 4096)?;
    check_count(keys.samples_per_symbol as u64, "radio.samples_per_symbol", 256)?;
    check_count(keys.guard_samples.unwrap_or(1).max(1) as u64, "radio.guard_samples", 1 << 24)?;
    check_count(keys.window_datagrams.unwrap_or(1) as u64, "radio.window_datagrams", 1 << 24)?;
    check_count(keys.socket_buffer_bytes as u64, "radio.socket_buffer_bytes", 1 << 30)?;
    let Software { delay_samples, gain, drift_ppm, dc_offset, noise, adc_bits, .. } = keys.software;
    let software = &keys.software;
    let ranges = [
        ("timeout", keys.timeout.0, 1e-3, 86_400.0),
        ("backoff", keys.backoff.0, 0.0, 60.0),
        ("software.delay_samples", delay_samples, 0.0, 1e5),
        ("software.gain", gain.0, 0.0, 1e9),
        ("software.drift_ppm", drift_ppm, -1e4, 1e4),
        ("software.dc_offset", dc_offset.0, 0.0, 1.0),
        ("software.noise", noise.0, 0.0, 1.0),
        ("software.adc_bits", adc_bits.map_or(16.0, f64::from), 4.0, 16.0),
        ("software.loss_to_radio", software.loss_to_radio, 0.0, 1.0),
        ("software.loss_from_radio", software.loss_from_radio, 0.0, 1.0),
        ("software.duplicates", software.duplicates, 0.0, 1.0),
        ("software.reordering", software.reordering, 0.0, 1.0),
        ("software.junk", software.junk, 0.0, 1.0),
    ];
    ranges.into_iter().try_for_each(|(key, value, least, most)| {
        crate::limits::check_range(value, &format!("radio.{key}"), least, most)
    })
}
