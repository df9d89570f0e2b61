//! Puts models and connections into a run: the whole hierarchy at its start, and later the changes
//! that a component makes to its own coupled model, as in Barros's Dynamic Structure DEVS.

use std::mem::take;

use rustc_hash::FxHashSet;

use super::tree::{ScopeKey, claim_name};
use crate::messages::Translation;
use crate::model::atomic::RunState;
use crate::model::coupled::{AnyModel, Coupled, refuse_feedthrough};
use crate::model::id::{Endpoint, ModelKey};
use crate::model::name::Name;
use crate::{Fault, FaultKind, Outcome};

/// Adds a hierarchy under `parent`, depth first and without recursion. Returns its node, and the
/// first mistake in it with the node of the coupled model that has it.
pub(crate) fn insert(
    run: &mut RunState,
    parent: Option<ScopeKey>,
    name: Name,
    model: AnyModel,
) -> (u32, Option<(u32, Fault)>) {
    let (mut open, mut mistake) = (Vec::new(), None);
    let root = run.tree.add(parent, name);
    let mut next = Some((root, model));
    loop {
        match next {
            Some((node, AnyModel::Atomic(model))) => {
                run.router.couplings.add_node(node, true);
                run.added.push((node, model));
            }
            Some((node, AnyModel::Coupled(mut model))) => {
                run.router.couplings.add_node(node, false);
                mistake = mistake.or_else(|| Some((node, validate(&mut model).err()?)));
                let components = take(&mut model.components).into_iter();
                open.push((run.tree.open(node, model.serial), components, model));
            }
            None => {
                let (scope, components, mut model) = open.pop().expect("a model is open");
                drop(components);
                connect_all(run, scope, &mut model);
            }
        }
        let Some((scope, components, _)) = open.last_mut() else { return (root, mistake) };
        next = components.next().map(|(_, (name, it))| (run.tree.add(Some(*scope), name), it));
    }
}

fn validate(model: &mut Coupled) -> Outcome {
    model.fault.take().map_or(Ok(()), Err)?;
    let mut names = FxHashSet::with_capacity_and_hasher(model.components.len(), Default::default());
    model.components.values().try_for_each(|(name, _)| claim_name(&mut names, name))
}

fn connect_all(run: &mut RunState, scope: ScopeKey, model: &mut Coupled) {
    let mut translations = take(&mut model.translations).into_iter();
    for connection in &model.connections {
        let [from, to] = [connection.from, connection.to].map(|end| {
            let node = run.tree.component(scope, end.component);
            run.router.vertex(node, model.ports.get(end.port))
        });
        run.router.connect(from, to, if connection.is_mapped { translations.next() } else { None });
    }
}

/// Changes the inside of one coupled model during a run.
pub(crate) struct Editor<'a> {
    run: &'a mut RunState,
    scope: ScopeKey,
}

impl<'a> Editor<'a> {
    /// An editor of the coupled model that holds `node`.
    pub(crate) fn around(run: &'a mut RunState, node: u32) -> Outcome<Self> {
        if run.first_editor.is_none() {
            run.first_editor = Some(run.tree.path(node));
        }
        let refusal = match run.tree.parent(node) {
            _ if run.is_finishing => "a model cannot change the structure while it finishes",
            None => "only a component of a coupled model can change the structure",
            Some(scope) => return Ok(Self { run, scope }),
        };
        Err(Fault::new(FaultKind::Model, refusal))
    }

    pub(crate) fn add(self, name: Name, model: AnyModel) -> Outcome<ModelKey> {
        let Self { run, scope } = self;
        run.tree.claim(scope, &name)?;
        let added_before = run.added.len();
        let (node, mistake) = insert(run, Some(scope), name, model);
        run.has_requests.set(true);
        let Some((_, fault)) = mistake else { return Ok(run.tree.key(node)) };
        run.added.truncate(added_before);
        run.tree.detach(scope, node);
        run.removed.push(node);
        Err(fault)
    }

    pub(crate) fn remove(self, key: ModelKey) -> Outcome {
        let node = self.node(Some(key))?;
        self.run.tree.detach(self.scope, node);
        self.run.removed.push(node);
        self.run.has_requests.set(true);
        Ok(())
    }

    pub(crate) fn connect(
        mut self,
        from: &Endpoint,
        to: &Endpoint,
        translation: Option<Translation>,
    ) -> Outcome {
        refuse_feedthrough(from, to)?;
        let (from, to) = (self.vertex(from)?, self.vertex(to)?);
        self.run.router.connect(from, to, translation);
        Ok(())
    }

    pub(crate) fn disconnect(mut self, from: &Endpoint, to: &Endpoint) -> Outcome {
        let (from, to) = (self.vertex(from)?, self.vertex(to)?);
        if self.run.router.disconnect(from, to) {
            return Ok(());
        }
        let (from, to) = (self.run.port_path(from), self.run.port_path(to));
        Err(Fault::new(FaultKind::Model, format!("there is no connection from `{from}` to `{to}`")))
    }

    fn vertex(&mut self, end: &Endpoint) -> Outcome<u32> {
        let node = self.node(end.model)?;
        Ok(self.run.router.vertex(node, &end.port))
    }

    /// The node of a component, or with no key that of the coupled model itself.
    fn node(&self, key: Option<ModelKey>) -> Outcome<u32> {
        let tree = &self.run.tree;
        let Some(key) = key else { return Ok(tree.component(self.scope, None)) };
        let node = tree.resolve(key)?;
        if tree.parent(node) == Some(self.scope) {
            return Ok(node);
        }
        let message = format!("`{}` is a component of another coupled model", tree.path(node));
        Err(Fault::new(FaultKind::StaleId, message))
    }
}
