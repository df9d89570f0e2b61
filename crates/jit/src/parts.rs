//! Cutting a long function into parts, because the time to allocate registers grows faster than a
//! function's length, and what is spilled must fit on a thread's stack. A loop that threads may share is a
//! part of its own.

use saltus_ir::{Function, Instruction, Register, Type};

use crate::threads::SharedLoop;

/// The instructions of a part. Up to here, compiling takes time in proportion to length.
const PART: usize = 4000;

/// Consecutive instructions of a function's body.
#[derive(Default)]
pub(crate) struct Part<'a> {
    pub(crate) body: &'a [Instruction],
    /// Set if the body is one such loop.
    pub(crate) shared: Option<SharedLoop>,
    /// The registers that it reads from earlier parts, and those that it leaves to later ones.
    pub(crate) takes: Vec<(Register, Type)>,
    pub(crate) leaves: Vec<Register>,
}

pub(crate) fn split(function: &Function) -> Vec<Part<'_>> {
    let is_shared = |instruction| SharedLoop::of(instruction).is_some();
    let is_whole = function.size() <= PART && !function.body.iter().any(is_shared);
    // A status of 0 could not stop the parts that follow.
    if function.per_case.is_some() || is_whole || returns_zero(&function.body) {
        return vec![Part { body: &function.body, ..Part::default() }];
    }
    // For each register of the body itself, its type, its part, and the last part to have it.
    let mut defined: Vec<Option<(Type, usize, usize)>> = vec![None; function.registers];
    let mut parts: Vec<Part<'_>> = Vec::new();
    let mut rest = &function.body[..];
    while !rest.is_empty() {
        let mut size = 0;
        let fits = |instruction: &&Instruction| {
            let has_room = size < PART && SharedLoop::of(instruction).is_none();
            size += instruction.size();
            has_room
        };
        let body;
        let shared = SharedLoop::of(&rest[0]);
        (body, rest) = rest.split_at(rest.iter().take_while(fits).count().max(1));
        let (number, mut takes) = (parts.len(), Vec::new());
        for instruction in body {
            instruction.visit_reads(&mut |register| {
                if let Some((of_type, origin, last)) = &mut defined[register.0 as usize]
                    && *last != number
                {
                    if last == origin {
                        parts[*origin].leaves.push(register);
                    }
                    *last = number;
                    takes.push((register, *of_type));
                }
            });
            let type_of = |it: Register| defined[it.0 as usize].map_or(Type::Real, |it| it.0);
            let of_type = match instruction {
                Instruction::Let(_, operation) => operation.result(&function.tables, type_of),
                _ => Type::Real,
            };
            for register in instruction.results() {
                defined[register.0 as usize] = Some((of_type, number, number));
            }
        }
        parts.push(Part { body, shared, takes, leaves: Vec::new() });
    }
    parts
}

fn returns_zero(list: &[Instruction]) -> bool {
    list.iter().any(|it| *it == Instruction::Return(0) || it.lists().into_iter().any(returns_zero))
}
