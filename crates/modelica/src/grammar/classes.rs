//! The grammar of files and classes.

use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile, Span, hint};

use super::code::{Reference, Section};
use super::lexer::{KEYWORDS, Kind, unescape};
use super::name::Name;
use super::parser::{Parser, Result, mistake};
use super::tree::{
    Annotation, Body, Class, Composition, Element, External, Import, Literal, Prefixes,
    Restriction, Short, StoredDefinition,
};

/// Parses a whole file.
pub(crate) fn parse(file: &SourceFile) -> Result<StoredDefinition> {
    let mut parser = Parser::new(file);
    let mut within = None;
    if parser.eat("within") {
        within = (parser.peek() != ";").then(|| parser.class_name()).transpose()?;
        parser.expect(";")?;
    }
    let mut classes = Vec::new();
    while parser.kind() != Kind::EndOfFile {
        let is_final = parser.eat("final");
        classes.push(parser.class(Prefixes { is_final, ..Prefixes::default() })?);
        parser.expect(";")?;
    }
    Ok(StoredDefinition { within, classes, doubt: parser.doubt })
}

impl Parser<'_> {
    pub(super) fn is_at_class(&self) -> bool {
        matches!(
            self.peek(),
            "class"
                | "model"
                | "record"
                | "block"
                | "connector"
                | "type"
                | "package"
                | "function"
                | "operator"
                | "expandable"
                | "pure"
                | "impure"
                | "partial"
                | "encapsulated"
        )
    }

    pub(super) fn class(&mut self, prefixes: Prefixes) -> Result<Class> {
        let (encapsulated, partial) = (self.eat("encapsulated"), self.eat("partial"));
        let pure = matches!(self.peek(), "pure" | "impure").then(|| self.take() == "pure");
        let restriction = self.restriction(pure.is_some())?;
        let extends = self.eat("extends");
        let (name, span) = self.name()?;
        let (body, description, annotation) = if !extends && self.eat("=") {
            let body = self.short_body()?;
            let (description, annotation) = self.comment()?;
            (body, description, annotation)
        } else {
            let mut composition = Box::<Composition>::default();
            composition.class_extends = extends.then(|| self.arguments()).transpose()?;
            let description = self.description();
            let annotation = self.composition(&mut composition, name)?;
            (Body::Long(composition), description, annotation)
        };
        Ok(Class {
            name,
            span,
            restriction,
            prefixes,
            constraint: None,
            encapsulated,
            partial,
            pure,
            body,
            description,
            annotation,
            folder: None,
        })
    }

    fn restriction(&mut self, has_purity: bool) -> Result<Restriction> {
        let operator = self.eat("operator");
        let restriction = match self.peek() {
            "function" if operator => Restriction::OperatorFunction,
            "function" => Restriction::Function,
            _ if has_purity => return Err(self.expected("`function`")),
            "record" if operator => Restriction::OperatorRecord,
            _ if operator => return Ok(Restriction::Operator),
            "class" => Restriction::Class,
            "model" => Restriction::Model,
            "record" => Restriction::Record,
            "block" => Restriction::Block,
            "connector" => Restriction::Connector,
            "type" => Restriction::Type,
            "package" => Restriction::Package,
            "expandable" => {
                self.take();
                return self.expect("connector").map(|()| Restriction::ExpandableConnector);
            }
            word => {
                let error = self.expected("`model`, `package` or another class");
                let advice = hint(word, KEYWORDS.iter().copied());
                if advice.is_empty() {
                    return Err(error);
                }
                return Err(mistake(self.span(), format!("{error}{advice}")));
            }
        };
        self.take();
        Ok(restriction)
    }

    /// What follows the `=` of a short definition.
    fn short_body(&mut self) -> Result<Body> {
        if self.eat("enumeration") {
            self.expect("(")?;
            let literals = match self.peek() {
                ")" => Some(Vec::new()),
                _ if self.eat(":") => None,
                _ => Some(self.list(|p| {
                    let (name, span) = p.name()?;
                    p.comment()?;
                    Ok(Literal { name, span })
                })?),
            };
            self.expect(")")?;
            return Ok(Body::Enumeration(literals));
        }
        if self.eat("der") {
            self.expect("(")?;
            let function = self.class_name()?;
            self.expect(",")?;
            let inputs = self.list(|p| Ok(p.name()?.0))?;
            self.expect(")")?;
            return Ok(Body::Derivative(function, inputs));
        }
        Ok(Body::Short(Box::new(Short {
            causality: self.causality(),
            base: self.class_name()?,
            dimensions: self.subscripts()?,
            arguments: self.arguments()?,
        })))
    }

    /// Everything up to and including `end name`. It gives the class's annotation.
    fn composition(&mut self, class: &mut Composition, name: Name) -> Result<Annotation> {
        let mut annotation = Annotation::default();
        let (mut protected, mut in_section) = (false, false);
        while !self.eat("end") {
            let word = self.peek();
            match word {
                "public" | "protected" => protected = self.take() == "protected",
                "initial" | "equation" | "algorithm" => class.sections.push(self.section()?),
                "annotation" => {
                    annotation.0.append(&mut self.annotation()?.0);
                    self.expect(";")?;
                    // Before Modelica 3.1 it could stand among the equations.
                    if let Some(section) = class.sections.last_mut()
                        && in_section
                        && !self.is_at_declaration()
                        && !self.is_at_class()
                    {
                        section.clauses.append(&mut self.clauses(section.algorithm)?);
                    }
                    continue;
                }
                "external" if class.external.is_none() => class.external = Some(self.external()?),
                "" => return Err(self.expected(&format!("`end {name};`"))),
                _ => {
                    self.element(class, protected)?;
                    self.expect(";")?;
                }
            }
            in_section = matches!(word, "initial" | "equation" | "algorithm");
        }
        if !self.eat(&name) {
            return Err(self.expected(&format!("`end {name}`")));
        }
        Ok(annotation)
    }

    fn element(&mut self, class: &mut Composition, protected: bool) -> Result {
        match self.peek() {
            "import" => return self.import(&mut class.imports),
            "extends" => {
                class.elements.push(Element::Extends(self.extends(protected)?));
                return Ok(());
            }
            _ => {}
        }
        let prefixes = Prefixes {
            protected,
            redeclare: self.eat("redeclare"),
            is_final: self.eat("final"),
            inner: self.eat("inner"),
            outer: self.eat("outer"),
            replaceable: self.eat("replaceable"),
        };
        if !self.is_at_class() {
            return self.components(prefixes)?.into_iter().try_for_each(|component| {
                declare(class, component.name, component.span, Element::Component(component))
            });
        }
        let mut nested = self.nested(|p| p.class(prefixes))?;
        nested.constraint = self.constraint(prefixes)?.map(Box::new);
        if nested.constraint.is_some() {
            self.comment()?;
        }
        declare(class, nested.name, nested.span, Element::Class(nested))
    }

    fn import(&mut self, imports: &mut Vec<Import>) -> Result {
        self.take();
        let alias = (self.ahead() == "=").then(|| self.name()).transpose()?;
        if alias.is_some() {
            self.take();
        }
        let path = self.class_name()?;
        if let Some((alias, _)) = alias {
            imports.push(Import { alias: Some(alias), path });
        } else if self.eat(".*") {
            imports.push(Import { alias: None, path });
        } else if !self.eat(".") {
            imports.push(Import { alias: path.parts.last().map(|part| part.name), path });
        } else if self.eat("*") {
            imports.push(Import { alias: None, path });
        } else {
            self.expect("{")?;
            for (name, span) in self.list(Self::name)? {
                let parts = [&*path.parts, &*Reference::plain(name, span).parts].concat().into();
                let path = Reference { global: path.global, parts, span: path.span.to(span) };
                imports.push(Import { alias: Some(name), path });
            }
            self.expect("}")?;
        }
        self.comment().map(drop)
    }

    fn section(&mut self) -> Result<Section> {
        let start = self.start();
        let initial = self.eat("initial");
        let algorithm = self.eat("algorithm");
        if !algorithm && !self.eat("equation") {
            return Err(self.expected("`equation` or `algorithm`"));
        }
        let span = self.since(start);
        Ok(Section { initial, algorithm, span, clauses: self.clauses(algorithm)? })
    }

    fn external(&mut self) -> Result<Box<External>> {
        let start = self.start();
        self.take();
        let language = (self.kind() == Kind::Text).then(|| unescape(self.take()).into());
        let (mut result, mut call) = (None, None);
        if self.kind() == Kind::Name {
            if self.ahead() != "(" {
                result = Some(self.reference()?);
                self.expect("=")?;
            }
            let (name, _) = self.name()?;
            self.expect("(")?;
            let arguments = (self.peek() != ")").then(|| self.list(Self::expression));
            call = Some((name, arguments.transpose()?.unwrap_or_default()));
            self.expect(")")?;
        }
        let span = self.since(start);
        let annotation = self.annotation()?;
        self.expect(";")?;
        Ok(Box::new(External { language, result, call, annotation, span }))
    }
}

fn declare(class: &mut Composition, name: Name, span: Span, element: Element) -> Result {
    if let Some(earlier) = class.index.insert(name, class.elements.len()) {
        let first = match &class.elements[earlier] {
            Element::Component(component) => component.span,
            Element::Class(class) => class.span,
            Element::Extends(extends) => extends.base.span,
        };
        let twice = Diagnostic::new(ErrorKind::Invalid, format!("`{name}` is declared twice"));
        return Err(twice.at(span).label(first, "first here"));
    }
    class.elements.push(element);
    Ok(())
}
