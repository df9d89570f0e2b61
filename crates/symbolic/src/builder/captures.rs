//! Closure conversion: what the statements of a function read from outside becomes its arguments.

use saltus_dae::flat::{Action, Statement};
use saltus_dae::graph::{Algorithm, Effect, Id, Node, Step, Uses};
use saltus_dae::{Error, FlatModel, Map, Place, Result, Set};

/// A function that is being closed.
pub(super) struct Captures<'a> {
    model: &'a mut FlatModel,
    /// Its locals.
    own: Set<u32>,
    /// What each node that reads them has become, and each that is captured.
    inner: Map<Id, Id>,
    captured: Map<Id, Id>,
    /// The local that holds a whole array, by the array's first element.
    arrays: Map<Id, u32>,
    parameters: Vec<u32>,
    arguments: Vec<Id>,
}

impl<'a> Captures<'a> {
    pub(super) fn new(model: &'a mut FlatModel, own: Vec<u32>) -> Self {
        Self {
            model,
            own: own.into_iter().collect(),
            inner: Map::default(),
            captured: Map::default(),
            arrays: Map::default(),
            parameters: Vec::new(),
            arguments: Vec::new(),
        }
    }

    /// The algorithm, and the arguments that it must be called with.
    pub(super) fn close(
        mut self,
        statements: Vec<Statement>,
        results: Vec<Id>,
        place: Place,
    ) -> Result<(Algorithm, Vec<Id>)> {
        let steps = self.steps(statements, false)?;
        let results = results.into_iter().map(|it| self.expression(it)).collect();
        Ok((Algorithm { parameters: self.parameters, steps, results, place }, self.arguments))
    }

    fn steps(&mut self, statements: Vec<Statement>, is_in_loop: bool) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        for Statement { place, action } in statements {
            let effect = match action {
                Action::Assign(target, value) if self.is_own(self.model.graph.node(target)) => {
                    Effect::Assign(self.expression(target), self.expression(value))
                }
                Action::If(test, then, otherwise) => Effect::If(
                    self.expression(test),
                    self.steps(then, is_in_loop)?,
                    self.steps(otherwise, is_in_loop)?,
                ),
                Action::While(test, body) => {
                    Effect::While(self.expression(test), self.steps(body, true)?)
                }
                Action::Break if is_in_loop => Effect::Break,
                Action::Return => Effect::Return,
                Action::Assert(test, mut message) => {
                    message.values = message.values.iter().map(|&it| self.expression(it)).collect();
                    Effect::Assert(self.expression(test), message)
                }
                Action::Break => return Err(Error::new(&place, "`break` belongs within a loop")),
                _ => {
                    let message =
                        "a function can only assign its own variables, branch, loop and assert";
                    return Err(Error::new(&place, message));
                }
            };
            steps.push((effect, place));
        }
        Ok(steps)
    }

    fn is_own(&self, node: Node) -> bool {
        matches!(node, Node::Local(local, _) if self.own.contains(&local))
    }

    /// `root`, with a parameter for each greatest part that reads no local of the function.
    fn expression(&mut self, root: Id) -> Id {
        let root = self.model.graph.rewrite(root, Uses::SUM, |graph, node| match node {
            Node::Sum(index, term) if graph.uses(term).any(Uses::LOCAL) => {
                Some(graph.unroll_sum(index, term))
            }
            _ => None,
        });
        for id in self.model.graph.walk(&[root], Uses::LOCAL, |id| !self.inner.contains_key(&id)) {
            let node = self.model.graph.node(id);
            let is_inner = node.operands().iter().any(|it| self.inner.contains_key(it));
            if !self.inner.contains_key(&id) && (is_inner || self.is_own(node)) {
                let new = self.rebuild(node);
                self.inner.insert(id, new);
            }
        }
        self.operand(root)
    }

    fn rebuild(&mut self, node: Node) -> Id {
        if let Some(mut call) = self.model.graph.as_call(node) {
            call.arguments = call.arguments.iter().map(|&it| self.operand(it)).collect();
            // Within a function, only the branch that is taken is computed.
            call.condition = saltus_dae::graph::ONE;
            return self.model.graph.call(&call);
        }
        match node {
            // Its call takes it apart.
            Node::List(..) => self.model.graph.make(node),
            Node::Event(operand, _) => self.operand(operand),
            Node::Element(variable, subscripts) => self.element(variable, subscripts, false),
            Node::Pre(operand) => match self.model.element(operand) {
                Some((variable, subscripts)) => self.element(variable, subscripts, true),
                None => self.operand(operand),
            },
            Node::Local(local, position) if !self.own.contains(&local) => {
                let graph = &mut self.model.graph;
                let elements =
                    (0..graph.locals[local as usize]).map(|it| graph.local_at(local, it)).collect();
                let position = self.operand(position);
                self.pick(elements, position)
            }
            _ => {
                let node = node.map(|it| self.operand(it));
                self.model.graph.make(node)
            }
        }
    }

    /// An element of a variable whose subscripts the function computes.
    fn element(&mut self, variable: u32, subscripts: [Id; 2], is_pre: bool) -> Id {
        let subscripts = subscripts.map(|it| self.operand(it));
        let (model, mut elements) = (&mut *self.model, Vec::new());
        for position in 0..model.declaration(variable).size() {
            let element = model.element_at(variable, position);
            elements.push(if is_pre { model.graph.make(Node::Pre(element)) } else { element });
        }
        let position = model.position(variable, subscripts);
        self.pick(elements, position)
    }

    /// One of some `elements`, all of which are captured. An empty array fails by its subscript.
    fn pick(&mut self, elements: Vec<Id>, position: Id) -> Id {
        let Some(&first) = elements.first() else { return position };
        let local = self.arrays.get(&first).copied().unwrap_or_else(|| self.parameter(elements));
        self.arrays.insert(first, local);
        self.model.graph.make(Node::Local(local, position))
    }

    fn operand(&mut self, id: Id) -> Id {
        if let Some(&known) = self.inner.get(&id).or(self.captured.get(&id)) {
            return known;
        }
        if self.model.graph.uses(id).only(Uses::CALL | Uses::STRAY) {
            return id;
        }
        let local = self.parameter(vec![id]);
        let parameter = self.model.graph.local_at(local, 0);
        self.captured.insert(id, parameter);
        parameter
    }

    fn parameter(&mut self, arguments: Vec<Id>) -> u32 {
        let local = self.model.graph.add_local(arguments.len());
        self.parameters.push(local);
        self.arguments.extend(arguments);
        local
    }
}
