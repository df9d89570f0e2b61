//! Messages that are decided in a transition, where DEVS allows no output.

use std::cell::RefCell;

use saltus_core::{Next, Output, Outputs};
use smallvec::SmallVec;

type Message = Box<dyn FnOnce(&mut Outputs<'_>) + Send>;

/// An output bag, which holds messages of any type until the next bag of the same instant.
#[derive(Default)]
pub(crate) struct Outbox(RefCell<SmallVec<[Message; 2]>>);

impl Outbox {
    pub(crate) fn put<T: Send + 'static>(&mut self, port: Output<T>, message: T) {
        self.0.get_mut().push(Box::new(move |out| out.send(&port, message)));
    }

    /// At once if anything waits, and otherwise at `time`.
    pub(crate) fn next(&self, time: f64) -> Next {
        if self.0.borrow().is_empty() { Next::At(time) } else { Next::After(0.0) }
    }

    /// Messages need not be `Clone`, so they are moved out, although an output only reads its model.
    pub(crate) fn send(&self, out: &mut Outputs<'_>) {
        self.0.borrow_mut().drain(..).for_each(|send| send(out));
    }
}
