//! Warnings about values that are legal, but probably not what was meant.

use super::grouping;
use crate::groups::Groups;
use crate::scenario::{Gains, Overflow, Problem, Scenario};

pub(super) fn values(
    scenario: &Scenario,
    groups: &Groups,
    is_rician: bool,
    is_swept: &dyn Fn(&str) -> bool,
) -> Vec<Problem> {
    let (link, run) = (&scenario.link, &scenario.run);
    let is_cell = groups.take_turns() || groups.users() > link.users.len();
    let shared_angle = grouping::shared_angle(link, groups);
    let mut warnings = Vec::from_iter(shared_angle.filter(|_| is_rician && is_cell));
    let mut warn_if = |condition: bool, key: &str, message: &str| {
        warnings.extend(condition.then(|| Problem::new(key, message)))
    };
    for (index, user) in link.users.iter().enumerate() {
        let key = |name: &str| format!("link.users.{index}.{name}");
        let amplifies = user.path_gain.0 > 1.0 && user.distance.is_none();
        warn_if(
            amplifies,
            &key("path_gain"),
            "a gain above 0 dB amplifies; a path loss is written with a minus sign",
        );
        let too_far = user
            .distance
            .is_some_and(|distance| !(1.0..=600.0).contains(&distance.0));
        warn_if(
            too_far,
            &key("distance"),
            "the path-loss model holds from 1 m to 600 m",
        );
        let unused = user.angle.is_some() && !is_rician && !is_swept("channel.model");
        warn_if(
            unused,
            &key("angle"),
            "has no effect without `channel.model: rician`",
        );
    }
    warn_if(
        is_rician
            && !is_cell
            && link
                .users
                .iter()
                .filter(|user| user.angle.is_none())
                .count()
                > 1,
        "link.users",
        "users without an `angle` all stand at 0 deg, where their lines of sight interfere; give each its own",
    );
    let off_band = link
        .carrier
        .is_some_and(|carrier| !(0.5e9..=100e9).contains(&carrier.0));
    warn_if(
        off_band,
        "link.carrier",
        "the path-loss model holds from 0.5 GHz to 100 GHz",
    );

    let mut unless = |is_met: bool, need: &str, keys: &[(&str, bool)]| {
        for (key, is_set) in keys {
            warn_if(
                *is_set && !is_met,
                key,
                &format!("has no effect unless {need}"),
            );
        }
    };
    unless(
        link.users.iter().any(|user| user.distance.is_some()),
        "a user has a `distance`",
        &[
            ("link.environment", link.environment.is_some()),
            ("link.carrier", link.carrier.is_some()),
            ("link.shadowing", link.shadowing.is_some()),
        ],
    );
    unless(
        scenario.detector.gains == Gains::Tracked || is_swept("detector.gains"),
        "`detector.gains` is `tracked`",
        &[(
            "detector.memory_symbols",
            scenario.detector.memory_symbols.is_some(),
        )],
    );
    unless(
        scenario.streams() || is_swept("run.mode"),
        "`run.mode` is `realtime`",
        &[
            ("run.inject_delay", run.inject_delay.is_some()),
            ("run.deadline", run.deadline.is_some()),
            ("run.overflow", run.overflow == Overflow::Drop),
            ("run.priority", run.priority.is_some()),
            ("run.pin_threads", run.pin_threads),
        ],
    );
    warnings
}
