//! Sorting things by what they need, cycles included.

use saltus_numerics::Adjacency;

/// The strongly connected components of the graph in which node `k` needs each of `needs.row(k)`.
///
/// A component comes after those that it needs, and otherwise they keep the order of their nodes,
/// as do the nodes within one. This is the algorithm of Tarjan, *Depth-First Search and Linear
/// Graph Algorithms* (1972), with a stack of its own.
pub(crate) fn components(needs: &Adjacency) -> Adjacency {
    const NEW: usize = 0;
    const DONE: usize = usize::MAX;
    // For a node on `open`, one more than the lowest position there that it is known to reach.
    let mut reach = vec![NEW; needs.rows()];
    let (mut open, mut path, mut components) = (Vec::new(), Vec::new(), Adjacency::default());
    for root in 0..needs.rows() {
        // Most nodes need only what has come before them.
        if reach[root] == NEW && needs.row(root).iter().all(|&it| reach[it as usize] == DONE) {
            reach[root] = DONE;
            components.push([root as u32]);
            continue;
        }
        let mut entering = (reach[root] == NEW).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                path.push((node, open.len(), 0));
                open.push(node);
                reach[node] = open.len();
            }
            let Some((node, position, edge)) = path.last_mut() else { break };
            match needs.row(*node).get(*edge).map(|&next| next as usize) {
                Some(next) if reach[next] == NEW => entering = Some(next),
                Some(next) => {
                    reach[*node] = reach[*node].min(reach[next]);
                    *edge += 1;
                }
                None => {
                    if reach[*node] == *position + 1 {
                        for &node in &open[*position..] {
                            reach[node] = DONE;
                        }
                        components.push(open.drain(*position..).map(|node| node as u32));
                    }
                    path.pop();
                }
            }
        }
    }
    components
}

/// Whether the nodes of a component need each other, or its one node needs itself.
pub(crate) fn is_cycle(component: &[u32], needs: &Adjacency) -> bool {
    component.len() > 1 || needs.row(component[0] as usize).contains(&component[0])
}

/// The graph with these lists of needs.
pub(crate) fn graph_of(lists: &[impl AsRef<[u32]>]) -> Adjacency {
    let mut needs = Adjacency::default();
    for list in lists {
        needs.push(list.as_ref().iter().copied());
    }
    needs
}

/// Each row of a graph, or each component.
pub(crate) fn rows(lists: &Adjacency) -> impl DoubleEndedIterator<Item = &[u32]> {
    (0..lists.rows()).map(|row| lists.row(row))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_come_whole_and_after_what_they_need() {
        let needs = graph_of(&[vec![3], vec![], vec![0, 4], vec![2], vec![], vec![5, 0]]);
        assert_eq!(
            rows(&components(&needs)).collect::<Vec<_>>(),
            [&[4][..], &[0, 2, 3], &[1], &[5]]
        );
    }
}
