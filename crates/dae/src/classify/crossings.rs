//! Zero-crossing functions: each relation, jump and `sample` gets a discrete variable that holds its
//! value between events (Modelica specification, section 8.5).

use super::clause::{Clause, Defined, Label};
use crate::error::{Place, Result};
use crate::family::{Family, check_instances};
use crate::flat::{FlatModel, INITIAL, Role};
use crate::graph::{Binary, Domain, Id, Node, ONE, Substitution, Unary, Uses};
use crate::{Map, Set};

#[derive(Default)]
pub(crate) struct Crossings {
    /// The element that stands for each relation, jump or sample seen so far.
    known: Map<Id, Id>,
    pub(crate) clauses: Vec<Family<Clause>>,
}

/// A hidden variable with an element for each instance of an expression.
pub(crate) struct Hidden {
    /// The element, where the expression stood.
    pub(crate) element: Id,
    pub(crate) domain: Domain,
    /// Moves the expression and the element into `domain`.
    pub(crate) renaming: Substitution,
}

impl Hidden {
    pub(crate) fn new(
        model: &mut FlatModel,
        name: &str,
        expression: Id,
        place: &Place,
    ) -> Result<Self> {
        let indices = model.graph.free_indices(expression);
        let (domain, renaming) = model.graph.domain_of(&indices).unzip();
        let domain = check_instances(domain, place)?;
        let variable = model.declare_hidden(name, Role::Discrete, domain.size(), place);
        let instance = model.graph.instance(indices);
        let row = model.graph.add(instance, ONE);
        let element = model.graph.make(Node::Element(variable, [row, ONE]));
        Ok(Self { element, domain, renaming: renaming.unwrap_or_default() })
    }
}

impl Crossings {
    /// `root` with its events replaced by the variables that hold their values.
    pub(crate) fn extract(&mut self, model: &mut FlatModel, root: Id, place: &Place) -> Result<Id> {
        if !model.graph.uses(root).any(Uses::EVENT) {
            return Ok(root);
        }
        let exposed = exposed(model, root);
        let mut changed: Map<Id, Id> = Map::default();
        for id in model.graph.under(&[root], Uses::EVENT) {
            let node = model
                .graph
                .node(id)
                .map(|operand| changed.get(&operand).copied().unwrap_or(operand));
            let rebuilt = model.graph.make(node);
            let new = match model.graph.node(rebuilt) {
                Node::Event(inner, label) => {
                    self.event(model, inner, label, !exposed.contains(&id))?
                }
                Node::Sample(start, interval) => {
                    self.sample(model, rebuilt, [start, interval], place)?
                }
                _ => rebuilt,
            };
            changed.insert(id, new);
        }
        Ok(changed.get(&root).copied().unwrap_or(root))
    }

    fn event(
        &mut self,
        model: &mut FlatModel,
        inner: Id,
        label: u32,
        is_conditional: bool,
    ) -> Result<Id> {
        if let Some(&element) = self.known.get(&inner) {
            return Ok(element);
        }
        let (text, place) = model.labels[label as usize].clone();
        let text = text.unwrap_or_else(|| model.show(inner, 6));
        let label = |bounds_a_level| Label {
            text,
            is_conditional,
            bounds_a_level,
            is_watched: false,
            is_asserted: false,
        };
        let element = match model.graph.node(inner) {
            Node::Unary(Unary::Floor, argument) => {
                self.jump(model, argument, label(true), &place)?
            }
            _ => self.relation(model, inner, label(false), &place)?,
        };
        self.known.insert(inner, element);
        Ok(element)
    }

    fn relation(
        &mut self,
        model: &mut FlatModel,
        test: Id,
        label: Label,
        place: &Place,
    ) -> Result<Id> {
        let Node::Binary(op @ (Binary::Less | Binary::AtMost), left, right) =
            model.graph.node(test)
        else {
            return Ok(test);
        };
        let Hidden { element, domain, renaming } = Hidden::new(model, &label.text, test, place)?;
        let difference = model.graph.sub(right, left);
        let [truth, difference] =
            [element, difference].map(|id| model.graph.substitute(id, &renaming));
        let item = Clause::Relation { truth, difference, strict: op == Binary::Less, label };
        self.clauses.push(Family { domain, place: place.clone(), item });
        Ok(element)
    }

    /// `floor(z)` is a level k that holds while k <= z < k + 1.
    fn jump(&mut self, model: &mut FlatModel, z: Id, label: Label, place: &Place) -> Result<Id> {
        let Hidden { element, domain, renaming } = Hidden::new(model, &label.text, z, place)?;
        let [level, z] = [element, z].map(|id| model.graph.substitute(id, &renaming));
        let initial = model.scalar(INITIAL);
        let graph = &mut model.graph;
        let old = graph.make(Node::Pre(level));
        let (above, below, floor) =
            (graph.add(old, ONE), graph.sub(old, ONE), graph.unary(Unary::Floor, z));
        let tests = [graph.binary(Binary::AtMost, above, z), graph.binary(Binary::Less, z, old)];
        let rises = self.relation(model, tests[0], label.clone(), place)?;
        let falls = self.relation(model, tests[1], label, place)?;
        // At a scheduled instant z may round to just short of the level, so move by at least one.
        let graph = &mut model.graph;
        let (up, down) =
            (graph.binary(Binary::Max, above, floor), graph.binary(Binary::Min, below, floor));
        let branches = [(falls, down), (rises, up), (initial, floor)];
        let value =
            branches.into_iter().fold(old, |rest, (test, value)| graph.select(test, value, rest));
        self.clauses.push(Family {
            domain,
            place: place.clone(),
            item: Clause::Equation([level, value], Defined::Jump),
        });
        Ok(element)
    }

    fn sample(
        &mut self,
        model: &mut FlatModel,
        call: Id,
        arguments: [Id; 2],
        place: &Place,
    ) -> Result<Id> {
        if let Some(&element) = self.known.get(&call) {
            return Ok(element);
        }
        let Hidden { element, domain, renaming } = Hidden::new(model, "sample", call, place)?;
        let [tick, start, interval] =
            [element, arguments[0], arguments[1]].map(|id| model.graph.substitute(id, &renaming));
        self.clauses.push(Family {
            domain,
            place: place.clone(),
            item: Clause::Sample { tick, start, interval },
        });
        self.known.insert(call, element);
        Ok(element)
    }
}

/// The nodes with events under `root` whose value counts whatever any other condition says.
fn exposed(model: &FlatModel, root: Id) -> Set<Id> {
    let (mut exposed, mut pending) = (Set::default(), vec![root]);
    while let Some(id) = pending.pop() {
        if model.graph.uses(id).any(Uses::EVENT) && exposed.insert(id) {
            match model.graph.node(id) {
                Node::Select(condition, ..) => pending.push(condition),
                Node::Binary(Binary::And | Binary::Or, ..) => {}
                node => pending.extend(node.operands()),
            }
        }
    }
    exposed
}
