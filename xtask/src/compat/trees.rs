//! The sources of today and of the release.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::commands::{Result, about, metadata, run, text};

/// The commit of release 0.1.0.
const RELEASE: &str = "a45dc82";

pub(super) struct Trees {
    pub(super) current: PathBuf,
    pub(super) released: PathBuf,
    /// Cargo's target folder, which both share.
    pub(super) target: PathBuf,
    /// Where the checks keep what they make.
    pub(super) scratch: PathBuf,
}

impl Trees {
    /// Unpacks the release anew. Its files have the time of its commit, so cargo rebuilds nothing.
    pub(super) fn unpack() -> Result<Self> {
        let workspace = metadata(Path::new("."))?;
        let [current, target] =
            ["workspace_root", "target_directory"].map(|key| PathBuf::from(text(&workspace[key])));
        let scratch = target.join("compat");
        let (released, archive) = (scratch.join("released"), scratch.join("released.tar"));
        if scratch.exists() {
            fs::remove_dir_all(&scratch).map_err(about(&scratch))?;
        }
        fs::create_dir_all(&released).map_err(about(&released))?;
        let mut git = Command::new("git");
        run(git.current_dir(&current).args(["archive", RELEASE, "--output"]).arg(&archive))?;
        run(Command::new("tar").arg("-xf").arg(&archive).arg("-C").arg(&released))?;
        Ok(Self { current, released, target, scratch })
    }
}
