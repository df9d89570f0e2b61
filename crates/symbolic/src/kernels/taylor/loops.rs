//! Taylor coefficients one order at a time, for a system of any size.
//!
//! Those of a system's unknowns come by implicit differentiation. The residuals' coefficients of
//! order k are linear in those of the unknowns, and the matrix is the Jacobian for every k. So they
//! are computed with the unknowns' at 0, and one back substitution gives the unknowns'.

use std::sync::Arc;

use saltus_dae::Map;
use saltus_dae::graph::{Domain, Graph, Id};
use saltus_ir::{Buffer, Call, Routine};

use super::groups::{Family, Instances, Role, Work};
use super::trace::Trace;
use crate::blocks::program::Segment;
use crate::code::Generator;
use crate::emit::Signals;
use crate::kernels::derivatives::{write_loop, write_sums};
use crate::lower::place_of;
use crate::plan::Plan;

/// The blocks, the sums and the derivatives.
pub(crate) struct Families {
    list: Vec<Arc<Family>>,
    /// The order in which they are computed.
    steps: Vec<Step>,
    /// Computes the leaves of every family, of which there are so many.
    kernel: Routine,
    leaves: usize,
}

enum Step {
    Whole(usize),
    /// A family and an instance.
    One(usize, usize),
    /// A system, and those of its body.
    System(usize, Vec<(usize, usize)>),
}

#[derive(Default)]
struct Collector {
    list: Vec<Arc<Family>>,
    leaves: usize,
    /// The family of each arm of blocks that goes one by one.
    of_arm: Map<usize, usize>,
}

impl Collector {
    fn add(
        &mut self,
        graph: &mut Graph,
        domain: Domain,
        role: Role,
        pairs: impl Iterator<Item = [Id; 2]>,
    ) -> usize {
        let (targets, roots): (Vec<_>, Vec<_>) = pairs.map(|[target, root]| (target, root)).unzip();
        let family = Family {
            domain,
            trace: Trace::new(graph, &roots),
            targets,
            role,
            first_leaf: self.leaves,
        };
        self.leaves += family.leaves().count() * domain.size();
        self.list.push(Arc::new(family));
        self.list.len() - 1
    }

    fn case(&mut self, graph: &mut Graph, plan: &Plan, case: u32) -> (usize, usize) {
        let (number, instance) = plan.program.cases.find(case);
        if !self.of_arm.contains_key(&number) {
            let arm = &plan.program.cases.arms[number];
            let pair = [place_of(graph, arm.roots[0]).1, arm.roots[1]];
            let family =
                self.add(graph, arm.domain, Role::Value { one_by_one: true }, [pair].into_iter());
            self.of_arm.insert(number, family);
        }
        (self.of_arm[&number], instance)
    }
}

impl Families {
    pub(crate) fn new(generator: &Generator, plan: &Plan) -> Self {
        let mut workbench = generator.lock();
        let graph = &mut workbench.dae.model.graph;
        let (mut found, mut steps) = (Collector::default(), Vec::new());
        for segment in &plan.program.schedule {
            match segment {
                Segment::Whole(definitions) => {
                    for definition in definitions.iter().map(|&it| &plan.program.definitions[it]) {
                        let pair = [place_of(graph, definition.item[0]).1, definition.item[1]];
                        steps.push(Step::Whole(found.add(
                            graph,
                            definition.domain,
                            Role::Value { one_by_one: false },
                            [pair].into_iter(),
                        )));
                    }
                }
                Segment::Cases(cases) => {
                    steps.extend(
                        cases
                            .iter()
                            .map(|&it| found.case(graph, plan, it))
                            .map(|it| Step::One(it.0, it.1)),
                    );
                }
                Segment::System(system) => {
                    let body = plan.program.systems[*system].body.iter();
                    steps.push(Step::System(
                        *system,
                        body.map(|&it| found.case(graph, plan, it)).collect(),
                    ));
                }
            }
        }
        for sum in plan.derivatives.own_sums() {
            steps.push(Step::Whole(found.add(
                graph,
                sum.terms,
                Role::Term,
                [[sum.address, sum.term]].into_iter(),
            )));
        }
        // Neighbours over one domain share a tape, and so their common parts.
        let (points, loops): (Vec<_>, Vec<_>) =
            plan.derivatives.cases.arms.iter().partition(|it| it.domain == Domain::POINT);
        for group in loops.chunk_by(|a, b| a.domain == b.domain).chain(points.chunk_by(|_, _| true))
        {
            let pairs = group.iter().map(|arm| [arm.roots[0], arm.roots[1]]);
            steps.push(Step::Whole(found.add(graph, group[0].domain, Role::Derivative, pairs)));
        }
        drop(workbench);
        let kernel = generator.routine(
            "leaves of the Taylor series",
            generator.fast(Signals::Input),
            |to| {
                write_sums(to, plan, 0);
                for family in &found.list {
                    let (size, instance) =
                        (family.domain.size(), to.graph.instance(family.domain.indices()));
                    let store = |(number, leaf)| {
                        [to.graph.shift((family.first_leaf + number * size) as f64, instance), leaf]
                    };
                    let stores = family.leaves().enumerate().map(store).collect();
                    write_loop(to, family.domain, Buffer::Output, 0, stores);
                }
            },
        );
        Self { list: found.list, steps, kernel, leaves: found.leaves }
    }
}

/// Overwrites a right-hand side with the solution for the Jacobian of a system.
pub(crate) type BackSubstitute<'a> = dyn FnMut(usize, &mut [f64], &mut [f64]) + 'a;

/// The working space of one run.
pub(crate) struct Loops {
    order: usize,
    shared: Arc<Families>,
    families: Vec<Box<dyn Instances>>,
    leaves: Vec<f64>,
    /// The signals' coefficients of the present order, and a NaN for an address that is none.
    signals: Vec<f64>,
    unknowns: Vec<f64>,
}

impl Loops {
    pub(crate) fn new(shared: Arc<Families>, plan: &Plan, order: usize) -> Self {
        Self {
            order,
            families: shared.list.iter().map(|family| family.instances(order)).collect(),
            leaves: vec![0.0; shared.leaves],
            signals: vec![f64::NAN; plan.layout.size - plan.layout.states.start + 1],
            unknowns: Vec::new(),
            shared,
        }
    }

    pub(crate) fn switches(&self) -> usize {
        self.families.iter().map(|family| family.switches()).sum()
    }

    /// Does [`saltus_ode::Abilities::taylor`] with the arguments of `call`, once the blocks have run.
    pub(crate) fn expand(
        &mut self,
        plan: &Plan,
        call: Call<'_>,
        back_substitute: &mut BackSubstitute<'_>,
    ) {
        let Call { time, step: unit, memory, input: x, output, .. } = call;
        self.shared.kernel.run(&mut Call::new(time, memory).input(x).output(&mut self.leaves));
        let (layout, n, order) = (&plan.layout, x.len(), self.order);
        let (first, has_blocks) = (layout.states.start, !plan.program.schedule.is_empty());
        let has_switches = self.switches() > 0;
        let (rows, mut switches) = output.split_at_mut((order + 1) * n);
        rows[..n].copy_from_slice(x);
        for family in &mut self.families {
            family.begin(&self.leaves, first..layout.size);
        }
        // The last order is computed for the switches alone.
        for k in 0..order + usize::from(has_switches) {
            let (row, later) = rows[k * n..].split_at_mut(n);
            self.signals[..n].copy_from_slice(row);
            match (has_blocks, k) {
                (true, 0) => {
                    self.signals[..layout.size - first].copy_from_slice(&memory[first..layout.size])
                }
                (true, 1) => self.signals[n..layout.size - first].fill(0.0),
                _ => {}
            }
            self.signals[layout.sums.start - first..layout.size - first].fill(0.0);
            let (clock, factor) = ([time, unit].get(k).copied(), unit / (k + 1) as f64);
            let next_row = later.get_mut(..n).unwrap_or_default();
            let mut work = Work { k, clock, factor, signals: &mut self.signals, next_row };
            for step in &self.shared.steps {
                let (number, body) = match step {
                    Step::Whole(family) => {
                        self.families[*family].compute(&mut work, None);
                        continue;
                    }
                    Step::One(family, instance) => {
                        self.families[*family].compute(&mut work, Some(*instance));
                        continue;
                    }
                    Step::System(number, body) => (*number, body),
                };
                let mut compute = |work: &mut Work<'_>| {
                    for &(family, instance) in body {
                        self.families[family].compute(work, Some(instance));
                    }
                };
                let system = &plan.program.systems[number];
                if k > 0 {
                    for &unknown in &system.unknowns {
                        work.signals[unknown as usize - first] = 0.0;
                    }
                    compute(&mut work);
                    self.unknowns.clear();
                    self.unknowns.extend(
                        system.residuals.iter().map(|&it| -work.signals[it as usize - first]),
                    );
                    back_substitute(number, &mut self.unknowns, memory);
                    for (&unknown, &value) in system.unknowns.iter().zip(&self.unknowns) {
                        work.signals[unknown as usize - first] = value;
                    }
                }
                compute(&mut work);
            }
        }
        for family in &self.families {
            let (own, rest) = switches.split_at_mut(family.switches() * (order + 1));
            family.write_switches(own, order);
            switches = rest;
        }
    }
}
