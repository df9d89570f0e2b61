//! Model Exchange: an FMU as a system.
//!
//! Between calls, the instance is always in Continuous-Time Mode. It enters Event Mode only within
//! `Evaluator::handle_event`, which is reached for four reasons:
//!
//! | Event | How the hybrid model learns of it |
//! |---|---|
//! | State event | An event indicator is a guard |
//! | Time event | It is the system's next time event |
//! | Step event | A time event falls due at the step that was just accepted |
//! | Input event | A time event falls due at the jump |

mod directional;
mod evaluator;
mod indicators;
mod states;
mod system;

pub use self::system::ModelExchange;
