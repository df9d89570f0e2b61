//! The hash of a name: FNV-1a, mixed.

use saltus_numerics::random::mix;

/// Models' seeds depend on it, so it must never change.
#[inline]
pub(crate) const fn digest(bytes: &[u8]) -> u64 {
    let (mut hash, mut i) = (0xcbf2_9ce4_8422_2325_u64, 0);
    while i < bytes.len() {
        hash = (hash ^ bytes[i] as u64).wrapping_mul(0x0100_0000_01b3);
        i += 1;
    }
    mix(hash)
}
