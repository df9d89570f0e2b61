//! A coupled model as a Graphviz drawing.

use std::fmt::{self, Write};

use rustc_hash::FxHashMap;
use slotmap::Key;

use super::coupled::{AnyModel, ComponentPort, Coupled};
use super::id::ComponentKey;
use crate::PortKey;

impl Coupled {
    /// The model in Graphviz's DOT language.
    ///
    /// Atomic models are boxes. Coupled models are frames, and their ports are ellipses.
    /// A connection that maps or filters is dashed.
    pub fn to_dot(&self) -> String {
        let mut dot = String::new();
        self.write_dot(&mut dot).expect("a string takes any text");
        dot
    }

    fn write_dot(&self, dot: &mut String) -> fmt::Result {
        writeln!(dot, "digraph {0} {{\nlabel={0};", quoted(&self.name))?;
        writeln!(dot, "rankdir=LR;\nnode [shape=box];")?;
        let drawing = Drawing::of(self)?;
        let mut open = vec![(self, self.components.iter())];
        while let Some((model, components)) = open.last_mut() {
            let frame = drawing.frames[&model.serial];
            match components.next() {
                Some((key, (name, AnyModel::Atomic(_)))) => {
                    writeln!(dot, "m{frame}_{} [label={}];", position(key), quoted(name.as_str()))?;
                }
                Some((_, (name, AnyModel::Coupled(inner)))) => {
                    let frame = drawing.frames[&inner.serial];
                    writeln!(dot, "subgraph cluster_{frame} {{\nlabel={};", quoted(name.as_str()))?;
                    open.push((inner, inner.components.iter()));
                }
                None => {
                    dot.push_str(&drawing.ports[frame]);
                    open.pop();
                    // An edge written inside a frame would pull both its ends into the frame.
                    writeln!(dot, "{}}}", if open.is_empty() { &drawing.edges } else { "" })?;
                }
            }
        }
        Ok(())
    }
}

/// Frames and ports, numbered in the order met so that one model always gives one text.
#[derive(Default)]
struct Drawing {
    frames: FxHashMap<u64, usize>,
    port_numbers: FxHashMap<(usize, PortKey), usize>,
    /// The statements that declare each frame's ports.
    ports: Vec<String>,
    edges: String,
}

impl Drawing {
    fn of(top: &Coupled) -> Result<Self, fmt::Error> {
        let (mut drawing, mut waiting) = (Self::default(), vec![top]);
        while let Some(model) = waiting.pop() {
            drawing.frame(model);
            for connection in &model.connections {
                let (from, tail) = drawing.end(model, connection.from);
                let (to, head) = drawing.end(model, connection.to);
                let label = [tail, head].into_iter().flatten().collect::<Vec<_>>().join(" → ");
                let style = if connection.is_mapped { ", style=dashed" } else { "" };
                writeln!(drawing.edges, "{from} -> {to} [label={}{style}];", quoted(&label))?;
            }
            let first = waiting.len();
            waiting.extend(model.components.values().filter_map(|(_, model)| match model {
                AnyModel::Coupled(inner) => Some(&**inner),
                AnyModel::Atomic(_) => None,
            }));
            waiting[first..].reverse();
        }
        Ok(drawing)
    }

    fn frame(&mut self, model: &Coupled) -> usize {
        *self.frames.entry(model.serial).or_insert_with(|| {
            self.ports.push(String::new());
            self.ports.len() - 1
        })
    }

    /// The node at one end of an edge, and the port's name if the node does not show it.
    fn end(&mut self, model: &Coupled, end: ComponentPort) -> (String, Option<&'static str>) {
        let port = model.ports.get(end.port);
        let frame = match end.component.map(|key| (key, &model.components[key].1)) {
            None => self.frame(model),
            Some((_, AnyModel::Coupled(inner))) => self.frame(inner),
            Some((key, AnyModel::Atomic(_))) => {
                return (format!("m{}_{}", self.frame(model), position(key)), Some(port.name));
            }
        };
        let next = self.port_numbers.len();
        let number = *self.port_numbers.entry((frame, port.key)).or_insert(next);
        if number == next {
            self.ports[frame] +=
                &format!("p{number} [label={}, shape=ellipse];\n", quoted(port.name));
        }
        (format!("p{number}"), None)
    }
}

/// How many components were added before this one. A slot map numbers its slots from 1.
fn position(key: ComponentKey) -> u32 {
    key.data().as_ffi() as u32 - 1
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}
