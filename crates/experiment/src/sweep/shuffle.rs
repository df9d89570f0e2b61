//! Random choices that can be made for one run without making them for the others.

use saltus_numerics::random::mix as scramble;

/// A random-looking function of two numbers: the output function of SplitMix64, from Steele, Lea
/// and Flood, "Fast splittable pseudorandom number generators".
pub(super) fn mix(key: u64, value: u64) -> u64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    scramble(scramble(key.wrapping_add(GOLDEN)).wrapping_add(value.wrapping_mul(GOLDEN)))
}

/// A hash that is the same on every machine and in every release.
pub(super) fn digest(key: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    words.chain(rest.iter().map(|&byte| byte.into())).fold(mix(key, bytes.len() as u64), mix)
}

/// Where `index` goes in the permutation of `0..count` that `key` chooses.
///
/// A Feistel network permutes a power of four, and is applied again until it lands below `count`:
/// Black and Rogaway, "Ciphers with arbitrary finite domains".
pub(super) fn shuffled(key: u64, count: u64, mut index: u64) -> u64 {
    const ROUNDS: u64 = 6;
    // Very short halves reach only some of the permutations.
    let half = (u64::BITS - (count - 1).leading_zeros()).div_ceil(2).max(3);
    let mask = (1 << half) - 1;
    loop {
        let (mut left, mut right) = (index >> half, index & mask);
        for round in 0..ROUNDS {
            (left, right) = (right, left ^ (mix(key, round << 32 | right) & mask));
        }
        index = left << half | right;
        if index < count {
            return index;
        }
    }
}

/// A number strictly between 0 and 1.
pub(super) fn fraction(key: u64, index: u64) -> f64 {
    ((mix(key, index) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}
