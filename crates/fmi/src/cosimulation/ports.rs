//! The ports of a co-simulation, which are those of an equation model.

use rustc_hash::FxHashMap;
use saltus_core::{
    Context, Fault, FaultKind, Input, Inputs, Outcome, Output, Outputs, PortKey, Variable,
};
use saltus_diagnostics::hint;
use saltus_ode::{Segment, Signal};

use crate::layout::Layout;

struct OutputPort {
    port: Output<Signal>,
    element: usize,
    last_sent: f64,
}

#[derive(Default)]
pub(super) struct Ports {
    /// The number of the input behind each port that is connected.
    connected: FxHashMap<PortKey, usize>,
    /// What each input follows.
    segments: Vec<Segment>,
    outputs: Vec<OutputPort>,
    /// The messages of the next bag.
    queue: Vec<(Output<Signal>, Signal)>,
}

impl Ports {
    pub(super) fn open(cx: &Context<'_>, layout: &Layout) -> Outcome<Self> {
        let segments = layout.inputs.iter().map(|&(_, start)| Segment::constant(0.0, start));
        let mut ports = Self { segments: segments.collect(), ..Self::default() };
        let inputs = layout.inputs.iter().map(|&(element, _)| layout.name_of(element));
        let inputs: Vec<String> = inputs.collect();
        for port in cx.connected_inputs().into_iter().map(Input::<Signal>::new) {
            let Some(input) = inputs.iter().position(|name| name == port.name()) else {
                let hint = hint(port.name(), inputs.iter().map(String::as_str));
                return refuse(format!("there is no input `{}`{hint}", port.name()));
            };
            if !cx.is_connected(&port) {
                return refuse(format!("the input `{}` takes a `Signal`", port.name()));
            }
            ports.connected.insert(port.key(), input);
        }
        for port in cx.connected_outputs().into_iter().map(Output::<Signal>::new) {
            let found = Variable::find(&layout.variables, port.name());
            let Some(elements) = found.filter(|elements| elements.len() == 1) else {
                let hint = hint(port.name(), layout.variables.iter().map(|it| it.name.as_str()));
                return refuse(format!(
                    "there is no scalar or element `{}` to send{hint}",
                    port.name()
                ));
            };
            ports.outputs.push(OutputPort { port, element: elements.start, last_sent: f64::NAN });
        }
        Ok(ports)
    }

    pub(super) fn has_inputs(&self) -> bool {
        !self.connected.is_empty()
    }

    /// Stores the signals of a bag, and returns whether one of them jumps away from what is `held`.
    pub(super) fn receive(
        &mut self,
        layout: &Layout,
        t: f64,
        bag: &Inputs<'_>,
        held: &[f64],
    ) -> Outcome<bool> {
        let mut jumps = false;
        for (port, signal) in bag.all::<Signal>() {
            let Some(&input) = self.connected.get(&port) else {
                return Err(Fault::model("a signal has come for no input"));
            };
            let (element, value) = (layout.inputs[input].0, signal.value(t));
            if !value.is_finite() {
                let message = format!("the input `{}` is not finite", layout.name_of(element));
                return Err(Fault::new(FaultKind::NotANumber, message));
            }
            let is_continuous = layout.is_continuous(element);
            jumps |= value != held[input] && (signal.is_discontinuous() || !is_continuous);
            self.segments[input] =
                if is_continuous { *signal.segment() } else { Segment::constant(t, value) };
        }
        Ok(jumps)
    }

    /// The values of the inputs at `t`.
    pub(super) fn inputs(&self, t: f64) -> impl Iterator<Item = f64> {
        self.segments.iter().map(move |segment| segment.value(t))
    }

    /// Queues the outputs whose `values` have changed, which may be a `jump`.
    pub(super) fn queue(&mut self, values: &[f64], jump: bool) {
        for OutputPort { port, element, last_sent } in &mut self.outputs {
            if std::mem::replace(last_sent, values[*element]) != values[*element] {
                let signal = Signal::held(values[*element]);
                self.queue.push((*port, if jump { signal.discontinuous() } else { signal }));
            }
        }
    }

    pub(super) fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }

    pub(super) fn send(&self, out: &mut Outputs<'_>) {
        for (port, signal) in &self.queue {
            out.send(port, signal.clone());
        }
    }

    pub(super) fn note_sent(&mut self) {
        self.queue.clear();
    }
}

fn refuse<T>(message: String) -> Outcome<T> {
    Err(Fault::new(FaultKind::Setup, message))
}
