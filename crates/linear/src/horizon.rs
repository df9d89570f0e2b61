//! How long the closed form of a block may be used before the block starts anew.
//!
//! For most blocks that is for ever.

use saltus_numerics::{greater, lesser};
use saltus_ode::{Segment, System, Tolerance, persist};

use crate::exponential::{DEGREE, ROUNDING};
use crate::motion::Motion;
use crate::path::Path;
use crate::sum::ExponentialSum;

/// The coefficients of a [`Segment`].
const SEGMENT_TERMS: usize = 5;

pub(crate) struct Horizons {
    rtol: f64,
    /// Each state's absolute tolerance, and the amplitude below which no rounding can reach any.
    atol: Vec<f64>,
    harmless: f64,
    /// The time constants for which a mode is followed, if it grows or its rounding matters.
    lifetime: f64,
    /// Whether other models read the segments of the states.
    pub(crate) has_readers: bool,
}

persist!(Horizons { same: rtol, harmless, has_readers; skip: atol, lifetime; });

impl Horizons {
    pub(crate) fn new(system: &dyn System, tolerance: Tolerance) -> Self {
        let (rtol, atol) = (tolerance.relative(), tolerance.absolute(system));
        Self {
            rtol,
            harmless: atol.iter().copied().fold(f64::INFINITY, f64::min) / f64::EPSILON,
            atol,
            // A decay then loses half of the digits that the tolerance has to spare.
            lifetime: greater(0.5 * (rtol / ROUNDING).ln(), 1.0),
            has_readers: true,
        }
    }

    /// The time for which a block that has just started at `t` may be followed.
    #[inline]
    pub(crate) fn of(&self, path: &Path, block: usize, t: f64) -> f64 {
        let (own, is_plain) = match &path.motions[block] {
            &Motion::Single { rate, slope } => {
                (f64::INFINITY, rate == 0.0 || slope.abs() <= -rate * self.harmless)
            }
            Motion::Coupled(motion) => {
                let mut modes = motion
                    .propagator
                    .rates
                    .iter()
                    .zip(&motion.propagator.sizes)
                    .zip(&motion.slopes);
                let is_plain = modes.all(|((rate, size), slope)| {
                    rate.speed == 0.0
                        || rate.value.re <= 0.0
                            && size * slope.l1_norm() <= rate.speed * self.harmless
                });
                (motion.horizon, is_plain)
            }
        };
        if is_plain && !self.has_readers {
            own
        } else {
            lesser(own, self.of_states(path, block, t))
        }
    }

    #[inline(never)]
    fn of_states(&self, path: &Path, block: usize, t: f64) -> f64 {
        let of = |&state: &u32| {
            path.with_sum(state as usize, t, |sum| {
                let own = self.of_rounding(sum, state as usize);
                if self.has_readers {
                    lesser(own, self.of_segment(sum, state as usize))
                } else {
                    own
                }
            })
        };
        path.partition.states(&(block as u32)).iter().map(of).fold(f64::INFINITY, lesser)
    }

    /// A state is its start plus its move, so one that decays by many orders of magnitude would be
    /// lost in the rounding of both. One that grows is looked at before it can overflow.
    fn of_rounding(&self, sum: &ExponentialSum, state: usize) -> f64 {
        let share = sum.value.abs() / (2 * sum.terms.len()) as f64;
        let least = greater(share, self.atol[state] / f64::EPSILON);
        let matters = sum
            .terms
            .iter()
            .filter(|it| it.rate.value.re > 0.0 || it.size() > least * it.rate.speed);
        matters.map(|it| self.lifetime / it.rate.value.re.abs()).fold(f64::INFINITY, lesser)
    }

    /// The time for which a state's [`segment`](Self::segment) is within half of the tolerance.
    fn of_segment(&self, sum: &mut ExponentialSum, state: usize) -> f64 {
        let allowed = 0.5 * self.drop_faint_terms(sum, state);
        // The remainder of exp is at most e times its first term, within the time scale.
        let fifth = sum
            .terms
            .iter()
            .map(|it| it.size() * it.rate.speed.powi(4) * (std::f64::consts::E / 120.0));
        let by_terms = lesser((allowed / fifth.sum::<f64>()).powf(0.2), sum.time_scale());
        let higher = sum.polynomial.iter().zip(0_u8..).skip(SEGMENT_TERMS);
        higher
            .map(|(c, k)| (allowed / (DEGREE as f64 * c.abs())).powf(1.0 / f64::from(k)))
            .fold(by_terms, lesser)
    }

    /// Drops the modes that together cannot move a state by half of its tolerance, which it returns.
    /// What rounding leaves of a stiff mode is among them.
    fn drop_faint_terms(&self, sum: &mut ExponentialSum, state: usize) -> f64 {
        let tolerance = self.atol[state] + self.rtol * sum.value.abs();
        let faint = tolerance / (4 * sum.terms.len()) as f64;
        sum.terms.retain(|it| it.rate.value.re > 0.0 || it.size() > faint * it.rate.speed);
        tolerance
    }

    /// A move of a state that is three digits below its absolute tolerance, or within three of its rounding.
    pub(crate) fn negligible(&self, state: usize, value: f64) -> f64 {
        1e-3 * self.atol[state] + 1e3 * f64::EPSILON * value.abs()
    }

    /// What other models are told of a state.
    pub(crate) fn segment(&self, path: &Path, state: usize) -> Segment {
        let mut segment = Segment::constant(path.starts[state][0], 0.0);
        path.with_sum(state, segment.origin, |sum| {
            self.drop_faint_terms(sum, state);
            sum.series(1.0, &mut segment.coefficients);
        });
        segment
    }
}
