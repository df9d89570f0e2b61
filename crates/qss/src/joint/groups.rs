//! Which states take a step together.
//!
//! Over a step of length `h` of its own, LIQSS answers a move of `q_j` with one of `a_ij / (1 / h - a_ii)` times
//! as much in `q_i`. Two states that read each other so form a loop, and the square root of its gain
//! is their *coupling*. Steps of single states are a relaxation, which damps such moves only if the
//! couplings of each state add up to well below 1. Otherwise neighbours keep turning each other round.

use saltus_numerics::{greater, lesser};
use saltus_ode::{System, persist};

use super::jacobian::{Jacobian, Partner};
use crate::dependencies::{Readers, sort_unique};
use crate::piece::ORIGIN;
use crate::rules::Rule;
use crate::states::States;

/// States that turn each other round do so at about the rate of their entries. That makes their
/// couplings add up to a half, and to nearly 1 at any longer step.
const STRONG: f64 = 0.5;

/// The states that may take a step together.
#[derive(Clone, Debug)]
pub(crate) enum Grouping {
    /// A state and the partner to which it is most strongly coupled.
    Pairs,
    /// All that strong couplings connect.
    Connected,
    /// These states, in increasing order, always.
    Given(Vec<u32>),
}

/// The states of a joint step.
#[derive(Default)]
pub(crate) struct Group {
    members: Vec<u32>,
    /// Empty until it is asked for.
    stale: Vec<u32>,
}

impl Group {
    pub(super) fn set(&mut self, members: &[u32]) {
        if self.members != members {
            members.clone_into(&mut self.members);
            self.stale.clear();
        }
    }

    /// They are in increasing order.
    pub(crate) fn members(&self) -> &[u32] {
        &self.members
    }

    /// The members and all that read them.
    pub(crate) fn stale(&mut self, readers: &Readers) -> &[u32] {
        if self.stale.is_empty() {
            self.members.iter().for_each(|&member| readers.make_stale(member, &mut self.stale));
            sort_unique(&mut self.stale);
        }
        &self.stale
    }
}

/// What a state keeps from a joint step. Both are 0 after a step of its own.
#[derive(Clone, Copy, Default)]
pub(super) struct Lengths {
    /// The length to try first.
    pub(super) next: f64,
    /// The length by which couplings are judged. While steps grow back from a disturbance, it is the
    /// one from before, or the group would fall apart and be disturbed again.
    pub(super) wanted: f64,
}

persist!(Lengths { keep: next, wanted; });

/// Whether a step of this `length` is so short that no damping need be looked at. By the inequality of
/// Cauchy and Schwarz, the left side bounds the square of the state's total coupling.
#[inline(always)]
pub(super) fn is_weakly_coupled(jacobian: &Jacobian, state: usize, length: f64) -> bool {
    let partners = jacobian.partners(state);
    if partners.is_empty() {
        return true;
    }
    let mut loops = 0.0;
    for &partner in partners {
        if jacobian.is_due(partner.state as usize) {
            return false;
        }
        let [there, back] = jacobian.between(partner);
        loops += (there * back).abs();
    }
    !jacobian.is_due(state)
        && f64::from(partners.len() as u32) * loops * length * length <= STRONG * STRONG
}

/// The search for a group, at time `t` and for a step of this `length`.
pub(super) struct Search<'a, const N: usize, R> {
    pub(super) jacobian: &'a mut Jacobian,
    pub(super) lengths: &'a [Lengths],
    pub(super) states: &'a mut States<N, R>,
    pub(super) system: &'a mut dyn System,
    pub(super) t: f64,
    pub(super) length: f64,
}

impl<const N: usize, R: Rule<N>> Search<'_, N, R> {
    /// Brings the column of a state up to date.
    #[inline]
    pub(super) fn update(&mut self, state: usize) {
        self.jacobian.update(self.states, self.system, state, self.t, self.length);
    }

    /// The gain of the loop between a state, whose column is up to date, and its `k`th partner.
    #[inline]
    fn gain(&mut self, state: usize, k: usize) -> (Partner, f64) {
        let partner = self.jacobian.partners(state)[k];
        let other = partner.state as usize;
        self.update(other);
        // A partner that takes far shorter steps in any case is no part of a slow loop.
        let span = self.states.queue.time(other) - self.states.trajectory.signals[other].q[ORIGIN];
        let length = lesser(greater(span, self.lengths[other].wanted), self.length);
        let damping = |state: usize, h: f64| {
            1.0 + h * greater(-self.states.trajectory.signals[state].diagonal, 0.0)
        };
        let [there, back] = self.jacobian.between(partner);
        let product = (there * length * back * self.length).abs();
        (partner, product / (damping(state, self.length) * damping(other, length)))
    }

    /// The partner with the greatest gain, if the state is strongly coupled.
    #[inline]
    pub(super) fn strongest_partner(&mut self, state: usize) -> Option<u32> {
        self.update(state);
        let (mut total, mut strongest) = (0.0, (0, 0.0));
        for k in 0..self.jacobian.partners(state).len() {
            let (partner, gain) = self.gain(state, k);
            total += gain.sqrt();
            if gain > strongest.1 {
                strongest = (partner.state, gain);
            }
        }
        (total > STRONG).then_some(strongest.0)
    }

    /// Adds to `members` all that they reach by couplings which have their share in a strong total,
    /// and sorts them. `is_member` is false throughout, before and after.
    pub(super) fn connect(&mut self, members: &mut Vec<u32>, is_member: &mut [bool]) {
        members.iter().for_each(|&member| is_member[member as usize] = true);
        let mut next = 0;
        while let Some(state) = members.get(next).map(|&member| member as usize) {
            let count = self.jacobian.partners(state).len();
            let least = (STRONG / count as f64).powi(2);
            for k in 0..count {
                let other = self.jacobian.partners(state)[k].state;
                if !is_member[other as usize] && self.gain(state, k).1 > least {
                    is_member[other as usize] = true;
                    members.push(other);
                }
            }
            next += 1;
        }
        members.iter().for_each(|&member| is_member[member as usize] = false);
        members.sort_unstable();
    }
}
