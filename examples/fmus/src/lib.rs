//! Small FMUs for tests and examples. Each has a closed form, and offers both interfaces.
//!
//! They share one binary, which `cc` compiles from `fmu.c` when it is first needed. It returns an
//! error for any call that the standard's state machines forbid, and aborts if it is called after one.
//! It logs nothing unless it is asked to.

mod descriptions;

use std::env::consts::{ARCH, DLL_EXTENSION, OS};
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use zip::write::SimpleFileOptions;

static BINARY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let (source, binary) = (folder.path().join("fmu.c"), folder.path().join("fmu"));
    std::fs::write(&source, include_str!("fmu.c")).expect("the folder can be written");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).args([&binary, &source]).arg("-lm");
    assert!(compiler.status().expect("there is a C compiler").success());
    std::fs::read(binary).expect("the compiler has written the binary")
});

/// The parts of an FMU, which a test may change before they are zipped.
#[derive(Clone, Debug)]
pub struct Parts {
    name: &'static str,
    description: String,
    /// All other files, by their paths.
    pub files: Vec<(String, Vec<u8>)>,
}

/// A ball that falls from `h` = 5 under `g` = 10, and keeps the part `e` = 0.8 of its speed in each of
/// its `bounces`. It stops the run at the `last`. Under FMI 3 its steps return early at a bounce.
pub fn ball(version: u32) -> Parts {
    Parts::new("ball", version, descriptions::ball(version))
}

/// A tank with `der(level) = pumps*inflow - k*level`, whose `outflow` is `k*level`.
///
/// The inputs are `inflow` = 0 and the integer `pumps` = 1, and the `level` starts at 1. `ticks` counts
/// a time event in each `period`, and `spills` a step event that empties the tank once it is above `rim`.
/// From the time `fails_at`, evaluations end with the status `failure`. The `label` is logged at the
/// start, `resource` is the number in a file of the archive, and `inflow_before` is the `inflow` with
/// which the last event began.
pub fn tank(version: u32) -> Parts {
    Parts::new("tank", version, descriptions::tank(version))
}

/// `der(x[i]) = -rates[i]*x[i]`, in arrays of FMI 3 whose size is the structural parameter `n` = 2.
pub fn decays() -> Parts {
    Parts::new("decays", 3, descriptions::decays())
}

impl Parts {
    fn new(name: &'static str, version: u32, description: String) -> Self {
        let system = if OS == "macos" { "darwin" } else { OS };
        let platform =
            if version == 2 { format!("{system}64") } else { format!("{ARCH}-{system}") };
        let files = vec![
            (format!("binaries/{platform}/fmu.{DLL_EXTENSION}"), BINARY.clone()),
            ("resources/number.txt".to_owned(), b"42".to_vec()),
        ];
        Self { name, description, files }
    }

    /// Replaces some text of the model description, which must have it.
    #[must_use]
    #[track_caller]
    pub fn replace(mut self, old: &str, new: &str) -> Self {
        assert!(self.description.contains(old), "the description has no {old:?}");
        self.description = self.description.replace(old, new);
        self
    }

    /// Gives the binary a quirk, which it finds in its token.
    ///
    /// | Quirk | The FMU |
    /// |---|---|
    /// | `bare ` | Needs the folder `resources`, and no file in it |
    /// | `eager` | Has a time event at the start, for which Event Mode must be entered anew |
    /// | `stale` | Goes on announcing its first time event, and counts it whenever it can |
    /// | `rescaling` | Has a nominal value of 1e-15 after its first time event |
    /// | `reselecting` | Doubles its state as it leaves Event Mode |
    /// | `wrong slopes` | Gives half of each directional derivative |
    /// | `structural rates` | Takes its `rates` only in Configuration Mode |
    /// | `fixed` | Refuses a step of another size than its first |
    /// | `no events`, `no categories` | Refuses Event Mode, or any category of messages |
    /// | `no steps` | Need not hear of completed steps |
    #[must_use]
    pub fn quirk(self, quirk: &str) -> Self {
        let attribute = if self.description.contains("guid=") { "guid" } else { "Token" };
        let token = format!("{attribute}=\"{}", self.name);
        self.replace(&token, &format!("{token} {quirk}"))
    }

    /// The archive.
    pub fn zip(&self) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let files = self.files.iter().map(|(path, bytes)| (path.as_str(), &bytes[..]));
        for (path, bytes) in files.chain([("modelDescription.xml", self.description.as_bytes())]) {
            zip.start_file(path, SimpleFileOptions::default()).expect("the path is new");
            zip.write_all(bytes).expect("memory can be written");
        }
        zip.finish().expect("memory can be written").into_inner()
    }

    /// Writes the archive into `folder`, under the model's name, and returns its path.
    pub fn write(&self, folder: impl AsRef<Path>) -> PathBuf {
        let path = folder.as_ref().join(format!("{}.fmu", self.name));
        std::fs::write(&path, self.zip()).expect("the folder can be written");
        path
    }
}
