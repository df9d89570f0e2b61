//! Queues and Petri nets by name.

use crate::common::*;

#[test]
fn a_queue_matches_the_formulas_of_m_m_1() {
    let study = experiment(
        "run = { stop = 200000, seed = 1 }
        connections = [{ from = 'Door.out', to = 'Desk.in' }, { from = 'Desk.out', to = 'Exit.in' }]
        models.Door = { type = 'Source', parameters = { interval = 'exponential(gap)', gap = 2 } }
        models.Desk = { type = 'Server', parameters = { service = 'exponential(1)', discipline = 'lifo' } }
        models.Exit = { type = 'Sink', parameters = { warm-up = 100, histogram = { low = 0, high = 9, bins = 3 } } }",
    );
    for gap in [2.0, 4.0] {
        let report = run(&study, &format!("values.gap = {gap}"));
        assert_near(&report, "Desk.utilisation", 1.0 / gap, 0.01);
        assert_near(&report, "Exit.mean_time", 1.0 / (1.0 - 1.0 / gap), 0.06);
    }
}

#[test]
fn a_distribution_may_be_bounded_by_a_parameter() {
    let study = experiment(
        &LINE.replace("service = 20", "service = 'normal(1, 0.2).at_least(least)', least = 20"),
    );
    let fixed = run(&experiment(LINE), "").value("Desk.utilisation").unwrap();
    assert_near(&run(&study, ""), "Desk.utilisation", fixed, 1e-12);
}

pub(crate) const LINE: &str = "run.stop = 100
    connections = [
        { from = 'Door.out', to = 'Line.in' },
        { from = 'Line.out', to = 'Desk.in' },
        { from = 'Desk.ready', to = 'Line.request' },
        { from = 'Line.rejected', to = 'Lost.any' },
    ]
    models.Door = { type = 'Source', parameters = { interval = 1, first-at = 0.5, limit = 10 } }
    models.Line = { type = 'Queue', parameters.capacity = 2 }
    models.Desk = { type = 'Server', parameters = { service = 20, units = 3 } }
    models.Lost.type = 'Counter'";

#[test]
fn a_separate_queue_turns_away_what_does_not_fit() {
    let study = experiment(LINE);
    let report = run(&study, "");
    assert_near(&report, "Desk.served", 5.0, 0.0);
    assert_near(&report, "Lost.count", 5.0, 0.0);
}

pub(crate) const SHOP: &str = "run.stop = 100
    connections = [{ from = 'Door.out', to = 'Shop.in' }, { from = 'Shop.out', to = 'Exit.in' }]
    models.Door = { type = 'Source', parameters.interval = 3 }
    models.Exit.type = 'Sink'
    models.Shop.type = 'PetriNet'
    [models.Shop.parameters]
    burning = 0.5
    places = { waiting = 0, idle = 1, busy = 0 }
    fluids = { oil = { level = 5, capacity = 10 } }
    inputs = { in = 'waiting' }
    transitions.begin = { takes = { waiting = 1, idle = 1 }, gives.busy = 1, above.oil = 1.5 }
    transitions.end = { delay = 2, takes.busy = 1, gives.idle = 1, sends = 'out' }
    transitions.burn = { reads.busy = 1, drains.oil = 'burning' }";

#[test]
fn a_petri_net_works_until_its_oil_is_low() {
    for (flags, jobs) in [("", 4.0), ("values.oil = 8", 7.0), ("values.burning = 1", 2.0)] {
        let report = run(&experiment(SHOP), flags);
        assert_near(&report, "Exit.count", jobs, 0.0);
        assert_near(&report, "Shop.waiting", 33.0 - jobs, 0.0);
        assert_near(&report, "Shop.oil", 1.0, 1e-12);
    }
}

#[test]
fn mistakes_in_stock_models_are_named() {
    for (old, new, words) in [
        (
            "gives.idle",
            "gives.idel",
            "in the transition `end`: unknown place `idel`; did you mean `idle`?",
        ),
        ("delay", "dealy", "did you mean `delay`?"),
        ("interval = 3", "interval = 'exponentail(3)'", "`exponential`"),
        ("interval = 3", "interval = 'exponential(gap)'", "the parameter `gap` must be given"),
        ("interval = 3", "interval = 'exponential(-1)'", "`Door`"),
        ("interval = 3", "intreval = 3", "is `intreval` a misspelling?"),
        ("'Shop.in'", "'Shop.waiting'", "`Shop` has no input `waiting`"),
    ] {
        assert_says(&refusal(&SHOP.replace(old, new)), words);
    }
}
