//! Makes each Rust snippet of the README and the manual a doc test.

macro_rules! pages {
    ($($name:ident $path:literal)*) => {$(
        #[doc = include_str!(concat!("../../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme "README.md"
    architecture "docs/architecture.md"
    benchmarks "docs/benchmarks.md"
    builder "docs/builder.md"
    cells "docs/cells.md"
    checkpoints "docs/checkpoints.md"
    command_line "docs/command-line.md"
    coupling "docs/coupling.md"
    devs "docs/devs.md"
    discrete "docs/discrete.md"
    events "docs/events.md"
    experiments "docs/experiments.md"
    external_functions "docs/external-functions.md"
    fmi "docs/fmi.md"
    from_vle "docs/from-vle.md"
    language "docs/language.md"
    libraries "docs/libraries.md"
    limits "docs/limits.md"
    methods "docs/methods.md"
    python "docs/python.md"
    qss "docs/qss.md"
    results "docs/results.md"
    sensitivities "docs/sensitivities.md"
    sweeps "docs/sweeps.md"
    tutorial "docs/tutorial.md"
    writing_an_integrator "docs/writing-an-integrator.md"
}
