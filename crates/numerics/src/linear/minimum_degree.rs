//! An order of the columns that keeps sparse factors small.
//!
//! It is the minimum degree order on a quotient graph, with the approximate degrees of Amestoy,
//! Davis and Duff, *An Approximate Minimum Degree Ordering Algorithm*. The graph is held as a set
//! of cliques, the *elements*. Eliminating a variable merges the elements that hold it.

use super::Pattern;

#[derive(Debug)]
pub(super) struct Ordering {
    /// The columns, in the order of elimination.
    pub(super) columns: Vec<u32>,
    /// Whether the order counts on pivots from the diagonal.
    pub(super) is_symmetric: bool,
    /// The entries of the factors, if the pivots are as it counts on.
    pub(super) entries: usize,
}

impl Ordering {
    /// Orders the graph of `A + Aᵀ` if the matrix has a diagonal, and otherwise that of `AᵀA`,
    /// which bounds the factors for any choice of pivots.
    pub(super) fn new(pattern: &Pattern) -> Self {
        let (n, is_symmetric) = (pattern.size(), pattern.has_diagonal());
        // A nearly full row or column would be visited at every step. The authors' library draws the
        // line here.
        let longest = 10 * n.isqrt();
        let is_dense = |&k: &u32| {
            pattern.column(k as usize).len() > longest
                || is_symmetric && pattern.row(k as usize).len() > longest
        };
        let mut graph = QuotientGraph::new(n);
        for i in 0..n as u32 {
            let row = pattern.row(i as usize);
            let sparse = row.iter().copied().filter(|j| !is_dense(j));
            if is_symmetric && !is_dense(&i) {
                let is_new = |&j: &u32| j > i || pattern.row(j as usize).binary_search(&i).is_err();
                for j in sparse.filter(is_new) {
                    graph.add_element(vec![i, j]);
                }
            } else if !is_symmetric && row.len() <= longest {
                graph.add_element(sparse.collect());
            }
        }
        let (dense, sparse): (Vec<_>, Vec<_>) = (0..n as u32).partition(is_dense);
        let (mut columns, below_diagonal) = graph.eliminate_all(&sparse);
        let entries = n + 2 * (below_diagonal + n * dense.len());
        columns.extend(dense);
        Self { columns, is_symmetric, entries }
    }
}

struct QuotientGraph {
    /// For each element, its variables. One that was merged into another has none.
    variables: Vec<Vec<u32>>,
    /// For each variable, its elements.
    elements: Vec<Vec<u32>>,
    /// For each element, the last pivot that met it, and how many of its variables lie outside
    /// that pivot's element.
    outside: Vec<(u32, usize)>,
    /// For each variable, the last pivot that met it.
    met_by: Vec<u32>,
}

const NONE: u32 = u32::MAX;

impl QuotientGraph {
    fn new(n: usize) -> Self {
        let elements = vec![Vec::new(); n];
        Self { variables: Vec::new(), elements, outside: Vec::new(), met_by: vec![NONE; n] }
    }

    fn add_element(&mut self, variables: Vec<u32>) {
        for &variable in &variables {
            self.elements[variable as usize].push(self.variables.len() as u32);
        }
        self.variables.push(variables);
        self.outside.push((NONE, 0));
    }

    /// The order of elimination, and the number of entries below the diagonal that it leaves.
    fn eliminate_all(&mut self, variables: &[u32]) -> (Vec<u32>, usize) {
        let mut queue = DegreeLists::new(self.elements.len());
        for &variable in variables.iter().rev() {
            let elements = self.elements[variable as usize].iter();
            queue.set(variable, elements.map(|&e| self.variables[e as usize].len() - 1).sum());
        }
        let (mut order, mut entries) = (Vec::new(), 0);
        while let Some(pivot) = queue.pop() {
            order.push(pivot);
            let neighbours = self.merge_elements(pivot);
            entries += neighbours.len();
            let (mut remaining, mut size) = (Vec::new(), neighbours.len());
            for variable in neighbours {
                match self.external_degree(variable) {
                    // Mass elimination: a variable with no other neighbours makes no fill.
                    0 => {
                        queue.remove(variable);
                        order.push(variable);
                        size -= 1;
                        entries += size;
                    }
                    degree => remaining.push((variable, degree)),
                }
            }
            for &(variable, degree) in &remaining {
                queue.set(variable, size - 1 + degree);
            }
            self.add_element(remaining.into_iter().map(|(variable, _)| variable).collect());
        }
        (order, entries)
    }

    /// Empties the elements of `pivot`, counts what lies outside them, and returns their variables.
    fn merge_elements(&mut self, pivot: u32) -> Vec<u32> {
        let mut neighbours = Vec::new();
        self.met_by[pivot as usize] = pivot;
        for element in std::mem::take(&mut self.elements[pivot as usize]) {
            for variable in std::mem::take(&mut self.variables[element as usize]) {
                if std::mem::replace(&mut self.met_by[variable as usize], pivot) != pivot {
                    neighbours.push(variable);
                }
            }
        }
        for &variable in &neighbours {
            let elements = &mut self.elements[variable as usize];
            elements.retain(|&element| !self.variables[element as usize].is_empty());
            for &element in &*elements {
                let outside = &mut self.outside[element as usize];
                if outside.0 != pivot {
                    *outside = (pivot, self.variables[element as usize].len());
                }
                outside.1 -= 1;
            }
        }
        neighbours
    }

    /// A bound on the neighbours of a variable outside the latest pivot's element. The elements
    /// that lie wholly inside it are absorbed.
    fn external_degree(&mut self, variable: u32) -> usize {
        let mut degree = 0;
        for &element in &self.elements[variable as usize] {
            match self.outside[element as usize].1 {
                0 => self.variables[element as usize] = Vec::new(),
                outside => degree += outside,
            }
        }
        degree
    }
}

/// The variables by degree. An entry whose variable has moved to another list is skipped.
struct DegreeLists {
    lists: Vec<Vec<u32>>,
    degrees: Vec<Option<usize>>,
    least: usize,
}

impl DegreeLists {
    fn new(n: usize) -> Self {
        Self { lists: vec![Vec::new(); n + 1], degrees: vec![None; n], least: 0 }
    }

    fn set(&mut self, variable: u32, degree: usize) {
        let degree = degree.min(self.degrees.len());
        self.degrees[variable as usize] = Some(degree);
        self.lists[degree].push(variable);
        self.least = self.least.min(degree);
    }

    fn remove(&mut self, variable: u32) {
        self.degrees[variable as usize] = None;
    }

    fn pop(&mut self) -> Option<u32> {
        loop {
            match self.lists.get_mut(self.least)?.pop() {
                Some(variable) if self.degrees[variable as usize] == Some(self.least) => {
                    self.remove(variable);
                    return Some(variable);
                }
                Some(_) => {}
                None => self.least += 1,
            }
        }
    }
}
