//! Event iteration, as the Modelica specification has it.

use crate::run::{ends_with, fails_with};

#[test]
fn equations_of_simultaneous_whens_run_in_data_flow_order() {
    let body = "discrete Real a, b, c; equation
        when time >= 1 then c = b + 1; a = 1; end when;
        when sample(1, 5) then b = a + 1; end when;";
    ends_with(body, 2.0, &[("c", 3.0)]);
}

#[test]
fn a_family_may_read_its_own_later_elements() {
    let body = "Integer n[30]; Boolean b[30]; equation
        when time >= 1 then n[30] = 1; for i in 1:29 loop n[i] = n[i + 1] + 1; end for; end when;
        b[30] = time >= 1; for i in 1:29 loop b[i] = not b[i + 1]; end for;";
    ends_with(body, 2.0, &[("n[1]", 30.0), ("b[1]", 0.0), ("b[2]", 1.0)]);
}

#[test]
fn reinits_act_together_after_the_round() {
    let body = "Real x(start = 1), y(start = 2); equation der(x) = 0; der(y) = 0;
        when time >= 1 then reinit(x, y); reinit(y, x); end when;";
    ends_with(body, 2.0, &[("x", 2.0), ("y", 1.0)]);
}

#[test]
fn a_reinit_fires_what_it_makes_true_at_the_same_instant() {
    let body = "Real x; discrete Real at; equation der(x) = 0;
        when time >= 1 then reinit(x, 5); end when; when x > 3 then at = time; end when;";
    ends_with(body, 2.0, &[("at", 1.0)]);
}

#[test]
fn the_first_branch_has_priority_and_vectors_fire_on_any_edge() {
    let body = "Integer first, any; equation
        when time >= 1 then first = 1; elsewhen 2*time >= 2 then first = 2; end when;
        when {time >= 1, time >= 1.5} then any = pre(any) + 1; end when;";
    ends_with(body, 2.0, &[("first", 1.0), ("any", 2.0)]);
}

#[test]
fn an_algorithm_runs_in_the_order_written() {
    let body = "discrete Real a, limit(start = 1); Integer n; algorithm
        when time >= 1 then a := 1; a := 10*a; limit := 5; end when;
        when time >= 1 then a := a + 1; end when;
        when time >= limit then n := n + 1; end when;";
    ends_with(body, 2.0, &[("a", 11.0), ("n", 0.0)]);
}

#[test]
fn a_cascade_through_pre_settles_within_the_instant() {
    let body = "Boolean b[3000]; discrete Real at; equation b[1] = time >= 1;
        for i in 2:3000 loop b[i] = pre(b[i - 1]); end for; when b[3000] then at = time; end when;";
    ends_with(body, 2.0, &[("at", 1.0)]);
}

/// The switch opens at `x = 0`, where the open one would close again until `x = -gap`.
fn switch_with_a(gap: f64) -> String {
    format!(
        "Real x(start = 1), s = x + {gap}*open; discrete Real open; equation der(x) = -1 - open;
        algorithm when s < 0 then open := 1; elsewhen s > 0 then open := 0; end when;"
    )
}

#[test]
fn a_switch_passes_a_gap_between_its_positions_only_if_that_is_within_the_tolerance() {
    ends_with(&switch_with_a(1e-13), 2.0, &[("x", -2.0), ("open", 1.0)]);
    fails_with(&switch_with_a(1e-3), "keep changing");
}

#[test]
fn pre_of_an_algebraic_variable_is_its_value_before_the_event() {
    let body = "Real y; discrete Real before, after; equation y = if time >= 1 then 7 else 3*time;
        when time >= 1 then before = pre(y); after = y; end when;";
    ends_with(body, 2.0, &[("before", 3.0), ("after", 7.0)]);
}

#[test]
fn jumps_are_events() {
    let body = "Real x, saw, stairs, down, signed; equation der(x) = 1; der(saw) = mod(time, 0.1);
        der(stairs) = floor(x); der(down) = ceil(-x*x); der(signed) = sign(x - 1);";
    let down = -(2f64.sqrt() - 1.0) - 2.0 * (3f64.sqrt() - 2f64.sqrt()) - 3.0 * (2.0 - 3f64.sqrt());
    ends_with(body, 2.0, &[("saw", 0.1), ("stairs", 1.0), ("down", down), ("signed", 0.0)]);
}

#[test]
fn a_narrow_bump_is_found() {
    let body = "Real x, width; equation der(x) = 1; der(width) = if exp(-((x - 7)/1e-4)^2) > 0.5 then 1e4 else 0;";
    ends_with(body, 100.0, &[("width", 2.0 * 2f64.ln().sqrt())]);
}

#[test]
fn guards_read_sums_and_stand_in_them() {
    let body = "Real x[20], count; discrete Real at; equation for i in 1:20 loop der(x[i]) = i; end for;
        count = sum(if x[j] > 5.5 then 1 else 0 for j in 1:20); when sum(x) > 105 then at = time; end when;";
    ends_with(body, 1.0, &[("at", 0.5), ("count", 15.0)]);
}

#[test]
fn a_relation_behind_a_condition_may_leave_its_domain() {
    let body = "Real x(start = 2), y; equation der(x) = -1; der(y) = if x > 0 then (if sqrt(x) > 1 then 1 else 10) else 100;";
    ends_with(body, 3.0, &[("y", 111.0)]);
}

#[test]
fn a_ball_can_settle_itself() {
    let body = "Real h(start = 1), v; discrete Real up; Boolean flying(start = true), impact;
        equation impact = h <= 0; der(v) = if flying then -9.81 else 0; der(h) = v;
        when {h <= 0 and v <= 0, impact} then
          up = if edge(impact) then -0.7*pre(v) else 0; flying = up > 0; reinit(v, up);
        end when;";
    ends_with(body, 5.0, &[("h", 0.0), ("flying", 0.0)]);
}

#[test]
fn initial_and_terminal_fire_once() {
    let body = "Integer a, b, c, d; equation
        when initial() then a = pre(a) + 1; elsewhen time >= 0 then a = 50; end when;
        when not initial() then b = pre(b) + 1; end when; when terminal() then c = pre(c) + 1; end when;
        algorithm when initial() then d := d + 1; end when;";
    ends_with(body, 1.0, &[("a", 1.0), ("b", 1.0), ("c", 1.0), ("d", 1.0)]);
}

#[test]
fn a_sample_ticks_at_a_stop_time_that_is_a_multiple_in_decimal() {
    ends_with(
        "Integer n; equation when sample(0, 0.1) then n = pre(n) + 1; end when;",
        0.3,
        &[("n", 4.0)],
    );
}

#[test]
fn mistakes_are_named() {
    fails_with("Integer n; equation when time > 1 then n = n + 1; end when;", "write `pre(n)`");
    fails_with(
        "Real y; equation y = time; when time > 1 then reinit(y, 0); end when;",
        "`y` is not a state",
    );
    fails_with("Boolean b; equation b = noEvent(time > 1);", "`b` would change between events");
    fails_with("Boolean b; equation b = time > 1 and not pre(b);", "keep changing `b`");
    fails_with("Real x; equation der(x) = 1; assert(noEvent(x < 2), \"too far\");", "too far");
    fails_with(
        "discrete Real d; equation when time > 1 then d = log(-time); end when;",
        "`d` is set to NaN",
    );
    fails_with(
        "parameter Real dt = 0; Integer n; equation when sample(0, dt) then n = 1; end when;",
        "positive interval",
    );
}
