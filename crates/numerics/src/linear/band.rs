//! Numbering rows and columns so that the entries lie near the diagonal.
//!
//! The order is that of Cuthill and McKee, *Reducing the Bandwidth of Sparse Symmetric Matrices*.

use super::Pattern;

/// A numbering, and how far from the diagonal it leaves the entries.
#[derive(Debug)]
pub(super) struct Band {
    /// None if rows and columns stay as they are.
    pub(super) places: Option<Places>,
    pub(super) size: usize,
    pub(super) lower: usize,
    pub(super) upper: usize,
}

/// The new number of each row and of each column.
#[derive(Debug)]
pub(super) struct Places {
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    /// The other way round: the old number of each.
    pub(super) rows_in_order: Vec<u32>,
    pub(super) columns_in_order: Vec<u32>,
}

impl Places {
    fn new(rows: &[usize], columns: &[usize]) -> Self {
        let [rows_in_order, columns_in_order] =
            [rows, columns].map(|order| order.iter().map(|&k| k as u32).collect());
        Self { rows: inverted(rows), columns: inverted(columns), rows_in_order, columns_in_order }
    }
}

/// The number of diagonals beside the main one in the narrowest band that is found for `pattern`.
pub fn bandwidth(pattern: &Pattern) -> usize {
    Band::narrowest(pattern).width()
}

impl Band {
    /// The given order or a better one, which interleaves coupled arrays and folds a ring in two.
    pub(super) fn narrowest(pattern: &Pattern) -> Self {
        let given = Self::new(pattern, None);
        if given.width() <= 2 {
            return given;
        }
        let places = if pattern.has_diagonal() { symmetric(pattern) } else { bipartite(pattern) };
        let found = Self::new(pattern, Some(places));
        if found.width() < given.width() { found } else { given }
    }

    fn new(pattern: &Pattern, places: Option<Places>) -> Self {
        let mut band = Self { places, size: pattern.size(), lower: 0, upper: 0 };
        for column in 0..band.size {
            for &row in pattern.column(column) {
                let (i, j) = (band.row_place(row as usize), band.column_place(column));
                band.lower = band.lower.max(i.saturating_sub(j));
                band.upper = band.upper.max(j.saturating_sub(i));
            }
        }
        band
    }

    pub(super) fn width(&self) -> usize {
        self.lower + self.upper
    }

    #[inline]
    pub(super) fn row_place(&self, row: usize) -> usize {
        self.places.as_ref().map_or(row, |places| places.rows[row] as usize)
    }

    #[inline]
    pub(super) fn column_place(&self, column: usize) -> usize {
        self.places.as_ref().map_or(column, |places| places.columns[column] as usize)
    }
}

/// Moves each row with its column, which keeps the diagonal.
fn symmetric(pattern: &Pattern) -> Places {
    let neighbours = |k: usize| pattern.row(k).iter().chain(pattern.column(k)).map(|&k| k as usize);
    let order = cuthill_mckee(pattern.size(), neighbours);
    Places::new(&order, &order)
}

/// Moves rows and columns apart. In the graph, the columns are numbered after the rows.
fn bipartite(pattern: &Pattern) -> Places {
    let n = pattern.size();
    let neighbours = |k: usize| {
        let (list, first) = if k < n { (pattern.row(k), n) } else { (pattern.column(k - n), 0) };
        list.iter().map(move |&other| first + other as usize)
    };
    let order = cuthill_mckee(2 * n, neighbours);
    let rows: Vec<_> = order.iter().copied().filter(|&k| k < n).collect();
    let columns: Vec<_> = order.iter().filter_map(|k| k.checked_sub(n)).collect();
    Places::new(&rows, &columns)
}

fn inverted(order: &[usize]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    for (place, &k) in order.iter().enumerate() {
        places[k] = place as u32;
    }
    places
}

/// The vertices of a graph, breadth first.
fn cuthill_mckee<I>(vertices: usize, neighbours: impl Fn(usize) -> I) -> Vec<usize>
where
    I: Iterator<Item = usize>,
{
    let (mut order, mut seen) = (Vec::with_capacity(vertices), vec![false; vertices]);
    let search = |start: usize, order: &mut Vec<usize>, seen: &mut [bool]| {
        let mut next = order.len();
        order.push(start);
        seen[start] = true;
        while let Some(&vertex) = order.get(next) {
            let first = order.len();
            order.extend(neighbours(vertex).filter(|&k| !std::mem::replace(&mut seen[k], true)));
            order[first..].sort_by_key(|&k| neighbours(k).size_hint().0);
            next += 1;
        }
    };
    for vertex in 0..vertices {
        if !seen[vertex] {
            // The vertex that a first search reaches last is peripheral, and a better start.
            let first = order.len();
            search(vertex, &mut order, &mut seen);
            let peripheral = order[order.len() - 1];
            for vertex in order.drain(first..) {
                seen[vertex] = false;
            }
            search(peripheral, &mut order, &mut seen);
        }
    }
    order
}
