//! From elements of variables to loads from addresses.

use saltus_dae::flat::{Kind, Statement};
use saltus_dae::graph::{Binary, Graph, Id, IdMap, Node, ONE, Storage, Unary, Uses, ZERO};
use saltus_dae::{Dae, Degree, Dependence, Map, Pair};

use crate::accuracy::tolerate_edge;
use crate::layout::{INPUT_SLOTS, Layout};

pub(crate) struct Lowering<'a> {
    pub(crate) dae: &'a mut Dae,
    layout: &'a Layout,
    /// What the algebraic variable at each address depends on.
    dependences: IdMap<Dependence>,
    /// What has been lowered so far.
    lowered: IdMap<Id>,
}

impl<'a> Lowering<'a> {
    pub(crate) fn new(dae: &'a mut Dae, layout: &'a Layout) -> Self {
        Self { dae, layout, dependences: IdMap::default(), lowered: IdMap::default() }
    }

    pub(crate) fn graph(&mut self) -> &mut Graph {
        &mut self.dae.model.graph
    }

    /// An expression with loads for its elements.
    pub(crate) fn value(&mut self, root: Id) -> Id {
        if let Some(lowered) = self.lowered.get(root) {
            return lowered;
        }
        if let Node::Element(variable, subscripts @ [ONE, ONE]) = self.graph().node(root) {
            let lowered = self.read(root, variable, subscripts);
            self.lowered.insert(root, lowered);
            return lowered;
        }
        let is_new = |id| self.lowered.get(id).is_none();
        for id in self.dae.model.graph.walk(&[root], Uses::ELEMENT | Uses::TIME, is_new) {
            if self.lowered.get(id).is_some() {
                continue;
            }
            let node = self.dae.model.graph.node(id).map(|it| self.lowered.get(it).unwrap_or(it));
            let lowered = match node {
                Node::Time => {
                    let (origin, graph) = (self.layout.origin(), self.graph());
                    let (origin, clock) =
                        (graph.load_at(Storage::Parameter, origin), graph.make(Node::Clock));
                    graph.add(origin, clock)
                }
                Node::Element(variable, subscripts) => self.read(id, variable, subscripts),
                Node::Pre(value) => self.previous(value),
                Node::Override(variable, position, value) => {
                    let (address, size, graph) = (
                        self.address(variable, position, 0),
                        self.layout.size as f64,
                        self.graph(),
                    );
                    let set = graph.shift(size, address);
                    let [flag, set] = [address, set].map(|it| graph.load(Storage::Input, it));
                    graph.select(flag, set, value)
                }
                _ => {
                    let made = self.graph().make(node);
                    tolerate_edge(&mut self.dae.model.graph, self.layout, made)
                }
            };
            self.lowered.insert(id, lowered);
        }
        self.lowered.get(root).unwrap_or(root)
    }

    /// The load of what a store to an element, or to its `pre`, would write.
    pub(crate) fn target(&mut self, id: Id) -> Id {
        match self.graph().node(id) {
            Node::Element(variable, _)
                if !self.layout.variables[variable as usize].is_polynomial() =>
            {
                self.value(id)
            }
            Node::Pre(element) => {
                let target = self.target(element);
                self.previous(target)
            }
            Node::Element(variable, subscripts) => {
                let subscripts = subscripts.map(|id| self.value(id));
                self.load(id, variable, subscripts, 0)
            }
            _ => unreachable!("only elements are assigned"),
        }
    }

    pub(crate) fn pair(&mut self, [target, value]: Pair) -> Pair {
        [self.target(target), self.value(value)]
    }

    pub(crate) fn body(&mut self, mut body: Vec<Statement>) -> Vec<Statement> {
        for statement in &mut body {
            statement.visit(&mut |statement| {
                let (target, values) = statement.parts();
                for value in values {
                    *value = self.value(*value);
                }
                if let Some(target) = target {
                    *target = self.target(*target);
                }
            });
        }
        body
    }

    /// How a lowered expression depends on the signals and on time.
    pub(crate) fn into_dependence(self) -> impl Fn(&Graph, Id) -> Dependence + use<> {
        const ANY: Dependence = Dependence { degree: Degree::Kinked, on_time: true };
        let known = self.dependences;
        move |graph, root| {
            Dependence::of(graph, root, |node| match node {
                Node::Load(Storage::Algebraic | Storage::PreviousAlgebraic, address) => {
                    known.get(address).unwrap_or(ANY)
                }
                _ => Dependence::STATE,
            })
        }
    }

    /// The address of an element plus `offset`. One that is known before the run, but is not affine,
    /// becomes a table.
    fn address(&mut self, variable: u32, position: Id, offset: usize) -> Id {
        let stored = &self.layout.variables[variable as usize];
        let (first, stride, graph) = (stored.first + offset, stored.stride, self.graph());
        if position == ZERO {
            return graph.constant(first as f64);
        }
        let distance = graph.scale(stride as f64, position);
        let address = graph.shift(first as f64, distance);
        if graph.affine(address).is_some() || !graph.is_static(address) {
            return address;
        }
        let indices = graph.free_indices(address);
        let rounds = indices.iter().fold(1_usize, |all, it| all.saturating_mul(it.count as usize));
        if rounds > saltus_dae::limits::INSTANCES {
            return address;
        }
        // A subscript that is out of range stays an expression, for an error to quote.
        let addresses = graph.tabulate(address, &indices, &[]);
        let instance = graph.instance(indices);
        if addresses.iter().any(|it| it.is_nan()) {
            address
        } else {
            graph.table(addresses, instance)
        }
    }

    fn load(&mut self, element: Id, variable: u32, subscripts: Pair, offset: usize) -> Id {
        let stored = &self.layout.variables[variable as usize];
        let position = self.dae.model.position(variable, subscripts);
        let address = self.address(variable, position, offset);
        let storage =
            if self.dae.is_algebraic(element) { Storage::Algebraic } else { stored.storage };
        let load = self.graph().load(storage, address);
        if storage == Storage::Algebraic {
            self.dependences.insert(address, self.dae.dependence(element));
        }
        if stored.declaration.kind != Kind::Integer {
            return load;
        }
        let mut remainder = ZERO;
        if stored.has_remainders {
            let address = self.address(variable, position, stored.declaration.size());
            remainder = self.graph().load(storage, address);
        }
        self.graph().make(Node::Integer(load, remainder))
    }

    fn read(&mut self, element: Id, variable: u32, subscripts: Pair) -> Id {
        if !self.layout.variables[variable as usize].is_polynomial() {
            return self.load(element, variable, subscripts, 0);
        }
        let [coefficients @ .., origin]: [Id; INPUT_SLOTS] =
            std::array::from_fn(|slot| self.load(element, variable, subscripts, slot));
        let graph = self.graph();
        let clock = graph.make(Node::Clock);
        let elapsed = graph.sub(clock, origin);
        graph.polynomial(&coefficients, elapsed)
    }

    fn previous(&mut self, value: Id) -> Id {
        let (offset, graph) = (self.layout.discretes as f64, self.graph());
        let earlier = |graph: &mut Graph, node| match node {
            Node::Load(Storage::Discrete, address) => {
                let address = graph.shift(offset, address);
                Some(graph.load(Storage::Previous, address))
            }
            Node::Load(Storage::Algebraic, address) => {
                Some(graph.load(Storage::PreviousAlgebraic, address))
            }
            _ => None,
        };
        // The subscripts of a plain element are taken as they are now.
        match graph.node(value) {
            Node::Integer(nearest, remainder) => {
                let [a, b] =
                    [nearest, remainder].map(|it| earlier(graph, graph.node(it)).unwrap_or(it));
                graph.make(Node::Integer(a, b))
            }
            node => earlier(graph, node)
                .unwrap_or_else(|| graph.rewrite(value, Uses::DISCRETE | Uses::ALGEBRAIC, earlier)),
        }
    }
}

/// The storage and the address of a lowered target.
pub(crate) fn place_of(graph: &Graph, target: Id) -> (Storage, Id) {
    match graph.node(target) {
        Node::Load(storage, address) => (storage, address),
        Node::Integer(nearest, _) => place_of(graph, nearest),
        _ => unreachable!("a target is a load"),
    }
}

/// Moves what depends on parameters alone out of `roots`, divisions by it included. It gives the
/// targets and values that must be stored once the parameters are known.
pub(crate) fn hoist(graph: &mut Graph, layout: &mut Layout, roots: &mut [Id]) -> Vec<Pair> {
    let changes = Uses::CONTINUOUS | Uses::DISCRETE | Uses::INDEX | Uses::STRAY;
    let (mut hoisted, mut stores) = (Map::default(), Vec::new());
    let mut hoist = |graph: &mut Graph, id: Id| {
        // A sign costs nothing, and stays in sight of what fuses products.
        let unsigned = if let Node::Unary(Unary::Neg, inner) = graph.node(id) { inner } else { id };
        if graph.uses(id).any(changes)
            || matches!(graph.node(unsigned), Node::Constant(_) | Node::Load(..) | Node::List(..))
        {
            return id;
        }
        *hoisted.entry(id).or_insert_with(|| {
            let load = graph.load_at(Storage::Parameter, layout.take(1));
            stores.push([load, id]);
            load
        })
    };
    graph.rewrite_all(roots, changes, |graph, node| {
        let node = match node {
            Node::Binary(Binary::Div, a, b)
                if !graph.uses(b).any(changes) && graph.uses(a).any(Uses::CONTINUOUS) =>
            {
                Node::Binary(Binary::Mul, a, graph.div(ONE, b))
            }
            Node::Load(..) => return None,
            _ => node,
        };
        let node = node.map(|operand| hoist(graph, operand));
        Some(graph.make(node))
    });
    for root in roots {
        *root = hoist(graph, *root);
    }
    stores
}
