//! How the compiler's work and its code grow with a model, in counts of operations.

use crate::run::{compiled, finals, model};

fn each(range: std::ops::RangeInclusive<usize>, line: impl Fn(usize) -> String) -> String {
    range.map(line).collect::<Vec<_>>().join("\n")
}

fn chain(n: usize) -> String {
    let links = each(1..=n, |k| format!("a{k} = 0.5*a{0} + 0.25*sin(a{0});", k - 1));
    format!(
        "Real x(start = 1); {} equation a0 = x; {links} der(x) = a{n} - x;",
        each(0..=n, |k| format!("Real a{k};"))
    )
}

fn ladder(n: usize) -> String {
    let cell = |k| format!("2*i{k} = v{} - v{k}; der(v{k}) = i{k} - i{};", k - 1, k + 1);
    format!(
        "Real v0 = 1, i{} = 0; {} equation {}",
        n + 1,
        each(1..=n, |k| format!("Real v{k}, i{k};")),
        each(1..=n, cell)
    )
}

fn recurrence(n: usize) -> String {
    format!(
        "Real x(start = 1), a[{n}]; equation a[1] = x; a[2] = x;
         for i in 3:{n} loop a[i] = 0.6*a[i - 1] + 0.4*a[i - 2]; end for; der(x) = -a[{n}];"
    )
}

fn band(n: usize) -> String {
    format!(
        "Real x(start = 1), v[{n}]; equation v[1] = x; v[{n}] = x;
         for i in 2:{n} - 1 loop v[i - 1] - 2*v[i] + v[i + 1] = 0; end for; der(x) = -v[7];"
    )
}

fn mean_field(n: usize) -> String {
    format!(
        "Real x, u[{n}](each start = 1), w[{n}](each start = 1); equation x = u[7];
         for i in 1:{n} loop w[i]^3 = u[i]^3; der(u[i]) = -sum(w)/{n}; end for;"
    )
}

#[test]
fn scalar_equations_of_one_shape_share_their_code() {
    for shape in [chain, ladder] {
        let [small, large] = [200, 2000].map(|n| model(&shape(n)).verify().unwrap());
        assert!(large[0] < 11 * small[0], "expressions: {small:?} {large:?}");
        assert_eq!(large[1], small[1], "instructions");
    }
}

#[test]
fn loops_stay_loops() {
    for shape in [recurrence, band, mean_field] {
        let [small, large] = [100, 3000].map(|n| model(&shape(n)));
        assert_eq!(large.verify().unwrap(), small.verify().unwrap());
        let x = finals(compiled(&large), 1.0).unwrap()["x"];
        assert!((x - (-1f64).exp()).abs() < 1e-8, "{x}");
    }
}

#[test]
fn a_long_function_is_compiled_in_parts_that_hand_on_their_values() {
    // Each sine is read again by the second sum, long after its own part has ended.
    let m = saltus_symbolic::Builder::new("long");
    let (x, y) = (m.variable("x", 0.0), m.variable("y", 0.0));
    let sines = || (1..=6000).map(|k| (x + f64::from(k)).sin());
    m.equation(x.der(), sines().fold(m.constant(0.0), |sum, sine| sum + sine));
    m.equation(y.der(), sines().fold(m.constant(0.0), |sum, sine| sum + sine * sine));
    let mut rates = [0.0; 2];
    saltus_ode::System::derivatives(&mut compiled(&m.build().unwrap()), 0.0, &[0.0; 2], &mut rates);
    let expected = [
        3000f64.sin() * 3000.5f64.sin() / 0.5f64.sin(),
        3000.0 - 6000f64.sin() * 6001f64.cos() / (2.0 * 1f64.sin()),
    ];
    assert!(
        (rates[0] - expected[0]).abs() < 1e-9 && (rates[1] - expected[1]).abs() < 1e-8,
        "{rates:?}"
    );
}
