//! Any explicit tableau, on a grid.

use saltus_core::{Fault, Outcome};
use saltus_ode::lanes::{Ensemble, LANES, Lane, Work};
use saltus_ode::{Archive, Slices, Solver, Stages, Stepper, System, Tableau, faults, persist};

pub(crate) struct FixedStep {
    stages: Stages,
    slices: Slices,
}

persist!(FixedStep { keep: stages, slices; });

impl FixedStep {
    pub(crate) fn solver(
        tableau: &'static Tableau,
        step: f64,
        system: &mut dyn System,
        stop: f64,
    ) -> Outcome<Solver> {
        let slices = Slices::new(step, stop)?;
        Ok(Solver::Stepper(Box::new(Self { stages: Stages::new(tableau, system), slices })))
    }

    #[inline(always)]
    fn attempt(&mut self, system: &mut dyn System, t: f64, limit: f64) -> Outcome<f64> {
        let end = self.slices.end(t, limit)?;
        self.stages.attempt(system, t, end - t);
        if self.stages.is_end_finite() { Ok(end) } else { Err(self.fault(system, t)) }
    }

    /// Whether a state explodes within a step of RK4. Its cubic would then first swing far the
    /// other way, through guards that the solution never comes near.
    #[inline]
    fn runs_away(&self, state: usize) -> bool {
        let [a, b, c, d] = [0, 1, 2, 3].map(|stage| self.stages.stage(stage)[state].abs());
        d > 8.0 * c && c > 1.25 * b && b > a
    }

    #[cold]
    fn fault(&self, system: &mut dyn System, t: f64) -> Fault {
        faults::failed_step(system, t, self.stages.start(), self.stages.end())
    }
}

/// A run drops out before a step that reaches its limit or is not finite. Its grid then heads for
/// the end of that step, as it does after one that was cut short.
fn advance_in_lanes(runs: &mut Ensemble<'_, '_>) -> Option<()> {
    let (states, steppers) = (runs.x.len(), runs.steppers::<FixedStep>()?);
    let (tableau, mut slices) =
        (steppers[0].stages.tableau(), steppers.map(|it| it.slices.clone()));
    let mut kernel = runs.kernel(Work::FusedStep(tableau), (2 + tableau.b.len()) * states)?;
    while runs.goes_on() {
        let (mut end, mut is_accepted) = (runs.t, [false; LANES]);
        for lane in (0..LANES).filter(|&lane| runs.steps_left[lane] > 0.0) {
            end[lane] = slices[lane].end(runs.t[lane], runs.limit[lane]).unwrap_or(f64::INFINITY);
            is_accepted[lane] = end[lane] < runs.limit[lane];
        }
        let rows = kernel.run(&runs.t, &std::array::from_fn(|it| end[it] - runs.t[it]), &runs.x);
        for (lane, is_accepted) in is_accepted.iter_mut().enumerate() {
            *is_accepted &= rows[..states].iter().all(|row| row[lane].is_finite());
            if !*is_accepted {
                runs.steps_left[lane] = 0.0;
            }
        }
        runs.accept_stages(&is_accepted, &end, tableau, rows);
    }
    for (lane, stepper) in runs.advanced::<FixedStep>() {
        stepper.slices = slices[lane].clone();
    }
    Some(())
}

impl Stepper for FixedStep {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        self.stages.start_from(x);
        self.attempt(system, t, limit)
    }

    fn advance(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spare: &mut [f64],
        limit: f64,
    ) -> Outcome<f64> {
        self.stages.start_from_end();
        self.attempt(system, t, limit).inspect_err(|_| spare.copy_from_slice(self.stages.start()))
    }

    fn end(&self) -> &[f64] {
        self.stages.end()
    }

    fn start_state(&self) -> Option<&[f64]> {
        Some(self.stages.start())
    }

    fn degree(&self) -> usize {
        self.stages.degree()
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.stages.polynomial(state, coefficients);
        if coefficients.len() == 4 && self.runs_away(state) {
            let (start, end) = (self.stages.start()[state], self.stages.end()[state]);
            coefficients[1..].copy_from_slice(&[end - start, 0.0, 0.0]);
        }
    }

    fn lane(&mut self) -> Option<Lane<'_>> {
        Some(Lane::new(self, advance_in_lanes))
    }

    fn restart(&mut self, t: f64) {
        self.slices.restart(t);
    }

    fn is_memoryless(&self) -> bool {
        true
    }

    fn fixed_step(&self) -> Option<f64> {
        Some(self.slices.step())
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}
