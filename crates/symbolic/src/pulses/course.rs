//! Triggers along a trajectory.

use saltus_ir::{Bounds, Call, Unary};
use saltus_ode::{AffineGuard, Found, Guards, Interval, Search, Trajectory};

use super::table::Pulses;
use crate::blocks::demand::{Evaluator, Query, SharedBlocks, Want};
use crate::code::CaseCode;
use crate::events::functions::{AFFINE_OUTPUTS, read_affine};
use crate::layout::Layer;

/// No method's polynomials have more coefficients.
const MOST_TERMS: usize = 33;

/// A function's branches are sought down to a millionth of a step, in so many places at once. One
/// that has more, as an iteration has, is left at the samples that this has taken.
const MOST_HALVINGS: usize = 20;
const MOST_PIECES: usize = 6;

/// An iteration gives its result to about the square root of rounding.
const NOISE: f64 = 1.5e-8;

/// Puts the signals of a trajectory where the functions of triggers read them.
pub(crate) struct Signals<'a> {
    pub(crate) blocks: &'a SharedBlocks,
    pub(crate) evaluator: &'a mut Evaluator,
    /// It has the layers of bounds.
    pub(crate) memory: &'a mut [f64],
    pub(crate) path: &'a dyn Trajectory,
    /// These write one derivative, and the Taylor coefficients of one term of a sum.
    pub(crate) derivatives: &'a CaseCode,
    pub(crate) terms: &'a CaseCode,
}

impl Signals<'_> {
    /// Runs code that asks for the signals as it needs them.
    pub(super) fn probe(
        &mut self,
        code: &CaseCode,
        cases: &[u32],
        time: f64,
        want: Want,
        output: &mut [f64],
    ) {
        self.evaluator.begin_epoch();
        let Self { blocks: shared, evaluator, memory, path, .. } = self;
        let mut query = Query { shared, evaluator, path: *path, time, want, is_unbounded: false };
        code.run(
            &mut Call::new(time, memory).step(1.0).cases(cases).output(output).host(&mut query),
        );
    }

    /// The values of some derivatives, and then of some terms of sums, which are numbered after them.
    pub(super) fn parts(&mut self, parts: &[u32], time: f64) -> Vec<f64> {
        let states = self.blocks.generator.layout.states.len() as u32;
        let (own, others): (Vec<u32>, Vec<u32>) = parts.iter().partition(|&&part| part < states);
        let mut values = vec![0.0; own.len()];
        if !own.is_empty() {
            self.probe(self.derivatives, &own, time, Want::Observations, &mut values);
        }
        for part in others {
            let mut series = [0.0; 4];
            self.probe(self.terms, &[part - states], time, Want::Rates(3, 1.0), &mut series);
            values.push(series[0]);
        }
        values
    }

    pub(super) fn fetch(&mut self, addresses: &[u32], time: f64, want: Want) {
        if let Want::Bounds(end) = want {
            self.memory[self.blocks.generator.layout.end_of_interval()] = end;
        }
        self.evaluator.begin_epoch();
        let mut query = Query {
            shared: self.blocks,
            evaluator: self.evaluator,
            path: self.path,
            time,
            want,
            is_unbounded: false,
        };
        for &address in addresses {
            query.signal(0, address as usize, self.memory);
        }
    }

    /// Fetches the first values of some states, and gives `ranges` that are crude but take no more than
    /// a sum of their coefficients.
    pub(super) fn fetch_states(
        &mut self,
        addresses: &[u32],
        during: Interval,
        ranges: &mut Vec<[f64; 2]>,
    ) {
        let first = self.blocks.generator.layout.states.start;
        let series = &mut [0.0; MOST_TERMS][..MOST_TERMS.min(self.path.degree() + 1)];
        ranges.clear();
        for address in addresses.iter().map(|&it| it as usize) {
            self.path.scaled_series(address - first, during.low, during.high - during.low, series);
            let (sum, size) =
                series[1..].iter().fold((0.0, 0.0), |(sum, size), c| (sum + c, size + c.abs()));
            self.memory[address] = series[0];
            ranges.push([series[0] + 0.5 * (sum - size), series[0] + 0.5 * (sum + size)]);
        }
    }

    /// Gives some states their `ranges`, up to the time `end`.
    pub(super) fn set_ranges(&mut self, addresses: &[u32], ranges: &[[f64; 2]], end: f64) {
        let layout = &self.blocks.generator.layout;
        let [lows, highs] = [Layer::Low(0), Layer::High(0)].map(|it| it.number() * layout.size);
        self.memory[layout.end_of_interval()] = end;
        for (&address, &[low, high]) in addresses.iter().zip(ranges) {
            self.memory[lows + address as usize] = low;
            self.memory[highs + address as usize] = high;
        }
    }

    pub(super) fn run(&mut self, code: &CaseCode, time: f64, cases: &[u32], output: &mut [f64]) {
        code.run(&mut Call::new(time, self.memory).step(1.0).cases(cases).output(output));
    }
}

/// One trigger, as a guard that crosses when the argument passes a level.
pub(super) struct Course<'a, 's> {
    pub(super) pulses: &'a Pulses,
    pub(super) signals: &'a mut Signals<'s>,
    pub(super) case: u32,
    /// Whether bounds on it are worth their cost.
    pub(super) is_bounded: bool,
    /// The margin is `level - way * argument`.
    pub(super) level: f64,
    pub(super) way: f64,
}

impl Course<'_, '_> {
    pub(super) fn value(&mut self, t: f64) -> f64 {
        let mut results = [0.0; 5];
        self.signals.fetch(self.pulses.reads.row(self.case as usize), t, Want::Observations);
        self.signals.run(&self.pulses.screen, t, &[self.case], &mut results);
        results[0]
    }

    /// A time at which a call's result lies outside those at the ends of `during`. Bounds on it are finite
    /// only while the function takes one way through its branches, so bisection closes in on the changes.
    pub(super) fn excursion(&mut self, during: Interval) -> Option<f64> {
        let [first, last] = [during.low, during.high].map(|t| self.value(t));
        let noise = NOISE * first.abs().max(last.abs());
        let (low, high, mut pieces) =
            (first.min(last) - noise, first.max(last) + noise, vec![during]);
        for _ in 0..MOST_HALVINGS {
            let mut halves = Vec::new();
            for piece in pieces {
                let middle = piece.low.midpoint(piece.high);
                let value = self.value(middle);
                if value < low || value > high {
                    return Some(middle);
                }
                halves
                    .extend([Interval::new(piece.low, middle), Interval::new(middle, piece.high)]);
            }
            halves.retain(|&half| self.is_bounded && self.is_undecided(half));
            pieces = Some(halves).filter(|it| it.len() <= MOST_PIECES)?;
        }
        None
    }

    /// Whether bounds on the argument are infinite.
    fn is_undecided(&mut self, during: Interval) -> bool {
        let (reads, mut results) = (self.pulses.reads.row(self.case as usize), [0.0; 5]);
        self.signals.fetch(reads, during.low, Want::Bounds(during.high));
        self.signals.run(&self.pulses.screen, during.low, &[self.case], &mut results);
        let [.., low, high] = results;
        !(Bounds(low, high).is_empty() || low.is_finite() && high.is_finite())
    }

    /// When the argument, times `way`, first rises above `level`.
    pub(super) fn reaches(&mut self, way: f64, level: f64, during: Interval) -> Option<f64> {
        (self.way, self.level) = (way, level);
        let path = self.signals.path;
        match Search::default().first(self, 0, path, during.low, during.high) {
            Found::Crossing(time) | Found::Horizon(time) => Some(time),
            _ => None,
        }
    }
}

impl Guards for Course<'_, '_> {
    fn margin(&mut self, _: usize, t: f64, _: &dyn Trajectory) -> f64 {
        let value = self.value(t);
        // Where it has no value, its branch is not taken, or else the method will notice.
        if value.is_nan() {
            f64::MAX
        } else {
            (self.level - self.way * value).clamp(f64::MIN, f64::MAX)
        }
    }

    fn affine_margin(&mut self, _: usize, form: &mut AffineGuard) -> bool {
        let mut results = [0.0; AFFINE_OUTPUTS];
        self.signals.run(&self.pulses.affine, 0.0, &[self.case], &mut results);
        let is_affine = read_affine(&results, -self.way, form);
        form.offset += self.level;
        is_affine
    }

    fn margin_bounds(
        &mut self,
        _: usize,
        during: Interval,
        _: &dyn Trajectory,
    ) -> Option<[Interval; 3]> {
        let mut ends = self.is_bounded.then_some([0.0; 6])?;
        self.signals.fetch(
            self.pulses.reads.row(self.case as usize),
            during.low,
            Want::Bounds(during.high),
        );
        self.signals.run(&self.pulses.bounds, during.low, &[self.case], &mut ends);
        if Bounds(ends[0], ends[1]).is_empty() {
            return Some([f64::MAX, 0.0, 0.0].map(Interval::point));
        }
        let signed =
            |bounds| if self.way < 0.0 { bounds } else { Bounds::unary(Unary::Neg, bounds) };
        let [range, slope, bend]: [Interval; 3] =
            [0, 2, 4].map(|at| signed(Bounds(ends[at], ends[at + 1])).into());
        Some([Interval::new(self.level + range.low, self.level + range.high), slope, bend])
    }
}
