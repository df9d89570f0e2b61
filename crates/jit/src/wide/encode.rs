//! The instructions of x86-64 that kernels use, as bytes (Intel, *Intel 64 and IA-32 Architectures
//! Software Developer's Manual*, volume 2, chapter 2).

use crate::extension::Extension;

/// The number of a vector register.
pub(super) type Vector = u8;

/// A general register.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum General {
    Rax = 0,
    Rcx = 1,
    Rdx = 2,
    Rsp = 4,
    Rbp = 5,
    Rsi = 6,
    Rdi = 7,
    R8 = 8,
    R9 = 9,
    R10 = 10,
    R11 = 11,
}

/// The operand of an instruction that may be in memory.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(u8),
    /// So many bytes from where a register points.
    At(General, i32),
    /// The same, and eight times `rax` further.
    Indexed(General, i32),
    /// So many bytes from the start of the code.
    Code(usize),
}

impl From<Vector> for Operand {
    fn from(register: Vector) -> Self {
        Self::Register(register)
    }
}

impl From<General> for Operand {
    fn from(register: General) -> Self {
        Self::Register(register as u8)
    }
}

/// A vector instruction, by the fields of its prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Opcode {
    /// 1, 2 and 3 stand for the escapes 0F, 0F 38 and 0F 3A.
    map: u8,
    /// 1, 2 and 3 stand for 66, F3 and F2.
    prefix: u8,
    byte: u8,
    /// The bit W under VEX. Under EVEX it is always set, for elements of 64 bits.
    w: bool,
    immediate: Option<u8>,
    /// Under EVEX, a mask register or 0.
    mask: u8,
}

impl Opcode {
    const fn new(map: u8, prefix: u8, byte: u8) -> Self {
        Self { map, prefix, byte, w: false, immediate: None, mask: 0 }
    }

    /// The same with an immediate byte.
    pub(super) const fn with(self, immediate: u8) -> Self {
        Self { immediate: Some(immediate), ..self }
    }

    pub(super) const fn masked(self, mask: u8) -> Self {
        Self { mask, ..self }
    }

    /// `vfmadd213pd` and its kin, which overwrite a factor, or `vfmadd231pd` for the addend.
    pub(super) fn multiply_add(into_addend: bool, [product, addend]: [bool; 2]) -> Self {
        let first = if into_addend { 0xB8 } else { 0xA8 };
        Self { w: true, ..Self::new(2, 1, first + 4 * u8::from(product) + 2 * u8::from(addend)) }
    }
}

pub(super) const VMOVUPD_LOAD: Opcode = Opcode::new(1, 1, 0x10);
pub(super) const VMOVUPD_STORE: Opcode = Opcode::new(1, 1, 0x11);
pub(super) const VMOVSD_LOAD: Opcode = Opcode::new(1, 3, 0x10);
pub(super) const VMOVSD_STORE: Opcode = Opcode::new(1, 3, 0x11);
pub(super) const VUNPCKHPD: Opcode = Opcode::new(1, 1, 0x15);
pub(super) const VMOVHPD_LOAD: Opcode = Opcode::new(1, 1, 0x16);
pub(super) const VMOVHPD_STORE: Opcode = Opcode::new(1, 1, 0x17);
pub(super) const VMOVAPD: Opcode = Opcode::new(1, 1, 0x28);
pub(super) const VCVTSI2SD: Opcode = Opcode { w: true, ..Opcode::new(1, 3, 0x2A) };
pub(super) const VMOVMSKPD: Opcode = Opcode::new(1, 1, 0x50);
pub(super) const VSQRTPD: Opcode = Opcode::new(1, 1, 0x51);
pub(super) const VANDPD: Opcode = Opcode::new(1, 1, 0x54);
pub(super) const VORPD: Opcode = Opcode::new(1, 1, 0x56);
pub(super) const VXORPD: Opcode = Opcode::new(1, 1, 0x57);
pub(super) const VADDPD: Opcode = Opcode::new(1, 1, 0x58);
pub(super) const VMULPD: Opcode = Opcode::new(1, 1, 0x59);
pub(super) const VSUBPD: Opcode = Opcode::new(1, 1, 0x5C);
pub(super) const VMINPD: Opcode = Opcode::new(1, 1, 0x5D);
pub(super) const VDIVPD: Opcode = Opcode::new(1, 1, 0x5E);
pub(super) const VMAXPD: Opcode = Opcode::new(1, 1, 0x5F);
/// `vpsllq` where the field of the register is 6, and `vpsrlq` where it is 2.
pub(super) const VPSHIFTQ: Opcode = Opcode::new(1, 1, 0x73);
pub(super) const VCMPPD: Opcode = Opcode::new(1, 1, 0xC2);
pub(super) const VPADDQ: Opcode = Opcode::new(1, 1, 0xD4);
pub(super) const VBROADCASTSD: Opcode = Opcode::new(2, 1, 0x19);
pub(super) const VPMOVM2Q: Opcode = Opcode::new(2, 2, 0x38);
pub(super) const VPMOVQ2M: Opcode = Opcode::new(2, 2, 0x39);
pub(super) const VBLENDMPD: Opcode = Opcode::new(2, 1, 0x65);
/// `vroundpd` or `vrndscalepd`, towards minus infinity.
pub(super) const VFLOORPD: Opcode = Opcode::new(3, 1, 0x09).with(0x09);
/// `vinsertf128` or `vinsertf64x2`, and the opposite.
pub(super) const VINSERT_PAIR: Opcode = Opcode::new(3, 1, 0x18);
pub(super) const VEXTRACT_PAIR: Opcode = Opcode::new(3, 1, 0x19);
pub(super) const VPTERNLOGQ: Opcode = Opcode::new(3, 1, 0x25);
pub(super) const VBLENDVPD: Opcode = Opcode::new(3, 1, 0x4B);

/// The opcodes of instructions on general registers, whose first operand is the register.
pub(super) const ADD: u8 = 0x03;
pub(super) const CMP: u8 = 0x3B;
pub(super) const STORE: u8 = 0x89;
pub(super) const MOV: u8 = 0x8B;
pub(super) const LEA: u8 = 0x8D;

/// The opcodes of jumps and calls by a distance of 32 bits.
pub(super) const CALL: &[u8] = &[0xE8];
pub(super) const JMP: &[u8] = &[0xE9];
pub(super) const JE: &[u8] = &[0x0F, 0x84];
pub(super) const JGE: &[u8] = &[0x0F, 0x8D];
pub(super) const JLE: &[u8] = &[0x0F, 0x8E];

/// Instructions without operands.
pub(super) const PUSH_RBP: &[u8] = &[0x55];
pub(super) const LEAVE: &[u8] = &[0xC9];
pub(super) const RET: &[u8] = &[0xC3];
pub(super) const CALL_RAX: &[u8] = &[0xFF, 0xD0];
pub(super) const AND_RSP_MINUS_64: &[u8] = &[0x48, 0x83, 0xE4, 0xC0];
pub(super) const VZEROUPPER: &[u8] = &[0xC5, 0xF8, 0x77];

pub(super) struct Assembler {
    pub(super) extension: Extension,
    pub(super) bytes: Vec<u8>,
}

impl Assembler {
    pub(super) fn plain(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// An instruction on whole vectors. One that has no `second` operand takes 0 for it.
    pub(super) fn vector(&mut self, op: Opcode, first: u8, second: u8, third: impl Into<Operand>) {
        self.narrow(self.extension.lanes(), op, first, second, third);
    }

    /// An instruction on the lowest 2, 4 or 8 `lanes`.
    pub(super) fn narrow(
        &mut self,
        lanes: usize,
        op: Opcode,
        first: u8,
        second: u8,
        third: impl Into<Operand>,
    ) {
        let (third, length) = (third.into(), lanes.ilog2() as u8 - 1);
        let (base, bit) = (base_of(third), |number: u8, bit: u8| !number >> bit & 1);
        let extensions = bit(first, 3) << 7 | bit(base, 4) << 6 | bit(base, 3) << 5 | op.map;
        let source = (!second & 15) << 3 | op.prefix;
        match self.extension {
            Extension::Avx2 => {
                self.plain(&[0xC4, extensions, u8::from(op.w) << 7 | source | length << 2]);
            }
            Extension::Avx512 => {
                let last = length << 5 | bit(second, 4) << 3 | op.mask;
                self.plain(&[0x62, extensions | bit(first, 4) << 4, 0x84 | source, last]);
            }
        }
        self.bytes.push(op.byte);
        self.operands(first, third, usize::from(op.immediate.is_some()));
        self.bytes.extend(op.immediate);
    }

    /// An instruction on 64 bits.
    pub(super) fn general(&mut self, opcode: u8, first: General, second: impl Into<Operand>) {
        let second = second.into();
        self.plain(&[0x48 | (first as u8 >> 3) << 2 | base_of(second) >> 3, opcode]);
        self.operands(first as u8, second, 0);
    }

    /// Reads 32 bits into `rax`, and clears the rest.
    pub(super) fn load_eax(&mut self, from: Operand) {
        self.plain(&[0x40 | base_of(from) >> 3, MOV]);
        self.operands(General::Rax as u8, from, 0);
    }

    pub(super) fn multiply(&mut self, to: General, from: General, factor: i32) {
        self.general(0x69, to, from);
        self.plain(&factor.to_le_bytes());
    }

    pub(super) fn set_rax(&mut self, value: u64) {
        self.plain(&[0x48, 0xB8]);
        self.plain(&value.to_le_bytes());
    }

    /// `kmovb` to or from a place on the stack.
    pub(super) fn move_mask(&mut self, is_store: bool, mask: u8, place: Operand) {
        self.plain(&[0xC5, 0xF9, 0x90 + u8::from(is_store)]);
        self.operands(mask, place, 0);
    }

    /// `kmovb eax, mask`.
    pub(super) fn mask_to_eax(&mut self, mask: u8) {
        self.plain(&[0xC5, 0xF9, 0x93, 0xC0 | mask]);
    }

    pub(super) fn compare_eax(&mut self, value: u32) {
        self.bytes.push(0x3D);
        self.plain(&value.to_le_bytes());
    }

    /// Jumps or calls to a place that has been written.
    pub(super) fn jump_back(&mut self, opcode: &[u8], target: usize) {
        self.plain(opcode);
        self.distance_to(target, 0);
    }

    /// Jumps to where the result will be given to [`land`](Self::land).
    #[must_use]
    pub(super) fn jump_ahead(&mut self, opcode: &[u8]) -> usize {
        self.plain(opcode);
        self.plain(&[0; 4]);
        self.bytes.len()
    }

    pub(super) fn land(&mut self, from: usize) {
        let distance = (self.bytes.len() - from) as u32;
        self.bytes[from - 4..from].copy_from_slice(&distance.to_le_bytes());
    }

    /// The bytes ModR/M and SIB, and the displacement. That always has 32 bits, which EVEX does not
    /// scale.
    fn operands(&mut self, register: u8, operand: Operand, bytes_after: usize) {
        let (register, base) = ((register & 7) << 3, base_of(operand) & 7);
        let (scaled_index, offset) = match operand {
            Operand::Register(_) => return self.bytes.push(0xC0 | register | base),
            Operand::Code(target) => {
                self.bytes.push(register | 5);
                return self.distance_to(target, bytes_after);
            }
            Operand::At(_, offset) => (0x20, offset),
            Operand::Indexed(_, offset) => (0xC0, offset),
        };
        self.plain(&[0x84 | register, scaled_index | base]);
        self.plain(&offset.to_le_bytes());
    }

    fn distance_to(&mut self, target: usize, bytes_after: usize) {
        let distance = target as i32 - (self.bytes.len() + 4 + bytes_after) as i32;
        self.plain(&distance.to_le_bytes());
    }
}

fn base_of(operand: Operand) -> u8 {
    match operand {
        Operand::Register(number) => number,
        Operand::At(base, _) | Operand::Indexed(base, _) => base as u8,
        Operand::Code(_) => 0,
    }
}
