//! Explicit Runge-Kutta methods as data.

/// The Butcher tableau of an explicit Runge-Kutta method.
#[derive(Debug, PartialEq)]
pub struct Tableau {
    /// The order of the method.
    pub order: usize,
    /// The time of each stage, as a fraction of the step.
    pub c: &'static [f64],
    /// For each stage, the weights of the stages before it.
    pub a: &'static [&'static [f64]],
    /// The weights of the stages in the new state.
    pub b: &'static [f64],
    /// The weights of the stages in the error estimate, or none.
    pub error: &'static [f64],
    /// The dense output: row `k` weighs the stages in the coefficient of `theta^(k + 1)`, where
    /// `theta` is the fraction of the step.
    pub dense: &'static [&'static [f64]],
}

impl Tableau {
    /// First same as last: the stage that is taken at the new state, if one is.
    pub(crate) fn fsal_stage(&self) -> Option<usize> {
        (1..self.b.len()).find(|&stage| {
            let (before, after) = self.b.split_at(stage);
            self.c[stage] == 1.0 && self.a[stage] == before && after.iter().all(|&b| b == 0.0)
        })
    }

    /// The first of the stages that serve only the dense output, or the number of all if none does.
    pub(crate) fn first_dense_stage(&self) -> usize {
        let estimated = self.error.iter().rposition(|&weight| weight != 0.0).unwrap_or(0);
        self.fsal_stage().map_or(self.b.len(), |stage| stage.max(estimated) + 1)
    }
}
