//! The choice between factors and Krylov iterations.
//!
//! Krylov iterations are cheap while the system is only mildly stiff. Factors cost the same at any
//! stiffness. So a system whose factors are dear starts without them, and takes them for good once
//! the iterations have cost a factorisation more than factors would have.

use saltus_core::Outcome;
use saltus_numerics::processor::vectorised;
use saltus_ode::{Archive, JacobianWork, System};

use crate::direct::{Direct, Factors};
use crate::formula::Formula;
use crate::history::History;
use crate::krylov::Krylov;
use crate::weights::Weights;

/// About how many steps one factorisation serves.
const STEPS_PER_FACTORISATION: f64 = 10.0;

/// The products in a step that is just stiff enough to be worth taking implicitly. They grow with
/// the square root of the stiffness, and an explicit method's work with the stiffness itself.
const MILD_PRODUCTS: f64 = 12.0;

/// Krylov iterations are tried if a step with factors costs as much as the fewest products, and a
/// step that needs more than the most is shortened.
const FEWEST_PRODUCTS: f64 = 20.0;
const MOST_PRODUCTS: f64 = 1000.0;

/// The work of a step with factors, which takes two or three iterations, and that of a product.
fn step_and_product(work: JacobianWork, n: f64) -> (f64, f64) {
    let JacobianWork { derivatives, colours, factor, solve, .. } = work;
    let renewal = (2.0 * colours * derivatives + factor) / STEPS_PER_FACTORISATION;
    // A product's operations are on whole vectors, and take a third of the time of indexed ones.
    (2.5 * (derivatives + solve) + renewal, (derivatives + 25.0 * n) / 3.0)
}

/// Roughly how many steps of `rk45` cost as much as a step with the corrector that suits `system`.
pub(crate) fn relative_cost(system: &mut dyn System) -> f64 {
    let n = system.dimension().max(1) as f64;
    // A step of `rk45` takes six evaluations and their sums, or about three products.
    let by_krylov = MILD_PRODUCTS / 3.0;
    JacobianWork::of(system).map_or(by_krylov, |work| {
        let step = step_and_product(work, n).0 + 60.0 * n;
        by_krylov.min(step / (6.0 * work.derivatives + 25.0 * n))
    })
}

pub(crate) enum Corrector {
    Direct(Box<Direct>),
    Krylov {
        krylov: Box<Krylov>,
        /// The products that cost as much as a step with factors. Infinite if those are too large.
        allowance: f64,
        /// How many products beyond that recent steps have taken.
        excess: f64,
    },
}

impl Corrector {
    pub(crate) fn new(system: &mut dyn System, atol: &[f64]) -> Self {
        let allowance = JacobianWork::of(system).map_or(f64::INFINITY, |work| {
            let (step, product) = step_and_product(work, atol.len().max(1) as f64);
            step / product
        });
        let direct =
            (allowance < FEWEST_PRODUCTS).then(|| Self::direct(system, atol).ok()).flatten();
        direct.unwrap_or_else(|| Self::Krylov {
            krylov: Box::new(Krylov::new(atol.len())),
            allowance,
            excess: 0.0,
        })
    }

    fn direct(system: &mut dyn System, atol: &[f64]) -> Outcome<Self> {
        Ok(Self::Direct(Box::new(Direct::new(system, atol)?)))
    }

    pub(crate) fn discard_factors(&mut self) {
        if let Self::Direct(direct) = self {
            direct.discard_factors();
        }
    }

    /// Solves the formula for `t`, one step after the history, and says whether it has converged.
    pub(crate) fn solve(
        &mut self,
        system: &mut dyn System,
        formula: &mut Formula,
        t: f64,
        history: &History,
        weights: &mut Weights,
    ) -> bool {
        while formula.predict(system, t, history, weights) {
            match self {
                Self::Direct(direct) => match direct.solve(system, formula, history.h, weights) {
                    Err(Factors::Old) => {}
                    result => return result.is_ok(),
                },
                Self::Krylov { krylov, allowance, excess } => {
                    let limit = STEPS_PER_FACTORISATION * *allowance;
                    let most = limit.min(MOST_PRODUCTS) as u32;
                    let is_solved = vectorised(
                        #[inline(always)]
                        || krylov.solve(system, formula, weights, most),
                    );
                    // A failure may be a breakdown, which takes few products and may come again.
                    let change = if is_solved {
                        f64::from(krylov.products()) - *allowance
                    } else {
                        0.5 * limit
                    };
                    *excess = (*excess + change).max(0.0);
                    if limit.is_infinite() || *excess < limit {
                        return is_solved;
                    }
                    match Self::direct(system, &weights.atol) {
                        Ok(direct) => *self = direct,
                        Err(_) => *allowance = f64::INFINITY,
                    }
                }
            }
        }
        false
    }

    /// A twin that iterates turns to factors if the original has.
    pub(crate) fn archive(
        &mut self,
        system: &mut dyn System,
        atol: &[f64],
        archive: &mut Archive<'_>,
    ) {
        let is_direct = matches!(self, Self::Direct(_));
        if archive.kept(is_direct)
            && !is_direct
            && let Ok(direct) = Self::direct(system, atol)
        {
            *self = direct;
        }
        match self {
            Self::Direct(direct) => archive.keep(direct),
            Self::Krylov { krylov, allowance, excess } => {
                archive.keep(krylov);
                archive.keep(allowance);
                archive.keep(excess);
            }
        }
    }
}
