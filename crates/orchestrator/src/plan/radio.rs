//! How frames are laid out on a radio link.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use simolab_phy::Path;
use simolab_phy::SumConstellation;
use simolab_radio::{Group, StreamSettings, WireFormat, session};

use super::{Scheme, Script};
use crate::limits::{check_count, check_memory};
use crate::report::format;
use crate::scenario::{ByteOrder, Problem, Radio, RadioMode, Scenario, Software, ensure, excerpt};

/// The UDP payload of an Ethernet frame over IPv4. IPv6 takes 20 bytes more for its header.
const ETHERNET_PAYLOAD: usize = 1472;
/// What may queue at the radio: 64 Ethernet payloads. Linux's default socket buffer holds about 90.
const QUEUED_BYTES: usize = 64 * ETHERNET_PAYLOAD;
/// About what one core sends and receives, and what gigabit Ethernet carries.
const BUSY_DATAGRAM_RATE: f64 = 80_000.0;

#[derive(Debug)]
pub(crate) struct RadioPlan {
    pub(crate) keys: Radio,
    pub(crate) send_to: SocketAddr,
    pub(crate) listen: SocketAddr,
    /// All but the pace of frames and the stream's start, which a live run adds.
    pub(crate) session: session::Config,
    /// Of the outbound stream.
    pub(crate) group: Group,
    pub(crate) antennas: usize,
    pub(crate) chips_per_symbol: usize,
    /// The rows of a burst and its guard.
    pub(crate) period: usize,
    /// From the samples of a frame to fractions of full scale.
    pub(crate) scale: f32,
}

impl RadioPlan {
    pub(super) fn new(
        keys: &Radio,
        wire: Arc<dyn WireFormat>,
        scenario: &Scenario,
        script: &Script,
        frame_symbols: usize,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let send_to = address(&keys.send_to, "radio.send_to")?;
        let listen = address(&keys.listen, "radio.listen")?;
        check_addresses(send_to, listen)?;
        check_ranges(keys)?;
        ensure!(
            keys.bits.is_none() || wire.properties().quantizes,
            "radio.bits",
            "this protocol has no choice of bits; it is for `protocol: difi`"
        );
        let antennas = scenario.link.antennas;
        let users = script.groups.users();
        ensure!(
            keys.mode == RadioMode::Conducted || users <= SumConstellation::MAX_USERS,
            "radio.mode",
            "over the air each user needs a transmit channel, up to the limit of {}; use `conducted` for {users} users",
            SumConstellation::MAX_USERS
        );
        let (sent, received, chips_per_symbol) = match keys.mode {
            RadioMode::Conducted => (
                keys.channels,
                keys.channels,
                antennas.div_ceil(keys.channels),
            ),
            RadioMode::OverTheAir => (users, antennas, 1),
        };
        ensure!(
            keys.channels <= antennas,
            "radio.channels",
            "there are more channels than antennas"
        );
        ensure!(
            received <= 4096,
            "link.antennas",
            "a radio returns up to the limit of 4096 streams; use `mode: conducted` for more antennas"
        );
        super::software_radio::check(&keys.software, received)?;
        let outbound = stream_settings(keys, sent);
        let inbound = stream_settings(keys, received);
        let bad_payload = |error| Problem::new("radio.payload_bytes", error);
        let group = outbound.group(&*wire).map_err(bad_payload)?;
        let returning = inbound.group(&*wire).map_err(bad_payload)?;

        let mut session =
            session::Config::new(wire, outbound, inbound, frame_symbols * chips_per_symbol);
        session.samples_per_chip = keys.samples_per_symbol;
        session.guard_rows = keys.guard_samples;
        session.seed = scenario.seed;
        session.window_rows = window_rows(keys, group, received);
        session.timeout = Duration::from_nanos(keys.timeout.nanos());
        let period = session
            .period()
            .map_err(|error| Problem::new("run.frame_symbols", error))?;
        let bytes = 8 * (period + 64 * returning.datagram_rows) as u64 * (sent + received) as u64;
        check_memory(
            4 * bytes,
            "run.frame_symbols",
            "the radio's buffers",
            "use shorter frames or smaller datagrams",
        )?;
        let sample_rate = period as f64 * scenario.run.symbol_rate.0 / frame_symbols as f64;
        session.outbound.sample_rate = sample_rate;
        session.inbound.sample_rate = sample_rate;
        session
            .period()
            .map_err(|error| Problem::new("run.symbol_rate", error))?;

        let ceiling = libm::exp10(-keys.backoff.0 / 10.0);
        let (path, levels) = match keys.mode {
            RadioMode::Conducted => (Path::Cable, Levels::conducted(script, sent, ceiling)),
            RadioMode::OverTheAir => (Path::Air, Levels::over_the_air(script, users, ceiling)?),
        };
        session.path = path;
        session.marker_amplitudes = levels
            .sent_markers
            .iter()
            .map(|power| power.sqrt() as f32)
            .collect();
        session.marker_power = levels.delivered_markers as f32;
        let plan = Self {
            keys: keys.clone(),
            send_to,
            listen,
            session,
            group,
            antennas,
            chips_per_symbol,
            period,
            scale: levels.scale.sqrt() as f32,
        };
        warnings.extend(plan.unlikely_values(returning));
        Ok(plan)
    }

    pub(crate) fn is_conducted(&self) -> bool {
        self.keys.mode == RadioMode::Conducted
    }

    /// A size of datagram that holds whole rows: the next smaller one, or else the next that is at most `largest`.
    fn payload_of_whole_rows(&self, largest: usize) -> Option<usize> {
        let mut stream = self.session.outbound.clone();
        let present = stream.payload_bytes;
        (0..present).rev().chain(present..=largest).find(|bytes| {
            stream.payload_bytes = *bytes;
            stream
                .group(&*self.session.wire)
                .is_ok_and(|group| group.datagrams == 1)
        })
    }

    fn unlikely_values(&self, returning: Group) -> Vec<Problem> {
        let mut warnings = Vec::new();
        let payload = self.keys.payload_bytes;
        let channels = self.session.outbound.channels;
        let fitting = ETHERNET_PAYLOAD - if self.send_to.is_ipv6() { 20 } else { 0 };
        if payload > fitting {
            let message = format!(
                "more than {fitting} bytes pass loopback, but do not fit Ethernet's MTU without jumbo frames"
            );
            warnings.push(Problem::new("radio.payload_bytes", message));
        } else if self.group.can_swap_channels(&*self.session.wire)
            && self.group.datagram_samples > channels
            && let Some(whole) = self.payload_of_whole_rows(fitting)
        {
            let message = format!(
                "a datagram lost on the way to the radio swaps its {channels} channels, and frames are lost until simolab has turned them back; {whole} bytes at both ends avoid that"
            );
            warnings.push(Problem::new("radio.payload_bytes", message));
        }
        let per_row = |group: Group| group.datagrams as f64 / group.rows as f64;
        let datagrams =
            self.session.outbound.sample_rate * per_row(self.group).max(per_row(returning));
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
            self.keys.protocol.0,
            self.send_to,
            self.listen,
            self.session.outbound.channels,
            self.session.inbound.channels,
            self.session.outbound.sample_rate,
            self.keys.payload_bytes
        )
    }
}

/// The settings of one direction, at a sample rate that stands in until the layout gives the true one.
fn stream_settings(keys: &Radio, channels: usize) -> StreamSettings {
    let mut stream = StreamSettings::new(channels, 1.0);
    stream.payload_bytes = keys.payload_bytes;
    stream.bits = keys.bits.unwrap_or(stream.bits);
    stream.little_endian = keys.byte_order == ByteOrder::Little;
    stream.first_stream_id = keys.first_stream_id;
    stream
}

/// The outbound rows that may be away at once.
fn window_rows(keys: &Radio, group: Group, inbound_channels: usize) -> usize {
    let rows_of = |datagrams: usize| datagrams * group.rows / group.datagrams;
    if let Some(datagrams) = keys.window_datagrams {
        return rows_of(datagrams);
    }
    let fit_the_radio = rows_of(QUEUED_BYTES / keys.payload_bytes.max(ETHERNET_PAYLOAD));
    // What comes back must fit our own socket too, and over the air there is more of it.
    let fit_our_socket = keys.socket_buffer_bytes / 32 / inbound_channels;
    fit_the_radio.min(fit_our_socket)
}

/// Powers on the link. The highest level that is sent is at `ceiling`, a fraction of full scale.
struct Levels {
    /// From the powers in a frame to fractions of full scale.
    scale: f64,
    /// On each outbound channel, as a fraction of full scale.
    sent_markers: Vec<f64>,
    /// In the unit of a frame's received samples.
    delivered_markers: f64,
}

impl Levels {
    fn conducted(script: &Script, channels: usize, ceiling: f64) -> Self {
        let peak = script.peak_power();
        Self {
            scale: ceiling / peak,
            sent_markers: vec![ceiling; channels],
            delivered_markers: peak,
        }
    }

    /// The air cannot be scripted, so a change of path gain is made at the transmitter, and no other is possible.
    fn over_the_air(script: &Script, users: usize, ceiling: f64) -> Result<Self, Problem> {
        let planned = &script.planned_conditions;
        let peak = |scheme: &Scheme, user| {
            scheme
                .user(user)
                .levels()
                .iter()
                .copied()
                .fold(0.0, f64::max)
        };
        let mut highest = (0..users)
            .map(|user| peak(&script.schemes[0], user))
            .fold(0.0, f64::max);
        for (mut conditions, scheme) in script.extremes() {
            let scripted = (0..users).map(|user| {
                peak(scheme, user) * conditions.path_gains[user] / planned.path_gains[user]
            });
            highest = scripted.fold(highest, f64::max);
            conditions.path_gains = planned.path_gains;
            ensure!(
                conditions == *planned,
                "script",
                "over the air, a script can only change path gains and redesign; use `mode: conducted` for the rest"
            );
        }
        let markers: Vec<f64> = (0..users)
            .map(|user| peak(&script.schemes[0], user))
            .collect();
        Ok(Self {
            scale: ceiling / highest,
            sent_markers: markers
                .iter()
                .map(|power| power * ceiling / highest)
                .collect(),
            delivered_markers: markers
                .iter()
                .zip(planned.path_gains)
                .map(|(power, gain)| power * gain)
                .sum(),
        })
    }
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
            format!(
                "`{}` is not an IP address with a port, such as 127.0.0.1:52001",
                excerpt(text)
            ),
        )
    })
}

fn check_addresses(send_to: SocketAddr, listen: SocketAddr) -> Result<(), Problem> {
    let host = send_to.ip();
    let is_one_host =
        !host.is_unspecified() && !host.is_multicast() && host != std::net::Ipv4Addr::BROADCAST;
    ensure!(
        is_one_host,
        "radio.send_to",
        "give the address of the radio's own host"
    );
    let is_own_port = send_to.port() == listen.port()
        && (host == listen.ip() || listen.ip().is_unspecified() && host.is_loopback());
    ensure!(
        !is_own_port,
        "radio.listen",
        "simolab would talk to itself; `send_to` and `listen` must differ"
    );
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
    check_count(
        keys.samples_per_symbol as u64,
        "radio.samples_per_symbol",
        256,
    )?;
    check_count(
        keys.guard_samples.unwrap_or(1).max(1) as u64,
        "radio.guard_samples",
        1 << 24,
    )?;
    check_count(
        keys.window_datagrams.unwrap_or(1) as u64,
        "radio.window_datagrams",
        1 << 24,
    )?;
    check_count(
        keys.socket_buffer_bytes as u64,
        "radio.socket_buffer_bytes",
        1 << 30,
    )?;
    let Software {
        delay_samples,
        gain,
        drift_ppm,
        dc_offset,
        noise,
        adc_bits,
        ..
    } = keys.software;
    let software = &keys.software;
    let ranges = [
        ("timeout", keys.timeout.0, 1e-3, 86_400.0),
        ("bits", keys.bits.map_or(16.0, f64::from), 4.0, 16.0),
        ("backoff", keys.backoff.0, 0.0, 60.0),
        ("software.delay_samples", delay_samples, 0.0, 1e5),
        ("software.gain", gain.0, 0.0, 1e9),
        ("software.drift_ppm", drift_ppm, -1e4, 1e4),
        ("software.dc_offset", dc_offset.0, 0.0, 1.0),
        ("software.noise", noise.0, 0.0, 1.0),
        (
            "software.adc_bits",
            adc_bits.map_or(16.0, f64::from),
            4.0,
            16.0,
        ),
        ("software.loss_to_radio", software.loss_to_radio, 0.0, 1.0),
        (
            "software.loss_from_radio",
            software.loss_from_radio,
            0.0,
            1.0,
        ),
        ("software.duplicates", software.duplicates, 0.0, 1.0),
        ("software.reordering", software.reordering, 0.0, 1.0),
        ("software.junk", software.junk, 0.0, 1.0),
    ];
    ranges
        .into_iter()
        .try_for_each(|(key, value, least, most)| {
            crate::limits::check_range(value, &format!("radio.{key}"), least, most)
        })
}
