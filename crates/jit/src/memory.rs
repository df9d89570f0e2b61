//! Registers, loads and stores. Each access has been proved by the verifier to lie within its
//! buffer, or is checked as it runs.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Type, Value};
use cranelift_frontend::FunctionBuilder;
use cranelift_jit::JITModule;
use saltus_ir::{Address, Buffer, Function, Linear, Register, Table};

use crate::extension::Extension;
use crate::frame::Frame;

/// What a load from outside its buffer reads.
static MISSING: f64 = f64::NAN;

/// Nothing traps, but a pair of numbers need not be aligned as a vector.
pub(crate) const FLAGS: MemFlagsData = MemFlagsData::new().with_notrap();

/// How many of the latest pointers are looked at for one to share.
const SHARED_POINTERS: usize = 16;

/// The values of a function that is being translated.
pub(crate) struct Translator<'a> {
    pub(crate) builder: FunctionBuilder<'a>,
    pub(crate) module: &'a mut JITModule,
    /// What kernels are written in, if there may be any.
    pub(crate) extension: Option<Extension>,
    pub(crate) time: Value,
    pub(crate) step: Value,
    frame: Value,
    /// Whether any code has asked for the frame.
    pub(crate) needs_frame: bool,
    /// The list of cases, and their number.
    pub(crate) cases: [Value; 2],
    pub(crate) case: Option<Value>,
    memory: Value,
    input: Value,
    /// The output of the present case.
    pub(crate) output: Value,
    pub(crate) tables: &'a [Table],
    registers: Vec<Option<Value>>,
    /// `F64`, or `F64X2` in a loop that takes two rounds at a time, and then that loop's counter.
    pub(crate) lanes: Type,
    pub(crate) paired: Option<Register>,
    /// The pointers in scope, each by the base, the index and the weight that it is made of.
    pub(crate) pointers: Vec<((Value, Value, i64), Value)>,
    /// Room on the stack, which is made when it is first needed.
    scratch: Option<cranelift_codegen::ir::StackSlot>,
}

impl<'a> Translator<'a> {
    /// Writes the entry of a function of type [`Entry`](crate::frame::Entry).
    pub(crate) fn enter(
        mut builder: FunctionBuilder<'a>,
        module: &'a mut JITModule,
        extension: Option<Extension>,
        function: &'a Function,
    ) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let [time, step, memory, input, output, cases, count, frame] =
            std::array::from_fn(|k| builder.block_params(entry)[k]);
        Self {
            builder,
            module,
            extension,
            time,
            step,
            frame,
            needs_frame: false,
            cases: [cases, count],
            case: None,
            memory,
            input,
            output,
            tables: &function.tables,
            registers: vec![None; function.registers],
            lanes: F64,
            paired: None,
            pointers: Vec::new(),
            scratch: None,
        }
    }

    pub(crate) fn value(&self, register: Register) -> Value {
        self.registers[register.0 as usize].expect("the verifier has checked the scopes")
    }

    pub(crate) fn define(&mut self, register: Register, value: Value) {
        self.registers[register.0 as usize] = Some(value);
    }

    pub(crate) fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    pub(crate) fn frame(&mut self) -> Value {
        self.needs_frame = true;
        self.frame
    }

    /// A pointer or a length from the frame.
    pub(crate) fn field(&mut self, offset: usize) -> Value {
        let frame = self.frame();
        self.builder.ins().load(I64, FLAGS, frame, offset as i32)
    }

    /// One number in every lane.
    pub(crate) fn widened(&mut self, value: Value) -> Value {
        if self.lanes == F64 { value } else { self.builder.ins().splat(self.lanes, value) }
    }

    /// A pointer to room of its own for so many numbers.
    pub(crate) fn room(&mut self, numbers: usize) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * numbers as u32, 4);
        let slot = self.builder.create_sized_stack_slot(room);
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    /// A pointer to NaN.
    pub(crate) fn missing(&mut self) -> Value {
        self.builder.ins().iconst(I64, &raw const MISSING as i64)
    }

    /// A pointer to room for six numbers.
    pub(crate) fn scratch(&mut self) -> Value {
        let slot = *self.scratch.get_or_insert_with(|| {
            let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 48, 3);
            self.builder.create_sized_stack_slot(room)
        });
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    pub(crate) fn linear(&mut self, form: &Linear) -> Value {
        let mut sum = self.builder.ins().iconst(I64, form.offset);
        for &(register, weight) in &form.terms {
            let term = self.times(self.value(register), weight);
            sum = self.builder.ins().iadd(sum, term);
        }
        sum
    }

    pub(crate) fn entry(&mut self, table: u32, index: &Linear) -> Value {
        let (pointer, offset) = self.entry_pointer(table, index);
        match self.tables[table as usize] {
            Table::Reals(_) => self.builder.ins().load(F64, FLAGS, pointer, offset),
            Table::Integers(_) => self.builder.ins().uload32(FLAGS, pointer, offset),
        }
    }

    /// A pointer to the entry of a table, and an offset in bytes.
    pub(crate) fn entry_pointer(&mut self, table: u32, index: &Linear) -> (Value, i32) {
        let (first, size) = match &self.tables[table as usize] {
            Table::Reals(entries) => (entries.as_ptr() as i64, 8),
            Table::Integers(entries) => (entries.as_ptr() as i64, 4),
        };
        let base = self.builder.ins().iconst(I64, first);
        self.pointer(base, index, size)
    }

    pub(crate) fn load(&mut self, address: &Address) -> Value {
        if address.checked {
            let missing = self.missing();
            let pointer = self.checked(address, missing);
            return self.builder.ins().load(F64, FLAGS, pointer, 0);
        }
        let (pointer, offset) = self.pointer(self.base(address.buffer), &address.index, 8);
        if address.index.terms.iter().any(|term| Some(term.0) == self.paired) {
            return self.builder.ins().load(self.lanes, FLAGS, pointer, offset);
        }
        let value = self.builder.ins().load(F64, FLAGS, pointer, offset);
        self.widened(value)
    }

    pub(crate) fn store(&mut self, address: &Address, value: Value) {
        let (pointer, offset) = if address.checked {
            let nowhere = self.scratch();
            (self.checked(address, nowhere), 0)
        } else {
            self.pointer(self.base(address.buffer), &address.index, 8)
        };
        self.builder.ins().store(FLAGS, value, pointer, offset);
    }

    pub(crate) fn base(&self, buffer: Buffer) -> Value {
        match buffer {
            Buffer::Memory => self.memory,
            Buffer::Input => self.input,
            Buffer::Output => self.output,
        }
    }

    /// A pointer and an offset in bytes. Indices that differ by a constant share the pointer.
    pub(crate) fn pointer(
        &mut self,
        mut pointer: Value,
        index: &Linear,
        size: i64,
    ) -> (Value, i32) {
        for &(register, weight) in &index.terms {
            let key = (pointer, self.value(register), weight.wrapping_mul(size));
            let mut latest = self.pointers.iter().rev().take(SHARED_POINTERS);
            pointer = match latest.find(|known| known.0 == key) {
                Some(known) => known.1,
                None => {
                    let bytes = self.times(key.1, key.2);
                    let sum = self.builder.ins().iadd(pointer, bytes);
                    self.pointers.push((key, sum));
                    sum
                }
            };
        }
        let bytes = index.offset.wrapping_mul(size);
        match i32::try_from(bytes) {
            Ok(bytes) => (pointer, bytes),
            Err(_) => (self.builder.ins().iadd_imm_s(pointer, bytes), 0),
        }
    }

    fn times(&mut self, value: Value, factor: i64) -> Value {
        match u64::try_from(factor) {
            Ok(1) => value,
            Ok(power) if power.is_power_of_two() => {
                self.builder.ins().ishl_imm_u(value, i64::from(power.ilog2()))
            }
            _ => self.builder.ins().imul_imm_s(value, factor),
        }
    }

    pub(crate) fn length(&mut self, buffer: Buffer) -> Value {
        match buffer {
            Buffer::Memory => self.field(offset_of!(Frame, memory_length)),
            Buffer::Input => self.field(offset_of!(Frame, input_length)),
            Buffer::Output => {
                let first = self.field(offset_of!(Frame, output));
                let whole = self.field(offset_of!(Frame, output_length));
                let bytes = self.builder.ins().isub(self.output, first);
                let passed = self.builder.ins().ushr_imm_u(bytes, 3);
                self.builder.ins().isub(whole, passed)
            }
        }
    }

    /// A pointer to an address if its buffer has it, and otherwise `instead`.
    fn checked(&mut self, address: &Address, instead: Value) -> Value {
        let (base, index) = (self.base(address.buffer), self.linear(&address.index));
        let length = self.length(address.buffer);
        let is_within = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
        let bytes = self.times(index, 8);
        let pointer = self.builder.ins().iadd(base, bytes);
        self.builder.ins().select(is_within, pointer, instead)
    }
}
