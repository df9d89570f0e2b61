//! Putting failures into words, and tracing a NaN or an infinity to the operation that made it.

use saltus_core::FaultKind;
use saltus_dae::flat::Action;
use saltus_dae::graph::{Binary, Counters, Id, Index, Node, Storage, Substitution, Uses};
use saltus_dae::{Linearity, Map, Place, limits};
use saltus_ir::{Call, interpret};

use crate::blocks::demand::Query;
use crate::blocks::functions::BlockFunctions;
use crate::blocks::program::{Program, System};
use crate::blocks::wiring::Wiring;
use crate::code::Generator;
use crate::emit::{Signals, Site, Style};
use crate::events::plan::{Clause, Relation};
use crate::events::statements::Failure;
use crate::layout::{Layout, Stored};
use crate::lower::place_of;
use crate::procedures::link;
use crate::reads::Reads;

pub(crate) struct Explainer<'a> {
    generator: &'a Generator,
    blocks: &'a BlockFunctions,
    /// At the start there is none, and all is in memory.
    query: Option<Query<'a>>,
    memory: &'a mut [f64],
}

/// What an expression's lack of a value comes from.
enum Cause {
    Found(String),
    /// The block that gives this address.
    Stored(usize),
}

impl<'a> Explainer<'a> {
    pub(crate) fn of_run(query: Query<'a>, memory: &'a mut [f64]) -> Self {
        let shared = query.shared;
        Self { generator: &shared.generator, blocks: &shared.functions, query: Some(query), memory }
    }

    pub(crate) fn of_start(
        generator: &'a Generator,
        blocks: &'a BlockFunctions,
        memory: &'a mut [f64],
    ) -> Self {
        Self { generator, blocks, query: None, memory }
    }

    /// The kind and the message of a failure. It was at its site, unless a `place` is given.
    pub(crate) fn failure(
        &mut self,
        Failure { site, value, counters, values }: Failure,
        place: Option<&Place>,
    ) -> (FaultKind, String) {
        let Site { place: own, action } = self.generator.lock().sites[site].clone();
        let place = place.unwrap_or(&own);
        let (target, assigned) = match action {
            Action::Assign(target, value) | Action::Reinit(target, value) => (target, value),
            Action::Assert(_, message) => {
                return (
                    FaultKind::Assertion,
                    crate::remarks::failed(self.generator, &message, place, &values),
                );
            }
            Action::Check(_, name) => {
                return (
                    FaultKind::Setup,
                    format!("{name} does not hold, and has no start value left to decide"),
                );
            }
            _ if value.is_nan() => {
                return (FaultKind::Model, format!("a bound of the loop{place} is NaN"));
            }
            _ => {
                return (
                    FaultKind::Model,
                    format!(
                        "with the loop{place}, one instant takes more than {} rounds of loops",
                        limits::ROUNDS
                    ),
                );
            }
        };
        let (address, is_integer) = {
            let graph = &self.generator.lock().dae.model.graph;
            (place_of(graph, target).1, matches!(graph.node(target), Node::Integer(..)))
        };
        let (root, values) = self.values(address, counters);
        let name = Some(values[&root])
            .filter(|it| *it >= 0.0)
            .and_then(|it| self.generator.layout.name_at(it as usize));
        let mut because = |root| {
            self.explain(root, counters).map(|(cause, _)| format!(": {cause}")).unwrap_or_default()
        };
        match name {
            None => (
                FaultKind::Model,
                format!("the assignment{place} has no target{}", because(address)),
            ),
            Some(name) if is_integer && value.is_finite() && value.fract() != 0.0 => {
                (FaultKind::Model, format!("the Integer `{name}` is set to {value}{place}"))
            }
            Some(name) if is_integer && value.is_finite() => (
                FaultKind::Model,
                format!(
                    "Integer overflow{place}: the value of `{name}`, or a step towards it, does not fit in 64 bits"
                ),
            ),
            Some(name) => (
                FaultKind::NotANumber,
                format!("`{name}` is set to {value}{place}{}", because(assigned)),
            ),
        }
    }

    /// The message for a relation whose difference is NaN.
    pub(crate) fn undefined(
        &mut self,
        clause: &Clause,
        relation: &Relation,
        instance: usize,
    ) -> String {
        let counters = clause.domain.counters(instance);
        let cause =
            self.explain(relation.difference, counters).map(|(cause, _)| format!(": {cause}"));
        let name = relation_name(self.generator, clause, relation, instance);
        format!("`{name}`{} has no value{}", clause.place, cause.unwrap_or_default())
    }

    /// Why `root` is not finite, such as "sqrt(-2) is NaN", and where that is if not in `root` itself.
    pub(crate) fn explain(
        &mut self,
        root: Id,
        counters: Counters,
    ) -> Option<(String, Option<Place>)> {
        match self.within(root, counters)? {
            Cause::Found(cause) => Some((cause, None)),
            Cause::Stored(address) => self.explain_stored(address),
        }
    }

    /// The same for what a block gives.
    pub(crate) fn explain_stored(&mut self, mut address: usize) -> Option<(String, Option<Place>)> {
        let program = &self.blocks.program;
        let wiring = {
            let graph = &self.generator.lock().dae.model.graph;
            Wiring::of_cases(graph, &mut Reads::new(graph, Some(self.memory)), program, false)
        };
        let cases: Map<_, _> = wiring.targets.iter().map(|&it| it as usize).zip(0_u32..).collect();
        let systems: Map<_, _> = program
            .systems
            .iter()
            .flat_map(|it| it.gives.iter().map(move |&at| (at as usize, it)))
            .collect();
        for _ in 0..=cases.len() {
            if let Some(system) = systems.get(&address) {
                let mut read = system
                    .body
                    .iter()
                    .flat_map(|&case| wiring.reads.row(case as usize))
                    .map(|&it| it as usize);
                let is_outside =
                    |it: &usize| systems.get(it).is_none_or(|other| !std::ptr::eq(*other, *system));
                match read.find(|it| {
                    !self.memory[*it].is_finite()
                        && is_outside(it)
                        && (cases.contains_key(it) || systems.contains_key(it))
                }) {
                    Some(earlier) => address = earlier,
                    None => {
                        let (cause, place) = unsolved(&self.generator.layout, program, system);
                        return Some((cause, Some(place.clone())));
                    }
                }
                continue;
            }
            let (definition, instance) = program.numbering.find(*cases.get(&address)? as usize);
            let definition = &program.definitions[definition];
            match self.within(definition.item[1], definition.domain.counters(instance))? {
                Cause::Found(cause) => return Some((cause, Some(definition.place.clone()))),
                Cause::Stored(earlier) => address = earlier,
            }
        }
        None
    }

    /// One instance of `root`, and the value of each node in that, sums apart.
    fn values(&mut self, root: Id, counters: Counters) -> (Id, Map<Id, f64>) {
        let signals = if self.query.is_some() { Signals::Host } else { Signals::Memory };
        let (mut nodes, mut picked) = (Vec::new(), root);
        let style = Style { size: self.blocks.size(), ..self.generator.literal(signals) };
        let function = self.generator.function("explanation", style, |to| {
            let (graph, mut values) = (&mut *to.graph, Substitution::default());
            for (value, counter) in values[..Index::LOOPS].iter_mut().zip(counters) {
                *value = Some(graph.constant(counter.into()));
            }
            picked = graph.substitute(root, &values);
            // Neither a draw nor a value that the user has set is ever to blame.
            picked =
                graph.rewrite(picked, Uses::RANDOM | Uses::PARAMETER, |graph, node| match node {
                    Node::Random(..) => Some(graph.constant(0.5)),
                    Node::Load(Storage::Input, _) => Some(saltus_dae::graph::ZERO),
                    _ => None,
                });
            nodes = graph
                .walk(&[picked], Uses::ANYTHING, |id| !matches!(graph.node(id), Node::Sum(..)));
            let operands: Vec<_> = nodes
                .iter()
                .flat_map(|&id| graph.node(id).operands())
                .filter(|&id| graph.value(id).is_some())
                .collect();
            nodes.extend(operands.into_iter().chain([picked]));
            to.output(&nodes);
        });
        let mut values = vec![0.0; nodes.len()];
        let mut call = Call::new(self.query.as_ref().map_or(0.0, |it| it.time), self.memory)
            .output(&mut values);
        call.host = self.query.as_mut().map(|it| it as _);
        interpret(&function, &mut call);
        (picked, nodes.into_iter().zip(values).collect())
    }

    fn within(&mut self, root: Id, counters: Counters) -> Option<Cause> {
        let (mut culprit, values) = self.values(root, counters);
        let graph = &mut self.generator.lock().dae.model.graph;
        let value = |id| values.get(&id).copied().unwrap_or(0.0);
        let show = |id| number(value(id));
        if value(culprit).is_finite() {
            return None;
        }
        loop {
            let node = graph.node(culprit);
            let call = graph.as_call(node);
            // A NaN among the arguments is a likelier cause than what the function makes of it.
            if let Some(call) =
                call.as_ref().filter(|it| !it.arguments.iter().any(|&id| value(id).is_nan()))
            {
                let arguments: Vec<_> = call.arguments.iter().map(|&id| value(id)).collect();
                let cause = link(graph, call.function)?.results(&arguments).err();
                let name = &graph.functions[call.function as usize].name;
                return Some(Cause::Found(
                    cause.unwrap_or_else(|| format!("`{name}` gives {}", show(culprit))),
                ));
            }
            let counted = match node {
                _ if let Some(call) = call => call.arguments,
                Node::Select(condition, a, b) => {
                    vec![if value(condition) != 0.0 { a } else { b }]
                }
                _ => node.operands().to_vec(),
            };
            if let Some(&operand) = counted.iter().find(|&&operand| !value(operand).is_finite()) {
                culprit = operand;
                continue;
            }
            let operation = match node {
                Node::Binary(Binary::Subscript, subscript, length) => {
                    return Some(Cause::Found(format!(
                        "subscript {} is outside 1:{}",
                        show(subscript),
                        show(length)
                    )));
                }
                Node::Load(Storage::Algebraic | Storage::Sum, address) => {
                    return Some(Cause::Stored(value(address) as usize));
                }
                Node::Load(_, address) => {
                    format!("`{}`", self.generator.layout.name_at(value(address) as usize)?)
                }
                Node::Unary(op, a) => op.show(&show(a)),
                Node::Binary(op, a, b) => op.show(&show(a), &show(b)),
                Node::Sum(..) => "a term of a sum".to_owned(),
                _ => "a constant, or an element that no equation gives,".to_owned(),
            };
            return Some(Cause::Found(format!("{operation} is {}", show(culprit))));
        }
    }
}

/// The names of values that keep changing. Relations are named only if no variable is to blame.
pub(crate) fn changing<'s>(stored: impl Iterator<Item = (&'s Stored, usize)>) -> String {
    let (visible, hidden): (Vec<_>, Vec<_>) = stored.partition(|(stored, _)| stored.visible);
    let names = visible.iter().map(|(stored, element)| stored.declaration.element_name(*element));
    let relations = hidden
        .iter()
        .filter(|_| visible.is_empty())
        .map(|(stored, _)| stored.declaration.name.clone());
    let mut names: Vec<_> = names.chain(relations.filter(|name| name != "condition")).collect();
    names.dedup();
    saltus_dae::list(names)
}

/// The names of what a system gives.
pub(crate) fn unknowns_of(layout: &Layout, system: &System) -> String {
    let others =
        system.gives.iter().filter(|it| !system.unknowns.iter().take(64).any(|own| own == *it));
    let all = system
        .unknowns
        .iter()
        .take(64)
        .chain(others)
        .filter_map(|&it| layout.stored_at(it as usize));
    saltus_dae::list(all.map(|(stored, element)| stored.declaration.element_name(element)))
}

/// Why a system has given no values, and where it is.
pub(crate) fn unsolved<'p>(
    layout: &Layout,
    program: &'p Program,
    system: &System,
) -> (String, &'p Place) {
    let names = unknowns_of(layout, system);
    let cause = match system.linearity {
        Linearity::Nonlinear => format!("no root can be found of the equations for {names}"),
        _ => format!("there is no unique solution of the linear equations for {names}"),
    };
    (cause, program.place(system.body[system.body.len() - 1]))
}

/// A relation as written, with its component or, in a loop, a variable that shows which is meant.
pub(crate) fn relation_name(
    generator: &Generator,
    clause: &Clause,
    relation: &Relation,
    instance: usize,
) -> String {
    let graph = &mut generator.lock().dae.model.graph;
    let counters = graph.pick(clause.domain, instance);
    let element = graph.under(&[relation.difference], Uses::INDEX).into_iter().find_map(|id| {
        let Node::Load(_, address) = graph.node(id) else { return None };
        let address = graph.substitute(address, &counters);
        let (stored, element) =
            generator.layout.stored_at(graph.value(address).filter(|it| *it >= 0.0)? as usize)?;
        stored.visible.then(|| stored.declaration.element_name(element))
    });
    let text = &relation.label.text;
    match (element, clause.place.instance()) {
        (Some(element), _) => format!("{text} (for {element})"),
        (None, Some(component)) => format!("{text} (in {component})"),
        (None, None) => text.clone(),
    }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
