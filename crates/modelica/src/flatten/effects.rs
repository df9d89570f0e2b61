//! Calls that stand alone: `assert`, `reinit`, `terminate`, and functions that assert or print
//! (sections 8.3.6 to 8.3.8).

use saltus_diagnostics::{ErrorKind, Span};
use saltus_symbolic::{Expr, Level, Text};

use super::context::Fold;
use super::events::by_name;
use super::state::Flattener;
use super::value::Type;
use crate::grammar::{Call, Expression};
use crate::lookup::Enumeration;
use crate::problem::{Problem, Result};

impl<'a> Flattener<'a> {
    #[inline(never)] // Keeps the frames of a recursion small.
    pub(super) fn effect(&mut self, call: &'a Call, in_when: bool) -> Result {
        if let Some(function) = self.callee(call)? {
            return self.results(function, call, true).map(drop);
        }
        let (m, name) = (self.m, call.function.parts[0].name.as_str());
        let names: &[_] =
            if name == "assert" { &["condition", "message", "level"] } else { &["message"] };
        match (name, by_name(call, names).as_deref()) {
            _ if call.function.parts.len() > 1 => Err(self.bad_call(call)),
            ("assert", Some([condition, message, level @ ..])) if level.len() < 2 => {
                self.assertion(call.span, condition, message, level.first().copied())
            }
            ("reinit", _) if !in_when => {
                Err(Problem::new(call.span, "`reinit` must be in a `when`"))
            }
            ("reinit", Some([state, value])) => {
                let (target, value) = (self.target(state, false)?, self.typed(value, Type::Real)?);
                self.common(Type::Real, target.ty, state.span)?;
                self.each_pair(&target, &value, call.span, &|l, state, value| {
                    l.if_reached(|| m.reinit(state, value));
                    Ok(())
                })
            }
            ("terminate", _) if self.in_function() || self.mode.script && !in_when => {
                Err(Problem::unsupported(
                    call.span,
                    "`terminate` in a function or an initial algorithm",
                ))
            }
            ("terminate", Some([reason])) => {
                let (text, reached) =
                    (self.message(reason)?, self.mode.guard.unwrap_or(self.number(1)));
                let reason = text.as_str().map_or_else(|| self.quote(reason.span), str::to_owned);
                self.locate(call.span);
                let write = || self.if_reached(|| m.terminate(&reason));
                if in_when {
                    write()
                } else {
                    m.when_any(&[reached, m.initial()], write)
                }
                Ok(())
            }
            _ => Err(self.bad_call(call)),
        }
    }

    /// Writes statements that run only under the conditions that lead here.
    pub(super) fn if_reached(&self, write: impl FnOnce()) {
        match self.mode.guard {
            Some(reached) => self.m.if_then(reached, write),
            None => write(),
        }
    }

    fn assertion(
        &mut self,
        span: Span,
        condition: &'a Expression,
        message: &'a Expression,
        level: Option<&'a Expression>,
    ) -> Result {
        let holds = self.condition(condition)?;
        if holds.value() == Some(1.0) {
            return Ok(());
        }
        let level = level
            .map(|it| self.one(it, Type::Enumeration(Enumeration::ASSERTION_LEVEL)))
            .transpose()?;
        let (text, is_warning) =
            (self.message(message)?, level.map_or(self.number(0), |it| it.0.equals(1.0)));
        self.require(holds.or(!is_warning), Level::Warning, text.clone(), span)?;
        self.require(holds.or(is_warning), Level::Error, text, span)
    }

    /// Says `text` where `holds` is false, under the conditions that lead here.
    pub(super) fn require(
        &mut self,
        holds: Expr<'a>,
        level: Level,
        text: Text<'a>,
        span: Span,
    ) -> Result {
        let holds = self.mode.guard.map_or(holds, |reached| (!reached).or(holds));
        match (holds.value(), text.as_str()) {
            (Some(1.0), _) => Ok(()),
            (Some(_), Some(text))
                if level == Level::Error
                    && !self.mode.script
                    && self.in_function()
                    && self.mode.fold > Fold::Nothing =>
            {
                Err(Problem::new(span, format!("this assertion fails: {text}")))
            }
            _ if self.open.sums > 0 => {
                Err(Problem::not_constant(span, "an assertion within a sum"))
            }
            _ => {
                let outer = self.here;
                self.locate(span);
                self.here = outer;
                self.m.require(holds, level, text);
                Ok(())
            }
        }
    }

    /// The text of a message. One that cannot be worked out stands as it is written.
    fn message(&mut self, message: &'a Expression) -> Result<Text<'a>> {
        let mode =
            super::context::Mode { fold: self.mode.fold, literal: true, guard: None, ..self.mode };
        match self.silently(|l| l.in_mode(mode, |l| l.attempt(|l| l.one(message, Type::String)))) {
            Ok((string, _)) => self.text_of(string),
            Err(problem)
                if problem.needs_constant() || problem.kind() == ErrorKind::Unsupported =>
            {
                Ok(Text::from(&*self.quote(message.span)))
            }
            Err(problem) => Err(problem),
        }
    }
}
