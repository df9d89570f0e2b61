//! An element of the XML, which can say where it is at fault.

use std::str::FromStr;

use roxmltree::Node;
use saltus_diagnostics::{Diagnostic, ErrorKind, SourceFile};

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) node: Node<'a, 'a>,
    pub(super) file: &'a SourceFile,
}

impl<'a> Element<'a> {
    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(super) fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.tag() == tag)
    }

    /// The elements inside the child with this tag, if there is one.
    pub(super) fn list(self, tag: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.child(tag).into_iter().flat_map(Self::children)
    }

    pub(super) fn text(self, attribute: &str) -> Option<&'a str> {
        self.node.attribute(attribute)
    }

    pub(super) fn required<T: FromStr>(self, attribute: &str) -> Result<T> {
        let missing = || format!("`<{}>` needs the attribute `{attribute}`", self.tag());
        self.optional(attribute)?.ok_or_else(|| self.error(ErrorKind::Syntax, attribute, missing()))
    }

    pub(super) fn optional<T: FromStr>(self, attribute: &str) -> Result<Option<T>> {
        let parse = |text: &str| text.trim().parse().map_err(|_| self.bad_value(attribute));
        self.text(attribute).map(parse).transpose()
    }

    /// The items of a list that is separated by spaces.
    pub(super) fn items<T>(
        self,
        attribute: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<Vec<T>>> {
        let Some(text) = self.text(attribute) else { return Ok(None) };
        let items: Option<Vec<T>> = text.split_whitespace().map(parse).collect();
        items.map(Some).ok_or_else(|| self.bad_value(attribute))
    }

    /// A truth value that is false by default.
    pub(super) fn flag(self, attribute: &str) -> Result<bool> {
        match self.text(attribute).map(str::trim) {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(_) => Err(self.bad_value(attribute)),
        }
    }

    pub(super) fn bad_value(self, attribute: &str) -> Error {
        self.error(ErrorKind::Syntax, attribute, format!("this is no valid `{attribute}`"))
    }

    /// An error at an attribute, or at the tag if there is no such attribute.
    pub(super) fn error(self, kind: ErrorKind, attribute: &str, message: String) -> Error {
        let start = self.node.range().start + 1;
        let attribute = self.node.attribute_node(attribute);
        let range = attribute.map_or(start..start + self.tag().len(), |found| found.range());
        Diagnostic::new(kind, message).at(self.file.span(range)).locate([self.file]).into()
    }
}
