//! The steps that flatten one model, in order.

use std::collections::HashMap;

use saltus_core::VariablePath;
use saltus_symbolic::{Array, Builder};

use super::context::Frame;
use super::equations::Within;
use super::places::Places;
use super::sets::Sets;
use super::state::Flattener;
use super::tree::{Home, Node, Traits, VariableId};
use crate::grammar::{Causality, Element, Name, Variability};
use crate::library::Library;
use crate::lookup::{Basis, ClassId, Classes, Scope};
use crate::problem::{Origin, Problem, Result};
use crate::{Details, Options, limits};

/// What flattening leaves, besides what it wrote to the builder.
pub(crate) struct Flat<'a> {
    pub details: Details,
    pub places: Places,
    pub warnings: Vec<Problem>,
    /// Its variables. Those within components are listed only if it has a prefix.
    pub variables: HashMap<String, Array<'a>>,
}

fn main_class(classes: &mut Classes<'_>) -> Result<ClassId> {
    let chain = classes.library.main()?;
    let (name, span) =
        chain.last().map(|class| (class.name, class.span)).expect("a library has a model");
    if matches!(&*name, "Real" | "Integer" | "Boolean" | "String") {
        return Err(Problem::new(span, format!("`{name}` is predefined, and cannot be declared")));
    }
    let class = classes.by_path(chain.iter().map(|class| class.name))?;
    let class =
        class.ok_or_else(|| Problem::new(span, format!("`{name}` is no class of its package")))?;
    match &classes[class] {
        it if it.is_partial => {
            Err(Problem::new(span, format!("`{name}` is partial, so it cannot run")))
        }
        it if it.basis != Basis::Composite || it.is_function() => {
            Err(Problem::new(span, format!("`{name}` is no model to run")))
        }
        _ => Ok(class),
    }
}

/// The public inputs and outputs that the model declares or inherits.
pub(crate) fn ports(library: &Library) -> Result<Vec<(Name, Causality)>> {
    let (mut classes, mut ports) = (Classes::new(library), Vec::new());
    let class = main_class(&mut classes)?;
    let instance = classes.plain(class);
    for &member in classes[class].components.clone().iter() {
        let merged = classes.component(instance, member)?;
        let causality = match merged.causality {
            Causality::Internal => classes
                .component_class(&merged)
                .map_or(Causality::Internal, |it| classes[it].causality),
            own => own,
        };
        let is_public = !classes[class].members[member as usize].is_protected
            || merged.causality != Causality::Internal;
        ports.extend(
            (causality != Causality::Internal && is_public)
                .then_some((merged.declaration.name, causality)),
        );
    }
    Ok(ports)
}

/// Writes the library's model to `m`.
pub(crate) fn flatten<'a>(
    library: &'a Library,
    options: &Options,
    m: &'a Builder,
) -> Result<Flat<'a>> {
    let mut flattener = Box::new(Flattener::new(library, options.clone(), m)?);
    flattener.instantiate_model()?;
    let structural: rustc_hash::FxHashSet<_> = options.structural.iter().collect();
    for id in flattener.tree.leaves.clone().into_iter().filter(|_| !structural.is_empty()) {
        flattener.tree[id].traits.is_evaluated |= structural.contains(&flattener.tree.name(id));
    }
    flattener.write_model()?;
    flattener.finish()
}

/// The instances of the library's model, as text.
pub(crate) fn instances(library: &Library, options: &Options) -> Result<String> {
    let m = Builder::new("instances");
    let mut flattener = Box::new(Flattener::new(library, options.clone(), &m)?);
    flattener.instantiate_model()?;
    let sets = flattener.connect()?;
    flattener.print(sets)
}

impl<'a> Flattener<'a> {
    fn new(library: &'a Library, options: Options, m: &'a Builder) -> Result<Self> {
        let mut classes = Classes::new(library);
        let class = main_class(&mut classes)?;
        let (root, here) = (classes.instance(class, None, Vec::new()), classes[class].span());
        let mut overrides = rustc_hash::FxHashMap::<_, Vec<_>>::default();
        for (position, (key, _)) in options.values.iter().enumerate() {
            overrides.entry(VariablePath::new(key).stem().to_string()).or_default().push(position);
        }
        let definition = classes[class].parts[0].definition;
        let (text, is_alone) = (definition.composition(), library.main()?.len() == 1);
        let is_plain = |element: &Element| match element {
            Element::Component(it) => {
                it.condition.is_none()
                    && it
                        .class
                        .as_name()
                        .is_some_and(|it| matches!(&*it, "Real" | "Integer" | "Boolean"))
            }
            Element::Class(it) => it.restriction == crate::grammar::Restriction::Function,
            Element::Extends(_) => false,
        };
        let mut texts = classes[class].parts.iter().filter_map(|it| it.definition.composition());
        let is_dialect = texts.any(|it| it.is_dialect);
        if is_dialect {
            m.order_resets();
        }
        let mut this = Self {
            m,
            options,
            overrides,
            classes,
            tree: Default::default(),
            root,
            is_flat: is_alone && text.is_some_and(|text| text.elements.iter().all(is_plain)),
            truncates: is_dialect,
            frame: Frame::new(Scope { instance: root, part: 0 }),
            mode: Default::default(),
            execution: None,
            open: Default::default(),
            seen: Variability::Constant,
            pairs: None,
            folded: Default::default(),
            tables: Default::default(),
            functions: Default::default(),
            cardinalities: Default::default(),
            fuel: limits::UNROLLING + 4 * library.own_file().text().len(),
            here,
            places: Places::default(),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        // The empty String is the one that a variable starts as.
        this.string("")?;
        let traits = Traits { home: Home::Model, is_interface: true, ..Traits::default() };
        let origin = Origin {
            entry: if library.is_own(here) { here } else { Default::default() },
            ..Origin::default()
        };
        this.tree[root] = Node { traits, origin, ..Node::default() };
        Ok(this)
    }

    fn instantiate_model(&mut self) -> Result {
        let root = self.root;
        self.note_initial_algorithms(root);
        self.note_initial_equations()?;
        self.instantiate(root)?;
        // An `inner` that is added may ask for others in turn.
        let mut position = 0;
        while let Some((_, added)) = self.tree[root].added.get(position).cloned() {
            self.list(root, &added)?;
            position += 1;
        }
        Ok(())
    }

    /// In a flat model, a parameter with no value may be left to an initial equation that names it.
    fn note_initial_equations(&mut self) -> Result {
        for (section, _) in self.classes.sections(self.root) {
            let is_wanted = self.is_flat && section.initial && !section.algorithm;
            for target in
                section.clauses.iter().filter(|_| is_wanted).flat_map(|clause| clause.targets())
            {
                if let Some(super::tree::Component::Variable(id)) =
                    self.child(self.root, target.parts[0].name)?
                {
                    let variable = &mut self.tree[id];
                    variable.is_sought |= variable.binding.is_none();
                    variable.is_computed |= variable.is_sought;
                }
            }
        }
        Ok(())
    }

    /// Completes the expandable connectors, and finds the connection sets.
    fn connect(&mut self) -> Result<Sets> {
        let mut links = self.links()?;
        self.elaborate(&mut links)?;
        let leaves = std::mem::take(&mut self.tree.leaves);
        self.tree.leaves =
            leaves.into_iter().filter(|&id| !self.tree[id].traits.is_potential).collect();
        self.measure()?;
        self.connection_sets(&links)
    }

    fn write_model(&mut self) -> Result {
        let sets = self.connect()?;
        for instance in self.tree.instances.clone() {
            self.within(instance, |l| l.note_ordered_whens(instance))?;
        }
        for id in self.tree.leaves.clone() {
            if self.tree[id].known.is_none() {
                self.declared(id)?;
            }
        }
        for id in self.tree.leaves.clone() {
            self.within(self.tree[id].owner, |l| l.bindings(id))?;
        }
        for instance in self.tree.instances.clone() {
            self.within(instance, |l| l.sections(instance))?;
        }
        self.connection_equations(sets)
    }

    fn sections(&mut self, instance: crate::lookup::InstanceId) -> Result {
        let m = self.m;
        for (section, scope) in self.classes.sections(instance) {
            let clauses = &section.clauses;
            self.frame = Frame::new(scope);
            self.locate(section.span);
            match (section.initial, section.algorithm) {
                (false, false) => self.equations(clauses, Within::Section),
                (true, false) => m.initial_equations(|| self.equations(clauses, Within::Initial)),
                (false, true) => self.algorithm(clauses),
                (true, true) => m.initial_algorithm(|| self.script(clauses, true)),
            }?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<Flat<'a>> {
        let settings = self.settings()?;
        // Those that were read as parameters, and later found structural, become hidden constants.
        let late =
            |&id: &VariableId| Some((id, self.tree[id].array?, *self.tree[id].known.clone()?));
        let late: Vec<_> = self.tree.leaves.iter().filter_map(late).collect();
        self.m.conceal(&Vec::from_iter(late.iter().map(|it| it.1)));
        for (id, _, known) in late {
            self.declared(id).and_then(|it| self.bind(&it, &known, self.tree[id].span))?;
        }
        let is_part = !self.options.prefix.is_empty();
        let named = |&id: &VariableId| {
            let variable = &self.tree[id];
            let is_wanted = variable.known.is_none()
                && (is_part || variable.traits.is_interface || variable.owner == self.root);
            variable.array.filter(|_| is_wanted).map(|array| (self.tree.name(id), array))
        };
        let variables = self.tree.leaves.iter().filter_map(named).collect();
        let constants = self.constants();
        let folded: rustc_hash::FxHashSet<_> = constants.iter().map(|it| &*it.name).collect();
        let is_remaining =
            |it: &&(String, f64)| !folded.contains(&*VariablePath::new(&it.0).stem().to_string());
        let remaining = self.options.values.iter().filter(is_remaining).cloned().collect();
        let details =
            Details { settings, constants, remaining, notes: self.notes, warnings: Vec::new() };
        Ok(Flat { details, places: self.places, warnings: self.warnings, variables })
    }
}
