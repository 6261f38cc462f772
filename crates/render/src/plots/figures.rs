//! Which figures a report gets, and what their files are called.

use simolab_orchestrator::Report;

use super::chart::Chart;
use super::{point, sser};
use crate::names::prefix;

/// In a longer sweep, only this many points get figures and tables of their own.
pub(crate) const POINTS_SHOWN: usize = 50;

pub(crate) struct Figure {
    pub(crate) file: String,
    pub(crate) caption: String,
    pub(crate) svg: String,
}

/// Those of one report.
pub(crate) struct Figures {
    pub(crate) error_rates: Vec<Figure>,
    pub(crate) points: Vec<Vec<Figure>>,
}

/// Whether a figure could have this file name. Users may keep files of their own beside ours.
pub fn is_plot_name(file: &str) -> bool {
    let Some(stem) = file.strip_suffix(".svg") else {
        return false;
    };
    let is_number = |word: &str| {
        word.parse::<usize>()
            .is_ok_and(|number| number.to_string() == word)
    };
    let mut kind = stem;
    for place in ["scenario-", "point-"] {
        if let Some(after) = kind.strip_prefix(place)
            && let Some((number, rest)) = after.split_once('-')
            && is_number(number)
        {
            kind = rest;
        }
    }
    if let Some((rest, number)) = kind.rsplit_once('-')
        && is_number(number)
    {
        kind = rest;
    }
    kind == sser::KIND || point::KINDS.iter().any(|known| known.0 == kind)
}

fn figures(stem: &str, charts: Vec<Chart>) -> Vec<Figure> {
    let is_single = charts.len() == 1;
    let figure = |(index, chart): (usize, Chart)| {
        let name = if is_single {
            stem.to_owned()
        } else {
            format!("{stem}-{index}")
        };
        Some(Figure {
            svg: chart.svg(&name)?,
            file: format!("{name}.svg"),
            caption: chart.title,
        })
    };
    charts.into_iter().enumerate().filter_map(figure).collect()
}

impl Figures {
    pub(crate) fn of(reports: &[Report]) -> Vec<Self> {
        (0..reports.len())
            .map(|scenario| Self::of_scenario(reports, scenario))
            .collect()
    }

    fn of_scenario(reports: &[Report], scenario: usize) -> Self {
        let report = &reports[scenario];
        let stem = |point, kind: &str| prefix(reports, scenario, point) + kind;
        let mut points = Vec::new();
        for (index, point) in report.points.iter().take(POINTS_SHOWN).enumerate() {
            let mut of_point = Vec::new();
            for (kind, draw) in point::KINDS {
                of_point.extend(figures(&stem(Some(index), kind), draw(point)));
            }
            points.push(of_point);
        }
        let error_rates = figures(&stem(None, sser::KIND), sser::charts(&report.points));
        Self {
            error_rates,
            points,
        }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Figure> {
        self.error_rates.iter().chain(self.points.iter().flatten())
    }
}
