//! Reads the derivatives and the matrix of a block from the system.
//!
//! Along a parabola x + u t + v t², an affine derivative has the Taylor coefficients f, A u and A v.
//! So one expansion gives the derivatives and two columns of the matrix, exactly.

use saltus_ode::{Expander, Expansion, System};

use crate::horizon::Horizons;
use crate::motion::{Coupled, Motion};
use crate::path::Path;
use crate::propagators::Propagators;

pub(crate) struct Probe {
    expander: Expander,
    /// The columns that one expansion gives.
    columns: usize,
    series: Vec<[f64; 5]>,
    matrix: Vec<f64>,
}

impl Probe {
    /// A probe for blocks of at most so many states.
    pub(crate) fn new(system: &mut dyn System, largest: usize) -> Option<Self> {
        let columns = largest.clamp(1, 2);
        Some(Self {
            expander: Expander::new(system, Expansion::new(columns, columns + 1, false))?,
            columns,
            series: vec![[0.0; 5]; largest],
            matrix: Vec::new(),
        })
    }

    /// Gives a block that starts at `t` its motion, and says whether that is finite. The matrix is
    /// read only if the derivatives have been touched.
    #[inline]
    pub(crate) fn start(
        &mut self,
        system: &mut dyn System,
        path: &mut Path,
        (propagators, horizons): (&mut Propagators, &Horizons),
        (block, is_touched): (usize, bool),
        t: f64,
    ) -> bool {
        let number = block as u32;
        let (states, starts) = (path.partition.states(&number), &mut path.starts);
        let (size, series) = (states.len(), &mut self.series[..states.len()]);
        if let &[state] = states {
            starts[state as usize][2] = 1.0;
            self.expander.derivatives(system, t, states, starts, series);
            let [slope, rate, ..] = series[0];
            path.motions[block] = Motion::Single { rate, slope };
            return slope.is_finite() && rate.is_finite();
        }
        if is_touched {
            self.matrix.resize(size * size, 0.0);
            for (probed, first) in states.chunks(self.columns).zip((0..).step_by(self.columns)) {
                probed
                    .iter()
                    .zip(2..)
                    .for_each(|(&state, order)| starts[state as usize][order] = 1.0);
                self.expander.derivatives(system, t, states, starts, series);
                for (column, &state) in probed.iter().enumerate() {
                    starts[state as usize][2 + column] = 0.0;
                    for (row, series) in series.iter().enumerate() {
                        self.matrix[row * size + first + column] = series[1 + column];
                    }
                }
            }
            match &mut path.motions[block] {
                Motion::Coupled(motion) if motion.propagator.matrix == self.matrix => {}
                motion => match (propagators.get(&self.matrix), motion) {
                    (None, _) => return false,
                    (Some(propagator), Motion::Coupled(motion)) => motion.propagator = propagator,
                    (Some(propagator), motion) => {
                        *motion = Motion::Coupled(Box::new(Coupled::new(propagator)))
                    }
                },
            }
        } else {
            self.expander.derivatives(system, t, states, starts, series);
        }
        if let Motion::Coupled(motion) = &mut path.motions[block] {
            let state = |row: usize| states[row] as usize;
            motion.start(series, |row| horizons.negligible(state(row), starts[state(row)][1]));
        }
        series.iter().all(|it| it[0].is_finite())
    }
}
