//! The choice of a family of methods, which is reviewed as the run goes on.
//!
//! Each family has an account of the work that it would have saved since it last lost to the one at
//! work. The run moves when that exceeds the price of the move. This is the rule for renting or
//! buying of Karlin, Manasse, Rudolph and Sleator, *Competitive Snoopy Caching*: it pays at most
//! twice what foresight would have.

use saltus_core::Outcome;
use saltus_numerics::clock::span;
use saltus_ode::{Archive, Progress, Solver, Supervisor, System, Tolerance, persist};

use crate::activity::Activity;
use crate::cost::{self, Counts, StepCosts};
use crate::family::Family;
use crate::spectrum::Spectrum;
use crate::survey::{FEWEST_QUANTIZED, MANY, Survey};

/// A family saves work only if it is this many times cheaper, since the model is rough.
const MARGIN: f64 = 1.5;

/// Each time that a family is left, its price grows by this factor, and what was measured of it
/// stands until the run's work has. Trials that fail thus waste a bounded share of the run.
const BACK_OFF: f64 = 4.0;

/// A large system is surveyed once the work to be saved is this many times that of the survey.
const SURVEY_AFTER: f64 = 16.0;

/// The steps of a stepper between two reviews, and those of any other solver for each state.
const STEPS_PER_REVIEW: u32 = 32;

pub(crate) struct Selection {
    family: Family,
    tolerance: Tolerance,
    stop: f64,
    states: usize,
    /// The number of states and guards.
    size: f64,
    costs: StepCosts,
    survey: Option<Survey>,
    /// The spectral radius, from when a quantized method has first looked cheaper.
    radius: Option<f64>,
    activity: Activity,
    accounts: [Account; Family::ALL.len()],
    /// The counts at the last review, if the solver at work has had one.
    last: Option<Counts>,
    /// The work of the whole run.
    work: f64,
    name: String,
}

persist!(Selection {
    same: tolerance, stop;
    keep: family, survey, radius, activity, accounts, last, work, name;
    skip: states, size, costs;
});

#[derive(Clone, Default)]
struct Account {
    /// The work that the family would have saved.
    savings: f64,
    /// Its work and the time covered while it was last at work. Later windows weigh more.
    measured: [f64; 2],
    /// The run's work up to which that measurement stands.
    measured_until: f64,
    times_left: i32,
    /// The time that it has covered, and the names of its methods.
    covered: f64,
    name: String,
}

persist!(Account { keep: savings, measured, measured_until, times_left, covered, name; });

impl Selection {
    /// None if only the steppers can take the system.
    pub(crate) fn new(
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
        tolerance: Tolerance,
    ) -> Option<Self> {
        let (states, guards) = (x.len(), system.guard_count());
        let has_many_events = states >= MANY && guards >= MANY;
        let survey = (has_many_events || states < FEWEST_QUANTIZED).then(|| Survey::new(system));
        if states == 0 || survey.is_some_and(|it| it.linear.is_none() && it.readers.is_none()) {
            return None;
        }
        let (span, costs) = (span(stop), StepCosts::new(system));
        let family = match survey {
            Some(survey) if guards > 0 && survey.favours_linear(costs) => Family::Linear,
            Some(survey) if has_many_events => survey.first_choice(system, x, span, tolerance),
            _ => Family::Steppers,
        };
        Some(Self {
            family,
            tolerance,
            stop,
            states,
            size: (states + guards) as f64,
            costs,
            survey,
            radius: None,
            activity: Activity::default(),
            accounts: Default::default(),
            last: None,
            work: 0.0,
            name: String::new(),
        })
    }

    fn survey(&self) -> Survey {
        self.survey.unwrap_or(Survey::OPTIMISTIC)
    }

    /// The work that a family would have taken for a window, if it can take the system.
    fn predicted(&self, family: Family, window: Counts) -> Option<f64> {
        let (survey, [second, third]) = (self.survey(), self.activity.rates());
        let quantized = |rate: f64| {
            Some(survey.overhead * cost::quantized(rate * window.time, survey.readers?, window))
        };
        let by_model = match family {
            Family::Steppers => {
                // A step of `rk45` is longer than one of QSS3, as its order is higher.
                let gain = self.tolerance.relative().powf(1.0 / 3.0 - 1.0 / 5.0);
                let steps = window.events + gain * window.steps / self.states as f64;
                steps * self.costs.step(1.0) + window.events * self.costs.event()
            }
            Family::Linear => {
                survey.overhead * (window.events * survey.linear?[1] + window.touches * cost::TOUCH)
            }
            Family::Implicit => quantized(second)?,
            // An explicit method keeps stepping at the pace of the fastest mode.
            Family::Qss3 => quantized(third.max(self.states as f64 * self.radius.unwrap_or(0.0)))?,
        };
        let Account { measured: [work, time], measured_until, .. } = self.accounts[family as usize];
        Some(if self.work < measured_until {
            by_model.max(work * (window.time / time))
        } else {
            by_model
        })
    }

    /// The work of a move to a family.
    fn price(&self, family: Family) -> f64 {
        let survey = self.survey();
        let start = match family {
            Family::Steppers => f64::from(STEPS_PER_REVIEW) * self.costs.step(1.0),
            Family::Linear => survey.linear.map_or(0.0, |it| it[0]),
            Family::Implicit | Family::Qss3 => survey.overhead * cost::QUANTIZED_START * self.size,
        };
        let start =
            if self.survey.is_some() { start } else { SURVEY_AFTER * cost::STRUCTURE * self.size };
        (cost::NEW_SOLVER + start) * BACK_OFF.powi(self.accounts[family as usize].times_left)
    }

    /// The cheapest family of those that have saved their price, and can do so again before the stop.
    /// A move that fails loses a window as well.
    fn cheapest(&self, window: Counts, t: f64) -> Option<Family> {
        let windows_ahead = (self.stop - t) / window.time;
        let offers = Family::ALL.into_iter().filter(|&it| it != self.family).filter_map(|family| {
            let (work, price) = (self.predicted(family, window)?, self.price(family));
            let pays = self.accounts[family as usize].savings > price
                && (window.work - MARGIN * work) * windows_ahead > price + window.work;
            pays.then_some((family, work))
        });
        offers.min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0)
    }

    /// The counts since the last review.
    fn close_window(&mut self, progress: &Progress<'_>) -> Option<Counts> {
        let mut counts = Counts {
            time: progress.time,
            steps: progress.steps as f64,
            events: progress.events as f64,
            touches: progress.touches as f64,
            work: 0.0,
        };
        let survey = self.survey();
        let by_steps = || cost::quantized(counts.steps, survey.readers.unwrap_or(0.0), counts);
        counts.work = progress.work.unwrap_or_else(by_steps);
        let mut window = counts.since(self.last.replace(counts)?);
        match self.family {
            Family::Steppers => window.work += window.events * self.costs.event(),
            _ => window.work *= survey.overhead,
        }
        Some(window)
    }

    /// Names the family at work, after any other that has covered a tenth of the time.
    fn rename(&mut self, own: Option<&str>) {
        own.unwrap_or_default().clone_into(&mut self.accounts[self.family as usize].name);
        let t: f64 = self.accounts.iter().map(|it| it.covered).sum();
        let is_named =
            |it: &Family| *it != self.family && self.accounts[*it as usize].covered > 0.1 * t;
        self.name.clear();
        for family in Family::ALL.into_iter().filter(is_named) {
            self.name.extend([&self.accounts[family as usize].name, "+"]);
        }
        if !self.name.is_empty() {
            self.name.push_str(&self.accounts[self.family as usize].name);
        }
    }
}

impl Supervisor for Selection {
    fn solver(&mut self, system: &mut dyn System, x: &[f64]) -> Outcome<Solver> {
        let solver = self.family.start(system, x, self.stop, self.tolerance)?;
        let name = match &solver {
            Solver::Stepper(stepper) => stepper.name(),
            Solver::Integrator(integrator) => integrator.name(),
            _ => None,
        };
        // After a checkpoint, the name of the last review stands.
        if self.last.is_none() {
            self.rename(name);
        }
        Ok(solver)
    }

    fn review(&mut self, system: &mut dyn System, progress: &Progress<'_>) -> bool {
        let (t, path) = (progress.time, progress.path);
        if self.survey().readers.is_some() {
            self.activity.measure(system, path, t, self.tolerance);
        }
        let Some(window) = self.close_window(progress) else { return false };
        self.work += window.work;
        let own = &mut self.accounts[self.family as usize];
        own.measured = [0.5 * own.measured[0] + window.work, 0.5 * own.measured[1] + window.time];
        own.covered += window.time;
        self.rename(progress.name);
        for family in Family::ALL {
            let saved = self
                .predicted(family, window)
                .map_or(f64::NEG_INFINITY, |it| window.work - MARGIN * it);
            let account = &mut self.accounts[family as usize];
            account.savings = (account.savings + saved).max(0.0);
        }

        // What is dear to find out is found out only once a move depends on it.
        if self.survey.is_none() && self.cheapest(window, t).is_some() {
            self.survey = Some(Survey::new(system));
        }
        if self.radius.is_none() && self.cheapest(window, t) == Some(Family::Qss3) {
            let x: Vec<_> = (0..self.states).map(|state| path.value(state, t)).collect();
            self.radius = Some(Spectrum::new(system, self.tolerance).radius(system, t, &x));
        }
        let next = self.cheapest(window, t);
        if let Some(next) = next {
            let left = &mut self.accounts[self.family as usize];
            (left.times_left, left.measured_until) = (left.times_left + 1, BACK_OFF * self.work);
            self.accounts.iter_mut().for_each(|it| it.savings = 0.0);
            self.accounts[next as usize].measured = [0.0; 2];
            (self.family, self.last) = (next, None);
        }
        next.is_some()
    }

    fn period(&self) -> u32 {
        let survey = self.survey();
        match self.family {
            Family::Steppers if survey.linear.is_none() && survey.readers.is_none() => u32::MAX,
            Family::Steppers => STEPS_PER_REVIEW,
            // A review costs as much as some hundred of their steps.
            _ => STEPS_PER_REVIEW * self.states.clamp(8, 256) as u32,
        }
    }

    fn name(&self) -> Option<&str> {
        Some(self.name.as_str()).filter(|it| !it.is_empty())
    }

    fn archive(&mut self, _: &mut dyn System, archive: &mut Archive<'_>) {
        archive.keep(self);
    }
}
