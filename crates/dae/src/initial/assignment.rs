//! Which equation of the start gives which element.
//!
//! The equations of the run, and the bindings that are fixed, begin matched as they are written.
//! Each initial equation is then matched by an augmenting path to an element that is still open, as
//! in Mattsson, Elmqvist, Otter and Olsson, *Initialization of Hybrid Differential-Algebraic
//! Equations in Modelica 2.0* (2002). What is left open takes its start value.

use super::rows::{Kind, Rows, Written};
use crate::Set;
use crate::blocks::Body;
use crate::flat::{FlatModel, Role};
use crate::structure::incidence::{Columns, Element, Incidence};
use crate::structure::matching::{Bipartite, Matching, NONE};
use crate::usage::{Status, Usage};

pub(super) struct Assignment {
    pub(super) matching: Matching,
    /// The rows that give a value to begin from, for a column that another row gives.
    pub(super) guesses: Vec<u32>,
    /// The rows that must hold, but decide nothing.
    pub(super) checks: Vec<u32>,
    /// The columns that are not given by their own bindings or equations, in order.
    pub(super) decided: Vec<u32>,
}

pub(super) struct Assigner<'a> {
    pub(super) model: &'a FlatModel,
    pub(super) usage: &'a Usage,
    pub(super) written: &'a Written,
    pub(super) rows: &'a Rows,
    pub(super) columns: &'a Columns,
    pub(super) incidence: &'a Incidence,
}

/// The bindings and the `v = pre(v)`, one for each column, by what becomes of them.
#[derive(Default)]
struct Defaults {
    /// Those that must hold although an equation gives their column.
    required: Vec<u32>,
    /// Those that hold if a state with no start value can give way to them.
    wanted: Vec<u32>,
    /// All that are not yet matched.
    optional: Vec<u32>,
}

impl Assigner<'_> {
    pub(super) fn assign(&self, overridden: &[Element]) -> Assignment {
        let mut matching = self.as_written();
        let defaults = self.defaults(&mut matching);
        let required: Vec<_> = self
            .rows_of(|kind| kind == Kind::Initial)
            .chain(defaults.required.iter().copied())
            .collect();
        let (mut checks, mut decided) = (Vec::new(), Vec::new());
        let mut optional = defaults.optional;
        if !(required.is_empty() && defaults.wanted.is_empty()) {
            let (before, choices) = (matching.row_of.clone(), self.choices(&matching));
            // A value that the user has set takes the place of the equation that would give it.
            let mut unaltered = matching.clone();
            let set: Set<_> = overridden
                .iter()
                .filter(|it| !self.is_algebraic(**it))
                .map(|&it| self.start_column(it))
                .collect();
            for row in required {
                let had_column = !set.is_empty()
                    && self.require(
                        &choices,
                        &mut unaltered,
                        row,
                        &Set::default(),
                        &mut Vec::new(),
                    );
                let has_column = self.require(&choices, &mut matching, row, &set, &mut optional);
                checks.extend(
                    (!matching.is_matched(row) && (has_column || !had_column)).then_some(row),
                );
            }
            let has_start = |column| {
                self.written.has_start.get(self.columns.element(column).variable as usize)
                    == Some(&true)
            };
            let is_bare_state = |column| {
                self.is_open(column)
                    && !has_start(column)
                    && self.usage.status(self.columns.element(column)) == Some(Status::State)
            };
            let mut wanted = defaults.wanted;
            let is_set = |row| overridden.contains(&self.columns.element(self.target(row)));
            wanted.retain(|&row| is_set(row) || has_start(self.target(row)));
            wanted.sort_by_key(|&row| !is_set(row));
            for row in wanted {
                matching.augment(
                    &choices,
                    row,
                    |_, entry| !set.contains(&choices.columns[entry]),
                    is_bare_state,
                );
            }
            let is_decided = |&column: &u32| {
                matching.row_of[column as usize] != before[column as usize]
                    && !self.is_algebraic(self.columns.element(column))
            };
            decided = (0..before.len() as u32).filter(is_decided).collect();
        }
        let mut guesses = Vec::new();
        for row in optional {
            let column = self.target(row);
            if matching.is_matched(row) {
                continue;
            }
            if matching.is_free(column) {
                matching.assign(row, column);
            } else if self.kind(row) == Kind::Binding
                || self.kind(matching.row_of[column as usize]) == Kind::Algorithm
            {
                guesses.push(row);
            }
        }
        checks.sort_unstable();
        Assignment { matching, guesses, checks, decided }
    }

    fn kind(&self, row: u32) -> Kind {
        self.rows.kinds[self.incidence.instance(row).0]
    }

    fn rows_of(&self, wanted: impl Fn(Kind) -> bool) -> impl DoubleEndedIterator<Item = u32> {
        let families = self.rows.kinds.iter().enumerate().filter(move |it| wanted(*it.1));
        families.flat_map(|(family, _)| self.incidence.rows_of(family))
    }

    /// The column of the left side, for a row that is an element and its value.
    fn target(&self, row: u32) -> u32 {
        self.incidence.graph.row(row)[0]
    }

    /// The column that holds the start value of an element.
    fn start_column(&self, element: Element) -> u32 {
        self.columns
            .column(Element { is_pre: self.rows.has_pre[element.variable as usize], ..element })
    }

    fn is_algebraic(&self, element: Element) -> bool {
        self.model.declaration(element.variable).is_continuous()
            && self.usage.status(element) == Some(Status::Defined)
    }

    /// Whether initial equations may decide a column, if nothing gives it.
    fn is_open(&self, column: u32) -> bool {
        let element = self.columns.element(column);
        let variable = &self.model.variables[element.variable as usize];
        match variable.declaration.role {
            Role::Parameter => {
                !(variable.declaration.fixed
                    && self.written.has_start.get(element.variable as usize) == Some(&true))
            }
            Role::Input => false,
            Role::Discrete if variable.hidden => false,
            _ => !variable.declaration.fixed && self.start_column(element) == column,
        }
    }

    /// The matching of algorithms, discrete equations and the equations of the run.
    fn as_written(&self) -> Matching {
        let mut matching = Matching::new(&self.incidence.graph, self.columns.count());
        for (family, &kind) in self.rows.kinds.iter().enumerate() {
            let rows = self.incidence.rows_of(family);
            match (kind, self.rows.algorithms.get(&family)) {
                (_, Some(Body::Algorithm(_, gives))) => {
                    for &element in gives {
                        matching.row_of[self.columns.column(element) as usize] = rows.start;
                    }
                }
                (Kind::Continuous(first), _) => {
                    for (row, &unknown) in rows.zip(&self.written.unknowns[first as usize..]) {
                        matching.assign(row, self.columns.column(unknown));
                    }
                }
                (Kind::Discrete, _) => {
                    for row in rows {
                        let target =
                            self.incidence.first_column(row, self.rows.families[family].item[0]);
                        if let Some(column) = target.filter(|&it| matching.is_free(it)) {
                            matching.assign(row, column);
                        }
                    }
                }
                _ => {}
            }
        }
        matching
    }

    /// Matches the bindings that are fixed, and lists the others. Of two for a column, the later counts.
    fn defaults(&self, matching: &mut Matching) -> Defaults {
        let (mut defaults, mut is_bound) = (Defaults::default(), vec![false; self.columns.count()]);
        for (family, &kind) in self
            .rows
            .kinds
            .iter()
            .enumerate()
            .rev()
            .filter(|it| matches!(it.1, Kind::Binding | Kind::Unchanged))
        {
            let target = self.rows.families[family].item[0];
            let Some((variable, _)) = self.model.read(target) else { continue };
            let (first, is_fixed) =
                (self.columns.of(variable, false).start, self.model.declaration(variable).fixed);
            let is_open =
                self.is_open(self.start_column(Element { variable, position: 0, is_pre: false }));
            let is_demoted = self.written.demoted.contains(&variable);
            for row in self.incidence.rows_of(family).rev() {
                let Some(column) = self.incidence.first_column(row, target) else { continue };
                if std::mem::replace(&mut is_bound[column as usize], true) {
                    continue;
                }
                let is_algebraic = self.is_algebraic(Element {
                    variable,
                    position: column - first,
                    is_pre: false,
                });
                if is_algebraic && is_fixed {
                    defaults.required.push(row);
                } else if matching.is_free(column) && (!is_open || kind == Kind::Unchanged) {
                    matching.assign(row, column);
                } else {
                    defaults.wanted.extend((is_algebraic && is_demoted).then_some(row));
                    defaults.optional.push(row);
                }
            }
        }
        defaults.required.reverse();
        defaults.wanted.reverse();
        defaults
    }

    /// The columns that each row could be matched to, the likeliest first.
    fn choices(&self, matching: &Matching) -> Bipartite {
        let (graph, mut choices) = (&self.incidence.graph, Bipartite::default());
        let is_real = |variable: u32| !self.model.variables[variable as usize].is_discrete_valued();
        let is_assigned = |column: u32| {
            !matching.is_free(column)
                && self.kind(matching.row_of[column as usize]) == Kind::Algorithm
        };
        for row in graph.rows() {
            // An Integer or a Boolean must stand alone on its side.
            let is_discrete = graph
                .entries(row)
                .map(|it| self.incidence.occurrence(it))
                .any(|it| it.is_alone && !is_real(it.variable));
            let own = Some(matching.column_of[row as usize])
                .filter(|&it| it != NONE)
                .map(|it| self.columns.element(it));
            let steadied = own.and_then(|it| {
                Some(Element {
                    variable: self.model.variables[it.variable as usize].integral?,
                    ..it
                })
            });
            let mut ranked = Vec::new();
            for entry in graph.entries(row) {
                let (column, occurrence) = (graph.columns[entry], self.incidence.occurrence(entry));
                let is_real_side = is_real(occurrence.variable)
                    && !(is_discrete && self.kind(row) != Kind::Initial);
                let rank = match self.model.declaration(occurrence.variable).role {
                    _ if !(occurrence.is_alone || is_real_side) => continue,
                    _ if steadied.is_some_and(|it| self.columns.column(it) == column) => 0,
                    _ if occurrence.is_alone => 1,
                    Role::Parameter => 2,
                    Role::Discrete => 4,
                    _ => 3,
                };
                // What an algorithm gives leads on to what that is computed from.
                let (mut pending, mut seen) = (vec![column], Set::default());
                while let Some(column) = pending.pop() {
                    if !is_assigned(column) {
                        ranked.push((rank + 5 * usize::from(!seen.is_empty()), column));
                    } else if let element = self.columns.element(column)
                        && seen.insert((element.variable, element.is_pre))
                    {
                        let links = self
                            .rows
                            .links
                            .get(&(element.variable, element.is_pre))
                            .into_iter()
                            .flatten();
                        pending.extend(
                            links
                                .filter(|it| is_real(it.variable))
                                .map(|&it| self.columns.column(it)),
                        );
                    }
                }
            }
            ranked.sort_by_key(|it| it.0);
            choices.columns.extend(ranked.into_iter().map(|it| it.1));
            choices.end_row();
        }
        choices
    }

    /// Finds a column for an equation that must hold, or else one for an attempt to meet it.
    fn require(
        &self,
        choices: &Bipartite,
        matching: &mut Matching,
        row: u32,
        set: &Set<u32>,
        optional: &mut Vec<u32>,
    ) -> bool {
        let allowed = |_, entry: usize| !set.contains(&choices.columns[entry]);
        if matching.augment(choices, row, allowed, |column| self.is_open(column)) {
            return true;
        }
        let (family, instance) = self.incidence.instance(row);
        if self.rows.kinds.get(family + 1) == Some(&Kind::Attempt) {
            let attempt = self.incidence.first_rows[family + 1] + instance;
            let target =
                self.incidence.first_column(attempt, self.rows.families[family + 1].item[0]);
            if let Some(column) =
                target.filter(|&it| matching.is_free(it) && self.is_open(it) && !set.contains(&it))
            {
                matching.assign(attempt, column);
                return true;
            }
        }
        // A parameter's binding is only a guess if an initial equation can be about nothing else.
        let left = self.incidence.first_column(row, self.rows.families[family].item[0]);
        let Some(column) = left.filter(|&it| !matching.is_free(it) && !set.contains(&it)) else {
            return false;
        };
        let binding = matching.row_of[column as usize];
        let is_parameter =
            self.model.declaration(self.columns.element(column).variable).role == Role::Parameter;
        let gives_way =
            is_parameter && self.kind(binding) == Kind::Binding && self.target(binding) == column;
        if gives_way {
            matching.assign(row, column);
            optional.push(binding);
        }
        gives_way
    }
}
