//! Bounds on the unknowns of a system over an interval of time, by the operator of Krawczyk (see
//! Neumaier, *Interval Methods for Systems of Equations*, section 5.1).
//!
//! Let `z` be a root within the interval, `Y` the inverse of the Jacobian there, `r` bounds on the
//! residuals at `z`, and `J` bounds on the Jacobian over `z + D`. If `-Y r + (I - Y J) D` lies in `D`,
//! then the root stays within `z` plus that throughout the interval. Each derivative of the root
//! solves a linear system with the matrix `J`, and is bounded in the same way. Where that fails, the
//! bounds say nothing, and the search for a crossing tries a shorter interval.

use saltus_dae::Linearity;
use saltus_ir::Bounds;
use saltus_ode::persist;

use super::functions::Quantity;
use super::program::System;
use super::solver::{Runner, Solver, scatter};
use crate::layout::Layer;

/// The most unknowns of a system that is bounded. The inverse is a full matrix.
pub(crate) const MOST_BOUNDED: usize = 256;
/// Each trial box is the last result widened by this factor (Rump's epsilon-inflation). The first
/// succeeds if the operator contracts to a third, and five if it contracts to a half.
const INFLATION: f64 = 1.5;
const TRIALS: usize = 5;

/// The relative error of a state, or of a term of a residual: a few roundings of half an epsilon.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Workspace {
    /// Whether the bounds are to hold the rounding errors of the solver too.
    pub(super) counts_rounding: bool,
    /// The matrix that `inverse` is the inverse of, and that, column by column.
    inverted: Vec<f64>,
    inverse: Vec<f64>,
    /// `I - Y J` column by column. It is empty if that is 0.
    contraction: Vec<Bounds>,
    is_enclosed: bool,
}

persist!(Workspace { keep: counts_rounding, inverted, inverse, contraction, is_enclosed; });

const ZERO: Bounds = Bounds(0.0, 0.0);

fn plus(a: Bounds, b: Bounds) -> Bounds {
    Bounds(a.0 + b.0, a.1 + b.1)
}

fn scaled(factor: f64, it: Bounds) -> Bounds {
    match factor {
        0.0 => ZERO,
        0.0.. => Bounds(factor * it.0, factor * it.1),
        _ => Bounds(factor * it.1, factor * it.0),
    }
}

fn read(memory: &[f64], size: usize, order: u8, address: u32) -> Bounds {
    let [low, high] = [Layer::Low(order), Layer::High(order)]
        .map(|it| memory[it.number() * size + address as usize]);
    Bounds(low, high)
}

fn write(
    memory: &mut [f64],
    size: usize,
    order: u8,
    addresses: &[u32],
    values: impl Iterator<Item = Bounds> + Clone,
) {
    scatter(
        &mut memory[Layer::Low(order).number() * size..],
        addresses,
        values.clone().map(|it| it.0),
    );
    scatter(&mut memory[Layer::High(order).number() * size..], addresses, values.map(|it| it.1));
}

/// Bounds a derivative of the system's variables, once it has been solved and those below have been
/// bounded.
pub(super) fn enclose(
    room: &mut Workspace,
    solver: &mut Solver,
    system: &System,
    runner: &mut dyn Runner,
    order: u8,
    version: u64,
    memory: &mut [f64],
) {
    let (size, unknowns) = (runner.size(), &system.unknowns);
    if order == 0 {
        room.is_enclosed = unknowns.len() <= MOST_BOUNDED
            && solver.failure.is_none()
            && solver.factor(system, runner, version, memory);
    }
    let centre: Vec<_> = unknowns
        .iter()
        .map(|&it| Bounds::exactly(if order == 0 { memory[it as usize] } else { 0.0 }))
        .collect();
    let mut result = None;
    if room.is_enclosed {
        invert(room, solver, unknowns.len());
        write(memory, size, order, unknowns, centre.iter().copied());
        runner.run(Quantity::Bounds(order), &system.body, 1.0, memory);
        let mut step = vec![ZERO; unknowns.len()];
        let errors =
            if room.counts_rounding && order == 0 { rounding(solver, &centre) } else { Vec::new() };
        for (row, (column, &residual)) in
            room.inverse.chunks(unknowns.len()).zip(&system.residuals).enumerate()
        {
            let error = errors.get(row).map_or(ZERO, |&it| Bounds(-it, it));
            let residual = plus(read(memory, size, order, residual), error);
            for (sum, &entry) in step.iter_mut().zip(column) {
                *sum = plus(*sum, scaled(-entry, residual));
            }
        }
        result = contract(&step, |trial| {
            if order == 0 && system.linearity != Linearity::ConstantMatrix {
                write(
                    memory,
                    size,
                    0,
                    unknowns,
                    centre.iter().zip(trial).map(|(&a, &b)| plus(a, b)),
                );
                runner.run(Quantity::Bounds(0), system.assignments(), 1.0, memory);
                bound_contraction(room, solver, system, runner, memory);
            }
            let mut image = step.clone();
            for (column, &factor) in room.contraction.chunks(step.len()).zip(trial) {
                for (sum, entry) in image.iter_mut().zip(column) {
                    *sum = plus(*sum, entry.times(factor));
                }
            }
            image
        });
    }
    room.is_enclosed = result.is_some();
    let Some(result) = result else {
        return write(memory, size, order, &system.gives, std::iter::repeat(Bounds::EVERYTHING));
    };
    write(memory, size, order, unknowns, centre.iter().zip(&result).map(|(&a, &b)| plus(a, b)));
    runner.run(Quantity::Bounds(order), system.assignments(), 1.0, memory);
}

/// The rounding error of each residual, from the size of its terms `|J| |z|` (Higham, *Accuracy and
/// Stability of Numerical Algorithms*, section 7.2).
fn rounding(solver: &Solver, root: &[Bounds]) -> Vec<f64> {
    let mut errors = vec![0.0; root.len()];
    for (column, unknown) in root.iter().enumerate() {
        for (entry, row) in solver.jacobian.pattern.column_entries(column) {
            errors[row] += ROUNDING * (solver.matrix()[entry] * unknown.0).abs();
        }
    }
    errors
}

/// The image of a box that holds 0 and its own image, if one is found near `first`.
fn contract(
    first: &[Bounds],
    mut image_of: impl FnMut(&[Bounds]) -> Vec<Bounds>,
) -> Option<Vec<Bounds>> {
    let mut image = first.to_vec();
    for _ in 0..TRIALS {
        if !image.iter().all(|it| it.0.is_finite() && it.1.is_finite()) {
            return None;
        }
        let inflated = |it: &Bounds| {
            let margin = (INFLATION - 1.0) * it.0.abs().max(it.1.abs());
            Bounds(it.0.min(0.0) - margin, it.1.max(0.0) + margin)
        };
        let trial: Vec<_> = image.iter().map(inflated).collect();
        image = image_of(&trial);
        if image.iter().zip(&trial).all(|(inner, outer)| outer.0 <= inner.0 && inner.1 <= outer.1) {
            return Some(image);
        }
    }
    None
}

fn invert(room: &mut Workspace, solver: &mut Solver, size: usize) {
    if room.inverted == solver.matrix() && !room.inverse.is_empty() {
        return;
    }
    let mut inverse = vec![0.0; size * size];
    for (number, column) in inverse.chunks_mut(size).enumerate() {
        column[number] = 1.0;
        solver.back_substitute(column);
    }
    (room.inverted, room.inverse) = (solver.matrix().to_vec(), inverse);
}

/// Finds `I - Y J` over the bounds that are in memory.
fn bound_contraction(
    room: &mut Workspace,
    solver: &Solver,
    system: &System,
    runner: &mut dyn Runner,
    memory: &mut [f64],
) {
    let (size, count, jacobian) = (runner.size(), system.unknowns.len(), &solver.jacobian);
    let Workspace { inverse, contraction, .. } = room;
    contraction.clear();
    contraction
        .extend((0..count * count).map(|at| Bounds::exactly(f64::from(at / count == at % count))));
    let saved: Vec<_> = jacobian.inputs.iter().map(|&it| read(memory, size, 1, it)).collect();
    write(memory, size, 1, &jacobian.inputs, std::iter::repeat(ZERO));
    for colour in (0..jacobian.colours.rows()).map(|it| jacobian.colours.row(it)) {
        write(memory, size, 1, &system.unknowns, std::iter::repeat(ZERO));
        for &column in colour {
            write(
                memory,
                size,
                1,
                &[system.unknowns[column as usize]],
                std::iter::once(Bounds::exactly(1.0)),
            );
        }
        runner.run(Quantity::Bounds(1), &system.body, 0.0, memory);
        for column in colour.iter().map(|&it| it as usize) {
            for &row in jacobian.pattern.column(column) {
                let entry = read(memory, size, 1, system.residuals[row as usize]);
                for (sum, &factor) in contraction[column * count..][..count]
                    .iter_mut()
                    .zip(&inverse[row as usize * count..])
                {
                    *sum = plus(*sum, scaled(-factor, entry));
                }
            }
        }
    }
    for pin in jacobian.pins() {
        for (sum, &factor) in
            contraction[pin.column * count..][..count].iter_mut().zip(&inverse[pin.row * count..])
        {
            *sum = plus(*sum, Bounds::exactly(-factor));
        }
    }
    write(memory, size, 1, &jacobian.inputs, saved.iter().copied());
}
