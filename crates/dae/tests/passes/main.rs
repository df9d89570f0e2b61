//! Each pass, by what it leaves in the sorted blocks.

mod write;

use saltus_dae::{Clause, Degree, Linearity};

use write::{refusal, sorted};

#[test]
fn equations_are_solved_and_put_in_order() {
    let (_, listing) = sorted(&["2*der(x) = i", "1 = d + x", "d = 3*i"]);
    assert_eq!(listing, ["d := 1 - x", "i := d/3", "der(x) := i/2"]);
}

#[test]
fn aliases_leave_a_loop() {
    let (dae, listing) = sorted(&["a = b", "0 = b + c", "a*c = time"]);
    assert_eq!(dae.blocks.systems[0].describe(), "nonlinear system of 1");
    assert!(
        listing.contains(&"b := a".to_owned()) && listing.contains(&"c := -a".to_owned()),
        "{listing:?}"
    );
}

#[test]
fn a_loop_is_as_small_as_can_be_and_knows_its_matrix() {
    for (coefficient, linearity) in [
        ("2", Linearity::ConstantMatrix),
        ("time", Linearity::VaryingMatrix),
        ("a", Linearity::Nonlinear),
    ] {
        let (dae, _) =
            sorted(&["u = 2*time", &format!("a + {coefficient}*b = u"), "a - b = 1", "c = 3*a"]);
        let [system] = &dae.blocks.systems[..] else { panic!("one loop") };
        assert_eq!((system.gives.len(), system.linearity), (2, linearity));
    }
}

#[test]
fn a_constraint_is_differentiated_as_often_as_its_index_needs() {
    let (dae, listing) = sorted(&["der(x) = v", "der(v) = 2*f", "x = time*time"]);
    assert!(dae.derivatives.is_empty());
    assert!(listing.contains(&"der(der(x)) := 2".to_owned()), "{listing:?}");
}

#[test]
fn states_are_chosen_during_the_run_only_where_no_choice_holds() {
    let exchanges = |constraint| {
        let (dae, _) = sorted(&["der(x) = 1 + f*x", "der(y) = f*y", constraint]);
        dae.clauses.iter().filter(|it| matches!(it.clause.item, Clause::When { .. })).count()
    };
    assert_eq!([exchanges("x*x + y*y = 1"), exchanges("x*x + 2*y = 1")], [1, 0]);
}

#[test]
fn small_definitions_are_inlined_and_loops_are_not() {
    let (dae, _) = sorted(&["der(x) = a", "a = 2*b", "b = x*x", "der(y) = c", "c*c = y"]);
    let values: Vec<_> = dae.derivatives.iter().map(|it| dae.model.list(it.item[1])).collect();
    assert_eq!(values, ["2*x*x", "der(y)"]);
    let degrees: Vec<_> =
        dae.derivatives.iter().map(|it| dae.dependence(it.item[1]).degree).collect();
    assert_eq!(degrees, [Degree::Polynomial(2), Degree::Smooth]);
}

#[test]
fn the_start_solves_the_equations_backwards() {
    let (mut dae, _) = sorted(&["der(x) = a - 4", "a = 2*x", "initial der(x) = 0"]);
    let initial = dae.initial(&[]).unwrap();
    initial.blocks.verify(&mut dae.model).unwrap();
    let listing = initial.blocks.listing(&dae.model).to_string();
    assert_eq!(listing, "  der(x) := 0\n  a := der(x) - -4\n  x := a/2\n");
}

#[test]
fn what_is_over_or_under_is_named_with_its_lines() {
    assert_eq!(
        refusal(&["a + b = 1", "c = 1", "a - b = 2", "a = 2*b"]),
        "one equation too many: this one has no unknown to give, since the 2 unknowns `a`, `b` are already given by others at 1, at 3"
    );
    assert_eq!(
        refusal(&["der(x) = a*b", "c = 1", "a = 2*b"]),
        "an equation is missing: there are only 2 at 1, at 3 for the 3 unknowns `a`, `b`, `der(x)`"
    );
}
