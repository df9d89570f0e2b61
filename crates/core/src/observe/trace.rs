//! A log of transitions and messages, for debugging.

use std::any::Any;
use std::fmt;
use std::fmt::Debug;
use std::io::{self, Write};

use crate::model::port::Side;
use crate::{Fault, FaultKind, Observer, Outcome, Probe, Transition, Watch};

type Printer = fn(&dyn Any) -> Option<String>;

/// An observer that writes down every transition and every message that is delivered.
///
/// ```text
/// 2.0 clock: internal
///     next at 4.0
/// 2.0 counter: external
///     in <- clock.tick: 1
///     passive
/// ```
///
/// Numbers, strings and truth values are printed as they are. To see messages of your own type,
/// [`show`](Self::show) it.
pub struct Trace<W> {
    writer: W,
    printers: Vec<Printer>,
}

impl<W> fmt::Debug for Trace<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}

impl<W: Write + Send + 'static> Trace<W> {
    /// A trace that goes to `writer`, such as [`std::io::stderr()`] or a `Vec<u8>`.
    pub fn new(writer: W) -> Self {
        let trace = Self { writer, printers: Vec::new() };
        let trace = trace.show::<f64>().show::<f32>().show::<bool>().show::<char>().show::<()>();
        let trace = trace.show::<u8>().show::<u16>().show::<u32>().show::<u64>().show::<usize>();
        let trace = trace.show::<i8>().show::<i16>().show::<i32>().show::<i64>().show::<isize>();
        trace.show::<String>().show::<&'static str>()
    }

    /// Prints the contents of messages of type `T`.
    pub fn show<T: Debug + 'static>(mut self) -> Self {
        self.printers.push(|message| message.downcast_ref::<T>().map(|it| format!("{it:?}")));
        self
    }

    /// What the trace is written to.
    pub fn writer(&self) -> &W {
        &self.writer
    }

    fn write_cause(&mut self, transition: &Transition<'_>, probe: &Probe<'_>) -> io::Result<()> {
        let inputs = transition.inputs;
        let kind = match (transition.due, inputs.is_empty()) {
            (true, true) => "internal",
            (true, false) => "confluent",
            (false, _) => "external",
        };
        let heading = format!("{:?} {}", probe.origin() + probe.now(), probe.path(transition));
        writeln!(self.writer, "{}: {kind}", heading.trim_end())?;
        let couplings = &probe.run.router.couplings;
        for delivery in inputs.deliveries() {
            let port = couplings.ports.name_of(delivery.port);
            let sender = match couplings.port_at(delivery.sender).1.side {
                Side::In => "outside".into(),
                Side::Out => probe.run.port_path(delivery.sender),
            };
            let message = inputs.pools.any(delivery.message);
            let text = self.printers.iter().find_map(|print| print(message));
            writeln!(self.writer, "    {port} <- {sender}: {}", text.as_deref().unwrap_or(".."))?;
        }
        Ok(())
    }
}

impl<W: Write + Send + 'static> Observer for Trace<W> {
    fn watch(&self) -> Watch {
        Watch::Transitions
    }

    fn before(&mut self, _: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        self.write_cause(transition, probe).map_err(unwritten)
    }

    fn after(&mut self, now: f64, transition: &Transition<'_>, probe: &Probe<'_>) -> Outcome {
        let next = probe.simulators[transition.node].model.next();
        match next.time(now) {
            f64::INFINITY => writeln!(self.writer, "    passive"),
            time => writeln!(self.writer, "    next at {:?}", probe.origin() + time),
        }
        .map_err(unwritten)
    }

    fn finish(&mut self, _: f64, _: &Probe<'_>) -> Outcome {
        self.writer.flush().map_err(unwritten)
    }
}

fn unwritten(error: io::Error) -> Fault {
    Fault::new(FaultKind::Output, format!("cannot write the trace: {error}"))
}
