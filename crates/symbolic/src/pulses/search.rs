//! The search of one step: all triggers are screened at once, and the suspects followed one by one.

use saltus_ode::{Interval, Tolerance};

use super::course::{Course, Signals};
use super::distances::pace;
use super::region::Region;
use super::suspect::Suspect;
use super::table::Pulses;
use super::triggers::Kind;
use crate::blocks::demand::Want;
use crate::blocks::wiring::Producer;
use crate::plan::Plan;

/// A step is not taken again for what happens in this last part of it.
const NEGLIGIBLE: f64 = 1e-6;

/// To end a step at a switch takes about two more. If a step that has met the tolerance passes more
/// switches than this, and its last stage has seen them, they are left to the control of the error.
const MOST_SWITCHES: usize = 8;

/// A trigger that reads a loop is screened at these parts of a step. They are powers of the golden
/// section, which no whole number of periods in a step brings back to its start.
const INSIDE: [f64; 2] = [0.090_169_943_749_474_24, 0.618_033_988_749_894_9];

/// Its samples are trusted to this many times their distance from a parabola. Those of a wave that
/// they do not resolve then pass by chance about once in a thousand times.
const DISTRUST: f64 = 64.0;

/// What one run keeps between searches.
#[derive(Default)]
pub(crate) struct Room {
    /// All cases, and what they read.
    all: Option<Selection>,
    some: Selection,
    /// Whether a case reads the unknowns of an algebraic loop. It is empty if there is no loop.
    reads_loop: Vec<bool>,
    /// Whether a case is a distance that needs no watching. It is empty until they have been judged.
    is_strong: Vec<bool>,
    region: Region,
    ranges: Vec<[f64; 2]>,
    results: Vec<[f64; 5]>,
    samples: Vec<[f64; 4]>,
    suspects: Vec<Suspect>,
}

impl Room {
    /// Whether there are [distances](super::distances) that have yet to be judged.
    pub(crate) fn has_new_distances(&self, pulses: &Pulses) -> bool {
        self.is_strong.is_empty() && !pulses.distances.is_empty()
    }

    /// Judges them, along the tangent of the solution at time 0.
    pub(crate) fn judge_distances(
        &mut self,
        pulses: &Pulses,
        plan: &Plan,
        signals: &mut Signals<'_>,
        tolerance: Tolerance,
    ) {
        let count = pulses.kinds.len();
        let cases = (0..count as u32).filter(|&it| pulses.kinds[it as usize] == Kind::Distance);
        let mut chosen = Selection::default();
        chosen.choose(pulses, plan, &[], cases);
        signals.fetch(&[chosen.states, chosen.others].concat(), 0.0, Want::Rates(2, 1.0));
        let (mut rates, mut paces) = (vec![[0.0; 3]; chosen.cases.len()], vec![0.0; count]);
        signals.run(&pulses.rates, 0.0, &chosen.cases, rates.as_flattened_mut());
        for (case, rates) in chosen.cases.into_iter().zip(rates) {
            paces[case as usize] = pace(rates);
        }
        self.is_strong = vec![false; count];
        pulses.distances.mark_strong(signals, tolerance, &paces, &mut self.is_strong);
    }

    /// Takes note that discrete values or inputs may have changed.
    #[inline]
    pub(crate) fn note_change(&mut self) {
        self.region.forget();
    }

    /// Whether any trigger has been sampled, because it reads a loop.
    pub(crate) fn has_sampled(&self) -> bool {
        self.reads_loop.contains(&true)
    }

    /// Whether there is anything to watch.
    pub(crate) fn watches_any(&self, pulses: &Pulses) -> bool {
        self.is_strong.iter().filter(|&&it| it).count() < pulses.kinds.len()
    }
}

/// Some cases, and the addresses that they read.
#[derive(Default)]
struct Selection {
    cases: Vec<u32>,
    states: Vec<u32>,
    /// What blocks give, and those of them that are bounded.
    others: Vec<u32>,
    bounded: Vec<u32>,
}

impl Selection {
    fn choose(
        &mut self,
        pulses: &Pulses,
        plan: &Plan,
        reads_loop: &[bool],
        cases: impl Iterator<Item = u32>,
    ) {
        let Self { cases: own, states, others, bounded } = self;
        [&mut *own, states, others, bounded].into_iter().for_each(Vec::clear);
        own.extend(cases);
        for &case in &*own {
            for &address in pulses.reads.row(case as usize) {
                if plan
                    .layout
                    .signal(address as usize)
                    .is_some_and(|it| it < plan.layout.states.len())
                {
                    states.push(address);
                } else {
                    others.push(address);
                    bounded
                        .extend((reads_loop.get(case as usize) != Some(&true)).then_some(address));
                }
            }
        }
        states.sort_unstable();
        states.dedup();
    }

    /// Writes the argument, the width and the gate of each case at the start of `during`, and bounds
    /// on the argument.
    fn screen(
        &self,
        pulses: &Pulses,
        signals: &mut Signals<'_>,
        during: Interval,
        ranges: &mut Vec<[f64; 2]>,
        results: &mut Vec<[f64; 5]>,
    ) {
        if !self.bounded.is_empty() && during.low < during.high {
            signals.fetch(&self.bounded, during.low, Want::Bounds(during.high));
        }
        if !self.others.is_empty() {
            signals.fetch(&self.others, during.low, Want::Observations);
        }
        signals.fetch_states(&self.states, during, ranges);
        self.screen_ranges(pulses, signals, during, ranges, results);
    }

    /// The same once all that it reads has been fetched, with these `ranges` of the states.
    fn screen_ranges(
        &self,
        pulses: &Pulses,
        signals: &mut Signals<'_>,
        during: Interval,
        ranges: &[[f64; 2]],
        results: &mut Vec<[f64; 5]>,
    ) {
        signals.set_ranges(&self.states, ranges, during.high);
        results.resize(self.cases.len(), [0.0; 5]);
        signals.run(&pulses.screen, during.low, &self.cases, results.as_flattened_mut());
    }

    /// Whether the `results` of a screening have no suspect, wherever within its bounds each case begins.
    fn is_clear_throughout(&self, pulses: &Pulses, results: &[[f64; 5]]) -> bool {
        self.cases.iter().zip(results).all(|(&case, &[.., gate, low, high])| {
            let kind = pulses.kinds[case as usize];
            let allows =
                |first| Suspect { case, kind, first, width: 0.0, is_seen: false }.allows(low, high);
            gate == 0.0 || low <= high && allows(low) && allows(high)
        })
    }
}

/// Does [`Abilities::find_pulse`](saltus_ode::Abilities::find_pulse).
pub(crate) fn first_pulse(
    pulses: &Pulses,
    plan: &Plan,
    room: &mut Room,
    signals: &mut Signals<'_>,
    part: Option<usize>,
    during: Interval,
) -> Option<f64> {
    let Room { all, some, reads_loop, is_strong, region, ranges, results, samples, suspects } =
        room;
    let is_watched = |case: &u32| is_strong.get(*case as usize) != Some(&true);
    if reads_loop.is_empty() && !plan.program.systems.is_empty() {
        *reads_loop = readers_of_loops(pulses, signals);
    }
    let chosen = match part {
        Some(part) => {
            let cases = Some(pulses.of_part(plan, part)).filter(|it| !it.is_empty())?;
            some.choose(pulses, plan, reads_loop, cases.iter().copied().filter(is_watched));
            &*some
        }
        None => all.get_or_insert_with(|| {
            let mut all = Selection::default();
            all.choose(pulses, plan, reads_loop, (0..pulses.kinds.len() as u32).filter(is_watched));
            all
        }),
    };
    if chosen.cases.is_empty() {
        return None;
    }
    if part.is_none() && chosen.others.is_empty() {
        signals.fetch_states(&chosen.states, during, ranges);
        if region.holds(ranges, during) {
            return None;
        }
        if region.surround(ranges, during) {
            let span = Interval::new(during.low, region.until);
            chosen.screen_ranges(pulses, signals, span, &region.ranges, results);
            if chosen.is_clear_throughout(pulses, results) {
                return None;
            }
            region.reject();
        }
        chosen.screen_ranges(pulses, signals, during, ranges, results);
    } else {
        chosen.screen(pulses, signals, during, ranges, results);
    }
    let is_bounded = |case: u32| reads_loop.get(case as usize) != Some(&true);
    suspects.clear();
    for (&case, &[first, width, gate, low, high]) in chosen.cases.iter().zip(&*results) {
        // The uncertainty is not finite where a root's argument is zero.
        let width = if width.is_finite() { width } else { 0.0 };
        let suspect =
            Suspect { case, kind: pulses.kinds[case as usize], first, width, is_seen: false };
        if gate != 0.0 && !(is_bounded(case) && suspect.allows(low, high)) {
            suspects.push(suspect);
        }
    }
    if suspects.is_empty() {
        return None;
    }

    if suspects.len() > MOST_SWITCHES || !reads_loop.is_empty() {
        some.choose(pulses, plan, reads_loop, suspects.iter().map(|it| it.case));
        some.screen(pulses, signals, Interval::point(during.high), ranges, results);
        samples.clear();
        samples
            .extend(suspects.iter().zip(&*results).map(|(it, end)| [it.first, 0.0, 0.0, end[0]]));
        let has_unbounded = suspects.iter().any(|it| !is_bounded(it.case));
        for (place, part) in (1..).zip(INSIDE).filter(|_| has_unbounded) {
            let time = during.low + part * (during.high - during.low);
            some.screen(pulses, signals, Interval::point(time), ranges, results);
            for (sample, result) in samples.iter_mut().zip(&*results) {
                sample[place] = result[0];
            }
        }
        let mut samples = samples.iter();
        suspects.retain_mut(|suspect| {
            let Some(&sample) = samples.next() else { return true };
            let (low, high) = likely_range(sample);
            suspect.is_seen = !suspect.allows(sample[3], sample[3]);
            suspect.is_seen || is_bounded(suspect.case) || !suspect.allows(low, high)
        });
        leave_crowds(pulses, suspects);
    }
    let last = during.high - NEGLIGIBLE * (during.high - during.low);
    let mut stop = None;
    for suspect in &*suspects {
        let course = &mut Course {
            pulses,
            signals,
            case: suspect.case,
            is_bounded: is_bounded(suspect.case),
            level: 0.0,
            way: 1.0,
        };
        let is_centre = matches!(suspect.kind, Kind::Centre | Kind::Divisor);
        let window =
            Interval::new(during.low, stop.unwrap_or(if is_centre { during.high } else { last }));
        if suspect.stays_clear(course, window) {
            continue;
        }
        let parts =
            || part.map_or_else(|| pulses.parts_with(plan, suspect.case), |it| vec![it as u32]);
        if let Some(short) = suspect.stop_at_pole(course, parts, window) {
            if short == during.low {
                return Some(short);
            }
            stop = Some(short);
            continue;
        }
        let mut found = suspect.stop(course, window);
        // A switch that is one float of time away is where the step begins.
        if suspect.kind == Kind::Switch && found.is_some_and(|time| time <= during.low.next_up()) {
            let width = suspect.width.max(suspect.first.abs());
            found = Suspect { width, ..*suspect }
                .stop(course, window)
                .filter(|&it| it > during.low.next_up());
        }
        stop = found.filter(|&time| during.low < time && time < last).or(stop);
    }
    stop
}

/// Where a trigger stays during a step, by its values at the start, [inside](INSIDE) and at the end.
fn likely_range([first, early, late, last]: [f64; 4]) -> (f64, f64) {
    // The height over the chord of the parabola through the ends and one sample.
    let height = |value: f64, part: f64| {
        (value - first - part * (last - first)) / (4.0 * part * (1.0 - part))
    };
    let (one, other) = (height(early, INSIDE[0]), height(late, INSIDE[1]));
    // Four times that height is how far the tangent at either end strays from the chord.
    let stray = 4.0 * one.abs().max(other.abs()) + DISTRUST * (one - other).abs();
    (first.min(last) - stray, first.max(last) + stray)
}

/// Drops the switches that a step may pass because they are [many](MOST_SWITCHES). Of two in one
/// equation, the first may switch on what the second switches off, so those stay.
fn leave_crowds(pulses: &Pulses, suspects: &mut Vec<Suspect>) {
    let equation = |it: &Suspect| {
        pulses.parts.row(it.case as usize).first().copied().unwrap_or(u32::MAX - it.case)
    };
    suspects.sort_by_key(equation);
    let is_plain =
        |all: &[Suspect]| matches!(all, [only] if only.kind == Kind::Switch && only.is_seen);
    let equations = || suspects.chunk_by(|a, b| equation(a) == equation(b));
    if equations().filter(|it| is_plain(it)).count() > MOST_SWITCHES {
        *suspects = equations().filter(|it| !is_plain(it)).flatten().copied().collect();
    }
}

/// For each case, whether it reads the unknowns of a loop. Bounds on those cost many solutions of the
/// loop, so such a trigger is screened by four values, and then sampled.
fn readers_of_loops(pulses: &Pulses, signals: &mut Signals<'_>) -> Vec<bool> {
    let wiring = signals.evaluator.wiring(signals.blocks, signals.memory);
    let readers = wiring.needs.transposed(wiring.first + wiring.producers.len());
    let mut is_reached: Vec<_> =
        wiring.producers.iter().map(|it| matches!(it, Producer::System(_))).collect();
    let mut pending: Vec<_> = (0..is_reached.len()).filter(|&it| is_reached[it]).collect();
    while let Some(signal) = pending.pop() {
        for &reader in readers.row(wiring.first + signal) {
            pending.extend(
                (!std::mem::replace(&mut is_reached[reader as usize], true))
                    .then_some(reader as usize),
            );
        }
    }
    let reads =
        |case| pulses.reads.row(case).iter().any(|&it| is_reached[it as usize - wiring.first]);
    (0..pulses.kinds.len()).map(reads).collect()
}
