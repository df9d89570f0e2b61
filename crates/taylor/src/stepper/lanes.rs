//! The steps of the Taylor method for several runs at once.
//!
//! They are those whose length the last two coefficients decide, and whose defect is small. A run
//! drops out before any other, and before its order is reviewed.

use saltus_numerics::clock::shortest_step;
use saltus_numerics::processor::vectorised;
use saltus_numerics::{greater, lesser};
use saltus_ode::lanes::{Ensemble, Excursion, LANES, Row, Work};

use super::order::Usage;
use super::polynomials::{allowed_fraction, defect_and_tolerance, is_within, term_weight};
use super::state::{CRAWL, GROWTH, LEAST_FRACTION, TaylorStepper};

/// The tolerances of the runs.
struct Tolerances {
    rtol: Row,
    atol: Vec<Row>,
}

pub(super) fn advance(runs: &mut Ensemble<'_, '_>) -> Option<()> {
    let (states, steppers) = (runs.x.len(), runs.steppers::<TaylorStepper>()?);
    let order = steppers[0].polynomials.order();
    let allowance = steppers.map(|it| match it.polynomials.order() == order {
        true => it.orders.steps_before_review(),
        false => 0.0,
    });
    let tolerances = Tolerances {
        rtol: steppers.map(|it| it.polynomials.rtol),
        atol: (0..states).map(|state| steppers.map(|it| it.polynomials.atol[state])).collect(),
    };
    let (mut step_limit, mut last_start, mut last_allowed) = (
        steppers.map(|it| it.step_limit),
        steppers.map(|it| it.last.start),
        steppers.map(|it| it.last.allowed),
    );
    let (mut steps, mut whole_steps, mut share) = (
        steppers.map(|it| it.orders.usage.steps),
        steppers.map(|it| it.orders.usage.whole_steps),
        steppers.map(|it| it.orders.usage.share),
    );
    runs.steps_left.iter_mut().zip(allowance).for_each(|(left, most)| *left = left.min(most));
    let mut series = runs.kernel(Work::Taylor(order), (order + 1) * states)?;
    let mut derivatives = runs.kernel(Work::Derivatives, states)?;
    let [mut values, mut slopes] = [(); 2].map(|()| vec![[0.0; LANES]; states]);
    vectorised(
        #[inline(always)]
        || {
            while runs.goes_on() {
                let [mut bound, mut unit, mut end, mut length, mut reached] = [[0.0; LANES]; 5];
                let t = runs.t;
                for lane in 0..LANES {
                    let longest = greater(step_limit[lane], shortest_step(t[lane]));
                    bound[lane] =
                        lesser(runs.limit[lane], t[lane] + lesser(longest, f64::MAX - t[lane]));
                    unit[lane] = bound[lane] - t[lane];
                }
                let rows = series.run(&t, &unit, &runs.x);
                let allowed = tolerances.allowed_steps(rows, order, &unit);
                let mut is_accepted = [false; LANES];
                for lane in 0..LANES {
                    end[lane] = t[lane] + allowed[lane];
                    length[lane] = end[lane] - t[lane];
                    reached[lane] = length[lane] / unit[lane];
                    is_accepted[lane] = (runs.steps_left[lane] > 0.0)
                        & (allowed[lane] > LEAST_FRACTION * unit[lane])
                        & (end[lane] < bound[lane])
                        & (step_limit[lane] >= CRAWL * t[lane])
                        & (length[lane] >= shortest_step(t[lane]));
                }
                evaluate(rows, order, &reached, &mut values, &mut slopes);
                let rates = derivatives.run(&end, &unit, &values);
                for state in 0..states {
                    let (x, atol) = (&runs.x[state], &tolerances.atol[state]);
                    let (value, slope, rate) = (&values[state], &slopes[state], &rates[state]);
                    for lane in 0..LANES {
                        let size = greater(value[lane].abs(), x[lane].abs());
                        let changes = [rate[lane] * length[lane], slope[lane] * reached[lane]];
                        is_accepted[lane] &= is_within(defect_and_tolerance(
                            changes,
                            size,
                            atol[lane],
                            tolerances.rtol[lane],
                        ));
                    }
                }
                let is_accepted = runs.accept(
                    &is_accepted,
                    &end,
                    &values,
                    #[inline(always)]
                    |state| excursion(&rows[state..], states, &reached),
                );
                for lane in 0..LANES {
                    let choose = |new, old| if is_accepted[lane] { new } else { old };
                    let usage = Usage {
                        steps: steps[lane],
                        whole_steps: whole_steps[lane],
                        share: share[lane],
                    }
                    .and(t[lane] - last_start[lane], last_allowed[lane]);
                    steps[lane] = choose(usage.steps, steps[lane]);
                    whole_steps[lane] = choose(usage.whole_steps, whole_steps[lane]);
                    share[lane] = choose(usage.share, share[lane]);
                    step_limit[lane] = choose(GROWTH * length[lane], step_limit[lane]);
                    last_start[lane] = choose(t[lane], last_start[lane]);
                    last_allowed[lane] = choose(allowed[lane], last_allowed[lane]);
                    runs.steps_left[lane] = choose(runs.steps_left[lane], 0.0);
                }
            }
        },
    );
    for (lane, stepper) in runs.advanced::<TaylorStepper>() {
        stepper.step_limit = step_limit[lane];
        stepper.orders.usage =
            Usage { steps: steps[lane], whole_steps: whole_steps[lane], share: share[lane] };
        (stepper.last.start, stepper.last.allowed) = (last_start[lane], last_allowed[lane]);
    }
    Some(())
}

impl Tolerances {
    /// The steps at which the last terms reach the tolerance. One is NaN if they are not finite, or if
    /// a state is zero and so needs a weight of its own.
    #[inline(always)]
    fn allowed_steps(&self, rows: &[Row], order: usize, unit: &Row) -> Row {
        let states = self.atol.len();
        let [mut of_before, mut of_last, mut total, mut steps] = [[0.0; LANES]; 4];
        for (state, atol) in self.atol.iter().enumerate() {
            let [x, before, last] = [0, order - 1, order].map(|k| &rows[k * states + state]);
            for lane in 0..LANES {
                let weight = term_weight(x[lane], atol[lane], self.rtol[lane]);
                of_before[lane] = greater(before[lane].abs() * weight, of_before[lane]);
                of_last[lane] = greater(last[lane].abs() * weight, of_last[lane]);
                total[lane] += if x[lane] == 0.0 { f64::NAN } else { before[lane] + last[lane] };
            }
        }
        for lane in 0..LANES {
            let step = allowed_fraction([of_before[lane], of_last[lane]], order) * unit[lane];
            steps[lane] = if total[lane].is_finite() { step } else { f64::NAN };
        }
        steps
    }
}

/// That of the state whose coefficients begin `rows` and are `stride` apart, up to the fraction `at`.
#[inline(always)]
fn excursion(rows: &[Row], stride: usize, at: &Row) -> Excursion {
    let (mut excursion, mut power) = (Excursion::default(), [1.0; LANES]);
    for row in rows[stride..].chunks(stride) {
        let mut term = row[0];
        for lane in 0..LANES {
            power[lane] *= at[lane];
            term[lane] *= power[lane];
        }
        excursion.add(&term);
    }
    excursion
}

/// The states and their slopes. A few go at a time, so that they hide each other's latency.
#[inline(always)]
fn evaluate(rows: &[Row], order: usize, at: &Row, values: &mut [Row], slopes: &mut [Row]) {
    let mut first = 0;
    while first < values.len() {
        first += match values.len() - first {
            1 => evaluate_some::<1>(rows, order, at, first, values, slopes),
            2 | 4 => evaluate_some::<2>(rows, order, at, first, values, slopes),
            _ => evaluate_some::<3>(rows, order, at, first, values, slopes),
        };
    }
}

/// Horner's rule for `N` states from `first` on. Returns `N`.
#[inline(always)]
fn evaluate_some<const N: usize>(
    rows: &[Row],
    order: usize,
    at: &Row,
    first: usize,
    values: &mut [Row],
    slopes: &mut [Row],
) -> usize {
    let (mut value, mut slope) = ([[0.0; LANES]; N], [[0.0; LANES]; N]);
    for k in (0..order + 1).rev() {
        let rows = &rows[k * values.len() + first..][..N];
        for state in 0..N {
            for lane in 0..LANES {
                slope[state][lane] = slope[state][lane] * at[lane] + value[state][lane];
                value[state][lane] = value[state][lane] * at[lane] + rows[state][lane];
            }
        }
    }
    values[first..][..N].copy_from_slice(&value);
    slopes[first..][..N].copy_from_slice(&slope);
    N
}
