//! The functions that generated code calls. They are the interpreter's, so the two agree.

use saltus_ir::{Binary, Bounds, Checked, Enclosure, Unary};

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
