//! `delay`, as polynomials that are recorded and played back at events.
//!
//! The signal is quantized, much as Castro, Kofman and Cellier do in *Quantization-Based Integration
//! Methods for Delay-Differential Equations* (2011). Its Taylor polynomial is recorded, and stands
//! for it until a relation finds that the two have come a tolerance apart. So a jump begins a new
//! piece at once. Two more relations say when the delayed time has left the piece that is being
//! played. To a method the delayed signal is a polynomial in time with discrete coefficients, so
//! every method can follow it, with steps of any length.

use super::{Action, Declaration, Delay, FlatModel, Kind, Role, Section, Statement};
use crate::error::Place;
use crate::graph::{Binary, Id, Message, Node, Uses};

impl FlatModel {
    /// The value that `signal` had `lag` earlier, and the statements that give it its meaning.
    pub fn delay(
        &mut self,
        signal: Id,
        lag: Id,
        longest: Option<Id>,
        place: &Place,
    ) -> (Id, Vec<Statement>) {
        let name = format!("delay({})", self.show(signal, 2));
        let [mut start, mut requests] =
            [Role::Parameter, Role::Variable].map(|it| Declaration::new(&name, it));
        start.fixed = false;
        (requests.kind, requests.dimensions) = (Kind::Boolean, vec![3]);
        let delay = Delay {
            signal: self.declare_hidden(&name, Role::Variable, 1, place),
            longest: self.declare_hidden(&name, Role::Parameter, 1, place),
            line: self.declare_hidden(&name, Role::Discrete, Delay::HAS_BEGUN + 1, place),
            requests: self.declare(requests, place.clone(), true),
        };
        self.delays.push(delay);
        self.labels.push((Some(name.clone()), place.clone()));
        let label = self.labels.len() as u32 - 1;
        let start = self.declare(start, place.clone(), true);
        let [start, own, limit] = [start, delay.signal, delay.longest].map(|it| self.scalar(it));
        let line: Vec<_> =
            (0..=Delay::HAS_BEGUN).map(|it| self.element_at(delay.line, it)).collect();
        let requests = [0, 1, 2].map(|it| self.element_at(delay.requests, it));
        let is_parameter = |it: &u32| self.declaration(*it).role == Role::Parameter;
        let is_fixed = self.variables_in(&[lag]).iter().all(is_parameter)
            && !self.graph.uses(lag).any(Uses::TIME);

        let graph = &mut self.graph;
        let now = graph.make(Node::Time);
        let then = graph.sub(now, lag);
        let [recorded, played] =
            [(Delay::RECORDED, now), (Delay::PLAYED, then)].map(|(piece, time)| {
                let elapsed = graph.sub(time, line[piece]);
                graph.polynomial(&line[piece + 1..piece + Delay::PIECE], elapsed)
            });
        let (above, below) = (graph.sub(own, recorded), graph.sub(recorded, own));
        let longest =
            longest.or(is_fixed.then_some(lag)).unwrap_or_else(|| graph.constant(f64::MAX));
        let zero = graph.constant(0.0);
        let [rises, falls, is_after, is_before, is_past, is_short] = [
            (Binary::Less, line[Delay::QUANTUM], above),
            (Binary::Less, line[Delay::QUANTUM], below),
            (Binary::AtMost, line[Delay::END], then),
            (Binary::Less, then, line[Delay::PLAYED]),
            (Binary::AtMost, zero, lag),
            (Binary::AtMost, lag, longest),
        ]
        .map(|(op, a, b)| {
            let test = graph.binary(op, a, b);
            graph.make(Node::Event(test, label))
        });
        let is_before = if is_fixed { zero } else { graph.and(line[Delay::HAS_BEGUN], is_before) };

        let statement = |action| Statement { place: place.clone(), action };
        let mistake = format!("the time of `{name}` must be from 0 up to its maximum");
        let actions = [
            Action::Equation(own, signal),
            Action::Bind(limit, longest),
            Action::Section(
                Section::InitialEquations,
                vec![statement(Action::Equation(start, own))],
            ),
            Action::Equation(requests[0], graph.binary(Binary::Or, rises, falls)),
            Action::Equation(requests[1], is_after),
            Action::Equation(requests[2], is_before),
            Action::Assert(graph.and(is_past, is_short), Message::error(mistake)),
        ];
        (graph.select(line[Delay::HAS_BEGUN], played, start), actions.map(statement).into())
    }
}
