//! The checkpoints of a run: when they are saved, and what the study adds to them.

mod origin;
mod saver;

pub(crate) use self::origin::Origin;
pub(crate) use self::saver::Saver;
