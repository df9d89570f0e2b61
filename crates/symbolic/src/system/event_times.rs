//! How far an event moves with each parameter whose sensitivities are wanted.
//!
//! The event is where a function g passes through a level. By the implicit function theorem, its
//! time has the derivative -(∂g/∂p)/(dg/dt).

use saltus_core::Context;

use super::SymbolicSystem;
use super::switching::Tangent;
use super::workspace::probe;
use crate::blocks::demand::Want;
use crate::events::plan::Work;

/// The derivatives of the time of an event.
#[derive(Clone, Default)]
pub(super) struct Movement {
    /// One for each parameter, or none if all are 0.
    pub(super) rates: Vec<f64>,
    /// Why they do not exist. That matters only if the event changes something.
    pub(super) fault: Option<String>,
}

impl SymbolicSystem {
    /// How the event of a clause moves, while the states have the values and slopes of `tangent`.
    pub(super) fn movement_of(
        &mut self,
        cx: &Context<'_>,
        number: u32,
        tangent: &Tangent,
    ) -> Movement {
        let plan = self.functions.plan.clone();
        let (family, instance) = plan.events.numbering.find(number as usize);
        let (clause, values) = (&plan.events.clauses[family], self.at(cx.now(), number, tangent));
        let [level, slope, ref partials @ ..] = values[..] else { return Movement::default() };
        if partials.iter().all(|&it| it == 0.0) {
            return Movement::default();
        }
        let rates: Vec<_> =
            partials.iter().map(|&it| if it == 0.0 { 0.0 } else { -it / slope }).collect();
        let Work::Guard(relation) = &clause.work else { return Movement { rates, fault: None } };

        let uncertainty = self.uncertainty(relation.first + instance, cx.now(), &tangent.lines());
        let instant = self.events.tolerance.relative() * super::switching::span(cx);
        let has_jumped = level.abs() > uncertainty + instant * slope.abs();
        if has_jumped && plan.layout.inputs.count() > 0 {
            // Inputs jump at times that do not depend on the parameters.
            return Movement::default();
        }
        // The parabola through the event turns back within the tolerance if its slope changes by
        // half in the time that the tolerance leaves in doubt.
        let then = cx.now() - uncertainty / slope.abs();
        let earlier = self.tangent(then, &tangent.lines());
        let earlier = self.at(then, number, &earlier)[1];
        let grazes = slope == 0.0 || (earlier - slope).abs() >= 0.5 * slope.abs();
        let moves = |(rate, direction): (&f64, &saltus_dae::Direction)| {
            rate.is_nan() || rate.abs() * direction.size > instant
        };
        let cause = match (has_jumped, grazes) {
            _ if !rates.iter().zip(&plan.layout.directions).any(moves) => None,
            (true, _) => Some("changes by a jump that has no event"),
            (_, true) => Some("is a grazing contact, which the tolerance cannot tell from a miss"),
            _ => None,
        };
        let fault = cause.map(|cause| {
            let (text, place) = (&relation.label.text, &clause.place);
            format!("`{text}`{place} {cause}, so the sensitivities cannot pass it")
        });
        Movement { rates, fault }
    }

    /// The value of an event's function, its rate, and its tangents.
    fn at(&mut self, time: f64, clause: u32, tangent: &Tangent) -> Vec<f64> {
        let mut values = vec![0.0; 2 + self.layout().directions.len()];
        let path = tangent.lines();
        let query =
            self.workspace.get_mut().query(&self.functions, time, &path, Want::Rates(1, 1.0));
        probe(query, &self.functions.events.tangents, &[clause], &mut values);
        values
    }
}
