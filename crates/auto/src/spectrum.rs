//! The spectral radius of a system's Jacobian, by power iteration on differences of the derivatives.
//!
//! It is the estimate of Sommeijer, Shampine and Verwer, *RKC: An Explicit Solver for Parabolic
//! PDEs*, with a fixed number of iterations.

use saltus_ode::{System, Tolerance, persist};

/// The size of a probing displacement, relative to each state's own.
const INCREMENT: f64 = 1e-7;

/// A rough estimate of the rate of a system's fastest mode at (`t`, `x`), or 0 if there is none.
///
/// An explicit method is stable only for steps up to a small multiple of its reciprocal.
pub fn spectral_radius(system: &mut dyn System, t: f64, x: &[f64]) -> f64 {
    Spectrum::new(system, Tolerance::default()).radius(system, t, x)
}

/// A power iteration that goes on from one estimate to the next.
pub(crate) struct Spectrum {
    /// The size of each state when it is near zero.
    floors: Vec<f64>,
    /// The fastest mode so far, from which the next estimate starts.
    direction: Vec<f64>,
    derivatives: Vec<f64>,
    perturbed: Vec<f64>,
    response: Vec<f64>,
}

persist!(Spectrum { keep: floors, direction, derivatives, perturbed, response; });

impl Spectrum {
    pub(crate) fn new(system: &dyn System, tolerance: Tolerance) -> Self {
        let atol = tolerance.absolute(system).into_iter().enumerate();
        let floor = |(state, atol): (usize, f64)| {
            let nominal = system.nominal(state);
            (atol / tolerance.relative()).min(nominal).max(1e-6 * nominal).max(1e-280)
        };
        let [direction, derivatives, perturbed, response] =
            std::array::from_fn(|_| vec![0.0; system.dimension()]);
        Self { floors: atol.map(floor).collect(), direction, derivatives, perturbed, response }
    }

    /// The estimate at (`t`, `x`), or 0 if there is none.
    pub(crate) fn radius(&mut self, system: &mut dyn System, t: f64, x: &[f64]) -> f64 {
        system.derivatives(t, x, &mut self.derivatives);
        // A mode that has died out of the direction may since have become the fastest.
        for (state, direction) in self.direction.iter_mut().enumerate() {
            let scattered = f64::from((state as u32 + 1).wrapping_mul(0x9e37_79b9) as i32) / 2e9;
            *direction += 0.25 * scattered;
        }
        let growth: [f64; 4] = std::array::from_fn(|_| self.iterate(system, t, x));
        // An oscillation turns the direction, and its growth evens out only over two rounds.
        growth[2].sqrt() * growth[3].sqrt()
    }

    /// Multiplies the direction by the Jacobian, and returns how much it has grown.
    fn iterate(&mut self, system: &mut dyn System, t: f64, x: &[f64]) -> f64 {
        let increments =
            || x.iter().zip(&self.floors).map(|(x, floor)| INCREMENT * (x.abs() + floor));
        for (((perturbed, x), increment), direction) in
            self.perturbed.iter_mut().zip(x).zip(increments()).zip(&self.direction)
        {
            *perturbed = x + increment * direction;
        }
        system.derivatives(t, &self.perturbed, &mut self.response);
        let changes = self.response.iter().zip(&self.derivatives).zip(increments());
        let mut growth = 0.0;
        for (direction, ((response, derivative), increment)) in
            self.direction.iter_mut().zip(changes)
        {
            let change = (response - derivative) / increment;
            *direction = if change.is_finite() { change } else { 0.0 };
            growth = if direction.abs() > growth { direction.abs() } else { growth };
        }
        let scale = 1.0 / f64::max(growth, f64::MIN_POSITIVE);
        self.direction.iter_mut().for_each(|direction| *direction *= scale);
        growth
    }
}
