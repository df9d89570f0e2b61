//! A small model's rounds of events are written out as code, and a large one's run from queues.
//! Relations that never change make a model large, and must change nothing else.

use crate::Folder;
use crate::differential::{Dice, seeds};

/// Two cells, each with a level `x`, a counter `n`, a switch `on` and a time `next`.
fn model(seed: u64, idle_relations: usize) -> String {
    let dice = &mut Dice::new(seed);
    let condition = |dice: &mut Dice| {
        let (a, b) = (dice.size(), dice.level());
        match dice.below(7) {
            0 => format!("x[k] > {a}"),
            1 => format!("x[k] <= {b} - x[3 - k]"),
            2 => "time >= pre(next[k])".to_owned(),
            3 => format!("sample({b}, {a}/k)"),
            4 => format!("pre(n[3 - k]) > {}", dice.below(4)),
            5 => format!("pre(on[k]) and x[k] > {b}"),
            _ => format!("{{x[k] < -{b}, sample({a}, 1)}}"),
        }
    };
    let [count, reset, open, close] = [(); 4].map(|()| condition(dice));
    let (rise, fall, wait) = (dice.size(), dice.size(), dice.size());
    format!(
        "  Real x[2](start = {{0.1, 0.35}}), next[2](each start = {wait}), idle(start = 0);
  Integer n[2];
  Boolean on[2], far[{idle_relations}];
equation
  der(idle) = 0;
  for k in 1:{idle_relations} loop
    far[k] = idle > k;
  end for;
  for k in 1:2 loop
    der(x[k]) = if on[k] then -{fall}*x[k] - 0.11*n[k] else {rise}*1.07;
    when {count} then n[k] = pre(n[k]) + 1; next[k] = time + {wait}; end when;
    when {reset} then reinit(x[k], 0.013*n[k]); end when;
    when {open} then on[k] = true; elsewhen {close} then on[k] = false; end when;
  end for;"
    )
}

#[test]
fn idle_relations_change_no_event() {
    let mut events = 0;
    for seed in seeds() {
        let [small, large] = [1, 100].map(|idle_relations| {
            let folder = Folder::new().with_model(&model(seed, idle_relations));
            let line = "run m.mo --json --stop 6 --method rk4 --step 0.01 --vars x,n,on,next";
            let summary = folder.saltus(line).json();
            [&summary["error"]["kind"], &summary["events"], &summary["final"]].map(Clone::clone)
        });
        assert_eq!(small, large, "seed {seed}\n{}", model(seed, 1));
        events += small[1].as_u64().unwrap_or(0);
    }
    assert!(events > 5 * seeds().count() as u64, "{events}");
}
