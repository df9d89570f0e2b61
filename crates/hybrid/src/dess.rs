//! The Differential Equation System Specification, and its embedding in DEVS, after the
//! manual of Nutaro's adevs.

use saltus_core::{
    Atomic, Context, Fault, Inputs, Next, Outcome, Outputs, Snapshot, Variable, Work,
};
use saltus_ode::{Archive, Persist};

/// What a [`Dess`] model does next, and when on the run's clock, if no message comes first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Upcoming {
    /// It ends an integration step. At infinity, it waits for messages.
    Step(f64),
    /// It has a state event or a time event, or for another reason needs its
    /// [output](Dess::discrete_output) and its [action](Dess::discrete_action).
    Event(f64),
}

impl Upcoming {
    /// When it comes.
    #[inline]
    pub fn time(self) -> f64 {
        let (Self::Step(time) | Self::Event(time)) = self;
        time
    }
}

impl Persist for Upcoming {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let (time, is_event) = archive.kept((self.time(), matches!(self, Self::Event(_))));
        *self = if is_event { Self::Event(time) } else { Self::Step(time) };
    }
}

/// A model whose state moves continuously between discrete events, as in Nutaro's manual of adevs.
///
/// [`into_model`](Self::into_model) makes an atomic model of it. Most models are better written as
/// [`Equations`](saltus_ode::Equations) and run by [`Hybrid`](crate::Hybrid), which is built on
/// this trait. Implement it for motion that needs no integrator, or that has its own.
///
/// ```
/// use saltus_core::{Context, Inputs, Outcome, Simulation};
/// use saltus_hybrid::{Dess, DessModel, Upcoming};
///
/// /// Fills at a rate of 2, and is drained at 3.
/// struct Bucket {
///     volume: f64,
///     drains: u32,
/// }
///
/// impl Dess for Bucket {
///     fn next_event(&mut self, cx: &mut Context<'_>) -> Outcome<Upcoming> {
///         Ok(Upcoming::Event(cx.now() + (3.0 - self.volume) / 2.0))
///     }
///     fn evolve(&mut self, cx: &mut Context<'_>) -> Outcome {
///         self.volume += 2.0 * cx.elapsed();
///         Ok(())
///     }
///     fn discrete_action(&mut self, _: &mut Context<'_>, _due: bool, _: &Inputs<'_>) -> Outcome {
///         (self.volume, self.drains) = (0.0, self.drains + 1);
///         Ok(())
///     }
/// }
///
/// let mut sim = Simulation::new(Bucket { volume: 0.0, drains: 0 }.into_model());
/// sim.run(10.0)?;
/// assert_eq!(sim.find::<DessModel<Bucket>>("")?.inner().drains, 6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[allow(unused_variables)]
pub trait Dess: Send + 'static {
    /// Says what comes next. It is asked at the start and after each transition.
    ///
    /// Any trial steps that it takes are tentative: a message may come first.
    fn next_event(&mut self, cx: &mut Context<'_>) -> Outcome<Upcoming>;

    /// Brings the state to the present, which is no later than what was said to come next.
    fn evolve(&mut self, cx: &mut Context<'_>) -> Outcome;

    /// Responds to an event that is `due`, to `inputs`, or in one call to both.
    fn discrete_action(&mut self, cx: &mut Context<'_>, due: bool, inputs: &Inputs<'_>) -> Outcome;

    /// Sends the messages of an event that is due, before the state is brought to it.
    fn discrete_output(&self, out: &mut Outputs<'_>) {}

    /// Hears of each new state: at the start, after each step, and before and after each action.
    fn state_changed(&mut self, now: f64) {}

    /// As [`Atomic::start`].
    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    /// As [`Atomic::finish`].
    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        Ok(())
    }

    /// As [`Atomic::variables`].
    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    /// As [`Atomic::observe`].
    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        values.fill(f64::NAN);
    }

    /// As [`Atomic::save`]. The state is that of the last transition.
    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Dess::save"))
    }

    /// As [`Atomic::restore`]. What was said to come next still stands.
    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        Err(Fault::unsaved::<Self>("Dess::restore"))
    }

    /// Makes it an atomic model.
    fn into_model(self) -> DessModel<Self>
    where
        Self: Sized,
    {
        DessModel { inner: self, upcoming: Upcoming::Step(f64::INFINITY), work: Work::default() }
    }
}

/// A [`Dess`] model as an atomic model. [`Dess::into_model`] makes it.
#[derive(Debug)]
pub struct DessModel<D> {
    pub(crate) inner: D,
    pub(crate) upcoming: Upcoming,
    work: Work,
}

impl<D: Dess> DessModel<D> {
    /// The model, as it was at its last transition.
    pub fn inner(&self) -> &D {
        &self.inner
    }

    #[inline(always)]
    fn evolve(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.inner.evolve(cx)?;
        self.inner.state_changed(cx.now());
        Ok(())
    }

    #[inline(never)]
    fn act(&mut self, cx: &mut Context<'_>, due: bool, inputs: &Inputs<'_>) -> Outcome {
        self.evolve(cx)?;
        self.work.events += 1;
        self.inner.discrete_action(cx, due, inputs)?;
        self.inner.state_changed(cx.now());
        self.upcoming = self.inner.next_event(cx)?;
        Ok(())
    }

    #[inline]
    pub(crate) fn has_action(&self) -> bool {
        matches!(self.upcoming, Upcoming::Event(_))
    }
}

impl<D: Dess> Atomic for DessModel<D> {
    #[inline]
    fn next(&self) -> Next {
        Next::At(self.upcoming.time())
    }

    #[inline]
    fn output(&self, out: &mut Outputs<'_>) {
        if self.has_action() {
            std::hint::cold_path();
            self.inner.discrete_output(out);
        }
    }

    #[inline(always)]
    fn internal(&mut self, cx: &mut Context<'_>) -> Outcome {
        if self.has_action() {
            std::hint::cold_path();
            return self.act(cx, true, &Inputs::default());
        }
        self.evolve(cx)?;
        self.work.steps += 1;
        self.upcoming = self.inner.next_event(cx)?;
        Ok(())
    }

    fn external(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.act(cx, false, inputs)
    }

    fn confluent(&mut self, cx: &mut Context<'_>, inputs: &Inputs<'_>) -> Outcome {
        self.act(cx, self.has_action(), inputs)
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Outcome {
        self.inner.start(cx)?;
        self.inner.state_changed(cx.now());
        self.upcoming = self.inner.next_event(cx)?;
        Ok(())
    }

    fn finish(&mut self, cx: &mut Context<'_>) -> Outcome {
        if cx.elapsed() > 0.0 {
            self.evolve(cx)?;
        }
        self.inner.finish(cx)
    }

    fn variables(&self) -> Vec<Variable> {
        self.inner.variables()
    }

    #[inline]
    fn observe(&self, now: f64, elements: &[usize], values: &mut [f64]) {
        self.inner.observe(now, elements, values);
    }

    fn is_event(&self, due: bool, inputs: &Inputs<'_>) -> bool {
        due && self.has_action() || !inputs.is_empty()
    }

    fn work(&self) -> Option<Work> {
        Some(self.work)
    }

    fn save(&mut self, now: f64, snapshot: &mut Snapshot) -> Outcome {
        let mut own = Snapshot::default();
        self.inner.save(now, &mut own)?;
        snapshot.put("model", &own)?;
        snapshot.put("upcoming", &(self.upcoming.time(), self.has_action()))?;
        snapshot.put("work", &(self.work.steps, self.work.events))
    }

    fn restore(&mut self, cx: &mut Context<'_>, snapshot: &Snapshot) -> Outcome {
        let ((time, is_event), (steps, events)) =
            (snapshot.get("upcoming")?, snapshot.get("work")?);
        self.upcoming = if is_event { Upcoming::Event(time) } else { Upcoming::Step(time) };
        self.work = Work::new(steps, events);
        self.inner.restore(cx, &snapshot.get("model")?)
    }
}
