//! The project's own models, with their answers.
//!
//! Those of `thermostats` and `chopper` are closed forms, and that of `pollu` is from Mazzia and
//! Magherini, *Test Set for Initial Value Problem Solvers*. The others come from independent solvers
//! at far tighter tolerances.

use std::path::Path;

use crate::problem::{Norm, Problem};

fn problem(file: &str, stop: f64, error: f64, exact: &[(&str, f64)]) -> Problem {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../examples/models/{file}.mo"));
    Problem {
        name: file.file_stem().unwrap_or_default().display().to_string(),
        file,
        size: None,
        stop,
        variables: exact.iter().map(|it| it.0.to_owned()).collect(),
        period: stop,
        samples: 1,
        exact: exact.iter().map(|it| it.1).collect(),
        norm: Norm::Absolute,
        error,
        loosest: 1e-2,
        atol: 1.0,
        shared: None,
    }
}

/// Robertson's stiff chemical kinetics.
pub fn robertson() -> Problem {
    let exact =
        [("a", 0.01786592114228722), ("b", 7.274751468514144e-8), ("c", 0.9821340061101982)];
    Problem { norm: Norm::Relative, atol: 1e-4, ..problem("bench/robertson", 1e5, 1e-5, &exact) }
}

/// A stiff relaxation oscillator.
pub fn van_der_pol() -> Problem {
    problem("bench/van_der_pol", 3000.0, 1e-4, &[("x", -1.5106069367844004)])
}

/// Verwer's air pollution model.
pub fn pollu() -> Problem {
    let exact = [
        ("y[1]", 0.5646255480022769e-1),
        ("y[2]", 0.1342484130422339),
        ("y[4]", 0.5523140207484359e-2),
    ];
    Problem { norm: Norm::Relative, atol: 1e-3, ..problem("bench/pollu", 60.0, 1e-5, &exact) }
}

/// The Brusselator on a line of 500 points.
pub fn bruss1d() -> Problem {
    let exact = [("u[125]", 0.527865486465), ("u[250]", 0.429855508097), ("v[250]", 3.68810258916)];
    problem("bench/bruss1d", 10.0, 5e-6, &exact)
}

/// The Brusselator on squares of 100 and of 300 points a side.
pub fn bruss2d() -> [Problem; 2] {
    let mesh = |size: f64, stop, exact: &[(&str, f64)]| Problem {
        name: format!("bruss2d with N = {size}"),
        size: Some(size),
        loosest: 1e-5,
        ..problem("bench/bruss2d", stop, 5e-6, exact)
    };
    let small =
        [("u[50,50]", 1.90463919452), ("u[25,75]", 1.24605458585), ("v[50,50]", 1.93135371897)];
    let large = [
        ("u[150,150]", 1.05742047306),
        ("u[75,225]", 1.11867192668),
        ("v[150,150]", 3.42699642633),
    ];
    [mesh(100.0, 10.0, &small), mesh(300.0, 0.2, &large)]
}

/// Prey and predators, for about seventy cycles.
pub fn lotka_volterra() -> Problem {
    let exact = [("x", 0.2796035375403014), ("y", 1.19964732812022)];
    problem("papers/lotka_volterra", 1500.0, 1e-3, &exact)
}

/// Lorenz's attractor.
pub fn lorenz() -> Problem {
    problem("bench/lorenz", 10.0, 1e-4, &[("x", -5.8576853824)])
}

/// A reaction front in a pipe of 10,000 cells.
pub fn front() -> Problem {
    let exact = [("u[8176]", 0.999855324), ("u[8206]", 0.495611471), ("u[8216]", 0.060213251)];
    problem("bench/front", 0.8, 0.1, &exact)
}

/// A step-down converter, for 10,000 periods.
pub fn chopper() -> Problem {
    let exact = [("i", 1.8369262210510193), ("v", 29.63050223983818)];
    problem("bench/chopper", 0.50001, 2e-3, &exact)
}

/// 10,000 heated rooms.
pub fn thermostats() -> Problem {
    let exact =
        [("T[1]", 19.93356512036), ("T[5000]", 20.48176384303), ("T[10000]", 19.7804718638)];
    Problem { loosest: 1e-3, ..problem("bench/thermostats", 600.0, 1e-3, &exact) }
}

/// A ring of 1,000 phase oscillators.
pub fn kuramoto() -> Problem {
    let exact = [("th[1]", 52.1304972585), ("th[500]", 49.7323025672), ("th[1000]", 51.8842545016)];
    problem("bench/kuramoto", 50.0, 1e-5, &exact)
}

/// Lorenz's ring of 10,000 states.
pub fn lorenz96() -> Problem {
    let exact = [("x[1]", 6.71017782829), ("x[5000]", 3.9825169102), ("x[10000]", 4.68698375092)];
    problem("bench/lorenz96", 2.0, 1e-5, &exact)
}

/// Thirty bodies in space.
pub fn nbody() -> Problem {
    let exact = [("x[1]", -0.349942199545), ("x[15]", 1.89063330053), ("x[30]", 1.64409952328)];
    problem("bench/nbody", 10.0, 1e-5, &exact)
}
