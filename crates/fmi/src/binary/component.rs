//! The handle of an instance, and what the status of a call allows afterwards.

use std::ffi::{c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use saltus_core::{Fault, Outcome};

use super::library::{Function, Library};
use super::log::{DISCARD, FATAL, Log, OK, WARNING};

pub(super) type Handle = *mut c_void;

/// The type of a function that takes an instance and these arguments, and returns a status.
macro_rules! signature {
    ($($argument:ty),*) => {
        $crate::binary::library::Function<
            unsafe extern "C" fn($crate::binary::component::Handle $(, $argument)*) -> std::ffi::c_int,
        >
    };
}

/// Calls a [`signature`] on a component. Pointers among the arguments must be valid as the standard
/// says: each array is as long as the count that goes with it.
macro_rules! call {
    ($component:expr, $function:expr $(, $argument:expr)*) => {
        // SAFETY: the handle is that of a live instance of the library, which the component holds.
        $component.call($function, |address, handle| unsafe { address(handle $(, $argument)*) })
    };
}

pub(super) use {call, signature};

pub(super) struct Component {
    handle: Handle,
    /// After the status `Error`, the instance may only be freed.
    pub(super) error: Option<Fault>,
    free: Function<unsafe extern "C" fn(Handle)>,
    log: Arc<Log>,
    library: Library,
}

// SAFETY: the standard lets any thread call an instance, as long as only one does at a time.
unsafe impl Send for Component {}

impl Component {
    /// Takes what the function `instantiate` has returned.
    pub(super) fn new(
        handle: Handle,
        [instantiate, free]: [&'static str; 2],
        log: Arc<Log>,
        library: Library,
    ) -> Outcome<Self> {
        if handle.is_null() {
            return Err(Fault::model(log.explain(format!("`{instantiate}` failed"))));
        }
        Ok(Self { handle, error: None, free: library.function(free), log, library })
    }

    pub(super) fn library(&self) -> &Library {
        &self.library
    }

    #[inline]
    pub(super) fn call<F: Copy>(
        &mut self,
        function: Function<F>,
        invoke: impl FnOnce(F, Handle) -> c_int,
    ) -> Outcome {
        if self.error.is_some() || self.library.package.is_corrupt.load(Relaxed) {
            return Err(self.error.get_or_insert_with(corrupt).clone());
        }
        let address = function.require().inspect_err(|fault| self.error = Some(fault.clone()))?;
        match invoke(address, self.handle) {
            OK | WARNING => Ok(()),
            status => Err(self.failure(function.name, status)),
        }
    }

    #[cold]
    fn failure(&mut self, function: &str, status: c_int) -> Fault {
        if status == DISCARD {
            return Fault::model(self.log.explain(format!("`{function}` declined")));
        }
        self.library.package.is_corrupt.fetch_or(status == FATAL, Relaxed);
        self.error.insert(Fault::model(self.log.explain(format!("`{function}` failed")))).clone()
    }
}

pub(super) fn corrupt() -> Fault {
    Fault::model("another instance of the FMU has had a fatal error, which spoils them all")
}

impl Drop for Component {
    fn drop(&mut self) {
        if self.library.package.is_corrupt.load(Relaxed) {
            return;
        }
        if let Some(free) = self.free.address {
            // SAFETY: the instance is live, and is not called again.
            unsafe { free(self.handle) };
        }
    }
}
