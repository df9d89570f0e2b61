//! Identifiers that are cheap to copy and to compare.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::ops::Deref;
use std::sync::{LazyLock, Mutex, PoisonError};

/// The most bytes that a name holds in itself.
const SHORT: usize = 22;

/// An identifier, with its quotes if it has them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Name(Spelling);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spelling {
    Short {
        length: u8,
        bytes: [u8; SHORT],
    },
    /// Each of the few that are longer is stored once, and kept until the process ends. All those of
    /// the standard library come to 25 kB.
    Long(&'static str),
}

static LONG: LazyLock<Mutex<HashSet<&'static str>>> = LazyLock::new(Mutex::default);

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let mut bytes = [0; SHORT];
        if let Some(room) = bytes.get_mut(..text.len()) {
            room.copy_from_slice(text.as_bytes());
            return Self(Spelling::Short { length: text.len() as u8, bytes });
        }
        let mut long = LONG.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = long.get(text).copied().unwrap_or_else(|| Box::leak(text.into()));
        long.insert(kept);
        Self(Spelling::Long(kept))
    }

    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(self.bytes()).expect("it was copied from a string")
    }

    fn bytes(&self) -> &[u8] {
        match &self.0 {
            Spelling::Short { length, bytes } => &bytes[..usize::from(*length)],
            Spelling::Long(text) => text.as_bytes(),
        }
    }
}

impl Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq<&str> for Name {
    fn eq(&self, other: &&str) -> bool {
        self.bytes() == other.as_bytes()
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bytes().cmp(other.bytes())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}
