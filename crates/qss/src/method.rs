//! The methods and their settings.

use std::sync::Arc;

use saltus_core::{Fault, Outcome};
use saltus_diagnostics::hint;
use saltus_ode::{Method, Shape, Solver, System, Tolerance};

use crate::assembly::{Parts, Quanta, assemble};
use crate::dependencies::sort_unique;
use crate::joint::Grouping;
use crate::rules::{Coupled, Explicit, Implicit, LevelQuantizer, LevelSet, Levels};
use crate::settings::{check_hysteresis, positive, setup};

/// A quantized-state method, with its quanta.
///
/// A state takes a step when it has strayed by one quantum from the value that derivatives read.
/// The quantum is `max(rtol |x|, atol nominal)` unless a fixed one is given.
///
/// ```
/// use saltus_ode::Tolerance;
/// use saltus_qss::Qss;
///
/// let relative = Qss::liqss2().tolerance(Tolerance::new(1e-4, 1e-6));
/// let fixed = Qss::qss1().quantum(1e-2).quantum_of("flux", 1e-4);
/// let on_levels = Qss::qss1().quantum(1.0).hysteresis(0.6).saturation_of("x", 0.0, 12.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Qss {
    variant: Variant,
    tolerance: Tolerance,
    quantum: Option<f64>,
    hysteresis: Option<f64>,
    /// The settings of single states and of arrays. A later one overrides an earlier one.
    named: Vec<(String, Setting)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Variant {
    Qs,
    Qss1,
    Qss2,
    Qss3,
    Liqss1,
    Liqss2,
    Mliqss1,
    Mliqss2,
    MixedMode,
}

#[derive(Clone, Debug, PartialEq)]
enum Setting {
    Quantum(f64),
    Levels(Arc<[f64]>),
    Saturation(f64, f64),
    Implicit,
}

impl Qss {
    fn new(variant: Variant) -> Self {
        let tolerance = Tolerance::default();
        Self { variant, tolerance, quantum: None, hysteresis: None, named: Vec::new() }
    }

    /// Zeigler's quantized system. A state takes a step whenever it crosses a multiple of its
    /// quantum, and is read as the multiple that it crossed last.
    pub fn qs() -> Self {
        Self::new(Variant::Qs)
    }

    /// First order: states are read as constants.
    pub fn qss1() -> Self {
        Self::new(Variant::Qss1)
    }

    /// Second order: states are read as lines.
    pub fn qss2() -> Self {
        Self::new(Variant::Qss2)
    }

    /// Third order: states are read as parabolas.
    pub fn qss3() -> Self {
        Self::new(Variant::Qss3)
    }

    /// First order and linearly implicit, for systems whose stiffness is on the diagonal.
    pub fn liqss1() -> Self {
        Self::new(Variant::Liqss1)
    }

    /// Second order and linearly implicit, for systems whose stiffness is on the diagonal.
    pub fn liqss2() -> Self {
        Self::new(Variant::Liqss2)
    }

    /// LIQSS1, in which two states that are stiffly coupled take their steps together.
    pub fn mliqss1() -> Self {
        Self::new(Variant::Mliqss1)
    }

    /// LIQSS2, in which two states that are stiffly coupled take their steps together.
    pub fn mliqss2() -> Self {
        Self::new(Variant::Mliqss2)
    }

    /// Implicit steps for the states that are stiffly coupled, however many, and LIQSS2 for the rest.
    /// They are found from the Jacobian during the run, unless they are [named](Self::implicit_part).
    pub fn mixed_mode() -> Self {
        Self::new(Variant::MixedMode)
    }

    /// Adds a state, or all the states of an array, to the part that the [mixed mode](Self::mixed_mode)
    /// steps implicitly.
    pub fn implicit_part(self, name: impl Into<String>) -> Self {
        self.with(name.into(), Setting::Implicit)
    }

    /// Sets the relative and the least quantum of the states that have no fixed one.
    pub fn tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// Fixes the quantum of every state, in units of its [nominal](System::nominal) size.
    pub fn quantum(self, quantum: f64) -> Self {
        Self { quantum: Some(quantum), ..self }
    }

    /// Fixes the quantum of a state, or of all the states of an array, in its own units.
    pub fn quantum_of(self, name: impl Into<String>, quantum: f64) -> Self {
        self.with(name.into(), Setting::Quantum(quantum))
    }

    /// Puts QSS1 on fixed levels, one quantum apart. A state takes the level above when it reaches
    /// it, and the level below when it has fallen `width` below its own, in units of its nominal
    /// size.
    pub fn hysteresis(self, width: f64) -> Self {
        Self { hysteresis: Some(width), ..self }
    }

    /// Gives the levels of a state or an array under QS or QSS1, in increasing order. The state is
    /// read as the first or the last when it lies beyond them.
    ///
    /// It puts QSS1 on fixed levels. The hysteresis defaults to the least distance between levels.
    pub fn levels_of(self, name: impl Into<String>, levels: impl IntoIterator<Item = f64>) -> Self {
        self.with(name.into(), Setting::Levels(levels.into_iter().collect()))
    }

    /// Keeps only the levels from `low` to `high` of a state or an array, under QS or QSS1.
    ///
    /// It puts QSS1 on fixed levels. The hysteresis defaults to the quantum.
    pub fn saturation_of(self, name: impl Into<String>, low: f64, high: f64) -> Self {
        self.with(name.into(), Setting::Saturation(low, high))
    }

    fn with(mut self, name: String, setting: Setting) -> Self {
        self.named.push((name, setting));
        self
    }

    fn asks_for_levels(&self) -> bool {
        let mut settings = self.named.iter().map(|(_, setting)| setting);
        self.hysteresis.is_some()
            || settings.any(|s| matches!(s, Setting::Levels(_) | Setting::Saturation(..)))
    }

    fn grouping(&self, system: &dyn System) -> Outcome<Option<Grouping>> {
        let mut part = Vec::new();
        for (name, _) in self.named.iter().filter(|(_, setting)| *setting == Setting::Implicit) {
            part.extend(find(system, name)?.map(|state| state as u32));
        }
        sort_unique(&mut part);
        match self.variant {
            Variant::MixedMode if part.is_empty() => Ok(Some(Grouping::Connected)),
            Variant::MixedMode => Ok(Some(Grouping::Given(part))),
            other if !part.is_empty() => Err(setup(format!(
                "an implicit part is a setting of mixed-mode, not of {}",
                other.name()
            ))),
            Variant::Mliqss1 | Variant::Mliqss2 => Ok(Some(Grouping::Pairs)),
            _ => Ok(None),
        }
    }

    fn quanta(&self, system: &dyn System) -> Outcome<Quanta> {
        self.tolerance.validate()?;
        let absolute = match self.quantum {
            Some(quantum) => Tolerance::new(0.0, positive("the quantum", quantum)?),
            None => self.tolerance,
        };
        let mut quanta = Quanta {
            absolute: absolute.absolute(system),
            fixed: vec![self.quantum.is_some(); system.dimension()],
            relative: self.tolerance.relative(),
        };
        for (name, setting) in &self.named {
            if let Setting::Quantum(quantum) = *setting {
                let states = find(system, name)?;
                quanta.fixed[states.clone()].fill(true);
                quanta.absolute[states]
                    .fill(positive(&format!("the quantum of `{name}`"), quantum)?);
            }
        }
        Ok(quanta)
    }

    fn levels(&self, system: &dyn System, x: &[f64], quanta: &mut Quanta) -> Outcome<Levels> {
        if let Some(width) = self.hysteresis {
            check_hysteresis(width)?;
        }
        // Levels cannot follow a state's size, so a relative quantum is fixed at the start.
        for (state, value) in x.iter().enumerate().filter(|&(state, _)| !quanta.fixed[state]) {
            let relative = quanta.relative * value.abs().max(system.nominal(state).abs());
            quanta.absolute[state] = quanta.absolute[state].max(relative);
        }
        quanta.fixed.fill(true);
        let mut set: Vec<_> = quanta.absolute.iter().map(|&q| LevelSet::even(q)).collect();
        for (name, setting) in &self.named {
            let named = |fault: Fault| setup(format!("for `{name}`, {fault}"));
            let states = &mut set[find(system, name)?];
            match *setting {
                Setting::Quantum(_) | Setting::Implicit => {}
                Setting::Levels(ref levels) => states.fill(LevelSet::given(levels).map_err(named)?),
                Setting::Saturation(low, high) => {
                    states.iter_mut().try_for_each(|r| r.saturate(low, high)).map_err(named)?;
                }
            }
        }
        let quantizer = |(state, set): (usize, LevelSet)| {
            quanta.absolute[state] = set.spacing();
            let width = self.hysteresis.map(|width| width * system.nominal(state).abs());
            let width = (self.variant == Variant::Qss1).then(|| width.unwrap_or(set.spacing()));
            LevelQuantizer::new(set, width)
        };
        Ok(Levels(set.into_iter().enumerate().map(quantizer).collect()))
    }
}

impl Variant {
    fn name(self) -> &'static str {
        match self {
            Variant::Qs => "qs",
            Variant::Qss1 => "qss1",
            Variant::Qss2 => "qss2",
            Variant::Qss3 => "qss3",
            Variant::Liqss1 => "liqss1",
            Variant::Liqss2 => "liqss2",
            Variant::Mliqss1 => "mliqss1",
            Variant::Mliqss2 => "mliqss2",
            Variant::MixedMode => "mixed-mode",
        }
    }
}

impl Method for Qss {
    fn name(&self) -> &str {
        self.variant.name()
    }

    fn tolerance(&self) -> Tolerance {
        let named = self.named.iter().filter_map(|(_, setting)| match setting {
            Setting::Quantum(quantum) => Some(*quantum),
            _ => None,
        });
        let finest = named.chain(self.quantum).filter(|&quantum| quantum > 0.0).reduce(f64::min);
        finest.map_or(self.tolerance, |quantum| Tolerance::new(0.0, quantum))
    }

    fn start(&self, system: &mut dyn System, x: &[f64], stop: f64) -> Outcome<Solver> {
        let (mut quanta, name) = (self.quanta(system)?, self.variant.name());
        if self.hysteresis.is_some() && self.variant != Variant::Qss1 {
            return Err(setup(format!("hysteresis is a setting of qss1, not of {name}")));
        }
        let levels = match (self.variant, self.asks_for_levels()) {
            (Variant::Qs, _) | (Variant::Qss1, true) => {
                Some(self.levels(system, x, &mut quanta)?)
            }
            (_, true) => return Err(setup(format!("levels are for qs and qss1, not for {name}"))),
            (_, false) => None,
        };
        let parts = Parts { name, quanta, grouping: self.grouping(system)?, system, x, stop };
        let coupled = || Coupled::new(x.len());
        let integrator = match self.variant {
            _ if let Some(levels) = levels => assemble::<1, _>(levels, parts),
            Variant::Qs | Variant::Qss1 => assemble::<1, _>(Explicit, parts),
            Variant::Qss2 => assemble::<2, _>(Explicit, parts),
            Variant::Qss3 => assemble::<3, _>(Explicit, parts),
            Variant::Liqss1 => assemble::<1, _>(Implicit, parts),
            Variant::Liqss2 if is_affine(parts.system) => assemble::<2, _>(Implicit, parts),
            Variant::Liqss2 => assemble::<3, _>(Implicit, parts),
            Variant::Mliqss1 => assemble::<1, _>(coupled(), parts),
            _ if is_affine(parts.system) => assemble::<2, _>(coupled(), parts),
            Variant::Mliqss2 | Variant::MixedMode => assemble::<3, _>(coupled(), parts),
        }?;
        Ok(Solver::Integrator(integrator))
    }
}

fn is_affine(system: &mut dyn System) -> bool {
    system.structure().is_some_and(|known| known.shapes.iter().all(|&s| s <= Shape::Polynomial(1)))
}

fn find(system: &dyn System, name: &str) -> Outcome<std::ops::Range<usize>> {
    system.find_states(name).ok_or_else(|| {
        let all: Vec<_> = (0..system.dimension()).map(|state| system.state_name(state)).collect();
        let arrays = all.iter().map(|name| name.split('[').next().unwrap_or(name));
        setup(format!("there is no state `{name}` to quantize{}", hint(name, arrays)))
    })
}
