//! What the structure of a system says of the methods that move each part at its own pace.

use saltus_linear::Linear;
use saltus_ode::{System, Tolerance, persist};

use crate::cost::StepCosts;
use crate::family::Family;
use crate::locality::{is_one_way, mean_readers};
use crate::spectrum::Spectrum;

/// From this many states and guards on, restarting all states at each event is the greater cost,
/// and a run does not wait for counts to show it.
pub(crate) const MANY: usize = 64;

/// A quantized method takes ten times the steps of `rk45` for a state that moves, each at ten times
/// the cost. So it cannot win with fewer states than this, or with more readers for each.
pub(crate) const FEWEST_QUANTIZED: usize = 32;
const MOST_READERS: f64 = 16.0;

/// What is assumed of a stepper before there are counts. It is an estimate: a converter takes five, and
/// a model with rarer events far more. Of two near guesses `linear` is the better, since it is exact.
const STEPS_PER_EVENT: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Survey {
    /// The work of `linear` for its start and for an event, if it can take the system.
    pub(crate) linear: Option<[f64; 2]>,
    /// The mean number of readers of a state, if a quantized method may suit the system.
    pub(crate) readers: Option<f64>,
    /// The factor on the cost of a single derivative or guard.
    pub(crate) overhead: f64,
}

persist!(Survey { keep: linear, readers, overhead; });

impl Survey {
    /// What is assumed until the structure has been looked at: all that is favourable.
    pub(crate) const OPTIMISTIC: Self =
        Self { linear: Some([0.0; 2]), readers: Some(2.0), overhead: 1.0 };

    pub(crate) fn new(system: &mut dyn System) -> Self {
        let Some(structure) = system.structure() else { return Self::default() };
        let is_large = system.dimension() >= FEWEST_QUANTIZED;
        Self {
            linear: Linear::work(system).map(|work| [work.start, work.event]),
            readers: is_large.then(|| mean_readers(&structure)).filter(|&it| it <= MOST_READERS),
            // In a small system, every method evaluates much the same.
            overhead: if is_large { 1.0 + structure.extra_cost_alone } else { 1.0 },
        }
    }

    /// Whether `linear` is likely to get from one event to the next for less than the steppers.
    pub(crate) fn favours_linear(&self, steppers: StepCosts) -> bool {
        let likely = steppers.event() + STEPS_PER_EVENT * steppers.step(1.0);
        self.linear.is_some_and(|[_, event]| self.overhead * event < likely)
    }

    /// The family for the start of any other system with [`MANY`] states and guards.
    pub(crate) fn first_choice(
        &self,
        system: &mut dyn System,
        x: &[f64],
        span: f64,
        tolerance: Tolerance,
    ) -> Family {
        let Some(structure) = self.readers.and(system.structure()) else { return Family::Steppers };
        // About as many steps of each state as an explicit method needs in order to stay stable.
        let steps = Spectrum::new(system, tolerance).radius(system, 0.0, x) * span;
        if !is_one_way(&structure) {
            // Stiff coupling joins the states in their steps, and the counts must show whether that pays.
            if steps < 20.0 * system.guard_count() as f64 { Family::Qss3 } else { Family::Steppers }
        } else if steps * tolerance.relative().sqrt() > 1e3 {
            Family::Implicit
        } else {
            Family::Qss3
        }
    }
}
