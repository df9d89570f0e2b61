//! Writing a model down: its variables and the leaves of its expressions.

mod captures;
mod expr;
mod functions;
mod messages;
mod state;
mod statements;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

pub use expr::{Array, Expr, Operand, Subscripts};
pub use functions::{Function, Local};
pub use messages::Text;
pub use state::Builder;

use saltus_dae::flat::{Declaration, FlatModel, INITIAL, Role, TERMINAL};
use saltus_dae::graph::{Index, Node};
use saltus_dae::{Error, Place, limits};

use crate::Model;

impl Builder {
    /// An empty model.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            model: RefCell::new(FlatModel::new(name.into())),
            place: RefCell::default(),
            error: RefCell::new(None),
            open_loops: Cell::new(0),
            open_sums: Cell::new(0),
            elements: Cell::new(0),
            parameter_elements: Cell::new(0),
            draws: Cell::new(0),
            open_functions: RefCell::default(),
            shapes: RefCell::default(),
            delays: RefCell::default(),
            implied: RefCell::default(),
        }
    }

    /// Checks and sorts the equations.
    pub fn build(self) -> Result<Model, Error> {
        self.edit(|model| model.statements.extend(self.implied.take()));
        self.check_functions();
        match self.error.into_inner() {
            Some(error) => Err(error),
            None => Model::new(self.model.into_inner()),
        }
    }

    /// Says where what follows was written. An [`Error`] gives `tag` back, and messages during a
    /// run quote `label`.
    #[doc(hidden)]
    pub fn locate(&self, tag: usize, label: &str) {
        self.locate_in(tag, label.into(), None);
    }

    /// The same, within the component `instance`.
    #[doc(hidden)]
    pub fn locate_in(&self, tag: usize, label: Arc<str>, instance: Option<Arc<str>>) {
        self.place.replace(Place::new(tag, label, instance));
    }

    /// Declares a variable or parameter. Its start value is 0 unless it is [bound](Self::bind).
    pub fn declare(&self, mut declaration: Declaration) -> Array<'_> {
        let name = &declaration.name;
        let too_long = declaration.size() > limits::ELEMENTS
            || declaration.dimensions.iter().any(|&length| length > limits::ELEMENTS);
        let (elements, limit) = match declaration.role {
            Role::Parameter if !too_long => (&self.parameter_elements, limits::PARAMETER_ELEMENTS),
            _ => (&self.elements, limits::ELEMENTS),
        };
        elements.set(elements.get().saturating_add(declaration.size()));
        if elements.get() > limit || too_long {
            self.refuse(format!("with `{name}` the model has more than {limit} elements"));
            declaration.dimensions.fill(1);
        } else if !(declaration.nominal.is_finite() && declaration.nominal != 0.0) {
            self.refuse(format!("the nominal value of `{name}` must be finite and not 0"));
        }
        let variable = self.edit(|model| model.declare(declaration, self.place(), false));
        Array { builder: self, variable }
    }

    /// A real parameter.
    pub fn parameter<'m>(&'m self, name: &str, value: impl Operand<'m>) -> Expr<'m> {
        self.bound(name, Role::Parameter, value)
    }

    /// A real variable. It is a state if its derivative is used, and then it begins at `start`.
    pub fn variable<'m>(&'m self, name: &str, start: impl Operand<'m>) -> Expr<'m> {
        self.bound(name, Role::Variable, start)
    }

    /// An array of real variables, each of which begins at `start`.
    pub fn array<'m>(
        &'m self,
        name: &str,
        dimensions: &[usize],
        start: impl Operand<'m>,
    ) -> Array<'m> {
        let mut declaration = Declaration::new(name, Role::Variable);
        declaration.dimensions = dimensions.to_vec();
        let array = self.declare(declaration);
        self.bind_all(array, dimensions, &[], start.expr(self));
        array
    }

    /// Binds the elements whose subscripts begin with `at`, which leaves the dimensions `rest`.
    fn bind_all<'m>(&'m self, array: Array<'m>, rest: &[usize], at: &[Expr<'m>], value: Expr<'m>) {
        let Some((&length, rest)) = rest.split_first() else {
            return self.bind(array.at(at), value);
        };
        self.for_each(1.0, 1, length as f64, |i| {
            self.bind_all(array, rest, &[at, &[i]].concat(), value)
        });
    }

    /// A real variable that changes only at events.
    pub fn discrete<'m>(&'m self, name: &str, start: impl Operand<'m>) -> Expr<'m> {
        self.bound(name, Role::Discrete, start)
    }

    /// A real variable that another model gives.
    pub fn input(&self, name: &str) -> Expr<'_> {
        self.declare(Declaration::new(name, Role::Input)).at(&[])
    }

    /// A number.
    pub fn constant(&self, value: f64) -> Expr<'_> {
        Expr { builder: self, id: self.edit(|model| model.graph.constant(value)) }
    }

    /// The time.
    pub fn time(&self) -> Expr<'_> {
        self.make(Node::Time)
    }

    /// True while the model is initialised.
    pub fn initial(&self) -> Expr<'_> {
        Array { builder: self, variable: INITIAL }.at(&[])
    }

    /// True at the end of the run.
    pub fn terminal(&self) -> Expr<'_> {
        Array { builder: self, variable: TERMINAL }.at(&[])
    }

    /// True at the instants `start + k * interval`, for whole `k` from 0.
    pub fn sample<'m>(&'m self, start: impl Operand<'m>, interval: impl Operand<'m>) -> Expr<'m> {
        self.make(Node::Sample(start.expr(self).id, interval.expr(self).id))
    }

    /// A random number from 0 up to 1, drawn whenever its statement runs.
    pub fn uniform(&self) -> Expr<'_> {
        self.make(Node::Random(false, self.draws.replace(self.draws.get() + 1)))
    }

    /// A standard normal random number, drawn whenever its statement runs.
    pub fn normal(&self) -> Expr<'_> {
        self.make(Node::Random(true, self.draws.replace(self.draws.get() + 1)))
    }

    /// The sum of `term` over `first`, `first + step` and so on, as far as `last`.
    pub fn sum<'m>(
        &'m self,
        first: i64,
        step: i64,
        last: i64,
        term: impl FnOnce(Expr<'m>) -> Expr<'m>,
    ) -> Expr<'m> {
        let count = self.rounds((last as f64 - first as f64) / step as f64);
        let depth = self.open_sums.get();
        if usize::from(depth) == Index::LOOPS {
            self.refuse(format!("sums nest more than {} deep", Index::LOOPS));
        }
        if count == 0 || usize::from(depth) == Index::LOOPS {
            return self.constant(0.0);
        }
        let index = Index { slot: Index::LOOPS as u8 + depth, count };
        self.open_sums.set(depth + 1);
        let term = term(first as f64 + step as f64 * self.make(Node::Index(index))).expr(self);
        self.open_sums.set(depth);
        self.make(Node::Sum(index, term.id))
    }

    /// The number of rounds of a loop whose ends are `steps` apart.
    fn rounds(&self, steps: f64) -> u32 {
        if steps.is_finite() && steps < limits::INSTANCES as f64 {
            return (steps.floor() + 1.0) as u32;
        }
        self.refuse(format!("a loop must have a step, and at most {} rounds", limits::INSTANCES));
        0
    }

    fn bound<'m>(&'m self, name: &str, role: Role, value: impl Operand<'m>) -> Expr<'m> {
        let variable = self.declare(Declaration::new(name, role)).at(&[]);
        self.bind(variable, value);
        variable
    }

    fn make(&self, node: Node) -> Expr<'_> {
        Expr { builder: self, id: self.edit(|model| model.graph.make(node)) }
    }
}
