//! The closed form of one block, from the point at which it last started.

use std::iter::zip;
use std::sync::Arc;

use num_complex::Complex64 as Complex;
use saltus_ode::{Archive, Persist};

use crate::exponential::DEGREE;
use crate::modes::Propagator;
use crate::propagators::Propagators;

pub(crate) enum Motion {
    /// One state, with the derivative `slope` at the start and the eigenvalue `rate`.
    Single {
        rate: f64,
        slope: f64,
    },
    Coupled(Box<Coupled>),
}

pub(crate) struct Coupled {
    pub(crate) propagator: Arc<Propagator>,
    /// The derivative of each mode at the start.
    pub(crate) slopes: Vec<Complex>,
    /// The clusters' coefficients of t, t² and so on, as rows with an entry for each state.
    pub(crate) series: Vec<f64>,
    /// How long the propagator and the series may be used. It is read only at the start.
    pub(crate) horizon: f64,
}

impl Coupled {
    pub(crate) fn new(propagator: Arc<Propagator>) -> Self {
        Self { propagator, slopes: Vec::new(), series: Vec::new(), horizon: f64::INFINITY }
    }

    /// Starts from a point at which the derivatives have these series. A cluster is left out if the
    /// rest of its move is `negligible` in each row.
    #[inline]
    pub(crate) fn start(&mut self, derivatives: &[[f64; 5]], negligible: impl Fn(usize) -> f64) {
        self.slopes.clear();
        let mut rows = &self.propagator.left[..];
        while let Some((left, rest)) = rows.split_at_checked(derivatives.len()) {
            self.slopes.push(zip(left, derivatives).map(|(w, f)| w * f[0]).sum());
            rows = rest;
        }
        self.series.clear();
        self.horizon = self.propagator.horizon;
        if !self.propagator.clusters.is_empty() {
            self.start_clusters(derivatives, &negligible);
        }
    }

    #[inline(never)]
    fn start_clusters(&mut self, derivatives: &[[f64; 5]], negligible: &dyn Fn(usize) -> f64) {
        let derivatives: Vec<_> = derivatives.iter().map(|it| it[0]).collect();
        let mut rows = Vec::new();
        for cluster in &self.propagator.clusters {
            cluster.expand(&derivatives, &mut rows);
            if !cluster.has_faded(&rows, negligible) {
                self.series.resize(self.series.len().max(rows.len()), 0.0);
                self.series.iter_mut().zip(&rows).for_each(|(sum, c)| *sum += c);
                self.horizon = self.horizon.min(cluster.reach);
            }
        }
    }

    /// Writes how far each mode has moved after some time, and its slope then.
    pub(crate) fn follow(&self, elapsed: f64, modes: &mut [[Complex; 2]]) {
        for (mode, (rate, &slope)) in zip(modes, zip(&self.propagator.rates, &self.slopes)) {
            *mode =
                if elapsed == 0.0 { [Complex::ZERO, slope] } else { rate.follow(slope, elapsed) };
        }
    }

    /// How far the clusters have moved a state.
    #[inline(never)]
    pub(crate) fn cluster_moved(&self, row: usize, elapsed: f64) -> f64 {
        let rows = self.series.chunks_exact(self.propagator.size);
        rows.rev().fold(0.0, |sum, entries| (sum + entries[row]) * elapsed)
    }

    /// The clusters' part of a state, and the number of its coefficients.
    pub(crate) fn polynomial(&self, row: usize) -> ([f64; DEGREE + 1], usize) {
        let (size, mut coefficients) = (self.propagator.size, [0.0; DEGREE + 1]);
        for (coefficient, entries) in
            coefficients[1..].iter_mut().zip(self.series.chunks_exact(size))
        {
            *coefficient = entries[row];
        }
        (coefficients, 1 + self.series.len() / size)
    }
}

impl Motion {
    /// Hands a block of so many states to an archive, which already has the `propagators`.
    pub(crate) fn archive(
        &mut self,
        size: usize,
        propagators: &mut Propagators,
        archive: &mut Archive<'_>,
    ) {
        let (mut matrix, mut slopes, mut series) = match self {
            Self::Single { rate, slope } => (vec![*rate], vec![[*slope, 0.0]], Vec::new()),
            Self::Coupled(it) => (
                it.propagator.matrix.clone(),
                it.slopes.iter().map(|z| [z.re, z.im]).collect(),
                it.series.clone(),
            ),
        };
        matrix.persist(archive);
        slopes.persist(archive);
        series.persist(archive);
        if !archive.is_reading() {
            return;
        }
        if let ([rate], [[slope, _]]) = (&matrix[..], &slopes[..]) {
            *self = Self::Single { rate: *rate, slope: *slope };
        } else if matrix.len() == size * size
            && let Some(propagator) =
                propagators.get(&matrix).filter(|it| it.rates.len() == slopes.len())
        {
            let slopes = slopes.into_iter().map(|[re, im]| Complex::new(re, im)).collect();
            *self = Self::Coupled(Box::new(Coupled {
                propagator,
                slopes,
                series,
                horizon: f64::INFINITY,
            }));
        } else {
            archive.refuse();
        }
    }
}
