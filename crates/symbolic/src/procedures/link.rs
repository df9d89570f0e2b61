//! From the statements of functions to instructions.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use saltus_dae::graph::{Algorithm, Binary, Code, Effect, Graph, Id, Node, ONE, Step, ZERO};
use saltus_dae::{Map, Place};

use super::program::{Instruction, Procedure, Program, Register};

/// The program of a function, unless that or anything that it calls has yet to be defined.
pub(crate) fn link(graph: &mut Graph, function: u32) -> Option<Arc<Program>> {
    static PROGRAMS: AtomicU64 = AtomicU64::new(0);
    let (mut functions, mut procedures) = (vec![function], Vec::new());
    while let Some(&function) = functions.get(procedures.len()) {
        let mut procedure = match graph.code(function) {
            Code::Algorithm(algorithm) => Writer::new(graph, &mut functions).algorithm(&algorithm),
            Code::Native(native) => {
                let results = (0..graph.functions[function as usize].outputs).collect();
                Procedure { native: Some(native), results, ..Procedure::default() }
            }
            Code::Undefined | Code::Tangent(_) => return None,
        };
        procedure.name.clone_from(&graph.functions[function as usize].name);
        procedures.push(procedure);
    }
    let id = PROGRAMS.fetch_add(1, Ordering::Relaxed);
    Some(Arc::new(Program { procedures, id, has_run_away: AtomicBool::new(false) }))
}

/// Writes one procedure.
struct Writer<'a> {
    graph: &'a Graph,
    /// The functions of the program, to which those that are called are added.
    functions: &'a mut Vec<u32>,
    procedure: Procedure,
    place: Place,
    locals: Map<u32, Range<Register>>,
    /// What has been computed in this statement, on the way to this instruction, and in what order.
    known: Map<Id, Register>,
    learnt: Vec<Id>,
    /// The jumps that leave the innermost loop, and those that leave the function.
    breaks: Vec<usize>,
    returns: Vec<usize>,
}

/// What is left to do of an expression. Only the branch of an `if` that is taken is computed.
enum Task {
    Visit(Id),
    /// Its operands have been computed.
    Apply(Id),
    /// The test of a choice has been computed.
    Choose(Choice),
    /// Its first branch has been. The jump past that is to be aimed.
    Otherwise(Choice, Branch),
    /// Its second branch has been.
    Join(Choice, Branch),
}

#[derive(Clone, Copy)]
struct Choice {
    id: Id,
    test: Id,
    branches: [Id; 2],
}

struct Branch {
    result: Register,
    /// The jump that passes it.
    jump: usize,
    /// The length of `learnt` before it.
    mark: usize,
}

impl<'a> Writer<'a> {
    fn new(graph: &'a Graph, functions: &'a mut Vec<u32>) -> Self {
        Self {
            graph,
            functions,
            procedure: Procedure::default(),
            place: Place::default(),
            locals: Map::default(),
            known: Map::default(),
            learnt: Vec::new(),
            breaks: Vec::new(),
            returns: Vec::new(),
        }
    }

    fn algorithm(mut self, algorithm: &Algorithm) -> Procedure {
        for &parameter in &algorithm.parameters {
            self.local(parameter);
        }
        self.steps(&algorithm.steps);
        for jump in std::mem::take(&mut self.returns) {
            self.aim(jump);
        }
        self.begin(&algorithm.place);
        self.procedure.results = algorithm.results.iter().map(|&it| self.value(it)).collect();
        self.procedure
    }

    fn steps(&mut self, steps: &[Step]) {
        for (effect, place) in steps {
            self.begin(place);
            match *effect {
                Effect::Assign(target, value) => self.assign(target, value),
                Effect::If(test, ref then, ref otherwise) => {
                    let past_then = self.jump_unless(test);
                    self.steps(then);
                    let past_otherwise = self.push(Instruction::Jump(0));
                    self.aim(past_then);
                    self.steps(otherwise);
                    self.aim(past_otherwise);
                }
                Effect::While(test, ref body) => {
                    let head = self.push(Instruction::Round);
                    let exit = self.jump_unless(test);
                    let outer = std::mem::replace(&mut self.breaks, vec![exit]);
                    self.steps(body);
                    self.push(Instruction::Jump(head));
                    for jump in std::mem::replace(&mut self.breaks, outer) {
                        self.aim(jump);
                    }
                }
                Effect::Break => {
                    let jump = self.push(Instruction::Jump(0));
                    self.breaks.push(jump);
                }
                Effect::Return => {
                    let jump = self.push(Instruction::Jump(0));
                    self.returns.push(jump);
                }
                Effect::Assert(test, ref message) => {
                    let failure = self.jump_unless(test);
                    let success = self.push(Instruction::Jump(0));
                    self.aim(failure);
                    let values = message.values.iter().map(|&it| self.value(it)).collect();
                    self.push(Instruction::Say(Box::new(message.clone()), values));
                    self.aim(success);
                }
            }
        }
    }

    /// Begins a statement. The one before may have changed any local.
    fn begin(&mut self, place: &Place) {
        self.place = place.clone();
        self.forget(0);
    }

    fn assign(&mut self, target: Id, value: Id) {
        let Node::Local(local, position) = self.graph.node(target) else {
            unreachable!("a function assigns only its locals")
        };
        let (value, elements) = (self.value(value), self.local(local));
        let instruction = match self.graph.value(position) {
            Some(position) => Instruction::Copy(elements.start + position as usize, value),
            None => Instruction::Store(elements, self.value(position), value),
        };
        self.push(instruction);
    }

    fn value(&mut self, root: Id) -> Register {
        let mut tasks = vec![Task::Visit(root)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(id) if self.known.contains_key(&id) => {}
                Task::Visit(id) => match self.choice(id) {
                    Some(choice) => tasks.extend([Task::Choose(choice), Task::Visit(choice.test)]),
                    None => {
                        tasks.push(Task::Apply(id));
                        tasks.extend(self.operands(id).into_iter().rev().map(Task::Visit));
                    }
                },
                Task::Apply(id) => {
                    let register = self.apply(id);
                    self.learn(id, register);
                }
                Task::Choose(choice) => {
                    let jump = self.push(Instruction::JumpUnless(self.known[&choice.test], 0));
                    let branch =
                        Branch { result: self.registers(1).start, jump, mark: self.learnt.len() };
                    tasks
                        .extend([Task::Otherwise(choice, branch), Task::Visit(choice.branches[0])]);
                }
                Task::Otherwise(choice, first) => {
                    self.end_branch(choice.branches[0], &first);
                    let jump = self.push(Instruction::Jump(0));
                    self.aim(first.jump);
                    let second = Branch { jump, ..first };
                    tasks.extend([Task::Join(choice, second), Task::Visit(choice.branches[1])]);
                }
                Task::Join(choice, second) => {
                    self.end_branch(choice.branches[1], &second);
                    self.aim(second.jump);
                    self.learn(choice.id, second.result);
                }
            }
        }
        self.known[&root]
    }

    fn choice(&self, id: Id) -> Option<Choice> {
        let (test, branches) = match self.graph.node(id) {
            Node::Select(test, a, b) => (test, [a, b]),
            Node::Binary(Binary::And, a, b) => (a, [b, ZERO]),
            Node::Binary(Binary::Or, a, b) => (a, [ONE, b]),
            _ => return None,
        };
        Some(Choice { id, test, branches })
    }

    fn end_branch(&mut self, value: Id, branch: &Branch) {
        self.push(Instruction::Copy(branch.result, self.known[&value]));
        self.forget(branch.mark);
    }

    fn operands(&self, id: Id) -> Vec<Id> {
        match self.graph.node(id) {
            Node::Local(_, position) if self.graph.value(position).is_some() => Vec::new(),
            node => {
                self.graph.as_call(node).map_or_else(|| node.operands().to_vec(), |it| it.arguments)
            }
        }
    }

    fn apply(&mut self, id: Id) -> Register {
        let operands: Vec<_> = self.operands(id).iter().map(|it| self.known[it]).collect();
        let node = self.graph.node(id);
        if let Node::Local(local, position) = node
            && let Some(position) = self.graph.value(position)
        {
            return self.local(local).start + position as usize;
        }
        let result = self.registers(1).start;
        let instruction = match node {
            Node::Constant(bits) => Instruction::Constant(result, f64::from_bits(bits)),
            Node::Unary(op, _) => Instruction::Unary(result, op, operands[0]),
            Node::Binary(op, ..) => Instruction::Binary(result, op, operands[0], operands[1]),
            Node::Local(local, _) => Instruction::Load(result, self.local(local), operands[0]),
            Node::Table(table, _) => {
                Instruction::Entry(result, self.graph.entries(table).clone(), operands[0])
            }
            Node::Call(function, output, _) => {
                Instruction::Call(result, self.procedure_of(function), output as usize, operands)
            }
            _ => unreachable!("{node:?} is made an argument of the function that it stands in"),
        };
        self.push(instruction);
        result
    }

    fn procedure_of(&mut self, function: u32) -> usize {
        self.functions.iter().position(|&it| it == function).unwrap_or_else(|| {
            self.functions.push(function);
            self.functions.len() - 1
        })
    }

    fn local(&mut self, local: u32) -> Range<Register> {
        if !self.locals.contains_key(&local) {
            let elements = self.registers(self.graph.locals[local as usize]);
            self.locals.insert(local, elements);
        }
        self.locals[&local].clone()
    }

    fn registers(&mut self, count: usize) -> Range<Register> {
        self.procedure.registers += count;
        self.procedure.registers - count..self.procedure.registers
    }

    fn learn(&mut self, id: Id, register: Register) {
        self.known.insert(id, register);
        self.learnt.push(id);
    }

    fn forget(&mut self, mark: usize) {
        for id in self.learnt.drain(mark..) {
            self.known.remove(&id);
        }
    }

    /// Adds an instruction, and gives its number.
    fn push(&mut self, instruction: Instruction) -> usize {
        self.procedure.instructions.push(instruction);
        self.procedure.places.push(self.place.clone());
        self.procedure.instructions.len() - 1
    }

    fn jump_unless(&mut self, test: Id) -> usize {
        let test = self.value(test);
        self.push(Instruction::JumpUnless(test, 0))
    }

    /// Makes an earlier jump lead to the next instruction.
    fn aim(&mut self, jump: usize) {
        let next = self.procedure.instructions.len();
        if let Instruction::Jump(target) | Instruction::JumpUnless(_, target) =
            &mut self.procedure.instructions[jump]
        {
            *target = next;
        }
    }
}
