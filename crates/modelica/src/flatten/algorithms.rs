//! A model's algorithm sections. Their `when`s stay statements, and the rest becomes equations
//! (section 11.1.2).

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::{Execution, Whens};
use super::equations::{Within, when_in_if};
use super::order::{Rounds, tell_rounds_apart};
use super::state::Flattener;
use super::tree::{Attribute, VariableId};
use super::value::Value;
use crate::grammar::{Clause, ClauseKind, Counter, Name, Reference};
use crate::limits;
use crate::problem::{Problem, Result};

/// A clause, whether it is as good as an equation, and the variables of which it reads `pre`.
type Step<'a> = (&'a Clause, bool, Vec<&'a Reference>);

/// What the statements outside `when` do with the components, by their first names.
#[derive(Default)]
struct Usage<'a> {
    assignments: FxHashMap<Name, Vec<&'a Reference>>,
    read: FxHashSet<Name>,
}

impl<'a> Usage<'a> {
    /// Notes what `clause` reads and assigns, leaving out the `when`s in it.
    fn note(&mut self, clause: &'a Clause) {
        let mut read = |reference: &Reference| _ = self.read.insert(reference.parts[0].name);
        match &clause.kind {
            ClauseKind::Define(_, right) => {
                right.references(&mut read);
                for target in clause.targets() {
                    target.subscripts().for_each(|subscript| subscript.references(&mut read));
                    self.assignments.entry(target.parts[0].name).or_default().push(target);
                }
            }
            ClauseKind::Call(call) => call.operands().for_each(|it| it.references(&mut read)),
            ClauseKind::For(counters, _) => {
                counters.iter().flat_map(|it| &it.range).for_each(|it| it.references(&mut read))
            }
            ClauseKind::When(_) => return,
            _ => clause.bodies().0.iter().for_each(|branch| branch.condition.references(&mut read)),
        }
        let (branches, rest) = clause.bodies();
        branches.iter().flat_map(|branch| &branch.body).chain(rest).for_each(|it| self.note(it));
    }

    /// Whether `clause` is as good as an equation, given what has been read up to its end: it is
    /// the only assignment to its variable, which nothing has read, and it sets each element once.
    fn is_equation(
        &self,
        whole: &Self,
        clause: &'a Clause,
        counters: &mut Vec<&'a Counter>,
    ) -> bool {
        match &clause.kind {
            ClauseKind::Define(..) => clause.targets().iter().all(|target| {
                let (name, subscripts): (_, Vec<_>) =
                    (target.parts[0].name, target.subscripts().collect());
                whole.assignments[&name].len() == 1
                    && !self.read.contains(&name)
                    && tell_rounds_apart(&subscripts, counters)
            }),
            ClauseKind::Call(_) => true,
            ClauseKind::For(own, body) => {
                counters.extend(own);
                let all = body.iter().all(|clause| self.is_equation(whole, clause, counters));
                counters.truncate(counters.len() - own.len());
                all
            }
            _ => false,
        }
    }
}

impl<'a> Flattener<'a> {
    pub(super) fn algorithm(&mut self, clauses: &'a [Clause]) -> Result {
        let ahead = if straddles_when(clauses) { None } else { self.read_ahead(clauses)? };
        let Some(ahead) = ahead else { return self.algorithm_in_order(clauses) };
        let mut whole = Usage::default();
        clauses.iter().for_each(|clause| whole.note(clause));

        let (mut so_far, mut executed, mut steps) = (Usage::default(), BTreeSet::new(), Vec::new());
        for (clause, ahead) in clauses.iter().zip(ahead) {
            so_far.note(clause);
            let mut own = Usage::default();
            own.note(clause);
            let mut targets: Vec<_> = own.assignments.into_values().flatten().collect();
            targets.sort_by_key(|target| target.span.range().start);
            let is_equation = so_far.is_equation(&whole, clause, &mut Vec::new())
                && self.has_fixed_targets(clause, &targets)?;
            for target in targets {
                for id in self.variables_under(target)? {
                    if self.is_settable(id, target, false)? && !is_equation {
                        executed.insert(id);
                    }
                }
            }
            steps.push((clause, is_equation, ahead));
        }
        self.assignments(&steps, &Vec::from_iter(executed), Whens::Skipped)?;
        if clauses.iter().any(Clause::holds_when) {
            self.m.algorithm(|| {
                steps.iter().try_for_each(|&(clause, _, ref ahead)| {
                    self.reading_pre(ahead, |l| l.whens(std::slice::from_ref(clause)))
                })
            })?;
        }
        Ok(())
    }

    /// Executes all the statements of an algorithm, its `when`s among them.
    fn algorithm_in_order(&mut self, clauses: &'a [Clause]) -> Result {
        let mut executed = BTreeSet::new();
        for target in clauses.iter().flat_map(Clause::targets) {
            for id in self.variables_under(target)? {
                executed.extend(self.is_settable(id, target, false)?.then_some(id));
            }
        }
        let steps: Vec<_> = clauses.iter().map(|clause| (clause, false, Vec::new())).collect();
        self.assignments(&steps, &Vec::from_iter(executed), Whens::Executed)
    }

    /// Whether no variable decides which elements `clause` assigns, or how many.
    fn has_fixed_targets(&mut self, clause: &'a Clause, targets: &[&'a Reference]) -> Result<bool> {
        let (mut read, mut counters) = (Vec::new(), Vec::new());
        targets
            .iter()
            .flat_map(|it| it.subscripts())
            .for_each(|it| it.references(&mut |it| read.push(it)));
        clause.walk(&mut |inner| {
            if let ClauseKind::For(own, _) = &inner.kind {
                counters.extend(own.iter().map(|it| it.name));
                let ranges = own.iter().flat_map(|it| &it.range);
                ranges.for_each(|range| {
                    range.walk(&mut |it| {
                        read.extend(it.as_reference());
                        !matches!(&it.kind, crate::grammar::Form::Call(it) if it.function.as_name().is_some_and(|it| it == "size"))
                    })
                });
            }
        });
        for reference in read.into_iter().filter(|it| !counters.contains(&it.parts[0].name)) {
            if self.variables_under(reference)?.into_iter().any(|id| !self.tree[id].is_parameter())
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Writes an equation for each element that `steps` assign. The statements of `ids` must be executed.
    fn assignments(&mut self, steps: &[Step<'a>], ids: &[VariableId], whens: Whens) -> Result {
        let mut variables = Vec::new();
        for &id in ids {
            variables.push(self.declared(id).and_then(|it| self.store(it))?);
        }
        // A rehearsal shows which elements are assigned. The others belong to other equations.
        let rehearsed = self.silently(|l| l.run(steps, true, whens, ids, variables.clone()))?;
        let (mut assigned, mut starts) = (Vec::new(), Vec::new());
        for ((&id, variable), rehearsed) in ids.iter().zip(&variables).zip(rehearsed) {
            let mut elements = self.elements(variable)?;
            let (start, after) = (self.value_on_entry(id)?, self.elements(&rehearsed)?);
            let mut changed: Vec<_> =
                (0..after.len()).filter(|&k| after[k] != elements[k]).collect();
            if changed.is_empty()
                && !self.is_flat
                && self.tree[id].owner == self.frame.scope.instance
            {
                changed.extend(0..after.len());
            }
            assigned.push(changed.iter().map(|&k| (k, elements[k])).collect::<Vec<_>>());
            changed.into_iter().for_each(|k| elements[k] = start[k]);
            starts.push(Value::stored(variable.ty, variable.shape.clone(), elements));
        }
        let results = self.run(steps, false, whens, ids, starts)?;
        for ((&id, assigned), result) in ids.iter().zip(assigned).zip(results) {
            let span = self.tree[id].span;
            let values =
                self.storable(result, self.tree[id].ty, span).and_then(|it| self.elements(&it))?;
            self.locate(span);
            assigned.into_iter().for_each(|(k, variable)| self.m.equation(variable, values[k]));
        }
        Ok(())
    }

    /// What the variables `ids` hold after `steps`, if they begin with `values`.
    fn run(
        &mut self,
        steps: &[Step<'a>],
        is_rehearsal: bool,
        whens: Whens,
        ids: &[VariableId],
        values: Vec<Value<'a>>,
    ) -> Result<Vec<Value<'a>>> {
        ids.iter().zip(values).for_each(|(&id, value)| self.tree[id].cell = Some(value));
        let whens = if is_rehearsal && whens == Whens::Executed { Whens::Rehearsed } else { whens };
        let is_needed = !ids.is_empty()
            || steps
                .iter()
                .any(|step| !step.1 && !step.0.is_only(|it| matches!(it, ClauseKind::When(_))));
        self.execution =
            is_needed.then(|| Execution { whens, ..Execution::new(None, self.number(0)) });
        let done = steps.iter().try_for_each(|&(clause, is_equation, ref ahead)| {
            self.here = clause.span;
            self.reading_pre(ahead, |l| match is_equation {
                true if is_rehearsal => Ok(()),
                true => l.equations(std::slice::from_ref(clause), Within::Section),
                false if is_needed => l.execute(std::slice::from_ref(clause)),
                false => Ok(()),
            })
        });
        self.execution = None;
        let results = ids.iter().filter_map(|&id| self.tree[id].cell.take()).collect();
        done.map(|()| results)
    }

    /// An algorithm starts each discrete variable from `pre`, and each other from its start value.
    fn value_on_entry(&mut self, id: VariableId) -> Result<Vec<saltus_symbolic::Expr<'a>>> {
        let (variable, ty) = (self.declared(id)?, self.tree[id].ty);
        let value = match self.tree[id].attribute(Attribute::Start) {
            _ if self.tree[id].is_discrete() => self.map(ty, variable, |element| element.pre())?,
            Some(start) => self.value_for(id, &start, ty)?,
            None => self.spread(self.zero(ty), &variable.shape, self.here)?,
        };
        self.elements(&value)
    }

    /// Writes the `when`s among `clauses`, with the loops around them.
    fn whens(&mut self, clauses: &'a [Clause]) -> Result {
        for clause in clauses.iter().filter(|clause| clause.holds_when()) {
            self.here = clause.span;
            self.nested(clause.span, |l| match &clause.kind {
                ClauseKind::When(branches) => {
                    l.when_clause(branches, &|l, body| l.script(body, false))
                }
                ClauseKind::For(counters, body) => l.loop_of_whens(counters, body),
                ClauseKind::If(branches, otherwise) => {
                    for branch in branches {
                        match l.structural_condition(&branch.condition)?.value() {
                            Some(0.0) => {}
                            Some(_) => return l.whens(&branch.body),
                            None => return Err(when_in_if(branch.condition.span)),
                        }
                    }
                    l.whens(otherwise)
                }
                _ => Err(Problem::new(clause.span, "a `when` cannot stand inside a `while`")),
            })?;
        }
        Ok(())
    }

    /// A loop is unrolled if the order of its rounds may matter.
    fn loop_of_whens(&mut self, counters: &'a [Counter], body: &'a [Clause]) -> Result {
        let Some((counter, inner)) = counters.split_first() else { return self.whens(body) };
        let rest = |l: &mut Self| l.loop_of_whens(inner, body);
        let rounds =
            if counter.is_unordered { Rounds::Independent } else { self.rounds(counters, body)? };
        let (values, limit) = (self.rounds_of(counter, body)?, limits::ORDERED_ROUNDS);
        match rounds {
            Rounds::Independent => {}
            _ if values.len() <= limit => {
                return (1..=values.len())
                    .try_for_each(|k| self.with_counter(counter, &values, self.number(k), rest));
            }
            Rounds::Watch(name) => {
                let note = format!(
                    "in a loop of more than {limit} rounds, this condition sees what other rounds \
                     assign to `{name}` only after they have all run"
                );
                self.note(name.span, &note);
            }
            Rounds::Share(name) => {
                let message = format!(
                    "the `when`s of this loop share `{name}` between rounds, which is supported for at \
                     most {limit} rounds: give each `when` a loop of its own"
                );
                return Err(Problem::new(name.span, message));
            }
        }
        self.for_clause(counters, body, &|l| l.whens(body))
    }
}

/// Whether a variable is assigned both inside and outside a `when`, or both before and after one.
/// A `when` that is set apart reads the final values of the other statements.
pub(super) fn straddles_when(clauses: &[Clause]) -> bool {
    let (mut whens, mut usage) = (Vec::new(), Usage::default());
    for clause in clauses {
        usage.note(clause);
        clause.walk(&mut |inner| {
            whens.extend(matches!(inner.kind, ClauseKind::When(_)).then_some(inner))
        });
    }
    let mut outside: BTreeMap<String, Vec<&Reference>> = BTreeMap::new();
    for &target in usage.assignments.values().flatten().filter(|_| !whens.is_empty()) {
        outside.entry(target.to_string()).or_default().push(target);
    }
    let start = |span: saltus_diagnostics::Span| span.range().start;
    let whens_before =
        |target: &Reference| whens.partition_point(|when| start(when.span) < start(target.span));
    whens
        .iter()
        .flat_map(|when| when.targets())
        .any(|target| outside.contains_key(&target.to_string()))
        || outside.values().any(|all| whens_before(all[all.len() - 1]) > whens_before(all[0]))
}
