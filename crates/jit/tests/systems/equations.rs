//! Matching, solving and inlining. Each expected value is a closed form.

use std::f64::consts::E;

use crate::run::{ends_with, fails_with, model};

#[test]
fn equations_come_in_any_order_and_either_way_round() {
    let circuit = "parameter Real R = 2, C = 0.5; Real v, i, drop;
        equation C*der(v) = i; drop = R*i; 1 = drop + v;";
    ends_with(circuit, 1.0, &[("v", 1.0 - 1.0 / E), ("i", 0.5 / E), ("drop", 1.0 / E)]);
}

#[test]
fn an_array_may_mix_states_and_algebraic_elements() {
    let bar = "Real u[20](each start = 1);
        equation u[1] = 0; u[20] = 2*u[19];
        for i in 2:19 loop der(u[i]) = u[i - 1] - u[i]; end for;";
    ends_with(bar, 1.0, &[("u[1]", 0.0), ("u[2]", 1.0 / E), ("u[3]", 2.0 / E), ("u[20]", 2.0)]);
    assert_eq!(model(bar).states().map(|(_, count)| count).sum::<usize>(), 18);
}

#[test]
fn fluxes_are_defined_piece_by_piece() {
    let pipe = "Real u[100], flux[101];
        equation flux[1] = 1;
        for i in 1:100 loop der(u[i]) = flux[i] - flux[i + 1]; flux[102 - i] = u[101 - i]; end for;";
    ends_with(
        pipe,
        1.0,
        &[("u[1]", 1.0 - 1.0 / E), ("u[2]", 1.0 - 2.0 / E), ("flux[3]", 1.0 - 2.0 / E)],
    );
}

#[test]
fn a_test_of_the_counter_keeps_a_subscript_in_range() {
    let pipe = "Real u[50];
        equation for i in 1:50 loop der(u[i]) = (if i == 1 then 1 else u[i - 1]) - u[i]; end for;";
    ends_with(pipe, 1.0, &[("u[1]", 1.0 - 1.0 / E), ("u[2]", 1.0 - 2.0 / E)]);
}

#[test]
fn a_ring_wraps_round_through_an_algebraic_array() {
    let ring = "Real x[30], y[30];
        equation for i in 1:30 loop y[i] = i*time; der(x[i]) = y[mod(i, 30) + 1]; end for;";
    ends_with(ring, 2.0, &[("x[1]", 4.0), ("x[29]", 60.0), ("x[30]", 2.0)]);
}

#[test]
fn interleaved_and_packed_subscripts_are_inverted() {
    let packed = "Real a[40], b[30], x[40], y[30];
        equation for i in 1:20 loop a[2*i - 1] = i; a[2*i] = -a[2*i - 1]; end for;
        for i in 1:5, j in 1:6 loop b[6*(i - 1) + j] = 10*i + j; end for;
        der(x) = a; der(y) = b;";
    ends_with(
        packed,
        1.0,
        &[
            ("x[7]", 4.0),
            ("x[8]", -4.0),
            ("x[40]", -20.0),
            ("y[6]", 16.0),
            ("y[7]", 21.0),
            ("y[30]", 56.0),
        ],
    );
}

#[test]
fn a_grid_has_borders() {
    let grid = "Real u[9, 12], w[9, 12];
        equation for i in 1:9, j in 1:12 loop
          w[i, j] = 100*i + j;
          der(u[i, j]) = (if j < 12 then w[i, j + 1] else 0) + (if i > 1 then w[i - 1, j] else 0);
        end for;";
    ends_with(
        grid,
        1.0,
        &[("u[1,1]", 102.0), ("u[1,12]", 0.0), ("u[4,5]", 711.0), ("u[9,12]", 812.0)],
    );
}

#[test]
fn a_recurrence_runs_in_order() {
    let running = "Real s[200], x[200], all;
        equation s[1] = time; for i in 2:200 loop s[i] = s[i - 1] + i*time; end for; der(x) = s; der(all) = sum(s);";
    ends_with(running, 1.0, &[("x[200]", 10_050.0), ("s[100]", 5050.0), ("all", 676_700.0)]);
}

#[test]
fn long_sums_nest_and_stand_in_loops() {
    let sums = "Real x[40], y[20], z, w[20];
        equation for i in 1:40 loop der(x[i]) = i; end for;
        for i in 1:20 loop w[i] = sum(i*x[j] for j in 1:40); der(y[i]) = w[i]; end for;
        der(z) = sum(w[k]*k for k in 1:20);";
    ends_with(
        sums,
        2.0,
        &[("y[3]", 3.0 * 1640.0), ("w[20]", 20.0 * 1640.0), ("z", 2870.0 * 1640.0)],
    );
}

#[test]
fn a_subscript_may_be_computed() {
    let table = "parameter Real rate[3] = {1, 10, 100}; parameter Integer from[3] = {3, 1, 2}; Real x, y[3]; Integer k(start = 1);
        equation der(x) = rate[k]; when sample(1, 1) then k = min(pre(k) + 1, 3); end when;
        for i in 1:3 loop der(y[i]) = rate[from[i]]; end for;";
    ends_with(table, 3.0, &[("x", 111.0), ("y[1]", 300.0), ("y[3]", 30.0)]);
    fails_with(&table.replace("min(pre(k) + 1, 3)", "pre(k) + 1"), "subscript 4 is outside 1:3");
}

#[test]
fn derivatives_nest_and_apply_to_expressions() {
    let spring = "Real x(start = 1), energy; equation der(der(x)) = -x; energy = der(x)^2 + x^2;";
    ends_with(spring, 1.0, &[("x", 1f64.cos()), ("der(x)", -1f64.sin()), ("energy", 1.0)]);
    ends_with("Real x(start = 1); equation der(x^2) = 1;", 3.0, &[("x", 2.0)]);
}

#[test]
fn what_cannot_be_solved_is_named() {
    fails_with("Real x, k; equation der(x) = -k*x;", "only this one for `k`, `der(x)`");
    fails_with("Real a; equation a = 1; a = time;", "`a` is already given");

    fails_with("Real x, y; equation der(x) = 1; der(y) = 1; x = y;", "no unknown");
    fails_with(
        "Real u[9]; equation for i in 1:9 loop der(u[i]) = u[i + 1]; end for;",
        "subscript 10 of `u` is outside 1:9",
    );
}

#[test]
fn a_nan_is_traced_to_its_operation() {
    fails_with(
        "Real x(start = -4); equation der(x) = 1 + sqrt(x);",
        "sqrt(-4) is NaN at test.mo:2",
    );
}
