//! The tangents with respect to one parameter or start value.

use crate::error::{Error, Place, Result};
use crate::flat::{Action, Declaration, FlatModel, Role, Statement};
use crate::graph::{Graph, Id, Node, ONE, Uses, ZERO};
use crate::structure::incidence::Element;

/// The variables that hold the derivatives with respect to one parameter or start value.
#[derive(Clone, Debug)]
pub struct Direction {
    /// That parameter or variable. The run sets its tangent to 1, and that of all else that the
    /// user has set to 0.
    pub seed: Element,
    /// Its typical size.
    pub size: f64,
    /// The tangent of time. It and those of inputs are discrete, and 0 between events.
    pub time: u32,
    tangents: Vec<Option<u32>>,
}

impl Direction {
    /// The name of the derivative of a variable with respect to a parameter.
    pub fn name(variable: &str, parameter: &str) -> String {
        format!("sensitivity.{parameter}.{variable}")
    }

    pub(super) fn declare(
        model: &mut FlatModel,
        seed: Element,
        size: f64,
        is_active: &[bool],
    ) -> Self {
        let (parameter, unit) = (seed.name(model), model.declaration(seed.variable).unit.clone());
        let mut tangent = |variable: usize| {
            let of = model.variables[variable].clone();
            let Declaration { name, role, dimensions, nominal, unit: own, .. } =
                Declaration::clone(&of.declaration);
            let is_hidden = of.hidden || matches!(role, Role::Parameter | Role::Input);
            let role = if role == Role::Input { Role::Discrete } else { role };
            let declaration = Declaration {
                dimensions,
                fixed: false,
                // The scale that CVODES gives to the absolute tolerance of a sensitivity.
                nominal: nominal / size,
                description: format!("Derivative of {name} with respect to {parameter}"),
                unit: quotient(&own, &unit),
                ..Declaration::new(Self::name(&name, &parameter), role)
            };
            model.declare(declaration, of.place, is_hidden)
        };
        let tangents = (0..is_active.len()).map(|it| is_active[it].then(|| tangent(it))).collect();
        let name = Self::name("time", &parameter);
        let time = model.declare_hidden(&name, Role::Discrete, 1, &Place::default());
        let this = Self { seed, size, time, tangents };
        for (variable, tangent) in this.pairs() {
            let of = &model.variables[variable as usize];
            let links = [of.derivative, of.integral].map(|it| this.of(it?));
            let tangent = &mut model.variables[tangent as usize];
            [tangent.derivative, tangent.integral] = links;
        }
        this
    }

    /// The tangent of a variable, unless that is surely 0.
    pub fn of(&self, variable: u32) -> Option<u32> {
        *self.tangents.get(variable as usize)?
    }

    /// Each variable that has a tangent, and that tangent.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(&self.tangents).filter_map(|(variable, &tangent)| Some((variable, tangent?)))
    }

    pub(crate) fn of_element(&self, element: Element) -> Option<Element> {
        Some(Element { variable: self.of(element.variable)?, ..element })
    }

    /// The derivative of an expression.
    pub(super) fn tangent(&self, graph: &mut Graph, root: Id) -> Id {
        graph.differential(root, Uses::ELEMENT | Uses::TIME, &mut |graph, node| match node {
            Node::Time => graph.make(Node::Element(self.time, [ONE; 2])),
            Node::Element(variable, subscripts) => {
                self.of(variable).map_or(ZERO, |it| graph.make(Node::Element(it, subscripts)))
            }
            Node::Pre(value) => match self.tangent(graph, value) {
                ZERO => ZERO,
                tangent => graph.make(Node::Pre(tangent)),
            },
            Node::Override(variable, position, value) => self.of(variable).map_or(ZERO, |it| {
                let value = self.tangent(graph, value);
                graph.make(Node::Override(it, position, value))
            }),
            _ => ZERO,
        })
    }
}

/// The statements that set the tangents of what `body` sets. If it `keeps_originals`, each of those
/// follows its tangents, which need the values from before it.
pub(super) fn interleave(
    model: &mut FlatModel,
    directions: &[Direction],
    body: &[Statement],
    keeps_originals: bool,
) -> Result<Vec<Statement>> {
    let mut all = Vec::new();
    for Statement { place, action } in body {
        let mut add = |action| all.push(Statement { place: place.clone(), action });
        let mut within = |body| interleave(model, directions, body, keeps_originals);
        match action {
            Action::If(test, then, otherwise) => {
                let (then, otherwise) = (within(then)?, within(otherwise)?);
                if !(then.is_empty() && otherwise.is_empty()) {
                    refuse_draws(&model.graph, if keeps_originals { ZERO } else { *test }, place)?;
                    add(Action::If(*test, then, otherwise));
                }
                continue;
            }
            Action::For(index, rounds, body) => {
                let body = within(body)?;
                if !body.is_empty() {
                    add(Action::For(*index, *rounds, body));
                }
                continue;
            }
            &(Action::Assign(target, value) | Action::Reinit(target, value)) => {
                for direction in directions {
                    let [target, value] =
                        [target, value].map(|it| direction.tangent(&mut model.graph, it));
                    if target != ZERO {
                        refuse_draws(&model.graph, value, place)?;
                        let is_reinit = matches!(action, Action::Reinit(..));
                        add(if is_reinit { Action::Reinit } else { Action::Assign }(target, value));
                    }
                }
            }
            _ => {}
        }
        if keeps_originals {
            add(action.clone());
        }
    }
    Ok(all)
}

/// A tangent that holds a random number would draw it a second time.
pub(super) fn refuse_draws(graph: &Graph, tangent: Id, place: &Place) -> Result {
    if !graph.uses(tangent).any(Uses::RANDOM) {
        return Ok(());
    }
    let message = "this cannot be differentiated: give the random number a variable of its own";
    Err(Error::new(place, message))
}

/// The unit of a derivative, if both are known.
fn quotient(above: &str, below: &str) -> String {
    match (above, below) {
        ("", _) | (_, "") => String::new(),
        (_, "1") => above.to_owned(),
        _ => format!("({above})/({below})"),
    }
}
