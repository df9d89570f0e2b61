//! What is said of a variable when it is declared.

/// A variable or parameter, as given to `Builder::declare`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name.
    pub name: String,
    /// What decides its value.
    pub role: Role,
    /// What values it takes.
    pub kind: Kind,
    /// The lengths of its dimensions.
    pub dimensions: Vec<usize>,
    /// Whether it is meant to be read by other models.
    pub output: bool,
    /// Whether its start value must hold at the start, as by default that of a parameter must.
    pub fixed: bool,
    /// Its typical size, which scales its absolute tolerance.
    pub nominal: f64,
    /// What it stands for.
    pub description: String,
    /// Its unit, which is only shown.
    pub unit: String,
    /// How much it is wanted as a state, where constraints leave a choice.
    pub state_select: StateSelect,
    /// Whether it is the potential of a connector, as a voltage is.
    #[doc(hidden)]
    pub is_potential: bool,
}

impl Declaration {
    /// A real scalar.
    pub fn new(name: impl Into<String>, role: Role) -> Self {
        Self {
            name: name.into(),
            role,
            kind: Kind::Real,
            dimensions: Vec::new(),
            output: false,
            fixed: role == Role::Parameter,
            nominal: 1.0,
            description: String::new(),
            unit: String::new(),
            state_select: StateSelect::Default,
            is_potential: false,
        }
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.dimensions.iter().fold(1, |size: usize, &length| size.saturating_mul(length))
    }

    /// The name of an element, counted from 0 row by row.
    #[doc(hidden)]
    pub fn element_name(&self, element: usize) -> String {
        let Some((_, inner)) = self.dimensions.split_first() else { return self.name.clone() };
        let (mut row, mut rest) = (element, String::new());
        for &length in inner.iter().rev() {
            (row, rest) = (row / length, format!(",{}{rest}", row % length + 1));
        }
        format!("{}[{}{rest}]", self.name, row + 1)
    }

    /// The number of elements that share a first subscript. An element is known by its row and column.
    #[doc(hidden)]
    #[inline]
    pub fn columns(&self) -> usize {
        self.dimensions.iter().skip(1).product()
    }

    /// Whether it may change between events.
    #[doc(hidden)]
    #[inline]
    pub fn is_continuous(&self) -> bool {
        self.kind == Kind::Real && matches!(self.role, Role::Variable | Role::Input)
    }
}

/// What decides a variable's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The equations, which make it a state, or an algebraic or discrete variable.
    Variable,
    /// The equations, and it changes only at events.
    Discrete,
    /// It is fixed when the run starts.
    Parameter,
    /// Another model.
    Input,
}

/// What values a variable takes. All are set and observed as `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Any number.
    Real,
    /// Whole numbers of 64 bits.
    Integer,
    /// 0 for false and 1 for true.
    Boolean,
}

impl Kind {
    #[doc(hidden)]
    pub fn admits(self, value: f64) -> bool {
        match self {
            Self::Real => true,
            Self::Integer => value.fract() == 0.0,
            Self::Boolean => value == 0.0 || value == 1.0,
        }
    }
}

/// Modelica's attribute `stateSelect`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StateSelect {
    /// It is no state if the equations can do without it.
    Never,
    /// Others are taken first.
    Avoid,
    /// It may be a state if its derivative is used.
    Default,
    /// It is taken before others.
    Prefer,
    /// It is a state if it can be, even if its derivative is not used.
    Always,
}
