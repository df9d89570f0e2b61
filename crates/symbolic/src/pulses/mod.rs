//! Features of the derivatives that fit between the points at which a method evaluates them.
//!
//! On a winter's day, `max(0, T - 20)` is zero with all its derivatives, and nothing tells a method
//! not to step over the summer. Where such a thing can happen follows from the expression: each
//! kink, jump, pole, edge of a domain and exponential has a [trigger](triggers), an argument that
//! says how near it is. Over each step the triggers are bounded all at once, and the few that may
//! have gone too far are followed by the search that finds the crossings of guards. A step then ends
//! at the feature, as Gear and Østerby advise (*Solving Ordinary Differential Equations with
//! Discontinuities*, 1984).

mod course;
mod distances;
mod poles;
mod region;
mod search;
mod strength;
mod suspect;
mod table;
mod triggers;

pub(crate) use self::course::Signals;
pub(crate) use self::search::{Room, first_pulse};
pub(crate) use self::table::Pulses;
