//! The state graph, edge by edge.

use saltus_tsm::Phase::{self, *};
use saltus_tsm::Reaction::*;
use saltus_tsm::Trigger as On;

const PHASES: [Phase; 8] = [
    InitSend,
    InitWait,
    Start,
    Integration,
    UpdatePending,
    Correction,
    Perturbation,
    NewDiscontinuity,
];

const TRIGGERS: [On; 10] = [
    On::Sent,
    On::InputsKnown,
    On::StepEnd,
    On::UpdateInStep,
    On::UpdateBetweenSteps,
    On::LaggingUpdate,
    On::KnownDiscontinuity,
    On::NewDiscontinuity,
    On::Perturbation,
    On::OutputChanged,
];

#[test]
fn every_edge_is_that_of_the_manual() {
    let manual = include_str!("../../../docs/coupling.md");
    let header = manual.lines().position(|line| line.starts_with("| Trigger |")).unwrap();
    let rows = manual.lines().skip(header).take_while(|line| line.starts_with('|'));
    let rows: Vec<Vec<_>> = rows.map(|row| row.split('|').map(str::trim).collect()).collect();
    for trigger in TRIGGERS {
        let row = rows.iter().find(|row| row[1] == format!("`{trigger:?}`")).unwrap();
        for phase in PHASES {
            let column = rows[0].iter().position(|it| it.contains(&format!("`{phase:?}`")));
            let edge = match phase.next(trigger) {
                (next, Keep) if next == phase => String::new(),
                (next, Keep) => format!("`{next:?}`"),
                (next, reaction) if next == phase => format!("{reaction:?}"),
                (next, reaction) => format!("{reaction:?}, `{next:?}`"),
            };
            let written = row[column.unwrap()].replace(&format!(", `{phase:?}`"), "");
            assert_eq!(edge, written, "{phase:?} on {trigger:?}");
        }
    }
}

#[test]
fn every_phase_is_reached_from_the_first() {
    let mut reached = vec![InitSend];
    for index in 0..PHASES.len() {
        for trigger in TRIGGERS {
            let (next, _) = reached[index].next(trigger);
            if !reached.contains(&next) {
                reached.push(next);
            }
        }
    }
    assert_eq!(reached.len(), PHASES.len());
}

#[test]
fn a_transient_phase_ends_when_its_outputs_are_sent_and_not_before() {
    for phase in PHASES.into_iter().filter(|phase| phase.is_transient()) {
        for trigger in TRIGGERS {
            let (next, _) = phase.next(trigger);
            assert_eq!(next.is_transient(), trigger != On::Sent, "{phase:?} on {trigger:?}");
        }
    }
}

/// Figure 1 of the paper, where the second model of a cycle sends the perturbation back.
#[test]
fn a_discontinuity_restarts_a_model_once() {
    let run = [
        (On::InputsKnown, Start, Initialise),
        (On::Sent, Integration, Keep),
        (On::StepEnd, Integration, Keep),
        (On::Perturbation, Perturbation, Restart),
        (On::Sent, Integration, Keep),
        (On::KnownDiscontinuity, Integration, Adopt),
        (On::StepEnd, Integration, Keep),
        (On::NewDiscontinuity, NewDiscontinuity, Restart),
        (On::Sent, Integration, Keep),
    ];
    let mut phase = InitSend;
    for (trigger, next, reaction) in run {
        assert_eq!(phase.next(trigger), (next, reaction));
        phase = next;
    }
}
