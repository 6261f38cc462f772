//! Columns of text.

/// Lines up `rows`, indented by two spaces.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width =
        |cell: &String| anstream::adapter::strip_str(cell).map(|part| part.chars().count()).sum::<usize>();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        // A row's last cell may run on without widening its column.
        for (column, cell) in widths.iter_mut().zip(row).take(row.len().saturating_sub(1)) {
            *column = width(cell).max(*column);
        }
    }
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, column)| format!("  {cell}{}", " ".repeat(column.saturating_sub(width(cell)))));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A row of anything that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;
