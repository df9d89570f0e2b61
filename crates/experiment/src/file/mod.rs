//! What an experiment file says. TOML and `.vpz` files are both read into these types.
//!
//! They implement serde's traits, so an experiment can come from any format, or be put together in
//! Rust and given to [`Loader::load`](crate::Loader::load).
//!
//! ```
//! use saltus_experiment::file::{Experiment, Model};
//!
//! let mut prey = Model::file("prey.mo");
//! prey.parameters.insert("a", 0.5);
//! let mut experiment = Experiment::default();
//! experiment.models.insert("Prey", prey);
//! assert_eq!(Experiment::from_toml(&experiment.to_toml()?)?, experiment);
//! # Ok::<(), saltus_experiment::Error>(())
//! ```

mod experiment;
pub(crate) mod levels;
mod locations;
mod map;
mod mistakes;
mod model;
pub(crate) mod settings;
pub(crate) mod sweep;
mod toml;
mod value;

pub use self::experiment::{Experiment, FORMAT, Occasion, Perturbation, View};
pub(crate) use self::levels::{Levels, Progression};
pub(crate) use self::locations::Locations;
pub use self::map::Map;
pub(crate) use self::mistakes::{BACKSLASH, has_escape};
pub use self::model::{Conditions, Connection, Interpolation, MethodParameters, Model};
pub(crate) use self::settings::{default_step, round_step};
pub(crate) use self::sweep::Hypercube;
pub(crate) use self::toml::{check_format, read_toml, reworded};
pub use self::value::Value;
