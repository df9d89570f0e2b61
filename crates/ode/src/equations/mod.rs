//! Equations written as Rust code over `f64`, and the system that is made of them.

mod event;
mod inputs;
mod interface;
mod layout;
mod opaque;
mod right_hand_side;
mod threshold;
mod zero_crossings;

pub use event::Event;
pub use interface::Equations;
pub use layout::Layout;
pub use opaque::Opaque;
pub use threshold::{Direction, Threshold};
