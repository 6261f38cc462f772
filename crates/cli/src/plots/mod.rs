//! The figures of a report.

mod axis;
mod chart;
mod point;
mod sser;

use simolab_orchestrator::Report;

use self::chart::Chart;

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

/// What tells the files and tags of several scenarios or points apart.
pub(crate) fn prefix(reports: &[Report], scenario: usize, point: Option<usize>) -> String {
    let scenario_part = (reports.len() > 1).then(|| format!("scenario-{scenario}-"));
    let point_part = point
        .filter(|_| reports[scenario].points.len() > 1)
        .map(|point| format!("point-{point}-"));
    scenario_part.into_iter().chain(point_part).collect()
}

/// Whether a figure could have this file name. Users may keep files of their own beside ours.
pub(crate) fn is_ours(file: &str) -> bool {
    let Some(stem) = file.strip_suffix(".svg") else {
        return false;
    };
    let is_number = |word: &str| {
        word.parse::<usize>()
            .is_ok_and(|number| number.to_string() == word)
    };
    let mut kind = stem;
    for place in ["scenario-", "point-"] {
        let numbered = kind
            .strip_prefix(place)
            .and_then(|rest| rest.split_once('-'));
        kind = numbered
            .filter(|(number, _)| is_number(number))
            .map_or(kind, |(_, rest)| rest);
    }
    let kind = kind
        .rsplit_once('-')
        .filter(|(_, number)| is_number(number))
        .map_or(kind, |(rest, _)| rest);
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
        let of_report = |(scenario, report): (usize, &Report)| {
            let stem = |point, kind: &str| prefix(reports, scenario, point) + kind;
            let points =
                report
                    .points
                    .iter()
                    .take(POINTS_SHOWN)
                    .enumerate()
                    .map(|(index, point)| {
                        point::KINDS
                            .iter()
                            .flat_map(|(kind, draw)| figures(&stem(Some(index), kind), draw(point)))
                            .collect()
                    });
            Self {
                error_rates: figures(&stem(None, sser::KIND), sser::charts(&report.points)),
                points: points.collect(),
            }
        };
        reports.iter().enumerate().map(of_report).collect()
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Figure> {
        self.error_rates.iter().chain(self.points.iter().flatten())
    }
}
