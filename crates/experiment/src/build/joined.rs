//! One atomic model that stands for several text models.

use rustc_hash::FxHashMap;
use saltus_core::{Atomic, Context, Inputs, Next, Outcome, Outputs, Snapshot, Variable, Work};
use saltus_hybrid::Hybrid;

/// Observers see each of its variables under the path of its own model.
pub(super) struct Joined<M = Hybrid> {
    pub(super) model: M,
    /// For each declared name in the joined system: the path of its model, and its name there.
    pub(super) origins: FxHashMap<String, (String, String)>,
}

impl<M: Atomic> Joined<M> {
    /// A model on its own keeps its bare names when it is given inputs.
    pub(super) fn bare(model: M) -> Self {
        let bare = |variable: Variable| (variable.name.clone(), (String::new(), variable.name));
        Self { origins: model.variables().into_iter().map(bare).collect(), model }
    }

    /// A derivative that has become a state, such as `der(Model.x)`, belongs where `Model.x` does.
    fn origin(&self, name: &str) -> Option<(String, String)> {
        self.origins.get(name).cloned().or_else(|| {
            let (path, local) = self.origin(name.strip_prefix("der(")?.strip_suffix(')')?)?;
            Some((path, format!("der({local})")))
        })
    }
}

impl<M: Atomic> Atomic for Joined<M> {
    fn variables(&self) -> Vec<Variable> {
        let mut variables = self.model.variables();
        for variable in &mut variables {
            if let Some((path, local)) = self.origin(&variable.name) {
                (variable.owner, variable.name) = (Some(path), local);
            }
        }
        variables
    }

    fn next(&self) -> Next {
        self.model.next()
    }

    fn output(&self, out: &mut Outputs<'_>) {
        self.model.output(out);
    }

    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.model.internal(cx)
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.model.external(cx, inputs)
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.model.confluent(cx, inputs)
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.model.start(cx)
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.model.finish(cx)
    }

    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.model.observe(now, elements, values);
    }

    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        self.model.is_event(due, inputs)
    }

    fn event_causes(&self) -> Vec<String> {
        self.model.event_causes()
    }

    fn work(&self) -> Option<Work> {
        self.model.work()
    }

    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        self.model.save(now, snapshot)
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        self.model.restore(cx, snapshot)
    }
}
