//! Quantization on fixed levels, after Kofman, Lee and Zeigler, "DEVS Representation of
//! Differential Equation Systems: Review of Recent Advances".

use std::sync::Arc;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_numerics::greater;
use saltus_ode::{Archive, Persist, System, faults, persist};

use super::Rule;
use crate::horizon::resolution;
use crate::record::Record;
use crate::settings::setup;

/// A value such as 0.3 is meant as a multiple of 0.1, though in binary it falls short.
const ROUNDING: f64 = 1e-9;

/// The values that a quantized variable may take.
#[derive(Clone, Debug)]
pub(crate) enum LevelSet {
    /// The multiples of `spacing`, from the `lowest`th to the `highest`th.
    Even { spacing: f64, lowest: i64, highest: i64 },
    /// At least two, in increasing order.
    Given(Arc<[f64]>),
}

/// Levels are settings, so they are only ever compared.
impl Persist for LevelSet {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        match self {
            Self::Even { spacing, lowest, highest } => {
                archive.same(&mut (*spacing, *lowest, *highest))
            }
            Self::Given(levels) => archive.same(&mut levels.to_vec()),
        }
    }
}

impl LevelSet {
    /// Every multiple of `spacing` that is a number of its own.
    pub(crate) fn even(spacing: f64) -> Self {
        Self::Even { spacing, lowest: -(1 << 53), highest: 1 << 53 }
    }

    pub(crate) fn given(levels: &Arc<[f64]>) -> Outcome<Self> {
        let increasing = levels.is_sorted_by(|a, b| a < b) && levels.iter().all(|l| l.is_finite());
        if levels.len() < 2 || !increasing {
            return Err(setup("there must be at least two levels, finite and in increasing order"));
        }
        Ok(Self::Given(levels.clone()))
    }

    /// Keeps the levels from `low` to `high`.
    pub(crate) fn saturate(&mut self, low: f64, high: f64) -> Outcome {
        match self {
            Self::Even { spacing, lowest, highest } => {
                *lowest = ((low / *spacing - ROUNDING).ceil() as i64).max(*lowest);
                *highest = ((high / *spacing + ROUNDING).floor() as i64).min(*highest);
            }
            Self::Given(levels) => {
                *levels = levels.iter().copied().filter(|l| (low..=high).contains(l)).collect();
            }
        }
        match self.ends() {
            (lowest, highest) if lowest < highest && low < high => Ok(()),
            _ => Err(setup(format!("fewer than two levels lie from {low:?} to {high:?}"))),
        }
    }

    /// The least distance between levels.
    pub(crate) fn spacing(&self) -> f64 {
        match self {
            Self::Even { spacing, .. } => *spacing,
            Self::Given(levels) => levels.windows(2).map(|w| w[1] - w[0]).fold(f64::MAX, f64::min),
        }
    }

    fn ends(&self) -> (i64, i64) {
        match self {
            Self::Even { lowest, highest, .. } => (*lowest, *highest),
            Self::Given(levels) => (0, levels.len() as i64 - 1),
        }
    }

    /// The level with this index, which is infinite beyond the ends.
    fn level(&self, index: i64) -> f64 {
        let (lowest, highest) = self.ends();
        match self {
            _ if index < lowest => f64::NEG_INFINITY,
            _ if index > highest => f64::INFINITY,
            Self::Even { spacing, .. } => index as f64 * spacing,
            Self::Given(levels) => levels[index as usize],
        }
    }

    /// The index of the highest level that is not above `value`.
    fn below(&self, value: f64) -> i64 {
        match self {
            Self::Even { spacing, lowest, highest } => {
                ((value / spacing + ROUNDING).floor() as i64).clamp(lowest - 1, *highest)
            }
            Self::Given(levels) => levels.partition_point(|&level| level <= value) as i64 - 1,
        }
    }
}

/// A variable's place among its levels.
#[derive(Clone, Debug)]
pub(crate) struct LevelQuantizer {
    set: LevelSet,
    /// With a width, the level is held until the variable is that far below it. With none, it is
    /// the level that the variable crossed last, in either direction.
    hysteresis: Option<f64>,
    index: i64,
}

persist!(LevelQuantizer { same: set, hysteresis; keep: index; });

impl LevelQuantizer {
    pub(crate) fn new(set: LevelSet, hysteresis: Option<f64>) -> Self {
        Self { set, hysteresis, index: 0 }
    }

    /// Forgets the past, and returns the level for `value`.
    pub(crate) fn place(&mut self, value: f64) -> f64 {
        let below = self.set.below(value);
        let saturated = below.max(self.set.ends().0);
        self.index = if self.hysteresis.is_some() { saturated } else { below };
        self.set.level(saturated)
    }

    pub(crate) fn index(&self) -> i64 {
        self.index
    }

    /// Moves to the place with this index, unless there is none.
    pub(crate) fn seek(&mut self, index: i64) -> bool {
        let (lowest, highest) = self.set.ends();
        self.index = index.clamp(lowest - 1, highest);
        self.index == index
    }

    /// Follows a jump to `value`, and returns the new level if that passes any threshold.
    pub(crate) fn jump(&mut self, value: f64) -> Option<f64> {
        if self.set.below(value) > self.index {
            return Some(self.place(value));
        }
        (value < self.threshold(false)).then(|| {
            self.place(value + self.hysteresis.unwrap_or(0.0));
            self.set.level(self.index + i64::from(self.hysteresis.is_none()))
        })
    }

    /// The value at which a rising or a falling variable leaves its place.
    pub(crate) fn threshold(&self, rising: bool) -> f64 {
        match self.hysteresis {
            _ if rising => self.set.level(self.index + 1),
            Some(_) if self.index == self.set.ends().0 => f64::NEG_INFINITY,
            width => self.set.level(self.index) - width.unwrap_or(0.0),
        }
    }

    /// Passes a threshold, and returns the new level.
    pub(crate) fn pass(&mut self, rising: bool) -> f64 {
        self.index += if rising { 1 } else { -1 };
        self.set.level(self.index + i64::from(!rising && self.hysteresis.is_none()))
    }
}

/// QS, and QSS1 with hysteresis.
pub(crate) struct Levels(pub(crate) Vec<LevelQuantizer>);

impl Persist for Levels {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        archive.each(&mut self.0);
    }
}

impl Rule<1> for Levels {
    const REQUANTIZES: bool = false;
    const HAS_CLOSED_EXIT: bool = false;

    fn quantize(&mut self, state: usize, signal: &mut Record) {
        let (quantizer, rising) = (&mut self.0[state], signal.x.c[1] > 0.0);
        signal.x.c[0] = quantizer.threshold(rising);
        signal.q = [signal.x.origin, quantizer.pass(rising), 0.0, 0.0];
    }

    fn quantize_after_reset(&mut self, state: usize, signal: &mut Record) {
        signal.q = [signal.x.origin, self.0[state].place(signal.x.c[0]), 0.0, 0.0];
    }

    fn exit(&self, state: usize, signal: &Record) -> f64 {
        let [value, slope, ..] = signal.x.c;
        if slope == 0.0 {
            return f64::INFINITY;
        }
        greater((self.0[state].threshold(slope > 0.0) - value) / slope, 0.0)
    }

    fn stall(&self, system: &dyn System, state: usize, signal: &Record) -> Fault {
        if self.0[state].hysteresis != Some(0.0) {
            return faults::vanishing_step(system, state, resolution(signal.x.origin));
        }
        let message = format!(
            "`{}` flips between two levels at {} while no time passes; give the hysteresis a \
             width above 0",
            system.state_name(state),
            signal.x.c[0]
        );
        Fault::new(FaultKind::Illegitimate, message)
    }
}
