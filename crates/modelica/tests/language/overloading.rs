//! Operator records, on dual numbers: a + b e, where the square of e is 0.

use crate::{assert_refused, constant, lower};

const DUAL: &str = "operator record Dual
    Real a, b;
    operator 'constructor'
      function parts input Real a, b = 0; output Dual z(a = a, b = b); algorithm end parts;
      function flag input Boolean on; output Dual z(a = 0, b = if on then 1 else 0); algorithm end flag;
    end 'constructor';
    operator function '0' output Dual z(a = 0, b = 0); algorithm end '0';
    operator function '+' input Dual x, y; output Dual z(a = x.a + y.a, b = x.b + y.b); algorithm end '+';
    operator '-'
      function negate input Dual x; output Dual z(a = -x.a, b = -x.b); algorithm end negate;
      function subtract input Dual x, y; output Dual z; algorithm z := x + (-y); end subtract;
    end '-';
    operator function '*' input Dual x, y; output Dual z;
      algorithm z := Dual(x.a*y.a, x.a*y.b + x.b*y.a); end '*';
    operator function '<' input Dual x, y; output Boolean z; algorithm z := x.a < y.a; end '<';
  end Dual;
  operator record Current = Dual(a(unit = \"A\"));";

#[test]
fn operators_apply_to_scalars_arrays_and_converted_numbers() {
    let lowered = lower(&format!(
        "{DUAL}
        constant Current x = Dual(3, 1);
        constant Dual cubic = x*x*x - 2*x + 1, e = Dual(true), v[2] = {{x, e}};
        constant Dual product[2] = [1, 2; 3, 4]*v, total = sum(-v .* v);
        constant Boolean below = e < x;"
    ));
    for (name, value) in [
        ("cubic.a", 22.0),
        ("cubic.b", 25.0),
        ("product[2].a", 9.0),
        ("product[2].b", 7.0),
        ("total.a", -9.0),
        ("total.b", -6.0),
        ("below", 1.0),
    ] {
        assert_eq!(constant(&lowered, name), Some(value), "{name}");
    }
}

#[test]
fn what_no_one_function_takes_is_refused() {
    assert_refused(&format!("{DUAL} Dual x = Dual(1), y = x/x;"), "has no `'/'`");
    assert_refused(&format!("{DUAL} Dual x = Dual(1, true);"), "has no `'constructor'`");
    let ambiguous = DUAL.replace("input Boolean on;", "input Integer n; input Boolean on = true;");
    assert_refused(&format!("{ambiguous} Dual x = Dual(1);"), "more than one `'constructor'`");
}

#[test]
fn flows_are_connected_only_if_their_sum_goes_field_by_field() {
    let circuit = "connector Pin Dual v; flow Current i; end Pin;
        model Source Pin p; equation p.v = Dual(1, 1); end Source;
        model Store Pin p; Real q; equation p.i = p.v*p.v; der(q) = p.i.b; end Store;
        Source source; Store store; equation connect(source.p, store.p);";
    assert_eq!(lower(&format!("{DUAL} {circuit}")).model.states().count(), 1);
    let twisted = DUAL.replace("b = x.b + y.b", "b = x.b + y.b + x.a*y.a");
    assert_refused(&format!("{twisted} {circuit}"), "do not go field by field");
}
