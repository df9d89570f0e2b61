//! Applying a function to each element of arrays (section 12.4.6).

use super::calls::Arguments;
use super::state::{Flattener, Formal};
use super::value::{Shape, Type, Value, mismatch, size};
use crate::grammar::Causality;
use crate::limits;
use crate::lookup::ClassId;
use crate::problem::{Problem, Result};
use saltus_diagnostics::Span;

impl<'a> Flattener<'a> {
    /// Applies `apply` once, or to each element of the arguments that have dimensions to spare
    /// (section 12.4.6).
    pub(super) fn vectorized(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        span: Span,
        apply: fn(&mut Self, ClassId, Arguments<'a>, Span) -> Result<Vec<Value<'a>>>,
    ) -> Result<Vec<Value<'a>>> {
        let formals = self.formals(class)?;
        let spare = |(input, argument): (&Formal, &Option<(Value<'a>, Span)>)| {
            argument.as_ref().map_or(Shape::new(), |it| {
                it.0.shape[..it.0.shape.len().saturating_sub(input.rank)].into()
            })
        };
        let spares: Vec<Shape> = formals.iter().zip(&arguments).map(spare).collect();
        let Some(outer) = spares.iter().find(|it| !it.is_empty()).cloned() else {
            return apply(self, class, arguments, span);
        };
        self.each_element(class, arguments, (spares, outer), span, apply).map(|each| vec![each])
    }

    #[inline(never)] // Keeps the frames of a recursion small.
    fn each_element(
        &mut self,
        class: ClassId,
        arguments: Arguments<'a>,
        (spares, outer): (Vec<Shape>, Shape),
        span: Span,
        apply: fn(&mut Self, ClassId, Arguments<'a>, Span) -> Result<Vec<Value<'a>>>,
    ) -> Result<Value<'a>> {
        if let Some(other) = spares.iter().find(|it| !it.is_empty() && **it != outer) {
            return Err(mismatch(span, &outer, other));
        }
        let formals = self.formals(class)?;
        let outputs: Vec<_> =
            formals.iter().filter(|it| it.causality == Causality::Output).collect();
        let [output] = outputs[..] else {
            return Err(Problem::mistyped(
                span,
                "only a function with one output can be applied to each element of an array",
            ));
        };
        let is_lazy = output.rank == 0
            && output.ty.is_plain()
            && !self.is_short(size(&outer))
            && !self.in_function();
        let operands: Vec<_> = arguments.iter().flatten().map(|it| it.0.clone()).collect();
        let frame = self.frame.clone();
        let one = move |l: &mut Self, at: &[saltus_symbolic::Expr<'a>]| {
            let mut arguments = arguments.clone();
            for (argument, _) in arguments.iter_mut().zip(&spares).filter(|it| !it.1.is_empty()) {
                let Some((value, _)) = argument else { continue };
                *value = l.slice(
                    value.clone(),
                    at.iter().map(|&it| Value::scalar(Type::Integer, it)).collect(),
                )?;
            }
            Ok(l.in_frame(frame.clone(), |l| apply(l, class, arguments, span))?.remove(0))
        };
        if is_lazy && operands.iter().all(|it| it.ty.is_plain()) {
            // If the function cannot be applied in this way, that must come to light now.
            let first = self.subscripts_at(&outer, 0);
            self.silently(|l| one(l, &first))?;
            return self.derived(output.ty, outer, operands, move |l, _, at| {
                one(l, at).and_then(|it| l.element(&it, &[]))
            });
        }
        self.spend(size(&outer).min(limits::ELEMENTS))?;
        let each = (0..size(&outer))
            .map(|position| Ok((one(self, &self.subscripts_at(&outer, position))?, span)));
        let each = each.collect::<Result<_>>()?;
        self.stack(&outer, each)
    }
}
