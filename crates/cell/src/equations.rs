//! CellQSS, after Quesnel, Duboz, Versmisse and Ramat.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use saltus_core::{Context, Fault, FaultKind, Outcome, Variable};
use saltus_diagnostics::hint;
use saltus_ode::{Abilities, Guards, HybridSystem, Shape, Structure, System, Trajectory};

use crate::cell::Outside;
use crate::{Cell, Place, Space};

/// A grid of cells that each hold `M` differential equations, and read their neighbours' states.
///
/// It is a system like any other, and each variable is an array. Under a quantized method, a cell
/// sends a variable to its neighbours when it takes a step, and only they are evaluated again, so
/// a cell at rest costs next to nothing.
pub struct CellQss<const M: usize> {
    space: Space,
    variables: Vec<Variable>,
    start: Box<dyn Fn(Place) -> [f64; M] + Send>,
    equations: Box<Equations<M>>,
    outside: Outside<[f64; M]>,
    /// Which variables the neighbours see.
    sent: [bool; M],
    /// A name that was to be sent, and is no variable.
    unknown: Option<String>,
    origin: f64,
}

impl<const M: usize> fmt::Debug for CellQss<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellQss")
            .field("space", &self.space)
            .field("variables", &self.variables)
            .finish_non_exhaustive()
    }
}

type Equations<const M: usize> = dyn Fn(&Cell<'_, [f64; M]>) -> [f64; M] + Send;

impl<const M: usize> CellQss<M> {
    /// Cells whose variables have these `names`, begin at `start`, and have the derivatives that
    /// `equations` gives.
    pub fn new(
        space: Space,
        names: [&str; M],
        start: impl Fn(Place) -> [f64; M] + Send + 'static,
        equations: impl Fn(&Cell<'_, [f64; M]>) -> [f64; M] + Send + 'static,
    ) -> Self {
        Self {
            variables: names.iter().map(|name| space.variable(name)).collect(),
            space,
            start: Box::new(start),
            equations: Box::new(equations),
            outside: None,
            sent: [true; M],
            unknown: None,
            origin: 0.0,
        }
    }

    /// Gives the states of the cells beyond an [open](crate::Border::Open) border.
    pub fn outside(self, state: impl Fn(Place) -> [f64; M] + Send + 'static) -> Self {
        Self { outside: Some(Box::new(state)), ..self }
    }

    /// Sends only these variables to the neighbours, which saves them the steps of the others.
    /// They see the others as NaN.
    pub fn sending(self, names: &[&str]) -> Self {
        let sent = std::array::from_fn(|k| names.contains(&self.variables[k].name.as_str()));
        let unknown = names.iter().find(|&&name| self.variables.iter().all(|v| v.name != name));
        Self { sent, unknown: unknown.map(|&name| name.to_owned()), ..self }
    }

    /// The derivatives of a cell. The states are numbered variable by variable.
    fn evaluate(&self, cell: usize, t: f64, x: &[f64]) -> [f64; M] {
        let cells = self.space.cells();
        let shown = |other| {
            std::array::from_fn(|k| if self.sent[k] { x[k * cells + other] } else { f64::NAN })
        };
        (self.equations)(&Cell {
            space: &self.space,
            place: self.space.place(cell),
            time: self.origin + t,
            state: std::array::from_fn(|k| x[k * cells + cell]),
            shown: &shown,
            outside: &self.outside,
        })
    }

    fn validate(&self) -> Outcome {
        self.space.validate(M * M)?;
        let known: Vec<_> = self.variables.iter().map(|variable| variable.name.as_str()).collect();
        let message = if let Some(name) = &self.unknown {
            format!("there is no variable `{name}` to send{}", hint(name, known))
        } else if let Some(k) = (0..M).find(|&k| known[..k].contains(&known[k])) {
            format!("two variables are called `{}`", known[k])
        } else {
            return Ok(());
        };
        Err(Fault::new(FaultKind::Setup, message))
    }
}

impl<const M: usize> System for CellQss<M> {
    fn dimension(&self) -> usize {
        // A grid that is too large is refused at the start, and must not be allocated before.
        if self.space.validate(M * M).is_ok() { M * self.space.cells() } else { 0 }
    }

    fn state_name(&self, state: usize) -> String {
        Variable::name_of(&self.variables, state)
    }

    fn find_states(&self, name: &str) -> Option<Range<usize>> {
        Variable::find(&self.variables, name)
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) {
        let cells = self.space.cells();
        for cell in 0..cells {
            for (k, derivative) in self.evaluate(cell, t, x).into_iter().enumerate() {
                dx[k * cells + cell] = derivative;
            }
        }
    }

    fn some_derivatives(&mut self, t: f64, x: &[f64], states: &[u32], dx: &mut [f64]) {
        let cells = self.space.cells();
        for state in states.iter().map(|&state| state as usize) {
            dx[state] = self.evaluate(state % cells, t, x)[state / cells];
        }
    }

    fn explain(&mut self, _state: usize, _t: f64, _x: &[f64]) -> Option<String> {
        let kept = &self.variables[self.sent.iter().position(|sent| !sent)?].name;
        Some(format!("it may read `{kept}` of a neighbour, which is not sent"))
    }
}

impl<const M: usize> Abilities for CellQss<M> {
    fn structure(&mut self) -> Option<Arc<Structure>> {
        let (cells, mut structure) = (self.space.cells(), Structure::default());
        let sent = || (0..M).filter(|&k| self.sent[k]);
        for cell in (0..M).flat_map(|_| 0..cells) {
            let own = (0..M).map(|k| k * cells + cell);
            let seen =
                self.space.seen_from(cell).flat_map(|at| sent().map(move |k| k * cells + at));
            structure.derivatives.push(own.chain(seen).map(|state| state as u32));
        }
        // Nothing is known of the equations but what they read.
        structure.shapes = vec![Shape::Kinked; M * cells];
        Some(Arc::new(structure))
    }
}

impl<const M: usize> Guards for CellQss<M> {}

impl<const M: usize> HybridSystem for CellQss<M> {
    fn variables(&self) -> Vec<Variable> {
        if self.dimension() > 0 { self.variables.clone() } else { Vec::new() }
    }

    fn observe(&self, t: f64, path: &dyn Trajectory, elements: &[usize], values: &mut [f64]) {
        elements.iter().zip(values).for_each(|(&state, value)| *value = path.value(state, t));
    }

    fn state_of(&self, element: usize) -> Option<usize> {
        Some(element)
    }

    fn start(&mut self, cx: &mut Context<'_>, x: &mut [f64]) -> Outcome {
        self.validate()?;
        self.origin = cx.origin();
        let cells = self.space.cells();
        for cell in 0..cells {
            for (k, value) in (self.start)(self.space.place(cell)).into_iter().enumerate() {
                x[k * cells + cell] = value;
            }
        }
        Ok(())
    }
}
