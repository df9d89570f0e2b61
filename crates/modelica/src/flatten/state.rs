//! What flattening holds, and the ways to change its context for a while.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use saltus_diagnostics::Span;
use saltus_symbolic::{Builder, Expr, Function, Text};

use super::context::{Execution, Fold, Frame, Mode, Open, Pair};
use super::places::{Places, quote};
use super::tree::{Home, Tree, VariableId};
use super::value::{Type, Value};
use crate::grammar::{Causality, Name, Variability};
use crate::lookup::{ClassId, Classes, InstanceId, Scope};
use crate::problem::{Problem, Result};
use crate::{Options, limits};

type ElementAt<'a> = dyn Fn(&mut Flattener<'a>, &[Expr<'a>]) -> Result<Expr<'a>> + 'a;

/// Makes the elements of an array on demand, so that an equation between such can stay a loop.
pub(super) struct Rule<'a> {
    pub element: Rc<ElementAt<'a>>,
    pub mode: Mode<'a>,
}

/// A function, with the inputs that `function f(a = 1)` has given it.
#[derive(Clone)]
pub(super) struct Closure<'a> {
    pub class: ClassId,
    pub bound: Vec<(Name, Value<'a>)>,
}

/// A component of a function or of a record, as a caller sees it.
pub(super) struct Formal {
    pub member: u32,
    pub name: Name,
    pub span: Span,
    pub causality: Causality,
    pub ty: Type,
    pub rank: usize,
}

/// One end of a connection.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum End {
    Instance(InstanceId),
    Element(VariableId, usize),
}

/// What the elements that are not numbers stand for.
#[derive(Default)]
pub(super) struct Tables<'a> {
    pub rules: Vec<Rule<'a>>,
    pub texts: Vec<Text<'a>>,
    pub strings: FxHashMap<String, usize>,
    pub closures: Vec<Closure<'a>>,
    pub objects: Vec<crate::external::Object>,
}

/// What is known of functions.
#[derive(Default)]
pub(super) struct Functions<'a> {
    pub formals: FxHashMap<ClassId, Rc<[Formal]>>,
    /// Those that are being inlined, each with the guard that it was called under.
    pub inlining: Vec<(ClassId, Option<Expr<'a>>)>,
    /// The fuel at which inlining is given up.
    pub reserve: usize,
    /// Those for which it has been.
    pub costly: FxHashSet<ClassId>,
    /// The operator records whose flows are known to add up field by field.
    pub additive: FxHashSet<ClassId>,
    /// Those that are being written as procedures.
    pub writing: Vec<ClassId>,
    /// The procedures, by their sizes and the inputs built into them, each with its serial number.
    pub written: FxHashMap<(ClassId, Vec<u64>), (usize, Function)>,
}

/// The parameters that have been replaced by their values.
#[derive(Default)]
pub(super) struct Folded<'a> {
    /// In order, so that those of an attempt that comes to nothing can be restored.
    pub trail: Vec<VariableId>,
    /// How many of them something lasting has been made from.
    pub settled: usize,
    /// The values that several variables take parts of, with what they read.
    pub shared: FxHashMap<(Span, Scope, Fold), (Value<'a>, Variability)>,
}

pub(super) struct Flattener<'a> {
    pub m: &'a Builder,
    pub options: Options,
    /// The positions in the options' values, by the names of their variables.
    pub overrides: FxHashMap<String, Vec<usize>>,
    pub classes: Classes<'a>,
    pub tree: Tree<'a>,
    pub root: InstanceId,
    /// Whether the model stands alone with only Reals, Integers and Booleans. Some of Modelica's
    /// rules are then not enforced, as QSS Solver does not enforce them.
    pub is_flat: bool,
    /// Whether a Real is truncated wherever an Integer is needed, as it is by QSS Solver.
    pub truncates: bool,
    pub frame: Frame<'a>,
    pub mode: Mode<'a>,
    pub execution: Option<Execution<'a>>,
    pub open: Open,
    /// The highest variability that has been read.
    pub seen: Variability,
    /// Where equations go while the branches of an if-equation wait to be paired.
    pub pairs: Option<Vec<Pair<'a>>>,
    pub folded: Folded<'a>,
    pub tables: Tables<'a>,
    pub functions: Functions<'a>,
    pub cardinalities: FxHashMap<End, usize>,
    pub fuel: usize,
    /// What is being flattened, for errors that have no narrower place.
    pub here: Span,
    pub places: Places,
    pub notes: Vec<String>,
    pub warnings: Vec<Problem>,
}

impl<'a> Flattener<'a> {
    /// Makes `span` the place of what is written to the builder next.
    pub(super) fn locate(&mut self, span: Span) {
        self.here = span;
        self.fuel = self.fuel.saturating_sub(8);
        let origin = &self.tree[self.frame.scope.instance].origin;
        let tag = self.places.tag(span, origin);
        let position = self.places.position(self.classes.library, span);
        let instance = (!origin.instance.is_empty()).then(|| origin.instance.clone());
        self.m.locate_in(tag, position.clone(), instance);
    }

    pub(super) fn quote(&self, span: Span) -> String {
        quote(self.classes.library, span)
    }

    /// Adds a remark on the text at `span`, unless it has been made.
    pub(super) fn note(&mut self, span: Span, remark: &str) {
        let note = match &**self.places.position(self.classes.library, span) {
            "" => remark.to_owned(),
            position => format!("{position}: {remark}"),
        };
        if self.notes.len() < limits::REMARKS && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Charges for work, so that no text keeps the front end busy for long.
    pub(super) fn spend(&mut self, operations: usize) -> Result {
        let left = self.fuel.checked_sub(operations);
        // What is refused is not done, and so costs no more than inlining may.
        self.fuel = left.unwrap_or(0).max(self.functions.reserve.min(self.fuel));
        if self.fuel > self.functions.reserve { Ok(()) } else { Err(self.exhausted()) }
    }

    #[cold]
    fn exhausted(&self) -> Problem {
        let limit = limits::UNROLLING;
        let message = format!(
            "unrolling loops and inlining functions here passes the limit of {limit} operations"
        );
        Problem::limit(self.here, message)
    }

    /// Does `work` one level deeper. Every cycle of calls in this module passes through here.
    pub(super) fn nested<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.spend(1)?;
        if self.open.levels >= limits::DEPTH {
            return Err(too_deep(span));
        }
        self.open.levels += 1;
        let result = work(self);
        self.open.levels -= 1;
        result
    }

    pub(super) fn in_mode<T>(&mut self, mode: Mode<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, mode);
        let result = work(self);
        self.mode = outer;
        result
    }

    pub(super) fn folding<T>(&mut self, fold: Fold, work: impl FnOnce(&mut Self) -> T) -> T {
        self.in_mode(Mode { fold: fold.max(self.mode.fold), ..self.mode }, work)
    }

    /// Does `work`, whose assertions count only where `condition` holds.
    pub(super) fn guarded<T>(
        &mut self,
        condition: Expr<'a>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let guard = self.mode.guard.map_or(condition, |outer| outer.and(condition));
        let guard = Some(guard).filter(|guard| guard.value() != Some(1.0));
        self.in_mode(Mode { guard, ..self.mode }, work)
    }

    pub(super) fn in_frame<T>(&mut self, frame: Frame<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = Box::new(std::mem::replace(&mut self.frame, frame));
        let result = work(self);
        self.frame = *outer;
        result
    }

    /// Does `work` for `instance`, which its errors will name.
    pub(super) fn within<T>(
        &mut self,
        instance: InstanceId,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        work(self).map_err(|problem| match &self.tree[instance] {
            node if node.traits.home == Home::Package => problem,
            node => problem.within(|| node.origin.clone()),
        })
    }

    /// Does `work`, and forgets what it has written and evaluated if it fails.
    pub(super) fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (m, mark) = (self.m, self.folded.trail.len());
        m.tentatively(|| work(self), Result::is_ok).inspect_err(|_| self.unfold_since(mark))
    }

    /// Does `work` for its result alone.
    pub(super) fn silently<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let m = self.m;
        m.tentatively(|| work(self), |_| false)
    }

    /// Evaluates part of a declaration in `instance`, in the same way whatever led to it.
    pub(super) fn at_top<T>(
        &mut self,
        instance: InstanceId,
        fold: Fold,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // The declarations of a function are evaluated as part of its call.
        if matches!(self.tree[instance].traits.home, Home::Call(_)) {
            return self.folding(fold, work);
        }
        let open = Open { levels: self.open.levels + 2, ..Open::default() };
        let outer = Box::new((
            std::mem::replace(&mut self.open, open),
            self.execution.take(),
            std::mem::take(&mut self.functions.inlining),
            std::mem::take(&mut self.functions.reserve),
            (self.fuel, self.here),
        ));
        let mode = Mode { fold, ..Mode::default() };
        let result = self.within(instance, |l| l.in_mode(mode, |l| l.silently(work)));
        let (fuel, reserve);
        (self.open, self.execution, self.functions.inlining, reserve, (fuel, self.here)) = *outer;
        self.functions.reserve = reserve.saturating_sub(fuel.saturating_sub(self.fuel));
        result
    }

    /// The result of `work`, and the highest variability that it reads.
    pub(super) fn watching<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Variability) {
        let outer = std::mem::replace(&mut self.seen, Variability::Constant);
        let result = work(self);
        (result, std::mem::replace(&mut self.seen, outer))
    }

    /// Does `work`, whose result is kept, so that the parameters that it evaluates stay structural.
    pub(super) fn lasting<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (result, seen) = self.watching(work);
        if seen > Variability::Constant {
            self.folded.settled = self.folded.trail.len();
        }
        result
    }

    /// Restores the parameters that were folded for an attempt that came to nothing.
    pub(super) fn unfold_since(&mut self, mark: usize) {
        let mark = mark.max(self.folded.settled);
        if mark < self.folded.trail.len() {
            self.folded.shared.clear();
            self.folded.trail.drain(mark..).for_each(|id| self.tree[id].known = None);
        }
    }

    /// Whether the text that is being evaluated is that of a function.
    pub(super) fn in_function(&self) -> bool {
        let scope = self.frame.scope;
        matches!(self.tree[scope.instance].traits.home, Home::Call(_))
    }

    pub(super) fn number(&self, value: usize) -> Expr<'a> {
        self.m.constant(value as f64)
    }
}

#[cold]
fn too_deep(span: Span) -> Problem {
    let limit = limits::DEPTH;
    Problem::limit(span, format!("evaluating this goes deeper than the limit of {limit} levels"))
}
