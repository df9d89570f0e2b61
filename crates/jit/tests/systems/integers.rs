//! Integers have 64 bits.

use crate::run::{ends_with, fails_with};

fn counted(declarations: &str, statements: &str) -> String {
    format!("{declarations} equation when sample(0.1, 0.1) then {statements} end when;")
}

#[test]
fn a_product_keeps_all_its_digits() {
    // The generator of the C standard's example, whose products need 61 bits.
    let seed = (0..20).fold(1_i64, |seed, _| (1_103_515_245 * seed + 12_345) % (1 << 31));
    let body = counted(
        "Integer seed(start = 1), last;",
        "seed = mod(1103515245*pre(seed) + 12345, 2147483648); last = mod(seed, 1000);",
    );
    ends_with(&body, 2.05, &[("last", (seed % 1000) as f64)]);
}

#[test]
fn a_stored_integer_keeps_all_its_digits() {
    let body = counted(
        "Integer n(start = 1); Real last = mod(n, 1000); Boolean odd = n - 1 <> 2*div(n, 2) - 1;",
        "n = 3*pre(n);",
    );
    ends_with(&body, 3.95, &[("last", (3_i64.pow(39) % 1000) as f64), ("odd", 1.0)]);
}

#[test]
fn an_overflow_is_an_error_unless_its_branch_is_not_taken() {
    fails_with(&counted("Integer n(start = 1);", "n = 3*pre(n);"), "Integer overflow at test.mo:2");
    fails_with(&counted("Integer n(start = 1);", "n = integer(1e30*time);"), "Integer overflow");
    let capped = counted(
        "Integer n(start = 1);",
        "n = if pre(n) < 1000000000000 then 100000000*pre(n) else 7;",
    );
    ends_with(&capped, 0.35, &[("n", 7.0)]);
}
