//! Joint steps, for stiffness that lies between states.
//!
//! In a joint step a *group* of states gets its q from one linearly implicit step. Nothing else
//! changes: x is the integral of f(q), and a state comes due when it strays from q by a quantum. So a
//! poor Jacobian costs steps and never accuracy, and no step is iterated or taken back.
//!
//! Groups are pairs in mLIQSS (Di Pietro, Migoni and Kofman, *Improving Linearly Implicit Quantized
//! State System Methods*), and of any size in the mixed mode (Di Pietro, Fernández, Migoni and Kofman,
//! *Mixed-mode state-time discretization in ODE numerical integration*).

mod formula;
mod groups;
mod jacobian;
mod matrix;

use saltus_core::Outcome;
use saltus_ode::{Structure, System, Touched, persist};

use self::formula::Formula;
pub(crate) use self::groups::Grouping;
use self::groups::{Group, Lengths, Search, is_weakly_coupled};
use self::jacobian::Jacobian;
use self::matrix::Matrix;
use crate::horizon::resolution;
use crate::piece::ORIGIN;
use crate::rules::{Rule, START};
use crate::states::States;

/// The greatest gap, in quanta, that the length of a step is chosen for. It is the square of the
/// safety factor of 0.9 that steppers use.
const AIM: f64 = 0.8;

/// The most by which one step is longer than the last.
const MOST_GROWTH: f64 = 100.0;

/// The gap of a fast mode does not shrink with the step until that resolves it. So each further try
/// cuts the step by this factor more than the last did.
const ESCALATION: f64 = 4.0;

pub(crate) struct Joint {
    grouping: Grouping,
    jacobian: Jacobian,
    lengths: Vec<Lengths>,
    /// That of the latest joint step.
    pub(crate) group: Group,
    /// Room for the search for a group.
    found: Vec<u32>,
    /// Marks the states of a given group, or those that a search has found.
    is_found: Vec<bool>,
    matrix: Matrix,
    formula: Formula,
}

persist!(Joint { keep: jacobian, lengths; skip: grouping, group, found, is_found, matrix, formula; });

impl Joint {
    pub(crate) fn new(
        grouping: Grouping,
        structure: Option<&Structure>,
        count: usize,
    ) -> Outcome<Self> {
        let (mut group, mut is_found) = (Group::default(), vec![false; count]);
        if let Grouping::Given(part) = &grouping {
            group.set(part);
            part.iter().for_each(|&state| is_found[state as usize] = true);
        }
        Ok(Self {
            grouping,
            jacobian: Jacobian::new(structure, count)?,
            lengths: vec![Lengths::default(); count],
            group,
            found: Vec::new(),
            is_found,
            matrix: Matrix::default(),
            formula: Formula::default(),
        })
    }

    /// Takes note of what an event has changed.
    pub(crate) fn touch(&mut self, touched: &Touched) {
        if touched.everything {
            return self.jacobian.touch_all();
        }
        touched.derivatives.iter().for_each(|&state| self.jacobian.touch(state as usize));
    }

    /// Whether a state that is due, with a q of this `age`, is sure to have no group, as most are.
    /// Its step is then counted.
    #[inline(always)]
    pub(crate) fn steps_alone(&mut self, state: usize, age: f64) -> bool {
        if let Grouping::Given(_) = self.grouping {
            return !self.is_found[state];
        }
        let is_alone =
            self.lengths[state].next == 0.0 && is_weakly_coupled(&self.jacobian, state, age);
        if is_alone {
            self.jacobian.count_step(state);
        }
        is_alone
    }

    /// Quantizes the group of a state that is due at `t`, and says whether it has one.
    /// If `q_is_x`, each q starts at x itself, and takes only its slope from the step.
    #[inline]
    pub(crate) fn quantize<const N: usize, R: Rule<N>>(
        &mut self,
        states: &mut States<N, R>,
        system: &mut dyn System,
        state: usize,
        t: f64,
        q_is_x: bool,
    ) -> bool {
        // A q that has just been set to x has no age to go by, so any length may be wanted.
        let age = if q_is_x { t } else { t - states.trajectory.signals[state].q[ORIGIN] };
        if q_is_x && N == 1 || self.steps_alone(state, age) {
            return false;
        }
        let Lengths { next, wanted } = std::mem::take(&mut self.lengths[state]);
        // A state that has left its band early is driven from outside, and its age tells how fast.
        let length = if t >= states.rule.step_end(state) { wanted.max(age) } else { age };
        if !matches!(self.grouping, Grouping::Given(_)) {
            let (jacobian, lengths) = (&mut self.jacobian, &self.lengths);
            let mut search = Search { jacobian, lengths, states, system, t, length };
            let Some(partner) = search.strongest_partner(state) else {
                self.jacobian.count_step(state);
                return false;
            };
            self.found.clear();
            self.found.extend([partner.min(state as u32), partner.max(state as u32)]);
            if matches!(self.grouping, Grouping::Connected) {
                search.connect(&mut self.found, &mut self.is_found);
            }
            self.group.set(&self.found);
        }
        // A state that is due at the very start has no length to go by.
        let first =
            Some(next.max(age)).filter(|&it| it > 0.0).unwrap_or(states.horizons.range.first);
        let has_stepped =
            self.quantize_members(states, system, t, Lengths { next: first, wanted: length });
        if has_stepped && q_is_x {
            for &member in self.group.members() {
                let signal = &mut states.trajectory.signals[member as usize];
                signal.q[1] = signal.x.c[0];
            }
        }
        has_stepped
    }

    #[inline(never)]
    fn quantize_members<const N: usize, R: Rule<N>>(
        &mut self,
        states: &mut States<N, R>,
        system: &mut dyn System,
        t: f64,
        Lengths { next: length, wanted }: Lengths,
    ) -> bool {
        for member in self.group.members().iter().map(|&member| member as usize) {
            states.find_diagonal(system, member, t);
            self.jacobian.update(states, system, member, t, length);
            self.jacobian.count_step(member);
        }
        self.matrix.select(&self.jacobian, &states.trajectory.signals, self.group.members());
        self.formula.begin::<N>(&states.trajectory, self.group.members(), t, states.relative);
        let Some((length, next)) = self.choose_length::<N>(t, length) else { return false };
        let lengths = Lengths { next, wanted: if next > length { wanted.max(next) } else { next } };
        for (k, member) in self.group.members().iter().map(|&member| member as usize).enumerate() {
            let signal = &mut states.trajectory.signals[member];
            signal.begin_step::<N>(t, states.relative);
            signal.q = self.formula.quantized::<N>(k, signal);
            states.rule.end_step_at(member, t + length);
            self.lengths[member] = lengths;
        }
        true
    }

    /// Solves for a step of at most `length` whose gaps are within their quanta. Returns its length,
    /// and that to try next.
    fn choose_length<const N: usize>(&mut self, t: f64, mut length: f64) -> Option<(f64, f64)> {
        let scale = |size: f64| if N == 1 { AIM / size } else { (AIM / size).sqrt() };
        let mut cut = 1.0;
        while length > resolution(t) && length.is_finite() {
            match self.formula.solve::<N>(&mut self.matrix, length) {
                // Once a fast mode has decayed, the step that it cut short is possible again.
                Some(size) if size <= START => {
                    let growth = scale(size).min(MOST_GROWTH) * (cut / ESCALATION).max(1.0);
                    return Some((length, length * growth));
                }
                size => length *= size.map_or(1.0 / ESCALATION, scale) / cut,
            }
            cut *= ESCALATION;
        }
        None
    }
}
