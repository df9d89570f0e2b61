//! A model that is ready to run.

use std::fmt::Write;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use saltus_dae::flat::Declaration;
use saltus_dae::graph::Storage;
use saltus_dae::{Direction, Element, Error, FlatModel};
use saltus_ir::Backend;

use crate::events::plan::Work;
use crate::plan::Plan;
use crate::system::Functions;

/// Equations that have been checked and sorted.
///
/// Clones are cheap and share whatever has been compiled, so many runs compile once.
#[derive(Clone)]
pub struct Model(Arc<Shared>);

// Only its caches change, each in one step, and it holds foreign code but none of that code's state.
impl std::panic::UnwindSafe for Model {}
impl std::panic::RefUnwindSafe for Model {}

struct Shared {
    /// What it was made from, for [`Model::with_sensitivities`].
    written: Arc<FlatModel>,
    digest: OnceLock<u64>,
    /// The last that has been made that way, so that a series of runs compiles it once.
    differentiated: Mutex<Option<(Vec<Element>, Model)>>,
    plan: Arc<Plan>,
    /// Without a backend, with one, and with one that compiles everything.
    functions: [OnceLock<Arc<Functions>>; 3],
}

impl Model {
    pub(crate) fn new(model: FlatModel) -> Result<Self, Error> {
        Self::of(Arc::new(model), &[])
    }

    fn of(written: Arc<FlatModel>, seeds: &[Element]) -> Result<Self, Error> {
        let plan = Arc::new(Plan::new(FlatModel::clone(&written), seeds)?);
        Ok(Self(Arc::new(Shared {
            written,
            differentiated: Mutex::default(),
            digest: OnceLock::new(),
            plan,
            functions: Default::default(),
        })))
    }

    /// The same model, with the derivative of each Real variable with respect to each of `names`.
    ///
    /// A name is a parameter, or a variable whose start value is meant. It is a scalar, an element
    /// such as `k[2]`, or a whole array. The derivative of `x` with respect to `k` is the variable
    /// `sensitivity.k.x`. Inputs are taken not to depend on any of them.
    ///
    /// ```
    /// # use saltus_symbolic::Builder;
    /// let m = Builder::new("decay");
    /// let x = m.variable("x", 1.0);
    /// m.equation(x.der(), -m.parameter("k", 0.5) * x);
    /// let model = m.build()?.with_sensitivities(&["k", "x"])?;
    ///
    /// let states: Vec<_> = model.states().map(|(state, _)| &state.name).collect();
    /// assert_eq!(states, ["x", "sensitivity.k.x", "sensitivity.x.x"]);
    /// # Ok::<(), saltus_symbolic::Error>(())
    /// ```
    pub fn with_sensitivities(&self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        let seeds = crate::seeds::find(&self.0.plan, &self.0.written, names)?;
        let mut last = self.0.differentiated.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, model)) = last.as_ref().filter(|it| it.0 == seeds) {
            return Ok(model.clone());
        }
        let model = Self::of(self.0.written.clone(), &seeds)?;
        Ok(last.insert((seeds, model)).1.clone())
    }

    /// Each parameter or start value that the model has sensitivities to, and how their names begin.
    #[doc(hidden)]
    pub fn sensitivities(&self) -> Vec<(String, String)> {
        let names = self.0.plan.layout.directions.iter().map(|it| it.seed.name(&self.0.written));
        names.map(|name| (name.clone(), Direction::name("", &name))).collect()
    }

    pub(crate) fn functions(&self, backend: Option<Backend>) -> &Arc<Functions> {
        let functions = &self.0.functions[backend.map_or(0, |it| 1 + usize::from(it.is_eager))];
        functions.get_or_init(|| Arc::new(Functions::new(self.0.plan.clone(), backend)))
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.0.plan.name
    }

    /// The parameters and variables, in the order declared. Derivatives that are themselves
    /// states follow, under names such as `der(x)`. What a `when` sets has the role `Discrete`.
    pub fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.0.plan.layout.variables.iter().filter(|it| it.visible).map(|it| &*it.declaration)
    }

    /// The variables of which any elements are states, and how many are. States that are chosen
    /// during the run have names such as `chosen(x, y)`, and are not among the declarations.
    pub fn states(&self) -> impl Iterator<Item = (&Declaration, usize)> {
        let states = self.0.plan.layout.variables.iter().filter(|it| it.storage == Storage::State);
        states.map(|it| {
            (&*it.declaration, (0..it.declaration.size()).filter(|&k| !it.is_given(k)).count())
        })
    }

    /// The relations that the integrator watches, as written, and the instances of each.
    pub fn state_events(&self) -> impl Iterator<Item = (&str, usize)> {
        self.0.plan.events.clauses.iter().filter_map(|clause| match &clause.work {
            Work::Guard(relation) => Some((&relation.label.text[..], clause.domain.size())),
            _ => None,
        })
    }

    /// The relations and samples that are scheduled, as written, and the instances of each.
    pub fn time_events(&self) -> impl Iterator<Item = (&str, usize)> {
        self.0.plan.events.clauses.iter().filter_map(|clause| match &clause.work {
            Work::Timer(relation) => Some((&relation.label.text[..], clause.domain.size())),
            Work::Sample(_) => Some(("sample", clause.domain.size())),
            _ => None,
        })
    }

    /// Likely mistakes that do not stop the model from running.
    pub fn warnings(&self) -> &[Error] {
        &self.0.plan.warnings
    }

    /// The parameters whose own values change the structure of the equations, as a capacitance of 0
    /// does. Unless they are set, the model runs only if it is written again with them as constants.
    #[doc(hidden)]
    pub fn structural_parameters(&self) -> Vec<String> {
        let dae = &self.0.plan.workbench.lock().unwrap_or_else(PoisonError::into_inner).dae;
        dae.structural.iter().map(|&it| dae.model.declaration(it).name.clone()).collect()
    }

    /// The blocks: what kind each is, what it gives if it is a system, and how many blocks the row stands for.
    #[doc(hidden)]
    pub fn blocks(&self) -> Vec<(String, String, usize)> {
        let dae = &self.0.plan.workbench.lock().unwrap_or_else(PoisonError::into_inner).dae;
        let (mut rows, mut assignments) = (Vec::new(), 0);
        for stage in &dae.blocks.stages {
            let systems: Vec<_> = dae.blocks.systems_of(stage).collect();
            let whole = dae.blocks.definitions[stage.definitions[0] as usize].domain.size();
            assignments += stage.steps.as_ref().map_or(whole, |steps| steps.len() - systems.len());
            for alike in systems.chunk_by(|a, b| a.describe() == b.describe()) {
                let names = saltus_dae::list(
                    alike.iter().flat_map(|it| &it.gives).map(|it| it.name(&dae.model)),
                );
                rows.push((alike[0].describe(), names.replace('`', ""), alike.len()));
            }
        }
        rows.extend(
            (assignments > 0).then(|| ("assignments".to_owned(), String::new(), assignments)),
        );
        rows
    }

    /// A hash of its equations, without the values of its parameters. It holds within one release.
    #[doc(hidden)]
    pub fn digest(&self) -> u64 {
        *self.0.digest.get_or_init(|| crate::digest::of_equations(&self.0.written))
    }

    /// The flat model as text.
    #[doc(hidden)]
    pub fn emit_flat(&self) -> String {
        self.0.plan.workbench.lock().unwrap_or_else(PoisonError::into_inner).dae.model.to_string()
    }

    /// The sorted blocks of the run and of the start, as text.
    #[doc(hidden)]
    pub fn emit_blocks(&self) -> String {
        let dae = &mut self.0.plan.workbench.lock().unwrap_or_else(PoisonError::into_inner).dae;
        let mut text = format!("during the run\n{}", dae.blocks.listing(&dae.model));
        if let Ok(initial) = dae.initial(&[]) {
            let _ = write!(text, "at the start\n{}", initial.blocks.listing(&dae.model));
        }
        text
    }

    /// The functions that every method needs, as text.
    #[doc(hidden)]
    pub fn emit_ir(&self) -> String {
        self.functions(None).listing().iter().map(|function| format!("{function}\n")).collect()
    }

    /// Runs the verifier of each stage, and gives the number of nodes in all expressions and of
    /// instructions in those functions.
    #[doc(hidden)]
    pub fn verify(&self) -> Result<[usize; 2], String> {
        let functions = self.functions(None).listing();
        for function in &functions {
            function.verify().map_err(|error| format!("{error}\n{function}"))?;
        }
        let dae = &mut self.0.plan.workbench.lock().unwrap_or_else(PoisonError::into_inner).dae;
        let nodes = dae.model.graph.size();
        dae.model.verify()?;
        dae.blocks.verify(&mut dae.model)?;
        dae.initial(&[]).map_err(|error| error.to_string())?.blocks.verify(&mut dae.model)?;
        Ok([nodes, functions.iter().map(|it| it.size()).sum()])
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
