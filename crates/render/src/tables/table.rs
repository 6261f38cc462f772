//! Rows of text under a title.

use crate::style::printable;

pub(crate) struct Table {
    pub(crate) title: String,
    /// Whether the first row names the columns.
    pub(crate) has_header: bool,
    /// Only a verdict has colour in it.
    pub(crate) rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn plain(title: &str, rows: Vec<Vec<String>>) -> Self {
        Self {
            title: printable(title),
            has_header: false,
            rows,
        }
    }

    pub(super) fn headed(title: &str, rows: Vec<Vec<String>>) -> Self {
        Self {
            has_header: true,
            ..Self::plain(title, rows)
        }
    }
}

/// A row of anything that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;
