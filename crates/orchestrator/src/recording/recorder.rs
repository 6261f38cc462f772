//! Writes samples to the disk on a thread of its own.
//!
//! The metadata is written first and replaced atomically, and the data only grows, so a kill or a full
//! disk leaves a recording that can be read up to where it stopped.

use std::fs::{self, File};
use std::io::{self, Write};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use num_complex::Complex32;
use rtrb::{Consumer, Producer, RingBuffer};
use serde_json::json;
use simolab_radio::sigmf::Metadata;

use super::path::RecordingPath;
use super::session::{FORMAT, SESSION_KEY, Session};
use crate::control::death_notice;
use crate::plan::{Plan, StoredScheme};
use crate::scenario::Mode;
use crate::write_atomically;

/// 64 MiB, or a third of a second of the default scenario.
const RING_SAMPLES: usize = 8 << 20;
const MAX_GAPS: usize = 100_000;
const WRITE_INTERVAL: Duration = Duration::from_millis(5);
/// The emulator's highest level is recorded this far below 1, or up to 6 dB more.
const HEADROOM: f64 = 16.0;

/// The hot path's end. In real time it never waits: what the ring has no room for becomes a gap.
pub(crate) struct Tap {
    samples: Producer<Complex32>,
    /// Rows of the file, each with the rows that are missing before it.
    gaps: Producer<(u64, u64)>,
    channels: usize,
    may_wait: bool,
    /// The rows in the file, and those of the stream that it stands for.
    written: u64,
    position: u64,
    /// A gap that has not been announced yet.
    missing: Option<u64>,
    overflowed: u64,
}

impl Tap {
    pub(crate) fn gap(&mut self, rows: u64) {
        *self.missing.get_or_insert(0) += rows;
        self.position += rows;
    }

    /// Notes a gap if the stream is not at `row`.
    pub(crate) fn skip_to(&mut self, row: u64) {
        if row > self.position {
            self.gap(row - self.position);
        }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        for part in
            samples.chunks(self.samples.buffer().capacity() / 2 / self.channels * self.channels)
        {
            let rows = (part.len() / self.channels) as u64;
            let has_room = |tap: &Self| tap.samples.slots() >= part.len() && !tap.gaps.is_full();
            while self.may_wait && !has_room(self) && !self.samples.is_abandoned() {
                thread::sleep(WRITE_INTERVAL / 4);
            }
            if !has_room(self) {
                self.overflowed += rows;
                self.gap(rows);
                continue;
            }
            if let Some(missing) = self.missing.take() {
                self.gaps
                    .push((self.written, missing))
                    .expect("there is room");
            }
            self.samples.push_entire_slice(part).expect("there is room");
            (self.written, self.position) = (self.written + rows, self.position + rows);
        }
    }
}

pub(crate) struct Recorder {
    tap: Tap,
    thread: JoinHandle<io::Result<Writer>>,
    name: String,
}

impl Recorder {
    pub(crate) fn start(path: &RecordingPath, plan: &Plan) -> Result<Self, String> {
        let name = path.data.display().to_string();
        let (channels, rate) = layout(plan);
        // A power of two, so that a replay gets the same bits back.
        let scale = if plan.radio.is_some() {
            1.0
        } else {
            (-(HEADROOM * plan.script.peak_power()).log2() / 2.0)
                .floor()
                .exp2()
        };
        let mut scenario = plan.scenario.clone();
        scenario.sweep = None;
        let session = Session {
            format: FORMAT,
            scenario: serde_json::to_value(scenario).expect("a scenario has only text for keys"),
            schemes: plan
                .script
                .schemes
                .iter()
                .map(|scheme| StoredScheme::of(scheme))
                .collect(),
            full_scale_w: plan
                .radio
                .is_none()
                .then(|| plan.script.unit() / (scale * scale)),
            frames_sent: None,
            trace: plan.trace.clone(),
            data_crc32: None,
        };
        let mut metadata = Metadata::new(channels, rate);
        metadata.global.other.extend([
            (
                "core:recorder".to_owned(),
                json!(concat!("simolab ", env!("CARGO_PKG_VERSION"))),
            ),
            (
                "core:extensions".to_owned(),
                json!([{ "name": "simolab", "version": "1.0.0", "optional": true }]),
            ),
        ]);
        let ((samples, incoming), (gaps, announced)) =
            (RingBuffer::new(RING_SAMPLES), RingBuffer::new(4096));
        let start = || {
            make_room(path)?;
            save_metadata(path, &mut metadata, &session)?;
            let file = File::create_new(&path.data)?;
            // This waits only for a run that is asking whether the file is in use. Some cluster file
            // systems have no locks, which is no reason to refuse.
            let _ = file.lock();
            let checksum = crc32fast::Hasher::new();
            let writer = Writer {
                file,
                checksum,
                path: path.clone(),
                metadata,
                session,
                scale: scale as f32,
            };
            thread::Builder::new()
                .name("recorder".into())
                .spawn(move || writer.run(incoming, announced))
        };
        let thread = start().map_err(|error| format!("cannot record to {name}: {error}"))?;
        let may_wait = plan.scenario.run.mode == Mode::Batch;
        Ok(Self {
            tap: Tap {
                samples,
                gaps,
                channels,
                may_wait,
                written: 0,
                position: 0,
                missing: None,
                overflowed: 0,
            },
            thread,
            name,
        })
    }

    pub(crate) fn tap(&mut self) -> &mut Tap {
        &mut self.tap
    }

    /// Waits for the disk, and marks the recording as complete.
    pub(crate) fn finish(self, frames_sent: u64, warnings: &mut Vec<String>) -> Result<(), String> {
        let Self { tap, thread, name } = self;
        let overflowed = tap.overflowed;
        drop(tap);
        let finished = thread
            .join()
            .map_err(|panic| death_notice("recorder", &*panic))?
            .and_then(|mut writer| {
                writer.session.frames_sent = Some(frames_sent);
                writer.session.data_crc32 = Some(writer.checksum.clone().finalize());
                writer.file.sync_all()?;
                writer.save_metadata()
            });
        finished.map_err(|error| {
            format!("the recording {name} stopped early: {error}. What it holds can be replayed")
        })?;
        if overflowed > 0 {
            warnings.push(format!("the disk was too slow for {overflowed} samples of each channel, which are marked as gaps in {name}"));
        }
        Ok(())
    }
}

/// Removes the samples of an earlier recording, so that new metadata never describes them.
fn make_room(path: &RecordingPath) -> io::Result<()> {
    if path.is_in_use() {
        return Err(io::Error::other("another run is recording there"));
    }
    if let Some(foreign) = path.foreign_files().first() {
        return Err(io::Error::other(format!(
            "{} is not as simolab wrote it",
            foreign.display()
        )));
    }
    path.data.parent().map_or(Ok(()), fs::create_dir_all)?;
    if path.data.exists() {
        fs::remove_file(&path.data)
    } else {
        Ok(())
    }
}

fn save_metadata(
    path: &RecordingPath,
    metadata: &mut Metadata,
    session: &Session,
) -> io::Result<()> {
    metadata
        .global
        .other
        .insert(SESSION_KEY.to_owned(), serde_json::to_value(session)?);
    write_atomically(&path.meta, metadata.to_json().as_bytes())
}

struct Writer {
    file: File,
    checksum: crc32fast::Hasher,
    path: RecordingPath,
    metadata: Metadata,
    session: Session,
    scale: f32,
}

impl Writer {
    fn save_metadata(&mut self) -> io::Result<()> {
        save_metadata(&self.path, &mut self.metadata, &self.session)
    }

    /// Writes until the tap is dropped.
    fn run(
        mut self,
        mut samples: Consumer<Complex32>,
        mut gaps: Consumer<(u64, u64)>,
    ) -> io::Result<Self> {
        let channels = self.metadata.global.channels;
        let mut block = vec![Complex32::ZERO; (1 << 17usize).max(channels) / channels * channels];
        let mut length = 0;
        loop {
            // In this order, every gap among the waiting samples is known before they are written.
            let (is_last, mut waiting) = (samples.is_abandoned(), samples.slots());
            if !gaps.is_empty() {
                while let Ok((row, missing)) = gaps.pop() {
                    self.metadata.mark_gap(row, missing);
                }
                self.save_metadata()?;
            }
            if self.metadata.captures.len() > MAX_GAPS {
                return Err(io::Error::other(format!(
                    "it passed the limit of {MAX_GAPS} gaps"
                )));
            }
            while waiting > 0 {
                let count = waiting.min(block.len());
                samples
                    .pop_entire_slice(&mut block[..count])
                    .expect("they are waiting");
                let values: &mut [f32] = bytemuck::cast_slice_mut(&mut block[..count]);
                values.iter_mut().for_each(|value| {
                    *value = f32::from_bits((*value * self.scale).to_bits().to_le())
                });
                // After a failed write, the file is cut back to whole rows.
                self.file
                    .write_all(bytemuck::cast_slice(values))
                    .inspect_err(|_| drop(self.file.set_len(length)))?;
                self.checksum.update(bytemuck::cast_slice(values));
                (length, waiting) = (length + size_of_val(values) as u64, waiting - count);
            }
            if is_last {
                return Ok(self);
            }
            thread::sleep(WRITE_INTERVAL);
        }
    }
}

/// The channels of a recording of `plan`, and their sample rate.
pub(crate) fn layout(plan: &Plan) -> (usize, f64) {
    plan.radio.as_ref().map_or(
        (plan.model.antennas, plan.scenario.run.symbol_rate.0),
        |radio| {
            (
                radio.session.inbound.channels,
                radio.session.inbound.sample_rate,
            )
        },
    )
}
