//! Refuses by name what a scheme does not handle.

use simolab_phy::Qam;

use crate::scenario::{
    Access, Csi, Equalizer, Impairments, LinkScheme, Method, Problem, Scenario, ensure, word_for,
};

/// Where schemes are swept, each takes no notice of the others' keys.
pub(super) fn check(
    scenario: &Scenario,
    is_swept: bool,
    warnings: &mut Vec<Problem>,
) -> Result<(), Problem> {
    let (link, detector) = (&scenario.link, &scenario.detector);
    let scheme = link.scheme();
    let name = word_for(scheme);
    let (is_energy, is_coherent) = (scheme == LinkScheme::Energy, scheme == LinkScheme::Coherent);
    let keys = [
        (
            "link.block_symbols",
            link.block_symbols.is_some(),
            !is_energy,
        ),
        (
            "detector.csi",
            detector.csi.is_some(),
            is_coherent || !is_energy && detector.csi == Some(Csi::Perfect),
        ),
        (
            "detector.equalizer",
            detector.equalizer.is_some(),
            is_coherent,
        ),
        (
            "detector.phase_tracking",
            detector.phase_tracking.is_some(),
            is_coherent,
        ),
        (
            "detector.pilot_interval",
            detector.pilot_interval.is_some(),
            is_energy,
        ),
        (
            "detector.training_symbols",
            detector.training_symbols.is_some(),
            is_energy,
        ),
        (
            "design.levels",
            scenario.design.levels.is_some(),
            !is_coherent,
        ),
        (
            "design.margin",
            scenario.design.margin.is_some(),
            !is_coherent,
        ),
    ];
    for (key, is_set, is_heeded) in keys {
        ensure!(
            !is_set || is_heeded || is_swept,
            key,
            "this would be ignored under `link.scheme: {name}`; remove it, or change the scheme"
        );
    }
    if is_energy {
        return Ok(());
    }
    let method = scenario.design.method;
    if !is_swept && method != Method::Serm && (is_coherent || method != Method::Custom) {
        let message =
            format!("has no effect under `link.scheme: {name}`, which has a design of its own");
        warnings.push(Problem::new("design.method", message));
    }
    ensure!(
        link.access == Access::Noma,
        "link.access",
        "`tdma` does not work with `link.scheme: {name}`; remove it, and set `group_size: 1` for users who each have \
         a turn alone"
    );
    ensure!(
        detector.csi != Some(Csi::Perfect) || scenario.radio.is_none(),
        "detector.csi",
        "`perfect` does not work with a radio, whose own gains and phases nobody can tell the receiver; remove it"
    );
    for (index, user) in link.users.iter().enumerate() {
        let (is_handled, handled) = match scheme {
            LinkScheme::Coherent => (
                Qam::of_order(user.order).is_some(),
                "2, 4 and 16: BPSK, QPSK and 16-QAM",
            ),
            _ => (user.order == 2, "only 2: on and off"),
        };
        ensure!(
            is_handled,
            format!("link.users.{index}.order"),
            "`link.scheme: {name}` handles the orders {handled}"
        );
    }
    let largest = link
        .groups
        .as_ref()
        .and_then(|groups| groups.iter().map(Vec::len).max());
    let at_once = largest
        .or(link.group_size)
        .unwrap_or(usize::MAX)
        .min(link.user_count());
    ensure!(
        is_coherent || at_once <= 2,
        if largest.is_some() {
            "link.groups"
        } else {
            "link.group_size"
        },
        "`link.scheme: block` handles one or two users at once, and here are {at_once}; use groups of 2, as with \
         `link.group_size: 2`"
    );
    Ok(())
}

/// The fewest antennas that groups with so many `seats` can be received with.
pub(crate) fn fewest_antennas(scenario: &Scenario, seats: usize) -> usize {
    let forces_zeros = scenario.link.scheme() == LinkScheme::Coherent
        && scenario.detector.equalizer == Some(Equalizer::Zf);
    if forces_zeros { seats } else { 1 }
}

pub(super) fn check_antennas(scenario: &Scenario, seats: usize) -> Result<(), Problem> {
    ensure!(
        scenario.link.antennas >= fewest_antennas(scenario, seats),
        "detector.equalizer",
        "`zf` needs an antenna for each of the {seats} users who send at once; add antennas, or use `mmse`"
    );
    Ok(())
}

/// The widest frequency offset and the linewidth, in hertz.
pub(super) fn oscillators(impairments: &Impairments) -> [f64; 2] {
    [impairments.frequency_offset, impairments.linewidth]
        .map(|frequency| frequency.unwrap_or_default().0)
}

/// Says so if the oscillators turn a coherent link's phase far within a block of `symbols`, and nothing follows it.
pub(super) fn untracked_phase(scenario: &Scenario, symbols: u64) -> Option<Problem> {
    let [offset, linewidth] = oscillators(&scenario.impairments);
    let radians = std::f64::consts::TAU * symbols as f64 / scenario.run.symbol_rate.0;
    let degrees = (offset * radians + (linewidth * radians).sqrt()).to_degrees();
    let detector = &scenario.detector;
    let is_exposed = scenario.link.scheme() == LinkScheme::Coherent
        && detector.csi != Some(Csi::Perfect)
        && detector.phase_tracking.is_none()
        && detector.kind.is_none();
    let message = format!(
        "the oscillators can turn the phase by {degrees:.0} deg within a block, and the receiver does not follow it; \
         consider `true` here, or shorter blocks"
    );
    (is_exposed && degrees > 20.0).then(|| Problem::new("detector.phase_tracking", message))
}
