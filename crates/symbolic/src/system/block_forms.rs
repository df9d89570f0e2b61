//! The affine forms of guards that read blocks, such as the voltage of a diode in a linear circuit.
//!
//! Between two events such a guard is a weighted sum of the states, though no expression says so. Its
//! weights are its directional derivatives. With them its crossings are the roots of a polynomial, and
//! need no bounds on the unknowns of a loop.

use saltus_dae::Linearity;
use saltus_ode::{AffineGuard, Structure};

use super::functions::Functions;
use super::workspace::{Workspace, probe};
use crate::blocks::demand::Want;
use crate::blocks::enclosure::ROUNDING;
use crate::lines::Lines;
use crate::plan::Plan;

/// After each event, the blocks are run once for each state that the guards read. With this many, that
/// takes about as long as one step of an implicit method.
const MOST_STATES: usize = 16;

/// The guards that have forms, and the forms.
#[derive(Default)]
pub(super) struct BlockForms {
    /// In order.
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

impl BlockForms {
    /// Whether any guard may have a form. A nonlinear system remembers its root and a delay its past,
    /// so neither may be asked about a point that is far from the solution.
    pub(super) fn are_possible(plan: &Plan) -> bool {
        !plan.events.affine_on_blocks.is_empty()
            && plan.program.systems.iter().all(|it| it.linearity != Linearity::Nonlinear)
            && plan.layout.delays.is_empty()
    }

    /// Chooses the guards. With no `structure`, none gets a form.
    pub(super) fn new(plan: &Plan, structure: Option<&Structure>) -> Self {
        let (mut guards, mut states) = (Vec::new(), Vec::new());
        if let Some(structure) = structure {
            let reads = |guard: u32| structure.guards.row(guard as usize);
            let is_state = |&signal: &u32| (signal as usize) < plan.layout.states.len();
            let affine = plan.events.affine_on_blocks.iter().copied();
            guards.extend(affine.filter(|&guard| reads(guard).iter().all(is_state)));
            states.extend(guards.iter().flat_map(|&guard| reads(guard)));
            states.sort_unstable();
            states.dedup();
        }
        if states.len() > MOST_STATES {
            guards.clear();
        }
        let mut others = plan.events.guards_on_blocks.clone();
        others.retain(|guard| guards.binary_search(guard).is_err());
        Self { guards, others, states, ..Self::default() }
    }

    /// Makes `form` the difference of a guard, if that has one, and gives the guard's flags.
    pub(super) fn read(
        &mut self,
        functions: &Functions,
        workspace: &mut Workspace,
        guard: usize,
        form: &mut AffineGuard,
    ) -> Option<f64> {
        let (row, version) =
            (self.guards.binary_search(&(guard as u32)).ok()?, workspace.evaluator.version);
        if self.version.replace(version) != Some(version) {
            self.find_weights(functions, workspace);
        }
        let entry = |column: usize| self.columns[column * self.guards.len() + row];
        (form.offset, form.rate) = (entry(0), entry(1));
        form.terms.clear();
        let terms = self.states.iter().zip(2..).map(|(&state, column)| (state, entry(column)));
        form.terms.extend(terms.filter(|term| term.1 != 0.0));
        self.is_accurate[row].then_some(self.results[row][2])
    }

    fn find_weights(&mut self, functions: &Functions, workspace: &mut Workspace) {
        let Self { guards, states, columns, is_accurate, results, .. } = self;
        let (events, layout, count) = (&functions.events, &functions.plan.layout, guards.len());
        let (first, signals) = (layout.states.start, layout.states.len());
        // Multiples of the golden ratio make a point at which no two terms cancel.
        let trial = |state: usize| 1.0 + (state as f64 * 0.618_033_988_749_895).fract();
        // Until the first step, the memory is where the start values are.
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
