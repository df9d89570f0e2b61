//! Which wide vectors the processor has.

/// The vector instructions that a kernel is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extension {
    /// With FMA.
    Avx2,
    /// With its parts DQ and VL.
    Avx512,
}

impl Extension {
    /// Those that this machine has, the widest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let has = {
            use std::arch::is_x86_feature_detected as has;
            [has!("avx512f") && has!("avx512dq") && has!("avx512vl"), has!("avx2") && has!("fma")]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let has = [false; 2];
        [Self::Avx512, Self::Avx2].into_iter().zip(has).filter_map(|(it, has)| has.then_some(it))
    }

    pub(crate) fn lanes(self) -> usize {
        if self == Self::Avx512 { 8 } else { 4 }
    }

    pub(crate) fn registers(self) -> u8 {
        if self == Self::Avx512 { 32 } else { 16 }
    }
}
