//! The power of what reaches the antennas before the white part is added: xᴴ(HᴴH)x/N.
//!
//! A column of H is a weighted sum of its parts: the line of sight, and the held G or the four Doppler
//! knots. Their products change only with a new G or knot, so the work for a symbol has no N in it.
//! The DC offset is one more sender, whose line of sight is all ones.

use std::ops::Range;

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use super::draws::BLOCK;
use super::gram::Gram;
use crate::doppler::Doppler;
use crate::emulator::{TOO_FEW_GAINS, correlate, steer};
use crate::model::MAX_USERS;
use crate::{Channel, Conditions, Model, SimdPath};

const LANES: usize = 16;
const KNOTS: usize = 4;
/// The pairs that can be made of the knots and the line of sight.
const TERMS: usize = (KNOTS + 1) * (KNOTS + 2) / 2;

/// A value for each symbol of a block, with room for a vector that starts at the last.
pub(super) type Row = [f32; BLOCK + LANES];
pub(super) const EMPTY_ROW: Row = [0.0; BLOCK + LANES];

/// Where the scattering comes from.
pub(super) enum Course {
    /// A G that stays for so many symbols.
    Held(Box<dyn Channel>, u64),
    Moving(Box<Doppler>),
}

impl std::fmt::Debug for Course {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Held(_, symbols) => write!(f, "a channel held for {symbols} symbols"),
            Self::Moving(process) => process.fmt(f),
        }
    }
}

impl Course {
    fn parts(&self) -> usize {
        match self {
            Self::Held(..) => 1,
            Self::Moving(_) => KNOTS,
        }
    }

    /// The number of the G or of the first knot at the start of `symbols`, and for how many it stays.
    fn step(&self, symbols: Range<u64>) -> (u64, usize) {
        let len = symbols.end - symbols.start;
        match self {
            Self::Held(_, hold) => (
                symbols.start / hold,
                len.min(hold - symbols.start % hold) as usize,
            ),
            Self::Moving(process) => {
                let knot = process.first_knot(symbols.start);
                if process.first_knot(symbols.end - 1) == knot {
                    return (knot, len as usize);
                }
                (
                    knot,
                    symbols
                        .take_while(|symbol| process.first_knot(*symbol) == knot)
                        .count(),
                )
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Signal {
    simd: SimdPath,
    antennas: usize,
    users: usize,
    course: Course,
    /// Each sender's line of sight, and then the users' scattering for each place in `held`.
    gram: Gram,
    /// The number of the G or knot in each place. Number `i` goes in place `i % parts`.
    held: [Option<u64>; KNOTS],
    steered_to: [f64; MAX_USERS],
    correlation: f64,
    dead: Vec<usize>,
    /// The users, and the DC offset if there is one.
    senders: usize,
    /// The amplitudes of a user's scattering and line of sight.
    scattered: f32,
    direct: f32,
    /// For each pair of senders, what each product of two parts' weights adds to their entry of HᴴH/N.
    terms: Vec<[Complex32; TERMS]>,
    /// The step that `terms` belong to.
    step: Option<u64>,
}

impl Signal {
    pub(super) fn new(model: &Model, course: Course) -> Self {
        let senders = model.users + 1;
        Self {
            simd: model.simd,
            antennas: model.antennas,
            users: model.users,
            gram: Gram::new(senders + course.parts() * model.users, model.antennas),
            course,
            held: [None; KNOTS],
            steered_to: [f64::NAN; MAX_USERS],
            correlation: 0.0,
            dead: Vec::with_capacity(model.antennas),
            senders: model.users,
            scattered: 0.0,
            direct: 0.0,
            terms: vec![[Complex32::ZERO; TERMS]; senders * (senders + 1) / 2],
            step: None,
        }
    }

    /// Leaves these antennas out, from the next [`set_conditions`](Self::set_conditions) on.
    pub(super) fn set_dead(&mut self, dead: impl Iterator<Item = usize>) {
        self.dead.clear();
        self.dead.extend(dead);
        self.held = [None; KNOTS];
        self.steered_to = [f64::NAN; MAX_USERS];
        self.senders = self.users;
    }

    /// Without `scatters`, the scattering is left to the white part.
    pub(super) fn set_conditions(&mut self, conditions: &Conditions, scatters: bool) {
        let share = 1.0 / (conditions.k_factor + 1.0);
        self.scattered = if scatters { share.sqrt() as f32 } else { 0.0 };
        self.direct = (share * conditions.k_factor).sqrt() as f32;
        if self.correlation != conditions.correlation {
            self.correlation = conditions.correlation;
            self.held = [None; KNOTS];
        }
        for (user, &angle) in conditions.angles[..self.users].iter().enumerate() {
            if self.direct > 0.0 && self.steered_to[user] != angle {
                self.steered_to[user] = angle;
                steer(self.gram.write(user), angle);
            }
        }
        let senders = self.users + usize::from(conditions.receiver.dc_power > 0.0);
        if senders > self.senders {
            self.gram.write(self.users).fill(Complex32::ONE);
        }
        self.senders = senders;
        self.step = None;
    }

    /// Fills the start of `powers` for `symbols`. `sent` has the real and the imaginary parts of √β·x for each
    /// user, and then those of the DC offset.
    pub(super) fn powers(&mut self, symbols: Range<u64>, sent: &[[Row; 2]], powers: &mut Row) {
        if self.scattered == 0.0 && self.direct == 0.0 && self.senders == self.users {
            return powers[..(symbols.end - symbols.start) as usize].fill(0.0);
        }
        let mut symbol = symbols.start;
        while symbol < symbols.end {
            let (step, len) = if self.scattered == 0.0 {
                (0, (symbols.end - symbol) as usize)
            } else {
                self.course.step(symbol..symbols.end)
            };
            if self.step != Some(step) {
                self.load(step);
                self.gather_terms(step);
                self.step = Some(step);
            }
            let start = (symbol - symbols.start) as usize;
            // The last vector may run into the next step's symbols, which then overwrite it.
            dispatch!(self.simd.level, simd => {
                for row in (start..start + len).step_by(LANES) {
                    let power = match &self.course {
                        Course::Held(..) => self.form(simd, &[f32x16::splat(simd, 1.0)], sent, row),
                        Course::Moving(process) => {
                            let weights = process.lane_weights(simd, step, symbols.start + row as u64);
                            self.form(simd, &pair_up(simd, weights), sent, row)
                        }
                    };
                    power.store_slice(&mut powers[row..row + LANES]);
                }
            });
            symbol += len as u64;
        }
    }

    /// Where the Gram matrix has `user`'s column of G or knot number `index`.
    fn place(&self, index: u64, user: usize) -> usize {
        (1 + (index % self.course.parts() as u64) as usize) * self.users + 1 + user
    }

    /// Brings the Gram matrix to `step`.
    fn load(&mut self, step: u64) {
        let parts = self.course.parts() as u64;
        let needed = if self.scattered == 0.0 { 0 } else { parts };
        dispatch!(self.simd.level, simd => {
            for index in step..step + needed {
                if self.held[(index % parts) as usize] == Some(index) {
                    continue;
                }
                let first = self.place(index, 0);
                let gains = match &mut self.course {
                    Course::Held(channel, hold) => channel.gains(index * *hold),
                    Course::Moving(process) => process.knot(simd, index),
                };
                assert!(gains.len() >= self.antennas * self.users, "{TOO_FEW_GAINS}");
                for (user, gains) in gains.chunks(self.antennas).take(self.users).enumerate() {
                    let column = self.gram.write(first + user);
                    column.copy_from_slice(gains);
                    if self.correlation > 0.0 {
                        correlate(column, self.correlation);
                    }
                }
                self.held[(index % parts) as usize] = Some(index);
            }
            self.gram.refresh(simd, &self.dead);
        });
    }

    fn gather_terms(&mut self, step: u64) {
        let parts = self.course.parts();
        // Each sender's parts, as places and amplitudes, with the line of sight last.
        let mut columns = [[(0, 0.0); KNOTS + 1]; MAX_USERS + 1];
        for (user, column) in columns[..self.users].iter_mut().enumerate() {
            for (part, index) in column[..parts].iter_mut().zip(step..) {
                *part = (self.place(index, user), self.scattered);
            }
            column[parts] = (user, self.direct);
        }
        columns[self.users][parts] = (self.users, 1.0);

        let pairs = (0..self.senders).flat_map(|k| (0..=k).map(move |l| (k, l)));
        for ((k, l), terms) in pairs.zip(&mut self.terms) {
            // Off the diagonal, an entry also stands for its mirror image.
            let count = if k == l { 1.0 } else { 2.0 };
            *terms = [Complex32::ZERO; TERMS];
            for (i, &(a, first)) in columns[k][..=parts].iter().enumerate() {
                for (j, &(b, second)) in columns[l][..=parts].iter().enumerate() {
                    // A held G has the weight 1, like the line of sight.
                    let term = if parts == 1 {
                        0
                    } else {
                        term_of(i.max(j), i.min(j))
                    };
                    terms[term] += self.gram.product(a, b) * (count * first * second);
                }
            }
        }
    }

    /// The quadratic form for the 16 symbols from `row` on.
    #[inline(always)]
    fn form<S: Simd, const USED: usize>(
        &self,
        simd: S,
        weights: &[f32x16<S>; USED],
        sent: &[[Row; 2]],
        row: usize,
    ) -> f32x16<S> {
        let zero = f32x16::splat(simd, 0.0);
        let mut power = zero;
        for (k, [re, im]) in sent[..self.senders].iter().enumerate() {
            let re = f32x16::from_slice(simd, &re[row..row + LANES]);
            let im = f32x16::from_slice(simd, &im[row..row + LANES]);
            for ([other_re, other_im], terms) in sent[..=k].iter().zip(&self.terms[term_of(k, 0)..])
            {
                let other_re = f32x16::from_slice(simd, &other_re[row..row + LANES]);
                let other_im = f32x16::from_slice(simd, &other_im[row..row + LANES]);
                let mut entry_re = zero;
                let mut entry_im = zero;
                for (&weight, term) in weights.iter().zip(terms) {
                    entry_re += weight * term.re;
                    entry_im += weight * term.im;
                }
                power += entry_re * (re * other_re + im * other_im)
                    - entry_im * (re * other_im - im * other_re);
            }
        }
        // Rounding can take a sum that cancels below zero.
        power.abs()
    }
}

/// The place of a pair in a triangle that is stored row after row.
#[inline(always)]
fn term_of(larger: usize, smaller: usize) -> usize {
    larger * (larger + 1) / 2 + smaller
}

/// The products of the knots' weights and the line of sight's, which is 1.
#[inline(always)]
fn pair_up<S: Simd>(simd: S, [a, b, c, d]: [f32x16<S>; KNOTS]) -> [f32x16<S>; TERMS] {
    let weights = [a, b, c, d, f32x16::splat(simd, 1.0)];
    let mut products = [a; TERMS];
    for i in 0..=KNOTS {
        for j in 0..=i {
            products[term_of(i, j)] = weights[i] * weights[j];
        }
    }
    products
}
