//! What a member is in one instance, once its modifiers and redeclarations apply (section 7.3).

use super::modifier::{Declared, InstanceId, Modifier, Scope, check_overrides};
use super::tables::{Basis, ClassId, Classes};
use crate::grammar::{
    self, Body, Causality, Component, Connection, Constraint, Expression, Modification, Name,
    Prefixes, Restriction, Variability,
};
use crate::problem::{Problem, Result};

/// A component, with what its redeclarations leave of earlier declarations.
pub(crate) struct Merged<'a> {
    pub declaration: &'a Component,
    /// Where its class is looked up.
    pub scope: Scope,
    pub prefixes: Prefixes,
    pub connection: Connection,
    pub variability: Variability,
    pub causality: Causality,
    pub dimensions: (&'a [Expression], Scope),
    pub condition: Option<(&'a Expression, Scope)>,
    pub description: &'a str,
    /// The outermost first. None is a redeclaration.
    pub modifiers: Vec<Modifier<'a>>,
    /// The declarations that it has had, the first first, if it has a constraint or a modifier.
    history: Vec<Modifier<'a>>,
}

impl<'a> Merged<'a> {
    fn new(declaration: &'a Component, scope: Scope, modifiers: Vec<Modifier<'a>>) -> Self {
        Self {
            declaration,
            scope,
            prefixes: declaration.prefixes,
            connection: declaration.connection,
            variability: declaration.variability,
            causality: declaration.causality,
            dimensions: (&declaration.dimensions, scope),
            condition: declaration.condition.as_ref().map(|it| (it, scope)),
            description: &declaration.description,
            modifiers,
            history: Vec::new(),
        }
    }

    /// A component of which nothing is said but in its own declaration.
    fn of(declaration: &'a Component, scope: Scope) -> Self {
        let Modification { arguments, value, breaks } = &declaration.modification;
        let mut own = Modifier::new(arguments, scope, declaration.span);
        (own.value, own.breaks) = (value.as_ref(), *breaks);
        own.is_final = declaration.prefixes.is_final;
        Self::new(declaration, scope, if own.is_empty() { Vec::new() } else { vec![own] })
    }

    /// The same declaration, with nothing said of it.
    pub(crate) fn unmodified(&self) -> Self {
        Self { modifiers: Vec::new(), history: self.history.clone(), ..*self }
    }
}

impl<'a> Classes<'a> {
    /// All that is said of a member, the outermost first, and its declaration last.
    fn modifiers(&self, instance: InstanceId, position: u32) -> Vec<Modifier<'a>> {
        let member = &self.class_of(instance).members[position as usize];
        let declared = member.declared;
        let is_final = declared.prefixes().is_final;
        // The value of a whole record overrides what inner modifiers say of its fields.
        let mut takes_field = !is_final
            && matches!(declared, Declared::Component(it)
                if it.variability != Variability::Constant || it.modification.value.is_none());
        let mut all = Vec::new();
        for modifier in &self[instance].modifiers {
            let named = modifier.arguments.iter().filter(|it| it.name == member.name);
            all.extend(named.map(|argument| modifier.argument(argument)));
            if takes_field && modifier.value.is_some() {
                all.push(modifier.field(member.name));
            }
            takes_field &= modifier.value.is_none() && !modifier.breaks;
        }
        all.extend(member.modifiers.iter().map(|modifier| modifier.of(instance)));
        let mut site = Modifier::new(&[], Scope { instance, part: member.part }, declared.span());
        site.is_final = is_final;
        all.push(site.redeclaring(declared));
        all
    }

    /// The declaration of a component and its scope, if no modifier or constraint bears on it.
    fn untouched(&self, instance: InstanceId, position: u32) -> Option<(&'a Component, Scope)> {
        let member = &self.class_of(instance).members[position as usize];
        let Declared::Component(component) = member.declared else { return None };
        let touches = |it: &Modifier<'a>| {
            it.value.is_some() || it.arguments.iter().any(|it| it.name == member.name)
        };
        let is_untouched = component.constraint.is_none()
            && member.modifiers.is_empty()
            && !self[instance].modifiers.iter().any(touches);
        is_untouched.then_some((component, Scope { instance, part: member.part }))
    }

    /// The modifiers that outlive redeclarations (section 7.3.2), and the declarations, the first first.
    fn resolve(&self, instance: InstanceId, member: u32) -> Result<[Vec<Modifier<'a>>; 2]> {
        let name = self.class_of(instance).members[member as usize].name;
        let all = self.modifiers(instance, member);
        check_overrides(&name, &all)?;
        let (mut kept, mut history, last) = (Vec::new(), Vec::new(), all.len() - 1);
        for (position, modifier) in all.into_iter().enumerate() {
            let Some(declared) = modifier.redeclaration else {
                kept.push(modifier);
                continue;
            };
            let (is_current, constraint) = (history.is_empty(), constraint(declared));
            // With no constraining clause, the first declaration is its own.
            let survives = is_current || position == last && constraint.is_none();
            match declared {
                Declared::Component(it) if survives => kept.push(modifier.with(&it.modification)),
                Declared::Class(grammar::Class { body: Body::Short(short), .. })
                    if survives && !is_current =>
                {
                    kept.push(modifier.with_arguments(&short.arguments))
                }
                _ => {}
            }
            if let Some(constraint) = constraint {
                let mut inner = modifier.with_arguments(&constraint.arguments);
                (inner.origin, inner.is_final) = (constraint.base.span, false);
                kept.push(inner);
            }
            history.push(modifier);
        }
        kept.retain(|modifier| !modifier.is_empty());
        history.reverse();
        history.windows(2).try_for_each(|pair| check_replacement(name, &pair[0], &pair[1]))?;
        Ok([kept, history])
    }

    /// The component that a member is in `instance`.
    pub(crate) fn component(&self, instance: InstanceId, member: u32) -> Result<Merged<'a>> {
        let [modifiers, history] = match self.untouched(instance, member) {
            Some((component, scope)) => return Ok(Merged::of(component, scope)),
            None => self.resolve(instance, member)?,
        };
        let mut declarations = history.iter().filter_map(|it| match it.redeclaration {
            Some(Declared::Component(component)) => Some((component, it.scope)),
            _ => None,
        });
        let (first, scope) = declarations.next().expect("the member is a component");
        let mut merged = Merged::new(first, scope, modifiers);
        for (new, scope) in declarations {
            (merged.declaration, merged.scope) = (new, scope);
            merged.variability = merged.variability.min(new.variability);
            if new.prefixes.inner || new.prefixes.outer {
                merged.prefixes = new.prefixes;
            }
            if new.connection != Connection::Potential {
                merged.connection = new.connection;
            }
            if new.causality != Causality::Internal {
                merged.causality = new.causality;
            }
            if !new.dimensions.is_empty() {
                merged.dimensions = (&new.dimensions, scope);
            }
            if !new.description.is_empty() {
                merged.description = &new.description;
            }
        }
        Ok(Merged { history, ..merged })
    }

    /// The class of a component, expanded.
    pub(crate) fn component_class(&mut self, merged: &Merged<'a>) -> Result<ClassId> {
        let class = self.class(merged.scope, &merged.declaration.class)?;
        self.expand(class)?;
        self.check_constraints(class, &merged.history).map(|()| class)
    }

    /// The class that a member is in `instance`.
    pub(super) fn member_class(&mut self, instance: InstanceId, member: u32) -> Result<ClassId> {
        if let Some(&class) = self[instance].classes.get(&member) {
            return Ok(class);
        }
        let declared = self.class_of(instance).members[member as usize].declared;
        let class =
            self.nested(declared.span(), |this| match this.inner_class(instance, member)? {
                Some(inner) => Ok(inner),
                None => this.redeclared_class(instance, member),
            })?;
        self[instance].classes.insert(member, class);
        Ok(class)
    }

    fn inner_class(&mut self, instance: InstanceId, member: u32) -> Result<Option<ClassId>> {
        let member = &self.class_of(instance).members[member as usize];
        if !member.declared.prefixes().outer {
            return Ok(None);
        }
        match self.inner(instance, member.name) {
            Some((owner, inner))
                if matches!(
                    self.class_of(owner).members[inner as usize].declared,
                    Declared::Class(_)
                ) =>
            {
                self.redeclared_class(owner, inner).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The nearest `inner` member of this name in the instances around `instance` (section 5.4).
    pub(crate) fn inner(&self, instance: InstanceId, name: Name) -> Option<(InstanceId, u32)> {
        std::iter::successors(self[instance].parent, |&it| self[it].parent).find_map(|owner| {
            let class = self.class_of(owner);
            let member = class.position(name)?;
            class.members[member as usize].declared.prefixes().inner.then_some((owner, member))
        })
    }

    fn redeclared_class(&mut self, instance: InstanceId, member: u32) -> Result<ClassId> {
        let [modifiers, history] = self.resolve(instance, member)?;
        let mut current = None;
        for site in &history {
            let Some(Declared::Class(definition)) = site.redeclaration else { continue };
            let id = self.define(definition, Some(site.scope));
            self[id].original = current.replace(id);
        }
        let mut id = current.expect("the member is a class");
        let definition = self[id].definition.expect("it has been defined");
        match (&definition.body, self[id].enclosing) {
            // Another name for a package shares all that has been worked out for it.
            (Body::Short(short), Some(scope))
                if definition.restriction == Restriction::Package
                    && short.arguments.is_empty()
                    && modifiers.is_empty() =>
            {
                id = self.class(scope, &short.base)?;
            }
            _ => self[id].modifiers = modifiers,
        }
        if history.len() > 1 || definition.constraint.is_some() {
            // Its base classes may name it, as those in `redeclare model extends` do.
            self[instance].classes.insert(member, id);
            let checked = self.expand(id).and_then(|()| self.check_constraints(id, &history));
            checked.inspect_err(|_| _ = self[instance].classes.remove(&member))?;
        }
        Ok(id)
    }

    /// Checks that `class` is a subtype of each constraining type that its element has had.
    fn check_constraints(&mut self, class: ClassId, history: &[Modifier<'a>]) -> Result {
        let Some(&Modifier { span, .. }) = history.last() else { return Ok(()) };
        let mut earlier = None;
        for (position, site) in history.iter().enumerate() {
            let declared = site.redeclaration.expect("each is a declaration");
            let is_implied = position == 0 && history.len() > 1;
            let bound = match (constraint(declared), declared) {
                (Some(constraint), _) => self.class(site.scope, &constraint.base)?,
                (None, Declared::Component(it)) if is_implied => {
                    self.class(site.scope, &it.class)?
                }
                (None, Declared::Class(it)) if is_implied => self.define(it, Some(site.scope)),
                _ => continue,
            };
            // A class that extends the one that it replaces has no meaning apart from that.
            let text = self[bound].definition.and_then(grammar::Class::composition);
            if text.is_some_and(|it| it.class_extends.is_some()) && self[bound].original.is_none() {
                continue;
            }
            self.expand(bound)?;
            self.check_subtype(class, bound, span)?;
            if let Some(earlier) = earlier.replace(bound) {
                self.check_subtype(bound, earlier, site.span)?;
            }
        }
        Ok(())
    }

    /// Checks that `class` has the public elements of `bound` (section 6.4).
    pub(crate) fn check_subtype(
        &mut self,
        class: ClassId,
        bound: ClassId,
        span: saltus_diagnostics::Span,
    ) -> Result {
        let is_open =
            matches!(self[bound].basis, Basis::Enumeration(it) if self.literals(it).1.is_empty());
        let mut lack = (self[class].basis != self[bound].basis && !is_open)
            .then(|| "they are of different types".to_owned());
        for position in 0..self[bound].members.len() {
            let member = &self[bound].members[position];
            let name = member.name;
            if !member.is_protected && !member.is_removed && self.member(class, name)?.is_none() {
                lack = lack.or(Some(format!("it has no element `{name}`")));
            }
        }
        let Some(lack) = lack else { return Ok(()) };
        let (class, bound) = (self[class].name, self[bound].name);
        Err(Problem::mistyped(span, format!("`{class}` is not a subtype of `{bound}`: {lack}")))
    }
}

fn constraint(declared: Declared<'_>) -> Option<&Constraint> {
    match declared {
        Declared::Component(component) => component.constraint.as_deref(),
        Declared::Class(class) => class.constraint.as_deref(),
    }
}

/// The restrictions of section 7.3.3.
fn check_replacement(name: Name, old: &Modifier<'_>, new: &Modifier<'_>) -> Result {
    let Some((before, after)) = old.redeclaration.zip(new.redeclaration) else { return Ok(()) };
    let why = match (before, after) {
        _ if before.prefixes().is_final => "it is final",
        (Declared::Component(_), Declared::Class(_)) => "it is a component, and this is a class",
        (Declared::Class(_), Declared::Component(_)) => "it is a class, and this is a component",
        (Declared::Component(it), _) if it.variability == Variability::Constant => {
            "it is a constant"
        }
        _ if before.prefixes().replaceable => return Ok(()),
        // The sizes and prefixes of any component may be given anew.
        (Declared::Component(a), Declared::Component(b))
            if a.class.parts.last().map(|it| it.name) == b.class.parts.last().map(|it| it.name) =>
        {
            return Ok(());
        }
        // A redeclaration that extends a class stays open to be extended in turn.
        (Declared::Class(it), _)
            if it.composition().is_some_and(|it| it.class_extends.is_some())
                && it.prefixes.redeclare =>
        {
            return Ok(());
        }
        _ => "it is not replaceable",
    };
    let message = format!("`{name}` cannot be redeclared: {why}");
    Err(Problem::new(new.span, message).label(old.span, "declared here"))
}
