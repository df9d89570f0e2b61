//! Takes sensitivities through an event that moves with the parameters.
//!
//! Let τ be the derivative of the event's time. Before the event iteration, the tangent s of each
//! state x becomes the total derivative s + τ·der(x), and that of time becomes τ. The differentiated
//! `when`s then give total derivatives too. Afterwards τ·der(x) is taken off again, with the new
//! der(x). See the module `sensitivity` of `saltus_dae`.

use saltus_core::{Context, Fault, FaultKind, Outcome};
use saltus_dae::flat::Role;
use saltus_dae::graph::Storage;
use saltus_ode::{Resettable, Touched};

use super::SymbolicSystem;
use super::event_times::Movement;
use crate::blocks::demand::Point;
use crate::layout::{INPUT_SLOTS, Layout};

/// Events of one instant that move together.
#[derive(Default)]
struct Group {
    movement: Movement,
    clauses: Vec<u32>,
}

impl SymbolicSystem {
    /// Runs the event iteration. Events that the parameters would move apart take turns.
    #[cold]
    pub(super) fn iterate_with_sensitivities(
        &mut self,
        cx: &mut Context<'_>,
        crossed: &[u32],
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome {
        let tangent = self.tangent(cx.now(), path);
        let (mut iteration, memory) = self.iteration(cx, path, touched);
        let by_inputs = iteration.gather(crossed, memory);
        let mut causes = std::mem::take(&mut self.events.later);
        let mut groups =
            vec![Group { clauses: causes.drain(by_inputs).collect(), ..Group::default() }];
        for clause in causes {
            let movement = self.movement_of(cx, clause, &tangent);
            match groups.iter().position(|it| self.move_alike(&it.movement, &movement)) {
                Some(group) => groups[group].clauses.push(clause),
                None => groups.push(Group { movement, clauses: vec![clause] }),
            }
        }

        let is_shared = groups.iter().filter(|it| !it.clauses.is_empty()).count() > 1;
        let mut matters = false;
        for Group { movement, clauses } in groups {
            self.events.later = clauses;
            if movement.rates.is_empty() {
                let (mut iteration, memory) = self.iteration(cx, path, touched);
                iteration.run(memory)?;
            } else if self.iterate_along(cx, &movement.rates, path, touched)? {
                matters = true;
                movement.fault.map_or(Ok(()), |it| Err(Fault::new(FaultKind::Model, it)))?;
            }
        }
        if is_shared && matters && !std::mem::replace(&mut self.events.has_coincided, true) {
            cx.warn(
                "events coincide that the parameters would move apart, so they take turns: \
                 if their order matters, the sensitivities hold on one side only",
            );
        }
        Ok(())
    }

    fn move_alike(&self, a: &Movement, b: &Movement) -> bool {
        let tolerance = self.events.tolerance.relative();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs().max(b.abs());
        a.rates.len() == b.rates.len() && a.rates.iter().zip(&b.rates).all(is_near)
    }

    /// Runs the clauses that are due, for an event whose time has these derivatives. It says whether
    /// the event has changed anything that is differentiated.
    fn iterate_along(
        &mut self,
        cx: &Context<'_>,
        rates: &[f64],
        path: &mut dyn Resettable,
        touched: &mut Touched,
    ) -> Outcome<bool> {
        let (layout, now) = (self.functions.plan.layout.clone(), cx.now());
        let before = self.tangent(now, path);
        let mut totals = before.x.clone();
        for (direction, state, tangent) in states(&layout).filter(|it| rates[it.0] != 0.0) {
            totals[tangent] += rates[direction] * before.slopes[state];
        }
        let (mut x, discretes) = (totals.clone(), self.discrete_tangents());

        self.move_time(now, rates);
        let mut point = Point(&mut x);
        let (mut iteration, memory) = self.iteration(cx, &mut point, touched);
        iteration.run(memory)?;
        self.move_time(now, &vec![0.0; rates.len()]);

        let after = self.tangent(now, &point);
        let differs = |a: f64, b: f64| a.to_bits() != b.to_bits();
        let (mut resets, mut has_changed) = (Vec::new(), discretes != self.discrete_tangents());
        for (direction, state, tangent) in states(&layout) {
            if direction == 0 && differs(x[state], before.x[state]) {
                path.reset(state, x[state]);
            }
            let (rate, slopes) = (rates[direction], [before.slopes[state], after.slopes[state]]);
            let value = match differs(x[tangent], totals[tangent]) {
                _ if rate == 0.0 => x[tangent],
                true => x[tangent] - rate * slopes[1],
                false if slopes[0] == slopes[1] => continue,
                false => before.x[tangent] + rate * (slopes[0] - slopes[1]),
            };
            resets.extend(differs(value, before.x[tangent]).then_some((tangent, value)));
        }
        has_changed |= !resets.is_empty();
        let (mut iteration, memory) = self.iteration(cx, path, touched);
        iteration.reset(resets, memory)?;
        Ok(has_changed)
    }

    /// Gives time these tangents, and each input the tangents that follow from them.
    fn move_time(&mut self, now: f64, rates: &[f64]) {
        let (layout, workspace) = (&self.functions.plan.layout, self.workspace.get_mut());
        let memory = &mut workspace.memory;
        for (direction, &rate) in layout.directions.iter().zip(rates) {
            let mut tangents = vec![(layout.variables[direction.time as usize].first, rate)];
            for [input, tangent] in layout.tangents(direction).filter(|it| it[0].is_polynomial()) {
                for element in 0..input.declaration.size() {
                    let (coefficients, origin) =
                        memory[input.address(element)..].split_at(INPUT_SLOTS - 1);
                    let terms = (1..coefficients.len()).rev().map(|k| k as f64 * coefficients[k]);
                    let slope = terms.fold(0.0, |sum, term| sum * (now - origin[0]) + term);
                    tangents.push((tangent.address(element), rate * slope));
                }
            }
            for (address, value) in tangents {
                (memory[address], memory[layout.discretes + address]) = (value, value);
            }
        }
        workspace.evaluator.version += 1;
    }

    fn discrete_tangents(&mut self) -> Vec<u64> {
        let (layout, memory) = (&self.functions.plan.layout, &self.workspace.get_mut().memory);
        let pairs = layout.directions.iter().flat_map(|it| layout.tangents(it));
        let discrete = pairs.filter(|it| it[0].declaration.role == Role::Discrete);
        discrete
            .flat_map(|[_, it]| &memory[it.first..][..it.extent()])
            .map(|it| it.to_bits())
            .collect()
    }
}

/// The number of each direction, with that of each state and of its tangent.
fn states(layout: &Layout) -> impl Iterator<Item = (usize, usize, usize)> {
    layout.directions.iter().enumerate().flat_map(move |(number, direction)| {
        let pairs = layout.tangents(direction).filter(|it| it[0].storage == Storage::State);
        pairs.flat_map(move |pair| {
            let [state, tangent] = pair.map(|it| it.first - layout.states.start);
            (0..pair[0].extent()).map(move |element| (number, state + element, tangent + element))
        })
    })
}
