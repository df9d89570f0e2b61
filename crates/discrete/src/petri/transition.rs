//! What a transition is made of.

use std::cmp::Ordering;

use crate::Distribution;
use crate::outbox::Outbox;

pub(super) enum Timing {
    Immediate,
    Timed(Distribution),
    Stochastic(f64),
    Continuous,
}

pub(super) type Filter<T> = Box<dyn Fn(&T) -> bool + Send>;

/// A function of the tokens that a firing has taken.
pub(super) type Inscription<T> = Box<dyn Fn(&[T]) -> T + Send>;
pub(super) type Sender<T> = Box<dyn Fn(&[T], &mut Outbox) + Send>;

pub(super) struct Take<T> {
    pub(super) place: usize,
    pub(super) weight: usize,
    pub(super) filter: Option<Filter<T>>,
}

pub(super) struct Give<T> {
    pub(super) place: usize,
    pub(super) weight: usize,
    pub(super) value: Inscription<T>,
}

/// A read or an inhibitor arc: whether a place must have this many tokens, or must not.
pub(super) struct Test {
    pub(super) place: usize,
    pub(super) weight: usize,
    pub(super) wanted: bool,
}

/// How the level of a fluid must compare with a mark.
pub(super) struct Condition {
    pub(super) fluid: usize,
    pub(super) mark: f64,
    pub(super) holds: fn(Ordering) -> bool,
}

pub(super) struct Transition<T> {
    pub(super) name: String,
    pub(super) timing: Timing,
    pub(super) priority: i32,
    pub(super) weight: f64,
    pub(super) servers: usize,
    pub(super) takes: Vec<Take<T>>,
    pub(super) tests: Vec<Test>,
    pub(super) conditions: Vec<Condition>,
    pub(super) gives: Vec<Give<T>>,
    pub(super) senders: Vec<Sender<T>>,
    /// Fluids, and the amount that a firing adds to each.
    pub(super) impulses: Vec<(usize, f64)>,
    /// The fluids that it fills or drains.
    pub(super) flows: Vec<usize>,
    /// How many of its servers have work. It is enabled if any has.
    pub(super) degree: usize,
    pub(super) firings: u64,
    /// The last instant at which it fired near the end of what looks like an endless burst.
    pub(super) traced_at: f64,
}

impl<T> Transition<T> {
    pub(super) fn new(name: String, timing: Timing) -> Self {
        Self {
            name,
            timing,
            priority: 0,
            weight: 1.0,
            servers: 1,
            takes: Vec::new(),
            tests: Vec::new(),
            conditions: Vec::new(),
            gives: Vec::new(),
            senders: Vec::new(),
            impulses: Vec::new(),
            flows: Vec::new(),
            degree: 0,
            firings: 0,
            traced_at: f64::NAN,
        }
    }
}
