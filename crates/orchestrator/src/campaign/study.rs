//! Questions that theory answers without a run: how delicate a design is, what a target takes, and how
//! the methods compare.

use std::f64::consts::LN_10;

use simolab_phy::{Constellation, SumConstellation, Thresholds};

use crate::plan::{Plan, Request, Scheme};
use crate::report::{Alternative, Point, Sensitivity, Target};
use crate::scenario::{Access, Method, Problem, word_for};

const MAX_ANTENNAS: i64 = 1 << 30;
/// Power is searched in these steps, until the weakest user's SNR passes the ends of the range.
const STEPS_PER_DB: f64 = 100.0;
const SNR_RANGE_DB: [f64; 2] = [-90.0, 120.0];

/// What to work out beside the design itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Study {
    /// Finds the fewest antennas and the least power for this SSER.
    pub target_sser: Option<f64>,
    /// Designs with every method, and for both kinds of access.
    pub compare: bool,
}

impl Study {
    /// Says why it cannot be answered for `plan`, if it asks anything and cannot.
    pub(crate) fn refusal(&self, plan: &Plan) -> Option<Problem> {
        let is_asked = self.target_sser.is_some() || self.compare;
        let message = format!(
            "a target SSER and a comparison of designs rest on the energy detector's theory, which does not hold \
             under `{}`; give a target packet error rate instead, with `--target-per`",
            word_for(plan.scenario.link.scheme())
        );
        (is_asked && plan.blocks().is_some()).then(|| Problem::new("link.scheme", message))
    }

    pub(crate) fn point(&self, plan: &Plan, progress: &mut dyn FnMut(f64)) -> Point {
        let (request, rule) = (plan.request(), plan.thresholds());
        let mut point = crate::assess::designed_point(plan);
        if plan.blocks().is_some() {
            return point;
        }
        point.design.sensitivity = Some(sensitivity(&request, plan.scheme(), rule));
        if let Some(sser) = self.target_sser {
            let mut goal = Goal {
                request: &request,
                rule,
                ln_target: sser.ln(),
                progress,
            };
            point.design.min_antennas = goal.fewest_antennas();
            let margin_db = Some(request.margin_db).filter(|margin| *margin > 0.0);
            point.design.target = Some(Target {
                sser,
                margin_db,
                ..goal.least_power()
            });
        }

        let own = (request.access, plan.scenario.design.method);
        let kinds = if request.groups.take_turns() {
            // The searching methods would take too long for every group.
            let quick = [Method::Med, Method::Serm].map(|method| (Access::Noma, method));
            quick.into_iter().filter(|_| self.compare).collect()
        } else if self.compare {
            let noma = [
                Method::Med,
                Method::Serm,
                Method::SermExact,
                Method::SermFree,
            ]
            .map(|method| (Access::Noma, method));
            let mut kinds = [&noma[..], &[(Access::Tdma, Method::Serm)]].concat();
            kinds.extend(Some(own).filter(|own| !kinds.contains(own)));
            kinds
        } else {
            vec![(
                if own.0 == Access::Noma {
                    Access::Tdma
                } else {
                    Access::Noma
                },
                Method::Serm,
            )]
        };
        // TDMA is left out where it would need too many levels.
        let alternatives = kinds.into_iter().filter_map(|(access, method)| {
            let request = Request {
                access,
                method: Request::method(method, &plan.scenario.design).ok()?,
                ..request.clone()
            };
            let scheme = request.design(progress).ok()?;
            let ln_sser = request.ln_ssers(&scheme, rule, request.antennas, 0.0)[2];
            Some(Alternative {
                access: word_for(access),
                method: word_for(method),
                min_ratio: scheme.tightest().min_ratio(),
                sser: ln_sser.exp(),
                log10_sser: ln_sser / LN_10,
                cycle_time_s: plan.seconds(scheme.slots.len() as u64),
                sensitivity: sensitivity(&request, &scheme, rule),
                min_antennas: self.target_sser.and_then(|sser| {
                    Goal {
                        request: &request,
                        rule,
                        ln_target: sser.ln(),
                        progress,
                    }
                    .fewest_antennas()
                }),
            })
        });
        point.design.alternatives = Some(alternatives.collect());
        point
    }
}

fn sensitivity(request: &Request, scheme: &Scheme, rule: Thresholds) -> Vec<Sensitivity> {
    let margin = Some(request.margin_db).filter(|margin| ![0.0, 0.5, 1.0].contains(margin));
    let at = |error_db| {
        let [weaker, stronger, worst] = request
            .ln_ssers(scheme, rule, request.antennas, error_db)
            .map(|ln| ln / LN_10);
        Sensitivity {
            error_db,
            log10_sser_weaker: weaker,
            log10_sser_stronger: stronger,
            log10_sser_worst: worst,
        }
    };
    [0.5, 1.0].into_iter().chain(margin).map(at).collect()
}

struct Goal<'a> {
    request: &'a Request,
    rule: Thresholds,
    ln_target: f64,
    progress: &'a mut dyn FnMut(f64),
}

impl Goal<'_> {
    fn ln_sser(&self, scheme: &Scheme, antennas: usize) -> f64 {
        self.request
            .ln_ssers(scheme, self.rule, antennas, self.request.margin_db)[2]
    }

    fn fewest_antennas(&mut self) -> Option<usize> {
        let found = self.least(
            [1, MAX_ANTENNAS],
            self.request.antennas as i64,
            |request, antennas| Request {
                antennas: antennas as usize,
                ..request.clone()
            },
            |goal, (scheme, _), antennas| goal.ln_sser(scheme, antennas as usize),
        );
        found.ok().map(|antennas| antennas as usize)
    }

    fn least_power(&mut self) -> Target {
        let request = self.request;
        let weakest = request
            .users
            .iter()
            .map(|user| user.power * user.path_gain)
            .fold(f64::INFINITY, f64::min);
        let range = SNR_RANGE_DB.map(|snr| {
            ((snr - 10.0 * (weakest / request.noise_power).log10()) * STEPS_PER_DB) as i64
        });
        let factor = |steps: i64| libm::exp10(steps as f64 / STEPS_PER_DB / 10.0);
        let scaled = |request: &Request, steps| {
            let mut request = request.clone();
            request
                .users
                .iter_mut()
                .for_each(|user| user.power *= factor(steps));
            if let simolab_design::Method::Custom(levels) = &mut request.method {
                let rooms = request.users.iter().zip(&*levels).map(|(user, levels)| {
                    user.peak_power / levels.iter().copied().fold(0.0, f64::max)
                });
                let factor = rooms.fold(factor(steps), f64::min);
                levels
                    .iter_mut()
                    .flatten()
                    .for_each(|level| *level *= factor);
            }
            request
        };
        let predict = |goal: &Self, (scheme, at): (&Scheme, i64), steps| {
            amplified(request, scheme, factor(steps - at))
                .map_or(0.0, |scheme| goal.ln_sser(&scheme, request.antennas))
        };
        match self.least(range, 0, scaled, predict) {
            Ok(steps) => Target {
                power_change_db: Some(steps as f64 / STEPS_PER_DB),
                min_power_w: Some(
                    request
                        .users
                        .iter()
                        .map(|user| user.power * factor(steps))
                        .collect(),
                ),
                ..Target::default()
            },
            Err(ln_floor) => Target {
                log10_floor: Some(ln_floor / LN_10),
                ..Target::default()
            },
        }
    }

    /// The least value in `range` whose own design reaches the target, or else the ln SSER at its top.
    ///
    /// A design can take seconds, so each is kept as it is and `predict`ed for other values to choose
    /// the next. Only a design made for a value decides about that value.
    fn least(
        &mut self,
        [first, last]: [i64; 2],
        start: i64,
        vary: impl Fn(&Request, i64) -> Request,
        predict: impl Fn(&Self, (&Scheme, i64), i64) -> f64,
    ) -> Result<i64, f64> {
        let (mut failing, mut passing, mut next, mut ln_sser) =
            (first - 1, last + 1, start.clamp(first, last), 0.0);
        for round in 0.. {
            let (at, scheme) = (next, vary(self.request, next).design(self.progress).ok());
            let rate = |value| {
                scheme
                    .as_ref()
                    .map_or(0.0, |scheme| predict(self, (scheme, at), value))
            };
            ln_sser = rate(at);
            *(if ln_sser <= self.ln_target {
                &mut passing
            } else {
                &mut failing
            }) = at;
            if failing + 1 == passing {
                break;
            }
            let (mut low, mut high) = (failing, passing - 1);
            while low + 1 < high {
                let middle = low.midpoint(high);
                *(if rate(middle) <= self.ln_target {
                    &mut high
                } else {
                    &mut low
                }) = middle;
            }
            // Predictions that keep missing give way to plain bisection.
            next = if round < 8 {
                high
            } else {
                failing.midpoint(passing)
            };
        }
        if passing <= last {
            Ok(passing)
        } else {
            Err(ln_sser)
        }
    }
}

/// `scheme` with all its levels times `factor`.
fn amplified(request: &Request, scheme: &Scheme, factor: f64) -> Option<Scheme> {
    let slot = |(slot, sum): (usize, &SumConstellation)| {
        let users = sum.users().iter().map(|user| {
            Constellation::new(user.levels().iter().map(|level| level * factor).collect())
        });
        SumConstellation::new(
            users.collect::<Result<_, _>>().ok()?,
            &request.gains(slot),
            request.noise_power,
        )
        .ok()
    };
    Some(Scheme {
        groups: scheme.groups.clone(),
        slots: scheme
            .slots
            .iter()
            .enumerate()
            .map(slot)
            .collect::<Option<_>>()?,
        search: None,
    })
}
