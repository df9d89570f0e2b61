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
    examples "docs/examples.md"
    experiments "docs/experiments.md"
    external_functions "docs/external-functions.md"
    features "docs/features.md"
    fmi "docs/fmi.md"
    from_vle "docs/from-vle.md"
    glossary "docs/glossary.md"
    guide_circuit "docs/guide/circuit.md"
    guide_controller "docs/guide/controller.md"
    guide_fit "docs/guide/fit.md"
    guide_fmu "docs/guide/fmu.md"
    guide_population "docs/guide/population.md"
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
