//! A stepper that hands the run to whichever method is cheapest at the time.
//!
//! The choice is reviewed after each *window* of steps.

use std::sync::LazyLock;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_ode::lanes::Lane;
use saltus_ode::{Archive, Linearization, Stepper, System, Tolerance, persist};

use crate::choice::Choice;
use crate::cost::StepCosts;
use crate::order::OrderSelection;
use crate::positions::Positions;
use crate::spectrum::Spectrum;
use crate::stiffness::{StiffnessDetector, is_stability_limited};

/// The steps in a window. They double up to the most while the method stays explicit, and go there
/// at once when a trial has been passed.
const FEWEST_STEPS: u32 = 8;
const MOST_STEPS: u32 = 128;

/// An implicit step that costs more than this many explicit ones is not tried on a mere suspicion.
const DEAREST_RECOVERY: f64 = 1e3;

/// A multistep method takes some 25 steps to regain its order and its step after a restart. With
/// fewer steps than this between restarts, that is over a quarter of its work.
const STEPS_PER_RESTART: f64 = 100.0;

/// The h ρ for each unit of its cost at which an implicit step is ten times as good as `rk45`'s.
const FAR_STIFFER: f64 = 33.0;

const CHOICES: usize = Choice::NAMES.len();

pub(crate) struct Switching {
    active: Box<dyn Stepper>,
    choice: Choice,
    /// The steppers that have been at work before, by choice.
    idle: [Option<Box<dyn Stepper>>; CHOICES],
    tolerance: Tolerance,
    stop: f64,
    window: Window,
    spectrum: Spectrum,
    positions: Positions,
    order: OrderSelection,
    stiffness: StiffnessDetector,
    costs: StepCosts,
    /// The work of the windows that have ended.
    work: f64,
}

persist!(Switching {
    same: tolerance, stop;
    keep: choice, window, spectrum, positions, order, stiffness, work;
    skip: active, idle, costs;
});

struct Window {
    /// The start of the first window, once that is known.
    origin: f64,
    start: f64,
    steps: u32,
    steps_left: u32,
    /// The restarts that recent windows have had beyond their share.
    restarts: f64,
    /// The time that each choice has covered before this window.
    covered: [f64; CHOICES],
}

persist!(Window { keep: origin, start, steps, steps_left, restarts, covered; });

impl Window {
    /// Ends the window at `t`, and returns its length.
    fn close(&mut self, choice: Choice, t: f64) -> f64 {
        let length = t - std::mem::replace(&mut self.start, t);
        self.covered[choice as usize] += length;
        length
    }
}

impl Switching {
    pub(crate) fn new(
        system: &mut dyn System,
        x: &[f64],
        stop: f64,
        tolerance: Tolerance,
    ) -> Outcome<Self> {
        let (steps, order) = (FEWEST_STEPS, OrderSelection::new(x.len(), tolerance));
        Ok(Self {
            active: order.best().start(system, x, stop, tolerance)?,
            choice: order.best(),
            idle: Default::default(),
            tolerance,
            stop,
            window: Window {
                origin: f64::NAN,
                start: 0.0,
                steps,
                steps_left: steps,
                restarts: 0.0,
                covered: [0.0; CHOICES],
            },
            spectrum: Spectrum::new(system, tolerance),
            positions: Positions::default(),
            order,
            stiffness: StiffnessDetector::new(system),
            costs: StepCosts::new(system),
            work: 0.0,
        })
    }

    /// Ends a window at (`t`, `x`), and says whether another stepper has taken over.
    #[cold]
    fn review(&mut self, system: &mut dyn System, t: f64, x: &[f64]) -> bool {
        self.work += self.work_of_window();
        let next = self.choose(system, t, x);
        let has_switched = next != self.choice && self.switch(next, system, t, x);
        self.window.steps_left = self.window.steps;
        has_switched
    }

    fn work_of_window(&self) -> f64 {
        let step = match self.choice {
            Choice::Rk45 => self.costs.step(1.0),
            Choice::Taylor | Choice::Dop853 => {
                self.costs.step(self.order.cost(self.active.degree()))
            }
            Choice::Rosenbrock => self.costs.rosenbrock_step(self.stiffness.known_cost()),
            Choice::Bdf => self.costs.step(self.stiffness.known_cost()),
        };
        f64::from(self.window.steps - self.window.steps_left) * step
    }

    fn choose(&mut self, system: &mut dyn System, t: f64, x: &[f64]) -> Choice {
        let (steps, degree) = (self.window.steps, self.active.degree());
        let mean_step = self.window.close(self.choice, t) / f64::from(steps);
        let steps_ahead = (self.stop - t) / mean_step;
        self.window.restarts =
            (self.window.restarts - f64::from(steps) / STEPS_PER_RESTART).max(0.0);
        let has_events = self.window.restarts > 2.0;
        let radius = self.spectrum.radius(system, t, x);
        let h_rho = mean_step * if has_events { self.positions.review(radius) } else { radius };
        if has_events {
            self.stiffness.prefer_one_step(system);
        }
        if self.choice.is_implicit() {
            // A step that is far beyond the explicit one will not fall below it within a few.
            let is_settled = has_events || h_rho > FAR_STIFFER * self.stiffness.known_cost();
            self.window.steps =
                if is_settled { (2 * steps).min(4 * FEWEST_STEPS) } else { FEWEST_STEPS };
            let is_stiff = self.stiffness.is_still_stiff(steps.into(), h_rho);
            return if is_stiff { self.stiffness.implicit() } else { self.order.best() };
        }
        let is_limited = is_stability_limited(h_rho, degree);
        let has_lost_lead = (is_limited || has_events) && self.order.end_lead();
        let next = if !is_limited {
            self.stiffness.reset();
            self.order.next(self.choice, degree, steps, mean_step, steps_ahead)
        } else if self.stiffness.has_become_stiff(
            system,
            steps.into(),
            h_rho,
            steps_ahead,
            has_events,
        ) {
            return self.stiffness.implicit();
        } else if has_lost_lead {
            self.order.best()
        } else {
            self.choice
        };
        let is_settled = !is_limited && self.order.has_passed();
        self.window.steps = if is_settled { MOST_STEPS } else { (2 * steps).min(MOST_STEPS) };
        next
    }

    /// Hands over to another method, and says whether it could take the system.
    fn switch(&mut self, choice: Choice, system: &mut dyn System, t: f64, x: &[f64]) -> bool {
        let stepper = self.idle[choice as usize]
            .take()
            .or_else(|| choice.start(system, x, self.stop, self.tolerance).ok());
        let Some(mut stepper) = stepper else {
            if choice.is_implicit() {
                self.stiffness.rule_out();
            } else {
                self.order.rule_out();
            }
            return false;
        };
        stepper.restart(t);
        self.window.close(self.choice, t);
        (self.window.steps, self.window.steps_left) = (FEWEST_STEPS, FEWEST_STEPS);
        self.idle[self.choice as usize] = Some(std::mem::replace(&mut self.active, stepper));
        // A system keeps one fused step ready, so the other tableau must ask for its own again.
        match choice {
            Choice::Rk45 => self.idle[Choice::Dop853 as usize] = None,
            Choice::Dop853 => self.idle[Choice::Rk45 as usize] = None,
            _ => {}
        }
        self.choice = choice;
        self.stiffness.reset();
        true
    }

    /// An explicit step may vanish for a stiffness that is too sudden to be seen coming.
    #[cold]
    fn retry_implicitly(
        &mut self,
        system: &mut dyn System,
        t: f64,
        x: &[f64],
        limit: f64,
        fault: Fault,
    ) -> Outcome<f64> {
        let may_be_stiff = fault.kind() == FaultKind::VanishingStep
            && !self.choice.is_implicit()
            && self.stiffness.implicit_cost(system) < DEAREST_RECOVERY;
        if may_be_stiff && self.switch(self.stiffness.implicit(), system, t, x) {
            self.active.step(system, t, x, limit)
        } else {
            Err(fault)
        }
    }
}

impl Stepper for Switching {
    fn step(&mut self, system: &mut dyn System, t: f64, x: &[f64], limit: f64) -> Outcome<f64> {
        if self.window.origin.is_nan() {
            (self.window.origin, self.window.start) = (t, t);
        }
        if self.positions.wants_sample() {
            self.positions.note(self.spectrum.radius(system, t, x));
        }
        if self.window.steps_left == 0 {
            self.review(system, t, x);
        }
        self.window.steps_left -= 1;
        self.active
            .step(system, t, x, limit)
            .or_else(|fault| self.retry_implicitly(system, t, x, limit, fault))
    }

    fn advance(
        &mut self,
        system: &mut dyn System,
        t: f64,
        spare: &mut [f64],
        limit: f64,
    ) -> Outcome<f64> {
        if self.window.steps_left == 0 {
            spare.copy_from_slice(self.active.end());
            if self.review(system, t, spare) {
                return self.step(system, t, spare, limit);
            }
        }
        self.window.steps_left -= 1;
        self.active
            .advance(system, t, spare, limit)
            .or_else(|fault| self.retry_implicitly(system, t, spare, limit, fault))
    }

    fn end(&self) -> &[f64] {
        self.active.end()
    }

    fn degree(&self) -> usize {
        self.active.degree()
    }

    fn polynomial(&self, state: usize, coefficients: &mut [f64]) {
        self.active.polynomial(state, coefficients);
    }

    fn polynomials(&self, coefficients: &mut [f64]) -> bool {
        self.active.polynomials(coefficients)
    }

    fn lane(&mut self) -> Option<Lane<'_>> {
        Some(self.active.lane()?.within(&mut self.window.steps_left))
    }

    fn factors(&mut self) -> Option<(f64, &mut Linearization)> {
        self.active.factors()
    }

    fn restart(&mut self, t: f64) {
        self.window.restarts += 1.0;
        self.positions.note_restart();
        self.active.restart(t);
    }

    fn work(&self) -> Option<f64> {
        Some(self.work + self.work_of_window())
    }

    /// The one at work, and any other that has covered a tenth of the time.
    fn name(&self) -> Option<&str> {
        // The name of each set of choices, by its bits.
        static NAMES: LazyLock<[String; 1 << CHOICES]> = LazyLock::new(|| {
            std::array::from_fn(|set| {
                let members = (0..CHOICES).filter(|choice| set >> choice & 1 == 1);
                members.map(|choice| Choice::NAMES[choice]).collect::<Vec<_>>().join("+")
            })
        });
        let Window { origin, start, covered, .. } = self.window;
        let counts = |&k: &usize| k == self.choice as usize || covered[k] > 0.1 * (start - origin);
        Some(&NAMES[(0..CHOICES).filter(counts).map(|choice| 1 << choice).sum::<usize>()])
    }

    fn archive(&mut self, system: &mut dyn System, archive: &mut Archive<'_>) {
        let (active, x) = (self.choice, self.active.end().to_vec());
        archive.keep(self);
        for choice in Choice::ALL {
            let idle = &mut self.idle[choice as usize];
            let is_there = archive.kept(choice == active || idle.is_some());
            if archive.is_reading() {
                // A twin has only its first stepper, so each that the original had is started.
                match is_there.then(|| choice.start(system, &x, self.stop, self.tolerance)) {
                    Some(Err(_)) => return archive.refuse(),
                    Some(Ok(stepper)) if choice == self.choice => self.active = stepper,
                    started => *idle = started.and_then(Result::ok),
                }
            }
            if choice == self.choice {
                self.active.archive(system, archive);
            } else if let Some(stepper) = idle {
                stepper.archive(system, archive);
            }
        }
    }
}
