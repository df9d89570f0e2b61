//! The expression graph. Equal expressions are one node, and no pass recurses over it.

mod affine;
mod calls;
mod derive;
mod domain;
mod form;
mod function;
mod id_map;
mod interner;
mod message;
mod node;
mod rewrite;
mod simplify;
mod tabulate;
mod tangent;

pub use calls::Call;
pub use domain::Counters;
pub use domain::Domain;
pub use form::Affine;
pub use function::{Algorithm, Code, Effect, Function, Native, Step};
pub use id_map::{IdMap, SmallMap};
pub use message::{Format, Level, Message, Wording};
pub use node::{Id, Index, Node, Operands, Storage, Uses};
pub use rewrite::Substitution;
pub use saltus_numerics::operators::{Binary, Unary};
pub use tabulate::{Addresses, NOWHERE};

use std::sync::Arc;

use smallvec::SmallVec;

use self::id_map::IdSet;
use self::interner::Interner;
use crate::Map;

/// A set of expressions that share their common parts.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<(Node, Uses)>,
    ids: Interner,
    /// The form of each node that is affine in loop counters, and no constant.
    affine: Map<Id, Affine>,
    /// For each variable, whether it may change between events.
    varying: Vec<bool>,
    tables: Vec<Arc<[f64]>>,
    /// The functions that can be called.
    pub functions: Vec<Function>,
    /// The size of each local of any of them.
    pub locals: Vec<usize>,
    /// Set when sums nest so deep that they run out of counters.
    pub(crate) too_deep: bool,
}

/// The constant 0, which is also false.
pub const ZERO: Id = Id(0);
/// The constant 1, which is also true.
pub const ONE: Id = Id(1);

impl Graph {
    pub(crate) fn new() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            ids: Interner::default(),
            affine: Map::default(),
            varying: Vec::new(),
            tables: Vec::new(),
            functions: Vec::new(),
            locals: Vec::new(),
            too_deep: false,
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    /// The operation at `id`.
    #[inline]
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize].0
    }

    /// What the expression contains.
    #[inline]
    pub fn uses(&self, id: Id) -> Uses {
        self.nodes[id.0 as usize].1
    }

    /// The expression's value, if it is a constant.
    #[inline]
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Says whether the elements of `variable` that are made from now on change between events.
    pub fn set_varying(&mut self, variable: usize, varying: bool) {
        self.varying.resize(self.varying.len().max(variable + 1), true);
        self.varying[variable] = varying;
    }

    /// The nodes under `roots` that use any of `wanted`, each after its operands.
    /// Nothing is sought under a node for which `enter` is false.
    pub fn walk(&self, roots: &[Id], wanted: Uses, enter: impl Fn(Id) -> bool) -> Vec<Id> {
        if !roots.iter().any(|&root| self.uses(root).any(wanted)) {
            return Vec::new();
        }
        let mut order = Vec::with_capacity(16);
        self.visit(roots, wanted, enter, |id| order.push(id));
        order
    }

    /// Shows `meet` the nodes of a [`walk`](Self::walk).
    #[inline]
    pub fn visit(
        &self,
        roots: &[Id],
        wanted: Uses,
        enter: impl Fn(Id) -> bool,
        mut meet: impl FnMut(Id),
    ) {
        if let &[root] = roots
            && let Node::Element(_, [ONE, ONE]) = self.node(root)
        {
            if self.uses(root).any(wanted) {
                meet(root);
            }
            return;
        }
        let (mut stack, mut seen) = (SmallVec::<[(Id, bool); 32]>::new(), IdSet::default());
        for &root in roots.iter().filter(|&&root| self.uses(root).any(wanted)) {
            let mut next = Some((root, false));
            while let Some((id, has_operands)) = next {
                if has_operands {
                    meet(id);
                } else if seen.insert(id) {
                    let mut is_leaf = true;
                    if enter(id) {
                        for &operand in self.node(id).operands().iter().rev() {
                            if self.uses(operand).any(wanted) {
                                if std::mem::take(&mut is_leaf) {
                                    stack.push((id, true));
                                }
                                stack.push((operand, false));
                            }
                        }
                    }
                    if is_leaf {
                        meet(id);
                    }
                }
                next = stack.pop();
            }
        }
    }

    /// All nodes under `roots` that use any of `wanted`, each after its operands.
    pub fn under(&self, roots: &[Id], wanted: Uses) -> Vec<Id> {
        self.walk(roots, wanted, |_| true)
    }

    /// The node for `node` just as it is.
    fn intern(&mut self, node: Node) -> Id {
        let id = Id(self.nodes.len() as u32);
        let known = self.ids.find_or_add(node, id, |it| self.nodes[it.0 as usize].0);
        if known != id {
            return known;
        }
        let inner = node.operands().iter().fold(Uses::NOTHING, |uses, &id| uses | self.uses(id));
        let uses = match node {
            Node::Clock | Node::Time => Uses::TIME,
            Node::Step => Uses::STEP,
            Node::Index(index) => Uses::index(index.slot),
            Node::Load(storage, _) => inner | Uses::storage(storage),
            Node::Element(variable, _) if self.varying[variable as usize] => {
                inner | Uses::ELEMENT | Uses::VARYING
            }
            Node::Element(..) => inner | Uses::ELEMENT,
            Node::Pre(_) => inner | Uses::PRE,
            Node::Event(..) | Node::Sample(..) => inner | Uses::EVENT,
            Node::Sum(Index { slot, .. }, _) => {
                inner.without(Uses::index(slot)) | Uses::SUM | Uses::binder(slot)
            }
            Node::Random(..) => Uses::RANDOM,
            Node::Integer(..) => inner | Uses::INTEGER,
            Node::Override(..) => inner | Uses::ELEMENT,
            Node::Table(..) => inner,
            Node::Call(..) | Node::List(..) => inner | Uses::CALL,
            Node::Local(..) => inner | Uses::LOCAL,
            Node::Constant(_) | Node::Unary(..) | Node::Binary(..) | Node::Select(..) => inner,
        };
        self.nodes.push((node, uses));
        id
    }
}
