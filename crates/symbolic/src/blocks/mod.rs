//! Running sorted blocks: all in order, or only those that one value needs.

pub(crate) mod demand;
pub(crate) mod enclosure;
pub(crate) mod functions;
mod pinning;
pub(crate) mod positions;
pub(crate) mod presets;
pub(crate) mod program;
pub(crate) mod solver;
pub(crate) mod wiring;
