//! The two helpers of VLE's differential-equation packages.

use saltus_core::{
    Atomic, Context, Inputs, Next, Outcome, Output, Outputs, Snapshot, Variable, Work,
};

use crate::error::{Error, Result};
use crate::file::Value;
use crate::registry::Message;
use crate::{Component, Parameters};

const SENT: Output<()> = Output::new("p");

/// Sends `message` once, `sendTime` after the start.
pub(super) fn perturb(parameters: &mut Parameters<'_>) -> Result<Component> {
    let (name, value, gradient) = match parameters.value("message") {
        Some(Value::Map(map)) => {
            let number = |key| map.get(key).and_then(Value::as_number);
            (map.get("name").and_then(Value::as_text), number("value"), number("gradient"))
        }
        bare => (None, bare.and_then(Value::as_number), None),
    };
    let Some(value) =
        value.filter(|value| value.is_finite() && gradient.is_none_or(f64::is_finite))
    else {
        return Err(Error::new(
            "`message` must be a finite number, or a table with such a `value`",
        ));
    };
    let discontinuous = parameters.get_or("discontinuous", false)?;
    let time: f64 = parameters.get_or("sendTime", 0.0)?;
    if time < 0.0 || time.is_nan() {
        return Err(Error::new(format!("`sendTime` must be at least 0, not {time}")));
    }
    let mut component = Component::atomic(Once(Next::At(time))).output(&SENT);
    component.outlets[0].message =
        Some(Message { name: name.map(str::to_owned), value, gradient, time, discontinuous });
    Ok(component)
}

struct Once(Next);

impl Atomic for Once {
    fn next(&self) -> Next {
        self.0
    }

    fn output(&self, out: &mut Outputs<'_>) {
        out.send(&SENT, ());
    }

    fn internal(&mut self, _: &mut Context<'_>) -> Outcome {
        self.0 = Next::Never;
        Ok(())
    }

    /// The receiver counts the event.
    fn work(&self) -> Option<Work> {
        Some(Work::default())
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("has_sent", &(self.0 == Next::Never))
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        // A time that has been moved to before the checkpoint has been missed.
        if snapshot.get("has_sent")? || matches!(self.0, Next::At(time) if time <= cx.now()) {
            self.0 = Next::Never;
        }
        Ok(())
    }
}

/// Counts the bags that reach it on any port. Its `variables` name the count; the default is `count`.
pub(super) fn counter(parameters: &mut Parameters<'_>) -> Result<Component> {
    let mut names: Vec<&str> = parameters.variables().collect();
    names.sort_unstable();
    names.dedup();
    if names.is_empty() {
        names.push("count");
    }
    let start = |name: &str| Ok((name.to_owned(), parameters.get_or(name, 0.0)?));
    let starts = names.into_iter().map(start).collect::<Result<_>>()?;
    Ok(Component { takes_anything: true, ..Component::atomic(Counter { starts, bags: 0 }) })
}

struct Counter {
    starts: Vec<(String, f64)>,
    bags: u64,
}

impl Atomic for Counter {
    fn next(&self) -> Next {
        Next::Never
    }

    fn external(&mut self, _: &mut Context<'_>, _: &Inputs<'_>) -> Outcome {
        self.bags += 1;
        Ok(())
    }

    fn variables(&self) -> Vec<Variable> {
        self.starts
            .iter()
            .map(|(name, start)| Variable::new(name).whole(start.fract() == 0.0))
            .collect()
    }

    fn observe(&self, _: f64, elements: &[usize], values: &mut [f64]) {
        for (value, &element) in values.iter_mut().zip(elements) {
            *value = self.starts[element].1 + self.bags as f64;
        }
    }

    fn save(&mut self, _: f64, snapshot: &mut Snapshot) -> Outcome {
        snapshot.put("bags", &self.bags)
    }

    fn restore(&mut self, _: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.bags = snapshot.get("bags")?;
        Ok(())
    }
}
