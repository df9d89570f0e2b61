//! The verifier of flat models.

use super::FlatModel;
use super::statement::{Action, Statement};
use crate::graph::{Id, Index, Node, ONE, Uses};

impl FlatModel {
    /// Checks that each counter is read within its loop, that each element has the subscripts of its
    /// variable, and that nothing has an address yet.
    pub fn verify(&self) -> Result<(), String> {
        self.verify_body(&mut self.statements.clone(), &[])
    }

    fn verify_body(&self, body: &mut [Statement], loops: &[Index]) -> Result<(), String> {
        for statement in body {
            let (target, values) = statement.parts();
            for id in target.into_iter().chain(values) {
                self.verify_expression(*id, loops)?;
            }
            match &mut statement.action {
                Action::For(index, _, body) => {
                    self.verify_body(body, &[loops, &[*index]].concat())?
                }
                Action::Section(_, body) => self.verify_body(body, loops)?,
                Action::If(_, then, otherwise) => {
                    self.verify_body(then, loops)?;
                    self.verify_body(otherwise, loops)?;
                }
                Action::When(branches) => {
                    branches.iter_mut().try_for_each(|it| self.verify_body(&mut it.1, loops))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn verify_expression(&self, root: Id, loops: &[Index]) -> Result<(), String> {
        let is_wrong = |&id: &Id| match self.graph.node(id) {
            Node::Element(variable, subscripts) => subscripts
                [self.declaration(variable).dimensions.len().min(2)..]
                .iter()
                .any(|&it| it != ONE),
            node => matches!(node, Node::Load(..) | Node::Integer(..) | Node::Clock | Node::Step),
        };
        if self.graph.free_indices(root).iter().any(|index| !loops.contains(index)) {
            return Err(format!("`{}` reads a counter outside its loop", self.list(root)));
        }
        match self.graph.under(&[root], Uses::ANYTHING).into_iter().find(is_wrong) {
            Some(id) => Err(format!("`{}` cannot stand in a flat model", self.list(id))),
            None => Ok(()),
        }
    }
}
