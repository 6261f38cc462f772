//! Draws a chart as SVG.
//!
//! It is done here because a figure for a paper needs coordinates finer than a pixel, and an error rate
//! needs an axis that reaches below the smallest `f64`. plotters offers neither.

use maud::{Markup, html};

use super::axis::{Axis, Ruler, Tick};
use super::lettering::{FONT, LETTER, fitted, in_turns, on_stairs, width_of};
use crate::style::printable;

/// At the width of a journal's column, 3.5 in, the text is 7 pt.
const WIDTH: f64 = 480.0;
const LINE: f64 = 18.0;
const NOTE_LINE: f64 = 16.0;
const FRAME_HEIGHT: f64 = 240.0;
const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 14.0;

/// Okabe and Ito's colours, which the colour-blind can tell apart, each with a marker for print in grey.
pub(super) const PENS: [(&str, &str); 8] = [
    (
        "#0072b2",
        "m-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0z",
    ),
    ("#d55e00", "m-3-3h6v6h-6z"),
    ("#009e73", "m0-4l4 4-4 4-4-4z"),
    ("#cc79a7", "m0-4l3.8 6.5h-7.6z"),
    ("#e69f00", "m-3-3l6 6m0-6l-6 6"),
    ("#56b4e9", "m-4 0h8m-4-4v8"),
    ("#777777", "m-4 0l6.5-3.8v7.6z"),
    ("#000000", "m4 0l-6.5-3.8v7.6z"),
];
pub(super) const BLACK: usize = 7;
const ARROW: &str = "m-3.5 0h7m-3.5 0v9m-2.5-3.5l2.5 3.5 2.5-3.5";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Line,
    Dashed,
    /// A line, filled down to the axis.
    Area,
    Markers,
    /// Each pair of points is the two ends of a bar with caps.
    Intervals,
    /// Markers and intervals for a crowd: small, and pale.
    Dots,
    Whiskers,
    /// Each pair of points is the two ends of a thick line, or of a thin one that shows however short.
    Bars,
    Dashes,
    /// Arrows down from upper bounds.
    Bounds,
    /// Dashed lines across the chart, at each point's x or y.
    Uprights,
    Levels,
}

/// A point that is not finite is left out, and breaks a line.
struct Series {
    /// Series of one name share their place in the legend. Those with none have no place.
    name: String,
    pen: usize,
    shape: Shape,
    points: Vec<[f64; 2]>,
}

pub(super) struct Chart {
    pub(super) title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// Names along the top, each starting at its x.
    pub(super) notes: Vec<(f64, String)>,
}

fn round(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

/// A name above the frame, on a pole that stands at its place on the axis.
struct Note {
    pole: f64,
    left: f64,
    /// Counted upwards.
    line: usize,
    text: String,
}

/// Where the data goes.
struct Frame {
    x: Ruler,
    y: Ruler,
    top: f64,
}

impl Frame {
    fn bottom(&self) -> f64 {
        self.top + FRAME_HEIGHT
    }

    fn share([low, high]: [f64; 2], value: f64) -> f64 {
        ((value - low) / (high - low)).clamp(-1e4, 1e4)
    }

    fn x(&self, value: f64) -> f64 {
        round(LEFT + (RIGHT - LEFT) * Self::share(self.x.range, value))
    }

    fn y(&self, value: f64) -> f64 {
        round(self.bottom() - FRAME_HEIGHT * Self::share(self.y.range, value))
    }

    fn path(&self, series: &Series) -> String {
        let mut path = String::new();
        let mut joined = false;
        for (index, &[x, y]) in series.points.iter().enumerate() {
            // The foot of an interval or an area may be the logarithm of 0.
            let has_foot = matches!(
                series.shape,
                Shape::Intervals | Shape::Whiskers | Shape::Area
            ) && !y.is_nan();
            let is_drawn = x.is_finite() && (y.is_finite() || has_foot);
            let x = self.x(x);
            let y = self.y(y);
            let in_pairs = if joined && index % 2 == 1 { 'L' } else { 'M' };
            path += &match series.shape {
                Shape::Uprights if !x.is_nan() => format!("M{x} {}v{FRAME_HEIGHT}", self.top),
                Shape::Levels if !y.is_nan() => format!("M{LEFT} {y}H{RIGHT}"),
                _ if !is_drawn => String::new(),
                Shape::Markers => format!("M{x} {y}{}", PENS[series.pen].1),
                Shape::Bounds => format!("M{x} {y}{ARROW}"),
                Shape::Dots => format!("M{x} {y}h0"),
                Shape::Intervals => format!("{in_pairs}{x} {y}m-3 0h6m-3 0"),
                Shape::Whiskers | Shape::Bars | Shape::Dashes => format!("{in_pairs}{x} {y}"),
                _ => format!(
                    "{}{x} {}",
                    if joined { 'L' } else { 'M' },
                    y.min(self.bottom() + 1e4)
                ),
            };
            joined = is_drawn;
        }
        path
    }

    fn grid(&self) -> Markup {
        let colour = |text: &str| {
            if text.is_empty() {
                "#efefef"
            } else {
                "#d4d4d4"
            }
        };
        html! {
            @for tick in &self.x.ticks {
                path d={ "M" (self.x(tick.at)) " " (self.top) "v" (FRAME_HEIGHT) } stroke=(colour(&tick.text)) {}
            }
            @for tick in &self.y.ticks {
                path d={ "M" (LEFT) " " (self.y(tick.at)) "H" (RIGHT) } stroke=(colour(&tick.text)) {}
            }
        }
    }

    fn notes(&self, notes: &[Note]) -> Markup {
        let foot = |note: &Note| self.top - 5.0 - NOTE_LINE * note.line as f64;
        html! {
            @for note in notes {
                path d={ "M" (note.pole) " " (self.top) "V" (foot(note) - 10.0) } stroke="#777" {}
            }
            @for note in notes {
                // At the right edge a name has to go left of its pole, and hides any that it crosses.
                rect x=(note.left) y=(foot(note) - 11.0) width=(round(width_of(&note.text))) height="14" fill="#fff" {}
                text x=(note.left) y=(foot(note)) font-size="12" { (note.text) }
            }
        }
    }

    /// Labels across take up to `lines` lines, and one that finds no room is left out.
    fn labels(&self, lines: usize) -> Markup {
        let mut named: Vec<_> = self
            .x
            .ticks
            .iter()
            .filter(|tick| !tick.text.is_empty())
            .collect();
        named.sort_by(|a, b| a.at.total_cmp(&b.at));
        let room = (lines as f64 * (RIGHT - LEFT) / named.len() as f64 - LETTER).max(9.0 * LETTER);
        let centred = |tick: &&Tick| {
            let text = fitted(&tick.text, room);
            let half = width_of(&text) / 2.0;
            let x = self.x(tick.at).min(WIDTH - half).max(half);
            ([x - half, x + half], (round(x), text))
        };
        let (spans, labels): (Vec<_>, Vec<_>) = named.iter().map(centred).unzip();
        let placed = labels.into_iter().zip(in_turns(&spans, lines));
        let placed = placed.filter_map(|((x, text), line)| {
            Some((x, self.bottom() + LINE * (line? + 1) as f64, text))
        });
        html! {
            @for (x, y, text) in placed { text x=(x) y=(y) text-anchor="middle" { (text) } }
            @for tick in self.y.ticks.iter().filter(|tick| !tick.text.is_empty()) {
                text x=(LEFT - 5.0) y=(round(self.y(tick.at) + 4.5)) text-anchor="end" {
                    (fitted(&tick.text, LEFT))
                    @if let Some(exponent) = &tick.exponent { tspan dy="-5" font-size="10" { (exponent) } }
                }
            }
        }
    }
}

fn stroke(series: &Series, path: &str) -> Markup {
    let colour = PENS[series.pen].0;
    let (fill, width, dashes) = match series.shape {
        Shape::Line => ("none", 1.5, None),
        Shape::Dashed => ("none", 1.5, Some("5 3")),
        Shape::Area => (colour, 0.8, None),
        Shape::Markers => ("#fff", 1.4, None),
        Shape::Intervals | Shape::Bounds => ("none", 1.1, None),
        Shape::Dots | Shape::Dashes => ("none", 2.6, None),
        Shape::Whiskers => ("none", 0.2, None),
        Shape::Bars => ("none", 6.0, None),
        Shape::Uprights | Shape::Levels => ("none", 1.0, Some("4 3")),
    };
    let opacity = (series.shape == Shape::Area).then_some(0.3);
    let cap = matches!(series.shape, Shape::Dots | Shape::Dashes).then_some("round");
    html! {
        path d=(path) stroke=(colour) stroke-width=(width) stroke-dasharray=[dashes]
            fill=(fill) fill-opacity=[opacity] stroke-linecap=[cap] {}
    }
}

impl Chart {
    pub(super) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// A series with nothing to draw is left out, of the legend too.
    pub(super) fn add(
        &mut self,
        name: &str,
        pen: usize,
        shape: Shape,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) {
        let points: Vec<_> = points.into_iter().collect();
        let is_drawn = |[x, y]: &[f64; 2]| match shape {
            Shape::Uprights => x.is_finite(),
            Shape::Levels => y.is_finite(),
            _ => x.is_finite() && y.is_finite(),
        };
        if points.iter().any(is_drawn) {
            self.series.push(Series {
                name: name.to_owned(),
                pen: pen % PENS.len(),
                shape,
                points,
            });
        }
    }

    /// Says in the legend what `shape` means in every colour, if it occurs.
    pub(super) fn explain(&mut self, shape: Shape, name: &str) {
        if self.series.iter().any(|series| series.shape == shape) {
            self.series.push(Series {
                name: name.to_owned(),
                pen: BLACK,
                shape,
                points: Vec::new(),
            });
        }
    }

    /// The entries in rows from `top` down, and where they end.
    fn legend(&self, top: f64) -> (Markup, f64) {
        let mut names: Vec<&str> = Vec::new();
        for series in self.series.iter().filter(|series| !series.name.is_empty()) {
            if !names.contains(&series.name.as_str()) {
                names.push(&series.name);
            }
        }
        let widest = names
            .iter()
            .map(|name| width_of(name) + 44.0)
            .fold(1.0, f64::max)
            .min(RIGHT - 20.0);
        let columns = ((RIGHT - 20.0) / widest) as usize;
        let left = round((WIDTH - widest * columns.min(names.len()) as f64) / 2.0 + 10.0);
        let markup = html! {
            @for (index, name) in names.iter().enumerate() {
                @let x = round(left + widest * (index % columns) as f64);
                @let y = top + LINE * (index / columns) as f64;
                @for series in self.series.iter().filter(|series| series.name == *name) {
                    (stroke(series, &match series.shape {
                        Shape::Markers => format!("M{} {y}{}", x + 11.0, PENS[series.pen].1),
                        Shape::Dots => format!("M{} {y}h0", x + 11.0),
                        Shape::Bounds => format!("M{} {}{ARROW}", x + 11.0, y - 4.0),
                        Shape::Area => format!("M{x} {}h22v10h-22z", y - 5.0),
                        _ => format!("M{x} {y}h22"),
                    }))
                }
                text x=(x + 28.0) y=(y + 4.5) { (fitted(name, widest - 38.0)) }
            }
        };
        (markup, top + LINE * names.len().div_ceil(columns) as f64)
    }

    /// One that finds no room is left out.
    fn placed_notes(&self, frame: &Frame) -> Vec<Note> {
        let note = |(at, name): &(f64, String)| {
            let (pole, text) = (frame.x(*at), fitted(name, 120.0));
            let left = round((pole + 3.0).min(WIDTH - width_of(&text)));
            Note {
                pole,
                left,
                line: 0,
                text,
            }
        };
        let notes = Vec::from_iter(self.notes.iter().map(note));
        let spans = Vec::from_iter(
            notes
                .iter()
                .map(|note| [note.left, note.left + width_of(&note.text)]),
        );
        let placed = notes.into_iter().zip(on_stairs(&spans));
        placed
            .filter_map(|(note, line)| {
                Some(Note {
                    line: line?,
                    ..note
                })
            })
            .collect()
    }

    /// `id` must be unique on a page. There is nothing if the chart has no data.
    pub(super) fn svg(&self, id: &str) -> Option<String> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let mut frame = Frame {
            x: self.x.fit(points().map(|point| point[0]))?,
            y: self.y.fit(points().map(|point| point[1]))?,
            top: 12.0,
        };
        let notes = self.placed_notes(&frame);
        frame.top += notes
            .iter()
            .map(|note| NOTE_LINE * (note.line + 1) as f64)
            .fold(0.0, f64::max);
        let (legend, height) = self.legend(frame.bottom() + 3.0 * LINE + 6.0);
        let outline = format!("M{LEFT} {}H{RIGHT}v{FRAME_HEIGHT}H{LEFT}z", frame.top);
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(WIDTH) height=(height) viewBox={ "0 0 " (WIDTH) " " (height) }
                role="img" font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" font-size=(FONT) {
                title { (printable(&self.title)) }
                rect width=(WIDTH) height=(height) fill="#fff" {}
                clipPath id=(id) { path d=(outline) {} }
                (frame.grid())
                g clip-path={ "url(#" (id) ")" } stroke-linejoin="round" {
                    @for series in &self.series { (stroke(series, &frame.path(series))) }
                }
                path d=(outline) fill="none" stroke="#000" {}
                (frame.labels(if self.x.label.is_empty() { 2 } else { 1 }))
                (frame.notes(&notes))
                text x=((LEFT + RIGHT) / 2.0) y=(frame.bottom() + 2.0 * LINE + 2.0) text-anchor="middle" {
                    (fitted(&self.x.label, RIGHT - LEFT))
                }
                text transform={ "translate(14 " (frame.top + FRAME_HEIGHT / 2.0) ") rotate(-90)" } text-anchor="middle" {
                    (self.y.label)
                }
                (legend)
            }
        };
        Some(svg.into_string() + "\n")
    }
}
