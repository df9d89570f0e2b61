//! Equations that are linear in their unknowns.

use crate::family::Pair;
use crate::flat::FlatModel;
use crate::graph::{Binary, Graph, Id, Node, ONE, SmallMap, Unary, Uses, ZERO};

use super::sorted::Linearity;

/// An equation that has been solved for an unknown.
#[derive(Clone, Copy)]
pub(super) struct Solved {
    pub(super) value: Id,
    /// Whether that divides by what may be zero.
    pub(super) divides: bool,
}

/// The value of `unknown` that makes the two sides equal, if they are linear in it.
pub(super) fn solve(graph: &mut Graph, [left, right]: Pair, unknown: Id) -> Option<Solved> {
    let [a, b] = split(graph, left, unknown)?;
    let [c, d] = split(graph, right, unknown)?;
    if [a, b, c] == [ONE, ZERO, ZERO] {
        return Some(Solved { value: d, divides: false });
    }
    // a u + b = c u + d
    let (slope, rest) =
        if a == ZERO { (c, graph.sub(b, d)) } else { (graph.sub(a, c), graph.sub(d, b)) };
    let divides = graph.value(slope).is_none();
    (slope != ZERO).then(|| Solved { value: graph.div(rest, slope), divides })
}

/// How an equation depends on the elements for which `is_unknown` is true. If that is asked
/// `by_pieces`, the tests and kinks that part the pieces do not count.
pub(crate) fn linearity(
    model: &FlatModel,
    sides: Pair,
    by_pieces: bool,
    is_unknown: impl Fn(Id) -> bool,
) -> Linearity {
    #[derive(Clone, Copy, Default)]
    struct Term {
        has_unknown: bool,
        varies: bool,
    }

    let (graph, mut result) = (&model.graph, Linearity::ConstantMatrix);
    let mut terms: SmallMap<Term> = SmallMap::default();
    for id in graph.walk(&sides, Uses::ELEMENT | Uses::TIME, |id| model.read(id).is_none()) {
        let (node, of) = (graph.node(id), |id| terms.get(id).unwrap_or_default());
        let any = |test: fn(Term) -> bool| node.operands().into_iter().map(of).any(test);
        let term = match model.read(id) {
            Some((variable, _)) => Term {
                has_unknown: is_unknown(id),
                varies: model.declaration(variable).is_continuous(),
            },
            None => Term {
                has_unknown: any(|it| it.has_unknown),
                varies: node == Node::Time || any(|it| it.varies),
            },
        };
        if by_pieces && matches!(node, Node::Binary(op, ..) if op.is_comparison()) {
            continue;
        }
        let coefficient = match node {
            _ if !term.has_unknown => Term::default(),
            Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Min | Binary::Max, ..)
                if by_pieces =>
            {
                Term::default()
            }
            Node::Element(..) | Node::Pre(_) | Node::Sum(..) | Node::Override(..) => {
                Term::default()
            }
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => {
                Term::default()
            }
            Node::Binary(Binary::Mul, a, b) => of(if of(a).has_unknown { b } else { a }),
            Node::Binary(Binary::Div, _, factor) | Node::Select(factor, ..) => of(factor),
            _ => return Linearity::Nonlinear,
        };
        if coefficient.has_unknown {
            return Linearity::Nonlinear;
        } else if coefficient.varies {
            result = Linearity::VaryingMatrix;
        }
        terms.insert(id, term);
    }
    result
}

/// `[a, b]`, free of `unknown`, such that `root` is `a * unknown + b`.
fn split(graph: &mut Graph, root: Id, unknown: Id) -> Option<Pair> {
    match graph.node(root) {
        _ if root == unknown => return Some([ONE, ZERO]),
        Node::Constant(_) | Node::Element(_, [ONE, ONE]) => return Some([ZERO, root]),
        Node::Unary(Unary::Neg, x)
            if x != unknown && matches!(graph.node(x), Node::Element(_, [ONE, ONE])) =>
        {
            return Some([ZERO, root]);
        }
        _ => {}
    }
    let mut forms: SmallMap<Pair> = SmallMap::default();
    forms.insert(unknown, [ONE, ZERO]);
    for id in graph.walk(&[root], Uses::ELEMENT, |id| !matches!(graph.node(id), Node::Pre(_))) {
        let node = graph.node(id);
        let holds = |id| forms.get(id).is_some();
        if matches!(node, Node::Pre(_)) || !node.operands().into_iter().any(holds) {
            continue;
        }
        let form = |id| forms.get(id).unwrap_or([ZERO, id]);
        let new = match node {
            Node::Unary(Unary::Neg, x) => form(x).map(|part| graph.neg(part)),
            Node::Binary(op @ (Binary::Add | Binary::Sub), x, y) => {
                [0, 1].map(|k| graph.binary(op, form(x)[k], form(y)[k]))
            }
            Node::Binary(op @ (Binary::Mul | Binary::Div), x, y) if !holds(y) => {
                form(x).map(|part| graph.binary(op, part, y))
            }
            Node::Binary(Binary::Mul, x, y) if !holds(x) => form(y).map(|part| graph.mul(x, part)),
            Node::Select(test, x, y) if !holds(test) => {
                [0, 1].map(|k| graph.select(test, form(x)[k], form(y)[k]))
            }
            _ => return None,
        };
        forms.insert(id, new);
    }
    Some(forms.get(root).unwrap_or([ZERO, root]))
}
