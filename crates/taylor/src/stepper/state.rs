//! What the Taylor method carries from step to step, and the bounds on a step, alone or in a lane.

use saltus_ode::persist;

use super::order::Orders;
use super::polynomials::Polynomials;

/// How much longer than the last a step may be. Terms that have not shown yet, like those of `t^30`
/// near 0, cannot be stepped over.
pub(super) const GROWTH: f64 = 4.0;

/// Time is measured in units of the longest step. If less than this of one is allowed, coefficients
/// may have overflowed, and a shorter unit will cure them.
pub(super) const LEAST_FRACTION: f64 = 1e-8;

/// Steps below this part of the time get nowhere. It is the root of the rounding unit.
pub(super) const CRAWL: f64 = 1.5e-8;

pub(super) struct TaylorStepper {
    pub(super) polynomials: Polynomials,
    pub(super) orders: Orders,
    /// The longest step that may be tried.
    pub(super) step_limit: f64,
    pub(super) last: Last,
}

persist!(TaylorStepper { keep: polynomials, orders, step_limit, last; });

/// What is known of the last step.
#[derive(Default)]
pub(super) struct Last {
    pub(super) start: f64,
    /// The length that its coefficients allowed.
    pub(super) allowed: f64,
    /// How many steps in a row have been too short to get anywhere, and up to when. A lane takes none.
    pub(super) crawled: u32,
    pub(super) crawled_to: f64,
}

persist!(Last { keep: start, allowed, crawled, crawled_to; });
