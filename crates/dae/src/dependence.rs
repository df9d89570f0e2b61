//! How an expression depends on the states and on time.

use crate::blocks::Blocks;
use crate::flat::{FlatModel, Role};
use crate::graph::{Binary, Graph, Id, Node, SmallMap, Unary, Uses};
use crate::inline::Owners;
use crate::usage::{Status, Usage};

/// What kind of function an expression is, of the states and time together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Degree {
    /// A polynomial of at most this degree.
    Polynomial(u8),
    /// Any smooth function.
    Smooth,
    /// It has kinks or jumps that are not events.
    Kinked,
}

/// A degree, and whether time has a part in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dependence {
    /// In the states and time together.
    pub degree: Degree,
    /// Whether it depends on time other than through the states.
    pub on_time: bool,
}

impl Dependence {
    /// That of what changes only at events.
    pub const NONE: Self = Self { degree: Degree::Polynomial(0), on_time: false };
    /// That of a state.
    pub const STATE: Self = Self { degree: Degree::Polynomial(1), on_time: false };

    fn join(self, other: Self) -> Self {
        Self { degree: self.degree.max(other.degree), on_time: self.on_time || other.on_time }
    }

    /// That of `root`, given by `leaf` that of each element or load that may change between events.
    pub fn of(graph: &Graph, root: Id, mut leaf: impl FnMut(Node) -> Self) -> Self {
        let is_fixed = |id: &Id| !graph.uses(*id).any(Uses::CONTINUOUS);
        match graph.node(root) {
            _ if is_fixed(&root) => return Self::NONE,
            Node::Unary(Unary::Neg, a) if matches!(graph.node(a), Node::Element(..)) => {
                return Self::of(graph, a, leaf);
            }
            node @ (Node::Load(..) | Node::Element(..)) if node.operands().iter().all(is_fixed) => {
                return leaf(node);
            }
            _ => {}
        }
        let mut known: SmallMap<Self> = SmallMap::default();
        let meet = |id| {
            let of = |id| known.get(id).unwrap_or(Self::NONE);
            let node = graph.node(id);
            let worst = node.operands().iter().map(|&it| of(it)).fold(Self::NONE, Self::join);
            let with = |degree| Self { degree, ..worst };
            let dependence = match node {
                Node::Clock | Node::Time => Self { on_time: true, ..Self::STATE },
                Node::Load(..) | Node::Element(..) if worst == Self::NONE => leaf(node),
                _ if worst == Self::NONE => worst,
                Node::Unary(Unary::Neg, _) | Node::Sum(..) | Node::Pre(_) => worst,
                Node::Binary(Binary::Add | Binary::Sub | Binary::Remainder, ..) => worst,
                Node::Binary(Binary::Mul, a, b) => match (of(a).degree, of(b).degree) {
                    (Degree::Polynomial(a), Degree::Polynomial(b)) => {
                        with(a.checked_add(b).map_or(Degree::Smooth, Degree::Polynomial))
                    }
                    _ => worst,
                },
                Node::Binary(Binary::Div, _, factor) | Node::Select(factor, ..)
                    if of(factor) == Self::NONE =>
                {
                    worst
                }
                Node::Select(test, _, value)
                    if matches!(graph.node(test), Node::Binary(Binary::Undershoots, ..)) =>
                {
                    of(value)
                }
                Node::Unary(Unary::Abs | Unary::Floor | Unary::Not, _) => with(Degree::Kinked),
                Node::Unary(..) | Node::Binary(Binary::Div | Binary::Pow, ..) => {
                    with(worst.degree.max(Degree::Smooth))
                }
                _ => with(Degree::Kinked),
            };
            known.insert(id, dependence);
        };
        graph.visit(&[root], Uses::CONTINUOUS, |_| true, meet);
        known.get(root).unwrap_or(Self::NONE)
    }
}

/// The dependence of each variable and of each definition, through all that they read.
#[derive(Debug)]
pub(crate) struct Dependences {
    of_variable: Vec<Dependence>,
    of_definition: Vec<Dependence>,
}

impl Dependences {
    pub(crate) fn new(model: &FlatModel, usage: &Usage, blocks: &Blocks, owners: &Owners) -> Self {
        let given = |variable: u32| match model.declaration(variable) {
            input if input.role == Role::Input && input.is_continuous() => {
                Dependence { degree: Degree::Smooth, on_time: true }
            }
            _ if usage.has(variable, Status::State) => Dependence::STATE,
            _ => Dependence::NONE,
        };
        let mut this = Self {
            of_variable: (0..model.variables.len() as u32).map(given).collect(),
            of_definition: vec![Dependence::NONE; blocks.definitions.len()],
        };
        for stage in &blocks.stages {
            let given = blocks.given_by(model, stage);
            // Where definitions read each other, all get the least that holds for all.
            let mut all = Dependence::NONE;
            loop {
                let values = stage
                    .definitions
                    .iter()
                    .filter_map(|&it| blocks.definitions[it as usize].item.value());
                let mut found =
                    values.map(|value| this.of(model, owners, value)).fold(all, Dependence::join);
                if stage.steps.is_some() && found.degree > Degree::Polynomial(1) {
                    found.degree = found.degree.max(Degree::Smooth);
                }
                for &definition in &stage.definitions {
                    this.of_definition[definition as usize] = found;
                }
                for &variable in &given {
                    this.of_variable[variable as usize] =
                        this.of_variable[variable as usize].join(found);
                }
                if std::mem::replace(&mut all, found) == found || stage.steps.is_none() {
                    break;
                }
            }
        }
        this
    }

    pub(crate) fn of(&self, model: &FlatModel, owners: &Owners, root: Id) -> Dependence {
        Dependence::of(&model.graph, root, |node| {
            let Node::Element(variable, subscripts) = node else { return Dependence::STATE };
            let columns = model.declaration(variable).columns();
            match subscripts.map(|id| model.graph.value(id)) {
                [Some(row), Some(column)] => self.of_element(
                    owners,
                    variable,
                    ((row - 1.0) * columns as f64 + column - 1.0) as u32,
                ),
                _ => self.of_variable[variable as usize],
            }
        })
    }

    pub(crate) fn of_element(&self, owners: &Owners, variable: u32, position: u32) -> Dependence {
        match owners.of(variable, position) {
            Some(owner) => self.of_definition[owner.definition as usize],
            None => self.of_variable[variable as usize],
        }
    }
}
