//! The clauses of a model, numbered, and each as a kind of work.

use std::sync::Arc;

use saltus_dae::flat::{Action, Statement};
use saltus_dae::graph::{Binary, Domain, Graph, Id, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{
    Clause as Written, Defined, Degree, Dependence, Error, Label, Ordered, Place, Result, limits,
};

use crate::cases::Cases;
use crate::layout::Layout;
use crate::lower::{Lowering, place_of};
use crate::numbering::Numbering;
use crate::plan::derivatives::{DependenceOf, SumFinder};

/// A guard that reads more signals than this is not worth writing out as a weighted sum.
pub(crate) const MOST_WEIGHTS: usize = 64;

/// The bits of a guard's flags.
pub(crate) const STRICT: u32 = 1;
pub(crate) const CONDITIONAL: u32 = 2;

#[derive(Clone, Default)]
pub(crate) struct EventPlan {
    /// In the order in which they run.
    pub(crate) clauses: Vec<Clause>,
    /// The instances of all clauses, of the guards among them, and of the timers.
    pub(crate) numbering: Numbering,
    pub(crate) guards: Numbering,
    pub(crate) timers: Numbering,
    /// The address that each guard sets, and that each timer does.
    pub(crate) truths: Vec<u32>,
    pub(crate) timer_targets: Vec<u32>,
    /// The roots of a guard are its difference, its stored truth value and its flags.
    pub(crate) guard_cases: Arc<Cases>,
    /// Those of a timer are an offset and a rate, or a start and an interval.
    pub(crate) timer_cases: Arc<Cases>,
    /// Those of an equation are its target and its value. Any other action has a body instead.
    pub(crate) action_cases: Arc<Cases>,
    /// For sensitivities, the [event function](saltus_dae::event_function) of each clause.
    pub(crate) tangent_cases: Arc<Cases>,
    pub(crate) bodies: Arc<Vec<Vec<Statement>>>,
    /// Whether any clause reads what a block or a sum gives.
    pub(crate) reads_blocks: bool,
    /// The guards that read what blocks give.
    pub(crate) guards_on_blocks: Vec<u32>,
    /// Those of them that are affine in time and the states.
    pub(crate) affine_on_blocks: Vec<u32>,
    /// Whether any guard only chooses among equations. Each guard then has a *mode* for
    /// [sliding](crate::sliding), and this is the address of the first.
    pub(crate) has_switches: bool,
    pub(crate) modes: usize,
}

/// A family of things to do, each whenever something that it reads has changed.
#[derive(Clone)]
pub(crate) struct Clause {
    pub(crate) domain: Domain,
    pub(crate) place: Place,
    /// The number of its first instance among all clauses.
    pub(crate) first: usize,
    /// The expressions whose change makes it run.
    pub(crate) triggers: Vec<Id>,
    /// Whether it runs again within a round, and not in the next, when it is triggered late.
    pub(crate) repeats: bool,
    /// The [mixed system](super::mixed) that it belongs to.
    pub(crate) mixed: Option<u32>,
    /// If it is a relation of that system, the address of each instance's value.
    pub(crate) switches: Vec<u32>,
    pub(crate) work: Work,
}

impl Clause {
    /// The number after that of its last instance.
    #[inline]
    pub(super) fn end(&self) -> u32 {
        (self.first + self.domain.size()) as u32
    }
}

/// The numbers are those of the first instance among the timers, or among the actions.
#[derive(Clone)]
pub(crate) enum Work {
    /// A relation that the integrator watches.
    Guard(Relation),
    /// A relation that is affine in time and reads no state.
    Timer(Relation),
    Sample(usize),
    Equation(usize),
    When(usize),
    Assert(usize),
}

#[derive(Clone)]
pub(crate) struct Relation {
    /// The number of its first instance among the guards, or among the timers.
    pub(crate) first: usize,
    /// Positive where the relation is true.
    pub(crate) difference: Id,
    /// Its stored value.
    truth: Id,
    pub(crate) strict: bool,
    pub(crate) label: Label,
    /// Whether it compares a state with a level.
    pub(crate) is_threshold: bool,
    /// Whether it is no relation of the model, but holds for as long as the solution slides.
    pub(crate) is_exit: bool,
}

impl Relation {
    #[inline]
    pub(crate) fn holds(&self, difference: f64) -> bool {
        difference > 0.0 || difference == 0.0 && !self.strict
    }
}

/// A clause with loads for its elements.
pub(crate) struct Lowered {
    domain: Domain,
    place: Place,
    triggers: Vec<Id>,
    repeats: bool,
    mixed: Option<u32>,
    is_relation: bool,
    clause: Written,
}

impl Lowered {
    pub(crate) fn new(
        lowering: &mut Lowering<'_>,
        Ordered { clause, repeats, mixed }: &Ordered,
    ) -> Result<Self> {
        let (place, mut item) = (clause.place.clone(), clause.item.clone());
        let (mut triggers, is_relation) = (item.reads(), matches!(item, Written::Relation { .. }));
        if *repeats {
            triggers.extend(item.effects().1);
        }
        let is_discrete = |id| lowering.dae.dependence(id) == Dependence::NONE;
        if let Written::Equation([target, value], defined) = item
            && defined != Defined::Jump
            && !is_discrete(value)
        {
            let what = match defined {
                Defined::Condition => "this condition".to_owned(),
                _ => format!("the discrete variable `{}`", lowering.dae.model.show(target, 0)),
            };
            let message = format!(
                "{what} would change between events: compare continuous values with <, <=, > or >=, outside `noEvent`"
            );
            return Err(Error::new(&place, message));
        }
        let lowered = match item {
            Written::Relation { truth, difference, strict, .. } if is_discrete(difference) => {
                let test = lowering.graph().binary(
                    if strict { Binary::Less } else { Binary::AtMost },
                    ZERO,
                    difference,
                );
                Written::Equation(lowering.pair([truth, test]), Defined::Condition)
            }
            Written::Relation { truth, difference, strict, label } => {
                let [truth, difference] = lowering.pair([truth, difference]);
                Written::Relation { truth, difference, strict, label }
            }
            Written::Sample { tick, start, interval } => {
                let [start, interval] = [start, interval].map(|id| lowering.value(id));
                if [start, interval]
                    .iter()
                    .any(|&id| lowering.graph().uses(id).any(Uses::CONTINUOUS | Uses::DISCRETE))
                {
                    return Err(Error::new(
                        &place,
                        "the arguments of `sample` must depend on parameters alone",
                    ));
                }
                Written::Sample { tick: lowering.target(tick), start, interval }
            }
            Written::Equation(pair, defined) => Written::Equation(lowering.pair(pair), defined),
            Written::When { body, conditions, section, at_start } => {
                Written::When { body: lowering.body(body), conditions, section, at_start }
            }
            Written::Assert(test, mut message) => {
                message.values = message.values.iter().map(|&it| lowering.value(it)).collect();
                Written::Assert(lowering.value(test), message)
            }
        };
        let triggers = triggers.into_iter().map(|id| lowering.value(id)).collect();
        Ok(Self {
            domain: clause.domain,
            place,
            triggers,
            repeats: *repeats,
            mixed: *mixed,
            is_relation,
            clause: lowered,
        })
    }
}

/// The roots of the cases, family by family.
#[derive(Default)]
struct Roots {
    timers: Vec<(Domain, Vec<Id>)>,
    actions: Vec<(Domain, Vec<Id>)>,
    bodies: Vec<Vec<Statement>>,
    action_count: usize,
}

impl Roots {
    fn action(&mut self, domain: Domain, roots: Vec<Id>, body: Vec<Statement>) -> usize {
        self.actions.push((domain, roots));
        self.bodies.push(body);
        self.action_count += domain.size();
        self.action_count - domain.size()
    }
}

impl EventPlan {
    pub(crate) fn new(
        graph: &mut Graph,
        layout: &mut Layout,
        lowered: Vec<Lowered>,
        sums: &mut SumFinder,
        dependence: DependenceOf<'_>,
    ) -> Result<Self> {
        let (mut this, mut roots) = (Self::default(), Roots::default());
        for Lowered { domain, place, mut triggers, repeats, mixed, is_relation, mut clause } in
            lowered
        {
            let (family, size) = (this.clauses.len(), domain.size());
            let (targets, in_body) = clause.effects();
            let uses = [clause.reads(), targets, in_body]
                .concat()
                .into_iter()
                .fold(Uses::NOTHING, |all, id| all | graph.uses(id));
            this.reads_blocks |= uses.any(Uses::ALGEBRAIC);
            let addresses = |graph: &Graph, target| {
                graph.addresses(
                    place_of(graph, target).1,
                    &domain.indices().collect::<Vec<_>>(),
                    &[],
                )
            };
            let switches = match clause {
                _ if !is_relation || mixed.is_none() => Vec::new(),
                Written::Relation { truth, .. } | Written::Equation([truth, _], _) => {
                    addresses(graph, truth)
                }
                _ => Vec::new(),
            };
            let statement = |action| vec![Statement { place: place.clone(), action }];
            let work = match clause {
                Written::Relation { truth, difference, strict, label }
                    if !graph.uses(difference).any(Uses::SIGNAL)
                        && dependence(graph, difference).degree <= Degree::Polynomial(1) =>
                {
                    this.timer_targets.extend(addresses(graph, truth));
                    roots.timers.push((domain, weights(graph, difference, &[])));
                    Work::Timer(Relation {
                        first: this.timers.add(family, size),
                        difference,
                        strict,
                        label,
                        truth,
                        is_threshold: false,
                        is_exit: false,
                    })
                }
                Written::Relation { truth, difference, strict, label } => {
                    let (first, difference) = (
                        this.guards.add(family, size),
                        sums.as_signals(graph, layout, difference, &place)?,
                    );
                    this.reads_blocks |= uses.any(Uses::SUM);
                    if uses.any(Uses::ALGEBRAIC) {
                        let guards = first as u32..(first + size) as u32;
                        this.guards_on_blocks.extend(guards.clone());
                        if dependence(graph, difference).degree <= Degree::Polynomial(1) {
                            this.affine_on_blocks.extend(guards);
                        }
                    }
                    this.truths.extend(addresses(graph, truth));
                    this.has_switches |= !label.is_watched;
                    triggers = vec![difference];
                    Work::Guard(Relation {
                        first,
                        difference,
                        strict,
                        label,
                        truth,
                        is_threshold: is_threshold(graph, difference),
                        is_exit: false,
                    })
                }
                Written::Sample { tick, start, interval } => {
                    this.timer_targets.extend(addresses(graph, tick));
                    roots.timers.push((domain, vec![start, interval]));
                    Work::Sample(this.timers.add(family, size))
                }
                Written::Equation(pair, _) => Work::Equation(roots.action(
                    domain,
                    pair.into(),
                    statement(Action::Assign(pair[0], pair[1])),
                )),
                Written::When { body, .. } => Work::When(roots.action(domain, Vec::new(), body)),
                Written::Assert(test, message) => Work::Assert(roots.action(
                    domain,
                    Vec::new(),
                    statement(Action::Assert(test, message)),
                )),
            };
            let first = this.numbering.add(family, size);
            if this.numbering.count() > limits::CLAUSES {
                let message = format!(
                    "the model has more than {} relations and event equations",
                    limits::CLAUSES
                );
                return Err(Error::new(&place, message));
            }
            this.clauses.push(Clause {
                domain,
                place,
                first,
                triggers,
                repeats,
                mixed,
                switches,
                work,
            });
        }
        this.number_guards(graph);
        [this.timer_cases, this.action_cases] =
            [roots.timers, roots.actions].map(|it| Arc::new(Cases::new(graph, it)));
        this.bodies = Arc::new(roots.bodies);
        Ok(this)
    }

    /// More runs of clauses than any cascade through the model takes.
    #[inline]
    pub(super) fn longest_cascade(&self) -> usize {
        32 * self.numbering.count()
    }

    /// Makes the cases of the guards.
    pub(crate) fn number_guards(&mut self, graph: &mut Graph) {
        let roots = |clause: &Clause| {
            let Work::Guard(Relation { difference, truth, strict, label, .. }) = &clause.work
            else {
                return None;
            };
            let flags = u32::from(*strict) * STRICT + u32::from(label.is_conditional) * CONDITIONAL;
            Some((clause.domain, vec![*difference, *truth, graph.constant(flags.into())]))
        };
        let roots = self.clauses.iter().filter_map(roots).collect();
        self.guard_cases = Arc::new(Cases::new(graph, roots));
    }

    /// Makes each guard's difference its mode, while that is not 0.
    pub(crate) fn silence_sliding_guards(&mut self, graph: &mut Graph) {
        for clause in &mut self.clauses {
            if let Work::Guard(relation) = &mut clause.work
                && !relation.label.is_watched
            {
                let instance = graph.instance(clause.domain.indices());
                let address = graph.shift((self.modes + relation.first) as f64, instance);
                let mode = graph.load(Storage::Discrete, address);
                relation.difference = graph.select(mode, mode, relation.difference);
            }
        }
    }

    /// Adds a guard that ends the sliding of another, when `difference` turns negative.
    pub(crate) fn add_exit(&mut self, graph: &Graph, of: usize, difference: Id) {
        let (family, (clause, relation, _)) = (self.clauses.len(), self.guard(of));
        let (place, text) =
            (clause.place.clone(), format!("sliding along {}", relation.label.text));
        let label = Label { text, is_conditional: false, ..relation.label };
        let first = self.guards.add(family, 1);
        let work = Work::Guard(Relation {
            first,
            difference,
            truth: ONE,
            strict: false,
            label,
            is_threshold: false,
            is_exit: true,
        });
        let first = self.numbering.add(family, 1);
        self.clauses.push(Clause {
            domain: Domain::POINT,
            place,
            first,
            triggers: vec![difference],
            repeats: false,
            mixed: None,
            switches: Vec::new(),
            work,
        });
        self.reads_blocks |= graph
            .under(&[difference], Uses::SIGNAL)
            .iter()
            .any(|&it| matches!(graph.node(it), Node::Load(Storage::Sum, _)));
    }

    /// The clause and the relation that a guard belongs to, and its instance.
    #[inline(always)]
    pub(crate) fn guard(&self, guard: usize) -> (&Clause, &Relation, usize) {
        let (family, instance) = self.guards.find(guard);
        let clause = &self.clauses[family];
        let Work::Guard(relation) = &clause.work else {
            unreachable!("only guards are numbered as such")
        };
        (clause, relation, instance)
    }
}

fn is_threshold(graph: &Graph, difference: Id) -> bool {
    let (above, below) = match graph.node(difference) {
        Node::Binary(Binary::Sub, above, below) => (above, below),
        Node::Unary(Unary::Neg, below) => (ZERO, below),
        _ => (difference, ZERO),
    };
    let is_level = |id| {
        !graph.uses(id).any(Uses::CONTINUOUS)
            && matches!(graph.node(id), Node::Load(..) | Node::Constant(_))
    };
    let is_state = |id| matches!(graph.node(id), Node::Load(Storage::State, _));
    is_state(above) && is_level(below) || is_state(below) && is_level(above)
}

/// Of an expression that is affine in time and in some signals: its offset, its rate and their weights.
pub(crate) fn weights(graph: &mut Graph, root: Id, signals: &[Id]) -> Vec<Id> {
    let is_leaf = |node| matches!(node, Node::Clock | Node::Load(Storage::State | Storage::Sum, _));
    let offset = graph.rewrite(root, Uses::CONTINUOUS, |_, node| is_leaf(node).then_some(ZERO));
    let clock = graph.make(Node::Clock);
    let mut roots = vec![offset, graph.partial(root, clock)];
    roots.extend(signals.iter().map(|&signal| graph.partial(root, signal)));
    roots
}
