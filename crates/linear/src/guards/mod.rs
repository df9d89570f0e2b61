//! Guards in an event queue, each at a time before which it cannot cross.
//!
//! That time is cheap to find when a guard's block starts anew. Only the guard that is first in the
//! queue is searched any further.

mod clearance;
mod locate;
mod window;

use std::hint::black_box;

use saltus_core::Outcome;
use saltus_numerics::floats::SIMULTANEOUS;
use saltus_numerics::{EventQueue, greater, lesser};
use saltus_ode::{AffineGuard, Interval, Plan, System, faults, persist};

use self::clearance::{advance, root_of_one, time_of_fall};
use self::locate::{Affine, Progress, is_at_zero, is_negative};
use self::window::Window;
use crate::block::Block;
use crate::motion::Motion;
use crate::path::Path;
use crate::sum::ExponentialSum;

/// A plan searches so many stretches and then lets the clock catch up, since an event that the
/// integrator knows nothing of may come first.
const MOST_STRETCHES: u32 = 4;

/// The records of so many guards and of their states fill a second-level cache of 1 MB.
const MOST_IN_CACHE: usize = 8192;

pub(crate) struct GuardQueue {
    guards: Vec<Guard>,
    /// What is known of the guards that are no [threshold](Form::Threshold).
    others: Vec<Other>,
    queue: EventQueue,
    /// The guards that need a new time before the next plan.
    marked: Vec<u32>,
    /// The guards that cross at the planned time. They are out of the queue.
    pub(crate) crossed: Vec<u32>,
    /// The number of stretches searched, of affine guards and of others.
    pub(crate) searches: [u64; 2],
    stop: f64,
    /// The time at which each of `crossed` has been located.
    times: Vec<f64>,
    margin: ExponentialSum,
    form: AffineGuard,
}

persist!(GuardQueue {
    same: stop;
    keep: guards, others, queue, marked, crossed, searches, times;
    skip: margin, form;
});

#[derive(Clone, Copy, Default)]
struct Guard {
    offset: f64,
    /// The state and the weight of a threshold, or else the guard's place among the others.
    term: [(u32, f64); 1],
    form: Form,
    fires_at_zero: bool,
    is_marked: bool,
    /// Whether an event has changed it, so that its form must be read again.
    is_touched: bool,
}

persist!(Guard { keep: offset, term, form, fires_at_zero, is_marked, is_touched; });

#[derive(Clone, Copy, Default, PartialEq)]
enum Form {
    /// Affine in one state, as most guards are.
    #[default]
    Threshold,
    Affine,
    Nonlinear,
}

persist!(
    enum Form {
        Threshold,
        Affine,
        Nonlinear,
    }
);

#[derive(Clone, Default)]
struct Other {
    form: AffineGuard,
    window: Window,
}

persist!(Other { keep: form, window; });

impl Guard {
    #[inline]
    fn affine<'a>(&'a self, others: &'a [Other]) -> Option<Affine<'a>> {
        let Self { offset, fires_at_zero, .. } = *self;
        match self.form {
            Form::Threshold => Some(Affine { offset, rate: 0.0, terms: &self.term, fires_at_zero }),
            Form::Affine => Some((&others[self.term[0].0 as usize].form).into()),
            Form::Nonlinear => None,
        }
    }
}

/// What the guards are searched along.
pub(crate) struct Scene<'a> {
    pub(crate) system: &'a mut dyn System,
    pub(crate) path: &'a Path,
    pub(crate) blocks: &'a [Block],
    /// For each block, the time up to which its path holds.
    pub(crate) horizons: &'a EventQueue,
    pub(crate) now: f64,
    /// The time of the next time event, if that is known.
    pub(crate) limit: f64,
    /// A length of time for when nothing else bounds a search.
    pub(crate) span: f64,
}

impl GuardQueue {
    pub(crate) fn new(count: usize, stop: f64) -> Self {
        Self {
            guards: vec![Guard::default(); count],
            others: Vec::new(),
            queue: EventQueue::new(count),
            marked: Vec::new(),
            crossed: Vec::new(),
            searches: [0; 2],
            stop,
            times: Vec::new(),
            margin: ExponentialSum::default(),
            form: AffineGuard::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.guards.len()
    }

    /// Notes that a guard's path is new, or if it `is_touched`, its form.
    #[inline]
    pub(crate) fn mark(&mut self, guard: u32, is_touched: bool) {
        let entry = &mut self.guards[guard as usize];
        entry.is_touched |= is_touched;
        if !std::mem::replace(&mut entry.is_marked, true) {
            self.marked.push(guard);
        }
    }

    /// Takes note that the planned crossing has happened, or that something else has come first.
    #[inline]
    pub(crate) fn release_crossed(&mut self) {
        while let Some(guard) = self.crossed.pop() {
            self.mark(guard, false);
        }
        self.times.clear();
    }

    #[inline]
    fn read_form(&mut self, system: &mut dyn System, guard: usize) {
        let (entry, form) = (&mut self.guards[guard], &mut self.form);
        form.clear();
        let is_affine = system.affine_margin(guard, form);
        if let (true, Form::Threshold, 0.0, &[term]) =
            (is_affine, entry.form, form.rate, &form.terms[..])
        {
            (entry.offset, entry.term, entry.fires_at_zero) =
                (form.offset, [term], form.fires_at_zero);
            return;
        } else if entry.form == Form::Threshold {
            entry.term[0].0 = self.others.len() as u32;
            self.others.push(Other::default());
        }
        entry.form = if is_affine { Form::Affine } else { Form::Nonlinear };
        std::mem::swap(&mut self.others[entry.term[0].0 as usize].form, form);
    }

    /// Gives a marked guard its time, which is that of the one `before` it if they are duplicates.
    #[inline]
    fn schedule(&mut self, scene: &mut Scene<'_>, guard: usize, before: Option<usize>) {
        self.guards[guard].is_marked = false;
        if std::mem::take(&mut self.guards[guard].is_touched) {
            self.read_form(scene.system, guard);
        }
        if let Some(other) = before.filter(|&it| self.are_duplicates(guard, it)) {
            return self.queue.set(guard, self.queue.time(other));
        }
        let (entry, margin, now) = (&mut self.guards[guard], &mut self.margin, scene.now);
        let Some(form) = entry.affine(&self.others) else {
            self.others[entry.term[0].0 as usize].window.restart(now, scene.span);
            return self.queue.set(guard, now);
        };
        // The commonest case needs no sum: a lone state that is clear of its threshold.
        if let (&[(state, weight)], 0.0) = (form.terms, form.rate)
            && let Some([value, slope, rate]) = scene.path.single(state as usize, now)
            && let height = form.offset + weight * value
            && height > SIMULTANEOUS * (form.offset.abs() + (weight * slope * now).abs())
        {
            return self.queue.set(guard, now + root_of_one(height, rate, weight * slope));
        }
        form.expand(scene.path, now, margin);
        // An event that turns the solution straight back needs no second one to flip its guard.
        if entry.form == Form::Threshold
            && !is_negative(margin, now)
            && is_at_zero(margin, now)
            && time_of_fall(margin).is_some()
            && scene.system.rearm(guard)
        {
            (entry.offset, entry.term[0].1) = (-entry.offset, -entry.term[0].1);
            entry.fires_at_zero = !entry.fires_at_zero;
            margin.negate();
        }
        let is_clear = !(is_negative(margin, now) || margin.value.is_nan());
        let wait = if is_clear { greater(advance(margin, now, scene.span), 0.0) } else { 0.0 };
        self.queue.set(guard, now + wait);
    }

    #[inline]
    fn are_duplicates(&self, guard: usize, other: usize) -> bool {
        let (guard, other) = (&self.guards[guard], &self.guards[other]);
        guard.offset == other.offset
            && match (guard.affine(&self.others), other.affine(&self.others)) {
                (Some(guard), Some(other)) => guard.is_duplicate_of(other),
                _ => false,
            }
    }

    /// Asks at once for what the event of a threshold will read. In a model that is too large for the
    /// cache, the waits for memory then overlap.
    #[inline]
    fn preload(&self, scene: &Scene<'_>, guard: usize) {
        let Guard { form: Form::Threshold, term: [(state, _)], .. } = self.guards[guard] else {
            return;
        };
        let block = scene.path.partition.place(state as usize).block as usize;
        black_box((
            scene.path.starts[state as usize][0],
            matches!(scene.path.motions[block], Motion::Coupled(_)),
        ));
        black_box(scene.blocks[block].steps);
        for other in scene.path.partition.guards.row(block).take(2).map(|it| it as usize) {
            black_box((self.guards[other].offset, self.queue.time(other)));
        }
    }

    /// Searches a guard on from the time `from`.
    #[inline]
    fn search(&mut self, scene: &mut Scene<'_>, guard: usize, from: f64) -> Progress {
        if self.guards.len() > MOST_IN_CACHE {
            self.preload(scene, guard);
        }
        let entry = &self.guards[guard];
        self.searches[usize::from(entry.form == Form::Nonlinear)] += 1;
        if let Some(form) = entry.affine(&self.others) {
            let end = lesser(from + greater(scene.span, from), f64::MAX);
            let window = Interval::new(from, lesser(end, scene.horizons.first().1));
            return locate::affine(
                scene.system,
                (guard, form),
                scene.path,
                (window, scene.limit),
                &mut self.margin,
            );
        }
        let (window, partition) =
            (&mut self.others[entry.term[0].0 as usize].window, &scene.path.partition);
        let states = partition.structure.guards.row(guard).iter();
        let horizons =
            states.map(|&it| scene.horizons.time(partition.place(it as usize).block as usize));
        let end = horizons.fold(lesser(window.end(from), self.stop), lesser);
        let progress = locate::by_true_margin(scene.system, guard, scene.path, from, end);
        if let Progress::ClearUntil(time) = progress {
            window.note_clear(time - from, time >= end);
        }
        progress
    }

    /// Plans the first crossing, unless a horizon or the limit comes before it, or the search has not
    /// got so far.
    #[inline]
    pub(crate) fn plan(&mut self, scene: &mut Scene<'_>) -> Outcome<Plan> {
        let mut before = None;
        while let Some(guard) = self.marked.pop().map(|it| it as usize) {
            self.schedule(scene, guard, before.replace(guard));
        }
        let horizon = scene.horizons.first().1;
        // The first crossing so far, and the end of its instant.
        let (mut first, mut instant) = (f64::INFINITY, f64::INFINITY);
        // The guard that has last been searched, and what was found.
        let (mut stretches, mut latest) = (0, None);
        loop {
            let (guard, from) = self.queue.first();
            if from > lesser(instant, self.stop) || from >= horizon {
                if !self.crossed.is_empty() && first <= lesser(horizon, from) {
                    return Ok(Plan { time: self.gather(scene, instant), crossing: true });
                }
                break;
            } else if (stretches >= MOST_STRETCHES || from > scene.limit)
                && from > scene.now
                && first > from
            {
                break;
            }
            let of_duplicate =
                latest.filter(|&(other, _)| other != guard && self.are_duplicates(guard, other));
            let progress = match of_duplicate.map(|it| it.1) {
                Some(clear @ Progress::ClearUntil(time)) if time > from => clear,
                Some(crossing @ Progress::Crossing { time, near, .. }) => {
                    if scene.system.margin(guard, time, scene.path) < 0.0 {
                        crossing
                    } else {
                        self.search(scene, guard, greater(near, from))
                    }
                }
                _ => self.search(scene, guard, from),
            };
            latest = Some((guard, progress));
            match progress {
                Progress::ClearUntil(time) => {
                    stretches += 1;
                    self.queue.set(guard, time);
                }
                Progress::Crossing { time, .. } if time > instant => self.queue.set(guard, time),
                Progress::Crossing { time, uncertainty, .. } => {
                    self.queue.set(guard, f64::INFINITY);
                    self.crossed.push(guard as u32);
                    self.times.push(time);
                    if time < first {
                        let uncertainty = if time > scene.now {
                            greater(uncertainty, SIMULTANEOUS * time)
                        } else {
                            0.0
                        };
                        (first, instant) = (time, time + uncertainty);
                    }
                }
                Progress::Undefined(time) if time > from || first <= time => {
                    self.queue.set(guard, time.next_up())
                }
                Progress::Undefined(time) if time > scene.now => break,
                Progress::Undefined(_) => return Err(faults::undefined_guard(scene.system, guard)),
            }
        }
        self.requeue_after(f64::NEG_INFINITY);
        Ok(Plan { time: lesser(self.queue.first().1, horizon), crossing: false })
    }

    /// The time of the crossings up to `instant`: that of the last, if all are still negative then.
    #[inline]
    fn gather(&mut self, scene: &mut Scene<'_>, instant: f64) -> f64 {
        if let [time] = self.times[..] {
            return time;
        }
        self.requeue_after(instant);
        let (first, last) = self
            .times
            .iter()
            .fold((f64::INFINITY, 0.0), |(a, b), &it| (lesser(a, it), greater(b, it)));
        let mut located = self.crossed.iter().zip(&self.times);
        let are_together = located.all(|(&guard, &time)| {
            time == last || scene.system.margin(guard as usize, last, scene.path) < 0.0
        });
        let time = if are_together { last } else { first };
        self.requeue_after(time);
        self.crossed.sort_unstable();
        time
    }

    /// Puts the crossings that are later than `time` back in the queue.
    #[inline]
    fn requeue_after(&mut self, time: f64) {
        for k in (0..self.times.len()).rev() {
            if self.times[k] > time {
                self.queue.set(self.crossed.swap_remove(k) as usize, self.times.swap_remove(k));
            }
        }
    }
}
