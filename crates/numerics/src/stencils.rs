//! Lists of indices, of which those that a loop has written are stored once.
//!
//! A large model that is visited in the order of its events finds nothing in the cache. A row of an
//! [`Adjacency`] then costs two waits for memory, one after the other. But nearly every row of such a
//! model is the one before it plus 1, and a table of those few stencils stays in the cache.

use crate::Adjacency;

/// The rows of a page. It keeps the table of pages to 8 kB for a million rows, and the pages in which
/// one array ends and the next begins to a thousandth of them.
const PAGE: usize = 1024;

#[derive(Clone, Copy, Debug)]
struct Page {
    /// The stored row that is its first.
    first: u32,
    /// All ones if each of its rows is stored, and 0 if only the first is.
    mask: u32,
}

/// The rows of an [`Adjacency`], to be read at random.
///
/// ```
/// use saltus_numerics::{Adjacency, Stencils};
///
/// let mut chain = Adjacency::default();
/// (0..5000).for_each(|row| chain.push([row, row + 2]));
/// assert!(Stencils::new(&chain).row(3000).eq([3000, 3002]));
/// ```
#[derive(Clone, Debug)]
pub struct Stencils {
    /// Empty if every row is stored, as those of a small model are.
    pages: Vec<Page>,
    stored: Adjacency,
}

impl Stencils {
    /// The same rows.
    pub fn new(rows: &Adjacency) -> Self {
        let (mut pages, mut stored) = (Vec::new(), Adjacency::default());
        for first in (0..rows.rows()).step_by(PAGE) {
            let page = first..rows.rows().min(first + PAGE);
            let is_shifted = |row: usize| {
                let shifted = rows.row(first).iter().map(|&entry| entry as usize + row - first);
                shifted.eq(rows.row(row).iter().map(|&entry| entry as usize))
            };
            let is_regular = page.len() == PAGE && page.clone().all(is_shifted);
            pages.push(Page { first: stored.rows() as u32, mask: if is_regular { 0 } else { !0 } });
            for row in page.take(if is_regular { 1 } else { PAGE }) {
                stored.push(rows.row(row).iter().copied());
            }
        }
        if stored.rows() == rows.rows() {
            pages.clear();
        }
        Self { pages, stored }
    }

    /// A stored row, and what must be added to its entries.
    #[inline(always)]
    fn stencil(&self, row: usize) -> (&[u32], u32) {
        let Some(&Page { first, mask }) = self.pages.get(row / PAGE) else {
            return (self.stored.row(row), 0);
        };
        let within = (row % PAGE) as u32;
        (self.stored.row((first + (within & mask)) as usize), within & !mask)
    }

    /// The entries of a row, in increasing order.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = u32> + Clone {
        let (stencil, shift) = self.stencil(row);
        stencil.iter().map(move |entry| entry + shift)
    }

    /// The same as a slice, which may be written to `room`.
    #[inline(always)]
    pub fn slice<'a>(&'a self, row: usize, room: &'a mut Vec<u32>) -> &'a [u32] {
        let (stencil, shift) = self.stencil(row);
        if shift == 0 {
            return stencil;
        }
        room.clear();
        stencil.iter().for_each(|entry| room.push(entry + shift));
        room
    }
}

#[test]
fn regular_pages_are_stored_once_and_read_the_same() {
    let mut rows = Adjacency::default();
    for row in 0..10_000 {
        match row {
            0..3000 => rows.push([row, row + 7]),
            3000..6000 => rows.push([]),
            7000 => rows.push([0]),
            _ => rows.push([row - 1]),
        }
    }
    let (stencils, mut room) = (Stencils::new(&rows), Vec::new());
    for row in 0..rows.rows() {
        assert_eq!(stencils.slice(row, &mut room), rows.row(row));
        assert!(stencils.row(row).eq(rows.row(row).iter().copied()));
    }
    // The pages with rows 3000, 6000 and 7000, the last one, and a row for each of the six others.
    assert_eq!(stencils.stored.rows(), 3 * PAGE + 10_000 % PAGE + 6);
}
