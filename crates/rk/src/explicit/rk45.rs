//! The Dormand-Prince pair of orders 5 and 4, with Shampine's dense output.

use saltus_core::Outcome;
use saltus_ode::lanes::Lane;
use saltus_ode::{Method, Solver, System, Tableau, Tolerance};

use super::adaptive::{Adaptive, Pair};
use super::control::Gains;
use super::lanes;

/// An explicit Runge-Kutta method of order 5 that chooses its own steps. Its name is `rk45`.
///
/// It is the pair of Dormand and Prince, "A family of embedded Runge-Kutta formulae", with a dense
/// output of order 4. The estimated error of every state is kept within the tolerance, not just
/// their mean. It is the method to try first on a model that is not stiff.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rk45 {
    tolerance: Tolerance,
    max_step: Option<f64>,
}

impl Rk45 {
    /// The method with this tolerance.
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, max_step: None }
    }

    /// Limits the length of a step, which is otherwise at most a tenth of the run.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step: Some(max_step), ..self }
    }
}

impl Method for Rk45 {
    fn name(&self) -> &str {
        "rk45"
    }

    fn start(&self, system: &mut dyn System, _x: &[f64], stop: f64) -> Outcome<Solver> {
        Adaptive::<Self>::solver(system, self.tolerance, self.max_step, stop)
    }

    fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}

impl Pair for Rk45 {
    const TABLEAU: &Tableau = &TABLEAU;
    /// Those of the code DOPRI5 (Hairer and Wanner, *Solving Ordinary Differential Equations II*,
    /// section IV.2).
    const GAINS: Gains = Gains { integral: 0.13, proportional: 0.04, total: 0.17 };

    fn lane(stepper: &mut Adaptive<Self>) -> Option<Lane<'_>> {
        Some(Lane::new(stepper, lanes::advance::<Self>))
    }
}

const B: [f64; 7] =
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0];

#[rustfmt::skip]
static TABLEAU: Tableau = Tableau {
    order: 5,
    c: &[0.0, 1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0, 1.0],
    a: &[
        &[],
        &[1.0 / 5.0],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &[B[0], B[1], B[2], B[3], B[4], B[5]],
    ],
    b: &B,
    error: &[
        71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0,
        -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0,
    ],
    dense: &[
        &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        &[
            -8048581381.0 / 2820520608.0, 0.0, 131558114200.0 / 32700410799.0,
            -1754552775.0 / 470086768.0, 127303824393.0 / 49829197408.0,
            -282668133.0 / 205662961.0, 40617522.0 / 29380423.0,
        ],
        &[
            8663915743.0 / 2820520608.0, 0.0, -68118460800.0 / 10900136933.0,
            14199869525.0 / 1410260304.0, -318862633887.0 / 49829197408.0,
            2019193451.0 / 616988883.0, -110615467.0 / 29380423.0,
        ],
        &[
            -12715105075.0 / 11282082432.0, 0.0, 87487479700.0 / 32700410799.0,
            -10690763975.0 / 1880347072.0, 701980252875.0 / 199316789632.0,
            -1453857185.0 / 822651844.0, 69997945.0 / 29380423.0,
        ],
    ],
};
