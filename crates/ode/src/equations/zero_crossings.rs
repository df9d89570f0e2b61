//! The guards and thresholds of some equations, as zero-crossing functions.

use saltus_archive::persist;
use serde::{Deserialize, Serialize};

use super::right_hand_side::RightHandSide;
use super::{Direction, Equations, Layout, Threshold};
use crate::{AffineGuard, Trajectory};

/// The guards, and then the thresholds.
pub(super) struct ZeroCrossings {
    functions: Vec<ZeroCrossing>,
    nominals: Vec<f64>,
    /// A time over which the equations may be expected to change.
    pub(super) time_scale: f64,
    /// Three rows as long as the state, if a threshold is on a derivative.
    rows: Vec<f64>,
}

persist!(ZeroCrossings { each: functions; skip: nominals, time_scale, rows; });

struct ZeroCrossing {
    direction: Direction,
    /// The side of zero on which its value was last seen.
    side: Side,
    /// The states that it reads, or none for all.
    reads: Option<Vec<usize>>,
    /// A threshold, and the state that it is on.
    threshold: Option<(Threshold, usize)>,
}

persist!(ZeroCrossing { keep: side; skip: direction, reads, threshold; });

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Side {
    Above,
    Below,
    Zero,
}

persist!(
    enum Side {
        Above,
        Below,
        Zero,
    }
);

impl Side {
    fn of(value: f64) -> Self {
        match value {
            _ if value > 0.0 => Self::Above,
            _ if value < 0.0 => Self::Below,
            _ => Self::Zero,
        }
    }
}

impl ZeroCrossings {
    pub(super) fn new(equations: &impl Equations, layout: &Layout) -> Self {
        let side = Side::Zero;
        let guards = layout.guards.iter().enumerate().map(|(guard, &(_, direction))| {
            ZeroCrossing { direction, side, reads: equations.guard_reads(guard), threshold: None }
        });
        let thresholds = layout.thresholds.iter().map(|threshold| {
            // An unknown name is refused at the start.
            let state = layout.find_states(&threshold.state).ok().and_then(|mut s| s.next());
            let reads = state.and_then(|state| match threshold.order {
                0 => Some(vec![state]),
                1 => equations.reads(state),
                _ => None,
            });
            let direction = threshold.direction;
            let threshold = Some((threshold.clone(), state.unwrap_or(0)));
            ZeroCrossing { direction, side, reads, threshold }
        });
        let has_derivatives = layout.thresholds.iter().any(|threshold| threshold.order > 0);
        Self {
            functions: guards.chain(thresholds).collect(),
            nominals: if has_derivatives { layout.nominals.clone() } else { Vec::new() },
            time_scale: 1.0,
            rows: vec![0.0; if has_derivatives { 3 * layout.starts.len() } else { 0 }],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.functions.len()
    }

    /// For each, the states that it reads, or none for all.
    pub(super) fn reads(&self) -> impl Iterator<Item = Option<&Vec<usize>>> {
        self.functions.iter().map(|function| function.reads.as_ref())
    }

    /// The threshold that a guard is, and the state that it is on.
    pub(super) fn threshold(&self, guard: usize) -> Option<&(Threshold, usize)> {
        self.functions[guard].threshold.as_ref()
    }

    /// Writes to `x` the states that a guard reads, and says whether those are all.
    pub(super) fn load(&self, guard: usize, t: f64, path: &dyn Trajectory, x: &mut [f64]) -> bool {
        let Some(reads) = &self.functions[guard].reads else {
            load(t, path, x);
            return true;
        };
        for &state in reads {
            x[state] = path.value(state, t);
        }
        false
    }

    pub(super) fn margin<E: Equations>(
        &mut self,
        guard: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) -> f64 {
        let value = self.value(guard, f, t, x);
        match self.functions[guard].side {
            Side::Above => value,
            Side::Below => -value,
            Side::Zero => -value.abs(),
        }
    }

    pub(super) fn affine_margin(&self, guard: usize, form: &mut AffineGuard) -> bool {
        let Some(&(Threshold { order: 0, level, .. }, state)) = self.threshold(guard) else {
            return false;
        };
        let sign = match self.functions[guard].side {
            Side::Above => 1.0,
            Side::Below => -1.0,
            Side::Zero => return false,
        };
        form.clear();
        form.offset = -sign * level;
        form.terms.push((state as u32, sign));
        true
    }

    /// Notes the side of zero on which a guard is at (`t`, `x`).
    pub(super) fn take_side<E: Equations>(
        &mut self,
        guard: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) {
        self.functions[guard].side = Side::of(self.value(guard, f, t, x));
    }

    /// Puts each guard on the side given, as a checkpoint has it.
    pub(super) fn set_sides(&mut self, sides: impl Iterator<Item = Side>) {
        self.functions.iter_mut().zip(sides).for_each(|(function, side)| function.side = side);
    }

    /// The side on which a guard is at (`t`, `x`), even if it has been flipped ahead of its return.
    pub(super) fn true_side<E: Equations>(
        &mut self,
        guard: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) -> Side {
        match Side::of(self.value(guard, f, t, x)) {
            Side::Zero => self.functions[guard].side,
            side => side,
        }
    }

    /// Flips a guard that is about to cross against its direction, and says whether it is one.
    pub(super) fn rearm(&mut self, guard: usize) -> bool {
        let function = &mut self.functions[guard];
        function.side = match (&function.threshold, function.direction, function.side) {
            (None, Direction::Rising, Side::Above) => Side::Below,
            (None, Direction::Falling, Side::Below) => Side::Above,
            _ => return false,
        };
        true
    }

    /// Whether a guard that has crossed did so in its direction.
    pub(super) fn fires<E: Equations>(
        &mut self,
        guard: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) -> bool {
        // An input that has come since the crossing was found must not undo it.
        let side = match self.functions[guard].side {
            Side::Above => Side::Below,
            Side::Below => Side::Above,
            Side::Zero => Side::of(self.value(guard, f, t, x)),
        };
        match self.functions[guard].direction {
            Direction::Rising => side == Side::Above,
            Direction::Falling => side == Side::Below,
            Direction::Both => side != Side::Zero,
        }
    }

    pub(super) fn value<E: Equations>(
        &mut self,
        guard: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) -> f64 {
        let Some(&(Threshold { order, level, .. }, state)) = self.threshold(guard) else {
            return f.equations.guard(guard, f.origin + t, x, f.inputs.borrow_mut().at(t));
        };
        if order == 0 {
            return x[state] - level;
        }
        f.derivatives(t, x, &mut self.rows[..x.len()]);
        (if order == 1 { self.rows[state] } else { self.second_derivative(state, f, t, x) }) - level
    }

    /// Differentiates the derivative along the flow, which is in the first of the rows.
    ///
    /// A difference of fourth order allows a wide stencil. That keeps the rounding noise as low as
    /// in any other guard, where a narrow one would make a crossing fire several times.
    fn second_derivative<E: Equations>(
        &mut self,
        state: usize,
        f: &RightHandSide<E>,
        t: f64,
        x: &[f64],
    ) -> f64 {
        let (flow, rest) = self.rows.split_at_mut(x.len());
        let (moved, dx) = rest.split_at_mut(x.len());
        let sizes = x.iter().zip(&self.nominals).map(|(x, nominal)| x.abs() + nominal);
        let times = sizes.zip(flow.iter()).map(|(size, speed)| size / speed.abs());
        let delta = 1e-3 * times.fold(self.time_scale, f64::min);
        let mut along = |s: f64| {
            for i in 0..x.len() {
                moved[i] = x[i] + s * flow[i];
            }
            f.derivatives(t + s, moved, dx);
            dx[state]
        };
        let (near, far) = (along(delta) - along(-delta), along(2.0 * delta) - along(-2.0 * delta));
        (8.0 * near - far) / (12.0 * delta)
    }
}

/// Writes to `x` the states at time `t`.
pub(super) fn load(t: f64, path: &dyn Trajectory, x: &mut [f64]) {
    for (state, x) in x.iter_mut().enumerate() {
        *x = path.value(state, t);
    }
}
