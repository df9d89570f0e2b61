//! Grids, neighbourhoods and borders.

use std::fmt;

use saltus_core::{Fault, FaultKind, Outcome, Variable};
use saltus_ode::Adjacency;

/// A position on a grid or beyond its border. Rows and columns count from 1, as they do in names
/// such as `u[2,3]`. A line is a single row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The row.
    pub row: i64,
    /// The column, or the position along a line.
    pub column: i64,
}

impl Place {
    /// The place in this row and column.
    pub const fn new(row: i64, column: i64) -> Self {
        Self { row, column }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {}, column {}", self.row, self.column)
    }
}

/// The cells that a cell can see, apart from itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Neighbourhood {
    /// Those within so many moves along rows and columns. On a plane, 1 gives four neighbours.
    VonNeumann(u8),
    /// Those within so many moves, diagonal ones included. On a plane, 1 gives eight neighbours.
    Moore(u8),
    /// Those so many rows and columns away.
    Offsets(Vec<(i32, i32)>),
}

/// What lies beyond the edge of a grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Border {
    /// Nothing, or cells that never change if the model gives their states.
    Open,
    /// The other edge: a line is a ring, and a plane is a torus.
    Wrapped,
    /// The mirror image of the grid, so that nothing flows out.
    Mirrored,
}

/// A grid of one or two dimensions. It starts with the nearest neighbours and an open border.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Space {
    /// The number of rows, unless it is a line.
    rows: Option<usize>,
    columns: usize,
    offsets: Vec<(i32, i32)>,
    borders: [Border; 2],
}

/// The most links from a cell to a neighbour that a model may have.
const MOST_LINKS: usize = 1 << 30;

impl Space {
    /// A line of cells.
    pub fn line(length: usize) -> Self {
        Self::new(None, length)
    }

    /// A rectangle of cells.
    pub fn plane(rows: usize, columns: usize) -> Self {
        Self::new(Some(rows), columns)
    }

    fn new(rows: Option<usize>, columns: usize) -> Self {
        Self { rows, columns, offsets: Vec::new(), borders: [Border::Open; 2] }
            .neighbourhood(Neighbourhood::VonNeumann(1))
    }

    /// Sets the neighbourhood.
    pub fn neighbourhood(self, neighbourhood: Neighbourhood) -> Self {
        let square = |radius: u8| {
            let across = i32::from(radius);
            let down = if self.rows.is_some() { across } else { 0 };
            (-down..=down).flat_map(move |row| (-across..=across).map(move |column| (row, column)))
        };
        let mut offsets: Vec<_> = match neighbourhood {
            Neighbourhood::VonNeumann(radius) => {
                square(radius).filter(|(r, c)| r.abs() + c.abs() <= radius.into()).collect()
            }
            Neighbourhood::Moore(radius) => square(radius).collect(),
            Neighbourhood::Offsets(offsets) => offsets,
        };
        offsets.retain(|&offset| offset != (0, 0));
        Self { offsets, ..self }
    }

    /// Sets the border all round.
    pub fn border(self, border: Border) -> Self {
        self.borders(border, border)
    }

    /// Sets the border above the first row and below the last, and the one at the ends of rows.
    pub fn borders(self, top_and_bottom: Border, sides: Border) -> Self {
        Self { borders: [top_and_bottom, sides], ..self }
    }

    fn rows(&self) -> usize {
        self.rows.unwrap_or(1)
    }

    pub(crate) fn cells(&self) -> usize {
        self.rows().saturating_mul(self.columns)
    }

    pub(crate) fn offsets(&self) -> &[(i32, i32)] {
        &self.offsets
    }

    /// Refuses a grid that makes no sense, if each link between cells stands for `weight` links.
    pub(crate) fn validate(&self, weight: usize) -> Outcome {
        let links = self.cells().saturating_mul(self.offsets.len() + 1).saturating_mul(weight);
        let message = if self.cells() == 0 {
            "a grid needs at least one cell".to_owned()
        } else if links > MOST_LINKS {
            let (rows, columns) = (self.rows(), self.columns);
            format!("{rows} by {columns} cells have more than {MOST_LINKS} links to neighbours")
        } else if self.rows.is_none() && self.offsets.iter().any(|&(row, _)| row != 0) {
            "on a line, every neighbour must be 0 rows away".to_owned()
        } else {
            return Ok(());
        };
        Err(Fault::new(FaultKind::Setup, message))
    }

    /// An array with an element for each cell.
    pub(crate) fn variable(&self, name: &str) -> Variable {
        Variable::new(name).dimensions(Vec::from_iter(self.rows.into_iter().chain([self.columns])))
    }

    #[inline]
    pub(crate) fn place(&self, cell: usize) -> Place {
        Place::new((cell / self.columns + 1) as i64, (cell % self.columns + 1) as i64)
    }

    /// The cell at a place on the grid itself.
    #[inline]
    pub(crate) fn cell(&self, place: Place) -> Option<usize> {
        let (row, column) =
            (place.row.wrapping_sub(1) as usize, place.column.wrapping_sub(1) as usize);
        (row < self.rows() && column < self.columns).then(|| row * self.columns + column)
    }

    /// The cell that is seen at an offset from `from`, or else the place beyond the border.
    #[inline]
    pub(crate) fn look(&self, from: Place, (rows, columns): (i32, i32)) -> Result<usize, Place> {
        let place = Place::new(from.row + i64::from(rows), from.column + i64::from(columns));
        self.cell(place).map(Ok).unwrap_or_else(|| {
            let row = self.borders[0].fold(place.row, self.rows() as i64);
            let place = Place::new(row, self.borders[1].fold(place.column, self.columns as i64));
            self.cell(place).ok_or(place)
        })
    }

    /// The cells in the neighbourhood of a cell.
    pub(crate) fn seen_from(&self, cell: usize) -> impl Iterator<Item = usize> {
        let place = self.place(cell);
        self.offsets.iter().filter_map(move |&offset| self.look(place, offset).ok())
    }

    /// For each cell, itself and the cells that have it in their neighbourhood.
    pub(crate) fn dependants(&self) -> Adjacency {
        let mut seen = Adjacency::default();
        for cell in 0..self.cells() {
            seen.push(self.seen_from(cell).chain([cell]).map(|cell| cell as u32));
        }
        seen.transposed(self.cells())
    }
}

impl Border {
    /// Where a position along an axis from 1 to `length` leads.
    fn fold(self, position: i64, length: i64) -> i64 {
        match self {
            Self::Open => position,
            Self::Wrapped => (position - 1).rem_euclid(length) + 1,
            Self::Mirrored => {
                let phase = (position - 1).rem_euclid(2 * length);
                phase.min(2 * length - 1 - phase) + 1
            }
        }
    }
}
