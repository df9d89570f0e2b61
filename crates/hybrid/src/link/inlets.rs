//! The inputs: what has been heard of each, and when the system gets it.

use saltus_core::{Context, Fault, FaultKind, Grid, Input, Outcome, PortKey, Variable};
use saltus_diagnostics::hint;
use saltus_ode::{HybridSystem, Segment, Signal, Touched};

use super::{Settings, refuse};

struct Inlet {
    port: Input<Signal>,
    /// Whether `latest` is known ahead.
    foreseen: bool,
    discrete: bool,
    heard: bool,
    latest: Segment,
    /// When `latest` came, and the segment that was being held back before that instant.
    came: f64,
    earlier: Option<Segment>,
    /// Whether it is listed as held back.
    pending: bool,
    /// The value with which the system was started.
    start_value: f64,
    sampler: Option<Sampler>,
}

/// The instants at which an input is read.
struct Sampler {
    grid: Grid,
    last: f64,
    next: f64,
}

pub(crate) struct Inlets {
    inlets: Vec<Inlet>,
    /// Sorted by key.
    by_port: Vec<(PortKey, u32)>,
    /// Inputs whose latest segment the system has not got.
    pending: Vec<u32>,
    unheard: usize,
    next_sample: f64,
    /// Whether the system gets values to hold, and not segments, unless they are known ahead.
    held: bool,
    lagging: bool,
    /// When a signal that is known ahead last took a new course, and when any signal last jumped.
    bent: f64,
    jumped: f64,
    expect_gradients: bool,
    launched: bool,
    without_gradient: Option<usize>,
}

impl Inlets {
    pub(super) fn open(
        cx: &Context<'_>,
        system: &dyn HybridSystem,
        settings: &Settings,
    ) -> Outcome<Self> {
        let elements = system.inputs();
        let variables = if elements.is_empty() { Vec::new() } else { system.variables() };
        let inlet = |&element| {
            Inlet::new(&Variable::name_of(&variables, element), system.is_discrete(element))
        };
        let inlets: Vec<Inlet> = elements.iter().map(inlet).collect();
        let mut by_port: Vec<_> = inlets.iter().map(|inlet| inlet.port.key()).zip(0..).collect();
        by_port.sort_unstable();
        let mut this = Self {
            pending: Vec::with_capacity(inlets.len()),
            inlets,
            by_port,
            unheard: 0,
            next_sample: f64::INFINITY,
            held: true,
            lagging: settings.lagging,
            bent: f64::NAN,
            jumped: f64::NAN,
            expect_gradients: settings.expect_gradients,
            launched: false,
            without_gradient: None,
        };
        this.configure(cx, settings)?;
        this.unheard = this.inlets.iter().filter(|inlet| !inlet.heard).count();
        Ok(this)
    }

    fn configure(&mut self, cx: &Context<'_>, settings: &Settings) -> Outcome {
        for name in cx.connected_inputs() {
            let port = Input::<Signal>::new(name);
            if cx.is_connected(&port) && self.find(port.key()).is_none() {
                self.named(name)?;
                return refuse(format!(
                    "`{name}` is an array: connect its elements, such as `{name}[1]`"
                ));
            }
        }
        for (name, value) in &settings.fixed {
            if !value.is_finite() {
                return refuse(format!("the input `{name}` is fixed at {value}"));
            }
            for index in self.named(name)? {
                let inlet = &mut self.inlets[index];
                (inlet.latest, inlet.heard) = (Segment::constant(cx.now(), *value), true);
            }
        }
        for (name, period) in &settings.sampled {
            let shortest =
                if cx.stop().is_finite() { 16.0 * f64::EPSILON * cx.stop() } else { 0.0 };
            if !(*period > shortest && period.is_finite()) {
                return refuse(format!(
                    "the input `{name}` cannot be sampled with a period of {period:?}"
                ));
            }
            let grid = Grid::new(cx.now(), *period);
            for index in self.named(name)? {
                self.inlets[index].sampler =
                    Some(Sampler { grid, last: cx.now(), next: grid.at(1) });
            }
            self.next_sample = self.next_sample.min(grid.at(1));
        }
        match self.inlets.iter().find(|inlet| !inlet.heard && !cx.is_connected(&inlet.port)) {
            Some(inlet) => refuse(format!(
                "nothing feeds the input `{}`: connect it, or give it a value",
                inlet.port.name()
            )),
            None => Ok(()),
        }
    }

    /// The inputs that `name` stands for: one, or all the elements of an array.
    fn named(&self, name: &str) -> Outcome<Vec<usize>> {
        if let Some(index) = self.find(Signal::input(name).key()) {
            return Ok(vec![index]);
        }
        let ports = || self.inlets.iter().map(|inlet| inlet.port.name());
        let is_element = |port: &str| port.strip_prefix(name).is_some_and(|s| s.starts_with('['));
        let elements: Vec<_> =
            ports().zip(0..).filter(|(port, _)| is_element(port)).map(|(_, k)| k).collect();
        if elements.is_empty() {
            return refuse(format!("there is no input `{name}`{}", hint(name, ports())));
        }
        Ok(elements)
    }

    #[inline]
    fn find(&self, port: PortKey) -> Option<usize> {
        let place = self.by_port.binary_search_by_key(&port, |&(key, _)| key).ok()?;
        Some(self.by_port[place].1 as usize)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.inlets.is_empty()
    }

    /// Whether some input has not had its first value.
    #[inline]
    pub(crate) fn awaits_any(&self) -> bool {
        self.unheard > 0
    }

    pub(super) fn check_heard(&self) -> Outcome {
        let Some(inlet) = self.inlets.iter().find(|inlet| !inlet.heard) else { return Ok(()) };
        refuse(format!(
            "the input `{}` is connected, but got no value at the start",
            inlet.port.name()
        ))
    }

    #[inline]
    pub(super) fn holds_any_back(&self) -> bool {
        !self.pending.is_empty()
    }

    pub(super) fn are_simple(&self) -> bool {
        self.inlets.iter().all(|inlet| !inlet.discrete && inlet.sampler.is_none())
    }

    /// Hands a signal straight to the system and returns true, if it is a plain update that needs
    /// no second look.
    #[inline(always)]
    pub(super) fn pass_on(
        &self,
        system: &mut dyn HybridSystem,
        port: PortKey,
        signal: &Signal,
        t: f64,
        touched: &mut Touched,
    ) -> bool {
        let Some(index) = self.find(port) else { return false };
        let segment = signal.segment();
        let is_plain = if self.held {
            segment.is_constant() && segment.coefficients[0].is_finite()
        } else {
            segment.coefficients.iter().sum::<f64>().is_finite()
                && !(self.expect_gradients && signal.gradient(t).is_none())
        };
        if !is_plain || signal.is_known_ahead() || signal.discontinuities().is_some() {
            return false;
        }
        system.set_input(index, segment, touched);
        true
    }

    /// Keeps a signal. Unless it is not to be read now, returns whether it is a discrete jump.
    #[inline]
    pub(super) fn file(&mut self, port: PortKey, signal: &Signal, t: f64) -> Outcome<Option<bool>> {
        let Some(index) = self.find(port) else {
            return Err(Fault::new(FaultKind::Model, "a signal has come for no input"));
        };
        let segment = *signal.segment();
        if !saltus_ode::faults::all_finite(&segment.coefficients) {
            let message = format!("the input `{}` is not finite", self.inlets[index].port.name());
            return Err(Fault::new(FaultKind::NotANumber, message));
        }
        if self.expect_gradients && signal.gradient(t).is_none() && !signal.is_provisional() {
            self.without_gradient = Some(index);
            self.check_gradients()?;
        }
        let inlet = &mut self.inlets[index];
        let jumps = inlet.discrete && self.launched && segment.value(t) != inlet.latest.value(t);
        inlet.foreseen = signal.is_known_ahead() && !inlet.discrete && inlet.sampler.is_none();
        if jumps || signal.discontinuities().is_some() {
            self.jumped = t;
        } else if inlet.foreseen && inlet.heard {
            self.bent = t;
        }
        self.unheard -= usize::from(!std::mem::replace(&mut inlet.heard, true));
        if std::mem::replace(&mut inlet.came, t) != t {
            inlet.earlier = inlet.pending.then_some(inlet.latest);
        }
        inlet.latest = segment;
        if inlet.sampler.as_ref().is_some_and(|sampler| sampler.last != t) {
            return Ok(None);
        }
        self.hold_back(index);
        Ok(Some(jumps))
    }

    #[inline]
    fn hold_back(&mut self, index: usize) {
        if !std::mem::replace(&mut self.inlets[index].pending, true) {
            self.pending.push(index as u32);
        }
    }

    fn check_gradients(&self) -> Outcome {
        let Some(index) = self.without_gradient.filter(|_| !self.held) else { return Ok(()) };
        let name = self.inlets[index].port.name();
        let message = format!("gradients are expected, but the input `{name}` came without one");
        Err(Fault::new(FaultKind::Model, message))
    }

    #[inline]
    pub(super) fn next_sample(&self) -> f64 {
        self.next_sample
    }

    /// Reads the sampled inputs whose time has come. Returns whether there are any, or whether a
    /// signal that is known ahead bends now, for neither waits for the end of a step.
    #[inline]
    pub(super) fn sample(&mut self, t: f64) -> bool {
        if t < self.next_sample {
            return self.bent == t;
        }
        self.next_sample = f64::INFINITY;
        for index in 0..self.inlets.len() {
            let Some(sampler) = &mut self.inlets[index].sampler else { continue };
            if sampler.next <= t {
                (sampler.last, sampler.next) = (t, sampler.grid.at(sampler.grid.first_after(t)));
            }
            self.next_sample = self.next_sample.min(sampler.next);
            if sampler.last == t {
                self.hold_back(index);
            }
        }
        true
    }

    /// Hands the system what has been held back, or with `only_earlier` what came before `t`.
    #[inline]
    pub(crate) fn adopt(
        &mut self,
        system: &mut dyn HybridSystem,
        t: f64,
        only_earlier: bool,
        touched: &mut Touched,
    ) {
        // A bend cuts the step, but the updates of other inputs lag as they would without it.
        let lags = self.held && self.lagging && self.bent == t && self.jumped != t;
        self.pending.retain(|&index| {
            let inlet = &mut self.inlets[index as usize];
            let (sampled, held) = (inlet.sampler.is_some(), self.held && !inlet.foreseen);
            let waits = inlet.came == t && (only_earlier || lags && held && !sampled);
            let Some(segment) = (if waits { inlet.earlier.as_ref() } else { Some(&inlet.latest) })
            else {
                return true;
            };
            if held || sampled || inlet.discrete {
                system.set_input(index as usize, &Segment::constant(t, segment.value(t)), touched);
            } else {
                system.set_input(index as usize, segment, touched);
            }
            // A fixed step reads a moving input afresh each time.
            inlet.pending = waits || held && !sampled && !segment.is_constant();
            inlet.pending
        });
    }

    /// Hands the system the values at `t` of the inputs that have been heard.
    pub(crate) fn adopt_start_values(
        &mut self,
        system: &mut dyn HybridSystem,
        t: f64,
        touched: &mut Touched,
    ) {
        for (index, inlet) in self.inlets.iter_mut().enumerate().filter(|(_, inlet)| inlet.heard) {
            inlet.start_value = inlet.latest.value(t);
            system.set_input(index, &Segment::constant(t, inlet.start_value), touched);
        }
    }

    pub(crate) fn start_values_have_changed(&self, t: f64) -> bool {
        let mut pending = self.pending.iter().map(|&index| &self.inlets[index as usize]);
        pending.any(|inlet| inlet.latest.value(t) != inlet.start_value)
    }

    /// Suits the inputs to a method that has just started, and that may want them `held`.
    pub(super) fn launch(
        &mut self,
        system: &mut dyn HybridSystem,
        t: f64,
        held: bool,
        touched: &mut Touched,
    ) -> Outcome {
        (self.held, self.launched) = (held, true);
        for index in 0..self.inlets.len() {
            if !self.inlets[index].latest.is_constant() {
                self.hold_back(index);
            }
        }
        self.adopt(system, t, false, touched);
        self.check_gradients()
    }
}

impl Inlet {
    fn new(name: &str, discrete: bool) -> Self {
        Self {
            port: Signal::input(name),
            foreseen: false,
            discrete,
            heard: false,
            latest: Segment::default(),
            came: f64::NAN,
            earlier: None,
            pending: false,
            start_value: f64::NAN,
            sampler: None,
        }
    }
}
