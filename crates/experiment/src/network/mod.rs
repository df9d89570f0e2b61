//! An experiment with its hierarchy flattened: atomic models, and the couplings between them.
//!
//! Closure under coupling (Zeigler, Praehofer and Kim, "Theory of Modeling and Simulation") says
//! that this changes no behaviour.

mod flatten;
mod links;

use std::sync::Arc;

use rustc_hash::FxHashSet;
use saltus_fmi::Fmu;
use saltus_modelica::Source;

pub(crate) use self::flatten::flatten;
use crate::Settings;
use crate::error::{Error, Result};
use crate::file::{Perturbation, Value};
use crate::registry::{Assignment, Maker};
use crate::stock::Series;

/// Characters that a model's name cannot have, since they mean something in a list of paths.
pub(crate) const RESERVED: [char; 4] = ['.', ',', '[', ']'];

/// What the runs of a study have in common. All its names of models and files have been checked.
#[derive(Clone, Default)]
pub(crate) struct Network {
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) links: Vec<Link>,
    /// Each Modelica text once, however many models it gives.
    pub(crate) sources: Vec<Arc<Source>>,
    /// The path and a dot of every model, atomic or coupled.
    prefixes: FxHashSet<String>,
    /// The key and the name of each value in the file, by [`Assignment::id`].
    pub(crate) assigned_keys: Vec<(String, String)>,
}

/// An atomic model, with all the conditions that apply to it.
#[derive(Clone)]
pub(crate) struct Leaf {
    /// Its path and a dot, or nothing for a model that is run on its own.
    pub(crate) prefix: String,
    pub(crate) key: String,
    pub(crate) body: Body,
    pub(crate) method: MethodChoice,
    /// Later values win.
    pub(crate) values: Vec<Assignment>,
    pub(crate) sampled: Vec<(String, f64)>,
    /// Each with its index in the experiment, and the name that its state has in this model.
    pub(crate) perturbations: Vec<(usize, Perturbation)>,
}

#[derive(Clone)]
pub(crate) enum Body {
    /// An index into [`Network::sources`].
    Text(usize),
    Fmu(Fmu),
    Registered(String, Maker),
    Series(Arc<Series>),
}

/// What the file says of a model's method.
#[derive(Clone, Default)]
pub(crate) struct MethodChoice {
    pub(crate) settings: Settings,
    pub(crate) quanta: Vec<Assignment>,
    pub(crate) synchronisation: Option<bool>,
    pub(crate) output_period: Option<u32>,
    pub(crate) expect_gradients: Option<bool>,
}

#[derive(Clone)]
pub(crate) struct Link {
    pub(crate) from: End,
    pub(crate) to: End,
}

#[derive(Clone)]
pub(crate) struct End {
    pub(crate) leaf: usize,
    pub(crate) port: String,
    pub(crate) key: String,
}

impl Network {
    /// One text model, whose variables have no prefix.
    pub(crate) fn single(source: Source) -> Self {
        let leaves = vec![Leaf::new(String::new(), String::new(), Body::Text(0))];
        Self { leaves, sources: vec![Arc::new(source)], ..Self::default() }
    }

    /// One FMU, whose variables have no prefix.
    pub(crate) fn of_fmu(fmu: Fmu) -> Self {
        Self {
            leaves: vec![Leaf::new(String::new(), String::new(), Body::Fmu(fmu))],
            ..Self::default()
        }
    }

    /// Connects a series, whose one column is named `input`, to the input with that path.
    pub(crate) fn feed(&mut self, input: &str, series: Series) -> Result {
        let owns =
            |leaf: &Leaf| input.starts_with(&leaf.prefix) && !matches!(leaf.body, Body::Series(_));
        let Some(leaf) = self.leaves.iter().position(owns) else {
            let message =
                format!("`{input}` does not begin with the path of a model, as `Tank.u` does");
            return Err(Error::new(message));
        };
        let port = input[self.leaves[leaf].prefix.len()..].to_owned();
        let from = End { leaf: self.leaves.len(), port: input.to_owned(), key: String::new() };
        // No model of an experiment can have brackets in its name.
        let prefix = format!("inputs[{}].", from.leaf);
        self.leaves.push(Leaf::new(prefix, String::new(), Body::Series(Arc::new(series))));
        self.links.push(Link { from, to: End { leaf, port, key: String::new() } });
        Ok(())
    }

    /// What `path` is called inside `leaf`, unless it leads to another model.
    ///
    /// The path may begin with that of any model, atomic or coupled. The rest is the name of a
    /// variable, whose own dots mean nothing here.
    pub(crate) fn local<'a>(&self, leaf: &Leaf, path: &'a str) -> Option<&'a str> {
        let prefixes = path.match_indices('.').map(|(dot, _)| &path[..=dot]);
        let prefix =
            prefixes.take_while(|&prefix| self.prefixes.contains(prefix)).last().unwrap_or("");
        leaf.prefix.starts_with(prefix).then(|| &path[prefix.len()..])
    }

    /// Those of `values` that apply to `leaf`, with ids from `first` on.
    pub(crate) fn assignments_of(
        &self,
        leaf: &Leaf,
        values: &[(String, f64)],
        first: usize,
    ) -> Vec<Assignment> {
        let assignment = |((path, value), id): (&(String, f64), usize)| {
            let name = self.local(leaf, path)?.to_owned();
            Some(Assignment { name, value: Value::Number(*value), id, start: false })
        };
        values.iter().zip(first..).filter_map(assignment).collect()
    }
}

impl Leaf {
    pub(crate) fn new(prefix: String, key: String, body: Body) -> Self {
        Self {
            prefix,
            key,
            body,
            method: MethodChoice::default(),
            values: Vec::new(),
            sampled: Vec::new(),
            perturbations: Vec::new(),
        }
    }

    /// The series, if it is one that was given to the study as an input.
    pub(crate) fn given_series(&self) -> Option<&Series> {
        match &self.body {
            Body::Series(series) if series.is_given => Some(series),
            _ => None,
        }
    }

    /// Says which model a message is about, unless it is the only one.
    pub(crate) fn within(&self, message: &str) -> String {
        match self.path() {
            "" => message.to_owned(),
            path => format!("in `{path}`: {message}"),
        }
    }

    pub(crate) fn path(&self) -> &str {
        self.prefix.strip_suffix('.').unwrap_or_default()
    }
}
