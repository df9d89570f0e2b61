//! Guards, scheduled like states.
//!
//! A guard follows x, not q. Whenever one of its signals changes, it gets a time before which it
//! cannot cross, which is cheap. Only when that time comes first is the crossing searched for.

use std::hint::black_box;

use saltus_core::Outcome;
use saltus_numerics::{Stencils, lesser};
use saltus_ode::{AffineGuard, Found, Plan, Search, Structure, faults, persist};

use crate::margin::{Affine, MarginSeries, Range};
use crate::signals::Workspace;

/// A signal with two guards takes about 256 bytes, so this many fill a second-level cache of 1 MiB.
const MOST_IN_CACHE: usize = 4096;

pub(crate) struct GuardQueue {
    guards: Vec<Guard>,
    /// The forms of the guards that are not [simple](Form::Simple).
    forms: Vec<AffineGuard>,
    /// None if the system does not say who reads what.
    wiring: Option<Wiring>,
    /// The slot of the first guard in the queue.
    first_slot: usize,
    stop: f64,
    /// The guards that must be given a new time before the next plan.
    marked: Vec<u32>,
    /// The guards that cross at the planned time. They are out of the queue.
    crossed: Vec<u32>,
    search: Search,
    scratch: AffineGuard,
}

persist!(GuardQueue {
    same: first_slot, stop;
    keep: guards, forms, marked, crossed, search;
    skip: wiring, scratch;
});

struct Wiring {
    /// For each guard, its signals.
    reads: Stencils,
    /// For each signal, its guards.
    readers: Stencils,
}

#[derive(Clone, Copy, Default)]
struct Guard {
    offset: f64,
    weight: f64,
    /// The signal of a simple guard, or else the place of its form.
    index: u32,
    form: Form,
    status: Status,
    marked: bool,
    /// Set while a list is read, against repeats in it.
    seen: bool,
    fires_at_zero: bool,
}

persist!(Guard { keep: offset, weight, index, form, status, marked, seen, fires_at_zero; });

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    /// `offset + weight * signal`, which most guards are.
    #[default]
    Simple,
    Affine,
    Nonlinear,
}

persist!(
    enum Form {
        Simple,
        Affine,
        Nonlinear,
    }
);

/// What a guard's time in the queue means.
#[derive(Clone, Copy, Default, PartialEq)]
enum Status {
    /// It has none.
    #[default]
    Idle,
    /// It does not cross before.
    NotBefore,
    /// It crosses then.
    Crossing,
    /// The search goes on from there, once that time has come.
    SearchedUpTo,
}

persist!(
    enum Status {
        Idle,
        NotBefore,
        Crossing,
        SearchedUpTo,
    }
);

impl GuardQueue {
    pub(crate) fn new(
        count: usize,
        structure: Option<&Structure>,
        signals: usize,
        first_slot: usize,
        stop: f64,
    ) -> Self {
        let wiring = structure.filter(|_| count > 0).map(|known| Wiring {
            reads: Stencils::new(&known.guards),
            readers: Stencils::new(&known.guards.transposed(signals)),
        });
        Self {
            guards: vec![Guard::default(); count],
            forms: Vec::new(),
            wiring,
            first_slot,
            stop,
            marked: Vec::new(),
            crossed: Vec::new(),
            search: Search::default(),
            scratch: AffineGuard::default(),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.guards.is_empty()
    }

    pub(crate) fn crossed(&self) -> &[u32] {
        &self.crossed
    }

    /// The signals that those guards read, with repeats, if they are known.
    #[inline(always)]
    pub(crate) fn read_by_crossed(&self) -> Option<impl Iterator<Item = u32>> {
        let reads = &self.wiring.as_ref()?.reads;
        Some(self.crossed.iter().flat_map(|&guard| reads.row(guard as usize)))
    }

    /// The guard that has this slot of the queue, if any has.
    pub(crate) fn in_slot(&self, slot: usize) -> Option<usize> {
        slot.checked_sub(self.first_slot)
    }

    #[inline]
    pub(crate) fn mark(&mut self, guard: usize) {
        mark(&mut self.guards, &mut self.marked, guard as u32);
    }

    /// Notes that a signal has a new polynomial.
    #[inline(always)]
    pub(crate) fn notify<const N: usize>(&mut self, work: &mut Workspace<'_, N>, signal: usize) {
        let Self { guards, marked, .. } = self;
        let Some(Wiring { readers, .. }) = &self.wiring else {
            if marked.len() < guards.len() {
                (0..guards.len() as u32).for_each(|guard| mark(guards, marked, guard));
            }
            return;
        };
        let mut range = None;
        for guard in readers.row(signal) {
            let entry = &guards[guard as usize];
            if entry.marked {
                continue;
            }
            // Most guards, most of the time, were far from crossing and still are.
            let is_idle = entry.status == Status::Idle
                && entry.form == Form::Simple
                && entry.index as usize == signal;
            if !(is_idle
                && range
                    .get_or_insert_with(|| Range::new(work, signal))
                    .is_clear(entry.offset, entry.weight))
            {
                mark(guards, marked, guard);
            }
        }
    }

    /// Asks for all that a change in a signal will read of it and of its guards. In a model that is
    /// too large for the cache, the waits for memory then overlap and do not follow each other.
    #[inline(always)]
    pub(crate) fn preload<const N: usize>(&self, work: &Workspace<'_, N>, signal: usize) {
        let signals = &work.trajectory.signals;
        if let Some(wiring) = self.wiring.as_ref().filter(|_| signals.len() > MOST_IN_CACHE) {
            black_box((signals[signal].steps, signals[signal].q[0], work.queue.time(signal)));
            for guard in wiring.readers.row(signal).map(|guard| guard as usize) {
                black_box((self.guards[guard].index, work.queue.time(self.first_slot + guard)));
            }
        }
    }

    /// Reads the form of a guard that an event has changed.
    fn read_form<const N: usize>(&mut self, work: &mut Workspace<'_, N>, guard: usize) {
        let (entry, form) = (&mut self.guards[guard], &mut self.scratch);
        form.clear();
        let affine = work.system.affine_margin(guard, form);
        entry.fires_at_zero = form.fires_at_zero;
        if let (true, Form::Simple, 0.0, &[(signal, weight)]) =
            (affine, entry.form, form.rate, &form.terms[..])
        {
            (entry.offset, entry.weight, entry.index) = (form.offset, weight, signal);
        } else {
            if entry.form == Form::Simple {
                entry.index = self.forms.len() as u32;
                self.forms.push(AffineGuard::default());
            }
            entry.form = if affine { Form::Affine } else { Form::Nonlinear };
            std::mem::swap(&mut self.forms[entry.index as usize], form);
        }
        self.mark(guard);
    }

    /// Reads the forms of a list of guards that may have repeats.
    #[inline]
    pub(crate) fn touch_some<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        guards: &[u32],
    ) {
        for guard in guards.iter().map(|&guard| guard as usize) {
            if !std::mem::replace(&mut self.guards[guard].seen, true) {
                self.read_form(work, guard);
            }
        }
        guards.iter().for_each(|&guard| self.guards[guard as usize].seen = false);
    }

    pub(crate) fn touch_all<const N: usize>(&mut self, work: &mut Workspace<'_, N>) {
        (0..self.guards.len()).for_each(|guard| self.read_form(work, guard));
    }

    /// Says what comes next, and in which slot of the queue unless it is a crossing.
    #[inline(always)]
    pub(crate) fn plan<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
    ) -> Outcome<(usize, Plan)> {
        work.queue.commit();
        match work.queue.first() {
            (slot, time) if slot < self.first_slot && self.marked.is_empty() => {
                Ok((slot, Plan { time, crossing: false }))
            }
            _ => self.earliest_crossing(work),
        }
    }

    /// Takes note that the planned crossing has happened, or that something else came first.
    #[inline]
    pub(crate) fn requeue_crossed(&mut self) {
        while let Some(guard) = self.crossed.pop() {
            self.mark(guard as usize);
        }
    }

    /// Gives the marked guards their times. The earliest of those that were out of the queue is
    /// returned instead, because a guard that has just crossed often crosses back at once.
    fn queue_marked<const N: usize>(&mut self, work: &mut Workspace<'_, N>) -> (usize, f64) {
        let mut earliest = (0, f64::INFINITY);
        while let Some(guard) = self.marked.pop() {
            let (guard, entry) = (guard as usize, &mut self.guards[guard as usize]);
            let was_idle = entry.status == Status::Idle;
            (entry.marked, entry.status) = (false, Status::NotBefore);
            let mut not_before =
                (guard, self.margin(work, guard, work.t).map_or(0.0, |m| m.least_time::<N>()));
            not_before.1 += work.t;
            if was_idle && not_before.1 < earliest.1 {
                std::mem::swap(&mut not_before, &mut earliest);
                if not_before.1 == f64::INFINITY {
                    continue;
                }
            } else if was_idle && not_before.1 == f64::INFINITY {
                self.guards[guard].status = Status::Idle;
                continue;
            }
            self.enqueue(work, not_before.0, Status::NotBefore, not_before.1);
        }
        earliest
    }

    /// Flips a guard that an event has turned straight back, if that needs no second event.
    #[inline(always)]
    fn try_rearm<const N: usize>(&mut self, work: &mut Workspace<'_, N>, guard: usize) -> bool {
        let (entry, until_next) =
            (&mut self.guards[guard], lesser(work.queue.first().1, self.stop) - work.t);
        let flips = entry.form == Form::Simple
            && entry.simple_margin(work, work.t).falls_at_once(until_next)
            && work.system.rearm(guard);
        if flips {
            (entry.offset, entry.weight) = (-entry.offset, -entry.weight);
            entry.fires_at_zero = !entry.fires_at_zero;
        }
        flips
    }

    fn enqueue<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        guard: usize,
        status: Status,
        time: f64,
    ) {
        self.guards[guard].status = if time == f64::INFINITY { Status::Idle } else { status };
        work.queue.stage(self.first_slot + guard, time);
    }

    /// Searches the guards that come first, until it is known which of them cross first.
    #[inline(never)]
    fn earliest_crossing<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
    ) -> Outcome<(usize, Plan)> {
        let (mut first, mut undefined) = (f64::INFINITY, None);
        let (guard, mut not_before) = self.queue_marked(work);
        work.queue.commit();
        if not_before == work.t && self.try_rearm(work, guard) {
            not_before += self.guards[guard].simple_margin(work, work.t).least_time::<N>();
            self.guards[guard].status =
                if not_before < f64::INFINITY { Status::NotBefore } else { Status::Idle };
        }
        if not_before < work.queue.first().1 {
            self.locate(work, guard, not_before, &mut first, &mut undefined);
        } else if not_before < f64::INFINITY {
            self.enqueue(work, guard, Status::NotBefore, not_before);
        }
        let (slot, plan) = loop {
            work.queue.commit();
            let (slot, not_before) = work.queue.first();
            if not_before > first || not_before == f64::INFINITY {
                break (slot, Plan { time: first, crossing: first < f64::INFINITY });
            }
            if let (Some(guard), Some(wiring)) = (self.in_slot(slot), &self.wiring)
                && let Some(signal) = wiring.reads.row(guard).next()
            {
                self.preload(work, signal as usize);
            }
            let guard =
                self.in_slot(slot).filter(|&g| self.guards[g].status != Status::SearchedUpTo);
            let Some(guard) = guard else {
                while let Some(guard) = self.crossed.pop() {
                    self.enqueue(work, guard as usize, Status::Crossing, first);
                }
                break (slot, Plan { time: not_before, crossing: false });
            };
            work.queue.stage(slot, f64::INFINITY);
            self.locate(work, guard, not_before, &mut first, &mut undefined);
        };
        match undefined {
            // What is due at this very instant may yet bring it back into its domain.
            Some(guard) if plan.time > work.t => Err(faults::undefined_guard(work.system, guard)),
            _ => Ok((slot, plan)),
        }
    }

    /// Searches a guard that is out of the queue. It joins those that cross `first`, or takes
    /// their place, or goes back.
    fn locate<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        guard: usize,
        not_before: f64,
        first: &mut f64,
        undefined: &mut Option<usize>,
    ) {
        let time = match self.crossing(work, guard, not_before) {
            Found::Crossing(time) => time,
            Found::Clear => return self.enqueue(work, guard, Status::Idle, f64::INFINITY),
            Found::Horizon(time) => return self.enqueue(work, guard, Status::SearchedUpTo, time),
            Found::Undefined(time) => {
                *undefined = undefined.or((time <= work.t).then_some(guard));
                return self.enqueue(work, guard, Status::SearchedUpTo, time.next_up());
            }
        };
        // One condition, written in two ways, may be located at times that differ by rounding.
        let crosses = |work: &mut Workspace<'_, N>, guard, t| {
            work.system.margin(guard, t, work.trajectory) < 0.0
        };
        if time > *first && !crosses(work, guard, *first) {
            return self.enqueue(work, guard, Status::Crossing, time);
        }
        if time < *first {
            for k in (0..self.crossed.len()).rev() {
                let other = self.crossed[k] as usize;
                if !crosses(work, other, time) {
                    self.crossed.swap_remove(k);
                    self.enqueue(work, other, Status::Crossing, *first);
                }
            }
            *first = time;
        }
        self.guards[guard].status = Status::Idle;
        self.crossed.push(guard as u32);
    }

    /// The margin of a guard about `t`, if it is affine.
    #[inline(always)]
    fn margin<const N: usize>(
        &self,
        work: &Workspace<'_, N>,
        guard: usize,
        t: f64,
    ) -> Option<MarginSeries> {
        let entry = &self.guards[guard];
        match entry.form {
            Form::Simple => Some(entry.simple_margin(work, t)),
            Form::Affine => {
                Some(MarginSeries::new(work, (&self.forms[entry.index as usize]).into(), t))
            }
            Form::Nonlinear => None,
        }
    }

    /// The first crossing of a guard that does not cross before `not_before`, by its true margin.
    fn crossing<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        guard: usize,
        not_before: f64,
    ) -> Found {
        let entry = self.guards[guard];
        if entry.status == Status::Crossing {
            return Found::Crossing(not_before);
        } else if not_before > self.stop {
            return Found::Horizon(not_before);
        }
        let found = match entry.form {
            Form::Simple => {
                let terms = &[(entry.index, entry.weight)];
                Affine { offset: entry.offset, rate: 0.0, terms }.crossing(
                    work,
                    guard,
                    entry.fires_at_zero,
                    not_before,
                )
            }
            Form::Affine => Affine::from(&self.forms[entry.index as usize]).crossing(
                work,
                guard,
                entry.fires_at_zero,
                not_before,
            ),
            Form::Nonlinear => None,
        };
        found.map_or_else(|| self.search(work, guard, not_before), Found::Crossing)
    }

    /// Searches up to when one of the guard's signals is due.
    #[inline(never)]
    fn search<const N: usize>(
        &mut self,
        work: &mut Workspace<'_, N>,
        guard: usize,
        not_before: f64,
    ) -> Found {
        let due = |signal: usize| work.queue.time(signal);
        let end = match &self.wiring {
            Some(wiring) => {
                wiring.reads.row(guard).map(|s| due(s as usize)).fold(self.stop, lesser)
            }
            None => (0..work.trajectory.signals.len()).map(due).fold(self.stop, lesser),
        };
        let (system, path) = (&mut *work.system, &*work.trajectory);
        let start = not_before.next_down().max(work.t);
        match self.search.first(system, guard, path, start, end) {
            // The margin is rounded more coarsely than its form suggests.
            Found::Crossing(time) if time == start && start > work.t => {
                self.search.first(system, guard, path, work.t, start)
            }
            found => found,
        }
    }
}

impl Guard {
    #[inline(always)]
    fn simple_margin<const N: usize>(&self, work: &Workspace<'_, N>, t: f64) -> MarginSeries {
        let terms = &[(self.index, self.weight)];
        MarginSeries::new(work, Affine { offset: self.offset, rate: 0.0, terms }, t)
    }
}

#[inline(always)]
fn mark(guards: &mut [Guard], marked: &mut Vec<u32>, guard: u32) {
    if !std::mem::replace(&mut guards[guard as usize].marked, true) {
        marked.push(guard);
    }
}
