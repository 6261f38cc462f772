//! Where the samples lie in a SigMF dataset, and where they belong in the stream.

use std::ops::Range;

use simolab_radio::sigmf::Metadata;

/// Rows that follow each other both in the file and in the stream.
#[derive(Debug)]
pub(crate) struct Stretch {
    pub(crate) first_byte: u64,
    pub(crate) rows: u64,
    /// Its first row's place in the stream.
    pub(crate) position: u64,
    /// The rows that were lost before it. A break of unknown length counts as 0.
    pub(crate) gap: Option<u64>,
}

/// All the samples of a recording.
#[derive(Debug)]
pub(crate) struct Captures {
    pub(crate) stretches: Vec<Stretch>,
    /// `core:offset`: the number that the metadata gives to the file's first row.
    offset: u64,
}

impl Captures {
    /// `dataset` is the part of the file that `metadata` describes.
    pub(crate) fn locate(metadata: &Metadata, dataset: Range<u64>) -> Result<Self, String> {
        let offset = count(metadata, "core:offset")?;
        let end = (dataset
            .end
            .checked_sub(count(metadata, "core:trailing_bytes")?))
        .filter(|end| *end >= dataset.start)
        .ok_or("`core:trailing_bytes` is more than the dataset holds")?;
        let row_bytes = (metadata.global.channels * metadata.global.sample_type.bytes()) as u64;
        let rows_from = |byte: u64| end.saturating_sub(byte) / row_bytes;

        let mut stretches = Vec::new();
        // The stretch whose end is not known yet, and its `core:sample_start`.
        let mut open = Stretch {
            first_byte: dataset.start,
            rows: 0,
            position: offset,
            gap: Some(offset),
        };
        let mut start = offset;
        for capture in &metadata.captures {
            let rows = capture.start.checked_sub(start).ok_or(
                "a `core:sample_start` is below `core:offset`, so it is unclear where the samples belong; \
                 SigMF's sample indices are absolute",
            )?;
            let is_first = capture.start == offset;
            let reached = if is_first {
                0
            } else {
                open.position.saturating_add(rows)
            };
            let position = capture
                .global_index
                .unwrap_or(open.position.saturating_add(rows));
            let missing = position.checked_sub(reached).ok_or_else(|| {
                format!(
                    "`core:global_index` goes backwards in the capture at sample {}",
                    capture.start
                )
            })?;
            // The recorder marks a break of unknown length by a capture that says nothing else.
            let is_break =
                missing > 0 || (capture.global_index.is_some() && capture.header_bytes == 0);
            let header = open
                .first_byte
                .saturating_add(rows.saturating_mul(row_bytes));
            let first_byte = header.saturating_add(capture.header_bytes);
            if capture.header_bytes > 0 && first_byte > end {
                return Err(format!(
                    "`core:header_bytes` of the capture at sample {} reaches past the end of the dataset",
                    capture.start
                ));
            }
            let mut gap = is_break.then_some(missing);
            if rows > 0 {
                stretches.push(Stretch {
                    rows: rows.min(rows_from(open.first_byte)),
                    ..open
                });
            } else if let Some(earlier) = open.gap.filter(|_| !is_first) {
                gap = Some(earlier.saturating_add(missing));
            }
            open = Stretch {
                first_byte,
                rows: 0,
                position,
                gap,
            };
            start = capture.start;
        }
        stretches.push(Stretch {
            rows: rows_from(open.first_byte),
            ..open
        });
        stretches.retain(|stretch| stretch.rows > 0);
        Ok(Self { stretches, offset })
    }

    /// For a stream that is cut into frames by counting, where one stray row would spoil every decision.
    /// Its run had `symbols` rows.
    pub(crate) fn check_count(&self, symbols: u64) -> Result<(), String> {
        let (Some(first), Some(last)) = (self.stretches.first(), self.stretches.last()) else {
            return Ok(());
        };
        let end = last.position.saturating_add(last.rows);
        if end > symbols {
            return Err(format!(
                "the samples reach to number {end}, but the run sent only {symbols}; see that \
                 `core:header_bytes`, `core:trailing_bytes`, `core:offset` and `core:global_index` fit the data"
            ));
        }
        if first.position < self.offset && end < symbols {
            return Err(format!(
                "samples are missing, and `core:offset` puts the first at {} while `core:global_index` puts it at {}",
                self.offset, first.position
            ));
        }
        Ok(())
    }
}

fn count(metadata: &Metadata, key: &str) -> Result<u64, String> {
    let Some(value) = metadata.global.other.get(key) else {
        return Ok(0);
    };
    value
        .as_u64()
        .ok_or_else(|| format!("`{key}` must be a whole number from 0, not {value}"))
}
