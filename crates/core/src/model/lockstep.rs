//! What a model offers in order to run in lockstep with others.

use crate::{Outcome, PortKey};

/// A connection between two models in lockstep.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    /// The index of the sender's number among those of a bag.
    pub source: usize,
    /// The [number](Lockstep::input_number) of the receiver's input.
    pub input: usize,
}

/// A model that often makes *regular* transitions: it is imminent, sends one number on each of its
/// output ports, takes such numbers from others, and has no event.
pub trait Lockstep {
    /// The `index`th of the ports on which it sends, in the order of sending.
    fn output_port(&self, index: usize) -> Option<PortKey>;

    /// What it calls an input port in a [`Wire`].
    fn input_number(&self, port: PortKey) -> Option<usize>;

    /// Says whether its transition at `now` is regular, and if so writes its outputs to `sent`.
    fn enter(&self, now: f64, sent: &mut [f64]) -> bool;

    /// Makes a regular transition. If the next is regular too, writes its outputs to `sent` and
    /// returns its time, which is later than `now`. Otherwise returns infinity.
    fn transition(
        &mut self,
        now: f64,
        wires: &[Wire],
        received: &[f64],
        sent: &mut [f64],
    ) -> Outcome<f64>;

    /// Goes back to messages after a transition at `now`, and returns the time of its next.
    fn leave(&mut self, now: f64) -> f64;
}
