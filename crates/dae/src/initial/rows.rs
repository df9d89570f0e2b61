//! The equations that hold at the start.

use smallvec::SmallVec;

use super::algorithms::{self, Whole, locate, looped, protect, prune};
use crate::Map;
use crate::blocks::Body;
use crate::classify::{Clause, Equations};
use crate::error::Place;
use crate::family::{Family, Pair};
use crate::flat::{Action, FlatModel, INITIAL, Role, Statement};
use crate::graph::{Binary, Domain, Id, Node, ONE, Uses, ZERO};
use crate::simplify::pre_of;
use crate::structure::incidence::Element;
use crate::usage::{Status, Usage};

/// What the start needs to know of a model.
#[derive(Debug)]
pub(crate) struct Written {
    pub(crate) equations: Equations,
    /// The continuous equations that have a `homotopy`, by their numbers.
    pub(crate) homotopies: Map<usize, Pair>,
    /// What each row of the continuous equations gives during the run.
    pub(crate) unknowns: Vec<Element>,
    pub(crate) has_start: Vec<bool>,
    /// The variables that are no states because of constraints, and whose start values still count.
    pub(crate) demoted: Vec<u32>,
}

/// Why a family is among the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The value of a parameter, or a start value.
    Binding,
    /// It stands for an algorithm.
    Algorithm,
    /// A relation, or the equation of a discrete variable.
    Discrete,
    /// `v = pre(v)`, for what has no such equation.
    Unchanged,
    /// An equation of the run, whose first row there has this number.
    Continuous(u32),
    Initial,
    /// `pre(v) = e`, which may bring about the initial equation `v = e` that it follows.
    Attempt,
}

#[derive(Default)]
pub(super) struct Rows {
    pub(super) families: Vec<Family<Pair>>,
    pub(super) kinds: Vec<Kind>,
    /// By the families that stand for them.
    pub(super) algorithms: Map<usize, Body>,
    pub(super) algorithm_reads: Map<usize, Vec<Whole>>,
    /// For each variable that an algorithm assigns, the scalars that it is computed from.
    pub(super) links: Map<Whole, Vec<Element>>,
    /// Whether each variable is computed from its `pre` value, and so may differ from it.
    pub(super) has_pre: Vec<bool>,
}

/// A `fixed` scalar that an equation gives may have its start value from an initial algorithm.
/// That value then needs a variable of its own.
pub(crate) fn separate_fixed_starts(
    model: &mut FlatModel,
    usage: &Usage,
    equations: &mut Equations,
) {
    let Equations { initial_algorithms, bindings, .. } = equations;
    let mut starts = Map::default();
    let mut separate = |statement: &mut Statement| {
        let Some(target) = statement.parts().0 else { return };
        let Some((variable, _)) = model.element(*target) else { return };
        let of = model.variables[variable as usize].clone();
        if of.declaration.fixed
            && of.declaration.is_continuous()
            && usage.0.get(variable as usize).is_some_and(|it| it[..] == [Status::Defined])
        {
            *target = *starts.entry(*target).or_insert_with(|| {
                let start =
                    model.declare_hidden(&of.declaration.name, Role::Parameter, 1, &of.place);
                let start = model.scalar(start);
                for binding in bindings.iter_mut().filter(|binding| binding.item[0] == *target) {
                    binding.item[0] = start;
                }
                bindings.push(Family {
                    domain: Domain::POINT,
                    place: of.place,
                    item: [*target, start],
                });
                start
            });
        }
    };
    for statement in initial_algorithms.iter_mut().flatten() {
        statement.visit(&mut separate);
    }
}

impl Rows {
    pub(super) fn new(model: &mut FlatModel, usage: &Usage, written: &Written) -> Self {
        let mut this = Self { has_pre: vec![false; model.variables.len()], ..Self::default() };
        let acts = |it: &&Family<Clause>| {
            matches!(
                it.item,
                Clause::Relation { .. }
                    | Clause::Equation(..)
                    | Clause::When { at_start: true, .. }
            )
        };
        let mut clauses: Vec<_> = written.equations.clauses.iter().filter(acts).cloned().collect();
        for target in clauses.iter_mut().flat_map(|clause| clause.item.effects().0) {
            if let Some((variable, _)) = model.element(target) {
                this.has_pre[variable as usize] =
                    !model.declaration(variable).is_continuous() && !model.is_held(target);
            }
        }
        // Random numbers are drawn in the order of the families, where dependencies leave it open.
        let mut sections = this.add_bindings(model, usage, written);
        sections.extend(
            written
                .equations
                .initial_algorithms
                .iter()
                .map(|body| this.algorithm(model, usage, body.clone())),
        );
        let equations = this.sort_clauses(model, clauses, &mut sections);
        for algorithm in algorithms::join(model, usage, sections) {
            this.algorithms.insert(this.families.len(), algorithm.body);
            this.algorithm_reads.insert(this.families.len(), algorithm.reads);
            for (whole, element) in algorithm.links {
                this.links.entry(whole).or_default().push(element);
            }
            this.add(
                Kind::Algorithm,
                Family { domain: Domain::POINT, place: Place::default(), item: [ZERO; 2] },
            );
        }
        for equation in equations {
            this.add(Kind::Discrete, equation);
        }
        for variable in 0..model.variables.len() as u32 {
            let of = &model.variables[variable as usize];
            if this.has_pre[variable as usize] && !of.hidden && of.declaration.size() > 0 {
                let (place, (domain, element)) = (of.place.clone(), model.whole(variable));
                let item = [element, model.graph.make(Node::Pre(element))];
                this.add(Kind::Unchanged, Family { domain, place, item });
            }
        }
        this.add_initial_equations(model, written);
        this.add_continuous(model, usage, written);
        this
    }

    fn add(&mut self, kind: Kind, family: Family<Pair>) {
        self.families.push(family);
        self.kinds.push(kind);
    }

    /// `root` at the start, where `initial()` is true and few variables differ from their `pre`.
    fn at_start(&self, model: &mut FlatModel, root: Id) -> Id {
        model.graph.rewrite(root, Uses::ELEMENT, |graph, node| match node {
            Node::Element(INITIAL, _) => Some(ONE),
            Node::Pre(operand) => Some(pre_of(graph, operand, |it| self.has_pre[it as usize])),
            _ => None,
        })
    }

    fn body_at_start(
        &self,
        model: &mut FlatModel,
        mut body: Vec<Statement>,
        change: impl Fn(&mut FlatModel, Id) -> Id,
    ) -> Vec<Statement> {
        for statement in &mut body {
            statement.visit(&mut |statement| {
                let (target, values) = statement.parts();
                for id in target.into_iter().chain(values) {
                    let changed = change(model, *id);
                    *id = self.at_start(model, changed);
                }
            });
        }
        prune(body)
    }

    /// Adds the bindings, and gives as statements those whose targets are computed.
    fn add_bindings(
        &mut self,
        model: &mut FlatModel,
        usage: &Usage,
        written: &Written,
    ) -> Vec<Vec<Statement>> {
        let mut initial_algorithms = written.equations.initial_algorithms.concat();
        let by_algorithms: crate::Set<_> = Statement::effects(&mut initial_algorithms)
            .0
            .into_iter()
            .filter_map(|id| Some(model.element(id)?.0))
            .collect();
        let mut bindings = Vec::new();
        for variable in 0..usage.0.len() as u32 {
            // To be fixed at 0 is an equation too, and an algorithm may have to begin from 0 again.
            // Any binding that follows takes the place of this one.
            let of = &model.variables[variable as usize];
            let counts = of.declaration.fixed || written.demoted.contains(&variable);
            let is_algebraic =
                of.declaration.is_continuous() && usage.has(variable, Status::Defined);
            if (counts && is_algebraic || by_algorithms.contains(&variable))
                && of.declaration.size() > 0
            {
                let (place, (domain, element)) = (of.place.clone(), model.whole(variable));
                bindings.push(Family { domain, place, item: [element, ZERO] });
            }
        }
        bindings.extend(written.equations.bindings.iter().cloned());
        bindings.sort_by_key(|binding| model.element(binding.item[0]).map(|it| it.0));
        let mut sections = Vec::new();
        for Family { domain, place, item: [target, value] } in bindings {
            let Some((variable, position)) = locate(model, target) else { continue };
            let target = pre_of(&mut model.graph, target, |it| self.has_pre[it as usize]);
            let value = self.at_start(model, value);
            let value = model.graph.make(Node::Override(variable, position, value));
            if model.graph.is_static(position) {
                self.add(Kind::Binding, Family { domain, place, item: [target, value] });
            } else {
                let item = Action::Assign(target, value);
                sections.push(vec![looped(&mut model.graph, Family { domain, place, item })]);
            }
        }
        sections
    }

    /// An initial algorithm gives a discrete variable its `pre` value.
    fn algorithm(
        &self,
        model: &mut FlatModel,
        usage: &Usage,
        mut body: Vec<Statement>,
    ) -> Vec<Statement> {
        let targets =
            Statement::effects(&mut body).0.into_iter().filter_map(|id| model.element(id));
        let own: crate::Set<_> =
            targets.map(|it| it.0).filter(|&it| self.has_pre[it as usize]).collect();
        protect(model, usage, &mut body);
        self.body_at_start(model, body, |model, id| {
            model.graph.rewrite(id, Uses::ELEMENT, |graph, node| match node {
                Node::Element(variable, _) if own.contains(&variable) => {
                    let element = graph.make(node);
                    Some(graph.make(Node::Pre(element)))
                }
                Node::Pre(inner) if matches!(graph.node(inner), Node::Pre(_)) => Some(inner),
                _ => None,
            })
        })
    }

    /// The clauses that are equations. The others are added to `sections`.
    fn sort_clauses(
        &self,
        model: &mut FlatModel,
        clauses: Vec<Family<Clause>>,
        sections: &mut Vec<Vec<Statement>>,
    ) -> Vec<Family<Pair>> {
        let (mut equations, mut last_section) = (Vec::new(), None);
        for Family { domain, place, item } in clauses {
            let pair = match item {
                Clause::Relation { truth, difference, strict, .. } => [
                    truth,
                    model.graph.binary(
                        if strict { Binary::Less } else { Binary::AtMost },
                        ZERO,
                        difference,
                    ),
                ],
                Clause::Equation(pair, _) => pair,
                Clause::When { body, section, .. } => {
                    let body = self.body_at_start(model, body, |_, id| id);
                    if let Some(equation) =
                        as_equation(model, domain, &body).filter(|_| section.is_none())
                    {
                        equations.push(equation);
                        continue;
                    }
                    if section.is_none() || std::mem::replace(&mut last_section, section) != section
                    {
                        sections.push(Vec::new());
                    }
                    let item = Action::If(ONE, body, Vec::new());
                    let statements =
                        prune(vec![looped(&mut model.graph, Family { domain, place, item })]);
                    sections.last_mut().expect("one has been begun").extend(statements);
                    last_section = section;
                    continue;
                }
                Clause::Sample { .. } | Clause::Assert(..) => continue,
            };
            equations.push(Family { domain, place, item: pair.map(|id| self.at_start(model, id)) });
        }
        equations
    }

    fn add_initial_equations(&mut self, model: &mut FlatModel, written: &Written) {
        for equation in &written.equations.initial {
            let [left, right] = equation.item.map(|id| self.at_start(model, id));
            if left == right {
                continue;
            }
            self.add(Kind::Initial, Family { item: [left, right], ..equation.clone() });
            // What is computed may follow its `pre`, as a hysteresis does.
            let is_computed =
                |pair: &Pair| model.element(pair[0]).is_some_and(|it| self.has_pre[it.0 as usize]);
            if let Some([side, value]) =
                [[left, right], [right, left]].into_iter().find(is_computed)
            {
                let item = [model.graph.make(Node::Pre(side)), value];
                self.add(Kind::Attempt, Family { item, ..equation.clone() });
            }
        }
    }

    /// Adds the equations of the run that give what the other rows read, and so on.
    fn add_continuous(&mut self, model: &mut FlatModel, usage: &Usage, written: &Written) {
        let continuous = &written.equations.continuous;
        let (mut producers, mut first_rows) =
            (vec![SmallVec::<[u32; 4]>::new(); model.variables.len()], vec![0]);
        for (number, family) in continuous.iter().enumerate() {
            let rows = first_rows[number]..first_rows[number] + family.domain.size();
            first_rows.push(rows.end);
            for unknowns in written.unknowns[rows].chunk_by(|a, b| a.variable == b.variable) {
                producers[unknowns[0].variable as usize].push(number as u32);
            }
        }
        let mut roots = Vec::new();
        for (family, &kind) in self.families.iter().zip(&self.kinds) {
            roots.extend(&family.item[usize::from(kind == Kind::Binding)..]);
        }
        let mut variables = model.variables_in(&roots);
        variables.extend(self.algorithm_reads.values().flatten().map(|it| it.0));
        variables.extend((0..usage.0.len() as u32).filter(|&it| model.declaration(it).fixed));
        variables.extend(&written.demoted);
        let mut pending: Vec<_> = written.homotopies.keys().copied().collect();
        let mut needed: Vec<Option<Pair>> = vec![None; continuous.len()];
        while !(pending.is_empty() && variables.is_empty()) {
            pending.extend(
                variables
                    .drain(..)
                    .flat_map(|it| std::mem::take(&mut producers[it as usize]))
                    .map(|it| it as usize),
            );
            for number in pending.drain(..) {
                if needed[number].is_none() {
                    let sides = written.homotopies.get(&number).unwrap_or(&continuous[number].item);
                    let sides = sides.map(|id| self.at_start(model, id));
                    variables.extend(model.variables_in(&sides));
                    needed[number] = Some(sides);
                }
            }
        }
        for (number, sides) in needed.into_iter().enumerate() {
            if let Some(item) = sides {
                self.add(
                    Kind::Continuous(first_rows[number] as u32),
                    Family { item, ..continuous[number].clone() },
                );
            }
        }
    }
}

/// `v = if acts then value else pre(v)`, for a `when` equation that is `v = value`, perhaps in loops.
fn as_equation(
    model: &mut FlatModel,
    mut domain: Domain,
    body: &[Statement],
) -> Option<Family<Pair>> {
    let [Statement { action: Action::If(acts, inner, _), .. }] = body else { return None };
    let mut inner = &inner[..];
    while let [
        Statement {
            action: Action::For(index @ crate::graph::Index { count: 1.., .. }, _, body),
            ..
        },
    ] = inner
    {
        (domain.0[usize::from(index.slot)], inner) = (index.count, body);
    }
    let [Statement { action: Action::Assign(target, value), place }] = inner else { return None };
    let (_, position) = locate(model, *target).filter(|_| !model.is_held(*target))?;
    let before = model.graph.make(Node::Pre(*target));
    let item = [*target, model.graph.select(*acts, *value, before)];
    (model.graph.is_static(position) && domain.size() <= crate::limits::INSTANCES).then(|| Family {
        domain,
        place: place.clone(),
        item,
    })
}
