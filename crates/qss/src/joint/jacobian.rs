//! The Jacobian along the quantized states, kept up to date one column at a time.

use saltus_core::Outcome;
use saltus_numerics::linear::Pattern;
use saltus_ode::{Adjacency, Structure, System, persist};

use crate::rules::Rule;
use crate::settings::setup;
use crate::states::States;

/// The most states of a system that does not say who reads what. Its matrix then takes half a GiB.
const MOST_DENSE_STATES: usize = 4096;

/// An entry that is off by this much over the length of a step spoils that step: q moves by a few
/// quanta, so x then misses its aim by a good part of one.
const NOTABLE_CHANGE: f64 = 1.0 / 8.0;

/// A column costs about as much as a step. One that stays the same is computed again after twice as
/// many steps each time, up to this number.
const LONGEST_INTERVAL: u8 = 64;

/// A state that reads another and is read by it, with the places of those two entries.
#[derive(Clone, Copy)]
pub(super) struct Partner {
    pub(super) state: u32,
    entries: [u32; 2],
}

/// Many events change a derivative but not its entries off the diagonal. After so many of those in a
/// row, more than a switching cycle has, a column is left to its interval.
const HARMLESS_EVENTS: u8 = 16;

#[derive(Clone, Copy, Default)]
struct Column {
    /// The steps of its state between two computations, and those that are left until the next.
    interval: u8,
    steps_left: u8,
    /// The events that have made it due since it last changed.
    events: u8,
}

persist!(Column { keep: interval, steps_left, events; });

impl Column {
    fn touch(&mut self) {
        if self.steps_left > 0 && self.events < HARMLESS_EVENTS {
            (self.steps_left, self.events) = (0, self.events + 1);
        }
    }
}

pub(super) struct Jacobian {
    pub(super) pattern: Pattern,
    pub(super) values: Vec<f64>,
    columns: Vec<Column>,
    /// Its rows say which of `partners` are those of each state.
    mutual: Adjacency,
    partners: Vec<Partner>,
    /// Room for the derivatives on one side of a secant.
    below: Vec<f64>,
}

persist!(Jacobian { keep: values, columns; skip: pattern, mutual, partners, below; });

impl Jacobian {
    pub(super) fn new(structure: Option<&Structure>, count: usize) -> Outcome<Self> {
        let pattern = pattern(structure, count)?;
        let entry = |row: u32, column: usize| {
            let place = pattern.column(column).binary_search(&row).ok()?;
            Some((pattern.column_entries(column).next()?.0 + place) as u32)
        };
        let (mut mutual, mut partners) = (Adjacency::default(), Vec::new());
        for state in 0..count {
            let first = partners.len();
            let others = pattern.column_entries(state).filter(|&(_, other)| other != state);
            partners.extend(others.filter_map(|(there, other)| {
                let entries = [there as u32, entry(state as u32, other)?];
                Some(Partner { state: other as u32, entries })
            }));
            mutual.push(partners[first..].iter().map(|partner| partner.state));
        }
        Ok(Self {
            values: vec![0.0; pattern.entries()],
            columns: vec![Column::default(); count],
            pattern,
            mutual,
            partners,
            below: Vec::new(),
        })
    }

    #[inline]
    pub(super) fn partners(&self, state: usize) -> &[Partner] {
        &self.partners[self.mutual.span(state)]
    }

    /// The entries for how a partner depends on its state, and for the reverse.
    #[inline]
    pub(super) fn between(&self, partner: Partner) -> [f64; 2] {
        partner.entries.map(|entry| self.values[entry as usize])
    }

    /// Whether the column of a state must be computed before it is read.
    #[inline]
    pub(super) fn is_due(&self, state: usize) -> bool {
        self.columns[state].steps_left == 0
    }

    /// Notes that an event has changed the derivative of a state.
    pub(super) fn touch(&mut self, state: usize) {
        for &column in self.pattern.row(state) {
            self.columns[column as usize].touch();
        }
    }

    pub(super) fn touch_all(&mut self) {
        self.columns.iter_mut().for_each(Column::touch);
    }

    #[inline]
    pub(super) fn count_step(&mut self, state: usize) {
        let column = &mut self.columns[state];
        column.steps_left = column.steps_left.saturating_sub(1);
    }

    /// Computes the column of a state if it is due, for steps of about this `length`.
    #[inline]
    pub(super) fn update<const N: usize, R: Rule<N>>(
        &mut self,
        states: &mut States<N, R>,
        system: &mut dyn System,
        state: usize,
        t: f64,
        length: f64,
    ) {
        if self.is_due(state) {
            let change = self.differentiate(states, system, state, t);
            let column = &mut self.columns[state];
            if change * length < NOTABLE_CHANGE {
                column.interval = (2 * column.interval).clamp(1, LONGEST_INTERVAL);
            } else {
                (column.interval, column.events) = (1, 0);
            }
            column.steps_left = column.interval;
        }
    }

    /// Takes a column from central differences over a quantum, and returns its greatest change off
    /// the diagonal.
    #[inline(never)]
    fn differentiate<const N: usize, R: Rule<N>>(
        &mut self,
        states: &mut States<N, R>,
        system: &mut dyn System,
        state: usize,
        t: f64,
    ) -> f64 {
        let States { trajectory, expansions, series, .. } = states;
        let (readers, value) = (self.pattern.column(state), trajectory.signals[state].q[1]);
        let reach = trajectory.signals[state].quantum.max(f64::EPSILON.sqrt() * value.abs());
        let (low, high) = (value - reach, value + reach);
        if series.len() < readers.len() {
            series.resize(readers.len(), [0.0; 5]);
        }
        let series = &mut series[..readers.len()];
        trajectory.signals[state].q[1] = low;
        expansions.values(system, trajectory, readers, t, series);
        self.below.clear();
        self.below.extend(series.iter().map(|f| f[0]));
        trajectory.signals[state].q[1] = high;
        expansions.values(system, trajectory, readers, t, series);
        trajectory.signals[state].q[1] = value;

        let mut change = 0.0_f64;
        for (k, (entry, reader)) in self.pattern.column_entries(state).enumerate() {
            let secant = (series[k][0] - self.below[k]) / (high - low);
            let secant = if secant.is_finite() { secant } else { 0.0 };
            if reader == state {
                trajectory.signals[state].diagonal = secant;
            } else {
                change = change.max((secant - self.values[entry]).abs());
                self.values[entry] = secant;
            }
        }
        change
    }
}

/// The entries of the matrix, with its diagonal. A sum is a signal of its own, and counts as an input.
fn pattern(structure: Option<&Structure>, count: usize) -> Outcome<Pattern> {
    if structure.is_none() && count > MOST_DENSE_STATES {
        return Err(setup(format!(
            "this method needs a Jacobian, which is too large for {count} states that may all read \
             each other: implement `Equations::reads`, or use liqss2"
        )));
    }
    let mut rows = Adjacency::default();
    for state in 0..count {
        match structure {
            Some(known) => {
                let signals = known.derivatives.row(state).iter().copied();
                rows.push(signals.filter(|&read| (read as usize) < count).chain([state as u32]));
            }
            None => rows.push(0..count as u32),
        }
    }
    Ok(Pattern::from_rows(rows))
}
