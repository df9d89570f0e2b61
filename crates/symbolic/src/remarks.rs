//! The words of assertions, and handing warnings and printed lines to the run.

use saltus_core::Context;
use saltus_dae::Place;
use saltus_dae::flat::Action;
use saltus_dae::graph::{Level, Message, Wording};

use crate::code::Generator;
use crate::emit::Site;
use crate::events::statements::Failure;
use crate::procedures::link;

/// What a failed assertion says, given the values that it quotes.
pub(crate) fn failed(
    generator: &Generator,
    message: &Message,
    place: &Place,
    values: &[f64],
) -> String {
    let Wording::Call(function) = message.wording else {
        return format!("the assertion{place} failed: {}", message.text(values));
    };
    let program = link(&mut generator.lock().dae.model.graph, function);
    let cause = program.and_then(|it| it.results(values).err());
    format!("the call{place} failed{}", cause.map(|it| format!(": {it}")).unwrap_or_default())
}

/// Passes on what the statements at some sites have said.
#[cold]
pub(crate) fn pass_on(generator: &Generator, remarks: Vec<Failure>, cx: &mut Context<'_>) {
    for Failure { site, values, .. } in remarks {
        let Site { place, action } = generator.lock().sites[site].clone();
        let Action::Assert(_, message) = action else { continue };
        let said = match message.wording {
            Wording::Text(..) => vec![(message.level, place, message.text(&values))],
            Wording::Call(function) => {
                let program = link(&mut generator.lock().dae.model.graph, function);
                program.map(|it| it.remarks(&values)).unwrap_or_default()
            }
        };
        for (level, place, text) in said {
            match level {
                Level::Print => cx.print(text),
                Level::Range => cx.warn(format!("{text}{place}")),
                Level::Warning | Level::Error => {
                    cx.warn(format!("the assertion{place} failed: {text}"))
                }
            }
        }
    }
}
