//! Sorted blocks in terms of addresses and cases.

use std::sync::Arc;

use saltus_dae::flat::{Action, Statement};
use saltus_dae::graph::{Graph, Storage, ZERO};
use saltus_dae::{Blocks, Body, Definition, Family, Instance, Linearity, Map, Pair, Place, Step};

use crate::cases::Cases;
use crate::layout::Layout;
use crate::lower::Lowering;
use crate::numbering::Numbering;

#[derive(Debug, Default)]
pub(crate) struct Program {
    /// Targets and their values. A residual has a place of its own to be stored in.
    pub(crate) definitions: Vec<Family<Pair>>,
    /// The statements of the definitions that are algorithms.
    pub(crate) algorithms: Map<usize, Vec<Statement>>,
    /// The instances of the definitions.
    pub(crate) numbering: Numbering,
    pub(crate) first_cases: Vec<u32>,
    pub(crate) cases: Arc<Cases>,
    pub(crate) systems: Vec<System>,
    /// What is run when all is: for the derivatives, or for the start.
    pub(crate) schedule: Vec<Segment>,
}

/// A [system](saltus_dae::System) with addresses for its elements and cases for its instances.
#[derive(Debug)]
pub(crate) struct System {
    pub(crate) unknowns: Vec<u32>,
    /// Their nominal sizes.
    pub(crate) scales: Vec<f64>,
    /// The assignments, and then the residuals.
    pub(crate) body: Vec<u32>,
    /// Where the residuals are stored.
    pub(crate) residuals: Vec<u32>,
    pub(crate) linearity: Linearity,
    pub(crate) is_piecewise_linear: bool,
    pub(crate) is_switched: bool,
    pub(crate) guesses: Vec<u32>,
    pub(crate) discrete: Vec<u32>,
    pub(crate) gives: Vec<u32>,
    pub(crate) has_algorithms: bool,
}

/// A part of a schedule.
#[derive(Debug)]
pub(crate) enum Segment {
    /// All instances of these definitions, as loops or as straight code.
    Whole(Vec<usize>),
    Cases(Vec<u32>),
    System(usize),
}

impl System {
    pub(crate) fn assignments(&self) -> &[u32] {
        &self.body[..self.body.len() - self.residuals.len()]
    }
}

/// A part of a stage, with the numbers that its definitions and systems have in the program.
enum Part {
    Definition(usize),
    Segment(Box<Segment>),
}

/// A program that is being put together.
pub(crate) struct Assembly {
    program: Program,
    /// The parts of the stages, in order, each with the number of its stage.
    parts: Vec<(usize, Part)>,
    /// The length of the memory, with the places of the residuals.
    pub(crate) size: usize,
}

impl Assembly {
    /// Lowers some stages. Residuals are stored from the end of the layout on.
    pub(crate) fn new(
        lowering: &mut Lowering<'_>,
        layout: &Layout,
        blocks: &Blocks,
        stages: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut this = Self { program: Program::default(), parts: Vec::new(), size: layout.size };
        for number in stages {
            let stage = &blocks.stages[number];
            if let Some(steps) = &stage.steps {
                let segments = this.steps(lowering, layout, blocks, &stage.definitions, steps);
                this.parts
                    .extend(segments.into_iter().map(|it| (number, Part::Segment(it.into()))));
            } else {
                this.parts.push((number, Part::Definition(this.program.definitions.len())));
                this.lower(lowering, &blocks.definitions[stage.definitions[0] as usize]);
            }
        }
        this
    }

    /// Adds a definition, and gives its first case and the first place of its residuals.
    fn lower(&mut self, lowering: &mut Lowering<'_>, definition: &Definition) -> (u32, u32) {
        let (Family { domain, place, item }, residuals) = (definition, self.size);
        let item = match item {
            Body::Assignment(pair) => lowering.pair(*pair),
            Body::Residual(value) => {
                self.size += domain.size();
                let graph = lowering.graph();
                let instance = graph.instance(domain.indices());
                let address = graph.shift(residuals as f64, instance);
                [graph.load(Storage::Algebraic, address), lowering.value(*value)]
            }
            Body::Algorithm(body, _) => {
                let body = lowering.body(body.clone());
                self.program.algorithms.insert(self.program.definitions.len(), body);
                [ZERO; 2]
            }
        };
        let first = self.add(Family { domain: *domain, place: place.clone(), item });
        (first as u32, residuals as u32)
    }

    /// Adds definitions that need each other, and gives the order of their instances.
    fn steps(
        &mut self,
        lowering: &mut Lowering<'_>,
        layout: &Layout,
        blocks: &Blocks,
        definitions: &[u32],
        steps: &[Step],
    ) -> Vec<Segment> {
        let lower = |&it: &u32| (it, self.lower(lowering, &blocks.definitions[it as usize]));
        let firsts: Map<_, _> = definitions.iter().map(lower).collect();
        let case = |it: &Instance| firsts[&it.definition].0 + it.instance;
        let address = |&it: &saltus_dae::Element| layout.address(it) as u32;
        let mut segments = Vec::new();
        for step in steps {
            let system = match step {
                Step::One(instance) => {
                    push(&mut segments, Segment::Cases(vec![case(instance)]));
                    continue;
                }
                Step::System(system) => &blocks.systems[*system as usize],
            };
            let is_algorithm = |it: &Instance| {
                matches!(blocks.definitions[it.definition as usize].item, Body::Algorithm(..))
            };
            segments.push(Segment::System(self.program.systems.len()));
            self.program.systems.push(System {
                unknowns: system.unknowns.iter().map(address).collect(),
                scales: system
                    .unknowns
                    .iter()
                    .map(|it| layout.variables[it.variable as usize].declaration.nominal.abs())
                    .collect(),
                body: system.assignments.iter().chain(&system.residuals).map(case).collect(),
                residuals: system
                    .residuals
                    .iter()
                    .map(|it| firsts[&it.definition].1 + it.instance)
                    .collect(),
                linearity: system.linearity,
                is_piecewise_linear: system.is_piecewise_linear,
                is_switched: system.is_switched,
                guesses: system.guesses.iter().map(case).collect(),
                discrete: system.discrete.iter().map(case).collect(),
                gives: system.gives.iter().map(address).collect(),
                has_algorithms: system.assignments.iter().any(is_algorithm),
            });
        }
        segments
    }

    /// Adds a lowered definition, and gives its first case.
    pub(crate) fn add(&mut self, definition: Family<Pair>) -> usize {
        let first =
            self.program.numbering.add(self.program.definitions.len(), definition.domain.size());
        self.program.definitions.push(definition);
        self.program.first_cases.push(first as u32);
        first
    }

    /// The program, whose schedule has the stages that are `scheduled`. What runs only once is not
    /// worth being `rolled`.
    pub(crate) fn finish(
        self,
        graph: &mut Graph,
        scheduled: impl Fn(usize) -> bool,
        rolled: bool,
    ) -> Program {
        let mut program = self.program;
        let roots = if rolled { 2 } else { 0 };
        program.cases = Arc::new(Cases::new(
            graph,
            program.definitions.iter().map(|it| (it.domain, &it.item[..roots])).collect(),
        ));
        for (_, part) in self.parts.into_iter().filter(|it| scheduled(it.0)) {
            let is_case =
                |it: usize| program.cases.is_rolled && program.definitions[it].domain.size() == 1;
            let segment = match part {
                Part::Definition(it) if is_case(it) => {
                    Segment::Cases(vec![program.first_cases[it]])
                }
                Part::Definition(it) => Segment::Whole(vec![it]),
                Part::Segment(segment) => *segment,
            };
            push(&mut program.schedule, segment);
        }
        program
    }
}

/// Adds a segment, to the last one if that is of its kind.
fn push(segments: &mut Vec<Segment>, segment: Segment) {
    match (segments.last_mut(), segment) {
        (Some(Segment::Whole(earlier)), Segment::Whole(later)) => earlier.extend(later),
        (Some(Segment::Cases(earlier)), Segment::Cases(later)) => earlier.extend(later),
        (_, segment) => segments.push(segment),
    }
}

impl Program {
    /// A definition as statements.
    pub(crate) fn statements(&self, definition: usize) -> std::borrow::Cow<'_, [Statement]> {
        let Family { place, item: [target, value], .. } = &self.definitions[definition];
        match self.algorithms.get(&definition) {
            Some(body) => body.into(),
            None => {
                vec![Statement { place: place.clone(), action: Action::Assign(*target, *value) }]
                    .into()
            }
        }
    }

    /// The arms that the schedule runs any instance of.
    pub(crate) fn scheduled_arms(&self) -> impl Iterator<Item = &crate::cases::Arm> {
        let mut is_run = vec![false; self.cases.arms.len()];
        for segment in &self.schedule {
            let cases = match segment {
                Segment::Whole(definitions) => {
                    &definitions.iter().map(|&it| self.first_cases[it]).collect()
                }
                Segment::Cases(cases) => cases,
                Segment::System(system) => &self.systems[*system].body,
            };
            for &case in cases {
                is_run[self.cases.find(case).0] = true;
            }
        }
        self.cases.arms.iter().zip(is_run).filter(|it| it.1).map(|it| it.0)
    }

    /// Where the equation of a case was written.
    pub(crate) fn place(&self, case: u32) -> &Place {
        &self.definitions[self.numbering.find(case as usize).0].place
    }
}
