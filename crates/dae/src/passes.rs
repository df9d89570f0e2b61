//! The passes in their order, and what comes of them.

use crate::blocks::sort::{Problem, sort};
use crate::blocks::{Blocks, Body, Linearity};
use crate::classify::{Clause, classify};
use crate::defaults::Defaults;
use crate::dependence::{Dependence, Dependences};
use crate::error::{Error, Place, Result};
use crate::event_order::{self, Ordered};
use crate::family::{Family, Pair};
use crate::flat::{Action, FlatModel, LAMBDA, Statement};
use crate::graph::{Binary, Id, Message, Node, ONE, Unary, Uses, ZERO};
use crate::initial::{self, Initial, Written};
use crate::inline::{Inliner, Owners};
use crate::sensitivity::{self, Direction, Variational};
use crate::structure::balance::Imbalance;
use crate::structure::incidence::{Columns, Element, Incidence};
use crate::structure::matching::Matching;
use crate::structure::{floating, vanishing};
use crate::usage::{Status, Usage};
use crate::{Map, discrete, index, simplify, switches, warnings};

/// A model whose equations have been sorted.
#[derive(Debug)]
pub struct Dae {
    /// The variables, with those that the passes have added, and all expressions.
    pub model: FlatModel,
    /// What gives each algebraic variable and each derivative.
    pub blocks: Blocks,
    /// States and their derivatives. A value is free of algebraic variables, or else is one. An
    /// array that has any states has a derivative for each element, which for the others is 0.
    pub derivatives: Vec<Family<Pair>>,
    /// The discrete part, in the order of evaluation.
    pub clauses: Vec<Ordered>,
    /// Likely mistakes that do not stop the model from running.
    pub warnings: Vec<Error>,
    /// The parameters whose own values make these blocks singular, as a capacitance of 0 does.
    pub structural: Vec<u32>,
    /// The sensitivities that have been asked for.
    pub directions: Vec<Direction>,
    usage: Usage,
    owners: Owners,
    dependences: Dependences,
    written: Written,
}

/// The continuous equations, matched as far as they can be.
struct Matched {
    columns: Columns,
    incidence: Incidence,
    matching: Matching,
    /// A row or a column that is left over.
    unmatched: Option<u32>,
    lacking: Option<u32>,
}

impl Dae {
    /// Checks and sorts the equations.
    pub fn new(model: FlatModel) -> Result<Self> {
        Self::with_sensitivities(model, &[])
    }

    /// The same, with the derivatives of all variables with respect to some parameters or start values.
    pub fn with_sensitivities(mut model: FlatModel, seeds: &[Element]) -> Result<Self> {
        let statements = std::mem::take(&mut model.statements);
        let mut equations = classify(&mut model, statements.iter().cloned())?;
        model.statements = statements;
        let mut usage = Usage::of(&mut model, &mut equations)?;
        discrete::separate(&mut model, &mut usage, &mut equations)?;

        let mut has_start = vec![false; model.variables.len()];
        for (variable, _) in equations.bindings.iter().filter_map(|it| model.element(it.item[0])) {
            has_start[variable as usize] = true;
        }
        simplify::drop_continuous_pre(&mut model, &mut equations.continuous);
        simplify::share_sums(&mut model, &mut equations.continuous)?;
        usage.extend(&model);
        let unsimplified = equations.continuous.clone();
        simplify::eliminate(&mut model, &mut usage, &mut has_start, &mut equations);
        usage.release_states(&model, &mut equations);
        let homotopies = take_homotopies(&mut model, &mut equations.continuous);

        let (mut defaults, mut demoted) = (Defaults::new(&mut model, &equations), Vec::new());
        let written_usage = usage.clone();
        let mut matched = Matched::new(&mut model, &usage, &equations.continuous)?;
        let is_reduced = matched.unmatched.or(matched.lacking).is_some();
        if is_reduced {
            floating::check(&model, &written_usage, &unsimplified)?;
            // A mistake is best told in the equations as they were written.
            demoted = index::reduce(
                &mut model,
                &mut usage,
                &mut has_start,
                &mut defaults,
                &mut equations,
            )
            .map_err(|error| {
                index::imbalance(&mut model, written_usage.clone(), &unsimplified).unwrap_or(error)
            })?;
            matched = Matched::new(&mut model, &usage, &equations.continuous)?;
            matched.check(&model, &equations.continuous)?;
        }
        let structural = structural(&mut model, &usage, &mut defaults, &equations.continuous)?;
        let Matched { mut columns, mut incidence, mut matching, .. } = matched;
        usage.define(&columns, &matching);
        let warnings = warnings::find(&mut model, &usage, &mut equations)?;
        let unknowns = matching.column_of.iter().map(|&column| columns.element(column)).collect();
        initial::separate_fixed_starts(&mut model, &usage, &mut equations);
        usage.extend(&model);

        let (mut directions, written_count) = (Vec::new(), equations.continuous.len());
        if !seeds.is_empty() {
            directions =
                sensitivity::declare(&mut model, &mut usage, &mut equations, &mut defaults, seeds)?;
            columns = Columns::new(&model, |_| false);
            let original = sensitivity::Matched {
                columns: &columns,
                incidence: &incidence,
                matching: &matching,
                guesses: &[],
            };
            let status = usage.by_column(&columns);
            let is_unknown = |column| status[column as usize] == Some(Status::Defined);
            Variational { incidence, matching, .. } = Variational::new(
                &mut model,
                &directions,
                &mut equations.continuous,
                original,
                is_unknown,
            )?;
        }
        let problem = Problem {
            families: &equations.continuous,
            columns: &columns,
            incidence: &incidence,
            matching: &matching,
            algorithms: &Map::default(),
            guesses: &[],
            has_start: &has_start,
            may_stay: &|_| false,
        };
        let blocks = sort(&mut model, &problem);
        // What floats and can be matched makes a singular loop.
        if !is_reduced && !blocks.systems.is_empty() {
            floating::check(&model, &written_usage, &unsimplified)?;
        }

        equations.clauses.extend(watch_roots(&mut model, &usage, &blocks)?);

        let clauses =
            sensitivity::with_tangent_clauses(&mut model, &directions, equations.clauses.clone())?;
        // The start differentiates its own equations.
        equations.continuous.truncate(written_count);
        let written = Written { equations, homotopies, unknowns, has_start, demoted };
        usage.extend(&model);

        let mut owners = Owners::new(&mut model, &usage, &blocks);

        let mut inliner = Inliner::new(&mut model, &usage, &blocks, &owners)?;
        let mut derivatives = derivatives(&mut inliner, &usage, &blocks, &owners)?;
        let mut inlined = Vec::new();
        for clause in clauses {
            inlined.extend(inline_clause(&mut inliner, clause)?);
        }
        let jumps = switches::locate_jumps(&mut model, &mut derivatives)?;
        if !jumps.is_empty() {
            usage.extend(&model);
            owners = Owners::new(&mut model, &usage, &blocks);
            inlined.extend(jumps);
        }
        switches::mark_watched(&model, &mut inlined);
        switches::mark_asserted(&model, &written.equations.continuous, &mut inlined);
        let dependences = Dependences::new(&model, &usage, &blocks, &owners);
        if model.graph.too_deep {
            return Err(Error::new(
                &Place::default(),
                "sums nest too deep within each other's terms",
            ));
        }
        let clauses = event_order::sort(&model, &blocks, inlined);
        Ok(Self {
            model,
            blocks,
            derivatives,
            clauses,
            warnings,
            structural,
            directions,
            usage,
            owners,
            dependences,
            written,
        })
    }

    /// The equations of the start, sorted. The user has set the elements that are `overridden`.
    pub fn initial(&mut self, overridden: &[Element]) -> Result<Initial> {
        initial::sort(&mut self.model, &self.usage, &self.written, &self.directions, overridden)
    }

    /// What decides each element of a variable. It is empty for a parameter, an input or a relation.
    pub fn statuses(&self, variable: u32) -> &[Status] {
        &self.usage.0[variable as usize]
    }

    /// Whether a variable has a start value that its author gave.
    pub fn has_start(&self, variable: u32) -> bool {
        self.written.has_start.get(variable as usize) == Some(&true)
    }

    /// Whether it stands under `der`, although constraints make it no state.
    pub fn is_demoted(&self, variable: u32) -> bool {
        self.written.demoted.contains(&variable)
    }

    /// The state of which `element` is an alias, and the sign between them.
    pub fn state_behind(&mut self, element: Element) -> Option<(Element, f64)> {
        crate::aliases::state_behind(&mut self.model, &self.usage, &self.blocks, element)
    }

    /// Whether an element may be one that a block gives.
    pub fn is_algebraic(&mut self, element: Id) -> bool {
        self.owners.may_give(&mut self.model, &self.usage, element)
    }

    /// How an expression depends on the states and on time, through the blocks that it reads.
    pub fn dependence(&self, root: Id) -> Dependence {
        self.dependences.of(&self.model, &self.owners, root)
    }

    /// The same for an element.
    pub fn dependence_of(&self, variable: u32, position: u32) -> Dependence {
        self.dependences.of_element(&self.owners, variable, position)
    }
}

impl Matched {
    /// Matches the equations to the continuous elements that nothing else decides.
    fn new(model: &mut FlatModel, usage: &Usage, equations: &[Family<Pair>]) -> Result<Self> {
        let columns = Columns::new(model, |_| false);
        let status = usage.by_column(&columns);
        let variables = 0..model.variables.len() as u32;
        let wanted: Vec<_> = variables
            .clone()
            .map(|it| model.declaration(it).is_continuous() && usage.has(it, Status::Free))
            .collect();
        let is_free = |column: u32| status[column as usize] == Some(Status::Free);
        let incidence =
            Incidence::new(model, &columns, equations, |it| wanted[it as usize], is_free)?;

        // An element that only sums read may keep its start value, so the others come first.
        let (graph, mut is_needed) = (&incidence.graph, vec![false; columns.count()]);
        for (entry, &column) in graph.columns.iter().enumerate() {
            is_needed[column as usize] |= !incidence.occurrence(entry).in_sum;
        }
        for variable in variables {
            let Some(derivative) = model.variables[variable as usize].derivative else { continue };
            for (state, rate) in columns.of(variable, false).zip(columns.of(derivative, false)) {
                is_needed[rate as usize] |=
                    status[state as usize] == Some(Status::State) && is_free(rate);
            }
        }
        let mut matching = Matching::new(graph, columns.count());
        matching.maximise(graph, graph.rows(), |_, entry| is_needed[graph.columns[entry] as usize]);
        matching.maximise(graph, graph.rows(), |_, _| true);
        let unmatched = graph.rows().find(|&row| !matching.is_matched(row));
        let lacking =
            (0..columns.count() as u32).find(|&it| is_needed[it as usize] && matching.is_free(it));
        Ok(Self { columns, incidence, matching, unmatched, lacking })
    }

    fn check(&self, model: &FlatModel, families: &[Family<Pair>]) -> Result {
        let Self { columns, incidence, matching, .. } = self;
        let imbalance = Imbalance {
            model,
            columns,
            families,
            incidence,
            graph: &incidence.graph,
            matching,
            order: &|_| 0,
        };
        match (self.unmatched, self.lacking) {
            (Some(row), _) => Err(imbalance.too_many(row)),
            (_, Some(column)) => Err(imbalance.too_few(column)),
            _ => Ok(()),
        }
    }
}

fn structural(
    model: &mut FlatModel,
    usage: &Usage,
    defaults: &mut Defaults,
    equations: &[Family<Pair>],
) -> Result<Vec<u32>> {
    let Some(reduced) = vanishing::without_vanishing_terms(&mut model.graph, defaults, equations)
    else {
        return Ok(Vec::new());
    };
    let Matched { incidence, matching, .. } = Matched::new(model, usage, &reduced.equations)?;
    Ok(vanishing::structural_parameters(model, defaults, equations, reduced, &incidence, matching))
}

/// Makes each `homotopy` its actual expression, and gives the equations as they were.
fn take_homotopies(model: &mut FlatModel, equations: &mut [Family<Pair>]) -> Map<usize, Pair> {
    let mut homotopies = Map::default();
    if !model.has_homotopy {
        return homotopies;
    }
    for (number, equation) in equations.iter_mut().enumerate() {
        let written = equation.item;
        model.graph.rewrite_all(&mut equation.item, Uses::ELEMENT, |_, node| {
            matches!(node, Node::Element(LAMBDA, _)).then_some(ONE)
        });
        if equation.item != written {
            homotopies.insert(number, written);
        }
    }
    homotopies
}

/// A relation for each nonlinear system that no derivative needs, which is true while that has a
/// root. The integrator watches it, and so follows the root from step to step, and notices its loss.
fn watch_roots(
    model: &mut FlatModel,
    usage: &Usage,
    blocks: &Blocks,
) -> Result<Vec<Family<Clause>>> {
    if blocks.systems.iter().all(|system| system.linearity != Linearity::Nonlinear) {
        return Ok(Vec::new());
    }
    let is_rate = |it: &crate::flat::Variable| {
        it.integral.is_some_and(|state| usage.has(state, Status::State))
    };
    let needed = blocks.stages_for(model, model.variables.iter().map(is_rate).collect());
    let unneeded =
        blocks.stages.iter().enumerate().filter(|it| needed.binary_search(&it.0).is_err());
    let mut statements = Vec::new();
    for system in unneeded.flat_map(|(_, stage)| blocks.systems_of(stage)) {
        let (Linearity::Nonlinear, Some(unknown)) = (system.linearity, system.unknowns.first())
        else {
            continue;
        };
        let place = blocks.definitions[system.residuals[0].definition as usize].place.clone();
        let text = format!("{} is finite", unknown.name(model));
        model.labels.push((Some(text.clone()), place.clone()));
        let (element, graph) =
            (model.element_at(unknown.variable, unknown.position as usize), &mut model.graph);
        let (size, largest) = (graph.unary(Unary::Abs, element), graph.constant(f64::MAX));
        let is_finite = graph.binary(Binary::AtMost, size, largest);
        let test = graph.make(Node::Event(is_finite, model.labels.len() as u32 - 1));
        statements.push(Statement { place, action: Action::Assert(test, Message::error(text)) });
    }
    Ok(classify(model, statements)?.clauses)
}

fn derivatives(
    inliner: &mut Inliner<'_>,
    usage: &Usage,
    blocks: &Blocks,
    owners: &Owners,
) -> Result<Vec<Family<Pair>>> {
    let mut families = Vec::new();
    for variable in (0..usage.0.len() as u32).filter(|&it| usage.has(it, Status::State)) {
        let (statuses, rate) =
            (&usage.0[variable as usize], inliner.model().variables[variable as usize].derivative);
        let rate = rate.expect("a state stands under `der`");
        let mut is_done = vec![false; statuses.len()];
        for &number in &owners.of_variable[rate as usize] {
            let Family { domain, place, item: Body::Assignment([target, value]) } =
                blocks.definitions[number as usize].clone()
            else {
                continue;
            };
            let (value, is_closed) = inliner.inline(value, &place)?;
            let model = inliner.model();
            let Some((_, subscripts)) = model.element(target) else { continue };
            let position = model.position(variable, subscripts);
            let positions = model.graph.addresses_in(position, domain);
            if is_closed && positions.iter().all(|&it| statuses[it as usize] == Status::State) {
                for &position in &positions {
                    is_done[position as usize] = true;
                }
                let item = [model.graph.make(Node::Element(variable, subscripts)), value];
                families.extend(Family { domain, place, item }.cut_at_tests(&mut model.graph));
            }
        }
        // What is left reads its derivative from storage, or from another state, or rests.
        let mut parts = [const { Vec::new() }; 3];
        for (position, status) in (0..).zip(statuses).filter(|it| !is_done[it.0 as usize]) {
            let is_nested = usage.0[rate as usize][position as usize] == Status::State;
            parts[if *status == Status::State { usize::from(is_nested) } else { 2 }].push(position);
        }
        for (part, positions) in parts.iter().enumerate().filter(|it| !it.1.is_empty()) {
            let model = inliner.model();
            let ((domain, state), (_, value)) = (model.whole(variable), model.whole(rate));
            let place = model.variables[variable as usize].place.clone();
            let whole =
                Family { domain, place, item: [state, if part == 2 { ZERO } else { value }] };
            families.push(whole.subset(&mut model.graph, positions));
        }
    }
    Ok(families)
}

fn inline_clause(
    inliner: &mut Inliner<'_>,
    Family { domain, place, mut item }: Family<Clause>,
) -> Result<Vec<Family<Clause>>> {
    let pair = match &mut item {
        Clause::Relation { truth, difference, .. } => [*truth, *difference],
        Clause::Equation(pair, _) => *pair,
        Clause::Assert(test, message) if !message.values.is_empty() => {
            *test = inliner.inline(*test, &place)?.0;
            return Ok(vec![Family { domain, place, item }]);
        }
        Clause::Assert(test, _) => [ZERO, *test],
        Clause::Sample { start, interval, .. } => {
            for id in [start, interval] {
                *id = inliner.inline(*id, &place)?.0;
            }
            return Ok(vec![Family { domain, place, item }]);
        }
        Clause::When { body, .. } => {
            inline_body(inliner, body)?;
            return Ok(vec![Family { domain, place, item }]);
        }
    };
    let clause = |Family { domain, place, item: [target, value] }: Family<Pair>| {
        let mut item = item.clone();
        match &mut item {
            Clause::Relation { truth, difference, .. } => (*truth, *difference) = (target, value),
            Clause::Equation(pair, _) => *pair = [target, value],
            Clause::Assert(test, _) => *test = value,
            Clause::Sample { .. } | Clause::When { .. } => {}
        }
        Family { domain, place, item }
    };
    Ok(inliner
        .inline_family(Family { domain, place, item: pair })?
        .into_iter()
        .map(clause)
        .collect())
}

fn inline_body(inliner: &mut Inliner<'_>, body: &mut [Statement]) -> Result {
    let mut outcome = Ok(());
    for statement in body {
        statement.visit(&mut |statement| {
            let place = statement.place.clone();
            for value in statement.parts().1 {
                match inliner.inline(*value, &place) {
                    Ok((inlined, _)) => *value = inlined,
                    Err(error) => outcome = Err(error),
                }
            }
        });
    }
    outcome
}
