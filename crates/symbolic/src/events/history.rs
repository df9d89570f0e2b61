//! The past of a delayed signal.

use std::collections::VecDeque;

use saltus_dae::flat::Delay;
use saltus_ode::persist;
use serde::{Deserialize, Serialize};

/// The time from which a polynomial holds, and its coefficients.
pub(super) type Piece = [f64; Delay::PIECE];

/// The names of its fields are part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct History {
    /// In the order of time. Each holds until the next.
    pub(super) pieces: VecDeque<Piece>,
    /// The piece after the one that is played.
    pub(super) next: usize,
    /// The greatest size that the signal has had, which its tolerance is relative to.
    pub(super) peak: f64,
}

persist!(History { keep: pieces, next, peak; });

impl History {
    /// Adds a piece. Of those of one instant only the last counts.
    pub(super) fn push(&mut self, piece: Piece) {
        self.peak = self.peak.max(piece[1].abs());
        match self.pieces.back_mut() {
            Some(last) if last[0] == piece[0] => *last = piece,
            _ => self.pieces.push_back(piece),
        }
    }

    /// Goes to the next piece, or back to the one before.
    pub(super) fn step(&mut self, is_forwards: bool) {
        let next = if is_forwards { self.next + 1 } else { self.next.saturating_sub(1) };
        self.next = next.min(self.pieces.len());
    }

    /// Drops what has been played and has ended before `time`.
    pub(super) fn forget(&mut self, time: f64) {
        while self.next > 1 && self.pieces[1][0] < time {
            self.pieces.pop_front();
            self.next -= 1;
        }
    }
}
