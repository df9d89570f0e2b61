//! The hierarchy of a running simulation: which coupled model holds which, and under what name.

use rustc_hash::{FxHashMap, FxHashSet};
use slotmap::{SlotMap, new_key_type};
use smallvec::{SmallVec, smallvec};

use crate::model::id::{ComponentKey, ModelKey};
use crate::model::name::Name;
use crate::slab::Slab;
use crate::{Fault, FaultKind, Outcome};

/// The node of the top model.
pub(crate) const TOP: u32 = 0;

new_key_type! {
    pub(crate) struct ScopeKey;
}

/// An atomic or a coupled model.
struct Node {
    name: Name,
    /// The scope that holds it, and its key there.
    parent: Option<ScopeKey>,
    key: ComponentKey,
    /// Its own scope, if it is coupled.
    scope: Option<ScopeKey>,
}

/// The inside of a coupled model.
struct Scope {
    serial: u64,
    node: u32,
    /// The node of each component. It is filled in the order in which the [`Coupled`](crate::Coupled)
    /// was, and so hands out the same keys.
    components: SlotMap<ComponentKey, u32>,
    /// Kept only once a model has been added during the run.
    names: Option<FxHashSet<Name>>,
}

#[derive(Default)]
pub(crate) struct Tree {
    nodes: Slab<Node>,
    scopes: SlotMap<ScopeKey, Scope>,
    by_serial: FxHashMap<u64, ScopeKey>,
}

impl Tree {
    /// One more than the highest node.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds a model to the scope `parent`. The top model has none.
    pub(crate) fn add(&mut self, parent: Option<ScopeKey>, name: Name) -> u32 {
        let node = self.nodes.insert(Node { name, parent, key: ModelKey::top().key, scope: None });
        if let Some(parent) = parent {
            self.nodes[node].key = self.scopes[parent].components.insert(node);
        }
        node
    }

    /// Makes a node a coupled model, and returns its scope.
    pub(crate) fn open(&mut self, node: u32, serial: u64) -> ScopeKey {
        let components = SlotMap::with_key();
        let scope = self.scopes.insert(Scope { serial, node, components, names: None });
        self.by_serial.insert(serial, scope);
        self.nodes[node].scope = Some(scope);
        scope
    }

    /// Reserves a name for a model that joins a scope during the run.
    pub(crate) fn claim(&mut self, scope: ScopeKey, name: &Name) -> Outcome {
        let Scope { components, names, .. } = &mut self.scopes[scope];
        let present = || components.values().map(|&node| self.nodes[node].name.clone()).collect();
        claim_name(names.get_or_insert_with(present), name)
    }

    /// Makes a model's id stale and frees its name. It keeps its path until it is released.
    pub(crate) fn detach(&mut self, parent: ScopeKey, node: u32) {
        let (node, scope) = (&self.nodes[node], &mut self.scopes[parent]);
        scope.components.remove(node.key);
        if let Some(names) = &mut scope.names {
            names.remove(&node.name);
        }
    }

    pub(crate) fn release(&mut self, node: u32) {
        if let Some(closed) = self.nodes[node].scope.and_then(|scope| self.scopes.remove(scope)) {
            self.by_serial.remove(&closed.serial);
        }
        self.nodes.release(node);
    }

    fn children(&self, node: u32) -> impl Iterator<Item = u32> {
        let scope = self.nodes[node].scope.into_iter();
        scope.flat_map(|scope| self.scopes[scope].components.values().copied())
    }

    /// A node and all below it, depth first.
    pub(crate) fn subtree(&self, node: u32) -> impl Iterator<Item = u32> {
        let mut waiting: SmallVec<[u32; 8]> = smallvec![node];
        std::iter::from_fn(move || {
            let node = waiting.pop()?;
            let first = waiting.len();
            waiting.extend(self.children(node));
            waiting[first..].reverse();
            Some(node)
        })
    }

    pub(crate) fn parent(&self, node: u32) -> Option<ScopeKey> {
        self.nodes[node].parent
    }

    /// The node of a component, or with no key that of the coupled model itself.
    pub(crate) fn component(&self, scope: ScopeKey, key: Option<ComponentKey>) -> u32 {
        let scope = &self.scopes[scope];
        key.map_or(scope.node, |key| scope.components[key])
    }

    /// What the id of a node's model holds.
    pub(crate) fn key(&self, node: u32) -> ModelKey {
        let Node { parent, key, .. } = self.nodes[node];
        let parent = parent.and_then(|parent| self.scopes.get(parent));
        parent.map_or(ModelKey::top(), |parent| ModelKey { coupled: parent.serial, key })
    }

    /// The node that an id names.
    pub(crate) fn resolve(&self, model: ModelKey) -> Outcome<u32> {
        if model == ModelKey::top() {
            return Ok(TOP);
        }
        let stale = |more| {
            let message = format!("the id names a model that has been removed{more}");
            Fault::new(FaultKind::StaleId, message)
        };
        let scope = self.by_serial.get(&model.coupled);
        let scope = scope.ok_or_else(|| stale(", or was never in this run"))?;
        self.scopes[*scope].components.get(model.key).copied().ok_or_else(|| stale(""))
    }

    pub(crate) fn path(&self, node: u32) -> String {
        let (mut names, mut node) = (Vec::new(), &self.nodes[node]);
        while let Some(scope) = node.parent.and_then(|parent| self.scopes.get(parent)) {
            names.push(node.name.as_str());
            node = &self.nodes[scope.node];
        }
        names.reverse();
        names.join(".")
    }

    /// The node with this path. Names may hold dots, so more than one branch may have to be tried.
    pub(crate) fn find(&self, path: &str) -> Option<u32> {
        let mut waiting = vec![(TOP, path)];
        while let Some((node, rest)) = waiting.pop() {
            if rest.is_empty() {
                return Some(node);
            }
            waiting.extend(self.children(node).filter_map(|child| {
                let rest = rest.strip_prefix(self.nodes[child].name.as_str())?;
                Some((child, if rest.is_empty() { rest } else { rest.strip_prefix('.')? }))
            }));
        }
        None
    }
}

/// Paths must tell models apart, since results and seeds go by them.
pub(crate) fn claim_name(taken: &mut FxHashSet<Name>, name: &Name) -> Outcome {
    if matches!(name, Name::Short(0, _)) {
        Err(Fault::new(FaultKind::Setup, "a component's name is empty"))
    } else if taken.insert(name.clone()) {
        Ok(())
    } else {
        Err(Fault::new(FaultKind::Setup, format!("two components are named `{}`", name.as_str())))
    }
}
