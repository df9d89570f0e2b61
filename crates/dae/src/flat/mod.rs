//! The flat model: typed variables, and equations and statements over them.

mod declaration;
mod delay;
mod delay_line;
mod print;
mod statement;
mod verify;

pub use declaration::{Declaration, Kind, Role, StateSelect};
pub use delay_line::Delay;
pub use statement::{Action, Section, Statement};

use std::sync::Arc;

use crate::Map;
use crate::error::Place;
use crate::graph::{Domain, Graph, Id, Index, Node, ONE, Uses, ZERO};

/// The variable behind `initial()`.
pub const INITIAL: u32 = 0;
/// The variable behind `terminal()`.
pub const TERMINAL: u32 = 1;
/// The variable that goes from 0 to 1 as `homotopy` goes from the simplified to the actual.
pub const LAMBDA: u32 = 2;
/// The name of each variable that keeps a value within an algorithm, such as the range of a loop.
pub const HELD: &str = "range";

/// A model as it was written.
#[derive(Clone, Debug)]
pub struct FlatModel {
    /// Its name.
    pub name: String,
    /// Holds all its expressions.
    pub graph: Graph,
    /// They are numbered by their places here.
    pub variables: Vec<Variable>,
    /// The text and place of each [`Node::Event`].
    pub labels: Vec<(Option<String>, Place)>,
    /// Its equations and sections.
    pub statements: Vec<Statement>,
    /// Whether anything reads [`LAMBDA`].
    pub has_homotopy: bool,
    /// Whether a `reinit` reads its state as those before it in the same round have left it.
    pub has_ordered_resets: bool,
    /// The variables of each `delay`.
    pub delays: Vec<Delay>,
}

/// A variable or a parameter.
#[derive(Clone, Debug)]
pub struct Variable {
    /// What was declared. Later stages share it.
    pub declaration: Arc<Declaration>,
    /// Where that was.
    pub place: Place,
    /// Made by us and not by the model's author.
    pub hidden: bool,
    /// The variable that stands for its derivative, once that is mentioned.
    pub derivative: Option<u32>,
    /// The variable whose derivative it is.
    pub integral: Option<u32>,
    /// Whether a `reinit` moves it, so that it must be a state.
    pub(crate) is_reinitialised: bool,
}

impl Variable {
    /// Whether it takes only some values, so that no iteration can find it.
    pub(crate) fn is_discrete_valued(&self) -> bool {
        self.declaration.kind != Kind::Real
            || self.hidden && self.declaration.role == Role::Discrete
    }
}

impl FlatModel {
    /// An empty model.
    pub fn new(name: String) -> Self {
        let mut model = Self {
            name,
            graph: Graph::new(),
            variables: Vec::new(),
            labels: Vec::new(),
            statements: Vec::new(),
            has_homotopy: false,
            has_ordered_resets: false,
            delays: Vec::new(),
        };
        for name in ["initial()", "terminal()", "homotopy()"] {
            model.declare_hidden(name, Role::Discrete, 1, &Place::default());
        }
        model
    }

    /// Adds a variable, and gives its number.
    pub fn declare(&mut self, declaration: Declaration, place: Place, hidden: bool) -> u32 {
        self.graph.set_varying(self.variables.len(), declaration.is_continuous());
        self.variables.push(Variable {
            declaration: Arc::new(declaration),
            place,
            hidden,
            derivative: None,
            integral: None,
            is_reinitialised: false,
        });
        self.variables.len() as u32 - 1
    }

    /// What was declared of a variable.
    #[inline]
    pub fn declaration(&self, variable: u32) -> &Declaration {
        &self.variables[variable as usize].declaration
    }

    /// The one element of a scalar.
    pub fn scalar(&mut self, variable: u32) -> Id {
        self.graph.make(Node::Element(variable, [ONE; 2]))
    }

    /// The variable that stands for the derivative of `variable`.
    pub fn derivative_of(&mut self, variable: u32) -> u32 {
        let of = &self.variables[variable as usize];
        if let Some(derivative) = of.derivative {
            return derivative;
        }
        let mut declaration =
            Declaration::new(["der(", &of.declaration.name, ")"].concat(), Role::Variable);
        declaration.dimensions.clone_from(&of.declaration.dimensions);
        declaration.nominal = of.declaration.nominal;
        let derivative = self.declare(declaration, of.place.clone(), true);
        self.variables[derivative as usize].integral = Some(variable);
        self.variables[variable as usize].derivative = Some(derivative);
        derivative
    }

    /// The derivative of `root` in time, in terms of those of its variables.
    pub fn time_derivative(&mut self, root: Id) -> Id {
        if let Node::Element(variable, subscripts @ [ONE, ONE]) = self.graph.node(root)
            && self.graph.uses(root).any(Uses::VARYING)
            && self.declaration(variable).is_continuous()
        {
            let derivative = self.derivative_of(variable);
            return self.graph.make(Node::Element(derivative, subscripts));
        }
        let mut variables = self.variables_in(&[root]);
        variables.retain(|&variable| self.declaration(variable).is_continuous());
        let derivatives: Map<_, _> =
            variables.into_iter().map(|v| (v, self.derivative_of(v))).collect();
        self.graph.derive(root, Uses::CONTINUOUS, |graph, node| match node {
            Node::Time => ONE,
            Node::Element(variable, subscripts) => derivatives
                .get(&variable)
                .map_or(ZERO, |&d| graph.make(Node::Element(d, subscripts))),
            _ => ZERO,
        })
    }

    /// The variables of which `roots` read elements, perhaps more than once.
    pub fn variables_in(&self, roots: &[Id]) -> Vec<u32> {
        let mut variables = Vec::new();
        self.each_variable_in(roots, |variable| variables.push(variable));
        variables
    }

    /// Whether `roots` read each variable.
    pub fn marks_of_variables_in(&self, roots: &[Id]) -> Vec<bool> {
        let mut marks = vec![false; self.variables.len()];
        self.each_variable_in(roots, |variable| marks[variable as usize] = true);
        marks
    }

    pub(crate) fn each_variable_in(&self, roots: &[Id], mut meet: impl FnMut(u32)) {
        let meet = |id| {
            if let Node::Element(variable, _) = self.graph.node(id) {
                meet(variable);
            }
        };
        self.graph.visit(roots, Uses::ELEMENT, |_| true, meet);
    }

    /// The variable and subscripts of `id`, if it is an element.
    #[inline]
    pub fn element(&self, id: Id) -> Option<(u32, [Id; 2])> {
        match self.graph.node(id) {
            Node::Element(variable, subscripts) => Some((variable, subscripts)),
            _ => None,
        }
    }

    /// Whether `id` is a variable that `Builder::hold` has made.
    pub fn is_held(&self, id: Id) -> bool {
        self.element(id).is_some_and(|(variable, _)| {
            let variable = &self.variables[variable as usize];
            variable.hidden && variable.declaration.name == HELD
        })
    }

    /// The position of an element within its variable, counted from 0 row by row.
    #[inline]
    pub fn position(&mut self, variable: u32, [row, column]: [Id; 2]) -> Id {
        if [row, column] == [ONE; 2] {
            return ZERO;
        }
        let columns = self.declaration(variable).columns();
        let graph = &mut self.graph;
        let (row, column) = (graph.sub(row, ONE), graph.sub(column, ONE));
        let start = graph.scale(columns as f64, row);
        graph.add(start, column)
    }

    /// The element at a position.
    pub fn element_at(&mut self, variable: u32, position: usize) -> Id {
        let columns = self.declaration(variable).columns();
        let subscripts =
            [position / columns, position % columns].map(|k| self.graph.constant((k + 1) as f64));
        self.graph.make(Node::Element(variable, subscripts))
    }

    /// A domain over all elements of a variable, and the element of each instance.
    pub fn whole(&mut self, variable: u32) -> (Domain, Id) {
        let (mut domain, mut subscripts) = (Domain::POINT, [ONE; 2]);
        let declaration = self.declaration(variable);
        let rows = declaration.dimensions.first().copied().into_iter();
        let lengths: Vec<_> =
            rows.chain([declaration.columns()]).take(declaration.dimensions.len()).collect();
        for (slot, length) in lengths.into_iter().enumerate() {
            domain.0[slot] = length as u32;
            let counter = self.graph.index(Index { slot: slot as u8, count: length as u32 });
            subscripts[slot] = self.graph.add(counter, ONE);
        }
        (domain, self.graph.make(Node::Element(variable, subscripts)))
    }

    /// The variable that `id` is an element of, or the `pre` of an element of, and whether it is that.
    #[inline]
    pub fn read(&self, id: Id) -> Option<(u32, bool)> {
        match self.graph.node(id) {
            Node::Element(variable, _) => Some((variable, false)),
            Node::Pre(inner) => Some((self.element(inner)?.0, true)),
            _ => None,
        }
    }

    /// `actual`, which the start reaches from `simplified` (Modelica specification, section 3.7.4.4).
    pub fn homotopy(&mut self, actual: Id, simplified: Id) -> Id {
        self.has_homotopy = true;
        let (lambda, graph) = (self.scalar(LAMBDA), &mut self.graph);
        let (simplified, rest) = (graph.without_events(simplified), graph.sub(ONE, lambda));
        let [near, far] = [(lambda, actual), (rest, simplified)].map(|(a, b)| graph.mul(a, b));
        let blend = graph.add(near, far);
        // At either end, the other expression may have no value.
        let begun = graph.select(lambda, blend, simplified);
        graph.select(rest, begun, actual)
    }

    /// Declares a variable of the compiler's own.
    pub fn declare_hidden(&mut self, name: &str, role: Role, length: usize, place: &Place) -> u32 {
        let mut declaration = Declaration::new(name, role);
        declaration.dimensions.extend((length != 1).then_some(length));
        self.declare(declaration, place.clone(), true)
    }
}
