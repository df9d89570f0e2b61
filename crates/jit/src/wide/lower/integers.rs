//! Integers, and the places that they address.
//!
//! They never become vectors. Each is followed symbolically to its loads and stores, and a loop
//! that does anything else with one is left to Cranelift.

use saltus_ir::{Address, Linear, Operation, Unary};

use super::{Integer, Kind, Lowering, Varying};
use crate::wide::body::{AT_MOST, Access, Argument, BLOCK, EQUAL, Index, LESS, Op, Row, Value};
use crate::wide::encode::{VADDPD, VANDPD, VXORPD};

/// A whole number below this is in the lowest bits of its sum with it.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;

impl Lowering<'_, '_> {
    pub(super) fn integer_operation(&mut self, operation: &Operation) -> Option<Integer> {
        let varying = match *operation {
            Operation::Linear(ref form) => return self.integer(form),
            Operation::Entry(table, ref index) => {
                let access = self.access(index, 4, |first| Argument::Entry(table, first))?;
                access.index.is_none().then_some(Varying::Entries(access.row))?
            }
            Operation::ToInteger(real) => Varying::Converted(self.vector(real)?),
            Operation::Below(integer, count) => {
                let [length, last] = [count, count - 1].map(|it| self.real(it.into()));
                let (position, is_within) = self.within(&Linear::of(integer), length)?;
                Varying::Whole(self.push(Op::Select([is_within, position, last])))
            }
            _ => return None,
        };
        Some(Integer { varying: Some((varying, 1)), ..Integer::default() })
    }

    /// The places of an address that the verifier has proved to lie within its buffer.
    pub(super) fn element(&mut self, address: &Address) -> Option<Access> {
        self.access(&address.index, 8, |first| Argument::Element(address.buffer, first))
    }

    /// A lane whose address is outside the buffer reads its first element, and then becomes NaN.
    pub(super) fn checked_load(&mut self, address: &Address) -> Option<Value> {
        let length = self.word(Argument::Length(address.buffer));
        let length = self.push(Op::Argument(length));
        let (position, is_within) = self.within(&address.index, length)?;
        let position = self.two(VANDPD, position, is_within);
        let row = Row { word: self.word(Argument::Readable(address.buffer)), offset: 0, stride: 0 };
        let index = Some(self.as_index(position));
        let (value, nan) = (self.push(Op::Load(Access { row, index })), self.real(f64::NAN));
        Some(self.push(Op::Select([is_within, value, nan])))
    }

    /// The places of `index` in an array whose elements have `size` bytes.
    pub(super) fn access(
        &mut self,
        index: &Linear,
        size: i64,
        array: impl FnOnce(Linear) -> Argument,
    ) -> Option<Access> {
        let Integer { invariant, stride, varying } = self.integer(index)?;
        let bytes = |elements: i64| i32::try_from(elements.checked_mul(size)?).ok();
        let (offset, stride) = (bytes(invariant.offset)?, bytes(stride)?);
        // Every lane of a block must be within reach of a displacement.
        stride.checked_mul(BLOCK as i32)?.checked_add(offset)?;
        let index = match varying {
            None => None,
            Some((Varying::Entries(row), weight)) => {
                Some(Index::Entries(row, weight.try_into().ok()?))
            }
            Some((Varying::Whole(position), 1)) => Some(self.as_index(position)),
            Some(_) => return None,
        };
        let word = self.word(array(Linear { offset: 0, ..invariant }));
        Some(Access { row: Row { word, offset, stride }, index })
    }

    fn integer(&self, form: &Linear) -> Option<Integer> {
        let mut sum = Integer { invariant: Linear::constant(form.offset), ..Integer::default() };
        for &(register, weight) in &form.terms {
            let Kind::Integer(term) = self.kind(register) else {
                sum.invariant.terms.push((register, weight));
                continue;
            };
            let add = |to: i64, own: i64| to.checked_add(own.checked_mul(weight)?);
            sum.invariant.offset = add(sum.invariant.offset, term.invariant.offset)?;
            sum.stride = add(sum.stride, term.stride)?;
            for (register, own) in term.invariant.terms {
                sum.invariant.terms.push((register, add(0, own)?));
            }
            if let Some((varying, own)) = term.varying
                && sum.varying.replace((varying, add(0, own)?)).is_some()
            {
                return None;
            }
        }
        Some(sum)
    }

    /// As a Real, an Integer that was converted from one, and whether it is from 0 to below `length`.
    fn within(&mut self, index: &Linear, length: Value) -> Option<(Value, Value)> {
        let Integer { invariant, stride: 0, varying: Some((Varying::Converted(real), 1)) } =
            self.integer(index)?
        else {
            return None;
        };
        let offset = i32::try_from(invariant.offset).ok().filter(|_| invariant.terms.is_empty())?;
        let position = self.with_bits(VADDPD, real, f64::from(offset).to_bits());
        let (zero, whole) = (self.real(0.0), self.unary(Unary::Floor, real));
        let tests = [(EQUAL, real, whole), (AT_MOST, zero, position), (LESS, position, length)];
        Some((position, self.all(tests)))
    }

    fn as_index(&mut self, whole: Value) -> Index {
        let sum = self.with_bits(VADDPD, whole, TWO_TO_52.to_bits());
        Index::Lanes(self.with_bits(VXORPD, sum, TWO_TO_52.to_bits()))
    }
}
