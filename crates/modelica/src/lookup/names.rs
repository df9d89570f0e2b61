//! Looking up simple and composite names (sections 5.3 and 13.2).

use saltus_diagnostics::{ErrorKind, Span, hint};

use super::modifier::{Declared, InstanceId, Scope};
use super::tables::{ClassId, Classes};
use crate::grammar::{Body, Import, Name, Part, Reference, Restriction, Variability};
use crate::problem::{Problem, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Found {
    Class(ClassId),
    /// A member of the instance in which the name stands.
    Component(InstanceId, u32),
    /// A member of an enclosing class or of a package, which must be a constant.
    Constant(InstanceId, u32),
}

impl Found {
    fn outside(self) -> Self {
        match self {
            Self::Component(instance, member) => Self::Constant(instance, member),
            other => other,
        }
    }
}

impl<'a> Classes<'a> {
    /// The class that `names` lead to from the top level, whatever protects it.
    pub(crate) fn by_path(&mut self, names: impl Iterator<Item = Name>) -> Result<Option<ClassId>> {
        let mut class = None;
        for name in names {
            let found = match class {
                None => self.top_level(name)?,
                Some(outer) => {
                    let instance = self.plain(outer);
                    self.in_instance(instance, name)?
                }
            };
            let Some(Found::Class(found)) = found else { return Ok(None) };
            self.expand(found)?;
            class = Some(found);
        }
        Ok(class)
    }

    fn top_level(&mut self, name: Name) -> Result<Option<Found>> {
        if !self.top.contains_key(&name) {
            let class = self.library.top(name)?.map(|class| self.define(class, None));
            self.top.insert(name, class.or(self.predefined(name)));
        }
        Ok(self.top[&name].map(Found::Class))
    }

    /// The position of a member. A class in a file of its own becomes one when it is first named.
    pub(crate) fn member(&mut self, id: ClassId, name: Name) -> Result<Option<u32>> {
        self.expand(id)?;
        if let Some(position) = self[id].position(name) {
            return Ok(Some(position));
        }
        for part in 0..self[id].parts.len() {
            let definition = self[id].parts[part].definition;
            if definition.folder.is_some()
                && let Some(class) = self.library.member(definition, name)?
            {
                return Ok(Some(self.add_member(id, name, Declared::Class(class), part as u32)));
            }
        }
        Ok(None)
    }

    pub(crate) fn in_instance(
        &mut self,
        instance: InstanceId,
        name: Name,
    ) -> Result<Option<Found>> {
        let member = self.member(self[instance].class, name)?;
        member.map(|member| self.found(instance, member)).transpose()
    }

    fn found(&mut self, instance: InstanceId, member: u32) -> Result<Found> {
        Ok(match self.class_of(instance).members[member as usize].declared {
            Declared::Component(_) => Found::Component(instance, member),
            Declared::Class(_) => Found::Class(self.member_class(instance, member)?),
        })
    }

    /// What the first name of `reference` means in `scope` (section 5.3.1).
    pub(crate) fn first(&mut self, scope: Scope, reference: &Reference) -> Result<Option<Found>> {
        match reference.parts[0].name {
            name if reference.global => self.top_level(name),
            name => self.outwards(scope, name, true),
        }
    }

    /// Whether the name of a built-in function means something else in `scope`. No library at the
    /// top level hides one.
    pub(crate) fn hides(&mut self, scope: Scope, reference: &Reference) -> Result<bool> {
        let name = reference.parts[0].name;
        Ok(self.library.own_classes().iter().any(|class| class.name == name)
            || !reference.global && self.outwards(scope, name, false)?.is_some())
    }

    fn outwards(
        &mut self,
        mut scope: Scope,
        name: Name,
        has_top_level: bool,
    ) -> Result<Option<Found>> {
        if name == "Real" || name == "Integer" || name == "Boolean" || name == "String" {
            return Ok(self.predefined(name).map(Found::Class));
        }
        let mut is_outside = false;
        loop {
            let id = self[scope.instance].class;
            let part = &self[id].parts[scope.part as usize];
            let (definition, enclosing) = (part.definition, part.enclosing);
            // A short class definition opens no scope of its own (section 4.6.1).
            if let Body::Long(composition) = &definition.body {
                if let Some(member) = self.member(id, name)?
                    && self.is_visible(id, member, scope.part)
                {
                    let found = self.found(scope.instance, member)?;
                    return Ok(Some(if is_outside { found.outside() } else { found }));
                }
                if let Some(found) = self.imported(&composition.imports, name)? {
                    return Ok(Some(found));
                }
                if definition.encapsulated {
                    return Ok(self.predefined(name).map(Found::Class));
                }
                is_outside = true;
            }
            match enclosing {
                Some(outer) => scope = outer,
                None if has_top_level => return self.top_level(name),
                None => return Ok(None),
            }
        }
    }

    /// A base class does not see what only the classes that extend it declare.
    fn is_visible(&self, id: ClassId, member: u32, part: u32) -> bool {
        let member = &self[id].members[member as usize];
        let parts = part..part + self[id].parts[part as usize].length;
        part == 0 || member.other_parts.iter().chain([&member.part]).any(|it| parts.contains(it))
    }

    fn imported(&mut self, imports: &'a [Import], name: Name) -> Result<Option<Found>> {
        let mut found: Option<Found> = None;
        let is_qualified = imports.iter().any(|import| import.alias == Some(name));
        for Import { path, .. } in
            imports.iter().filter(|it| it.alias == is_qualified.then_some(name))
        {
            // QSS Solver's `import math` names no class.
            if path.as_name().is_some_and(|it| it == "math")
                && self.top_level(path.parts[0].name)?.is_none()
            {
                continue;
            }
            let mut target = self.nested(path.span, |this| this.global(path, is_qualified))?;
            if !is_qualified {
                let package = self.package(target, path.span)?;
                let member = self.member(package, name)?;
                let Some(member) =
                    member.filter(|&it| !self[package].members[it as usize].is_protected)
                else {
                    continue;
                };
                let instance = self.plain(package);
                target = self.found(instance, member)?.outside();
            }
            if found.replace(target).is_some_and(|other| other != target) {
                return Err(Problem::new(
                    path.span,
                    format!("`{name}` is imported more than once"),
                ));
            }
        }
        Ok(found)
    }

    /// What an import names. If that is to be imported itself, it must be or lie in a package.
    fn global(&mut self, path: &Reference, is_qualified: bool) -> Result<Found> {
        let first = self.top_level(path.parts[0].name)?;
        let mut found = first.ok_or_else(|| self.unknown(None, "package", path))?;
        for (position, part) in path.parts.iter().enumerate().skip(1) {
            let Found::Class(class) = found else {
                return self.package(found, path.span).map(Found::Class);
            };
            found = self.in_class(class, part, path)?;
            if is_qualified && position + 1 == path.parts.len() {
                self.package(Found::Class(class), path.span)
                    .or_else(|_| self.package(found, path.span))?;
            }
        }
        Ok(found)
    }

    fn package(&self, found: Found, span: Span) -> Result<ClassId> {
        match found {
            Found::Class(class) if self[class].restriction == Restriction::Package => Ok(class),
            _ => Err(Problem::new(span, "only what is in a package can be imported")),
        }
    }

    /// The member of a class that `part` of `whole` names (section 5.3.2).
    pub(crate) fn in_class(
        &mut self,
        id: ClassId,
        part: &Part,
        whole: &Reference,
    ) -> Result<Found> {
        let Some(position) = self.member(id, part.name)? else {
            let advice = self.library.advice(&whole.to_string());
            return Err(self.no_member(id, part.name, part.span).note(advice));
        };
        let (class, name) = (&self[id], part.name);
        let member = &class.members[position as usize];
        let is_constant = |&it: &u32| {
            matches!(class.members[it as usize].declared,
                Declared::Component(it) if it.variability == Variability::Constant)
        };
        let refuse = |why| Err(Problem::new(part.span, format!("`{name}` cannot be named: {why}")));
        match member.declared {
            _ if member.is_protected => {
                return refuse(format!("it is protected in `{}`", class.name));
            }
            Declared::Component(_) if class.is_partial => {
                return refuse(format!("`{}` is partial", class.name));
            }
            Declared::Class(class) if class.encapsulated => {}
            _ if class.restriction == Restriction::Package => {}
            _ if class.components.iter().all(is_constant) => {}
            _ => {
                return refuse(format!(
                    "`{}` is no package, and it is not encapsulated",
                    class.name
                ));
            }
        }
        let instance = self.plain(id);
        Ok(self.found(instance, position)?.outside())
    }

    /// The class that `reference` names.
    pub(crate) fn class(&mut self, scope: Scope, reference: &Reference) -> Result<ClassId> {
        let mut found = self
            .first(scope, reference)?
            .ok_or_else(|| self.unknown(Some(scope), "class", reference))?;
        for (position, part) in reference.parts.iter().enumerate() {
            let Found::Class(class) = found else {
                let message = format!("`{}` is a component, where a class is needed", part.name);
                return Err(Problem::new(part.span, message));
            };
            match reference.parts.get(position + 1) {
                Some(next) => found = self.in_class(class, next, reference)?,
                None => return Ok(class),
            }
        }
        unreachable!("a reference has a part")
    }

    /// The names that can be seen from `scope`, the nearest first.
    pub(crate) fn visible(&self, mut scope: Option<Scope>) -> Vec<Name> {
        let mut names = Vec::new();
        while let Some(Scope { instance, part }) = scope {
            let class = self.class_of(instance);
            let part = &class.parts[part as usize];
            names.extend(class.members.iter().map(|member| member.name));
            names.extend(self.library.names(Some(part.definition)));
            let imports = part.definition.composition().into_iter().flat_map(|it| &it.imports);
            names.extend(imports.filter_map(|import| import.alias));
            scope = part.enclosing;
        }
        names.extend(self.library.names(None));
        names
    }

    /// The error for a reference whose first name means nothing.
    #[cold]
    pub(crate) fn unknown(
        &self,
        scope: Option<Scope>,
        what: &str,
        reference: &Reference,
    ) -> Problem {
        let (first, names) = (&reference.parts[0], self.visible(scope));
        let types =
            ["Real", "Integer", "Boolean", "String"].into_iter().filter(|_| what == "class");
        Problem::unknown(first.span, what, &first.name, names.iter().map(|it| &**it).chain(types))
            .note(self.library.advice(&reference.to_string()))
    }

    #[cold]
    pub(crate) fn no_member(&self, id: ClassId, name: Name, span: Span) -> Problem {
        let class = &self[id];
        let stored = class.parts.iter().flat_map(|part| self.library.names(Some(part.definition)));
        let names: Vec<_> = class.members.iter().map(|member| member.name).chain(stored).collect();
        let advice = hint(&name, names.iter().map(Name::as_str));
        let message = format!("`{}` has no element `{name}`{advice}", class.name);
        Problem::of(ErrorKind::UnknownName, span, message)
    }
}
