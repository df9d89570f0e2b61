//! Whether the terms that [distances](super::distances) divide are strong or faint at the start.

use saltus_dae::Map;
use saltus_ode::Tolerance;

use super::course::Signals;
use super::distances::Distances;
use crate::blocks::demand::Want;

/// A term is faint below this many tolerances. An estimate of the error weighs a stage by about a
/// hundredth or more.
const FAINT: f64 = 100.0;

impl Distances {
    /// Marks the triggers that divide a term which is not faint at time 0. Each has its `pace`, v/r.
    pub(super) fn mark_strong(
        &self,
        signals: &mut Signals<'_>,
        tolerance: Tolerance,
        pace: &[f64],
        is_strong: &mut [bool],
    ) {
        // One strong term is enough, so the others of a trigger are looked at only if its first is faint.
        let mut is_met = vec![false; pace.len()];
        let (first, others): (Vec<_>, Vec<_>) = (0..self.triggers.len() as u32).partition(|&it| {
            !std::mem::replace(&mut is_met[self.triggers[it as usize] as usize], true)
        });
        let mut scales = Map::default();
        for mut terms in [first, others] {
            terms.retain(|&it| !is_strong[self.triggers[it as usize] as usize]);
            let mut results = vec![[0.0; 2]; terms.len()];
            signals.probe(&self.code, &terms, 0.0, Want::Observations, results.as_flattened_mut());
            for (case, [term, address]) in terms.into_iter().zip(results) {
                let (address, trigger) = (address as usize, self.triggers[case as usize] as usize);
                let [value, derivative, nominal] =
                    *scales.entry(address).or_insert_with(|| scale(signals, address));
                let error = tolerance.atol * nominal + tolerance.relative() * value.abs();
                let unseen = error * pace[trigger] + tolerance.relative() * derivative.abs();
                // The pull of a body on itself is 0 or has no value, and its distance stands still.
                let is_idle = !(pace[trigger] > 0.0 || term.abs() > 0.0);
                is_strong[trigger] |= is_idle || term.abs() > FAINT * unseen;
            }
        }
    }
}

/// The value, the derivative and the nominal size of the state at an address. A sum is taken for the
/// derivative of a state that is 0.
fn scale(signals: &mut Signals<'_>, address: usize) -> [f64; 3] {
    let layout = &signals.blocks.generator.layout;
    if !layout.states.contains(&address) {
        signals.fetch(&[address as u32], 0.0, Want::Observations);
        return [0.0, signals.memory[address], 1.0];
    }
    let (state, mut line) = (address - layout.states.start, [0.0; 2]);
    signals.path.series(state, 0.0, &mut line);
    [line[0], line[1], layout.nominal(state)]
}
