//! What an FMU says: it goes to standard error, and the reason for a failure into our fault too.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::Write;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::description::{Description, Type, Version};

/// The statuses, which both versions number alike.
pub(super) const OK: c_int = 0;
pub(super) const WARNING: c_int = 1;
pub(super) const DISCARD: c_int = 2;
pub(super) const FATAL: c_int = 4;

/// A method may be declined thousands of times as it feels for an edge, and the first few tell all.
const DISCARDS_SHOWN: u32 = 5;

/// The environment of an instance. An FMU may log from any thread.
pub(super) struct Log {
    pub(super) instance: String,
    description: Arc<Description>,
    /// The latest message that came with a status of failure.
    reason: Mutex<Option<String>>,
    discards: AtomicU32,
}

impl Log {
    pub(super) fn new(instance: String, description: Arc<Description>) -> Arc<Self> {
        Arc::new(Self {
            instance,
            description,
            reason: Mutex::new(None),
            discards: AtomicU32::new(0),
        })
    }

    pub(super) fn environment(self: &Arc<Self>) -> *const c_void {
        Arc::as_ptr(self).cast()
    }

    /// # Safety
    /// The pointer is null, or the [environment](Self::environment) of a log that lives.
    pub(super) unsafe fn of<'a>(environment: *const c_void) -> Option<&'a Self> {
        // SAFETY: see above.
        unsafe { environment.cast::<Self>().as_ref() }
    }

    /// The categories to switch on, if any. The empty list stands for all.
    ///
    /// An FMU of FMI 3 that is not asked says nothing, not even why it fails. One of FMI 2 should
    /// tell that anyway, but many do so only under the category.
    pub(super) fn categories(&self) -> Option<&[&'static CStr]> {
        let categories = &self.description.status_categories;
        (self.description.version == Version::Fmi3 || !categories.is_empty()).then_some(categories)
    }

    pub(super) fn write(&self, status: c_int, message: &str) {
        // With all categories on, such messages may be a trace of each call.
        if status == OK && self.categories().is_some_and(<[_]>::is_empty) {
            return;
        }
        let harmless = |c: char| if c.is_control() && c != '\n' { ' ' } else { c };
        let message: String = self.with_names(message.trim_end()).chars().map(harmless).collect();
        let level = match status {
            OK => "",
            WARNING | DISCARD => "warning: ",
            _ => "error: ",
        };
        let earlier = if status == DISCARD { self.discards.fetch_add(1, Relaxed) } else { 0 };
        if earlier <= DISCARDS_SHOWN {
            let shown =
                if earlier < DISCARDS_SHOWN { &message } else { "more such messages are left out" };
            // A closed stream must not stop the run, and a panic cannot pass through C.
            _ = writeln!(std::io::stderr(), "[{}] {level}{shown}", self.instance);
        }
        if status >= DISCARD {
            *self.reason.lock().unwrap_or_else(PoisonError::into_inner) = Some(message);
        }
    }

    /// `failure`, and the reason that the FMU has given for it.
    pub(super) fn explain(&self, failure: String) -> String {
        match self.reason.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(reason) => format!("{failure}: {reason}"),
            None => failure,
        }
    }

    /// `#12#` is the variable with that value reference, and `##` is `#`. FMI 2 adds the type: `#r12#`.
    fn with_names(&self, message: &str) -> String {
        let (mut text, mut rest) = (String::new(), message);
        while let Some((before, after)) = rest.split_once('#') {
            let named =
                after.split_once('#').and_then(|(key, after)| Some((self.name(key)?, after)));
            let (name, after) = named.unwrap_or(("#", after));
            text.extend([before, name]);
            rest = after;
        }
        text + rest
    }

    fn name(&self, key: &str) -> Option<&str> {
        let kind = match key.chars().next() {
            None => return Some("#"),
            _ if self.description.version == Version::Fmi3 => None,
            Some('r') => Some(Type::Float64),
            Some('i') => Some(Type::Int32),
            Some('b') => Some(Type::Boolean),
            Some('s') => Some(Type::String),
            Some(_) => return None,
        };
        let reference: u32 = key[usize::from(kind.is_some())..].parse().ok()?;
        let mut variables =
            self.description.variables.iter().filter(|it| it.reference == reference);
        Some(&variables.find(|it| kind.is_none_or(|kind| it.kind == kind))?.name)
    }
}

/// # Safety
/// The pointer is null, or leads to a C string.
pub(super) unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: see above.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}
