//! The small parts that other crates reuse.

use saltus_core::*;

#[test]
fn a_decimal_grid_gives_what_one_would_type() {
    for (start, interval) in [(0, 100), (250, 70), (-3000, 1), (1, 999)] {
        let typed = |thousandths: i64| format!("{thousandths}e-3").parse::<f64>().unwrap();
        let grid = Grid::new(typed(start), typed(interval));
        for k in (0..1000).chain([123_456_789]) {
            assert_eq!(grid.at(k), typed(start + k as i64 * interval));
            assert_eq!(
                (grid.first_after(grid.at(k)), grid.first_after(grid.at(k).next_down())),
                (k + 1, k)
            );
        }
    }
    assert_eq!(Grid::new(0.0, 1e-17).at(3), 3e-17);
    assert_eq!(Grid::new(0.0, 1.0 / 3.0).at(3_000_000), 1e6);
}

#[test]
fn elements_are_named_row_by_row_from_one() {
    let table = Variable::new("u").dimensions([2, 3]);
    assert_eq!([0, 2, 3].map(|it| table.element_name(it)), ["u[1,1]", "u[1,3]", "u[2,1]"]);
    assert_eq!(Variable::new("x").element_name(0), "x");
}

#[test]
fn an_element_is_found_by_its_name() {
    struct Table;
    impl Atomic for Table {
        fn next(&self) -> Next {
            Next::Never
        }
        fn variables(&self) -> Vec<Variable> {
            vec![Variable::new("u2"), Variable::new("u").dimensions([2, 3]).owner("rod")]
        }
        fn observe(&self, _: f64, elements: &[usize], values: &mut [f64]) {
            values.iter_mut().zip(elements).for_each(|(value, &element)| *value = element as f64);
        }
    }
    let mut sim = Simulation::new(Table);
    sim.run(0.0).unwrap();
    assert!(sim.values().into_iter().all(|(name, value)| sim.value(&name) == Ok(value)));
    assert_eq!(sim.value("rod.u[2, 1]"), Ok(4.0));
    assert!(
        ["rod.u", "rod.u[3,1]", "rod.u[0,1]", "rod.u[1]", "rod.u[1,1,1]"]
            .iter()
            .all(|it| sim.value(it).is_err())
    );
}
