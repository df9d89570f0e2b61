//! An instance in Step Mode, and its communication points.

use std::sync::Arc;

use saltus_core::{Context, Fault, FaultKind, Grid, Outcome};

use crate::binary::Instance;
use crate::description::Capabilities;
use crate::layout::Layout;
use crate::limits;
use crate::start::{Configuration, set_inputs};

/// The time within which two instants near `t` differ by rounding alone. Each may have come from a
/// few sums and products, and a step that short would only upset the FMU.
pub(super) fn rounding(t: f64) -> f64 {
    16.0 * f64::EPSILON * t.abs()
}

pub(super) struct Stepper {
    instance: Instance,
    layout: Arc<Layout>,
    capabilities: Capabilities,
    grid: Grid,
    origin: f64,
    stop: f64,
    /// The communication point at which the FMU stands, on the run's clock and in its own time.
    pub(super) point: f64,
    time: f64,
    /// How far the FMU itself has come, which rounding or a fixed internal step may keep short of that.
    reached: f64,
    /// The FMU's next time event, in its own time. One that it has fallen short of waits for the next point.
    scheduled: f64,
    pub(super) needs_event: bool,
    pub(super) terminates: bool,
    /// How many steps in a row have not moved the FMU.
    stalls: u32,
}

impl Stepper {
    pub(super) fn start(
        configuration: &mut Configuration,
        cx: &mut Context<'_>,
        step: f64,
        inputs: &[f64],
    ) -> Outcome<Self> {
        let mut instance = instantiate(configuration, cx)?;
        let capabilities = configuration.capabilities.clone();
        // The FMU adds up its own steps, and one of fixed size may reach beyond the stop.
        let stop = Some(cx.origin() + cx.stop() + rounding(cx.origin().abs() + cx.stop()));
        let stop = stop.filter(|stop| stop.is_finite() && capabilities.variable_step);
        configuration.initialise(&mut instance, cx.origin() + cx.now(), stop, inputs)?;
        let mut stepper = Self {
            instance,
            layout: Arc::clone(&configuration.layout),
            capabilities,
            grid: Grid::new(cx.now(), step),
            origin: cx.origin(),
            stop: cx.stop(),
            point: cx.now(),
            time: cx.origin() + cx.now(),
            reached: cx.origin() + cx.now(),
            scheduled: f64::INFINITY,
            needs_event: false,
            terminates: false,
            stalls: 0,
        };
        if stepper.capabilities.event_mode {
            stepper.finish_event()?;
        }
        Ok(stepper)
    }

    /// Whether `t` is the present communication point, but for rounding.
    pub(super) fn is_at(&self, t: f64) -> bool {
        (t - self.point).abs() <= self.slack()
    }

    fn slack(&self) -> f64 {
        rounding(self.origin.abs() + self.point)
    }

    /// The next communication point: that of the grid, or the FMU's time event or the stop before it.
    pub(super) fn next_point(&self) -> f64 {
        let on_grid = self.grid.at(self.grid.first_after(self.point + self.slack()));
        let slack = rounding(self.origin.abs() + on_grid);
        if self.terminates || self.stop <= self.point + self.slack() {
            f64::INFINITY
        } else if self.capabilities.variable_step {
            let event = self.scheduled - self.origin;
            let is_first = self.point + self.slack() < event && event < on_grid + slack;
            (if is_first { event } else { on_grid }).min(self.stop)
        } else if on_grid <= self.stop + slack {
            on_grid.min(self.stop)
        } else {
            on_grid
        }
    }

    /// Steps towards `end`, with the inputs `held`.
    pub(super) fn step(&mut self, end: f64, held: &[f64]) -> Outcome {
        let is_scheduled = self.scheduled > self.time
            && (self.scheduled - self.origin - end).abs() <= rounding(self.origin.abs() + end);
        let target = if is_scheduled { self.scheduled } else { self.origin + end };
        let size = match target - self.time {
            _ if !self.capabilities.variable_step => self.grid.interval(),
            // The FMU's sum must not fall short of its time event.
            size if is_scheduled && self.time + size < target => size.next_up(),
            size => size,
        };
        set_inputs(&mut self.instance, &self.layout, held, |_| true)?;
        let result = self.instance.do_step(self.time, size)?;
        let early = result
            .reached
            .filter(|&reached| result.is_early && reached < target - rounding(target));
        self.stalls =
            if early.is_some_and(|reached| reached <= self.time) { self.stalls + 1 } else { 0 };
        if self.stalls > limits::ITERATIONS {
            let message = "the FMU keeps returning from its step with no progress";
            return Err(Fault::new(FaultKind::Illegitimate, message));
        }
        (self.point, self.time) = match early {
            Some(reached) => ((reached - self.origin).max(self.point), reached.max(self.time)),
            None => (end, target),
        };
        self.reached = result.reached.map_or(self.time, |reached| reached.min(self.time));
        let is_due = self.scheduled <= self.time + rounding(self.time);
        self.needs_event = self.capabilities.event_mode && (result.needs_event || is_due);
        self.terminates = result.terminates;
        Ok(())
    }

    /// Handles an event at the communication point, where the inputs now have these values.
    pub(super) fn handle_event(&mut self, inputs: &[f64]) -> Outcome {
        self.instance.enter_event_mode(self.reached)?;
        set_inputs(&mut self.instance, &self.layout, inputs, |_| true)?;
        self.finish_event()
    }

    fn finish_event(&mut self) -> Outcome {
        let info = self.instance.finish_event(self.reached)?;
        self.scheduled = info.next_event.unwrap_or(f64::INFINITY);
        (self.needs_event, self.terminates) = (false, info.terminates);
        Ok(())
    }

    /// Reads all elements, with one call for each run of variables of one type.
    pub(super) fn read(&mut self, values: &mut [f64]) -> Outcome {
        let layout = &*self.layout;
        let mut references = Vec::new();
        for run in
            layout.columns.chunk_by(|a, b| layout.declaration(a).kind == layout.declaration(b).kind)
        {
            references.clear();
            references.extend(run.iter().map(|column| layout.declaration(column).reference));
            let elements = run[0].elements.start..run[run.len() - 1].elements.end;
            self.instance.get(
                layout.declaration(&run[0]).kind,
                &references,
                &mut values[elements],
            )?;
        }
        Ok(())
    }

    pub(super) fn terminate(&mut self) -> Outcome {
        self.instance.terminate()
    }
}

/// Some FMUs claim an Event Mode that their binary then refuses.
fn instantiate(configuration: &mut Configuration, cx: &mut Context<'_>) -> Outcome<Instance> {
    match configuration.instantiate(cx) {
        Err(fault) if configuration.capabilities.event_mode && fault.kind() == FaultKind::Model => {
            configuration.capabilities.event_mode = false;
            let instance = configuration.instantiate(cx)?;
            cx.warn(format!(
                "`{}` has refused the Event Mode that it declares, and runs without",
                configuration.name()
            ));
            Ok(instance)
        }
        outcome => outcome,
    }
}
