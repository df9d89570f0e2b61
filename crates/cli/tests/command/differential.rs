//! Random models with limits, feedback, guarded roots and resets. All methods must agree on each, or
//! all give the same kind of error.
//!
//! `SALTUS_MODELS=0..2000` chooses other seeds.

use std::fmt::Write;
use std::ops::Range;

use crate::Folder;

const METHODS: [&str; 11] = [
    "auto --rtol 1e-8 --atol 1e-10",
    "rk45 --rtol 1e-8 --atol 1e-10",
    "dop853 --rtol 1e-8 --atol 1e-10",
    "rosenbrock --rtol 1e-8 --atol 1e-10",
    "bdf --rtol 1e-8 --atol 1e-10",
    "taylor --rtol 1e-8 --atol 1e-10",
    "qss2 --rtol 1e-6 --atol 1e-7",
    "qss3 --rtol 1e-7 --atol 1e-8",
    "liqss2 --rtol 1e-6 --atol 1e-7",
    "mliqss2 --rtol 1e-6 --atol 1e-7",
    "mixed-mode --rtol 1e-6 --atol 1e-7",
];

/// A square root turns the coarsest absolute tolerance into 3e-4, and a few seconds add that up.
const AGREEMENT: f64 = 3e-3;

/// The xorshift generator of Marsaglia (2003).
pub(crate) struct Dice(u64);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Self((seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    pub(crate) fn below(&mut self, count: u64) -> u64 {
        for shift in [13, -7, 17_i32] {
            self.0 ^= if shift > 0 { self.0 << shift } else { self.0 >> -shift };
        }
        (self.0 >> 32) % count
    }

    /// A round number, as people write them. Those make things coincide.
    pub(crate) fn size(&mut self) -> f64 {
        [0.2, 0.25, 0.5, 0.8, 1.0, 1.5, 2.0, 3.0][self.below(8) as usize]
    }

    pub(crate) fn level(&mut self) -> f64 {
        [0.0, 0.0, 0.3, 0.5, 1.0][self.below(5) as usize]
    }

    fn source(&mut self) -> String {
        let (a, b, c) = (self.size(), self.size(), self.level());
        match self.below(7) {
            0 => format!("{a}"),
            1 => format!("{a}*sin({b}*time) + {c}"),
            2 => format!("{a}*max(0, sin(2*{b}*time))"),
            3 => format!("{a}*time/2 - {c}"),
            4 => format!("(if time > {b} then {a} else 0)"),
            5 => format!("{a}*exp(-((time - {b})/0.05)^2)"),
            _ => format!("{c} - {a}*exp(-time)"),
        }
    }

    fn feedback(&mut self, x: &str) -> String {
        let (a, c) = (self.size() * [1.0, -1.0][self.below(2) as usize], self.level());
        let term = match self.below(7) {
            0 | 1 => x.to_owned(),
            2 => format!("max(-1, min(1, 3*({x} - {c})))"),
            3 => format!("max(0, {x} - {c})"),
            4 => format!("abs({x} - {c})"),
            5 => format!("(if {x} > 0 then sqrt({x}) else 0)"),
            _ => format!("{x}/(0.1 + abs({x}))"),
        };
        format!("({a})*{term}")
    }

    /// The equations of a state `x` that `u` drives.
    fn unit(&mut self, x: &str, u: &str) -> String {
        let (a, top) = (self.size(), 1.0 + self.size());
        let rate = match self.below(9) {
            0 => format!("{u} - {a}*{x}"),
            1 => format!("max(0, {u}) - (if {x} > 0 then {a}*sqrt({x}) else 0)"),
            2 => format!("if {x} > 0 then {u} else max({u}, 0)"),
            3 => {
                format!("if {x} >= {top} and {u} > 0 or {x} <= -{top} and {u} < 0 then 0 else {u}")
            }
            4 => format!("{u} - {a}*sign({x})"),
            5 => format!("{u} - {x} + (if {x} < 0.5 then {a} else 0)"),
            6 => format!("max(-{a}, min({a}, 10*({u} - {x})))"),
            7 => format!("max(0, {u}) - {a}*{x}/(1e-3 + abs({x}))"),
            _ => format!("{u} + 0.7;\n  when {x} > {top} then reinit({x}, 0.1); end when"),
        };
        format!("der({x}) = {rate};")
    }
}

fn model(seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let count = 1 + dice.below(3);
    let (mut declarations, mut equations) = (String::new(), String::new());
    for k in 0..count {
        writeln!(declarations, "  Real x{k}(start = {}), u{k};", dice.level()).unwrap();
        let other = format!("x{}", (k + 1) % count);
        let feedback = if count > 1 { dice.feedback(&other) } else { "0".to_owned() };
        writeln!(equations, "  u{k} = {} + {feedback};", dice.source()).unwrap();
        writeln!(equations, "  {}", dice.unit(&format!("x{k}"), &format!("u{k}"))).unwrap();
    }
    format!("{declarations}equation\n{equations}")
}

/// The final states, or the kind of error.
fn outcome(folder: &Folder, method: &str) -> Result<Vec<f64>, String> {
    let line = format!("run m.mo --json --stop 3.7 --timeout 10 --method {method}");
    let summary = crate::Finished::from(folder.command(&line).output().unwrap()).json();
    match summary["status"].as_str().unwrap() {
        "finished" => {
            Ok((0..3).filter_map(|k| summary["final"][format!("x{k}")].as_f64()).collect())
        }
        "failed" => Err(summary["error"]["kind"].to_string()),
        _ => Err(format!("no answer from {method}")),
    }
}

fn disagreement(seed: u64) -> Option<String> {
    let folder = Folder::new().with_model(&model(seed));
    let outcomes = METHODS.map(|method| outcome(&folder, method));
    let agree = |other: &Result<Vec<f64>, String>| match (&outcomes[0], other) {
        (Ok(a), Ok(b)) => {
            a.iter().zip(b).all(|(a, b)| (a - b).abs() <= AGREEMENT * (1.0 + a.abs()))
        }
        (a, b) => a == b,
    };
    let shown = METHODS.iter().zip(&outcomes).enumerate().filter(|(k, it)| *k == 0 || !agree(it.1));
    let lines: Vec<_> =
        shown.map(|(_, (method, outcome))| format!("  {method}: {outcome:?}")).collect();
    (lines.len() > 1).then(|| format!("seed {seed}\n{}{}", model(seed), lines.join("\n")))
}

pub(crate) fn seeds() -> Range<u64> {
    let chosen = std::env::var("SALTUS_MODELS").unwrap_or_else(|_| "0..40".to_owned());
    let (first, end) = chosen.split_once("..").expect("SALTUS_MODELS is a range such as 0..2000");
    first.parse().unwrap()..end.parse().unwrap()
}

/// It has a square root at 1e-160, whose slope Rosenbrock's method must not take at its word.
#[test]
fn a_steep_root_does_not_upset_a_jacobian() {
    assert_eq!(disagreement(266), None);
}

/// Each has a tank that starts empty, where the square of the slope of its root overflows.
#[test]
fn a_steep_root_does_not_upset_liqss2() {
    assert_eq!([535, 631, 1151, 1691].map(disagreement), [const { None }; 4]);
}

/// An inflow begins at one kink and ends at the next.
#[test]
fn taylor_looks_between_two_kinks() {
    assert_eq!(disagreement(807), None);
}

/// Each has a switch that rounding puts one float of time ahead of every step.
#[test]
fn a_switch_at_the_start_of_a_step_does_not_stall_it() {
    assert_eq!([1299, 1631].map(disagreement), [None, None]);
}

/// A store that has just been empty fills for good, which is no fall through a Zeno point.
#[test]
fn nothing_falls_through_a_relation_that_only_switches() {
    assert_eq!([977, 1927].map(disagreement), [None, None]);
}

/// It chatters among the least floats, with cycles that shrink for ever but add up to no finite time.
#[test]
fn chattering_that_speeds_up_is_found() {
    assert_eq!(disagreement(1169), None);
}

/// A tank has a level such as 1e-29, at which the series of its root are far too short to follow.
#[test]
fn taylor_does_not_crawl_beside_the_zero_of_a_root() {
    assert_eq!([1821, 1926].map(disagreement), [None, None]);
    let line = "run m.mo --json --stop 2.73 --method taylor --rtol 1e-8 --atol 1e-10";
    let summary = Folder::new().with_model(&model(1929)).expect(0, line).json();
    assert!(summary["final"]["x2"].as_f64().unwrap().abs() < 1e-10);
}

/// An empty tank flickers ever faster as its inflow begins, but all of that is below the tolerance.
#[test]
fn flickering_that_was_never_more_than_error_is_no_zeno_point() {
    assert_eq!(disagreement(1820), None);
}

#[test]
fn all_methods_agree_on_random_models() {
    let found: Vec<_> =
        seeds().filter_map(disagreement).inspect(|it| eprintln!("{it}\n")).collect();
    assert!(found.is_empty(), "the methods disagree on {} models", found.len());
}
