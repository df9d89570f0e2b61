//! The input ports: the latest signal on each, and when the system gets it.
//!
//! An input is *pending* from when its signal comes until the system *adopts* it.

mod checkpoint;

use saltus_core::{
    Context, Fault, FaultKind, Grid, Input, Inputs, Outcome, PortKey, Variable, VariablePath,
};
use saltus_diagnostics::hint;
use saltus_ode::{HybridSystem, Segment, Signal, persist};

use super::options::{PortOptions, refuse, refuse_array};
use crate::solution::{Solution, is_resolvable};

struct InputPort {
    port: Input<Signal>,
    known_ahead: bool,
    discrete: bool,
    has_value: bool,
    latest: Segment,
    /// When `latest` came, and the segment that was pending before that instant.
    received_at: f64,
    earlier: Option<Segment>,
    /// Whether it is listed as pending.
    pending: bool,
    /// The value with which the system was started.
    start_value: f64,
    sampler: Option<Sampler>,
}

persist!(InputPort {
    same: discrete, start_value;
    keep: known_ahead, has_value, latest, received_at, earlier, pending;
    each: sampler;
    skip: port;
});

/// The instants at which an input is read.
struct Sampler {
    grid: Grid,
    last: f64,
    next: f64,
}

persist!(Sampler { same: grid; keep: last, next; });

pub(crate) struct InputPorts {
    inputs: Vec<InputPort>,
    /// Sorted by key.
    by_port: Vec<(PortKey, u32)>,
    /// Inputs whose latest segment the system has not got.
    pending: Vec<u32>,
    /// How many inputs have had no value yet.
    awaited: usize,
    next_sample: f64,
    /// Whether the system gets values to hold over a step, and not segments, unless they are known ahead.
    held: bool,
    lagging: bool,
    /// When a signal that is known ahead last had a kink, and when any signal last jumped.
    kink_at: f64,
    jump_at: f64,
    expect_gradients: bool,
    has_started: bool,
    /// An input that has come with no gradient.
    without_gradient: Option<usize>,
}

persist!(InputPorts {
    same: held, lagging, expect_gradients;
    keep: pending, awaited, next_sample, kink_at, jump_at, has_started, without_gradient;
    each: inputs;
    skip: by_port;
});

impl InputPorts {
    pub(super) fn open(
        cx: &Context<'_>,
        system: &dyn HybridSystem,
        options: &PortOptions,
    ) -> Outcome<Self> {
        let elements = system.inputs();
        let variables = if elements.is_empty() { Vec::new() } else { system.variables() };
        let input = |&element| {
            InputPort::new(&Variable::name_of(&variables, element), system.is_discrete(element))
        };
        let inputs: Vec<InputPort> = elements.iter().map(input).collect();
        let mut by_port: Vec<_> = inputs.iter().map(|input| input.port.key()).zip(0..).collect();
        by_port.sort_unstable();
        let mut ports = Self {
            pending: Vec::with_capacity(inputs.len()),
            inputs,
            by_port,
            awaited: 0,
            next_sample: f64::INFINITY,
            held: true,
            lagging: options.lagging,
            kink_at: f64::NAN,
            jump_at: f64::NAN,
            expect_gradients: options.expect_gradients,
            has_started: false,
            without_gradient: None,
        };
        for (index, input) in ports.inputs.iter_mut().enumerate() {
            if let Some(value) =
                system.default_input(index).filter(|_| !cx.is_connected(&input.port))
            {
                (input.latest, input.has_value) = (Segment::constant(cx.now(), value), true);
            }
        }
        ports.configure(cx, options)?;
        ports.awaited = ports.inputs.iter().filter(|input| !input.has_value).count();
        Ok(ports)
    }

    fn configure(&mut self, cx: &Context<'_>, options: &PortOptions) -> Outcome {
        for name in cx.connected_inputs() {
            let port = Input::<Signal>::new(name);
            if cx.is_connected(&port) && self.find(port.key()).is_none() {
                self.named(name)?;
                return refuse_array(name);
            }
        }
        for (name, value) in &options.fixed {
            if !value.is_finite() {
                return refuse(format!("the input `{name}` is fixed at {value}"));
            }
            for index in self.named(name)? {
                let input = &mut self.inputs[index];
                (input.latest, input.has_value) = (Segment::constant(cx.now(), *value), true);
            }
        }
        for (name, period) in &options.sampled {
            if !(is_resolvable(*period, cx.stop()) && period.is_finite()) {
                return refuse(format!(
                    "the input `{name}` cannot be sampled with a period of {period:?}"
                ));
            }
            let grid = Grid::new(cx.now(), *period);
            for index in self.named(name)? {
                self.inputs[index].sampler =
                    Some(Sampler { grid, last: cx.now(), next: grid.at(1) });
            }
            self.next_sample = self.next_sample.min(grid.at(1));
        }
        match self.inputs.iter().find(|input| !input.has_value && !cx.is_connected(&input.port)) {
            Some(input) => refuse(format!(
                "nothing feeds the input `{}`: connect it, or give it a value",
                input.port.name()
            )),
            None => Ok(()),
        }
    }

    /// The inputs that `name` stands for: one, or all the elements of an array.
    fn named(&self, name: &str) -> Outcome<Vec<usize>> {
        if let Some(index) = self.find(Signal::input(name).key()) {
            return Ok(vec![index]);
        }
        let ports = || self.inputs.iter().map(|input| input.port.name());
        let is_element = |port| VariablePath::new(port).stem().as_str() == name;
        let elements: Vec<_> =
            ports().zip(0..).filter(|&(port, _)| is_element(port)).map(|(_, k)| k).collect();
        if elements.is_empty() {
            return refuse(format!("there is no input `{name}`{}", hint(name, ports())));
        }
        Ok(elements)
    }

    #[inline]
    pub(crate) fn find(&self, port: PortKey) -> Option<usize> {
        let position = self.by_port.binary_search_by_key(&port, |&(key, _)| key).ok()?;
        Some(self.by_port[position].1 as usize)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.inputs.is_empty()
    }

    /// Whether some input has not had its first value.
    #[inline]
    pub(super) fn awaits_any(&self) -> bool {
        self.awaited > 0
    }

    pub(super) fn check_received(&self) -> Outcome {
        let Some(input) = self.inputs.iter().find(|input| !input.has_value) else { return Ok(()) };
        refuse(format!(
            "the input `{}` is connected, but got no value at the start",
            input.port.name()
        ))
    }

    #[inline]
    pub(super) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether no input is discrete or sampled.
    pub(super) fn are_continuous(&self) -> bool {
        self.inputs.iter().all(|input| !input.discrete && input.sampler.is_none())
    }

    /// Hands the system the updates in `bag` for as long as they are plain: finite, with no marks,
    /// and of the form that the method reads. Returns whether the bag has nothing else.
    #[inline(always)]
    pub(super) fn adopt_plain_updates(
        &self,
        solution: &mut Solution,
        t: f64,
        bag: &Inputs<'_>,
    ) -> bool {
        let mut adopted = 0;
        for (port, signal) in bag.all::<Signal>() {
            let Some(index) = self.find(port) else { return false };
            let segment = signal.segment();
            let is_plain = if self.held {
                segment.is_constant() && segment.coefficients[0].is_finite()
            } else {
                segment.coefficients.iter().sum::<f64>().is_finite()
                    && !(self.expect_gradients && signal.gradient(t).is_none())
            };
            if !is_plain || signal.is_known_ahead() || signal.is_discontinuous() {
                return false;
            }
            solution.system.set_input(index, segment, &mut solution.touched);
            adopted += 1;
        }
        adopted == bag.len()
    }

    /// Stores a signal. Unless it is not to be read now, returns whether it is a discrete jump.
    #[inline]
    pub(super) fn store(
        &mut self,
        port: PortKey,
        signal: &Signal,
        t: f64,
    ) -> Outcome<Option<bool>> {
        let Some(index) = self.find(port) else {
            return Err(Fault::model("a signal has come for no input"));
        };
        let segment = *signal.segment();
        if !saltus_ode::faults::all_finite(&segment.coefficients) {
            let message = format!("the input `{}` is not finite", self.inputs[index].port.name());
            return Err(Fault::new(FaultKind::NotANumber, message));
        }
        if self.expect_gradients && signal.gradient(t).is_none() && !signal.is_provisional() {
            self.without_gradient = Some(index);
            self.check_gradients()?;
        }
        let input = &mut self.inputs[index];
        let jumps = input.discrete && self.has_started && segment.value(t) != input.latest.value(t);
        input.known_ahead = signal.is_known_ahead() && !input.discrete && input.sampler.is_none();
        if jumps || signal.is_discontinuous() {
            self.jump_at = t;
        } else if input.known_ahead && input.has_value {
            self.kink_at = t;
        }
        self.awaited -= usize::from(!std::mem::replace(&mut input.has_value, true));
        if std::mem::replace(&mut input.received_at, t) != t {
            input.earlier = input.pending.then_some(input.latest);
        }
        input.latest = segment;
        if input.sampler.as_ref().is_some_and(|sampler| sampler.last != t) {
            return Ok(None);
        }
        self.make_pending(index);
        Ok(Some(jumps))
    }

    #[inline]
    fn make_pending(&mut self, index: usize) {
        if !std::mem::replace(&mut self.inputs[index].pending, true) {
            self.pending.push(index as u32);
        }
    }

    fn check_gradients(&self) -> Outcome {
        let Some(index) = self.without_gradient.filter(|_| !self.held) else { return Ok(()) };
        let name = self.inputs[index].port.name();
        let message = format!("gradients are expected, but the input `{name}` came without one");
        Err(Fault::model(message))
    }

    #[inline]
    pub(super) fn next_sample(&self) -> f64 {
        self.next_sample
    }

    /// Whether a signal that is known ahead takes a new course at `t`.
    #[inline]
    pub(super) fn has_kink_at(&self, t: f64) -> bool {
        self.kink_at == t
    }

    /// Reads the sampled inputs whose time has come. Returns whether there are any.
    #[inline]
    pub(super) fn sample(&mut self, t: f64) -> bool {
        if t < self.next_sample {
            return false;
        }
        self.next_sample = f64::INFINITY;
        for index in 0..self.inputs.len() {
            let Some(sampler) = &mut self.inputs[index].sampler else { continue };
            if sampler.next <= t {
                (sampler.last, sampler.next) = (t, sampler.grid.at(sampler.grid.first_after(t)));
            }
            self.next_sample = self.next_sample.min(sampler.next);
            if sampler.last == t {
                self.make_pending(index);
            }
        }
        true
    }

    /// Hands the system what is pending, or with `only_earlier` what came before `t`.
    #[inline]
    pub(super) fn adopt(&mut self, solution: &mut Solution, t: f64, only_earlier: bool) {
        let Solution { system, touched, .. } = solution;
        // A kink cuts the step, but the updates of other inputs lag as they would without it.
        let lags = self.held && self.lagging && self.kink_at == t && self.jump_at != t;
        self.pending.retain(|&index| {
            let input = &mut self.inputs[index as usize];
            let (sampled, held) = (input.sampler.is_some(), self.held && !input.known_ahead);
            let waits = input.received_at == t && (only_earlier || lags && held && !sampled);
            let Some(segment) = (if waits { input.earlier.as_ref() } else { Some(&input.latest) })
            else {
                return true;
            };
            if held || sampled || input.discrete {
                system.set_input(index as usize, &Segment::constant(t, segment.value(t)), touched);
            } else {
                system.set_input(index as usize, segment, touched);
            }
            // A fixed step reads a moving input afresh each time.
            input.pending = waits || held && !sampled && !segment.is_constant();
            input.pending
        });
    }

    /// Hands the system the values at `t` of the inputs that have had a value.
    pub(super) fn adopt_start_values(&mut self, solution: &mut Solution, t: f64) {
        let Solution { system, touched, .. } = solution;
        for (index, input) in
            self.inputs.iter_mut().enumerate().filter(|(_, input)| input.has_value)
        {
            input.start_value = input.latest.value(t);
            system.set_input(index, &Segment::constant(t, input.start_value), touched);
        }
    }

    pub(super) fn start_values_have_changed(&self, t: f64) -> bool {
        let mut pending = self.pending.iter().map(|&index| &self.inputs[index as usize]);
        pending.any(|input| input.latest.value(t) != input.start_value)
    }

    /// Suits the inputs to a method that has just started, and that may want them `held`.
    pub(super) fn adapt_to_method(
        &mut self,
        solution: &mut Solution,
        t: f64,
        held: bool,
    ) -> Outcome {
        (self.held, self.has_started) = (held, true);
        for index in 0..self.inputs.len() {
            if !self.inputs[index].latest.is_constant() {
                self.make_pending(index);
            }
        }
        self.adopt(solution, t, false);
        self.check_gradients()
    }
}

impl InputPort {
    fn new(name: &str, discrete: bool) -> Self {
        Self {
            port: Signal::input(name),
            known_ahead: false,
            discrete,
            has_value: false,
            latest: Segment::default(),
            received_at: f64::NAN,
            earlier: None,
            pending: false,
            start_value: f64::NAN,
            sampler: None,
        }
    }
}
