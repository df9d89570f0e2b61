//! Recording delayed signals and playing them back, as [`Delay`] describes.

use std::collections::VecDeque;

use saltus_core::{Fault, FaultKind, Outcome};
use saltus_dae::flat::Delay;
use saltus_dae::limits;
use saltus_ode::polynomial;

use super::history::{History, Piece};
use super::iteration::Iteration;
use crate::blocks::demand::{Query, Want};

/// How often in one instant a delay may change what is delayed, which only one of no length does.
const MOST_ROUNDS: usize = 10_000;

/// The least relative quantum. It leaves three digits for the rounding of the signal and its piece.
const FINEST: f64 = 1e3 * f64::EPSILON;

/// The end of a piece that is still being recorded.
const NEVER: f64 = 1e300;

impl Iteration<'_> {
    /// Serves the requests of all delays, and runs the events that follow, until there are none.
    #[inline]
    pub(crate) fn follow_delays(&mut self, memory: &mut [f64]) -> Outcome {
        if self.plan.layout.delays.is_empty() { Ok(()) } else { self.serve_delays(memory) }
    }

    #[inline(never)]
    fn serve_delays(&mut self, memory: &mut [f64]) -> Outcome {
        let mut histories = std::mem::take(&mut self.events.histories);
        histories.resize_with(self.plan.layout.delays.len(), History::default);
        let outcome = self.serve(&mut histories, memory);
        self.events.histories = histories;
        outcome
    }

    fn serve(&mut self, histories: &mut [History], memory: &mut [f64]) -> Outcome {
        let layout = &self.plan.layout;
        let address = |variable: u32| layout.variables[variable as usize].first;
        for _ in 0..MOST_ROUNDS {
            let mut is_settled = true;
            for (delay, history) in layout.delays.iter().zip(&mut *histories) {
                let [has_left, is_after, is_before] =
                    [0, 1, 2].map(|it| memory[address(delay.requests) + it] != 0.0);
                let line = address(delay.line);
                if has_left || history.pieces.is_empty() {
                    self.record(history, address(delay.signal), line, memory)?;
                } else if is_after || is_before {
                    history.step(is_after);
                    history.forget(self.events.origin + self.now - memory[address(delay.longest)]);
                } else {
                    continue;
                }
                self.play(&history.pieces, history.next, line, memory);
                is_settled = false;
            }
            if is_settled {
                return Ok(());
            }
            self.run(memory)?;
        }
        let message =
            "the events of this instant never settle: a `delay` of no length feeds itself";
        Err(Fault::new(FaultKind::Illegitimate, message))
    }

    fn record(
        &mut self,
        history: &mut History,
        signal: usize,
        line: usize,
        memory: &mut [f64],
    ) -> Outcome {
        let (stored, _) = self.plan.layout.stored_at(signal).expect("the signal is a variable");
        let (name, time) = (&stored.declaration.name, self.events.origin + self.now);
        self.evaluator.begin_epoch();
        let mut query = Query { want: Want::Rates(3, 1.0), ..self.query() };
        let mut piece: Piece = [time, 0.0, 0.0, 0.0, 0.0, 0.0];
        for (order, factorial) in [1.0, 1.0, 2.0, 6.0].into_iter().enumerate() {
            let coefficient = query.signal(order, signal, memory) / factorial;
            piece[1 + order] =
                if order == 0 || coefficient.is_finite() { coefficient } else { 0.0 };
        }
        self.evaluator.begin_epoch();
        if !piece[1].is_finite() {
            return Err(self
                .fault(FaultKind::NotANumber, format!("the operand of `{name}` is {}", piece[1])));
        }
        if history.pieces.len() == limits::DELAY_PIECES {
            let message =
                format!("`{name}` must keep more than {} pieces of the past", limits::DELAY_PIECES);
            return Err(self.fault(FaultKind::Model, message));
        }

        // A piece that has drifted from the signal, and is yet to be played, is bent to meet the next.
        let is_waiting = history.next < history.pieces.len();
        if let Some([origin, coefficients @ ..]) = history.pieces.back_mut().filter(|_| is_waiting)
        {
            let gap = piece[1] - polynomial::evaluate(coefficients, time - *origin);
            let bend = gap / (time - *origin).powi(4);
            if gap.abs() <= 2.0 * memory[line + Delay::QUANTUM] && bend.is_finite() {
                coefficients[4] = bend;
            }
        }
        history.push(piece);
        let tolerance = self.events.tolerance;
        let quantum = tolerance.rtol.max(FINEST) * history.peak + tolerance.atol;
        self.change_all(line + Delay::RECORDED, &piece, memory);
        self.change_all(line + Delay::QUANTUM, &[quantum], memory);
        Ok(())
    }

    /// Plays the piece before `next`, or else the start value.
    fn play(&mut self, pieces: &VecDeque<Piece>, next: usize, line: usize, memory: &mut [f64]) {
        if let Some(played) = next.checked_sub(1) {
            self.change_all(line + Delay::PLAYED, &pieces[played], memory);
        }
        let end = pieces.get(next).map_or(NEVER, |piece| piece[0]);
        self.change_all(line + Delay::END, &[end], memory);
        self.change_all(line + Delay::HAS_BEGUN, &[f64::from(next > 0)], memory);
    }

    fn change_all(&mut self, first: usize, values: &[f64], memory: &mut [f64]) {
        self.events.running = super::iteration::BETWEEN_ROUNDS;
        for (address, &value) in (first..).zip(values) {
            self.change(address, value, memory);
        }
    }
}
