//! One atomic model that stands for several text models.

use rustc_hash::FxHashMap;
use saltus_core::{Atomic, Context, Inputs, Next, Outcome, Outputs, Variable, Work};
use saltus_hybrid::Hybrid;

/// Observers see each of its variables under the path of its own model.
pub(super) struct Joined {
    pub(super) hybrid: Hybrid,
    /// For each declared name in the joined system: the path of its model, and its name there.
    pub(super) origins: FxHashMap<String, (String, String)>,
}

impl Joined {
    /// A derivative that has become a state, such as `der(Model.x)`, belongs where `Model.x` does.
    fn origin(&self, name: &str) -> Option<(String, String)> {
        self.origins.get(name).cloned().or_else(|| {
            let (path, local) = self.origin(name.strip_prefix("der(")?.strip_suffix(')')?)?;
            Some((path, format!("der({local})")))
        })
    }
}

impl Atomic for Joined {
    fn variables(&self) -> Vec<Variable> {
        let mut variables = self.hybrid.variables();
        for variable in &mut variables {
            if let Some((path, local)) = self.origin(&variable.name) {
                (variable.owner, variable.name) = (Some(path), local);
            }
        }
        variables
    }

    fn next(&self) -> Next {
        self.hybrid.next()
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.hybrid.output(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.hybrid.internal(cx)
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.hybrid.external(cx, inputs)
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.hybrid.confluent(cx, inputs)
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.hybrid.start(cx)
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.hybrid.finish(cx)
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.hybrid.observe(now, elements, values);
    }

    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        self.hybrid.is_event(due, inputs)
    }

    fn event_causes(&self) -> Vec<String> {
        self.hybrid.event_causes()
    }

    fn work(&self) -> Option<Work> {
        self.hybrid.work()
    }
}
