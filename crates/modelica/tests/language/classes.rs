//! Lookup, modifiers and redeclarations, seen through the constants that they lead to.

use crate::{assert_refused, constant, lower};

#[track_caller]
fn assert_constants(body: &str, expected: &[(&str, f64)]) {
    let lowered = lower(body);
    for &(name, value) in expected {
        assert_eq!(constant(&lowered, name), Some(value), "{name}");
    }
}

#[test]
fn the_outermost_modifier_wins_and_is_read_where_it_is_written() {
    assert_constants(
        "model A constant Real k = 1, twice = 2*k; end A;
         model B constant Real k = 5; A a(k = k), plain; end B;
         model C = B(plain.k = 7);
         constant Real k = 11;
         B b; C c(k = 3), d(a(k = k), plain(k = 13));",
        &[
            ("b.a.twice", 10.0),
            ("b.plain.k", 1.0),
            ("c.a.k", 3.0),
            ("c.plain.k", 7.0),
            ("d.a.k", 11.0),
            ("d.plain.twice", 26.0),
        ],
    );
}

#[test]
fn an_array_of_components_shares_out_its_modifiers() {
    assert_constants(
        "model A constant Real k, v[2], s = k + sum(v); end A;
         model B A a[2](each v = {1, 2}); end B;
         B b[3](a(k = [1, 2; 3, 4; 5, 6]));
         constant Real total = sum(b.a.k), column = sum(b[:].a[2].s);",
        &[("b[2].a[1].s", 6.0), ("total", 21.0), ("column", 21.0)],
    );
}

#[test]
fn a_redeclared_package_reaches_what_uses_it() {
    assert_constants(
        "partial package Medium
           constant Real density;
           replaceable partial function mass input Real volume; output Real m; end mass;
           function weight input Real volume; output Real w = 10*mass(volume); end weight;
         end Medium;
         package Water
           extends Medium(density = 1000);
           redeclare function extends mass algorithm m := density*volume; end mass;
         end Water;
         package Brine = Water(density = 1200);
         model Tank replaceable package M = Water constrainedby Medium; constant Real w = M.weight(2); end Tank;
         model Plant replaceable package M = Water; Tank tank(redeclare package M = M); end Plant;
         Plant fresh, salt(redeclare package M = Brine);",
        &[("fresh.tank.w", 20000.0), ("salt.tank.w", 24000.0)],
    );
}

#[test]
fn only_the_modifiers_of_the_constraining_type_outlive_a_redeclaration() {
    assert_constants(
        "model A constant Real x = 1, y = 1; end A;
         model B extends A(x = 2, y = 2); end B;
         model Bound replaceable A a(y = 3) constrainedby A(x = 4); end Bound;
         model Implied replaceable A a(y = 3); end Implied;
         Bound kept, bound(redeclare B a); Implied implied(redeclare B a);",
        &[
            ("kept.a.x", 4.0),
            ("kept.a.y", 3.0),
            ("bound.a.x", 4.0),
            ("bound.a.y", 2.0),
            ("implied.a.y", 3.0),
        ],
    );
}

#[test]
fn an_outer_is_the_nearest_inner() {
    assert_constants(
        "model Leaf outer constant Real g; constant Real own = g; end Leaf;
         model Moon inner constant Real g = 1.5; Leaf leaf; end Moon;
         inner constant Real g = 10; Leaf leaf; Moon moon;",
        &[("leaf.own", 10.0), ("moon.leaf.own", 1.5)],
    );
}

#[test]
fn break_removes_a_value_or_a_component() {
    let base = "model A parameter Real k(start = 4) = 1; constant Real c = 2; Real x[integer(k)] = ones(integer(k)); end A;";
    assert_constants(&format!("{base} extends A(k = break);"), &[("k", 4.0), ("c", 2.0)]);
    assert_eq!(constant(&lower(&format!("{base} extends A(break c);")), "c"), None);
}

#[test]
fn records_strings_and_enumerations_are_values() {
    assert_constants(
        r#"record R Real x = 1, y = 2*x; end R;
         type Colour = enumeration(red, green, blue);
         function swap input R r; output R s = r; algorithm s := R(s.y, s.x); end swap;
         function scaled input Real k, x; output Real y = k*x; end scaled;
         partial function Unary input Real x; output Real y; end Unary;
         function twice input Unary f; input Real x; output Real y = f(f(x)); end twice;
         constant R a = R(x = 3), b = swap(a), c[2] = {a, b};
         constant Real weight[Colour] = {1, 2, 4};
         constant Real green = weight[Colour.green], sum_x = sum(c.x), nine = twice(function scaled(k = 3), 1);
         constant Boolean same = String(Colour.blue) + String(1.5, format = "6.2f") + String(7, minimumLength = 2) == "blue  1.507 ";"#,
        &[
            ("a.y", 6.0),
            ("b.x", 6.0),
            ("b.y", 3.0),
            ("green", 2.0),
            ("sum_x", 9.0),
            ("nine", 9.0),
            ("same", 1.0),
        ],
    );
}

#[test]
fn an_error_names_the_instance() {
    assert_refused(
        "model A Real x[2] = {1, 2, 3}; end A; model B A a[2]; end B; B b;",
        "in `b.a[1]`: expected an array of size [2]",
    );
}

#[test]
fn illegal_classes_are_refused() {
    let pin = "connector Pin Real v; flow Real i; end Pin;";
    for (body, words) in [
        ("model A extends B; end A; model B extends A; end B; A a;", "extends itself"),
        ("type A = B; type B = A; A a;", "extends itself"),
        ("model A A a, b; end A; A a;", "`A` contains itself"),
        ("package P = Q; package Q = P; Real x = P.x;", "by way of itself"),
        ("model A Real x = 1; end A; A a(y = 1);", "`A` has no element `y`"),
        ("model A final Real x = 1; end A; A a(x = 2);", "`x` is final"),
        ("model A Real x; end A; A a(x = 1, x = 2);", "`x` is given twice"),
        ("model A protected Real x = 1; end A; A a; Real y = a.x;", "`x` is protected"),
        ("model A Real x = y; end A; Real y = 1; A a;", "only if it is a constant"),
        ("encapsulated model A Real x = y; end A; constant Real y = 1; A a;", "unknown name `y`"),
        (
            "model A Real x = 1; end A; model B end B; model C A a; end C; C c(redeclare B a);",
            "not replaceable",
        ),
        (
            "model A Real x = 1; end A; model B end B; model C replaceable A a; end C; C c(redeclare B a);",
            "not a subtype",
        ),
        ("partial model A end A; A a;", "partial"),
        ("record R Real x; equation x = 1; end R; R r;", "cannot have equations"),
        ("model A Real x = 1; end A; A a[2](x = {1, 2, 3});", "each of 2 components"),
        ("type E = enumeration(a, b); Real x = E.a;", "expected a number, found a value of `E`"),
        ("type T = Real; T x = 1; parameter T p = x;", "depends on a variable"),
        ("Real x = 1 if false; Real y = x;", "conditional"),
        (&format!("{pin} Pin a[2], b[3]; equation connect(a, b);"), "cannot connect"),
        (
            &format!("{pin} connector Q Real v, i; end Q; Pin a; Q b; equation connect(a, b);"),
            "only one is a `flow`",
        ),
        (
            &format!("{pin} Pin a, b; equation if time > 1 then connect(a, b); end if;"),
            "around a `connect`",
        ),
        (
            "connector Out = output Real; block S Out y = 1; end S; S a, b; equation connect(a.y, b.y);",
            "both give",
        ),
        (
            "expandable connector Bus Real x; end Bus; Bus bus; Real y = bus.x;",
            "nothing is connected",
        ),
    ] {
        assert_refused(body, words);
    }
}

#[test]
fn instances_are_printed_with_the_modifiers_that_have_won() {
    let body = "connector Pin Real v; flow Real i; end Pin;
        model Part parameter Real k(min = 0) = 1; Pin p; Real x[2] if k > 2; end Part;
        Part a(k = 3), b;
        equation connect(a.p, b.p);";
    let expected = "model m
  model Part a
    parameter Real k(min = 0) = 3
    connector Pin a.p
      Real v
      flow Real i
    Real x[2]
  model Part b
    parameter Real k(min = 0) = 1
    connector Pin b.p
      Real v
      flow Real i
  connected a.p.v, b.p.v
  connected a.p.i, b.p.i";
    let printed = crate::source(body).and_then(|it| it.emit_instances(&Default::default()));
    assert_eq!(printed.unwrap(), expected);
}
