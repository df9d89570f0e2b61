//! The commands and their flags.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{ArgGroup, Args, Parser, ValueHint};
use saltus::VariablePath;
use saltus::experiment::{Loader, Registry, Settings, Study};
use saltus::observers::Plot;

use crate::exit::Failure;
use crate::output::tell_all;
use crate::values::{self, Every};

/// Simulates systems of differential equations and discrete events
#[derive(Parser)]
#[command(name = "saltus", version, after_help = EXIT_STATUS)]
pub(crate) enum Command {
    /// Run a model or an experiment
    Run(Run),
    /// Read a model or an experiment, and describe it without running it
    Check(Check),
    /// Run a model or an experiment many times, with other values or seeds
    Sweep(Sweep),
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

const EXIT_STATUS: &str =
    "Exit status: 0 done, 1 the simulation failed, 2 bad input or usage, 130 interrupted.";

/// What is simulated.
#[derive(Args)]
pub(crate) struct Input {
    /// A model (.mo, .fmu), an experiment (.toml, .vpz), or the full name of a class in a library
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Set a parameter, a constant or a start value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::assignment)]
    set: Vec<(String, f64)>,
    /// A folder of Modelica libraries, or of the .mo files of an experiment's types; repeatable, and searched before MODELICAPATH
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    library: Vec<PathBuf>,
    /// The class to run, in a Modelica file or package [default: the file's last model]
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// Let external functions compile and load native code, which can do all that you can
    #[arg(long)]
    allow_external: bool,
}

/// How it is simulated. Each flag overrides the file, in every model.
#[derive(Args, Default)]
#[command(next_help_heading = "Simulation")]
pub(crate) struct Numerics {
    /// The integration method [default: auto]
    #[arg(long, value_name = "NAME", value_parser = methods())]
    method: Option<String>,
    /// The start time
    #[arg(long, value_name = "T", value_parser = values::finite, allow_hyphen_values = true)]
    start: Option<f64>,
    /// The stop time
    #[arg(long, value_name = "T", value_parser = values::finite, allow_hyphen_values = true)]
    stop: Option<f64>,
    /// The step of a fixed-step method, or of a co-simulation
    #[arg(long, value_name = "H", value_parser = values::positive, allow_hyphen_values = true)]
    step: Option<f64>,
    /// The longest step of any method
    #[arg(long, value_name = "H", value_parser = values::positive, allow_hyphen_values = true)]
    max_step: Option<f64>,
    /// Fail where the solution would slide along a relation
    #[arg(long)]
    no_sliding: bool,
    /// The relative tolerance [default: 1e-6]
    #[arg(long, value_name = "R", value_parser = values::positive, allow_hyphen_values = true)]
    rtol: Option<f64>,
    /// The absolute tolerance; a quantum is max(R |x|, A nominal) [default: 1e-9]
    #[arg(long, value_name = "A", value_parser = values::positive, allow_hyphen_values = true)]
    atol: Option<f64>,
    /// A fixed quantum, for all states or for one; repeatable
    #[arg(long, value_name = "[VAR=]Q", value_parser = values::quantum, allow_hyphen_values = true)]
    quantum: Vec<(Option<String>, f64)>,
    /// Run qss1 on fixed levels, with a hysteresis of this width
    #[arg(long, value_name = "W", value_parser = values::not_negative, allow_hyphen_values = true)]
    hysteresis: Option<f64>,
    /// The seed of all random numbers [default: 0]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<u64>,
    /// Also differentiate each variable with respect to these parameters or start values
    #[arg(long, value_name = "LIST")]
    sensitivity: Vec<String>,
    /// Stop after this much wall time, as Ctrl-C would
    #[arg(long, value_name = "SECONDS", value_parser = values::positive, allow_hyphen_values = true)]
    pub timeout: Option<f64>,
}

#[derive(Args)]
#[command(args_override_self = true)]
pub(crate) struct Run {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub numerics: Numerics,
    /// How many threads may share the loops of a large model [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The variables to record and report, as in x,u[2:4],Prey.X [default: all]
    #[arg(long, value_name = "LIST", help_heading = "Results")]
    pub vars: Vec<String>,
    /// The time between rows, or `step` for a row at each step, or `event` for events alone
    #[arg(long, value_name = "DT", value_parser = values::every, allow_hyphen_values = true, help_heading = "Results")]
    pub every: Option<Every>,
    /// Add the rows just before and just after each event to those of --every
    #[arg(long, help_heading = "Results")]
    pub events: bool,
    /// Record to a .csv or .parquet file; - is CSV on standard output; repeatable
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, value_parser = values::table, help_heading = "Results")]
    pub out: Vec<PathBuf>,
    #[command(flatten)]
    pub plots: Plots,
    /// Plot Y against X, in place of the time series
    #[arg(long, value_name = "X,Y", value_parser = values::pair, requires = "plot", help_heading = "Results")]
    pub phase: Option<(String, String)>,
    /// Print the summary as JSON
    #[arg(long, help_heading = "Results")]
    pub json: bool,
    #[command(flatten)]
    pub checkpoints: Checkpoints,
}

/// How a run is saved, and taken up again.
#[derive(Args)]
#[command(next_help_heading = "Checkpoints")]
pub(crate) struct Checkpoints {
    /// Save the run to this file if it is interrupted
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub checkpoint: Option<PathBuf>,
    /// Also save it at this time
    #[arg(long, value_name = "T", requires = "checkpoint", value_parser = values::finite, allow_hyphen_values = true)]
    pub checkpoint_at: Option<f64>,
    /// Also save it each time that this much wall time has passed
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = values::positive, allow_hyphen_values = true)]
    pub checkpoint_every: Option<f64>,
    /// Go on from a checkpoint, with its settings unless others are given
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub restore: Option<PathBuf>,
}

/// What is drawn.
#[derive(Args)]
pub(crate) struct Plots {
    /// Plot to an .svg, .png or .html file; repeatable
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, value_parser = values::picture, help_heading = "Results")]
    pub plot: Vec<PathBuf>,
    /// Give the plot a logarithmic horizontal axis
    #[arg(long, requires = "plot", help_heading = "Results")]
    log_x: bool,
    /// Give the plot a logarithmic vertical axis
    #[arg(long, requires = "plot", help_heading = "Results")]
    log_y: bool,
}

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub input: Input,
    /// Print a stage of the compiler in the place of the summary
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Stage>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Stage {
    /// The tree of components with their modifiers, and the connection sets
    Instances,
    /// Variables and equations, with functions inlined
    Flat,
    /// The equations solved and sorted, for the run and for its start
    Blocks,
    /// The functions that become machine code
    Ir,
}

#[derive(Args)]
#[command(args_override_self = true)]
#[command(group(ArgGroup::new("over_time").args(["trajectories", "plot"]).multiple(true)))]
pub(crate) struct Sweep {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub numerics: Numerics,
    /// A factor: NAME=A,B,C or NAME=FROM:STEP:TO, or NAME=LOW..HIGH with --samples; repeatable
    #[arg(long, value_name = "NAME=LEVELS", help_heading = "Design")]
    pub vary: Vec<String>,
    /// The points of a Latin hypercube over the LOW..HIGH factors
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Design")]
    pub samples: Option<u64>,
    /// A CSV file of points, whose header names the factors
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Design")]
    pub plan: Option<PathBuf>,
    /// Run each point this many times, each with another seed
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Design")]
    pub replications: Option<u64>,
    /// How many runs go on at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Design")]
    pub threads: Option<u16>,
    /// The variables whose final values are kept [default: all]
    #[arg(long, value_name = "LIST", help_heading = "Results")]
    pub vars: Vec<String>,
    /// The table of runs, a .csv or .parquet file; - is CSV on standard output
    #[arg(long, value_name = "FILE", default_value = "-", value_hint = ValueHint::FilePath, value_parser = values::table, help_heading = "Results")]
    pub out: PathBuf,
    /// A table of means: over each point's replications, or else over all points
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, value_parser = values::table, help_heading = "Results")]
    pub means: Option<PathBuf>,
    /// A table of every run's trajectory
    #[arg(long, value_name = "FILE", requires = "every", value_hint = ValueHint::FilePath, value_parser = values::table, help_heading = "Results")]
    pub trajectories: Option<PathBuf>,
    #[command(flatten)]
    pub plots: Plots,
    /// The time between the rows of a trajectory; a plot then shows the trajectories
    #[arg(long, value_name = "DT", requires = "over_time", value_parser = values::positive, allow_hyphen_values = true, help_heading = "Results")]
    pub every: Option<f64>,
    /// Go on with an interrupted sweep, keeping the runs that it finished
    #[arg(long, help_heading = "Results")]
    pub resume: bool,
    /// Print the summary as JSON
    #[arg(long, help_heading = "Results")]
    pub json: bool,
}

fn methods() -> PossibleValuesParser {
    let names: Vec<String> =
        Registry::default().methods().chain([Registry::CO_SIMULATION]).map(String::from).collect();
    PossibleValuesParser::new(names)
}

impl Plots {
    pub(crate) fn each<'a>(&'a self, title: &'a str) -> impl Iterator<Item = Plot> + 'a {
        self.plot
            .iter()
            .map(move |file| Plot::file(file).title(title).log_x(self.log_x).log_y(self.log_y))
    }
}

impl Input {
    pub(crate) fn read(&self) -> Result<Study, Failure> {
        let loader = self.library.iter().fold(Loader::new(), Loader::library);
        let loader = self.model.iter().fold(loader, Loader::model);
        let loader = if self.allow_external { loader.allow_external() } else { loader };
        let study = loader.read(&self.file)?;
        tell_all("warning", study.warnings());
        Ok(study)
    }

    pub(crate) fn settings(&self, numerics: &Numerics) -> Settings {
        let mut settings = Settings::default();
        settings.values.clone_from(&self.set);
        settings.method.clone_from(&numerics.method);
        (settings.start, settings.stop) = (numerics.start, numerics.stop);
        (settings.rtol, settings.atol) = (numerics.rtol, numerics.atol);
        (settings.step, settings.hysteresis) = (numerics.step, numerics.hysteresis);
        settings.max_step = numerics.max_step;
        settings.sliding = numerics.no_sliding.then_some(false);
        settings.seed = numerics.seed;
        settings.sensitivity = numerics
            .sensitivity
            .iter()
            .flat_map(|it| VariablePath::list(it))
            .map(|it| it.to_string())
            .collect();
        for (state, quantum) in &numerics.quantum {
            match state {
                Some(state) => settings.quanta.push((state.clone(), *quantum)),
                None => settings.quantum = Some(*quantum),
            }
        }
        settings
    }
}
