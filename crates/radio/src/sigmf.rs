//! The metadata and the sample types of SigMF 1.2 recordings.

use num_complex::Complex32;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Metadata that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct MetadataError(String);

/// How a sample is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SampleType {
    /// Little-endian `f32` pairs.
    Cf32Le,
    /// Big-endian `f32` pairs.
    Cf32Be,
    /// Little-endian `i16` pairs, with full scale at 32768.
    Ci16Le,
    /// Big-endian `i16` pairs.
    Ci16Be,
    /// `i8` pairs, with full scale at 128.
    #[serde(alias = "ci8_le")]
    Ci8,
}

impl SampleType {
    /// The size of one complex sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::Cf32Le | Self::Cf32Be => 8,
            Self::Ci16Le | Self::Ci16Be => 4,
            Self::Ci8 => 2,
        }
    }

    /// The whole samples in `bytes`.
    pub fn decode(self, bytes: &[u8]) -> impl Iterator<Item = Complex32> {
        let value = move |b: &[u8]| match self {
            Self::Cf32Le => f32::from_le_bytes([b[0], b[1], b[2], b[3]]),
            Self::Cf32Be => f32::from_be_bytes([b[0], b[1], b[2], b[3]]),
            Self::Ci16Le => f32::from(i16::from_le_bytes([b[0], b[1]])) / 32768.0,
            Self::Ci16Be => f32::from(i16::from_be_bytes([b[0], b[1]])) / 32768.0,
            Self::Ci8 => f32::from(b[0] as i8) / 128.0,
        };
        bytes
            .chunks_exact(self.bytes())
            .map(move |pair| Complex32::new(value(pair), value(&pair[pair.len() / 2..])))
    }
}

/// The `global` object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Global {
    /// How samples are stored.
    #[serde(rename = "core:datatype")]
    pub sample_type: SampleType,
    /// The channels, which are interleaved sample by sample.
    #[serde(rename = "core:num_channels", default = "one")]
    pub channels: usize,
    /// Every other key, by its full name.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

fn one() -> usize {
    1
}

/// A stretch of the data with no samples missing. Positions count rows of all channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Capture {
    /// Where it starts in the file, whose first row has the number `core:offset`.
    #[serde(rename = "core:sample_start")]
    pub start: u64,
    /// Where it starts in the stream, lost samples included.
    #[serde(rename = "core:global_index", skip_serializing_if = "Option::is_none")]
    pub global_index: Option<u64>,
    /// The bytes before its first row that are not samples.
    #[serde(rename = "core:header_bytes", default, skip_serializing_if = "is_zero")]
    pub header_bytes: u64,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// The contents of a `.sigmf-meta` file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metadata {
    /// What holds for the whole recording.
    pub global: Global,
    /// Ascending.
    #[serde(default)]
    pub captures: Vec<Capture>,
    #[serde(default)]
    annotations: Vec<Value>,
}

impl Metadata {
    /// A recording of little-endian `f32` samples with no gap so far.
    pub fn new(channels: usize, sample_rate: f64) -> Self {
        let other = [
            ("core:version", Value::from("1.2.0")),
            ("core:sample_rate", sample_rate.into()),
        ];
        let other = other
            .into_iter()
            .map(|(key, value)| (key.to_owned(), value))
            .collect();
        let captures = vec![Capture {
            start: 0,
            global_index: Some(0),
            header_bytes: 0,
        }];
        Self {
            global: Global {
                sample_type: SampleType::Cf32Le,
                channels,
                other,
            },
            captures,
            annotations: Vec::new(),
        }
    }

    /// Notes that `missing` rows were lost before row `start` of the file.
    pub fn mark_gap(&mut self, start: u64, missing: u64) {
        let before = self.captures.last().map_or(0, |last| {
            last.global_index.unwrap_or(last.start) - last.start
        });
        self.captures.pop_if(|last| last.start == start);
        self.captures.push(Capture {
            start,
            global_index: Some(start + before + missing),
            header_bytes: 0,
        });
    }

    /// Each break in the data: its row in the file, and the rows that are missing there.
    pub fn gaps(&self) -> impl Iterator<Item = (u64, u64)> {
        self.captures.iter().scan(0, |before, capture| {
            let total = capture
                .global_index
                .map_or(*before, |index| index.saturating_sub(capture.start));
            Some((
                capture.start,
                total.saturating_sub(std::mem::replace(before, total)),
            ))
        })
    }

    /// Reads and checks metadata.
    pub fn from_json(bytes: &[u8]) -> Result<Self, MetadataError> {
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        let metadata: Self =
            serde_json::from_slice(bytes).map_err(|error| MetadataError(error.to_string()))?;
        if metadata.global.channels == 0
            || !metadata.captures.is_sorted_by_key(|capture| capture.start)
        {
            return Err(MetadataError(
                "a recording needs a channel, and its captures must ascend".to_owned(),
            ));
        }
        Ok(metadata)
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("metadata has only text for keys") + "\n"
    }
}
