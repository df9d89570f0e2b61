//! All orders of a small system as one block.

use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Storage, Uses, ZERO};
use saltus_ir::{Buffer, Routine};
use saltus_numerics::series::{Arithmetic, Function, Operator, Slot};

use super::trace::Trace;
use crate::code::Generator;
use crate::emit::Signals;
use crate::kernels::fused::written_out;
use crate::plan::Plan;

/// Past these sizes, compiling costs more than all but the longest runs would gain.
const MOST_STATES: usize = 32;
const MOST_OPERATIONS: usize = 8000;

/// From about this many terms on, a second sum saves more waiting than its addition costs.
const LEAST_SPLIT: usize = 6;

/// The kernel of [`saltus_ode::Abilities::taylor`], whose step is the unit of time, and the
/// number of switches whose series it writes.
pub(crate) fn coefficients(
    generator: &Generator,
    plan: &Plan,
    order: usize,
) -> Option<(Routine, usize)> {
    let (states, n) = (&plan.layout.states, plan.layout.states.len());
    if n > MOST_STATES {
        return None;
    }
    let mut workbench = generator.lock();
    let graph = &mut workbench.dae.model.graph;
    let derivatives = written_out(graph, plan)?;
    if derivatives.iter().any(|&it| graph.uses(it).any(Uses::CALL)) {
        return None;
    }
    let trace = Trace::new(graph, &derivatives);

    let mut nodes = Nodes { graph, series: vec![Vec::new(); trace.tape.slots().len()] };
    let (clock, unit) = (nodes.graph.make(Node::Clock), nodes.graph.make(Node::Step));
    trace.constants.iter().for_each(|&(slot, id)| nodes.series[slot.0].push(id));
    trace.clock.iter().for_each(|slot| nodes.series[slot.0] = vec![clock, unit]);

    let mut rows: Vec<_> =
        states.clone().map(|state| nodes.graph.load_at(Storage::State, state)).collect();
    let switches = trace.tape.switches();
    for k in 0..=order {
        for &(slot, address) in &trace.signals {
            let state =
                nodes.graph.value(address).map(|it| it as usize).filter(|it| states.contains(it));
            let coefficient = state.map(|state| rows[k * n + state - states.start]);
            let coefficient = coefficient.unwrap_or_else(|| nodes.graph.constant(f64::NAN));
            nodes.series[slot.0].push(coefficient);
        }
        for &slot in &trace.needed {
            let coefficient = trace.tape.coefficient(&mut nodes, slot, k);
            nodes.series[slot.0].push(coefficient);
        }
        if nodes.graph.under(&nodes.series.concat(), Uses::ANYTHING).len() > MOST_OPERATIONS {
            return None;
        }
        // The last order is computed for the switches alone.
        for &rate in trace.results.iter().filter(|_| k < order) {
            let (factor, rate) =
                (nodes.graph.scale(1.0 / (k + 1) as f64, unit), nodes.get(rate, k));
            rows.push(nodes.graph.mul(factor, rate));
        }
    }
    let mut stores: Vec<_> =
        rows.into_iter().enumerate().map(|(at, value)| (at / n, at, value)).collect();
    for (number, &switch) in switches.iter().enumerate() {
        stores
            .extend((0..=order).map(|k| (k, (n + number) * (order + 1) + k, nodes.get(switch, k))));
    }
    // Stores are computed in their order, and each is made as soon as it can be.
    stores.sort_by_key(|store| store.0);
    let stores: Vec<_> =
        stores.into_iter().map(|(_, at, value)| [nodes.graph.constant(at as f64), value]).collect();
    drop(workbench);
    let write = |to: &mut crate::emit::Emitter<'_>| to.store_all(Buffer::Output, 0, &stores);
    Some((
        generator.routine("Taylor coefficients", generator.fast(Signals::Input), write),
        switches.len(),
    ))
}

/// Coefficients as the expressions that compute them.
struct Nodes<'a> {
    graph: &'a mut Graph,
    series: Vec<Vec<Id>>,
}

impl Arithmetic for Nodes<'_> {
    type Value = Id;

    fn get(&mut self, slot: Slot, k: usize) -> Id {
        self.series[slot.0].get(k).copied().unwrap_or(ZERO)
    }

    fn number(&mut self, value: f64) -> Id {
        self.graph.constant(value)
    }

    fn unary(&mut self, function: Function, a: Id) -> Id {
        self.graph.unary(function.into(), a)
    }

    fn binary(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        self.graph.binary(operator.into(), a, b)
    }

    fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        self.graph.select(condition, a, b)
    }

    /// A long sum is split in two, since each addition waits four cycles for the one before. The terms
    /// at the ends hold the newest coefficients, and are added last.
    fn convolve(&mut self, a: Slot, b: Slot, k: usize, first: usize, last: usize) -> Id {
        let mut add = |sum, j| {
            let (left, right) = (self.get(a, j), self.get(b, k - j));
            let term = self.graph.mul(left, right);
            self.graph.add(sum, term)
        };
        let (mut sums, is_split) = ([ZERO; 2], last - first >= LEAST_SPLIT);
        for j in (first + 1..last).chain((first < last).then_some(last)).chain([first]) {
            let half = usize::from(is_split && j != first && (j == last || j % 2 == 0));
            sums[half] = add(sums[half], j);
        }
        self.graph.add(sums[0], sums[1])
    }

    /// The terms at the ends have weights of their own. Those between are summed from the last to the
    /// first, so that their partial sums add up to the ramp, and in two halves if they are many.
    fn convolve_on_ramp(&mut self, [a, b]: [Slot; 2], k: usize, last: usize, factor: Id) -> Id {
        let slope = self.graph.scale(1.0 / k as f64, factor);
        let weight = |graph: &mut Graph, j: usize| {
            let ramp = graph.scale(j as f64, slope);
            graph.shift(-1.0, ramp)
        };
        let middle = if last > LEAST_SPLIT { last / 2 + 1 } else { last };
        let mut terms = Vec::new();
        for half in [2..middle, middle.max(2)..last] {
            let (mut sum, mut moment) = (ZERO, ZERO);
            for j in half.clone().rev() {
                let (left, right) = (self.get(a, j), self.get(b, k - j));
                let product = self.graph.mul(left, right);
                sum = self.graph.add(sum, product);
                moment = self.graph.add(moment, sum);
            }
            terms.extend([[slope, moment], [weight(self.graph, half.start - 1), sum]]);
        }
        for j in (last > 1).then_some(1).into_iter().chain([last]) {
            // The older of the two coefficients takes the weight.
            let (left, right) = (self.get(a, j), self.get(b, k - j));
            let (older, newer) = if j == last { (right, left) } else { (left, right) };
            let weight = weight(self.graph, j);
            terms.push([self.graph.mul(weight, older), newer]);
        }
        terms.into_iter().fold(ZERO, |sum, [weight, term]| {
            let product = self.graph.mul(weight, term);
            self.graph.add(sum, product)
        })
    }

    /// 0 at zero. That is right for an argument that rests there, like the level of an empty tank,
    /// and the stepper's check of the defect finds one that does not.
    fn reciprocal(&mut self, a: Id) -> Id {
        let (is_zero, reciprocal) =
            (self.graph.binary(Binary::Equal, a, ZERO), self.graph.div(ONE, a));
        self.graph.select(is_zero, ZERO, reciprocal)
    }
}
