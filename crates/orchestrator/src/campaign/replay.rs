//! Runs the receiver on a recording.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Instant;

use num_complex::Complex32;
use simolab_radio::session::FrameDecoder;
use simolab_radio::sigmf::Metadata;

use super::Campaign;
use crate::hil::{channels, fill_frame};
use crate::measure::Outcome;
use crate::parts::Parts;
use crate::plan::{Plan, Stored};
use crate::recording::{Captures, Dataset, Session, layout, refusal};
use crate::scenario::{Budgets, Node};
use crate::stages::{Frame, FrameAccounts};
use crate::{Interrupt, Progress, Report, ScenarioError, Source};

const BLOCK_SAMPLES: usize = 1 << 16;
/// The sections that do not decide what was sent.
const CHANGEABLE: [&str; 4] = ["detector", "budgets", "control", "name"];

/// A SigMF recording of a run, opened for decoding again.
#[derive(Debug)]
pub struct Replay {
    campaign: Campaign,
    metadata: Metadata,
    file: File,
    captures: Captures,
    warnings: Vec<String>,
    frames_sent: Option<u64>,
    /// From the recording's samples to a frame's.
    scale: f32,
}

impl Replay {
    /// `path` is a `.sigmf` archive, either file of a recording, or their stem.
    ///
    /// `overrides` are `KEY=VALUE` for the detector, the control section or the budgets. Without any,
    /// the decisions are those of the run. Budgets on time are left out.
    pub fn open(path: &Path, overrides: &[String]) -> Result<Self, ScenarioError> {
        Self::open_with_parts(path, overrides, &Parts::default())
    }

    /// The same where the recording, or `overrides`, may name any of `parts`.
    pub fn open_with_parts(
        path: &Path,
        overrides: &[String],
        parts: &Parts,
    ) -> Result<Self, ScenarioError> {
        let Dataset {
            origin,
            metadata,
            file,
            bytes,
        } = Dataset::open(path)?;
        let refuse = |message: String| refusal(&origin, message);
        let session = Session::of(&metadata).map_err(refuse)?;

        let mut source = Source::stored(
            &origin.display().to_string(),
            Node::from_json(&session.scenario),
        );
        let stored = || Stored {
            schemes: session.schemes.clone(),
            traces: vec![session.trace.clone()],
        };
        let mut campaign = Campaign::plan(source.clone(), parts, Some(stored()), &mut |_| {})?;
        let (framing, detector) = (
            campaign.points[0].framing,
            &campaign.points[0].scenario.detector,
        );
        let blocks = campaign.points[0].blocks();
        if !overrides.is_empty() {
            // Another detector must not move the pilots, which it otherwise would by default.
            if let Some(blocks) = blocks {
                source.set(&format!("link.block_symbols={}", blocks.symbols))?;
            } else if framing != Default::default() {
                source.set(&format!(
                    "detector.pilot_interval={}",
                    detector.pilot_interval()
                ))?;
                source.set(&format!("detector.training_symbols={}", framing.preamble()))?;
            }
            for assignment in overrides {
                if !CHANGEABLE.contains(
                    &assignment
                        .split(['.', '='])
                        .next()
                        .unwrap_or_default()
                        .trim(),
                ) {
                    return Err(refuse(format!(
                        "a replay cannot change what was sent; --set takes keys under {}",
                        CHANGEABLE.join(", ")
                    )));
                }
                source.set(assignment)?;
            }
            campaign = Campaign::plan(source, parts, Some(stored()), &mut |_| {})?;
        }
        let single = campaign.points.len() == 1;
        let plan = &mut campaign.points[0];
        if plan.framing != framing {
            let message = "this detector needs other pilots than the recording has; record with `detector.pilot_interval` set";
            return Err(refuse(message.to_owned()));
        }
        if plan.blocks().is_some_and(|blocks| blocks.is_informed) {
            let message = "`detector.csi: perfect` needs the true channel, which a recording does not hold; add `--set detector.csi=null`";
            return Err(refuse(message.to_owned()));
        }
        if !single || metadata.global.channels != layout(plan).0 {
            return Err(refuse(
                "the recording's channels do not fit its scenario".to_owned(),
            ));
        }
        let captures = Captures::locate(&metadata, bytes).map_err(refuse)?;
        if plan.radio.is_none() {
            captures.check_count(plan.symbols()).map_err(refuse)?;
        }
        let mut warnings = Vec::new();
        if drop_timing(&mut plan.scenario.budgets) {
            warnings.push(
                "a replay has no timing, so the budgets on latency and late frames are left out"
                    .to_owned(),
            );
        }
        let scale = session
            .full_scale_w
            .map_or(1.0, |watts| (watts / plan.script.unit()).sqrt() as f32);
        Ok(Self {
            campaign,
            metadata,
            file,
            captures,
            warnings,
            frames_sent: session.frames_sent,
            scale,
        })
    }

    /// Decodes the recording. One that was cut short gives a report marked partial.
    pub fn run(self, interrupt: &Interrupt, watch: &mut dyn FnMut(&Progress)) -> Report {
        let (started, plan) = (Instant::now(), &self.campaign.points[0]);
        let mut outcome = Outcome::new(plan, 0..plan.chunks());
        let mut decoder = Decoder::new(plan, FrameAccounts::new(plan, &mut outcome.tally));
        let result = self.feed(&mut decoder, &mut |frames| {
            watch(&Progress {
                done: plan.pacing.symbols_of(0..frames).end,
                total: plan.symbols(),
                live: None,
            });
            !interrupt.is_raised()
        });

        let mut accounts = decoder.accounts;
        let sent = self
            .frames_sent
            .filter(|_| matches!(result, Ok(true)))
            .map_or(0, |sent| sent.min(plan.pacing.frames()));
        accounts.lose_frames_before(sent);
        accounts.timing.sent = accounts.next();
        let timing = accounts.timing;
        outcome.complete = timing.sent == plan.pacing.frames();
        let mut warnings = self.warnings.clone();
        if let Some((downlink, radio)) = decoder.downlink.as_ref().zip(plan.radio.as_ref()) {
            warnings.extend(channels::warnings(
                radio,
                &Vec::from_iter(downlink.channels()),
            ));
        }
        if !outcome.complete && !interrupt.is_raised() {
            warnings.push(format!(
                "the recording ends after {} of {} frames",
                timing.sent,
                plan.pacing.frames()
            ));
        }
        outcome.timing = Some(timing);
        let fault = result
            .err()
            .map(|error| format!("cannot read the recording: {error}"));
        self.campaign
            .report(&[outcome], warnings, fault, started.elapsed())
    }

    /// Returns whether it reached the end. `go_on` gets the frames done.
    fn feed(&self, decoder: &mut Decoder, go_on: &mut dyn FnMut(u64) -> bool) -> io::Result<bool> {
        let kind = self.metadata.global.sample_type;
        let channels = self.metadata.global.channels;
        let block_rows = BLOCK_SAMPLES.div_ceil(channels);
        let mut bytes = Vec::new();
        let mut samples = Vec::new();
        for stretch in &self.captures.stretches {
            stretch
                .gap
                .into_iter()
                .for_each(|missing| decoder.skip(missing));
            (&self.file).seek(SeekFrom::Start(stretch.first_byte))?;
            for row in (0..stretch.rows).step_by(block_rows) {
                if !go_on(decoder.accounts.next()) {
                    return Ok(false);
                }
                let rows = (stretch.rows - row).min(block_rows as u64) as usize;
                bytes.resize(rows * channels * kind.bytes(), 0);
                (&self.file).read_exact(&mut bytes)?;
                samples.clear();
                samples.extend(kind.decode(&bytes).map(|sample| sample * self.scale));
                if let Some(index) = samples
                    .iter()
                    .position(|sample| !sample.norm_sqr().is_finite())
                {
                    let number = stretch
                        .position
                        .saturating_add(row + (index / channels) as u64);
                    return Err(io::Error::other(format!(
                        "sample {number} is not a usable number"
                    )));
                }
                decoder.push(&samples);
            }
        }
        Ok(go_on(decoder.accounts.next()))
    }
}

/// Returns whether there was any budget on time.
fn drop_timing(budgets: &mut Budgets) -> bool {
    let mut dropped = budgets.latency.take().is_some();
    dropped |= budgets.late_frames.take().is_some();
    for segment in budgets.segments.values_mut() {
        dropped |= drop_timing(segment);
    }
    dropped
}

/// Cuts a stream into frames: by its markers if it came through a radio, and otherwise by counting.
struct Decoder<'a> {
    plan: &'a Plan,
    accounts: FrameAccounts<'a>,
    frame: Frame,
    downlink: Option<FrameDecoder>,
    /// The symbol of the next row, and the first since the latest gap.
    symbol: u64,
    unbroken_from: u64,
}

impl<'a> Decoder<'a> {
    fn new(plan: &'a Plan, accounts: FrameAccounts<'a>) -> Self {
        let downlink = plan
            .radio
            .as_ref()
            .map(|radio| FrameDecoder::new(&radio.session).expect("the plan is checked"));
        Self {
            plan,
            accounts,
            frame: Frame::new(plan.frame_shape(plan.pacing.frame_symbols)),
            downlink,
            symbol: 0,
            unbroken_from: 0,
        }
    }

    fn skip(&mut self, rows: u64) {
        self.downlink
            .iter_mut()
            .for_each(|downlink| downlink.skip(rows));
        if rows > 0 {
            self.symbol = self.symbol.saturating_add(rows);
            self.unbroken_from = self.symbol;
        }
    }

    fn push(&mut self, samples: &[Complex32]) {
        let Self {
            plan,
            accounts,
            frame,
            ..
        } = self;
        let pacing = &plan.pacing;
        let mut decode = |index: u64, frame: &Frame| {
            accounts.decode(index, frame);
            accounts
                .timing
                .count(&plan.timing(), frame.symbols.start, None);
        };
        if let (Some(downlink), Some(radio)) = (&mut self.downlink, &plan.radio) {
            return downlink.push(samples, |index, chips| {
                if index < pacing.frames() {
                    frame.symbols = pacing.symbols_of(index..index + 1);
                    fill_frame(radio, chips, frame);
                    decode(index, frame);
                }
            });
        }
        for (row, symbol) in samples
            .chunks_exact(plan.model.antennas)
            .zip(self.symbol..plan.symbols())
        {
            let index = symbol / pacing.frame_symbols as u64;
            frame.symbols = pacing.symbols_of(index..index + 1);
            frame
                .received
                .flat_mut(frame.rows_of(&(symbol..symbol + 1)))
                .copy_from_slice(row);
            self.symbol = symbol + 1;
            if self.symbol == frame.symbols.end && frame.symbols.start >= self.unbroken_from {
                decode(index, frame);
            }
        }
    }
}
