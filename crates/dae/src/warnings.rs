//! Variables that nothing decides, that nothing reads, or that are given twice.

use crate::classify::{Clause, Equations};
use crate::error::{Error, Result};
use crate::family::{Family, positions};
use crate::flat::{Action, FlatModel, Role, Statement};
use crate::graph::Node;
use crate::usage::{Status, Usage};
use crate::{Map, Set};

/// Finds likely mistakes, and refuses a continuous variable that is read but never given.
pub(crate) fn find(
    model: &mut FlatModel,
    usage: &Usage,
    equations: &mut Equations,
) -> Result<Vec<Error>> {
    let (mut read, mut written) = (Vec::new(), Vec::new());
    read.extend(equations.continuous.iter().flat_map(|family| family.item));
    for family in &equations.bindings {
        written.push(family.item[0]);
        read.push(family.item[1]);
    }
    for family in &equations.initial {
        written.extend(family.item);
        read.extend(family.item);
    }
    let mut visit = |statement: &mut Statement| {
        let (target, values) = statement.parts();
        written.extend(target.map(|id| *id));
        read.extend(values.into_iter().map(|id| *id));
    };
    equations
        .initial_algorithms
        .iter_mut()
        .flatten()
        .for_each(|statement| statement.visit(&mut visit));
    let mut others = Vec::new();
    for clause in &mut equations.clauses {
        match &mut clause.item {
            Clause::When { body, .. } => {
                body.iter_mut().for_each(|statement| statement.visit(&mut visit))
            }
            clause => others.extend(clause.reads()),
        }
    }
    read.extend(others);
    read.extend(written.iter().filter_map(|&id| model.element(id)).flat_map(|element| element.1));
    let [read, written] = [read, written].map(|roots| model.marks_of_variables_in(&roots));

    let mut warnings = Vec::new();
    for (number, variable) in model.variables.iter().enumerate() {
        let (declaration, table) = (&variable.declaration, &usage.0[number]);
        let name = &declaration.name;
        let free = table.iter().position(|&status| status == Status::Free);
        let is_wholly_free = free.is_some() && table.iter().all(|&status| status == Status::Free);
        let message = match (declaration.role, free) {
            _ if is_wholly_free && read[number] && declaration.is_continuous() => {
                return Err(Error::new(
                    &variable.place,
                    format!("`{name}` is used, but no equation gives it"),
                ));
            }
            _ if variable.hidden => continue,
            (Role::Parameter | Role::Input, _) if !read[number] => {
                format!("`{name}` is never used")
            }
            (Role::Parameter, _) if !written[number] => {
                format!("the parameter `{name}` has no value, so it is 0")
            }
            (_, Some(element)) => {
                format!("no equation or `when` gives `{}`", declaration.element_name(element))
            }
            _ => continue,
        };
        warnings.push(Error::new(&variable.place, message));
    }
    warnings.extend(overruled(model, usage, &mut equations.initial_algorithms));
    warnings.extend(rivals(model, &equations.clauses));
    Ok(warnings)
}

/// The assignments of initial algorithms to variables that equations give, and that are not fixed.
fn overruled(
    model: &FlatModel,
    usage: &Usage,
    initial_algorithms: &mut [Vec<Statement>],
) -> Vec<Error> {
    let (mut warnings, mut seen) = (Vec::new(), Set::default());
    let mut visit = |statement: &mut Statement| {
        if let Action::Assign(target, _) = statement.action
            && let Some((variable, _)) = model.element(target)
            && let declaration = model.declaration(variable)
            && declaration.is_continuous()
            && !declaration.fixed
            && seen.insert(variable)
            && usage.has(variable, Status::Defined)
            && usage.0[variable as usize].iter().all(|&status| status == Status::Defined)
        {
            let name = &declaration.name;
            let message = format!("this has no effect, since an equation gives `{name}`");
            warnings.push(Error::new(&statement.place, message));
        }
    };
    initial_algorithms.iter_mut().flatten().for_each(|statement| statement.visit(&mut visit));
    warnings
}

/// Modelica lets only one `when` equation set an element, once in each of its branches.
fn rivals(model: &mut FlatModel, clauses: &[Family<Clause>]) -> Vec<Error> {
    // Each clause is one equation, under the test of its branch.
    let mut setters = Vec::new();
    for Family { item, .. } in clauses {
        if let Clause::When { conditions, body, section: None, .. } = item
            && let [Statement { action: Action::If(branch, leaf, _), .. }] = &body[..]
        {
            let mut leaf = &leaf[0];
            while let Action::For(.., body) = &leaf.action {
                leaf = &body[0];
            }
            if let Action::Assign(target, _) | Action::Reinit(target, _) = leaf.action {
                setters.extend(model.element(target).map(|at| (at, conditions, branch, leaf)));
            }
        }
    }
    setters.sort_by_key(|setter| setter.0.0);
    let mut warnings = Vec::new();
    for setters in setters.chunk_by(|a, b| a.0.0 == b.0.0).filter(|setters| setters.len() > 1) {
        let mut last = Map::default();
        for &((variable, subscripts), conditions, branch, leaf) in setters {
            let element = model.graph.make(Node::Element(variable, subscripts));
            let mut rival = None;
            for at in positions(model, element, &leaf.place).ok().flatten().unwrap_or_default() {
                if let Some(other) = last.insert(at, (conditions, branch))
                    && (other.0 != conditions || other.1 == branch)
                {
                    rival = rival.or(Some(at as usize));
                }
            }
            if let Some(element) = rival {
                let name = model.declaration(variable).element_name(element);
                let message = format!(
                    "another equation in a `when` sets `{name}` too, which Modelica forbids: \
                     use `elsewhen` or an algorithm to say which wins"
                );
                warnings.push(Error::new(&leaf.place, message));
            }
        }
    }
    warnings
}
