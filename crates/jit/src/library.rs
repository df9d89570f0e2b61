//! The functions that generated code calls. They are the interpreter's, so the two agree.

use std::mem::MaybeUninit;

use saltus_ir::{Binary, Bounds, Checked, Enclosure, Operation, Register, Unary};

/// The address of a C function that applies `op`, if `op` is no instruction.
pub(crate) fn unary(op: Unary) -> Option<*const ()> {
    macro_rules! addresses {
        ($($name:ident)*) => {
            match op {
                $(Unary::$name => {
                    extern "C" fn apply(x: f64) -> f64 {
                        Unary::$name.apply(x)
                    }
                    Some(apply as *const ())
                })*
                Unary::Neg | Unary::Not | Unary::Abs | Unary::Floor | Unary::Sqrt => None,
            }
        };
    }
    addresses!(Exp Ln Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh)
}

/// The same for a function of two numbers.
pub(crate) fn binary(op: Binary) -> Option<*const ()> {
    extern "C" fn pow(x: f64, y: f64) -> f64 {
        Binary::Pow.apply(x, y)
    }
    extern "C" fn atan2(x: f64, y: f64) -> f64 {
        Binary::Atan2.apply(x, y)
    }
    extern "C" fn remainder(x: f64, y: f64) -> f64 {
        Binary::Remainder.apply(x, y)
    }
    match op {
        Binary::Remainder => Some(remainder as *const ()),
        Binary::Pow => Some(pow as *const ()),
        Binary::Atan2 => Some(atan2 as *const ()),
        _ => None,
    }
}

/// The address of a C function that applies `op` to two Integers.
pub(crate) fn checked(op: Checked) -> *const () {
    macro_rules! addresses {
        ($($name:ident)*) => {
            match op {
                $(Checked::$name => {
                    extern "C" fn apply(a: i64, b: i64) -> i64 {
                        Checked::$name.apply(a, b)
                    }
                    apply as *const ()
                })*
            }
        };
    }
    addresses!(Add Sub Mul FloorDiv Min Max)
}

/// The address of a C function that replaces the first of three intervals by the result.
pub(crate) fn enclosure(enclosure: Enclosure) -> *const () {
    macro_rules! address {
        ($enclosure:expr) => {{
            extern "C" fn apply(operands: &mut [Bounds; 3]) {
                operands[0] = $enclosure.apply(*operands);
            }
            apply as *const ()
        }};
    }
    macro_rules! addresses {
        ($($unary:ident)*; $($binary:ident)*) => {
            match enclosure {
                $(Enclosure::Unary(Unary::$unary) => address!(Enclosure::Unary(Unary::$unary)),)*
                $(Enclosure::Binary(Binary::$binary) => {
                    address!(Enclosure::Binary(Binary::$binary))
                })*
                Enclosure::Square => address!(Enclosure::Square),
                Enclosure::Select => address!(Enclosure::Select),
            }
        };
    }
    addresses!(
        Neg Not Abs Floor Sqrt Exp Ln Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh;
        Add Sub Mul Div Pow Atan2 Min Max And Or Less AtMost Equal Subscript Remainder Undershoots
    )
}

/// One of the functions above, for a kernel to apply lane by lane.
#[derive(Clone, Copy)]
pub(crate) struct Lanewise(usize);

const UNARY: [Unary; 12] = {
    use Unary::*;
    [Exp, Ln, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh]
};
const BINARY: [Binary; 3] = [Binary::Pow, Binary::Atan2, Binary::Remainder];

impl Lanewise {
    /// The function that an operation calls, and its operands. A single one is given twice.
    pub(crate) fn of(operation: &Operation) -> Option<(Self, [Register; 2])> {
        match *operation {
            Operation::Unary(op, x) => Some((Self(UNARY.iter().position(|&it| it == op)?), [x; 2])),
            Operation::Binary(op, x, y) => {
                Some((Self(UNARY.len() + BINARY.iter().position(|&it| it == op)?), [x, y]))
            }
            _ => None,
        }
    }

    /// What asks [`by_lanes`] to apply it to the first `lanes`.
    pub(crate) fn request(self, lanes: usize) -> u64 {
        (self.0 << 8 | lanes) as u64
    }
}

/// The vectors of a value, a test and two operands. Lanes past a kernel's width are not written.
type Vectors = [[MaybeUninit<f64>; 8]; 4];

macro_rules! by_lanes {
    ($convention:literal) => {
        /// Replaces the value by the function of the operands, in each lane whose test is false.
        ///
        /// # Safety
        ///
        /// The lanes that are requested must have been written.
        pub(crate) unsafe extern $convention fn by_lanes(vectors: &mut Vectors, request: u64) {
            let (function, lanes) = (request as usize >> 8, request as usize & 0xFF);
            for lane in 0..lanes {
                // SAFETY: the caller has written this lane of each vector.
                let [test, x, y] = [1, 2, 3].map(|it| unsafe { vectors[it][lane].assume_init() });
                if test.to_bits() == 0 {
                    vectors[0][lane].write(match UNARY.get(function) {
                        Some(op) => op.apply(x),
                        None => BINARY[function - UNARY.len()].apply(x, y),
                    });
                }
            }
        }
    };
}

// Kernels keep to one convention on every operating system, which only their processor has.
#[cfg(target_arch = "x86_64")]
by_lanes!("sysv64");
#[cfg(not(target_arch = "x86_64"))]
by_lanes!("C");
