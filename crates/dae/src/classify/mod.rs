//! From nested sections, loops and `when`s to lists of families, each of one kind.

mod clause;
mod crossings;

pub use clause::{Clause, Defined, Label};
pub(crate) use crossings::Crossings;

use smallvec::SmallVec;

use self::crossings::Hidden;
use crate::Set;
use crate::error::{Error, Place, Result};
use crate::family::{Family, Pair, check_instances, check_subscripts};
use crate::flat::{Action, FlatModel, INITIAL, Section, Statement};
use crate::graph::{Binary, Domain, Graph, Id, Message, Node, ONE, Unary, Uses, ZERO};

/// What a model says, by kind.
#[derive(Debug, Default)]
pub(crate) struct Equations {
    /// The equations outside `when`s and initial sections.
    pub(crate) continuous: Vec<Family<Pair>>,
    pub(crate) clauses: Vec<Family<Clause>>,
    pub(crate) bindings: Vec<Family<Pair>>,
    /// The initial algorithms.
    pub(crate) initial_algorithms: Vec<Vec<Statement>>,
    pub(crate) initial: Vec<Family<Pair>>,
}

pub(crate) fn classify(
    model: &mut FlatModel,
    statements: impl IntoIterator<Item = Statement>,
) -> Result<Equations> {
    let mut pass = Classifier {
        model,
        found: Equations::default(),
        crossings: Crossings::default(),
        algorithms: 0,
        assigned: Set::default(),
    };
    pass.all(
        statements,
        Scope { section: Section::Equations, domain: Domain::POINT, condition: ONE },
    )?;
    Ok(Equations { clauses: pass.crossings.clauses, ..pass.found })
}

struct Classifier<'s> {
    model: &'s mut FlatModel,
    found: Equations,
    crossings: Crossings,
    algorithms: usize,
    /// The variables that the `when`s of this algorithm have assigned so far.
    assigned: Set<u32>,
}

#[derive(Clone, Copy)]
struct Scope {
    section: Section,
    domain: Domain,
    /// What the `if`s around an assertion require.
    condition: Id,
}

impl Classifier<'_> {
    fn all(&mut self, statements: impl IntoIterator<Item = Statement>, scope: Scope) -> Result {
        statements.into_iter().try_for_each(|statement| self.one(statement, scope))
    }

    fn one(&mut self, Statement { place, action }: Statement, scope: Scope) -> Result {
        let family = |item| Family { domain: scope.domain, place: place.clone(), item };
        let is_plain = scope.condition == ONE;
        match (action, scope.section) {
            (Action::Section(Section::InitialAlgorithm, mut body), _)
                if scope.domain == Domain::POINT =>
            {
                self.take_literally(&mut body, Section::InitialAlgorithm)?;
                self.found.initial_algorithms.push(body);
            }
            (Action::Section(section, body), _) if section != Section::InitialAlgorithm => {
                self.algorithms += 1;
                self.all(body, Scope { section, ..scope })?;
                self.assigned.clear();
            }
            (Action::For(index, _, body), _) => {
                let mut domain = scope.domain;
                domain.0[usize::from(index.slot)] = index.count;
                self.all(body, Scope { domain: check_instances(Some(domain), &place)?, ..scope })?;
            }
            (Action::If(test, then, otherwise), _) => {
                for (test, body) in [(test, then), (self.model.graph.not(test), otherwise)] {
                    let condition = self.model.graph.and(scope.condition, test);
                    self.all(body, Scope { condition, ..scope })?;
                }
            }
            (Action::Assert(test, message), section) => {
                let excused = self.model.graph.not(scope.condition);
                let test = self.model.graph.binary(Binary::Or, excused, test);
                self.assertion(family([test, ZERO]), message, section)?;
            }
            (Action::Bind(target, value), _) if is_plain => {
                self.target(target, &place)?;
                let pieces = self.pieces(family([target, value]), false)?;
                self.found.bindings.extend(pieces);
            }
            (Action::Equation(left, right), Section::InitialEquations) if is_plain => {
                let pieces = self.pieces(family([left, right]), false)?;
                self.found.initial.extend(pieces);
            }
            (Action::Equation(left, right), Section::Equations) if is_plain => {
                let pieces = self.pieces(family([left, right]), true)?;
                self.found.continuous.extend(pieces);
            }
            (Action::When(branches), Section::Equations | Section::Algorithm) if is_plain => {
                self.when(branches, scope, &place)?;
            }
            // It holds the first bound of a loop, which the loop is refused for.
            (Action::Assign(target, _), _) if self.model.is_held(target) => {
                check_instances(None, &place)?;
            }
            (action, _) => return Err(misplaced(&action, &place)),
        }
        Ok(())
    }

    /// A family cut at its tests of counters, with its subscripts checked and its events extracted.
    fn pieces(
        &mut self,
        family: Family<Pair>,
        with_events: bool,
    ) -> Result<SmallVec<[Family<Pair>; 1]>> {
        let mut pieces = family.cut_at_tests(&mut self.model.graph);
        for Family { place, item, .. } in &mut pieces {
            check_subscripts(self.model, item, place)?;
            for id in item {
                *id =
                    if with_events { self.watched(*id, place)? } else { self.literal(*id, place)? };
            }
        }
        Ok(pieces)
    }

    /// An expression that holds at all times.
    fn watched(&mut self, id: Id, place: &Place) -> Result<Id> {
        if self.model.graph.uses(id).any(Uses::RANDOM) {
            return Err(Error::new(
                place,
                "random numbers can be drawn only at the start or within a `when`",
            ));
        }
        self.crossings.extract(self.model, id, place)
    }

    /// An expression that is evaluated at an instant.
    fn literal(&mut self, id: Id, place: &Place) -> Result<Id> {
        let id = self.model.graph.without_events(id);
        self.crossings.extract(self.model, id, place)
    }

    fn target(&self, id: Id, place: &Place) -> Result {
        let refusal = || {
            Error::new(
                place,
                format!("`{}` is not a variable, so it cannot be set", self.model.show(id, 4)),
            )
        };
        self.model.element(id).map(drop).ok_or_else(refusal)
    }

    fn assertion(
        &mut self,
        mut family: Family<Pair>,
        mut message: Message,
        section: Section,
    ) -> Result {
        let at_start = section == Section::InitialEquations;
        let test = &mut family.item[0];
        if at_start {
            let initial = self.model.scalar(INITIAL);
            *test = self.model.graph.without_events(*test);
            let (holds, graph) = (*test, &mut self.model.graph);
            *test = graph.select(initial, holds, ONE);
        } else {
            // Even under `noEvent` a failure must be noticed, so every comparison and jump is watched.
            let labels = &mut self.model.labels;
            let mut watch = |graph: &mut Graph, node| {
                labels.push((None, family.place.clone()));
                let inner = graph.make(node);
                graph.make(Node::Event(inner, labels.len() as u32 - 1))
            };
            *test = self.model.graph.rewrite(*test, Uses::CONTINUOUS, |graph, node| match node {
                Node::Binary(Binary::Less | Binary::AtMost, ..) | Node::Unary(Unary::Floor, _) => {
                    Some(watch(graph, node))
                }
                Node::Binary(Binary::Equal, a, b) => {
                    let [below, above] = [(a, b), (b, a)]
                        .map(|(low, high)| watch(graph, Node::Binary(Binary::AtMost, low, high)));
                    Some(graph.and(below, above))
                }
                Node::Event(inner, label) => match graph.node(inner) {
                    Node::Event(comparison, _) => Some(graph.make(Node::Event(comparison, label))),
                    _ => None,
                },
                _ => None,
            });
        }
        for value in &mut message.values {
            *value = self.literal(*value, &family.place)?;
        }
        // Cutting a loop would change the counters that the message quotes.
        let pieces = if message.values.is_empty() {
            self.pieces(family, true)?
        } else {
            family.item[0] = self.watched(family.item[0], &family.place)?;
            [family].into()
        };
        for Family { domain, place, item: [test, _] } in pieces {
            self.crossings.clauses.push(Family {
                domain,
                place,
                item: Clause::Assert(test, message.clone()),
            });
        }
        Ok(())
    }

    /// Checks an initial algorithm or the body of a `when`, and takes its events literally.
    fn take_literally(&mut self, body: &mut [Statement], section: Section) -> Result {
        self.script_within(body, section, true)
    }

    fn script_within(&mut self, body: &mut [Statement], section: Section, is_sure: bool) -> Result {
        for statement in body {
            let place = statement.place.clone();
            match (&statement.action, section) {
                (&Action::Equation(target, value), Section::Equations) => {
                    self.target(target, &place)?;
                    self.check_no_self_reference(target, value, &place)?;
                    statement.action = Action::Assign(target, value);
                }
                (&Action::Assign(target, _), Section::Algorithm | Section::InitialAlgorithm)
                | (&Action::Reinit(target, _), Section::Equations | Section::Algorithm) => {
                    self.target(target, &place)?
                }
                (
                    Action::Assert(..) | Action::Terminate(_) | Action::For(..) | Action::If(..),
                    _,
                ) => {}
                (action, _) => return Err(misplaced(action, &place)),
            }
            let (target, values) = statement.parts();
            for id in target.into_iter().chain(values) {
                *id = self.literal(*id, &place)?;
                if is_sure {
                    check_subscripts(self.model, &[*id], &place)?;
                }
            }
            match &mut statement.action {
                Action::For(index, _, body) => {
                    self.script_within(body, section, is_sure && index.count > 0)?
                }
                Action::If(_, then, otherwise) => {
                    self.script_within(then, section, false)?;
                    self.script_within(otherwise, section, false)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn check_no_self_reference(&self, target: Id, value: Id, place: &Place) -> Result {
        let graph = &self.model.graph;
        if !graph
            .walk(&[value], Uses::ELEMENT, |id| !matches!(graph.node(id), Node::Pre(_)))
            .contains(&target)
        {
            return Ok(());
        }
        let name = self.model.show(target, 0);
        Err(Error::new(
            place,
            format!("`{name}` depends on itself here: for its old value, write `pre({name})`"),
        ))
    }

    /// An algorithm's `when` is one clause. Each equation of any other `when` is a clause of its own,
    /// because it is sorted on its own.
    fn when(
        &mut self,
        branches: Vec<(Vec<Id>, Vec<Statement>)>,
        scope: Scope,
        place: &Place,
    ) -> Result {
        let is_initial = |model: &FlatModel, id| model.variables_in(&[id]).contains(&INITIAL);
        let at_start =
            branches.iter().flat_map(|branch| &branch.0).any(|&id| is_initial(self.model, id));
        let initial = self.model.scalar(INITIAL);
        let (mut conditions, mut fired_branches) = (Vec::new(), Vec::new());
        for (tests, mut body) in branches {
            let mut fires = ZERO;
            for test in tests {
                let waits = at_start && !is_initial(self.model, test);
                let condition = self.condition_in_order(test, place)?;
                let graph = &mut self.model.graph;
                let before = graph.make(Node::Pre(condition));
                let edge = graph.binary(Binary::Less, before, condition);
                let edge = if waits { graph.select(initial, ZERO, edge) } else { edge };
                fires = graph.binary(Binary::Or, fires, edge);
                conditions.push(condition);
            }
            self.take_literally(&mut body, scope.section)?;
            fired_branches.push((fires, body));
        }
        let branch = |test, then, otherwise| {
            vec![Statement { place: place.clone(), action: Action::If(test, then, otherwise) }]
        };
        let section = (scope.section == Section::Algorithm).then_some(self.algorithms);
        let mut bodies = Vec::new();
        if section.is_some() {
            bodies.push(
                fired_branches
                    .into_iter()
                    .rfold(Vec::new(), |rest, (fires, body)| branch(fires, body, rest)),
            );
        } else {
            let mut earlier = ZERO;
            for (fires, body) in fired_branches {
                let acts = self.model.graph.select(earlier, ZERO, fires);
                bodies.extend(
                    leaves(body).into_iter().map(|leaf| branch(acts, vec![leaf], Vec::new())),
                );
                earlier = self.model.graph.binary(Binary::Or, earlier, fires);
            }
        }
        for body in bodies {
            let mut item = Clause::When { conditions: conditions.clone(), body, section, at_start };
            let targets = item.effects().0.into_iter().filter_map(|id| self.model.element(id));
            self.assigned.extend(targets.map(|target| target.0).filter(|_| section.is_some()));
            self.crossings.clauses.push(Family {
                domain: scope.domain,
                place: place.clone(),
                item,
            });
        }
        Ok(())
    }

    /// A condition must see what earlier `when`s of its algorithm assign, so then it shares no relation.
    fn condition_in_order(&mut self, test: Id, place: &Place) -> Result<Id> {
        let follows = |v: &u32| {
            self.assigned.contains(v) && self.model.variables[*v as usize].derivative.is_none()
        };
        if !self.model.variables_in(&[test]).iter().any(follows) {
            return self.condition(test, place);
        }
        let shared = std::mem::take(&mut self.crossings);
        let condition = self.condition(test, place);
        let own = std::mem::replace(&mut self.crossings, shared);
        self.crossings.clauses.extend(own.clauses);
        condition
    }

    /// The hidden element that holds the condition of a `when`.
    fn condition(&mut self, test: Id, place: &Place) -> Result<Id> {
        if matches!(self.model.graph.node(test), Node::Event(..) | Node::Sample(..)) {
            check_subscripts(self.model, &[test], place)?;
            let value = self.watched(test, place)?;
            if self.model.element(value).is_some() {
                return Ok(value);
            }
        }
        let Hidden { element, domain, renaming } =
            Hidden::new(self.model, "condition", test, place)?;
        let item = [element, test].map(|id| self.model.graph.substitute(id, &renaming));
        for Family { domain, place, item } in
            self.pieces(Family { domain, place: place.clone(), item }, true)?
        {
            self.crossings.clauses.push(Family {
                domain,
                place,
                item: Clause::Equation(item, Defined::Condition),
            });
        }
        Ok(element)
    }
}

/// Each simple statement of `body` alone, within copies of the `if`s and loops around it.
fn leaves(body: Vec<Statement>) -> Vec<Statement> {
    let mut found = Vec::new();
    for Statement { place, action } in body {
        let mut add = |action| found.push(Statement { place: place.clone(), action });
        match action {
            Action::For(index, rounds, body) => {
                leaves(body)
                    .into_iter()
                    .for_each(|leaf| add(Action::For(index, rounds, vec![leaf])));
            }
            Action::If(test, then, otherwise) => {
                leaves(then).into_iter().for_each(|leaf| add(Action::If(test, vec![leaf], vec![])));
                leaves(otherwise)
                    .into_iter()
                    .for_each(|leaf| add(Action::If(test, vec![], vec![leaf])));
            }
            simple => add(simple),
        }
    }
    found
}

fn misplaced(action: &Action, place: &Place) -> Error {
    let message = match action {
        Action::Assign(..) => {
            "an assignment belongs in the initial algorithm, or within a `when` of an algorithm"
        }
        Action::Reinit(..) => "`reinit` belongs within a `when`",
        Action::Terminate(_) => "`terminate` belongs within a `when`",
        Action::When(_) => {
            "a `when` cannot stand within another, within an `if`, or in an initial section"
        }
        Action::Equation(..) => {
            "an equation cannot stand in an algorithm, or within an `if` statement outside a `when`"
        }
        Action::While(..) | Action::Break | Action::Return => {
            "`while`, `break` and `return` belong within a function"
        }
        _ => "a binding or a section cannot stand here",
    };
    Error::new(place, message)
}
