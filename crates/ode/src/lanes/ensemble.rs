//! The runs that share the lanes, and how far each has come.

use std::any::Any;
use std::array::from_fn;
use std::fmt;
use std::sync::Arc;

use super::guards::{Excursion, Margins};
use crate::system::lanes::{Code, LANES, Row, Work};
use crate::{AffineGuard, System, Tableau};

/// A step of all lanes costs about as much as so many steps of single runs.
const FEWEST: usize = 3;

/// Fewer runs go on for this part of the steps so far. They are mostly behind by a rejection or two,
/// and would otherwise reach every later change of method without the others.
const STRAGGLING: u32 = 4;

/// A stepper that can go on in a lane.
pub struct Lane<'a> {
    stepper: &'a mut dyn Any,
    advance: fn(&mut Ensemble<'_, '_>) -> Option<()>,
    steps_left: Option<&'a mut u32>,
}

impl<'a> Lane<'a> {
    /// `advance` is given steppers of this type. It takes steps for as long as the ensemble
    /// [goes on](Ensemble::goes_on), or gives up before the first.
    pub fn new(
        stepper: &'a mut impl Any,
        advance: fn(&mut Ensemble<'_, '_>) -> Option<()>,
    ) -> Self {
        Self { stepper, advance, steps_left: None }
    }

    /// The same for no more than `steps_left`, which are counted down.
    #[must_use]
    pub fn within(self, steps_left: &'a mut u32) -> Self {
        Self { steps_left: Some(steps_left), ..self }
    }
}

/// A run, as the one who drives it hands it over.
#[doc(hidden)]
pub struct Member<'a> {
    pub lane: Lane<'a>,
    pub system: &'a mut dyn System,
    pub x: &'a mut [f64],
    pub limit: f64,
    /// The time at which its steps are next looked at. Unlike the limit, it does not shorten them.
    pub horizon: f64,
    pub most_steps: u32,
    /// The time of `x`, and the steps that it has taken in its lane.
    pub progress: &'a mut (f64, u32),
}

impl Member<'_> {
    /// Advances at most [`LANES`] runs, as far as their steppers are alike.
    pub fn advance_all(members: &mut [Self]) {
        let kind = |member: &Self| ((*member.lane.stepper).type_id(), member.x.len());
        members.sort_by_key(kind);
        for group in members.chunk_by_mut(|a, b| kind(a) == kind(b)) {
            if group.len() >= FEWEST {
                let (advance, mut ensemble) = (group[0].lane.advance, Ensemble::new(group));
                advance(&mut ensemble);
                ensemble.finish();
            }
        }
    }

    fn allowance(&self) -> u32 {
        self.lane.steps_left.as_deref().map_or(self.most_steps, |&it| it.min(self.most_steps))
    }
}

/// Runs whose steppers have one type. A lane without a run repeats the last, and is never active.
pub struct Ensemble<'e, 'a> {
    members: &'e mut [Member<'a>],
    /// The time that each has reached.
    pub t: Row,
    /// The states then.
    pub x: Vec<Row>,
    /// The time that no step may reach.
    pub limit: Row,
    /// How many more steps each may take. Set to 0, it makes a run drop out.
    pub steps_left: Row,
    horizon: Row,
    margins: Margins,
    taken: Row,
    /// The steps that have been tried by enough runs, and by too few.
    attempts: [u32; 2],
}

impl<'e, 'a> Ensemble<'e, 'a> {
    fn new(members: &'e mut [Member<'a>]) -> Self {
        let (mut margins, mut form) = (Margins::default(), AffineGuard::default());
        let mut steps_left = [0.0; LANES];
        for (lane, member) in members.iter_mut().enumerate() {
            if margins.read(lane, member.system, &mut form) {
                steps_left[lane] = member.allowance().into();
            }
        }
        let member = |lane: usize| &members[lane.min(members.len() - 1)];
        Self {
            t: from_fn(|lane| member(lane).progress.0),
            x: (0..members[0].x.len()).map(|it| from_fn(|lane| member(lane).x[it])).collect(),
            limit: from_fn(|lane| member(lane).limit),
            steps_left,
            horizon: from_fn(|lane| member(lane).horizon),
            margins,
            taken: [0.0; LANES],
            attempts: [0; 2],
            members,
        }
    }

    fn finish(self) {
        for (lane, member) in self.members.iter_mut().enumerate() {
            *member.progress = (self.t[lane], self.taken[lane] as u32);
            member.x.iter_mut().zip(&self.x).for_each(|(x, row)| *x = row[lane]);
            if let Some(steps_left) = &mut member.lane.steps_left {
                **steps_left -= member.progress.1;
            }
        }
    }

    /// The stepper of each lane, or nothing if `S` is not their type.
    pub fn steppers<S: Any>(&self) -> Option<[&S; LANES]> {
        let mut steppers = [self.members.last()?.lane.stepper.downcast_ref()?; LANES];
        for (stepper, member) in steppers.iter_mut().zip(&*self.members) {
            *stepper = member.lane.stepper.downcast_ref()?;
        }
        Some(steppers)
    }

    /// The steppers that have taken a step, each with its lane.
    pub fn advanced<S: Any>(&mut self) -> impl Iterator<Item = (usize, &mut S)> {
        let members = self.members.iter_mut().enumerate().filter(|it| self.taken[it.0] > 0.0);
        members.filter_map(|(lane, member)| Some((lane, member.lane.stepper.downcast_mut()?)))
    }

    /// The first system's code for `work`, which writes so many `rows`. A run whose system has other
    /// code drops out.
    pub fn kernel(&mut self, work: Work, rows: usize) -> Option<Kernel> {
        let mut constants = Vec::new();
        let code = self.members[0].system.prepare_lanes(work, &mut constants)?;
        let (first, inputs) = (2 + self.x.len(), 2 + self.x.len() + constants.len());
        let mut kernel =
            Kernel { numbers: vec![0.0; LANES * (1 + inputs + rows)], inputs, rows, code };
        for lane in 0..LANES {
            if let Some(member) = self.members.get_mut(lane).filter(|_| lane > 0) {
                constants.clear();
                let own = member.system.prepare_lanes(work, &mut constants);
                if !own.is_some_and(|own| Arc::ptr_eq(&own, &kernel.code)) {
                    self.steps_left[lane] = 0.0;
                }
            }
            let rows = kernel.split().1[first..].iter_mut();
            rows.zip(&constants).for_each(|(row, &constant)| row[lane] = constant);
        }
        Some(kernel)
    }

    /// Whether enough runs have steps left for another to be tried.
    #[inline(always)]
    pub fn goes_on(&mut self) -> bool {
        let active = self.steps_left.iter().filter(|&&it| it > 0.0).count();
        self.attempts[usize::from(active < FEWEST)] += 1;
        active > 0 && STRAGGLING * self.attempts[1] <= self.attempts[0]
    }

    /// As [`accept`](Self::accept), for the `rows` of a fused step of `tableau`.
    #[inline(always)]
    pub fn accept_stages(
        &mut self,
        passes: &[bool; LANES],
        end: &Row,
        tableau: &Tableau,
        rows: &[Row],
    ) -> [bool; LANES] {
        let (states, t) = (self.x.len(), self.t);
        self.accept(
            passes,
            end,
            rows,
            #[inline(always)]
            |state| {
                let h = from_fn(|lane| end[lane] - t[lane]);
                Excursion::of_stages(tableau, &h, |stage| &rows[(2 + stage) * states + state])
            },
        )
    }

    /// Moves each run whose step `passes` to the state `x` at the time `end`, and says which have moved.
    /// One drops out instead if the `excursion` of its states may take a guard across, or if the step is
    /// to be looked at.
    #[inline(always)]
    pub fn accept(
        &mut self,
        passes: &[bool; LANES],
        end: &Row,
        x: &[Row],
        excursion: impl Fn(usize) -> Excursion,
    ) -> [bool; LANES] {
        let mut is_accepted = self.margins.are_clear([&self.t, end], &self.x, excursion);
        for lane in 0..LANES {
            is_accepted[lane] &= end[lane] < self.horizon[lane];
            let drops_out = passes[lane] & !is_accepted[lane];
            self.steps_left[lane] = if drops_out { 0.0 } else { self.steps_left[lane] };
            is_accepted[lane] &= passes[lane];
        }
        let choose = |new: &Row, old: &Row| {
            let mut chosen = *old;
            for lane in 0..LANES {
                chosen[lane] = if is_accepted[lane] { new[lane] } else { chosen[lane] };
            }
            chosen
        };
        for (own, new) in self.x.iter_mut().zip(x) {
            *own = choose(new, own);
        }
        self.t = choose(end, &self.t);
        for (lane, count) in choose(&[1.0; LANES], &[0.0; LANES]).into_iter().enumerate() {
            self.taken[lane] += count;
            self.steps_left[lane] -= count;
        }
        is_accepted
    }
}

/// A [`Code`] with the constants of the runs, and room for its rows.
pub struct Kernel {
    code: Arc<dyn Code>,
    /// From the first cache line on, the input and then the output.
    numbers: Vec<f64>,
    inputs: usize,
    rows: usize,
}

impl Kernel {
    #[inline(always)]
    fn split(&mut self) -> (&dyn Code, &mut [Row], &mut [Row]) {
        let first = self.numbers.as_ptr().align_offset(64).min(LANES);
        let (input, output) = self.numbers[first..].as_chunks_mut().0.split_at_mut(self.inputs);
        (&*self.code, input, &mut output[..self.rows])
    }

    /// The rows for the states `x` at the times `t`, and the steps `h`.
    #[inline(always)]
    pub fn run(&mut self, t: &Row, h: &Row, x: &[Row]) -> &[Row] {
        let (code, input, output) = self.split();
        (input[0], input[1]) = (*t, *h);
        input[2..][..x.len()].copy_from_slice(x);
        code.run(input, output);
        output
    }
}

macro_rules! opaque_debug {
    ($($name:ty),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque_debug!(Lane<'_>, Member<'_>, Ensemble<'_, '_>, Kernel);
