//! Machine code and all else that a model holds are given back. This is a program of its own, so
//! that no other test adds to its memory.

#![cfg(target_os = "linux")]

use saltus_core::Simulation;
use saltus_hybrid::Hybrid;
use saltus_modelica::{Options, Source};
use saltus_rk::Rk45;

/// The size of the address space in kilobytes, which counts pages of code that were never touched.
fn mapped() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmSize:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

fn load_run_and_drop(k: u32) {
    let text = format!("model m{k} Real x{k}; equation der(x{k}) = {k}; end m{k};");
    let model = Source::parse("m.mo", &text).unwrap().lower(&Options::default()).unwrap().model;
    let eager = saltus_jit::backend().map(|it| saltus_ir::Backend { is_eager: true, ..it });
    let mut sim = Simulation::new(Hybrid::from_system(model.system(eager), Rk45::default()));
    sim.run(1.0).unwrap();
    assert!((sim.value(&format!("x{k}")).unwrap() - f64::from(k)).abs() < 1e-9);
}

#[test]
fn ten_thousand_models_leave_nothing_behind() {
    (0..100).for_each(load_run_and_drop);
    let before = mapped();
    (100..10_100).for_each(load_run_and_drop);
    // One page of code each would come to 40,000.
    assert!(mapped() < before + 256, "{before} kB grew to {} kB", mapped());
}
