//! Calls the design crate, and puts its refusals in the scenario's terms.

use std::sync::Arc;

use simolab_design::{BlockLink, Cell, DesignError, GainError, Link, User};
use simolab_phy::{
    BlockReceiver, Constellation, ConstellationError, Qam, SumConstellation, Thresholds,
};

use super::blocks::Blocks;
use super::knobs::AllPowers;
use super::scheme::Scheme;
use crate::groups::Groups;
use crate::limits::check_range;
use crate::report::Search;
use crate::scenario::{self, Access, LinkScheme, Method, Problem, Scenario, ensure};

/// All that a design depends on.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) users: Vec<User>,
    pub(crate) groups: Arc<Groups>,
    /// What weighs each slot's error rate, as [`Schedule::ln_shares`](super::Schedule::ln_shares) has it. Empty
    /// for equal weights.
    pub(crate) ln_shares: Vec<f64>,
    pub(crate) noise_power: f64,
    pub(crate) antennas: usize,
    pub(crate) margin_db: f64,
    pub(crate) access: Access,
    pub(crate) method: simolab_design::Method,
    pub(crate) scheme: LinkScheme,
    /// Under `block`: the symbols of one, and the Doppler shift over the symbol rate.
    pub(crate) block_symbols: u64,
    pub(crate) doppler: f64,
}

impl Request {
    pub(super) fn new(
        scenario: &Scenario,
        groups: Arc<Groups>,
        powers: &AllPowers,
    ) -> Result<Self, Problem> {
        let (link, design) = (&scenario.link, &scenario.design);
        let user = |((_, user), &gain): ((usize, &scenario::User), &f64)| {
            let mut limits = User::new(user.power.0, gain, user.order);
            limits.peak_power = user.peak_power.map_or(f64::INFINITY, |peak| peak.0);
            limits
        };
        let margin_db = design.margin.unwrap_or_default().0;
        check_range(margin_db, "design.margin", 0.0, 10.0)?;
        let scheme = link.scheme();
        let blocks = match scheme {
            LinkScheme::Block => Blocks::of(scenario, groups.width())?,
            _ => None,
        };
        let method = if scheme == LinkScheme::Coherent {
            Method::Serm
        } else {
            design.method
        };
        Ok(Self {
            scheme,
            doppler: blocks
                .and(scenario.channel.doppler)
                .map_or(0.0, |shift| shift.0 / scenario.run.symbol_rate.0),
            block_symbols: blocks.map_or(0, |blocks| blocks.symbols),
            users: link.each_user().zip(&powers.path_gains).map(user).collect(),
            groups,
            ln_shares: Vec::new(),
            noise_power: powers.noise,
            antennas: link.antennas,
            margin_db,
            access: link.access,
            method: Self::method(method, design)?,
        })
    }

    pub(crate) fn method(
        method: Method,
        design: &scenario::Design,
    ) -> Result<simolab_design::Method, Problem> {
        Ok(match (method, &design.levels) {
            (Method::Serm, _) => simolab_design::Method::Serm,
            (Method::Med, _) => simolab_design::Method::Med,
            (Method::SermExact, _) => simolab_design::Method::SermExact,
            (Method::SermFree, _) => simolab_design::Method::SermFree,
            (Method::Custom, Some(levels)) => simolab_design::Method::Custom(
                levels
                    .iter()
                    .map(|user| user.iter().map(|power| power.0).collect())
                    .collect(),
            ),
            (Method::Custom, None) => {
                let message = "`method: custom` needs each user's powers, such as [[0 W, 0.4 W], [0 W, 0.6 W]]";
                return Err(Problem::new("design.levels", message));
            }
        })
    }

    /// The fewest groups of at most `size` for which a cycle with messages of `bits` fails least often.
    pub(crate) fn best_groups(
        &self,
        size: usize,
        bits: Option<u64>,
        rule: Thresholds,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Groups, Problem> {
        self.check_custom_lists()?;
        if self.scheme != LinkScheme::Energy {
            return Ok(Groups::new(simolab_design::dealt_groups(&self.users, size)));
        }
        let cell = Cell::new(self.users.clone(), self.noise_power, self.antennas)
            .and_then(|cell| cell.with_margin(self.margin_db))
            .map(|cell| bits.into_iter().fold(cell, Cell::with_message_bits));
        let members = cell.and_then(|cell| {
            cell.with_thresholds(rule)
                .groups(size, &self.method, progress)
        });
        members.map(Groups::new).map_err(|error| match error {
            DesignError::Constellation(ConstellationError::Size) => Problem::new(
                "link.group_size",
                format!("{error}; lower this or the users' orders"),
            ),
            _ => self.explain(&error),
        })
    }

    pub(crate) fn design(&self, progress: &mut dyn FnMut(f64)) -> Result<Scheme, Problem> {
        if !self.groups.take_turns() && self.scheme == LinkScheme::Energy {
            return self.design_at_once(progress);
        }
        self.check_custom_lists()?;
        let count = self.groups.count();
        let mut slots = Vec::new();
        for (group, members) in self.groups.all().iter().enumerate() {
            let mut part = |share| progress((group as f64 + share) / count as f64);
            let sum = self.design_group(members, &mut part);
            slots.push(sum.map_err(|error| self.explain(&renumbered(error, members)))?);
        }
        Ok(Scheme {
            groups: self.groups.clone(),
            slots,
            search: None,
        })
    }

    fn link(&self, users: Vec<User>) -> Result<Link, DesignError> {
        Link::new(users, self.noise_power, self.antennas)?.with_margin(self.margin_db)
    }

    fn design_at_once(&self, progress: &mut dyn FnMut(f64)) -> Result<Scheme, Problem> {
        let groups = self.groups.clone();
        let scheme = self
            .link(self.users.clone())
            .and_then(|link| match self.access {
                Access::Tdma => Ok(Scheme {
                    groups,
                    slots: link.design_tdma(&self.method, progress)?,
                    search: None,
                }),
                Access::Noma => link.design(&self.method, progress).map(|design| Scheme {
                    groups,
                    slots: vec![design.sum],
                    search: design.search.map(|search| Search {
                        min_ratio_bound: search.min_ratio_bound,
                        exhaustive: search.exhaustive,
                    }),
                }),
            });
        scheme.map_err(|error| self.explain(&error))
    }

    /// The levels of `members`, with silent users on the spare seats.
    fn design_group(
        &self,
        members: &[usize],
        progress: &mut dyn FnMut(f64),
    ) -> Result<SumConstellation, DesignError> {
        let method = match &self.method {
            simolab_design::Method::Custom(levels) => simolab_design::Method::Custom(
                members.iter().map(|user| levels[*user].clone()).collect(),
            ),
            method => method.clone(),
        };
        let limits: Vec<User> = members.iter().map(|user| self.users[*user]).collect();
        let mut users = match (self.scheme, &method) {
            (LinkScheme::Coherent, _) => {
                limits.iter().map(at_full_power).collect::<Result<_, _>>()?
            }
            (LinkScheme::Energy, _) | (_, simolab_design::Method::Custom(_)) => self
                .link(limits)?
                .design(&method, progress)?
                .sum
                .users()
                .to_vec(),
            (LinkScheme::Block, _) => {
                let mut link = BlockLink::new(self.noise_power, self.antennas, self.block_symbols);
                link.margin_db = self.margin_db;
                link.doppler = self.doppler;
                link.design(&limits)?.users().to_vec()
            }
        };
        users.resize(self.groups.width(), Constellation::new(vec![0.0])?);
        let gains = self.gains(self.groups.place(members[0]).0);
        let sum = SumConstellation::new(users, &gains, self.noise_power)?;
        if self.scheme == LinkScheme::Block && !BlockReceiver::handles(&sum) {
            return Err(DesignError::Parameter(
                "under `link.scheme: block`, each user's lower level must be 0 W",
            ));
        }
        Ok(sum)
    }

    /// The path gain of each seat in `slot`.
    pub(crate) fn gains(&self, slot: usize) -> Vec<f64> {
        let seats = self.groups.seats(self.groups.of_slot(slot)).iter();
        seats.map(|user| self.users[*user].path_gain).collect()
    }

    fn check_custom_lists(&self) -> Result<(), Problem> {
        if let simolab_design::Method::Custom(levels) = &self.method {
            ensure!(
                levels.len() == self.users.len(),
                "design.levels",
                "there must be one list of levels for each of the {} users",
                self.users.len()
            );
        }
        Ok(())
    }

    fn explain(&self, error: &DesignError) -> Problem {
        explain(
            error,
            matches!(self.method, simolab_design::Method::Custom(_)),
        )
    }

    /// `scheme`'s ln SSER at `antennas`, with the path gains off by `error_db`: all too low, all too high,
    /// and the worst mix.
    pub(crate) fn ln_ssers(
        &self,
        scheme: &Scheme,
        rule: Thresholds,
        antennas: usize,
        error_db: f64,
    ) -> [f64; 3] {
        let slot = |(slot, sum)| {
            let rates = GainError::new(sum, &self.gains(slot), rule, antennas, error_db);
            let ln_share = self.ln_shares.get(slot).unwrap_or(&0.0);
            [rates.weaker, rates.stronger, rates.worst].map(|ln_rate| ln_rate + ln_share)
        };
        let slots: Vec<[f64; 3]> = scheme.slots.iter().enumerate().map(slot).collect();
        [0, 1, 2].map(|kind| {
            simolab_design::ln_mean(&slots.iter().map(|slot| slot[kind]).collect::<Vec<_>>())
        })
    }
}

/// A coherent user backs off only as far as its peak power demands.
fn at_full_power(user: &User) -> Result<Constellation, ConstellationError> {
    let qam = Qam::of_order(user.order).ok_or(ConstellationError::Size)?;
    Constellation::qam(qam, user.power.min(user.peak_power / qam.peak()))
}

/// `error` of a group, with its user numbered as in the link.
fn renumbered(mut error: DesignError, members: &[usize]) -> DesignError {
    if let DesignError::LevelCount { user, .. } | DesignError::Power { user, .. } = &mut error {
        *user = members[*user];
    }
    error
}

fn explain(error: &DesignError, custom: bool) -> Problem {
    let (key, remedy) = match error {
        DesignError::LevelCount { user, .. } => (
            format!("design.levels.{user}"),
            "; change the levels or the user's `order`, which under TDMA is raised to the number of users",
        ),
        DesignError::Power { user, .. } => (
            format!("design.levels.{user}"),
            "; lower them or raise the limit",
        ),
        DesignError::Constellation(ConstellationError::Collision { .. }) if custom => (
            "design.levels".to_owned(),
            "; the sums collide, so change a level until all sums differ",
        ),
        DesignError::Constellation(ConstellationError::Size) => (
            "link.group_size".to_owned(),
            "; lower this or the users' orders",
        ),
        DesignError::Constellation(_) if !custom => (
            "link.users".to_owned(),
            "; the weakest user is lost in the noise, so raise its power",
        ),
        _ if custom => ("design.levels".to_owned(), ""),
        _ => ("link.access".to_owned(), ""),
    };
    Problem::new(key, format!("{error}{remedy}"))
}
