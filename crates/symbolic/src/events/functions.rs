//! The functions of guards, timers and actions.

use std::sync::OnceLock;

use saltus_dae::flat::{Action, Statement};
use saltus_dae::graph::{Node, ONE, Storage, Uses};
use saltus_dae::{Degree, Dependence};
use saltus_ode::AffineGuard;

use super::plan::{EventPlan, MOST_WEIGHTS, weights};
use super::round::Round;
use crate::cases::Arm;
use crate::code::{CaseCode, Generator};
use crate::emit::{Emitter, Signals, Stores};

/// The most numbers that [`EventFunctions::affine`] writes.
pub(crate) const AFFINE_OUTPUTS: usize = 5 + 2 * MOST_WEIGHTS;

pub(crate) struct EventFunctions {
    /// Writes a guard's difference, its stored truth value and its flags.
    pub(crate) differences: CaseCode,
    /// Writes the number of terms of a guard that is affine, and otherwise -1. Then come its truth
    /// value, its flags, its offset, its rate, and the signal and the weight of each term.
    pub(crate) affine: CaseCode,
    /// Writes bounds on a guard's difference and on its first two derivatives, its truth value and
    /// its flags.
    pub(crate) bounds: CaseCode,
    /// Writes the rate of a guard's difference.
    pub(crate) rates: CaseCode,
    /// Writes the event function of a clause, its rate, and its tangents.
    pub(crate) tangents: CaseCode,
    pub(crate) timers: CaseCode,
    pub(crate) actions: CaseCode,
    /// A whole round, if one function will do for all runs.
    pub(crate) round: OnceLock<Option<Round>>,
}

impl EventFunctions {
    pub(crate) fn new(generator: &Generator, plan: &EventPlan) -> Self {
        let (style, guards, bodies) =
            (generator.literal(Signals::Host), &plan.guard_cases, plan.bodies.clone());
        let act = move |to: &mut Emitter<'_>, arm: &Arm| match (
            &arm.roots[..],
            &bodies[arm.family][..],
        ) {
            (&[target, value], [Statement { place, .. }]) => {
                to.statements(
                    &[Statement { place: place.clone(), action: Action::Assign(target, value) }],
                    Stores::Event,
                );
            }
            (_, body) => to.statements(body, Stores::Event),
        };
        Self {
            differences: CaseCode::new(generator, guards, "guards", style, 3, |to, arm| {
                to.output(&arm.roots)
            }),
            affine: CaseCode::new(
                generator,
                guards,
                "guards as weighted sums",
                style,
                AFFINE_OUTPUTS,
                write_affine,
            ),
            bounds: CaseCode::new(generator, guards, "bounds on guards", style, 8, write_bounds),
            rates: CaseCode::new(generator, guards, "rates of guards", style, 1, |to, arm| {
                let rate = to.graph.rate(arm.roots[0], 1, ONE);
                to.output(&[rate])
            }),
            tangents: CaseCode::new(
                generator,
                &plan.tangent_cases,
                "tangents of events",
                style,
                2 + generator.layout.directions.len(),
                |to, arm| {
                    if let [function, ref tangents @ ..] = arm.roots[..] {
                        let rate = to.graph.rate(function, 1, ONE);
                        to.output(&[&[function, rate], tangents].concat())
                    }
                },
            ),
            timers: CaseCode::new(generator, &plan.timer_cases, "timers", style, 2, |to, arm| {
                to.output(&arm.roots)
            }),
            actions: CaseCode::new(generator, &plan.action_cases, "events", style, 0, act),
            round: OnceLock::new(),
        }
    }
}

pub(crate) fn write_affine(to: &mut Emitter<'_>, arm: &Arm) {
    let (graph, layout, difference) = (&mut *to.graph, to.layout, arm.roots[0]);
    let mut signals = graph.under(&[difference], Uses::SIGNAL);
    signals.retain(|&id| matches!(graph.node(id), Node::Load(Storage::State | Storage::Sum, _)));
    let is_affine = !graph.uses(difference).any(Uses::ALGEBRAIC)
        && signals.len() <= MOST_WEIGHTS
        && Dependence::of(graph, difference, |_| Dependence::STATE).degree <= Degree::Polynomial(1);
    let mut outputs = vec![graph.constant(if is_affine { signals.len() as f64 } else { -1.0 })];
    if is_affine {
        let weights = weights(graph, difference, &signals);
        outputs.extend([arm.roots[1], arm.roots[2], weights[0], weights[1]]);
        for (&signal, &weight) in signals.iter().zip(&weights[2..]) {
            let Node::Load(storage, address) = graph.node(signal) else { continue };
            let first = if storage == Storage::Sum {
                layout.sums.start - layout.states.len()
            } else {
                layout.states.start
            };
            outputs.extend([graph.shift(-(first as f64), address), weight]);
        }
    }
    to.output(&outputs);
}

/// Makes `form` the difference that [`write_affine`] has described, times `sign`, if it is affine.
#[inline]
pub(crate) fn read_affine(results: &[f64], sign: f64, form: &mut AffineGuard) -> bool {
    let [count @ 0.0..=f64::MAX, _, _, offset, rate, ref terms @ ..] = *results else {
        return false;
    };
    (form.offset, form.rate) = (sign * offset, sign * rate);
    form.terms.clear();
    for &[signal, weight] in
        terms.as_chunks().0.iter().take(count as usize).filter(|term| term[1] != 0.0)
    {
        if signal.is_nan() || !weight.is_finite() {
            return false;
        }
        form.terms.push((signal as u32, sign * weight));
    }
    !form.offset.is_nan() && form.rate.is_finite()
}

fn write_bounds(to: &mut Emitter<'_>, arm: &Arm) {
    to.output_bounds(arm.roots[0], 2);
    to.compute(&arm.roots[1..], |to, number, value| to.put(6 + number, value));
}
