//! Block-triangular order: the strongly connected components of the graph in which each row needs
//! the rows that give what it holds (Duff and Reid, *An Implementation of Tarjan's Algorithm for the
//! Block Triangularization of a Matrix*, 1978).
//!
//! Rows are sorted one by one, and then gathered again into the loops that they came from.

use saltus_numerics::Adjacency;
use smallvec::SmallVec;

use super::solve::{Solved, linearity, solve};
use super::sorted::{Blocks, Body, Definition, Instance, Linearity, Stage, Step, System};
use super::tearing::{Torn, tear};
use crate::Map;
use crate::family::{Family, Pair};
use crate::flat::{FlatModel, Role};
use crate::structure::components::{components, graph_of, is_cycle, rows};
use crate::structure::incidence::{Columns, Incidence};
use crate::structure::matching::{Matching, NONE};

/// Matched equations.
pub(crate) struct Problem<'a> {
    pub(crate) families: &'a [Family<Pair>],
    pub(crate) columns: &'a Columns,
    pub(crate) incidence: &'a Incidence,
    /// An algorithm's row has many columns, and itself none.
    pub(crate) matching: &'a Matching,
    /// The algorithms, by the families that stand for them.
    pub(crate) algorithms: &'a Map<usize, Body>,
    /// Rows that assign their first column a start value, before the row that gives it runs.
    pub(crate) guesses: &'a [u32],
    /// Whether each variable has a start value.
    pub(crate) has_start: &'a [bool],
    /// Whether a column keeps its start value where its equation says nothing, as in `0*x = 0`.
    pub(crate) may_stay: &'a dyn Fn(u32) -> bool,
}

/// What a row is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Use {
    /// It is solved for this occurrence.
    Assignment(u32),
    Residual,
    Algorithm,
}

/// Sorts the rows that are matched.
pub(crate) fn sort(model: &mut FlatModel, problem: &Problem<'_>) -> Blocks {
    let rows_count = problem.incidence.graph.rows().len();
    let mut is_guess = vec![false; rows_count];
    for &row in problem.guesses {
        is_guess[row as usize] = true;
    }
    let mut sorter = Sorter {
        solved: vec![None; problem.incidence.occurrences.len()],
        linearities: Map::default(),
        uses: vec![None; rows_count],
        is_guess,
        model,
        problem,
    };
    let needs = sorter.needs();
    // The blocks in order, in terms of rows.
    let (mut steps, mut systems) = (Vec::new(), Vec::new());
    for component in rows(&components(&needs)) {
        let members = &component[..component.partition_point(|&node| (node as usize) < rows_count)];
        let is_closed = members.len() == component.len();
        match *members {
            [] => {}
            [row] if !sorter.is_used(row) => {}
            [row] if sorter.stands_alone(row, is_closed) => steps.push(Step::One(of_row(row))),
            _ => {
                steps.push(Step::System(systems.len() as u32));
                systems.push(sorter.system(members, is_closed));
            }
        }
    }
    let (definitions, instances) = sorter.gather();
    let renumber = |it: &mut Instance| *it = instances[it.instance as usize];
    for system in &mut systems {
        let lists = [
            &mut system.guesses,
            &mut system.discrete,
            &mut system.assignments,
            &mut system.residuals,
        ];
        lists.into_iter().flatten().for_each(renumber);
    }
    for step in &mut steps {
        if let Step::One(instance) = step {
            renumber(instance);
        }
    }
    let stages = stages(definitions.len(), &instances, &needs, &steps, &systems);
    Blocks { definitions, systems, stages }
}

/// Stands for a row until the definitions are known.
fn of_row(row: u32) -> Instance {
    Instance { definition: NONE, instance: row }
}

struct Sorter<'a> {
    model: &'a mut FlatModel,
    problem: &'a Problem<'a>,
    is_guess: Vec<bool>,
    /// Each row's use, and whether that is within a system.
    uses: Vec<Option<(Use, bool)>>,
    /// Each occurrence's equation solved for it, once that has been tried.
    solved: Vec<Option<Option<Solved>>>,
    /// The linearity of an equation in some of its occurrences.
    linearities: Map<Vec<u32>, Linearity>,
}

impl Sorter<'_> {
    #[inline]
    fn is_algorithm(&self, row: u32) -> bool {
        let Problem { algorithms, incidence, .. } = self.problem;
        !algorithms.is_empty() && algorithms.contains_key(&incidence.instance(row).0)
    }

    #[inline]
    fn is_used(&self, row: u32) -> bool {
        self.problem.matching.is_matched(row)
            || self.is_guess[row as usize]
            || self.is_algorithm(row)
    }

    /// The column that a row gives, or guesses.
    fn column(&self, row: u32) -> u32 {
        match self.problem.matching.column_of[row as usize] {
            NONE if self.is_guess[row as usize] => self.problem.incidence.graph.row(row)[0],
            column => column,
        }
    }

    /// What each row needs. After the rows come nodes for whole variables, which are needed by what
    /// reads them at subscripts that are not yet known.
    fn needs(&self) -> Adjacency {
        let Problem { incidence, matching, columns, guesses, .. } = self.problem;
        let producer =
            |column: u32| Some(matching.row_of[column as usize]).filter(|&row| row != NONE);
        let mut guessed: Vec<_> =
            guesses.iter().filter_map(|&row| Some((producer(self.column(row))?, row))).collect();
        guessed.sort_unstable();
        let mut guessed = guessed.into_iter().peekable();
        let (mut wholes, mut nodes) = (Vec::new(), Map::default());
        let (mut needs, mut list) = (Adjacency::default(), Vec::new());
        for row in incidence.graph.rows() {
            if self.is_used(row) {
                let own = self.column(row);
                for &column in incidence.graph.row(row).iter().filter(|&&it| it != own) {
                    if let Some(other) = producer(column) {
                        list.push(other);
                    }
                }
                for &whole in &incidence.computed[incidence.instance(row).0] {
                    list.push(*nodes.entry(whole).or_insert_with(|| {
                        wholes.push(whole);
                        incidence.graph.rows().end + wholes.len() as u32 - 1
                    }));
                }
                while let Some((_, guess)) = guessed.next_if(|it| it.0 == row) {
                    list.push(guess);
                }
            }
            needs.push(list.iter().copied());
            list.clear();
        }
        for (variable, is_pre) in wholes {
            needs.push(columns.of(variable, is_pre).filter_map(producer));
        }
        needs
    }

    fn is_discrete(&self, entry: usize) -> bool {
        let variable = self.problem.incidence.occurrence(entry).variable;
        self.model.variables[variable as usize].is_discrete_valued()
    }

    fn entry(&self, row: u32, column: u32) -> Option<usize> {
        let graph = &self.problem.incidence.graph;
        graph.entries(row).find(|&entry| graph.columns[entry] == column)
    }

    /// The use of a row as an assignment to a column, if it can be one, and whether that divides.
    fn assignment(&mut self, row: u32, column: u32) -> Option<(Use, bool)> {
        let (incidence, entry) = (self.problem.incidence, self.entry(row, column)?);
        let (number, occurrence) = (incidence.occurrence_of[entry], incidence.occurrence(entry));
        if let (Some(known), 1) = (self.solved[number as usize], incidence.graph.row(row).len()) {
            return Some((Use::Assignment(number), known?.divides));
        }
        let sides = self.problem.families[incidence.instance(row).0].item;
        let solved = &mut self.solved[number as usize].clone();
        if occurrence.is_alone && (self.is_guess[row as usize] || self.is_discrete(entry)) {
            let value = sides[usize::from(sides[0] == occurrence.id)];
            *solved = Some(Some(Solved { value, divides: false }));
        } else if occurrence.in_sum
            || incidence.graph.row(row).iter().filter(|&&it| it == column).count() > 1
        {
            return None;
        }
        let result =
            *solved.get_or_insert_with(|| solve(&mut self.model.graph, sides, occurrence.id));
        self.solved[number as usize] = Some(result);
        Some((Use::Assignment(number), result?.divides))
    }

    /// Makes a block of a row that needs no other in turn, if it can be one. It `is_closed` unless
    /// it may read what it gives, at a subscript that is not yet known.
    fn stands_alone(&mut self, row: u32, is_closed: bool) -> bool {
        let column = self.column(row);
        let found = if self.is_algorithm(row) {
            Some(Use::Algorithm)
        } else {
            let is_sound =
                |&(_, divides): &(Use, bool)| !(divides && (self.problem.may_stay)(column));
            self.assignment(row, column).filter(is_sound).filter(|_| is_closed).map(|it| it.0)
        };
        self.uses[row as usize] = found.map(|it| (it, false));
        found.is_some()
    }

    fn system(&mut self, members: &[u32], is_closed: bool) -> System {
        let Problem { columns, matching, incidence, algorithms, .. } = self.problem;
        let mut system = System {
            unknowns: Vec::new(),
            assignments: Vec::new(),
            residuals: Vec::new(),
            linearity: Linearity::Nonlinear,
            is_piecewise_linear: false,
            is_switched: false,
            guesses: Vec::new(),
            discrete: Vec::new(),
            gives: Vec::new(),
        };
        let (mut equations, mut programs) = (Vec::new(), Vec::new());
        for &row in members {
            if let Some(Body::Algorithm(_, gives)) = algorithms.get(&incidence.instance(row).0) {
                self.uses[row as usize] = Some((Use::Algorithm, true));
                system.gives.extend(gives);
                programs.push((row, 1, row));
                continue;
            }
            let (column, is_guess) = (self.column(row), self.is_guess[row as usize]);
            system.gives.extend((!is_guess).then(|| columns.element(column)));
            if !is_guess && !self.entry(row, column).is_some_and(|it| self.is_discrete(it)) {
                equations.push(row);
                continue;
            }
            self.uses[row as usize] = self.assignment(row, column).map(|it| (it.0, true));
            if !is_guess {
                system.discrete.push(of_row(row));
            } else if self.is_algorithm(matching.row_of[column as usize]) {
                // An algorithm begins from its start values each time that it runs.
                programs.push((matching.row_of[column as usize], 0, row));
            } else {
                system.guesses.push(of_row(row));
            }
        }
        equations.sort_by_key(|&row| self.column(row));
        let unknowns: Vec<_> = equations.iter().map(|&row| self.column(row)).collect();
        let is_plain = is_closed && programs.is_empty();
        programs.sort_unstable();
        system.assignments.extend(programs.iter().map(|it| of_row(it.2)));
        if system.assignments.is_empty() {
            let each =
                equations.iter().map(|&row| self.linearity(row, &unknowns, is_closed, false));
            system.linearity = each.max().unwrap_or(Linearity::ConstantMatrix);
            let mut pieces =
                equations.iter().map(|&row| self.linearity(row, &unknowns, is_closed, true));
            system.is_piecewise_linear = system.linearity < Linearity::Nonlinear
                || pieces.all(|it| it < Linearity::Nonlinear);
        }
        system.is_switched = !unknowns.iter().any(|&it| (self.problem.may_stay)(it))
            && self.reads_discrete_values(&equations);
        let all = || (0..equations.len() as u32).collect();
        let torn = if is_plain && system.linearity == Linearity::Nonlinear && equations.len() > 1 {
            self.tear(&equations, &unknowns)
        } else {
            Torn { unknowns: all(), assignments: Vec::new(), residuals: all() }
        };
        system.unknowns =
            torn.unknowns.iter().map(|&it| columns.element(unknowns[it as usize])).collect();
        for (row, unknown) in torn.assignments {
            let row = equations[row as usize];
            self.uses[row as usize] =
                self.assignment(row, unknowns[unknown as usize]).map(|it| (it.0, true));
            system.assignments.push(of_row(row));
        }
        for row in torn.residuals.into_iter().map(|it| equations[it as usize]) {
            self.uses[row as usize] = Some((Use::Residual, true));
            system.residuals.push(of_row(row));
        }
        system
    }

    fn reads_discrete_values(&self, rows: &[u32]) -> bool {
        let Problem { incidence, families, .. } = self.problem;
        let mut sides: Vec<_> =
            rows.iter().map(|&row| families[incidence.instance(row).0].item).collect();
        sides.dedup();
        self.model.variables_in(sides.as_flattened()).into_iter().any(|variable| {
            let declaration = self.model.declaration(variable);
            declaration.role != Role::Parameter && !declaration.is_continuous()
        })
    }

    fn linearity(
        &mut self,
        row: u32,
        unknowns: &[u32],
        is_closed: bool,
        by_pieces: bool,
    ) -> Linearity {
        let Problem { incidence, families, .. } = self.problem;
        let family = incidence.instance(row).0;
        let is_held =
            |&entry: &usize| unknowns.binary_search(&incidence.graph.columns[entry]).is_ok();
        let mut key: Vec<_> = incidence
            .graph
            .entries(row)
            .filter(is_held)
            .map(|it| incidence.occurrence_of[it])
            .collect();
        key.dedup();
        let model = &*self.model;
        let find = |held: &[u32]| {
            let ids: crate::Set<_> =
                held.iter().map(|&it| incidence.occurrences[it as usize].id).collect();
            let is_computed = |id| {
                !is_closed
                    && model.read(id).is_some_and(|it| incidence.computed[family].contains(&it))
            };
            linearity(model, families[family].item, by_pieces, |id| {
                ids.contains(&id) || is_computed(id)
            })
        };
        if !is_closed || by_pieces || key.is_empty() {
            return find(&key);
        }
        *self.linearities.entry(key).or_insert_with_key(|key| find(key))
    }

    fn tear(&mut self, equations: &[u32], unknowns: &[u32]) -> Torn {
        let Problem { incidence, columns, has_start, .. } = self.problem;
        let mut held = Adjacency::default();
        for &row in equations {
            let own =
                incidence.graph.row(row).iter().filter_map(|it| unknowns.binary_search(it).ok());
            held.push(own.map(|it| it as u32));
        }
        let variables: Vec<_> = unknowns.iter().map(|&it| columns.element(it).variable).collect();
        let has_start =
            |unknown: u32| has_start.get(variables[unknown as usize] as usize) == Some(&true);
        tear(&held, has_start, |row, unknown| {
            // To solve a stencil for its last point would be shooting.
            let is_neighbour = |&other: &u32| {
                other != unknown && variables[other as usize] == variables[unknown as usize]
            };
            !held.row(row as usize).iter().any(is_neighbour)
                && matches!(
                    self.assignment(equations[row as usize], unknowns[unknown as usize]),
                    Some((_, false))
                )
        })
    }

    /// A definition for the rows of each family that have the same use, and the instance of each row.
    fn gather(&mut self) -> (Vec<Definition>, Vec<Instance>) {
        let Problem { incidence, families, algorithms, .. } = self.problem;
        let (mut definitions, mut instances) =
            (Vec::with_capacity(families.len()), vec![of_row(NONE); self.uses.len()]);
        let mut groups: Vec<(_, SmallVec<[u32; 4]>)> = Vec::new();
        for (number, family) in families.iter().enumerate() {
            for (instance, row) in (0..).zip(incidence.rows_of(number)) {
                let Some(key) = self.uses[row as usize] else { continue };
                let group = groups.iter().position(|group| group.0 == key).unwrap_or(groups.len());
                if group == groups.len() {
                    groups.push((key, SmallVec::new()));
                }
                instances[row as usize] = Instance {
                    definition: (definitions.len() + group) as u32,
                    instance: groups[group].1.len() as u32,
                };
                groups[group].1.push(instance);
            }
            for ((used_as, _), members) in groups.drain(..) {
                let mut family = family.clone();
                if let Use::Assignment(occurrence) = used_as {
                    let solved = self.solved[occurrence as usize].flatten().expect("it was solved");
                    family.item = [incidence.occurrences[occurrence as usize].id, solved.value];
                }
                // One row may stand for all instances.
                let is_all = members.len() == incidence.rows_of(number).len();
                let Family { domain, place, item } =
                    if is_all { family } else { family.subset(&mut self.model.graph, &members) };
                let item = match used_as {
                    Use::Assignment(_) => Body::Assignment(item),
                    Use::Residual => Body::Residual(self.model.graph.sub(item[0], item[1])),
                    Use::Algorithm => algorithms[&number].clone(),
                };
                definitions.push(Family { domain, place, item });
            }
        }
        (definitions, instances)
    }
}

/// Sorts whole definitions by what their rows need, and shares out the `steps` among those that
/// cannot run whole.
fn stages(
    count: usize,
    instances: &[Instance],
    needs: &Adjacency,
    steps: &[Step],
    systems: &[System],
) -> Vec<Stage> {
    let node = |old: u32| match instances.get(old as usize) {
        Some(instance) => instance.definition,
        None => (count + old as usize - instances.len()) as u32,
    };
    let mut lists = vec![SmallVec::<[u32; 4]>::new(); count + needs.rows() - instances.len()];
    for (old, needed) in (0..).zip(rows(needs)).filter(|it| !it.1.is_empty()) {
        let list = &mut lists[node(old) as usize];
        for other in needed.iter().map(|&other| node(other)) {
            // Rows of one family mostly need the same few others.
            if !list.iter().rev().take(needed.len().min(16)).any(|&it| it == other) {
                list.push(other);
            }
        }
    }
    let first = |step: &Step| match *step {
        Step::One(instance) => instance.definition,
        Step::System(system) => {
            systems[system as usize].members().next().map_or(0, |it| it.definition)
        }
    };
    for step in steps.iter().filter(|step| matches!(step, Step::System(_))) {
        lists[first(step) as usize].push(first(step));
    }
    let needs = graph_of(&lists);
    let (mut stages, mut stage_of) = (Vec::new(), vec![0; count]);
    for component in rows(&components(&needs)).filter(|component| (component[0] as usize) < count) {
        let definitions = SmallVec::from_slice(
            &component[..component.partition_point(|&it| (it as usize) < count)],
        );
        for &definition in &definitions[..] {
            stage_of[definition as usize] = stages.len();
        }
        stages.push(Stage { definitions, steps: is_cycle(component, &needs).then(Vec::new) });
    }
    if stages.iter().all(|it| it.steps.is_none()) {
        return stages;
    }
    for step in steps {
        if let Some(own) = &mut stages[stage_of[first(step) as usize]].steps {
            own.push(*step);
        }
    }
    stages
}
