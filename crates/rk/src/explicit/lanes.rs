//! The steps of `rk45` for several runs at once.

use saltus_numerics::processor::vectorised;
use saltus_numerics::{greater, lesser};
use saltus_ode::lanes::{Ensemble, LANES, Row, Work};

use super::adaptive::{Adaptive, Pair};
use super::control::{GROWTH_AFTER_REJECTION, growth, is_clipped, shortest_step, shrinkage};
use super::norm::weight;

/// Advances the steppers of a pair whose error is that of its tableau's estimate. A run drops out
/// before a step that reaches its limit, is not finite, or is rejected and can be no shorter.
pub(super) fn advance<P: Pair>(runs: &mut Ensemble<'_, '_>) -> Option<()> {
    let states = runs.x.len();
    let mut kernel = runs.kernel(Work::FusedStep(P::TABLEAU), (2 + P::TABLEAU.b.len()) * states)?;
    let steppers = runs.steppers::<Adaptive<P>>()?;
    let (rtol, longest) = (steppers.map(|it| it.rtol), steppers.map(|it| it.longest));
    let atol: Vec<Row> = (0..states).map(|state| steppers.map(|it| it.atol[state])).collect();
    let (mut next_h, mut remembered) =
        (steppers.map(|it| it.next_h), steppers.map(|it| it.last_log2_error));
    let mut last_h = steppers.map(|it| it.last_h);
    vectorised(
        #[inline(always)]
        || {
            // After a rejection the length to try is not yet the stepper's, which stays as it was
            // before the step in case the run drops out.
            let (mut tried, mut most_growth) = (next_h, [f64::INFINITY; LANES]);
            while runs.goes_on() {
                let [mut h, mut end, mut length] = [[0.0; LANES]; 3];
                for lane in 0..LANES {
                    let t = runs.t[lane];
                    h[lane] = greater(lesser(tried[lane], longest[lane]), shortest_step(t));
                    end[lane] = t + h[lane];
                    length[lane] = end[lane] - t;
                }
                let rows = kernel.run(&runs.t, &length, &runs.x);
                let errors = errors(&runs.x, rows, &atol, &rtol);
                let mut passes = [false; LANES];
                for lane in 0..LANES {
                    let (t, h, error) = (runs.t[lane], h[lane], errors[lane]);
                    let is_active =
                        (runs.steps_left[lane] > 0.0) & !is_clipped(t, h, runs.limit[lane]);
                    let can_retry =
                        (lesser(h, length[lane]) > shortest_step(t)) & (error <= f64::MAX);
                    passes[lane] = is_active & (error <= 1.0);
                    let stays = passes[lane] | is_active & can_retry;
                    runs.steps_left[lane] = if stays { runs.steps_left[lane] } else { 0.0 };
                }
                let is_accepted = runs.accept_stages(&passes, &end, P::TABLEAU, rows);
                for lane in 0..LANES {
                    let (accepts, h, length, error) =
                        (is_accepted[lane], h[lane], length[lane], errors[lane]);
                    let (factor, to_remember) = growth(&P::GAINS, error, remembered[lane]);
                    let next = lesser(h * factor, most_growth[lane] * h);
                    let shorter = length * shrinkage(P::TABLEAU.order, error);
                    next_h[lane] = if accepts { next } else { next_h[lane] };
                    last_h[lane] = if accepts { h } else { last_h[lane] };
                    tried[lane] = if accepts { next } else { shorter };
                    remembered[lane] = if accepts { to_remember } else { remembered[lane] };
                    most_growth[lane] =
                        if accepts { f64::INFINITY } else { GROWTH_AFTER_REJECTION };
                }
            }
        },
    );
    for (lane, stepper) in runs.advanced::<Adaptive<P>>() {
        (stepper.next_h, stepper.last_h) = (next_h[lane], last_h[lane]);
        stepper.last_log2_error = remembered[lane];
    }
    Some(())
}

/// The greatest error of any state, in units of its tolerance.
#[inline(always)]
fn errors(start: &[Row], rows: &[Row], atol: &[Row], rtol: &Row) -> Row {
    let (end, estimates) = rows.split_at(start.len());
    let mut greatest = [0; LANES];
    for ((start, end), (estimate, atol)) in start.iter().zip(end).zip(estimates.iter().zip(atol)) {
        for lane in 0..LANES {
            let ratio = estimate[lane] * weight(start[lane], end[lane], atol[lane], rtol[lane]);
            greatest[lane] = ratio.abs().to_bits().max(greatest[lane]);
        }
    }
    greatest.map(f64::from_bits)
}
