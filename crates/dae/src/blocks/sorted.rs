//! Equations in block-triangular order.

use smallvec::SmallVec;

use crate::family::{Family, Pair};
use crate::flat::{FlatModel, Statement};
use crate::graph::Id;
use crate::structure::incidence::Element;

/// What gives each unknown, in an order in which each reads only those before it.
#[derive(Debug, Default)]
pub struct Blocks {
    /// The equations, in families whose instances are all used in the same way.
    pub definitions: Vec<Definition>,
    /// The equations that must be solved together, or that cannot be solved by rearranging.
    pub systems: Vec<System>,
    /// The order.
    pub stages: Vec<Stage>,
}

/// Some instances of an equation, and what is done with them.
pub type Definition = Family<Body>;

/// What an instance of a definition computes.
#[derive(Clone, Debug)]
pub enum Body {
    /// An element and its value.
    Assignment(Pair),
    /// An expression that a [`System`] makes zero.
    Residual(Id),
    /// Statements, and the elements that they give. The first of an array may stand for all.
    Algorithm(Vec<Statement>, Vec<Element>),
}

/// One instance of one definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instance {
    /// The definition's number.
    pub definition: u32,
    /// The instance's number within its domain.
    pub instance: u32,
}

/// Definitions that need each other, or one that stands alone.
#[derive(Debug)]
pub struct Stage {
    /// Their numbers.
    pub definitions: SmallVec<[u32; 4]>,
    /// The order of their instances. There is none for one definition whose instances do not read
    /// each other.
    pub steps: Option<Vec<Step>>,
}

/// One block.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// An assignment or an algorithm.
    One(Instance),
    /// The system with this number.
    System(u32),
}

/// How residuals depend on their unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Linearity {
    /// Linearly, by coefficients that change only at events.
    ConstantMatrix,
    /// Linearly.
    VaryingMatrix,
    /// In any other way.
    Nonlinear,
}

/// An algebraic loop. Given the `unknowns`, the `assignments` run in order, and then the `residuals`
/// must be zero.
#[derive(Debug)]
pub struct System {
    /// The tearing variables.
    pub unknowns: Vec<Element>,
    /// What gives the loop's other variables.
    pub assignments: Vec<Instance>,
    /// There are as many as unknowns.
    pub residuals: Vec<Instance>,
    /// Of the residuals, through the assignments.
    pub linearity: Linearity,
    /// Whether it is linear on each side of its tests and kinks, as a saturating amplifier is.
    pub is_piecewise_linear: bool,
    /// Whether discrete values choose among its equations, and any solution of those will do.
    pub is_switched: bool,
    /// At the start, the start values that read the loop's own variables.
    pub guesses: Vec<Instance>,
    /// At the start, the assignments of the loop's relations, Integers and Booleans, which make it
    /// a mixed system. During the run, event iteration finds those.
    pub discrete: Vec<Instance>,
    /// All that it gives.
    pub gives: Vec<Element>,
}

impl System {
    /// The instances that it is made of.
    pub fn members(&self) -> impl Iterator<Item = Instance> {
        [&self.guesses, &self.discrete, &self.assignments, &self.residuals]
            .into_iter()
            .flatten()
            .copied()
    }
}

impl Body {
    /// The expression that it computes, unless it is an algorithm.
    pub fn value(&self) -> Option<Id> {
        match *self {
            Self::Assignment([_, value]) | Self::Residual(value) => Some(value),
            Self::Algorithm(..) => None,
        }
    }
}

impl Blocks {
    /// The systems of a stage.
    pub fn systems_of(&self, stage: &Stage) -> impl Iterator<Item = &System> {
        stage.steps.iter().flatten().filter_map(|step| match step {
            Step::System(system) => Some(&self.systems[*system as usize]),
            Step::One(_) => None,
        })
    }

    /// The variables of which a stage gives elements, perhaps more than once.
    pub fn given_by(&self, model: &FlatModel, stage: &Stage) -> SmallVec<[u32; 4]> {
        let mut given = SmallVec::new();
        for &definition in &stage.definitions {
            if let Body::Assignment([target, _]) = self.definitions[definition as usize].item
                && let Some((variable, _)) = model.read(target)
            {
                given.push(variable);
            }
        }
        if stage.steps.is_some() {
            given.extend(self.systems_of(stage).flat_map(|it| &it.unknowns).map(|it| it.variable));
        }
        given
    }

    /// The stages that give the variables that are `wanted`, and what those read, in order.
    pub fn stages_for(&self, model: &FlatModel, mut wanted: Vec<bool>) -> Vec<usize> {
        let (mut stages, mut values) = (Vec::new(), Vec::new());
        for (number, stage) in self.stages.iter().enumerate().rev() {
            if self.given_by(model, stage).iter().any(|&variable| wanted[variable as usize]) {
                let bodies =
                    stage.definitions.iter().map(|&it| &self.definitions[it as usize].item);
                values.clear();
                values.extend(bodies.filter_map(Body::value));
                model.each_variable_in(&values, |variable| wanted[variable as usize] = true);
                stages.push(number);
            }
        }
        stages.reverse();
        stages
    }
}
