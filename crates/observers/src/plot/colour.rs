//! The colours of every kind of plot.

use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Colour(pub(super) u32);

pub(super) const PAPER: Colour = Colour(0xffffff);
pub(super) const TEXT: Colour = Colour(0x1f2933);
pub(super) const FAINT_TEXT: Colour = Colour(0x5f6b7a);
pub(super) const AXIS: Colour = Colour(0x9aa5b1);
pub(super) const GRID: Colour = Colour(0xe9edf1);
pub(super) const EVENT: Colour = Colour(0x52606d);
pub(super) const EVENT_LINE: Colour = Colour(0xcbd2d9);

/// The opacity of a band around a curve.
pub(super) const BAND_ALPHA: u8 = 56;

/// Neighbours differ in lightness as well as in hue, for readers who confuse red and green.
pub(super) const PALETTE: [u32; 10] = [
    0x1f6fc5, 0xe8731a, 0x14936f, 0xc9364f, 0x7d55c7, 0xc79a00, 0x35b1d4, 0xdb6fb0, 0x7a5a3c,
    0x56626e,
];

/// Even steps along viridis, the scale of Smith and van der Walt, whose lightness rises steadily.
pub(super) const SCALE: [u32; 9] =
    [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];

impl Colour {
    /// The palette, and then its colours mixed with ever more black or white, so that none repeats.
    pub(super) fn of_curve(index: usize) -> Self {
        let (round, hue) = (index / PALETTE.len(), PALETTE[index % PALETTE.len()]);
        let share = 0.75 * (1.0 - 0.45f64.powi(round.div_ceil(2) as i32));
        mix(hue, if round % 2 == 0 { 0xffffff } else { 0 }, share)
    }

    /// The colour at `fraction` of the scale.
    pub(super) fn of_value(fraction: f64) -> Self {
        let place = fraction.clamp(0.0, 1.0) * (SCALE.len() - 1) as f64;
        let below = (place as usize).min(SCALE.len() - 2);
        mix(SCALE[below], SCALE[below + 1], place - below as f64)
    }

    pub(super) fn with_alpha(self, alpha: u8) -> [u8; 4] {
        let [_, red, green, blue] = self.0.to_be_bytes();
        [red, green, blue, alpha]
    }
}

fn mix(from: u32, to: u32, share: f64) -> Colour {
    let [a, b] = [from, to].map(|colour| colour.to_be_bytes().map(f64::from));
    let channel = |k: usize| (a[k] + (b[k] - a[k]) * share).round() as u8;
    Colour(u32::from_be_bytes([0, 1, 2, 3].map(channel)))
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:06x}", self.0)
    }
}
