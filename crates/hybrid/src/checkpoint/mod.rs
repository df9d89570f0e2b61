//! Saves a [`Hybrid`](crate::Hybrid) model, and restores it in one of two ways.
//!
//! Both begin by starting the model again, with the inputs that it first had. Then the *exact* state,
//! which holds the planned step and all that the solver remembers, is read over it. If that does not
//! fit, the model takes its [`values`] by name, and the method starts anew from them.

mod values;

use saltus_core::{Context, Outcome, Snapshot};
use saltus_ode::Archive;

use self::values::Values;
use crate::DessModel;
use crate::coupling::Coupling;
use crate::driver::{Driver, Line};
use crate::events::Events;
use crate::hybrid_dess::HybridDess;
use crate::solution::Continuation;
use crate::supervision::Supervision;

const EXACT: &str = "exact";

type Model = DessModel<HybridDess>;

pub(crate) fn save(model: &mut Model, t: f64, snapshot: &mut Snapshot) -> Outcome {
    let HybridDess { solution, events, coupling, .. } = &mut model.inner;
    let states = 0..solution.system.dimension();
    let x: Vec<_> = states.map(|state| solution.driver.trajectory().value(state, t)).collect();

    let mut system = Snapshot::default();
    solution.system.save(t, &x, &mut system)?;
    values::save(solution, t, &x, snapshot)?;
    system.put_exact(EXACT, |archive| solution.system.archive_state(t, &x, archive));
    snapshot.put("system", &system)?;

    coupling.as_ref().map_or(Ok(()), |coupling| coupling.inputs.save(snapshot))?;
    let step = solution.driver.planned_step().filter(|_| solution.driver.is_time_sliced());
    snapshot.put("fixed_step", &step.map(|step| [step.low, step.high]))?;
    snapshot.put("stop", &solution.stop)?;
    snapshot.put("steps", &solution.steps())?;
    snapshot.put("events", &events.count)?;
    snapshot.put_exact(EXACT, |archive| archive_solver(model, t, &x, archive));
    Ok(())
}

pub(crate) fn restore(model: &mut Model, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
    let values = values::load(&*model.inner.solution.system, snapshot)?;
    let system: Snapshot = snapshot.get("system")?;
    let Some(reason) = restore_exactly(model, cx, snapshot, &system, &values.states)? else {
        return Ok(());
    };
    start_again(&mut model.inner, cx, snapshot)?;
    restore_by_name(&mut model.inner, cx, snapshot, &system, values)?;
    model.upcoming = model.inner.next_event_in_full(cx.now())?;
    let time = cx.origin() + cx.now();
    cx.note(format!("the integration starts anew at the checkpoint, t = {time}: {reason}"));
    Ok(())
}

/// Returns why it cannot, if it cannot.
fn restore_exactly(
    model: &mut Model,
    cx: &mut Context<'_>,
    snapshot: &Snapshot,
    system: &Snapshot,
    x: &[f64],
) -> Outcome<Option<&'static str>> {
    if snapshot.is_of_another_release() {
        return Ok(Some("another release or kind of processor saved it"));
    } else if !(snapshot.contains(EXACT) && system.contains(EXACT)) {
        return Ok(Some("the method or the system does not save its private state"));
    } else if snapshot.get::<f64>("stop")? != cx.stop() {
        return Ok(Some("the stop time is another"));
    }
    start_again(&mut model.inner, cx, snapshot)?;
    let t = cx.now();
    let load_system = |model: &mut Model| {
        system.load_exact(EXACT, |archive| model.inner.solution.system.archive_state(t, x, archive))
    };
    if !load_system(model) {
        return Ok(Some("the parameters or the tolerances are others"));
    }
    // A solver that is started evaluates the system, which then has to be read once more.
    let fits = snapshot.load_exact(EXACT, |archive| archive_solver(model, t, x, archive));
    Ok((!(fits && load_system(model))).then_some("the method or its settings are others"))
}

/// Hands the archive all of the model but its system.
fn archive_solver(model: &mut Model, t: f64, x: &[f64], archive: &mut Archive<'_>) {
    let HybridDess { solution, method, .. } = &mut model.inner;
    archive.same(&mut (method.name().to_owned(), method.tolerance()));
    let restarts = archive.kept(solution.is_restarted) && archive.is_reading();
    if restarts {
        solution.supervision =
            Supervision::new(method.supervisor(&mut *solution.system, x, solution.stop));
    }
    archive.same(&mut solution.supervision.supervisor.is_some());
    if let Some(supervisor) = &mut solution.supervision.supervisor {
        supervisor.archive(&mut *solution.system, archive);
    }
    if restarts {
        solution.driver = standing_at(t, x.to_vec());
        solution.replace_solver(t, &**method).unwrap_or_else(|_| archive.refuse());
    }
    solution.driver.archive(&mut *solution.system, archive);
    archive.keep(&mut model.inner);
    archive.keep(&mut model.upcoming);
}

/// Brings the model to where it was at time 0, once its inputs had come.
fn start_again(model: &mut HybridDess, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
    cx.replay_start(|cx| {
        let HybridDess { solution, method, port_options, coupling, .. } = model;
        solution.stop = cx.stop();
        solution.system.set_tolerance(method.tolerance());
        *coupling = Coupling::open(cx, &*solution.system, port_options, method.tolerance())?;
        if let Some(coupling) = coupling {
            coupling.inputs.recall_start_values(snapshot)?;
            coupling.start(solution, cx);
        }
        model.initialise(cx)
    })
}

fn restore_by_name(
    model: &mut HybridDess,
    cx: &mut Context<'_>,
    snapshot: &Snapshot,
    system: &Snapshot,
    Values { elements, mut states }: Values,
) -> Outcome {
    let (t, HybridDess { solution, method, events, coupling, .. }) = (cx.now(), model);
    if let Some(coupling) = coupling {
        coupling.inputs.restore(solution, t, snapshot, &elements)?;
    }
    solution.system.restore(cx, system, &elements, &mut states)?;
    (solution.driver, solution.earlier_steps) = (standing_at(t, states), snapshot.get("steps")?);
    solution.restart_method(t, &**method)?;
    if let Some(step) = snapshot.get("fixed_step")?
        && solution.driver.is_time_sliced()
    {
        solution.driver.align_with(step);
        solution.continuation = Continuation::Resume;
    }
    *events = Events::new(solution.system.guard_count(), method.tolerance());
    events.count = snapshot.get("events")?;
    coupling
        .as_mut()
        .map_or(Ok(()), |coupling| coupling.resume(solution, t, snapshot, &elements))?;
    solution.touched.clear();
    Ok(())
}

fn standing_at(origin: f64, x: Vec<f64>) -> Driver {
    Driver::Unstarted(Line { origin, x, slopes: Vec::new() })
}
