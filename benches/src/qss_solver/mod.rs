//! QSS Solver 4.3.0, of CIFASIS, as a peer.

mod annotation;
mod examples;
mod program;

pub use examples::{EXAMPLES, Example, Reference};
pub use program::Program;

use crate::Bench;

/// Its methods that are worth a search, with those for stiff models first.
pub const METHODS: [&str; 7] =
    ["LIQSS2", "CVODE_BDF", "LIQSS3", "mLIQSS2", "DOPRI", "QSS3", "QSS2"];

/// The folder that has its `bin`, `lib`, `models`, `packages` and `src`, or why there is none.
pub fn installation(bench: &Bench) -> Result<std::path::PathBuf, String> {
    let hint = "install QSS Solver 4.3.0 from github.com/CIFASIS/qss-solver, and name its folder";
    bench.installation("SALTUS_QSS_SOLVER", hint)
}
