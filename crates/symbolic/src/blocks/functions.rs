//! The functions of a program of blocks.

use std::sync::{Arc, OnceLock};

use saltus_dae::graph::{Id, Node};
use saltus_ir::{Call, Function, Routine, Status};

use super::program::{Program, Segment};
use crate::cases::Arm;
use crate::code::{CaseCode, Generator};
use crate::emit::{Emitter, Signals, Stores, Style};
use crate::layout::Layer;
use crate::lower::place_of;

/// How many scalars in a row hand each other their values in registers. More would only be spilled.
const FORWARDED: usize = 64;

/// What is computed for the target of each definition, and stored in the layers of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// Its derivative in time of this order, while the clock moves at the rate of the call's step.
    Rate(u8),
    /// Bounds on that.
    Bounds(u8),
}

impl Quantity {
    pub(crate) const VALUE: Self = Self::Rate(0);

    fn number(self) -> usize {
        match self {
            Self::Rate(order) => order.into(),
            Self::Bounds(order) => 4 + usize::from(order),
        }
    }

    fn name(self) -> String {
        match self {
            Self::Rate(0) => "blocks".to_owned(),
            Self::Rate(order) => format!("derivative {order} of blocks"),
            Self::Bounds(order) => format!("bounds on derivative {order} of blocks"),
        }
    }
}

pub(crate) struct BlockFunctions {
    pub(crate) program: Arc<Program>,
    generator: Generator,
    style: Style,
    /// Whether it is the program of the start, whose first derivatives are those of all that is stored.
    is_start: bool,
    by_case: [OnceLock<CaseCode>; 7],
    /// For each segment of the schedule that runs whole, its values and its first derivatives.
    whole: Vec<[OnceLock<Routine>; 2]>,
}

impl BlockFunctions {
    pub(crate) fn of_run(generator: &Generator, program: Arc<Program>) -> Self {
        Self::new(generator, program, generator.literal(Signals::Memory), false)
    }

    pub(crate) fn of_start(generator: &Generator, program: Arc<Program>, size: usize) -> Self {
        Self::new(generator, program, Style { size, ..generator.literal(Signals::Memory) }, true)
    }

    fn new(generator: &Generator, program: Arc<Program>, style: Style, is_start: bool) -> Self {
        let whole = program.schedule.iter().map(|_| Default::default()).collect();
        Self {
            program,
            generator: generator.clone(),
            style,
            is_start,
            by_case: Default::default(),
            whole,
        }
    }

    /// The length of a layer.
    pub(crate) fn size(&self) -> usize {
        self.style.size
    }

    /// Computes a quantity for the cases of a call.
    #[inline]
    pub(crate) fn run(&self, quantity: Quantity, call: &mut Call<'_>) -> Status {
        if call.cases.is_empty() { 0 } else { self.code(quantity).run(call) }
    }

    /// Computes a value or a first derivative for a segment that is no system.
    pub(crate) fn run_segment<'a>(&'a self, segment: usize, order: u8, call: Call<'a>) -> Status {
        match &self.program.schedule[segment] {
            Segment::Whole(definitions) => {
                self.whole(segment, order, definitions).run(&mut { call })
            }
            Segment::Cases(cases) => self.run(Quantity::Rate(order), &mut call.cases(cases)),
            Segment::System(_) => unreachable!("a system is run by its solver"),
        }
    }

    /// The functions that compute values.
    pub(crate) fn functions(&self) -> Vec<&Function> {
        let mut functions = Vec::new();
        for (number, segment) in self.program.schedule.iter().enumerate() {
            if let Segment::Whole(definitions) = segment {
                functions.push(self.whole(number, 0, definitions).function());
            }
        }
        if !self.is_start || functions.len() < self.program.schedule.len() {
            functions.extend(self.code(Quantity::VALUE).functions());
        }
        functions
    }

    fn name(&self, quantity: Quantity) -> String {
        format!("{}{}", quantity.name(), if self.is_start { " at the start" } else { "" })
    }

    fn code(&self, quantity: Quantity) -> &CaseCode {
        self.by_case[quantity.number()].get_or_init(|| {
            let (program, is_start) = (self.program.clone(), self.is_start);
            let write = move |to: &mut Emitter<'_>, arm: &Arm| match quantity {
                Quantity::VALUE if is_start => {
                    to.statements(&program.statements(arm.family), Stores::Start)
                }
                _ if is_start => {
                    to.statements(&program.statements(arm.family), Stores::StartWithTangent)
                }
                Quantity::Rate(order) => {
                    let rate = rate(to, arm.roots[1], order);
                    to.assign(Layer::Rate(order), [arm.roots[0], rate]);
                }
                Quantity::Bounds(order) => {
                    let (ends, (_, address)) =
                        (to.bounds_of_rate(arm.roots[1], order), place_of(to.graph, arm.roots[0]));
                    for (layer, end) in
                        [Layer::Low(order), Layer::High(order)].into_iter().zip(ends)
                    {
                        let place = to.in_layer(layer, address);
                        to.code.store(place, end);
                    }
                }
            };
            CaseCode::new(
                &self.generator,
                &self.program.cases,
                self.name(quantity),
                self.style,
                0,
                write,
            )
        })
    }

    fn whole(&self, segment: usize, order: u8, definitions: &[usize]) -> &Routine {
        self.whole[segment][usize::from(order)].get_or_init(|| {
            let widens = !self.is_start && self.generator.fast(Signals::Memory).widens;
            let style = Style { widens, ..self.style };
            self.generator.routine(&self.name(Quantity::Rate(order)), style, |to| {
                for (count, &number) in definitions.iter().enumerate() {
                    let definition = &self.program.definitions[number];
                    if self.is_start {
                        let body = self.program.statements(number);
                        to.each_in_turn(definition.domain, &mut |to| {
                            to.statements(&body, Stores::Start)
                        });
                        continue;
                    }
                    if count % FORWARDED == 0 {
                        to.forget();
                    }
                    let value = rate(to, definition.item[1], order);
                    to.each_instance(definition.domain, &[value], &mut |to| {
                        to.assign(Layer::Rate(order), [definition.item[0], value])
                    });
                }
            })
        })
    }
}

/// A derivative in time of `root`, while the clock moves at the rate of the call's step.
pub(crate) fn rate(to: &mut Emitter<'_>, root: Id, order: u8) -> Id {
    let step = to.graph.make(Node::Step);
    (0..order).fold(root, |lower, _| to.graph.rate(lower, 3, step))
}
