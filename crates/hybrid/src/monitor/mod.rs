//! Detects chattering and Zeno points, which both have infinitely many crossings in a finite time
//! (Zhang, Johansson, Lygeros and Sastry, "Zeno hybrid systems", 2001).
//!
//! Neither is told by a count or by a least interval, which would refuse fast switching that makes
//! progress. Either the crossings go on with nothing but rounding between them, which [`chatter`]
//! finds, or rounding ends them and the solution falls through the guard, which [`zeno`] finds.
//!
//! A *rebound* is an event that turns the solution back across its guard. One whose *return* to the
//! other side has not come by its *deadline* marks a Zeno point.

mod chatter;
mod cycles;
mod history;
mod significance;
mod tangent;
mod zeno;

pub(crate) use chatter::record_crossings;
pub(crate) use history::Histories;
pub(crate) use zeno::{Effect, ZenoDetector};
