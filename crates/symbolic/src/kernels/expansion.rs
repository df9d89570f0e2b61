//! The Taylor series of single derivatives along quantized states.

use saltus_dae::Set;
use saltus_dae::graph::{Binary, Graph, Id, Node, ONE, Storage, Uses, ZERO};
use saltus_ir::Register;
use saltus_ode::{Expansion, Interval, Trajectory, polynomial};

use crate::cases::Arm;
use crate::code::{CaseCode, Generator};
use crate::emit::{Emitter, Signals};
use crate::plan::Plan;

/// The numbers that [`saltus_ode::Abilities::expand`] writes for a state. The last is the diagonal.
pub(crate) const OUTPUTS: usize = 5;

/// The cases of [`saltus_ode::Abilities::expand`], one for each state. That of a state whose
/// derivative a block gives does nothing.
pub(crate) fn series(generator: &Generator, plan: &Plan, expansion: Expansion) -> CaseCode {
    let write = move |to: &mut Emitter<'_>, arm: &Arm| {
        write_series(to, arm, expansion, |to, place, value| to.put(place, value));
    };
    CaseCode::new(
        generator,
        &plan.derivatives.cases,
        "expansion",
        generator.fast(Signals::Memory),
        OUTPUTS,
        write,
    )
}

/// Computes the series of an arm's derivative, and hands each number to `ready` with its place.
pub(super) fn write_series(
    to: &mut Emitter<'_>,
    arm: &Arm,
    expansion: Expansion,
    mut ready: impl FnMut(&mut Emitter<'_>, usize, Register),
) {
    let (graph, layout, [state, derivative]) =
        (&mut *to.graph, to.layout, [arm.roots[0], arm.roots[1]]);
    if graph.uses(derivative).any(Uses::ALGEBRAIC) {
        return;
    }
    let (mut values, mut rate, mut factorial) = (vec![derivative], derivative, 1.0);
    for order in 1..expansion.coefficients {
        (rate, factorial) =
            (graph.rate(rate, expansion.degree as u8, ONE), factorial * order as f64);
        values.push(graph.scale(1.0 / factorial, rate));
    }
    let mut places: Vec<_> = (0..values.len()).collect();
    if expansion.diagonal {
        places.push(OUTPUTS - 1);
        values.push(graph.derive(derivative, Uses::SIGNAL, |graph, node| match node {
            Node::Load(Storage::State, address) if address == state => ONE,
            Node::Load(Storage::State, address) => graph.binary(Binary::Equal, address, state),
            _ => ZERO,
        }));
    }
    let sum = |id| {
        if let Node::Load(Storage::Sum, address) = graph.node(id) { Some(address) } else { None }
    };
    let sums: Set<_> =
        graph.under(&[derivative], Uses::SIGNAL).into_iter().filter_map(sum).collect();
    graph.rewrite_all(&mut values, Uses::SIGNAL, |graph, node| {
        let (order, address) = match node {
            Node::Load(Storage::State | Storage::Sum, address) => (0, address),
            Node::Load(Storage::Rate(order), address) => (order.into(), address),
            _ => return None,
        };
        let first = if sums.contains(&address) {
            layout.sums.start - layout.states.len()
        } else {
            layout.states.start
        };
        let signal = graph.shift(-(first as f64), address);
        Some(quantized(graph, signal, order, expansion))
    });
    to.compute(&values, |to, number, value| ready(to, places[number], value));
}

/// Where the record of an arm's state begins.
pub(super) fn record_of(to: &mut Emitter<'_>, arm: &Arm, expansion: Expansion) -> Id {
    let signal = to.graph.shift(-(to.layout.states.start as f64), arm.roots[0]);
    to.graph.scale(4.0 * expansion.stride as f64, signal)
}

/// The present value of a derivative of a quantized signal.
fn quantized(graph: &mut Graph, signal: Id, order: usize, expansion: Expansion) -> Id {
    let entry = graph.scale(4.0 * expansion.stride as f64, signal);
    let [origin, coefficients @ ..]: [Id; 4] = std::array::from_fn(|field| {
        let address = graph.shift(field as f64, entry);
        graph.load(Storage::Input, address)
    });
    let falling = |power: usize| (power + 1 - order..=power).product::<usize>() as f64;
    let derived: Vec<_> = (order..=expansion.degree)
        .map(|power| graph.scale(falling(power), coefficients[power]))
        .collect();
    let clock = graph.make(Node::Clock);
    let elapsed = graph.sub(clock, origin);
    graph.polynomial(&derived, elapsed)
}

/// The quantized signals as a trajectory, for the blocks to read.
pub(crate) struct Quantized<'a> {
    pub(crate) entries: &'a [[f64; 4]],
    pub(crate) degree: usize,
    pub(crate) stride: usize,
}

impl Trajectory for Quantized<'_> {
    fn signals(&self) -> usize {
        self.entries.len() / self.stride
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        let [origin, coefficients @ ..] = &self.entries[signal * self.stride];
        polynomial::evaluate(&coefficients[..=self.degree], t - origin)
    }

    fn series(&self, signal: usize, t: f64, series: &mut [f64]) {
        let [origin, mut coefficients @ ..] = self.entries[signal * self.stride];
        let coefficients = &mut coefficients[..=self.degree];
        polynomial::shift(coefficients, t - origin);
        for (order, entry) in series.iter_mut().enumerate() {
            *entry = coefficients.get(order).copied().unwrap_or(0.0);
        }
    }

    fn bounds(&self, _signal: usize, _during: Interval) -> [Interval; 3] {
        [saltus_ir::Bounds::EVERYTHING.into(); 3]
    }
}

/// A trajectory on which one signal moves at the rate 1, and all others stand still.
pub(crate) struct Along<'a>(pub(crate) &'a dyn Trajectory, pub(crate) usize);

impl Trajectory for Along<'_> {
    fn signals(&self) -> usize {
        self.0.signals()
    }

    fn value(&self, signal: usize, t: f64) -> f64 {
        self.0.value(signal, t)
    }

    fn series(&self, signal: usize, t: f64, series: &mut [f64]) {
        series.fill(0.0);
        for (entry, value) in
            series.iter_mut().zip([self.value(signal, t), f64::from(signal == self.1)])
        {
            *entry = value;
        }
    }

    fn bounds(&self, signal: usize, during: Interval) -> [Interval; 3] {
        self.0.bounds(signal, during)
    }
}
