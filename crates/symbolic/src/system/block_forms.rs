//! The affine forms of guards that read blocks, such as the voltage of a diode in a linear circuit.
//!
//! Between two events such a guard is a weighted sum of the states, though no expression says so. Its
//! weights are its directional derivatives. With them its crossings are the roots of a polynomial, and
//! need no bounds on the unknowns of a loop.

use saltus_dae::Linearity;
use saltus_ode::{Abilities, AffineGuard, System};

use super::SymbolicSystem;
use super::workspace::probe;
use crate::blocks::demand::Want;
use crate::blocks::enclosure::ROUNDING;
use crate::lines::Lines;

/// After each event, the blocks are run once for each state that the guards read. With this many, that
/// takes about as long as one step of an implicit method.
const MOST_STATES: usize = 16;

/// The guards that have forms, and the forms.
#[derive(Default)]
pub(super) struct BlockForms {
    /// In order. There are none if the model is not suited.
    guards: Vec<u32>,
    /// The other guards that read blocks.
    pub(super) others: Vec<u32>,
    states: Vec<u32>,
    /// The version of the discrete values for which the rest holds.
    version: Option<u64>,
    /// A column for the offsets of the differences, one for their rates, and one for each state.
    columns: Vec<f64>,
    /// Whether each form agrees with its guard to rounding. In an ill-conditioned loop it may not.
    is_accurate: Vec<bool>,
    /// What the code of each guard has last written, its flags among that.
    results: Vec<[f64; 3]>,
}

impl SymbolicSystem {
    /// Sorts the guards that read blocks, once in a run.
    pub(super) fn block_forms(&mut self) -> &mut BlockForms {
        if self.workspace.get_mut().forms.is_none() {
            self.workspace.get_mut().forms = Some(Box::new(self.choose_block_forms()));
        }
        self.workspace.get_mut().forms.get_or_insert_default()
    }

    #[cold]
    fn choose_block_forms(&mut self) -> BlockForms {
        let plan = self.functions.plan.clone();
        let (mut guards, mut states) = (plan.events.affine_on_blocks.clone(), Vec::new());
        // A nonlinear system remembers its root and a delay its past, so neither may be asked about
        // a point that is far from the solution. While a guard slides, it is no function of the states.
        let is_suited = !guards.is_empty()
            && plan.program.systems.iter().all(|it| it.linearity != Linearity::Nonlinear)
            && plan.layout.delays.is_empty()
            && self.sliding.field.is_none();
        match is_suited.then(|| self.structure()).flatten() {
            Some(structure) => {
                let (reads, count) =
                    (|guard| structure.guards.row(guard as usize), self.dimension());
                guards.retain(|&guard| reads(guard).iter().all(|&it| (it as usize) < count));
                states.extend(guards.iter().flat_map(|&guard| reads(guard)));
                states.sort_unstable();
                states.dedup();
            }
            None => guards.clear(),
        }
        if states.len() > MOST_STATES {
            guards.clear();
        }
        let mut others = plan.events.guards_on_blocks.clone();
        others.retain(|guard| guards.binary_search(guard).is_err());
        BlockForms { guards, others, states, ..BlockForms::default() }
    }

    /// Makes `form` the difference of a guard, if that has one, and gives the guard's flags.
    #[inline(never)]
    pub(super) fn block_form(&mut self, guard: usize, form: &mut AffineGuard) -> Option<f64> {
        let row = self.block_forms().guards.binary_search(&(guard as u32)).ok()?;
        let version = Some(self.workspace.get_mut().evaluator.version);
        if self.block_forms().version != version {
            let mut forms = std::mem::take(self.block_forms());
            self.find_weights(&mut forms);
            *self.block_forms() = BlockForms { version, ..forms };
        }
        let forms = self.block_forms();
        let entry = |column: usize| forms.columns[column * forms.guards.len() + row];
        (form.offset, form.rate) = (entry(0), entry(1));
        form.terms.clear();
        let terms = forms.states.iter().zip(2..).map(|(&state, column)| (state, entry(column)));
        form.terms.extend(terms.filter(|term| term.1 != 0.0));
        forms.is_accurate[row].then_some(forms.results[row][2])
    }

    fn find_weights(&mut self, forms: &mut BlockForms) {
        let BlockForms { guards, states, columns, is_accurate, results, .. } = forms;
        let (count, signals) = (guards.len(), self.dimension());
        // Multiples of the golden ratio make a point at which no two terms cancel.
        let trial = |state: usize| 1.0 + (state as f64 * 0.618_033_988_749_895).fract();
        let (functions, workspace) = (&*self.functions, self.workspace.get_mut());
        let (events, first) = (&functions.events, functions.plan.layout.states.start);
        let mut kept = [0.0; MOST_STATES];
        for (kept, &state) in kept.iter_mut().zip(&*states) {
            *kept = workspace.memory[first + state as usize];
        }
        columns.resize((2 + states.len()) * count, 0.0);
        results.resize(count, [0.0; 3]);

        let (offsets, slopes) = columns.split_at_mut(count);
        let zero = Lines { origin: 0.0, signals, line: |_| [0.0; 2] };
        let query = workspace.query(functions, 0.0, &zero, Want::Values);
        probe(query, &events.differences, guards, results.as_flattened_mut());
        offsets.iter_mut().zip(&*results).for_each(|(offset, result)| *offset = result[0]);
        let moved = [None].into_iter().chain(states.iter().map(|&state| Some(state as usize)));
        for (column, moved) in slopes.chunks_mut(count).zip(moved) {
            let line = |state| [0.0, f64::from(moved == Some(state))];
            let (path, clock) = (Lines { origin: 0.0, signals, line }, f64::from(moved.is_none()));
            let query = workspace.query(functions, 0.0, &path, Want::Rates(1, clock));
            probe(query, &events.rates, guards, column);
        }

        let point = Lines { origin: 1.0, signals, line: |state| [trial(state), 0.0] };
        let query = workspace.query(functions, 1.0, &point, Want::Values);
        probe(query, &events.differences, guards, results.as_flattened_mut());
        is_accurate.clear();
        is_accurate.extend(results.iter().enumerate().map(|(row, &[difference, ..])| {
            let factors = [1.0; 2].into_iter().chain(states.iter().map(|&it| trial(it as usize)));
            let terms = columns[row..].iter().step_by(count).zip(factors).map(|(w, x)| w * x);
            let [sum, size] = terms.fold([0.0; 2], |[sum, size], it| [sum + it, size + it.abs()]);
            size.is_finite() && (sum - difference).abs() <= ROUNDING * size
        }));
        for (kept, &state) in kept.into_iter().zip(&*states) {
            workspace.memory[first + state as usize] = kept;
        }
    }
}
