//! How many steps a quantized method would take, from a sample of the states.
//!
//! Under a method of order n, a state with the Taylor coefficient c and the quantum Δ steps at the
//! rate (|c|/Δ)^(1/n). That is its *activity* (Castro and Kofman, *Activity of Order n in Continuous
//! Systems*).

use saltus_ode::{System, Tolerance, Trajectory, persist};

/// The most states in a sample. It costs less than a step of a system with ten times as many.
const SAMPLE: usize = 256;

#[derive(Default)]
pub(crate) struct Activity {
    /// The steps of all states in a unit of time, at the orders 2 and 3: at the last review, and at
    /// the one before.
    rates: [f64; 2],
    earlier: [f64; 2],
    /// The first state of the next sample, and the present values of that sample.
    first: usize,
    values: Vec<f64>,
}

persist!(Activity { keep: rates, earlier, first, values; });

impl Activity {
    /// The rates of the last window. It may be long, so those of its busier end count.
    pub(crate) fn rates(&self) -> [f64; 2] {
        [0, 1].map(|order| self.rates[order].max(self.earlier[order]))
    }

    /// Updates the rates at `t`, unless the path has just been reset and has no higher derivatives.
    pub(crate) fn measure(
        &mut self,
        system: &dyn System,
        path: &dyn Trajectory,
        t: f64,
        tolerance: Tolerance,
    ) {
        let count = system.dimension();
        let stride = count.div_ceil(SAMPLE).max(1);
        if path.degree() >= 2 {
            self.earlier = std::mem::take(&mut self.rates);
            for (state, before) in (self.first..count).step_by(stride).zip(&self.values) {
                let value = path.value(state, t);
                let quantum =
                    (tolerance.rtol * value.abs()).max(tolerance.atol * system.nominal(state));
                // A state that stays within its quanta takes no steps, whatever noise a stepper
                // at the edge of stability puts in its derivatives.
                if (value - before).abs() > 2.0 * quantum {
                    let mut series = [0.0; 4];
                    path.series(state, t, &mut series);
                    self.rates[0] += stride as f64 * (series[2].abs() / quantum).sqrt();
                    self.rates[1] += stride as f64 * (series[3].abs() / quantum).cbrt();
                }
            }
        }
        // Samples that follow each other are far apart, by the golden ratio.
        self.first = (self.first + ((0.618 * stride as f64) as usize | 1)) % stride;
        self.values.clear();
        self.values.extend((self.first..count).step_by(stride).map(|state| path.value(state, t)));
    }
}
