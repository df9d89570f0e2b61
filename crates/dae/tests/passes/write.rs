//! Flat models from sums of products, in which each name is a Real variable.

use saltus_dae::flat::{Action, Declaration, Role, Section, Statement};
use saltus_dae::graph::{Id, Node, ONE, ZERO};
use saltus_dae::{Dae, FlatModel, Place};

fn factor(model: &mut FlatModel, text: &str) -> Id {
    if let Some(inner) = text.strip_prefix("der(") {
        let inner = factor(model, inner.trim_end_matches(')'));
        return model.time_derivative(inner);
    }
    match text.parse() {
        Ok(number) => model.graph.constant(number),
        Err(_) if text == "time" => model.graph.make(Node::Time),
        Err(_) => {
            let known = model
                .variables
                .iter()
                .position(|it| it.declaration.name == text)
                .map(|it| it as u32);
            let variable = known.unwrap_or_else(|| {
                model.declare(Declaration::new(text, Role::Variable), Place::default(), false)
            });
            model.scalar(variable)
        }
    }
}

fn side(model: &mut FlatModel, text: &str) -> Id {
    let (mut sum, mut is_negative) = (ZERO, false);
    for word in text.split_whitespace() {
        if matches!(word, "+" | "-") {
            is_negative = word == "-";
            continue;
        }
        let factors: Vec<_> = word.split('*').map(|it| factor(model, it)).collect();
        let term = factors.into_iter().fold(ONE, |product, it| model.graph.mul(product, it));
        sum = if is_negative { model.graph.sub(sum, term) } else { model.graph.add(sum, term) };
    }
    sum
}

fn flat(equations: &[&str]) -> FlatModel {
    let mut model = FlatModel::new("test".into());
    for (line, text) in (1..).zip(equations) {
        let (left, right) = text.trim_start_matches("initial").split_once('=').unwrap();
        let place = Place::new(line, line.to_string().into(), None);
        let mut action = Action::Equation(side(&mut model, left), side(&mut model, right));
        if text.starts_with("initial") {
            action = Action::Section(
                Section::InitialEquations,
                vec![Statement { place: place.clone(), action }],
            );
        }
        model.statements.push(Statement { place, action });
    }
    model.verify().unwrap();
    model
}

/// The sorted model, and the lines that list its blocks.
pub(crate) fn sorted(equations: &[&str]) -> (Dae, Vec<String>) {
    let mut dae = Dae::new(flat(equations)).unwrap();
    dae.blocks.verify(&mut dae.model).unwrap();
    let listing = dae.blocks.listing(&dae.model).to_string();
    (dae, listing.lines().map(|line| line.trim().to_owned()).collect())
}

pub(crate) fn refusal(equations: &[&str]) -> String {
    Dae::new(flat(equations)).unwrap_err().to_string()
}
