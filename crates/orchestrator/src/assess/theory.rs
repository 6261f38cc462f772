//! The theory in a report.

use simolab_phy::{EnergyDetector, SumConstellation};

use crate::plan::{Blocks, Plan, Scheme, Stretch};
use crate::report::{Block, Design, Point, Slot, Turn};
use crate::scenario::{Access, LinkScheme, Method, word_for};

pub(crate) fn designed_point(plan: &Plan) -> Point {
    let scheme = plan.scheme();
    let powers = &plan.script.planned;
    let rate = plan.scenario.run.symbol_rate.0;
    let offsets = plan.scenario.impairments.frequency_offset;
    let common = Design {
        scheme: Some(word_for(plan.scenario.link.scheme())),
        method: word_for(plan.scenario.design.method),
        antennas: plan.model.antennas,
        path_gains_db: powers
            .path_gains
            .iter()
            .map(|gain| 10.0 * gain.log10())
            .collect(),
        frequency_offsets_hz: offsets.map(|_| {
            plan.script
                .frequency_offsets()
                .map(|offset| offset * rate)
                .collect()
        }),
        groups: Some(scheme.groups.all().to_vec()),
        turns: scheme.groups.take_turns().then(|| turns(plan)),
        noise_power_w: powers.noise,
        tx_levels_w: tx_levels(scheme),
        labels: (0..plan.users())
            .map(|user| scheme.user(user).labels().to_vec())
            .collect(),
        access: word_for(plan.scenario.link.access),
        ..Design::default()
    };
    Point {
        params: plan.params.clone(),
        design: match plan.blocks() {
            None => with_theory(plan, common),
            Some(blocks) => with_blocks(plan, blocks, common),
        },
        ..Point::default()
    }
}

fn with_theory(plan: &Plan, common: Design) -> Design {
    let scheme = plan.scheme();
    let slot = |sum: &SumConstellation| Slot {
        sum_levels_w: sum.levels().to_vec(),
        thresholds_w: EnergyDetector::new(sum, plan.thresholds())
            .thresholds()
            .to_vec(),
    };
    let Slot {
        sum_levels_w,
        thresholds_w,
    } = slot(scheme.tightest());
    let ln_sser = plan
        .request()
        .ln_ssers(scheme, plan.thresholds(), plan.model.antennas, 0.0)[2];
    Design {
        sum_levels_w,
        thresholds_w,
        min_ratio: scheme.tightest().min_ratio(),
        cycle_time_s: plan.seconds(scheme.slots.len() as u64),
        sser: ln_sser.exp(),
        log10_sser: ln_sser / std::f64::consts::LN_10,
        sser_ignores: plan.features.beyond_theory(),
        slots: (plan.scenario.link.access == Access::Tdma || scheme.groups.take_turns())
            .then(|| scheme.slots.iter().map(slot).collect()),
        search: scheme.search.clone(),
        ..common
    }
}

fn with_blocks(plan: &Plan, blocks: Blocks, common: Design) -> Design {
    let (method, csi) = match (plan.scenario.link.scheme(), plan.scenario.design.method) {
        (LinkScheme::Coherent, _) => ("qam", "pilots"),
        (_, Method::Custom) => ("custom", "none"),
        _ => ("on-off", "none"),
    };
    let wait_s = plan.seconds(blocks.symbols);
    let energy_per_bit = |user| {
        let levels = plan.scheme().user(user);
        levels.mean_power() * wait_s / (blocks.data() * u64::from(levels.order().ilog2())) as f64
    };
    Design {
        method: method.to_owned(),
        block: Some(Block {
            symbols: blocks.symbols,
            pilots: blocks.pilots,
            wait_s,
            csi: if blocks.is_informed { "perfect" } else { csi }.to_owned(),
            energy_per_bit_j: (0..plan.users()).map(energy_per_bit).collect(),
        }),
        cycle_time_s: wait_s * plan.script.groups.count() as f64,
        min_ratio: f64::NAN,
        sser: f64::NAN,
        log10_sser: f64::NAN,
        ..common
    }
}

fn turns(plan: &Plan) -> Vec<Turn> {
    let turn = |(group, sum): (usize, &SumConstellation)| {
        let length = plan.blocks().map_or(1, |blocks| blocks.data());
        let alone = group as u64 * length..(group as u64 + 1) * length;
        let data = plan
            .cycle
            .as_ref()
            .map_or(alone, |cycle| cycle.turns[group].clone());
        let ln_sser = match plan.blocks() {
            Some(_) => f64::NAN,
            None => {
                let detector = EnergyDetector::new(sum, plan.thresholds());
                simolab_design::ln_sser(sum.levels(), detector.thresholds(), plan.model.antennas)
            }
        };
        Turn {
            start_s: plan.seconds(plan.framing.room_for(data.start)),
            end_s: plan.seconds(plan.framing.room_for(data.end)),
            log10_sser: ln_sser / std::f64::consts::LN_10,
        }
    };
    plan.scheme().slots.iter().enumerate().map(turn).collect()
}

/// The SSER, if theory covers all that the scenario has.
pub(crate) fn exact_sser(plan: &Plan) -> Option<f64> {
    plan.features
        .beyond_theory()
        .is_empty()
        .then(|| ln_ideal_sser(plan, &plan.script.stretches[0]).exp())
}

pub(super) fn tx_levels(scheme: &Scheme) -> Vec<Vec<f64>> {
    (0..scheme.groups.users())
        .map(|user| scheme.user(user).levels().to_vec())
        .collect()
}

/// The SSER under i.i.d. Rayleigh fading at the start of `stretch`, for the receiver's thresholds there.
pub(super) fn ln_ideal_sser(plan: &Plan, stretch: &Stretch) -> f64 {
    let slots = &plan.script.schemes[stretch.scheme].slots;
    let slot_ssers: Vec<f64> = (slots.iter().enumerate().zip(plan.schedule.ln_shares()))
        .map(|((slot, sum), ln_share)| {
            let group = plan.script.groups.of_slot(slot);
            let truth = plan.script.powers(stretch, stretch.symbols.start, group);
            let believed = plan.believed(stretch, group);
            let mut detector = EnergyDetector::new(sum, plan.thresholds());
            detector.retune(|word| believed.level(sum, word));
            let levels: Vec<f64> = detector
                .words()
                .map(|word| truth.level(sum, word))
                .collect();
            simolab_design::ln_sser(&levels, detector.thresholds(), plan.model.antennas) + ln_share
        })
        .collect();
    simolab_design::ln_mean(&slot_ssers)
}
