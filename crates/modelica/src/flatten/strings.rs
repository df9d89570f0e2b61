//! Strings, which are worked out before the run, and messages, which may quote its values.

use saltus_symbolic::{Expr, Format, Text};

use super::context::Fold;
use super::state::Flattener;
use super::value::{Type, Value, mismatch};
use crate::grammar::Call;
use crate::limits;
use crate::problem::{Problem, Result};

const OPTIONS: [&str; 4] = ["significantDigits", "minimumLength", "leftJustified", "format"];

impl<'a> Flattener<'a> {
    /// The String `text`. Equal Strings get the same number.
    pub(super) fn string(&mut self, text: &str) -> Result<Value<'a>> {
        self.spend(text.len() / 8)?;
        let number = self.tables.strings.get(text).copied().unwrap_or_else(|| {
            self.tables.strings.insert(text.to_owned(), self.tables.texts.len());
            self.tables.texts.push(text.into());
            self.tables.texts.len() - 1
        });
        Ok(Value::scalar(Type::String, self.number(number)))
    }

    fn text_value(&mut self, text: Text<'a>) -> Result<Value<'a>> {
        if let Some(plain) = text.as_str() {
            return self.string(plain);
        }
        self.spend(text.size() / 8)?;
        self.tables.texts.push(text);
        Ok(Value::scalar(Type::Message, self.number(self.tables.texts.len() - 1)))
    }

    /// The text of a String, if that is known before the run.
    pub(super) fn known_text(&self, string: Expr<'a>) -> Option<&str> {
        self.tables.texts.get(string.value()? as usize)?.as_str()
    }

    /// What a message shows for a String.
    pub(super) fn text_of(&mut self, string: Expr<'a>) -> Result<Text<'a>> {
        if let Some(text) = string.value().and_then(|number| self.tables.texts.get(number as usize))
        {
            return Ok(text.clone());
        }
        self.spend(self.tables.texts.len())?;
        let names = self.tables.texts.iter().map(|text| text.as_str().unwrap_or("...").to_owned());
        let mut text = Text::default();
        text.push_value(string + 1.0, Format::Names(names.collect()));
        Ok(text)
    }

    pub(super) fn joined(&mut self, left: Expr<'a>, right: Expr<'a>) -> Result<Value<'a>> {
        let mut text = self.text_of(left)?;
        text.append(self.text_of(right)?);
        self.text_value(text)
    }

    /// `String(x, options)` (section 3.7.1).
    pub(super) fn shown(&mut self, call: &'a Call) -> Result<Value<'a>> {
        let Some((operand, rest)) = call.arguments.split_first().filter(|it| it.1.len() < 4) else {
            return Err(self.bad_call(call));
        };
        let value = self.expression(operand)?;
        if self.operator_record(value.ty).is_some() {
            return self.overloaded_string(value.ty, call);
        }
        let x = value.as_scalar().ok_or_else(|| mismatch(operand.span, &[], &value.shape))?;
        let is_real = matches!(value.ty, Type::Real | Type::Quotient);
        let mut options = [None; 4];
        options[usize::from(!is_real)..]
            .iter_mut()
            .zip(rest)
            .for_each(|(option, given)| *option = Some(given));
        for named in &call.named {
            let position = OPTIONS.iter().position(|it| named.name == *it);
            options[position
                .ok_or_else(|| Problem::unknown(named.span, "option", &named.name, OPTIONS))?] =
                Some(&named.value);
        }
        let mut option = |position: usize, ty| {
            let given = options[position].map(|it| {
                self.folding(Fold::Everything, |l| l.constant(it, ty, "an option of `String`"))
            });
            given.transpose().map(|it| it.map(|it| it.0))
        };
        let digits = option(0, Type::Integer)?.map_or(6, |it| it as usize);
        let width = option(1, Type::Integer)?.map_or(0, |it| it as usize).min(limits::NAME_BYTES);
        let (is_left, template) =
            (option(2, Type::Boolean)? != Some(0.0), option(3, Type::String)?);
        let format = match value.ty {
            Type::Boolean => Format::Boolean,
            Type::Integer => Format::Integer,
            Type::Enumeration(it) => {
                Format::Names(self.classes.literals(it).1.iter().map(|it| it.to_string()).collect())
            }
            _ => {
                self.common(Type::Real, value.ty, operand.span).map(|_| Format::Real { digits })?
            }
        };
        if let (None, Some(count)) = (x.value(), self.count_of(value.ty)) {
            let first = f64::from(value.ty != Type::Boolean);
            let mut string = |k: usize| {
                self.string(&format.show(first + k as f64)).and_then(|it| self.element(&it, &[]))
            };
            let strings = (0..count).map(&mut string).collect::<Result<Vec<_>>>()?;
            return Ok(Value::scalar(Type::String, self.m.choose(x - first + 1.0, &strings)));
        }
        let Some(number) = x.value() else {
            let mut text = Text::default();
            text.push_value(x, format);
            return self.text_value(text);
        };
        let text = match template.and_then(|it| self.known_text(self.m.constant(it))) {
            Some(template) => formatted(template, number).ok_or_else(|| {
                Problem::new(call.span, format!("`{template}` is not a format of a number"))
            })?,
            None => {
                let text =
                    value.integer().map_or_else(|| format.show(number), |exact| exact.to_string());
                if is_left { format!("{text:<width$}") } else { format!("{text:>width$}") }
            }
        };
        self.string(&text)
    }
}

/// `number` as C's `printf` writes it for `%` and then `template`.
fn formatted(template: &str, number: f64) -> Option<String> {
    let rest = template.trim_start_matches(['-', '+', ' ', '0', '#']);
    let (flags, conversion) = (&template[..template.len() - rest.len()], rest.chars().last()?);
    let sizes = &rest[..rest.len() - conversion.len_utf8()];
    let (width, precision) =
        sizes.split_once('.').map_or((sizes, None), |(width, precision)| (width, Some(precision)));
    let count = |text: &str| {
        if text.is_empty() {
            Some(0)
        } else {
            text.parse().ok().filter(|&it| it <= limits::NAME_BYTES)
        }
    };
    let (width, digits, size) = (count(width)?, precision.map_or(Some(6), count)?, number.abs());
    let body = match conversion.to_ascii_lowercase() {
        _ if !number.is_finite() => size.to_string(),
        'f' => format!("{size:.digits$}"),
        'g' => Format::Real { digits }.show(size),
        'e' => {
            let text = format!("{size:.digits$e}");
            let (mantissa, exponent) = text.split_once('e')?;
            format!("{mantissa}e{:+03}", exponent.parse::<i32>().ok()?)
        }
        'd' | 'i' | 'u' => format!("{size:.0}"),
        'x' => format!("{:x}", size as u64),
        'o' => format!("{:o}", size as u64),
        'c' => char::from_u32(size as u32)?.to_string(),
        _ => return None,
    };
    let body = if conversion.is_ascii_uppercase() { body.to_uppercase() } else { body };
    let sign = if number < 0.0 {
        "-"
    } else {
        ["+", " "].into_iter().find(|it| flags.contains(it)).unwrap_or("")
    };
    let room = width.saturating_sub(sign.len());
    Some(match () {
        () if flags.contains('-') => format!("{sign}{body:<room$}"),
        () if flags.contains('0') => format!("{sign}{body:0>room$}"),
        () => format!("{:>width$}", [sign, &body].concat()),
    })
}
