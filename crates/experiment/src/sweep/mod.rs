//! Many runs of one study.

mod columns;
mod control;
mod design;
mod factors;
mod files;
mod group;
mod identity;
mod journal;
mod means;
mod outputs;
mod plan;
#[cfg(feature = "plot")]
mod plot;
mod record;
mod runner;
mod shuffle;
mod tables;
mod writer;

pub use self::control::SweepControl;
pub use self::files::{Files, Totals};
pub use self::plan::Plan;
pub use self::record::Record;
pub use self::writer::SweepWriter;
