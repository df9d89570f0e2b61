//! Inheritance: the table of a class's own and inherited members (section 7.1).

use saltus_diagnostics::Span;

use super::modifier::{Declared, Modifier, Scope};
use super::tables::{Basis, ClassId, Classes, Member, Part, Progress};
use crate::grammar::{
    self, Body, Causality, Composition, Element, Extends, Name, Reference, Removal, Short,
};
use crate::limits;
use crate::problem::{Problem, Result};

impl<'a> Classes<'a> {
    /// Fills the tables of a class. While that goes on, lookup finds only its own members.
    pub(crate) fn expand(&mut self, id: ClassId) -> Result {
        let (Progress::Waiting, Some(definition)) = (self[id].progress, self[id].definition) else {
            return Ok(());
        };
        self[id].progress = Progress::Expanding;
        let result = self.nested(definition.span, |this| this.fill(id, definition));
        let class = &mut self[id];
        class.progress = if result.is_ok() { Progress::Expanded } else { Progress::Waiting };
        if result.is_err() {
            (class.parts, class.members, class.index) = Default::default();
            (class.dimensions, class.attributes, class.plain) = Default::default();
        }
        result
    }

    /// Does `work`, for which another class is waiting.
    pub(super) fn nested<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth == limits::CLASSES {
            let limit = limits::CLASSES;
            let message = format!(
                "this class is defined by way of itself, or of more than the limit of {limit} others"
            );
            return Err(Problem::limit(span, message));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn fill(&mut self, id: ClassId, definition: &'a grammar::Class) -> Result {
        let class = &mut self[id];
        class.is_partial = definition.partial;
        let enclosing = class.enclosing;
        class.parts.push(Part { definition, enclosing, length: 1, is_repeated: false });
        match &definition.body {
            Body::Long(composition) => self.fill_long(id, composition)?,
            Body::Short(short) => self.fill_short(id, short)?,
            Body::Enumeration(literals) => {
                let literals = literals.as_deref().unwrap_or_default();
                super::restrictions::check_literals(literals)?;
                let names = literals.iter().map(|literal| literal.name).collect();
                self[id].basis = Basis::Enumeration(self.enumeration(definition.name, names));
            }
            Body::Derivative(function, inputs) => {
                let inputs: Vec<_> = inputs.iter().map(|input| input.as_str()).collect();
                let what =
                    format!("the partial derivative `der({function}, {})`", inputs.join(", "));
                return Err(Problem::unsupported(function.span, &what));
            }
        }
        self[id].parts[0].length = self[id].parts.len() as u32;
        for modifier in self[id].modifiers.clone().iter().rev() {
            self.modify(id, modifier)?;
        }
        self.check_restriction(id)
    }

    fn fill_short(&mut self, id: ClassId, short: &'a Short) -> Result {
        let base = self.base(id, &short.base)?;
        let modifier = Modifier::new(&short.arguments, Scope::OWN, self[id].span());
        self[id].dimensions.extend(short.dimensions.iter().map(|it| (it, Scope::OWN)));
        self[id].components = self.inherit(id, base, &modifier, None)?.into();
        self[id].is_partial |= self[base].is_partial;
        if short.causality != Causality::Internal {
            self[id].causality = short.causality;
        }
        Ok(())
    }

    fn fill_long(&mut self, id: ClassId, composition: &'a Composition) -> Result {
        for element in &composition.elements {
            match element {
                Element::Component(it) => self.add_member(id, it.name, Declared::Component(it), 0),
                Element::Class(it) => self.add_member(id, it.name, Declared::Class(it), 0),
                Element::Extends(_) => continue,
            };
        }
        // No base class may be found through another, so all are looked up first.
        let bases = composition.extends().map(|it| self.base(id, &it.base));
        let mut bases = bases.collect::<Result<Vec<_>>>()?.into_iter();
        let (mut components, span) = (Vec::new(), self[id].span());
        if let Some(arguments) = &composition.class_extends {
            let message = || format!("no class `{}` is inherited, to be extended", self[id].name);
            let original = self[id].original.ok_or_else(|| Problem::new(span, message()))?;
            self.expand(original)?;
            let modifier = Modifier::new(arguments, Scope::OWN, span);
            components = self.inherit(id, original, &modifier, None)?;
        }
        for element in &composition.elements {
            match element {
                Element::Component(it) if !it.prefixes.redeclare => {
                    components.extend(self[id].position(it.name))
                }
                Element::Extends(extends) => {
                    let base = bases.next().expect("each clause has its class");
                    self.check_base(id, base, extends.base.span)?;
                    let modifier = Modifier::new(&extends.arguments, Scope::OWN, extends.base.span);
                    components.extend(self.inherit(id, base, &modifier, Some(extends))?);
                }
                _ => {}
            }
        }
        self[id].components = components.into();
        let is_unmatched = |it: &&Member<'a>| it.part == 0 && it.declared.prefixes().redeclare;
        match self[id].members.iter().find(is_unmatched) {
            Some(Member { name, declared, .. }) => {
                let message =
                    format!("`{name}` is redeclared, but nothing of that name is inherited");
                Err(Problem::new(declared.span(), message))
            }
            None => Ok(()),
        }
    }

    pub(super) fn add_member(
        &mut self,
        id: ClassId,
        name: Name,
        declared: Declared<'a>,
        part: u32,
    ) -> u32 {
        let is_protected = declared.prefixes().protected;
        let (other_parts, is_removed, modifiers) = Default::default();
        let member =
            Member { name, declared, part, other_parts, is_protected, is_removed, modifiers };
        self.push_member(id, member)
    }

    fn push_member(&mut self, id: ClassId, member: Member<'a>) -> u32 {
        let class = &mut self[id];
        class.index.insert(member.name, class.members.len() as u32);
        class.members.push(member);
        class.members.len() as u32 - 1
    }

    fn base(&mut self, id: ClassId, name: &'a Reference) -> Result<ClassId> {
        let scope = Scope::OWN.of(self.plain(id));
        let base = self.class(scope, name)?;
        self.expand(base)?;
        if self[base].progress == Progress::Expanding {
            let message = format!("`{}` extends itself", self[base].name);
            return Err(Problem::new(name.span, message));
        }
        self.check_inheritance(id, base, name.span).map(|()| base)
    }

    /// Copies the tables of `base`, and gives the members that are new components.
    fn inherit(
        &mut self,
        id: ClassId,
        base: ClassId,
        modifier: &Modifier<'a>,
        clause: Option<&'a Extends>,
    ) -> Result<Vec<u32>> {
        let offset = self[id].parts.len() as u32;
        let shifted =
            |it: &Modifier<'a>| Modifier { scope: it.scope.shifted(offset), ..it.clone() };
        self.check_arguments(base, modifier, false)?;
        let from = &self[base];
        if offset as usize + from.parts.len() > limits::BASE_CLASSES {
            let message = format!("this passes the limit of {} base classes", limits::BASE_CLASSES);
            return Err(Problem::limit(modifier.span, message));
        }
        let (basis, causality, components) = (from.basis, from.causality, from.components.clone());
        let (parts, members) = (from.parts.clone(), from.members.clone());
        let dimensions: Vec<_> =
            from.dimensions.iter().map(|it| (it.0, it.1.shifted(offset))).collect();
        let attributes: Vec<_> = from.attributes.iter().map(shifted).collect();
        let mut removed = from.removed.clone();
        let removals = clause.map_or(&[][..], |clause| &clause.removals);
        for removal in removals {
            match removal {
                Removal::Connection(a, b) => removed.push((0..parts.len() as u32, [a, b])),
                Removal::Component(name, _) if from.position(*name).is_some() => {}
                Removal::Component(name, span) => return Err(self.no_member(base, *name, *span)),
            }
        }

        let class = &mut self[id];
        class
            .removed
            .extend(removed.into_iter().map(|(r, it)| (r.start + offset..r.end + offset, it)));
        class.dimensions.extend(dimensions);
        if causality != Causality::Internal {
            class.causality = causality;
        }
        if basis != Basis::Composite {
            class.basis = basis;
            class.attributes.extend((!modifier.is_empty()).then(|| modifier.clone()));
            class.attributes.extend(attributes);
        }
        for mut part in parts {
            part.is_repeated =
                class.parts.iter().any(|it| std::ptr::eq(it.definition, part.definition));
            class.parts.push(part);
        }
        let mut positions = Vec::with_capacity(members.len());
        for mut member in members {
            member.part += offset;
            member.other_parts.iter_mut().for_each(|part| *part += offset);
            member.is_protected |= clause.is_some_and(|clause| clause.protected);
            let is_named =
                |it: &Removal| matches!(it, Removal::Component(name, _) if *name == member.name);
            member.is_removed |= removals.iter().any(is_named);
            let own = modifier.arguments.iter().filter(|it| it.name == member.name);
            let own = own.map(|argument| modifier.argument(argument));
            member.modifiers = own.chain(member.modifiers.iter().map(shifted)).collect();
            positions.push(self.merge_member(id, member)?);
        }
        Ok(components.iter().filter_map(|&it| positions[it as usize]).collect())
    }

    /// Adds an inherited member, and gives its position unless it only repeats another.
    fn merge_member(&mut self, id: ClassId, mut member: Member<'a>) -> Result<Option<u32>> {
        let Some(position) = self[id].position(member.name) else {
            return Ok(Some(self.push_member(id, member)));
        };
        let own = &self[id].members[position as usize];
        let extends = matches!(own.declared, Declared::Class(class)
            if class.composition().is_some_and(|it| it.class_extends.is_some()));
        if own.part == 0 && (own.declared.prefixes().redeclare || extends) {
            if own.is_protected != member.is_protected {
                let message = format!(
                    "a redeclaration cannot change whether `{}` is protected or public",
                    own.name
                );
                return Err(Problem::new(own.declared.span(), message));
            }
            let site = Modifier::new(&[], Scope::OWN, own.declared.span());
            member.modifiers.insert(0, site.redeclaring(own.declared));
            self[id].members[position as usize] = member;
            return Ok(Some(position));
        }
        if own.is_removed || member.is_removed {
            let is_replaced = own.is_removed && !member.is_removed;
            if is_replaced {
                self[id].members[position as usize] = member;
            }
            return Ok(None);
        }
        self.check_identical(own, &member)?;
        let own = &mut self[id].members[position as usize];
        own.other_parts.extend(member.other_parts.into_iter().chain([member.part]));
        own.modifiers.extend(member.modifiers);
        Ok(None)
    }

    /// Applies a modifier of the class as a whole.
    fn modify(&mut self, id: ClassId, modifier: &Modifier<'a>) -> Result {
        self.check_arguments(id, modifier, false)?;
        let class = &mut self[id];
        if class.basis != Basis::Composite {
            class.attributes.insert(0, modifier.clone());
            return Ok(());
        }
        for argument in modifier.arguments {
            let position = class.index[&argument.name] as usize;
            class.members[position].modifiers.insert(0, modifier.argument(argument));
        }
        Ok(())
    }

    /// Refuses an argument that names no member, or from `outside` a protected one.
    pub(crate) fn check_arguments(
        &mut self,
        class: ClassId,
        modifier: &Modifier<'a>,
        outside: bool,
    ) -> Result {
        if self[class].basis != Basis::Composite {
            return Ok(());
        }
        for argument in modifier.arguments {
            let Some(position) = self.member(class, argument.name)? else {
                return Err(self.no_member(class, argument.name, argument.span));
            };
            if outside && self[class].members[position as usize].is_protected {
                let message = format!("`{}` is protected, so it cannot be modified", argument.name);
                return Err(Problem::new(argument.span, message));
            }
        }
        Ok(())
    }
}
