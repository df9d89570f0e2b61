//! All derivatives at once, and their derivative in a direction.

use saltus_dae::graph::{Domain, Id};
use saltus_ir::{Buffer, Routine};

use crate::accuracy::steepen_edges;
use crate::blocks::functions::rate;
use crate::code::Generator;
use crate::emit::{Emitter, Signals};
use crate::plan::Plan;

/// f(t, x), once the blocks have run.
pub(crate) fn values(generator: &Generator, plan: &Plan) -> Routine {
    generator.routine("derivatives", generator.fast(Signals::Input), |to| {
        write_sums(to, plan, 0);
        write_derivatives(to, plan, 0);
    })
}

/// The change in f(t, x) for a change in t that is given as the step. The second layer of the memory
/// holds the changes in x and in what blocks give.
pub(crate) fn directional(generator: &Generator, plan: &Plan) -> Routine {
    generator.routine("directional derivative", generator.fast(Signals::Input), |to| {
        write_sums(to, plan, 0);
        write_sums(to, plan, 1);
        write_derivatives(to, plan, 1);
    })
}

/// Stores a derivative of the sums that the derivatives read. Neighbours share their loops.
pub(crate) fn write_sums(to: &mut Emitter<'_>, plan: &Plan, order: u8) {
    let offset = (usize::from(order) * plan.layout.size) as i64;
    for group in plan.derivatives.own_sums().chunk_by(|a, b| a.domain == b.domain && !b.is_nested) {
        let stores = group.iter().map(|sum| [sum.address, rate(to, sum.value, order)]).collect();
        write_loop(to, group[0].domain, Buffer::Memory, offset, stores);
    }
}

/// Those in no loop are computed together, and so share their common parts.
fn write_derivatives(to: &mut Emitter<'_>, plan: &Plan, order: u8) {
    let (offset, mut scalars) = (-(plan.layout.states.start as i64), Vec::new());
    for arm in &plan.derivatives.cases.arms {
        let value = if order > 0 { steepen_edges(to.graph, arm.roots[1]) } else { arm.roots[1] };
        let store = [arm.roots[0], rate(to, value, order)];
        match arm.domain {
            Domain::POINT => scalars.push(store),
            domain => write_loop(to, domain, Buffer::Output, offset, vec![store]),
        }
    }
    write_loop(to, Domain::POINT, Buffer::Output, offset, scalars);
}

pub(crate) fn write_loop(
    to: &mut Emitter<'_>,
    domain: Domain,
    buffer: Buffer,
    offset: i64,
    stores: Vec<[Id; 2]>,
) {
    let values: Vec<_> = stores.iter().map(|store| store[1]).collect();
    to.forget();
    to.each_instance(domain, &values, &mut |to| to.store_all(buffer, offset, &stores));
}
