//! Evaluating the derivatives of some equations, once or for a whole Runge-Kutta step.
//!
//! A call through a pointer with slices costs as much as a small right-hand side itself. So a
//! *fused* step is compiled around the inlined equations, for each small dimension and each usual
//! shape of tableau, and the one that fits is picked at the start.

use std::cell::RefCell;

use super::Equations;
use super::inputs::InputSegments;
use crate::Tableau;

/// Some equations, with their inputs, on the run's clock.
pub(super) struct RightHandSide<E> {
    pub(super) equations: E,
    /// The model's time when the run's clock is at 0.
    pub(super) origin: f64,
    /// Outputs and observations come by shared reference, and evaluate the inputs too.
    pub(super) inputs: RefCell<InputSegments>,
    fused: Fused<E>,
}

impl<E: Equations> RightHandSide<E> {
    pub(super) fn new(equations: E, inputs: usize) -> Self {
        let inputs = RefCell::new(InputSegments::new(inputs));
        Self { equations, origin: 0.0, inputs, fused: Fused::none() }
    }

    #[inline]
    pub(super) fn derivatives(&self, t: f64, x: &[f64], dx: &mut [f64]) {
        self.equations.derivatives(self.origin + t, x, self.inputs.borrow_mut().at(t), dx);
    }

    pub(super) fn some_derivatives(&mut self, t: f64, x: &[f64], states: &[u32], dx: &mut [f64]) {
        let inputs = self.inputs.get_mut().at(t);
        for &state in states {
            match self.equations.derivative(state as usize, self.origin + t, x, inputs) {
                Some(derivative) => dx[state as usize] = derivative,
                None => return self.equations.derivatives(self.origin + t, x, inputs, dx),
            }
        }
    }

    pub(super) fn prepare_fused_step(
        &mut self,
        tableau: &'static Tableau,
        dimension: usize,
    ) -> bool {
        self.fused.prepare(tableau, dimension)
    }

    #[inline]
    pub(super) fn fused_step(&mut self, t: f64, h: f64, x: &[f64], rows: &mut [f64]) {
        if self.inputs.get_mut().vary() {
            self.step_with_varying_inputs(t, h, x, rows);
        } else {
            (self.fused.step)(self, t, h, x, rows);
        }
    }

    #[inline(never)]
    fn step_with_varying_inputs(&mut self, t: f64, h: f64, x: &[f64], rows: &mut [f64]) {
        let stages = self.fused.tableau.map_or(&[][..], |tableau| tableau.c);
        self.inputs.get_mut().tabulate(t, h, stages);
        (self.fused.step)(self, t, h, x, rows);
    }
}

const MOST_STAGES: usize = 7;

type Row = [f64; MOST_STAGES];

/// Takes a step of length `h` from (`t`, `x`) and writes its rows.
type Step<E> = fn(&mut RightHandSide<E>, f64, f64, &[f64], &mut [f64]);

/// A compiled step, and its tableau in arrays that need no bounds checks.
struct Fused<E> {
    step: Step<E>,
    tableau: Option<&'static Tableau>,
    a: [Row; MOST_STAGES],
    b: Row,
    c: Row,
    error: Row,
}

impl<E: Equations> Fused<E> {
    fn none() -> Self {
        let row = Row::default();
        let step: Step<E> = |_, _, _, _, _| {};
        Self { step, tableau: None, a: [row; MOST_STAGES], b: row, c: row, error: row }
    }

    /// Picks the step of `tableau` for `dimension` states, if it is one of those compiled.
    /// There is room for one tableau, which stays the first that was picked.
    fn prepare(&mut self, tableau: &'static Tableau, dimension: usize) -> bool {
        if let Some(prepared) = self.tableau {
            return prepared == tableau;
        }
        let step = match dimension {
            1 => select::<E, 1>(tableau),
            2 => select::<E, 2>(tableau),
            3 => select::<E, 3>(tableau),
            4 => select::<E, 4>(tableau),
            5 => select::<E, 5>(tableau),
            6 => select::<E, 6>(tableau),
            _ => None,
        };
        let Some(step) = step else { return false };
        let row = |weights: &[f64]| std::array::from_fn(|k| weights.get(k).copied().unwrap_or(0.0));
        let a = std::array::from_fn(|stage| row(tableau.a.get(stage).copied().unwrap_or(&[])));
        let (b, c, error) = (row(tableau.b), row(tableau.c), row(tableau.error));
        *self = Self { step, tableau: Some(tableau), a, b, c, error };
        true
    }
}

fn select<E: Equations, const N: usize>(tableau: &Tableau) -> Option<Step<E>> {
    let reads_only_the_last = |weights: &&[f64]| weights.iter().rev().skip(1).all(|&w| w == 0.0);
    let is_chain = tableau.error.is_empty() && tableau.a.iter().all(reads_only_the_last);
    match tableau.b.len() {
        1 if is_chain => Some(step::<E, N, 1, true>),
        4 if is_chain => Some(step::<E, N, 4, true>),
        7 if tableau.fsal_stage() == Some(6) => Some(step::<E, N, 7, false>),
        _ => None,
    }
}

/// In a `CHAIN`, each stage reads only the one before, and there is no error estimate.
/// Otherwise there is one, and the last stage is taken at the new state.
fn step<E: Equations, const N: usize, const STAGES: usize, const CHAIN: bool>(
    system: &mut RightHandSide<E>,
    t: f64,
    h: f64,
    x: &[f64],
    rows: &mut [f64],
) {
    let RightHandSide { equations, fused, inputs, origin } = system;
    let inputs = inputs.get_mut().staged();
    let (Some(x), Some(rows)) = (x.get(..N), rows.get_mut(..(2 + STAGES) * N)) else { return };
    let (x, rows): ([f64; N], _) = (std::array::from_fn(|i| x[i]), rows.as_chunks_mut::<N>().0);
    let mut k = [[0.0; N]; STAGES];
    let mut point = x;
    // Written out, the stages are unrolled however long the equations are.
    macro_rules! stages {
        ($($stage:literal)*) => {$(
            if let Some((before, [derivatives, ..])) = k.split_at_mut_checked($stage) {
                if let Some(last) = before.len().checked_sub(1) {
                    // The state goes in with the early stages, so the latest waits for one sum less.
                    let (weights, early) = (&fused.a[$stage], if CHAIN { 0 } else { last });
                    let known = weigh(h, weights, &before[..early]);
                    let latest = weigh(h, &weights[last..], &before[last..]);
                    point = std::array::from_fn(|i| match $stage {
                        // The new state is rounded only once.
                        6 => x[i] + (known[i] + latest[i]),
                        _ => (x[i] + known[i]) + latest[i],
                    });
                }
                let time = *origin + (t + fused.c[$stage] * h);
                equations.derivatives(time, &point, inputs.at($stage), derivatives);
                rows[2 + before.len()] = *derivatives;
            }
        )*};
    }
    stages!(0 1 2 3 4 5 6);
    if CHAIN {
        let change = weigh(h, &fused.b, &k);
        rows[0] = std::array::from_fn(|i| x[i] + change[i]);
    } else {
        (rows[0], rows[1]) = (point, weigh(h, &fused.error, &k));
    }
}

/// `h` goes into the weights, which are known early, so that a stage waits for one product only.
#[inline(always)]
fn weigh<const N: usize>(h: f64, weights: &[f64], stages: &[[f64; N]]) -> [f64; N] {
    let mut sum = [-0.0; N];
    for (weight, stage) in weights.iter().zip(stages) {
        for i in 0..N {
            sum[i] += (h * weight) * stage[i];
        }
    }
    sum
}
