//! Where the release's tests expect a result that has been corrected, an error that is no more, or
//! what is free to change: the wording of a message, and the choice of `auto`.
//!
//! Only that expectation is replaced, so the rest of each test still runs.

use std::fs;
use std::path::Path;

use crate::commands::{Result, about};

/// The first `old` after the name of each of the `tests` becomes `new`.
struct Difference {
    reason: &'static str,
    file: &'static str,
    tests: &'static [&'static str],
    old: &'static str,
    new: &'static str,
}

const DIFFERENCES: &[Difference] = &[
    Difference {
        reason: "what ended with a chattering error now slides, unless that is turned off",
        file: "cli/tests/cases/hard_events.toml",
        tests: &["slide_at_start", "slide_sign", "slide_far", "slide_circle", "slide_moving"],
        old: "--method",
        new: "--no-sliding --method",
    },
    Difference {
        reason: "a message now shows the value of `String(x)`",
        file: "cli/tests/cases/language.toml",
        tests: &["assertion"],
        old: "x is `x`",
        new: "x is 1000",
    },
    Difference {
        reason: "three of its four models now run, by index reduction",
        file: "cli/tests/command/derivatives.rs",
        tests: &["what_cannot_be_found_is_shown_with_what_to_write"],
        old: "] {",
        new: r#"].into_iter().filter(|it| it.0.starts_with("input")) {"#,
    },
    Difference {
        reason: "a model that was refused for its size now runs",
        file: "cli/tests/command/refusals.rs",
        tests: &["input_beyond_the_limits"],
        old: r#"assert_refused(Folder::new().with_model(pieces), "run m.mo", "limit of 1000000 terms")"#,
        new: r#"Folder::new().with_model(pieces).expect(0, "run m.mo")"#,
    },
    Difference {
        reason: "a message is worded otherwise, since sweeps now draw plots",
        file: "cli/tests/command/mistakes.rs",
        tests: &["sweeps_that_would_lose_levels"],
        old: "a sweep draws no plots",
        new: "use --plot for a plot",
    },
    Difference {
        reason: "`auto` gives a large stiff system to the new method `bdf`",
        file: "experiment/tests/experiment/methods.rs",
        tests: &["auto_says_what_it_chose"],
        old: r#"300.0)], Some("rosenbrock")"#,
        new: r#"300.0)], Some("bdf")"#,
    },
    Difference {
        reason: "`auto` gives thermostats to the new method `linear`",
        file: "experiment/tests/experiment/methods.rs",
        tests: &["auto_gives_many_local_events_to_qss3"],
        old: r#""qss3""#,
        new: r#""linear""#,
    },
    Difference {
        reason: "the header of a `.dat` file was not VLE's",
        file: "experiment/tests/experiment/vle.rs",
        tests: &["files_have_the_names_and_the_layout_of_vle"],
        old: r#""time\t"#,
        new: r##""#\"time\"\t"##,
    },
];

pub(super) fn apply(released: &Path) -> Result {
    for Difference { reason, file, tests, old, new } in DIFFERENCES {
        let path = released.join("crates").join(file);
        let mut text = fs::read_to_string(&path).map_err(about(&path))?;
        for test in *tests {
            let start = text.find(test).and_then(|at| Some(at + text[at..].find(old)?));
            let start = start.ok_or(format!("`{file}` has no {old:?} after `{test}`"))?;
            text.replace_range(start..start + old.len(), new);
        }
        fs::write(&path, text).map_err(about(&path))?;
        println!("amended {}: {reason}", tests.join(", "));
    }
    Ok(())
}
