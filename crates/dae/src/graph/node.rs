//! The nodes of an expression graph.

use super::{Binary, Unary};

/// A node of a [`Graph`](super::Graph). Its operands have lower ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    /// A number that no other node of its graph has.
    pub(crate) fn number(self) -> u64 {
        self.0.into()
    }
}

/// A loop counter, which runs from 0 to `count - 1`.
///
/// Because it carries its range, what is known of a subscript never depends on where it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index {
    /// Which counter: below [`LOOPS`](Self::LOOPS) a loop's depth, and above it a sum's.
    pub slot: u8,
    /// The number of values, or 0 in an algorithm's loop whose bounds are computed.
    pub count: u32,
}

impl Index {
    /// How deep loops nest.
    pub const LOOPS: usize = 4;
    /// The number of counters, those of sums included.
    pub const SLOTS: usize = 16;
}

/// What a number is, once a later stage has given it an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    /// It is fixed once the run has started.
    Parameter,
    /// Events and inputs change it.
    Discrete,
    /// A discrete value from before this round of event iteration.
    Previous,
    /// A state.
    State,
    /// A long sum, which an integrator may follow as it does a state.
    Sum,
    /// It may be an algebraic variable, which its block must have computed.
    Algebraic,
    /// The same, as it was before this round of event iteration.
    PreviousAlgebraic,
    /// The derivative in time, of this order, of what is stored there.
    Rate(u8),
    /// What the caller of a function gives it.
    Input,
}

/// One operation. Those from `Time` to `Override` are gone once variables have addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number, by its bits.
    Constant(u64),
    /// The time since the start.
    Clock,
    /// The length of a step, or the rate at which the clock moves in a direction.
    Step,
    /// The value of a loop counter.
    Index(Index),
    /// The number at an address, or NaN if the address is NaN.
    Load(Storage, Id),
    /// A function of one operand.
    Unary(Unary, Id),
    /// A function of two operands.
    Binary(Binary, Id, Id),
    /// The second operand unless the first is 0, and then the third.
    Select(Id, Id, Id),
    /// An entry of a constant array, by its position from 0.
    Table(u32, Id),
    /// A stored Integer: the nearest Real, and what that lacks.
    Integer(Id, Id),
    /// A result of a function: their numbers, and a list. [`Call`](super::Call) has the parts.
    Call(u32, u32, Id),
    /// An item of a list, and the rest of that or else 0. Its value is of no account.
    List(Id, Id),
    /// An element of a local, by its position from 0. It stands only within a function.
    Local(u32, Id),
    /// The model's `time`.
    Time,
    /// An element of a variable, by its row and column from 1.
    Element(u32, [Id; 2]),
    /// The operand as it was before this round of event iteration.
    Pre(Id),
    /// A relation or a `floor` that changes only at events, and the number of its label.
    Event(Id, u32),
    /// `sample(start, interval)`.
    Sample(Id, Id),
    /// The start value that the user has set for the element of a variable at a position, and
    /// otherwise the last operand.
    Override(u32, Id, Id),
    /// The sum of the operand over a counter.
    Sum(Index, Id),
    /// A draw, normal if the flag is set and otherwise uniform. The number keeps draws apart.
    Random(bool, u32),
}

/// The operands of a node.
#[derive(Clone, Copy, Debug)]
pub struct Operands([Id; 3], usize);

impl std::ops::Deref for Operands {
    type Target = [Id];

    #[inline]
    fn deref(&self) -> &[Id] {
        &self.0[..self.1]
    }
}

impl IntoIterator for Operands {
    type Item = Id;
    type IntoIter = std::iter::Take<std::array::IntoIter<Id, 3>>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter().take(self.1)
    }
}

impl Node {
    /// The operands, in order.
    #[inline]
    pub fn operands(self) -> Operands {
        match self {
            Self::Constant(_) | Self::Clock | Self::Step | Self::Index(_) => {
                Operands([Id(0); 3], 0)
            }
            Self::Time | Self::Random(..) => Operands([Id(0); 3], 0),
            Self::Load(_, a) | Self::Unary(_, a) | Self::Pre(a) => Operands([a; 3], 1),
            Self::Event(a, _) | Self::Sum(_, a) | Self::Table(_, a) => Operands([a; 3], 1),
            Self::Call(_, _, a) | Self::Local(_, a) => Operands([a; 3], 1),
            Self::Integer(a, b) | Self::Override(_, a, b) | Self::List(a, b) => {
                Operands([a, b, b], 2)
            }
            Self::Binary(_, a, b) | Self::Element(_, [a, b]) | Self::Sample(a, b) => {
                Operands([a, b, b], 2)
            }
            Self::Select(a, b, c) => Operands([a, b, c], 3),
        }
    }

    /// The same operation on other operands.
    #[inline]
    pub fn map(self, mut f: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Clock | Self::Step | Self::Index(_) => self,
            Self::Time | Self::Random(..) => self,
            Self::Load(storage, a) => Self::Load(storage, f(a)),
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::Select(a, b, c) => Self::Select(f(a), f(b), f(c)),
            Self::Element(variable, subscripts) => Self::Element(variable, subscripts.map(f)),
            Self::Pre(a) => Self::Pre(f(a)),
            Self::Call(function, output, a) => Self::Call(function, output, f(a)),
            Self::List(a, b) => Self::List(f(a), f(b)),
            Self::Local(local, a) => Self::Local(local, f(a)),
            Self::Table(table, a) => Self::Table(table, f(a)),
            Self::Integer(a, b) => Self::Integer(f(a), f(b)),
            Self::Override(variable, a, b) => Self::Override(variable, f(a), f(b)),
            Self::Event(a, label) => Self::Event(f(a), label),
            Self::Sample(a, b) => Self::Sample(f(a), f(b)),
            Self::Sum(index, a) => Self::Sum(index, f(a)),
        }
    }
}

/// What an expression contains, kept with each node so that passes skip what cannot concern them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses(u64);

impl Uses {
    /// What a constant uses.
    pub const NOTHING: Self = Self(0);
    /// Stands in every node but a constant.
    pub const ANYTHING: Self = Self(!0);
    /// A loop counter that no sum within the expression binds.
    pub const INDEX: Self = Self((1 << Index::SLOTS) - 1);
    /// The time or the clock.
    pub const TIME: Self = Self(1 << 32);
    /// The step.
    pub const STEP: Self = Self(1 << 33);
    /// An element of a variable.
    pub const ELEMENT: Self = Self(1 << 34);
    /// A `pre`.
    pub const PRE: Self = Self(1 << 35);
    /// A relation, jump or sample that causes events.
    pub const EVENT: Self = Self(1 << 36);
    /// A sum that stays a loop.
    pub const SUM: Self = Self(1 << 37);
    /// A random number.
    pub const RANDOM: Self = Self(1 << 38);
    /// A load of a parameter.
    pub const PARAMETER: Self = Self(1 << 39);
    /// A load of a discrete value.
    pub const DISCRETE: Self = Self(1 << 40);
    /// A load of what changes between events.
    pub const SIGNAL: Self = Self(1 << 41);
    /// A load of an algebraic variable.
    pub const ALGEBRAIC: Self = Self(1 << 42);
    /// A stored Integer.
    pub const INTEGER: Self = Self(1 << 43);
    /// An element of a variable that may change between events.
    pub const VARYING: Self = Self(1 << 44);
    /// A constant subscript that lies outside its array.
    pub const STRAY: Self = Self(1 << 45);
    /// A call of a function.
    pub const CALL: Self = Self(1 << 50);
    /// A local of a function.
    pub const LOCAL: Self = Self(1 << 51);
    /// Whatever changes between events.
    pub const CONTINUOUS: Self = Self(Self::TIME.0 | Self::SIGNAL.0 | Self::VARYING.0);

    /// The counter in `slot`.
    pub fn index(slot: u8) -> Self {
        Self(1 << slot)
    }

    /// A load from `storage`.
    pub fn storage(storage: Storage) -> Self {
        match storage {
            Storage::Parameter | Storage::Input => Self::PARAMETER,
            Storage::Discrete | Storage::Previous => Self::DISCRETE,
            Storage::State | Storage::Sum | Storage::Rate(_) => Self::SIGNAL,
            Storage::Algebraic | Storage::PreviousAlgebraic => Self::SIGNAL | Self::ALGEBRAIC,
        }
    }

    /// A sum over the counter in `slot`.
    pub(super) fn binder(slot: u8) -> Self {
        Self(1 << (16 + slot))
    }

    /// Whether the two have anything in common.
    pub fn any(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// This, less `other`.
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether there is nothing here but `other`.
    pub fn only(self, other: Self) -> bool {
        self.without(other) == Self::NOTHING
    }
}

impl std::ops::BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
