//! The XML of a `.vpz` file, and the values in it.

use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};
use saltus_diagnostics::{ErrorKind, check_markup};

use crate::error::{Error, Result};
use crate::file::{Locations, Map, Value};

/// An element, which can say where it is at fault.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    locations: &'a Locations,
}

/// Parses `text`. The DOCTYPE is skipped: nothing is fetched, and no entity is expanded.
pub(super) fn parse<'a>(text: &'a str, locations: &Locations) -> Result<Document<'a>> {
    check_markup(text)
        .map_err(|(kind, range, message)| locations.error_at(kind, range, message))?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        let position = error.pos();
        let lines = text.split_inclusive('\n').take(position.row as usize - 1);
        let line: usize = lines.map(str::len).sum();
        let column = text[line..].chars().take(position.col as usize - 1).map(char::len_utf8);
        let start = line + column.sum::<usize>();
        let message = error.to_string().replace(&format!(" at {position}"), "");
        locations.error_at(
            ErrorKind::Syntax,
            start..start,
            format!("this is not well-formed XML: {message}"),
        )
    })
}

impl<'a> Element<'a> {
    pub(super) fn root(document: &'a Document<'a>, locations: &'a Locations) -> Self {
        Self { node: document.root_element(), locations }
    }

    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// The place of its name if it has one, or else of its tag.
    pub(super) fn span(self) -> Range<usize> {
        let start = self.node.range().start + 1;
        let name = self.node.attribute_node("name");
        name.map_or(start..start + self.tag().len(), |name| name.range())
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        self.locations.error_at(ErrorKind::Invalid, self.span(), message)
    }

    /// Places here an error that was found without its place.
    pub(super) fn place(self, error: &Error) -> Error {
        self.locations.error_at(error.kind(), self.span(), error.message())
    }

    /// An attribute, unless it is missing or blank.
    pub(super) fn optional(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(str::trim).filter(|value| !value.is_empty())
    }

    pub(super) fn attribute(self, name: &str) -> Result<&'a str> {
        let missing = || self.error(format!("`<{}>` needs the attribute `{name}`", self.tag()));
        self.optional(name).ok_or_else(missing)
    }

    /// The names of its attributes, but for those of another namespace.
    pub(super) fn attribute_names(self) -> impl Iterator<Item = &'a str> {
        self.node.attributes().filter(|it| it.namespace().is_none()).map(|it| it.name())
    }

    pub(super) fn number_attribute(self, name: &str) -> Result<Option<f64>> {
        self.optional(name).map(|text| self.number(text)).transpose()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(super) fn all(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag)
    }

    /// The `tag` elements inside its `group` elements.
    pub(super) fn inside(
        self,
        group: &'static str,
        tag: &'static str,
    ) -> impl Iterator<Item = Self> {
        self.all(group).flat_map(move |group| group.all(tag))
    }

    pub(super) fn child(self, tag: &'static str) -> Result<Self> {
        let missing = || self.error(format!("`<{}>` needs a `<{tag}>` inside it", self.tag()));
        self.all(tag).next().ok_or_else(missing)
    }

    /// The first value inside it, if there is one and it is not null.
    pub(super) fn content(self) -> Result<Option<Value>> {
        self.children().next().map_or(Ok(None), Self::value)
    }

    fn value(self) -> Result<Option<Value>> {
        Ok(Some(match self.tag() {
            "null" => return Ok(None),
            "boolean" => Value::Boolean(self.boolean()?),
            "integer" | "double" => Value::Number(self.number(&self.text())?),
            "string" | "xml" => Value::Text(self.text().trim().to_owned()),
            "set" => Value::List(self.values()?),
            "tuple" => Value::List(self.numbers()?),
            "table" => self.rows(self.numbers()?, "width")?,
            "matrix" => self.rows(self.values()?, "columns")?,
            "map" => Value::Map(self.map()?),
            other => return Err(self.error(format!("`<{other}>` is not a kind of value"))),
        }))
    }

    pub(super) fn text(self) -> String {
        self.node.children().filter(Node::is_text).filter_map(|node| node.text()).collect()
    }

    fn boolean(self) -> Result<bool> {
        match self.text().trim().to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            other => Err(self.error(format!("`{other}` is neither true nor false"))),
        }
    }

    fn number(self, text: &str) -> Result<f64> {
        let text = text.trim();
        text.parse().map_err(|_| {
            let advice = if text.contains(',') { "; write it with a decimal point" } else { "" };
            self.error(format!("`{text}` is not a number{advice}"))
        })
    }

    fn numbers(self) -> Result<Vec<Value>> {
        self.text().split_whitespace().map(|text| self.number(text).map(Value::Number)).collect()
    }

    /// The values inside it. A null keeps its place, as NaN.
    fn values(self) -> Result<Vec<Value>> {
        self.children().map(|child| Ok(child.value()?.unwrap_or(f64::NAN.into()))).collect()
    }

    fn rows(self, cells: Vec<Value>, width: &str) -> Result<Value> {
        match self.attribute(width)?.parse::<usize>() {
            Ok(width) if cells.len().is_multiple_of(width) => {
                let rows = cells.chunks(width.max(1)).map(|row| Value::List(row.to_vec()));
                Ok(Value::List(rows.collect()))
            }
            _ => Err(self.error(format!("{} values do not fit this `{width}`", cells.len()))),
        }
    }

    fn map(self) -> Result<Map<Value>> {
        let mut entries = Vec::new();
        for key in self.all("key") {
            if let Some(value) = key.content()? {
                entries.push((key.attribute("name")?.to_owned(), value));
            }
        }
        Ok(Map(entries))
    }
}
