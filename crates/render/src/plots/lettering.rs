//! Fits text into a chart, so that no two labels meet.

use crate::style::printable;

pub(super) const FONT: f64 = 13.0;
/// The width of a digit or a small letter.
pub(super) const LETTER: f64 = 7.4;
/// No label is wider than a chart, which has room for this many of the narrowest letters.
const MAX_LETTERS: usize = 120;
const MAX_STAIRS: usize = 8;

pub(super) fn width_of(text: &str) -> f64 {
    let width = |c: char| match c {
        'i' | 'j' | 'l' | 'r' | 't' | 'f' | ' ' | '.' | ',' => 4.5,
        'm' | 'w' | 'M' | 'W' | '%' | '\u{2000}'.. => FONT,
        'A'..='Z' => 9.5,
        _ => LETTER,
    };
    text.chars().map(width).sum()
}

/// `text` cut to fit `room`.
pub(super) fn fitted(text: &str, room: f64) -> String {
    let mut text: String = printable(text).chars().take(MAX_LETTERS).collect();
    if width_of(&text) > room {
        while width_of(&text) + FONT > room && text.pop().is_some() {}
        text.push('…');
    }
    text
}

/// The line for each of the labels that span from one x to another, in their order. If they do not fit on one, they
/// take turns on up to `lines`. One that still finds no room has none.
pub(super) fn in_turns(spans: &[[f64; 2]], lines: usize) -> Vec<Option<usize>> {
    let on = |lines: usize, gap: f64| {
        let mut free = vec![f64::NEG_INFINITY; lines];
        let mut turns = (0..lines).cycle().peekable();
        let place = |&[left, right]: &[f64; 2]| {
            let line = turns.next_if(|line| free[*line] <= left)?;
            free[line] = right + gap;
            Some(line)
        };
        spans.iter().map(place).collect::<Vec<_>>()
    };
    let roomy = on(1, 2.0 * LETTER);
    if roomy.contains(&None) {
        on(lines, LETTER / 2.0)
    } else {
        roomy
    }
}

/// The same for labels that each stand on a pole at their left end. Each goes above those whose poles it passes, so
/// that no pole goes through a label.
pub(super) fn on_stairs(spans: &[[f64; 2]]) -> Vec<Option<usize>> {
    let mut lines = vec![None; spans.len()];
    // Where the leftmost label on each line begins.
    let mut begins = [f64::INFINITY; MAX_STAIRS];
    for (&[left, right], line) in spans.iter().zip(&mut lines).rev() {
        let passed = begins.iter().rposition(|begin| *begin < right + LETTER);
        *line = Some(passed.map_or(0, |highest| highest + 1)).filter(|line| *line < MAX_STAIRS);
        if let Some(line) = *line {
            begins[line] = begins[line].min(left);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_labels_climb_and_those_with_room_do_not() {
        let spans = [
            [0.0, 50.0],
            [100.0, 150.0],
            [110.0, 160.0],
            [120.0, 170.0],
            [300.0, 350.0],
        ];
        assert_eq!(on_stairs(&spans), [0, 2, 1, 0, 0].map(Some));
        assert_eq!(
            in_turns(&spans, 2),
            [Some(0), Some(1), Some(0), None, Some(1)]
        );
        assert_eq!(in_turns(&spans[..2], 2), [Some(0); 2]);
        let crowd = on_stairs(&[[0.0, 50.0]; 20]);
        assert_eq!(crowd.iter().flatten().count(), MAX_STAIRS);
    }
}
