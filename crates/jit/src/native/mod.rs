//! Loads and calls native functions, from shared libraries or from C source.

mod compiler;
mod loading;
mod slots;
mod trampoline;

use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use libloading::Library;
use saltus_symbolic::foreign::{Datum, Foreign, Linker, Origin};

use self::loading::Scope;
use self::slots::{Entry, Frame, Shape, Slot};
use crate::code::Pages;

/// Code that keeps static variables is common, so only one call runs at a time.
static CALLING: Mutex<()> = Mutex::new(());

/// Runs an entry, and gives the text of the `ModelicaError` that ended it, or null.
type Guard = unsafe extern "C" fn(Entry, *const c_void, *mut Slot) -> *const c_char;

/// A linker that has loaded nothing yet. It is outside the stability promise.
pub fn linker() -> Arc<dyn Linker> {
    Arc::new(Loaded::default())
}

#[derive(Debug, Default)]
struct Loaded(Mutex<HashMap<Origin, Unit>>);

/// What has been loaded from one origin.
#[derive(Debug, Default)]
struct Unit {
    /// A function is taken from the first of these that has it.
    libraries: Vec<Arc<Library>>,
    functions: HashMap<(String, Shape), Arc<Function>>,
}

struct Function {
    entry: Entry,
    /// The address that `entry` calls, or 0 if it knows its own.
    address: usize,
    shape: Shape,
    /// These hold the code.
    _libraries: Vec<Arc<Library>>,
    _pages: Option<Pages>,
}

impl Linker for Loaded {
    fn link(
        &self,
        origin: &Origin,
        name: &str,
        arguments: &[Datum],
        result: Option<&Datum>,
    ) -> Result<Arc<dyn Foreign>, String> {
        let mut units = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let unit = units.entry(origin.clone()).or_default();
        let key = (name.to_owned(), Shape::of(arguments, result));
        if !unit.functions.contains_key(&key) {
            guard();
            let function = unit.load(origin, name, &key.1)?;
            unit.functions.insert(key.clone(), Arc::new(function));
        }
        Ok(unit.functions[&key].clone())
    }
}

impl Unit {
    fn load(&mut self, origin: &Origin, name: &str, shape: &Shape) -> Result<Function, String> {
        if !origin.source.trim().is_empty() {
            return self.compile(origin, name, shape);
        }
        // A compiler also finds static libraries, and those that a linker script stands for.
        self.open(origin, name, shape)
            .or_else(|cause| self.compile(origin, name, shape).or(Err(cause)))
    }

    fn open(&mut self, origin: &Origin, name: &str, shape: &Shape) -> Result<Function, String> {
        let mut cause = match origin.libraries[..] {
            [] => "it has no `Library` or `Include` annotation".to_owned(),
            _ => format!("it is not in `{}`", origin.libraries.join("` or `")),
        };
        if self.address(name).is_none() {
            for library in &origin.libraries {
                match loading::find(library, origin) {
                    Ok(library) => self.libraries.push(Arc::new(library)),
                    Err(error) => cause = error,
                }
            }
        }
        let address = self.address(name).ok_or(cause)?;
        let (entry, pages) =
            trampoline::make(shape).ok_or("no code can be made for this machine")?;
        Ok(self.function(entry, address, shape, Some(pages)))
    }

    fn compile(&mut self, origin: &Origin, name: &str, shape: &Shape) -> Result<Function, String> {
        let attempt = |is_declared| {
            let text = compiler::with_entry(&origin.source, name, shape, is_declared);
            compiler::compile(&text, origin, Scope::Local)
        };
        let library = attempt(true).or_else(|cause| attempt(false).or(Err(cause)))?;
        let entry = loading::address(&library, compiler::ENTRY).ok_or("its entry is missing")?;
        // SAFETY: `with_entry` has written it with this signature.
        let entry = unsafe { std::mem::transmute::<*const c_void, Entry>(entry) };
        // What the source keeps to itself is not found by name, and a namesake in libc may be.
        let own = loading::address(&library, compiler::FUNCTION).map(|it| {
            // SAFETY: `with_entry` has defined it as a pointer.
            unsafe { *it.cast::<*const c_void>() }
        });
        let is_exported = own.is_some() && own == loading::address(&library, name);
        self.libraries.push(Arc::new(library));
        let address = self.address(name).filter(|_| is_exported).unwrap_or(0);
        Ok(self.function(entry, address, shape, None))
    }

    fn address(&self, name: &str) -> Option<usize> {
        let found = self.libraries.iter().find_map(|library| loading::address(library, name));
        found.map(<*const c_void>::expose_provenance)
    }

    fn function(
        &self,
        entry: Entry,
        address: usize,
        shape: &Shape,
        pages: Option<Pages>,
    ) -> Function {
        let libraries = self.libraries.clone();
        Function { entry, address, shape: shape.clone(), _libraries: libraries, _pages: pages }
    }
}

/// The guard, once `ModelicaUtilities.h` has been put in the process. That needs a C compiler.
fn guard() -> Option<Guard> {
    static UTILITIES: OnceLock<Option<(Library, Guard)>> = OnceLock::new();
    let load = || {
        let text = include_str!("utilities.c");
        let library = compiler::compile(text, &Origin::default(), Scope::Global).ok()?;
        let guard = loading::address(&library, "saltus_guard")?;
        // SAFETY: `utilities.c` defines it with this signature.
        Some((library, unsafe { std::mem::transmute::<*const c_void, Guard>(guard) }))
    };
    UTILITIES.get_or_init(load).as_ref().map(|it| it.1)
}

impl Foreign for Function {
    fn call(&self, arguments: &mut [Datum], result: Option<&mut Datum>) -> Result<(), String> {
        if !self.shape.fits(arguments, result.as_deref()) {
            return Err("it was linked for other types".to_owned());
        }
        let mut frame = Frame::new(arguments);
        let (function, slots) =
            (std::ptr::with_exposed_provenance(self.address), frame.slots.as_mut_ptr());
        let _alone = CALLING.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the slots have the shape that the entry was made for, and its code is kept by
        // `self`. That the function has this shape and is sound is the word of the model's author.
        unsafe {
            match guard() {
                None => (self.entry)(function, slots),
                Some(guard) => {
                    let error = guard(self.entry, function, slots);
                    if !error.is_null() {
                        return Err(CStr::from_ptr(error).to_string_lossy().trim_end().to_owned());
                    }
                }
            }
            frame.collect(arguments, result);
        }
        Ok(())
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Function").field(&self.shape).finish()
    }
}
