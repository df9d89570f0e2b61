//! Pulses that fit between the points at which a method evaluates the derivatives.
//!
//! On a winter's day, `max(0, T - 20)` is zero with all its derivatives, and nothing tells a method
//! not to step over the summer. A method follows the states, so such a pulse comes from time or from
//! a sinusoid. The argument that makes it is bounded over each step, as a guard is.

mod search;
mod triggers;

use std::sync::Arc;

use saltus_dae::Set;
use saltus_dae::graph::{Domain, Id, ONE, Uses};
use saltus_ode::Interval;

pub(crate) use self::search::Probe;
use self::search::{Course, Functions, first_pulse};
use self::triggers::{Trigger, driven, drives, gates, noise_of, trigger_of};
use crate::cases::Cases;
use crate::code::{CaseCode, Generator};
use crate::emit::Signals;
use crate::plan::Plan;

/// The most triggers that are followed for one equation, and for a step of all states. Of more, an
/// even spread is taken: what drives a large system drives many of its terms.
const MOST: usize = 512;

/// The triggers of a model.
pub(crate) struct Pulses {
    /// For each arm of derivatives, then for each family of sums, and then for each arm of blocks.
    triggers: Vec<Vec<Trigger>>,
    /// The family, the trigger and the instance of those that a step of all states looks at.
    sample: Vec<(usize, usize, usize)>,
    functions: Functions,
}

impl Pulses {
    pub(crate) fn new(generator: &Generator, plan: &Plan) -> Self {
        let mut workbench = generator.lock();
        let graph = &mut workbench.dae.model.graph;
        let of_arm = |arm: &crate::cases::Arm| (arm.domain, arm.roots[1]);
        let blocks: Vec<_> = plan.program.scheduled_arms().map(of_arm).collect();
        let through_blocks = blocks
            .iter()
            .flat_map(|it| graph.under(&[it.1], Uses::CONTINUOUS))
            .any(|id| drives(graph.node(id)));
        let terms = plan.derivatives.sums.iter().map(|sum| (sum.terms, sum.term));
        let roots: Vec<(Domain, Id)> =
            plan.derivatives.cases.arms.iter().map(of_arm).chain(terms).chain(blocks).collect();

        let (mut families, mut all, mut probes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut seen, mut cases) = (Set::default(), 0);
        for (domain, root) in roots {
            let (operations, mut triggers) = (driven(graph, root, through_blocks), Vec::new());
            let mut gated = None;
            for id in spread(operations.len(), MOST).map(|k| operations[k]) {
                let (kind, value) = trigger_of(graph, id);
                let gate = gated.get_or_insert_with(|| gates(graph, root))[&id];
                if seen.insert((kind, value, gate)) {
                    let most = if (graph.uses(value) | graph.uses(gate)).any(Uses::INDEX) {
                        MOST
                    } else {
                        1
                    };
                    all.extend(
                        spread(domain.size(), most).map(|it| (families.len(), triggers.len(), it)),
                    );
                }
                triggers.push(Trigger { kind, has_gate: gate != ONE, first: cases });
                probes.push((domain, vec![value, noise_of(graph, value), gate]));
                cases += domain.size() as u32;
            }
            families.push(triggers);
        }
        let (cases, style) =
            (Arc::new(Cases::new(graph, probes)), generator.literal(Signals::Host));
        Self {
            triggers: families,
            sample: spread(all.len(), MOST).map(|k| all[k]).collect(),
            functions: Functions {
                gates: CaseCode::new(generator, &cases, "gates of pulses", style, 1, |to, arm| {
                    to.output(&arm.roots[2..])
                }),
                points: CaseCode::new(generator, &cases, "pulses", style, 2, |to, arm| {
                    to.output(&arm.roots[..2])
                }),
                spans: CaseCode::new(generator, &cases, "bounds on pulses", style, 4, |to, arm| {
                    to.output_bounds(arm.roots[0], 1)
                }),
            },
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.sample.is_empty()
    }

    /// See [`Abilities::find_pulse`](saltus_ode::Abilities::find_pulse).
    pub(crate) fn find(
        &self,
        plan: &Plan,
        probe: &Probe<'_>,
        part: Option<usize>,
        during: Interval,
    ) -> Option<f64> {
        let course = |family: usize, trigger: usize, instance: usize| {
            let trigger = &self.triggers[family][trigger];
            Course {
                functions: &self.functions,
                probe,
                trigger,
                case: trigger.first + instance as u32,
            }
        };
        let (derivatives, states) = (&plan.derivatives, plan.layout.states.len());
        let sampled = |from: usize| {
            self.sample.iter().filter(move |it| it.0 >= from).map(|it| course(it.0, it.1, it.2))
        };
        let (family, instance) = match part {
            None => return first_pulse(sampled(0), during),
            Some(state) if state < states && derivatives.stored_at(state).is_some() => {
                return first_pulse(
                    sampled(derivatives.cases.arms.len() + derivatives.sums.len()),
                    during,
                );
            }
            Some(state) if state < states => derivatives.cases.find(state as u32),
            Some(term) => {
                let (sum, instance) = derivatives.terms.find(term - states);
                (derivatives.cases.arms.len() + sum, instance)
            }
        };
        first_pulse((0..self.triggers[family].len()).map(|it| course(family, it, instance)), during)
    }
}

/// At most `most` evenly spread numbers below `count`.
fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let taken = count.min(most);
    (0..taken).map(move |k| (2 * k + 1) * count / (2 * taken))
}
