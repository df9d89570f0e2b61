//! The named values that one model or observer saves.

use std::collections::BTreeMap;
use std::fmt;

use saltus_archive::{Archive, Persist};
use serde::de::{DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Fault, FaultKind, Outcome};

/// The entry that says which release, on which kind of processor, wrote the exact entries.
const RELEASE: &str = "exact.release";

/// The state of one model or observer: values by name, each of any type that serde can serialize.
///
/// ```
/// use saltus_core::*;
///
/// struct Counter {
///     period: f64,
///     count: u64,
/// }
///
/// impl Atomic for Counter {
///     fn next(&self) -> Next {
///         Next::After(self.period)
///     }
///     fn internal(&mut self, _: &mut Context) -> Outcome {
///         self.count += 1;
///         Ok(())
///     }
///     fn save(&mut self, _now: f64, snapshot: &mut Snapshot) -> Outcome {
///         snapshot.put("count", &self.count)
///     }
///     fn restore(&mut self, _: &mut Context, snapshot: &Snapshot) -> Outcome {
///         self.count = snapshot.get("count")?;
///         Ok(())
///     }
/// }
///
/// let mut sim = Simulation::new(Counter { period: 1.0, count: 0 });
/// sim.run_until(4.0)?;
/// let checkpoint = sim.save()?;
///
/// let mut faster = Simulation::new(Counter { period: 0.5, count: 0 });
/// faster.restore(&checkpoint)?;
/// faster.run(10.0)?;
/// assert_eq!(faster.find::<Counter>("")?.count, 16);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Snapshot(BTreeMap<String, Bytes>);

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl Snapshot {
    /// Stores a value. Structs are stored with the names of their fields, and floats bit for bit.
    pub fn put<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Outcome {
        let bytes = rmp_serde::to_vec_named(value).map_err(|error| {
            Fault::new(FaultKind::Checkpoint, format!("`{name}` cannot be saved: {error}"))
        })?;
        self.0.insert(name.to_owned(), Bytes(bytes));
        Ok(())
    }

    /// The value that was stored under `name`. It is a fault if there is none, or if it is no `T`.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Outcome<T> {
        let missing = || Fault::other_model(format_args!("it holds no `{name}`"));
        rmp_serde::from_slice(&self.0.get(name).ok_or_else(missing)?.0).map_err(|error| {
            Fault::other_model(format_args!("its `{name}` is of another type ({error})"))
        })
    }

    /// Whether a value was stored under `name`.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Stores bytes as they are.
    #[doc(hidden)]
    pub fn put_bytes(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.insert(name.to_owned(), Bytes(bytes));
    }

    /// The bytes that were stored as they are, or none.
    #[doc(hidden)]
    pub fn bytes_of(&self, name: &str) -> &[u8] {
        self.0.get(name).map_or(&[], |bytes| &bytes.0)
    }

    /// Stores private state that only this release can read, unless `visit` refuses the archive.
    #[doc(hidden)]
    pub fn put_exact(&mut self, name: &str, visit: impl FnOnce(&mut Archive<'_>)) {
        if let Some(bytes) = Archive::write(visit) {
            self.0.insert(RELEASE.to_owned(), release());
            self.0.insert(name.to_owned(), Bytes(bytes));
        }
    }

    /// Reads private state over what `visit` hands to the archive, and says whether it fits.
    #[doc(hidden)]
    pub fn load_exact(&self, name: &str, visit: impl FnOnce(&mut Archive<'_>)) -> bool {
        !self.is_of_another_release()
            && self.0.get(name).is_some_and(|bytes| Archive::read(&bytes.0, visit))
    }

    /// Whether it has private state that this release cannot read.
    #[doc(hidden)]
    pub fn is_of_another_release(&self) -> bool {
        self.0.get(RELEASE).is_some_and(|written| *written != release())
    }
}

impl Persist for Snapshot {
    fn persist(&mut self, archive: &mut Archive<'_>) {
        let entries = std::mem::take(&mut self.0).into_iter().map(|(name, bytes)| (name, bytes.0));
        let kept = archive.kept(Vec::from_iter(entries));
        self.0 = kept.into_iter().map(|(name, bytes)| (name, Bytes(bytes))).collect();
    }
}

fn release() -> Bytes {
    Bytes(format!("saltus {} {}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH).into_bytes())
}

/// Bytes that are serialized as such, and not as a list of numbers.
#[derive(Clone, PartialEq, Eq)]
struct Bytes(Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(BytesVisitor)
    }
}

struct BytesVisitor;

impl Visitor<'_> for BytesVisitor {
    type Value = Bytes;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bytes")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Bytes, E> {
        Ok(Bytes(bytes.to_vec()))
    }
}
