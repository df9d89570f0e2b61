//! The arguments of a native call, as an array of words that an entry takes apart.

use std::ffi::{CStr, CString, c_char, c_int, c_void};

use saltus_symbolic::foreign::Datum;

/// Calls the function in its first argument. Slot 0 gets the result, and the others are arguments.
pub(super) type Entry = unsafe extern "C" fn(*const c_void, *mut Slot);

#[repr(C)]
#[derive(Clone, Copy)]
pub(super) union Slot {
    real: f64,
    integer: c_int,
    size: usize,
    pointer: *mut c_void,
}

/// [`Slot`] in C.
pub(super) const SLOT: &str =
    "union saltus_slot { double real; int integer; size_t size; void* pointer; };";

/// Which member of its slot a value uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Member {
    Real,
    Integer,
    Size,
    Pointer,
}

/// The types of a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub arguments: Vec<Member>,
    pub result: Option<Member>,
}

impl Shape {
    pub(super) fn of(arguments: &[Datum], result: Option<&Datum>) -> Self {
        Self { arguments: arguments.iter().map(member).collect(), result: result.map(member) }
    }

    pub(super) fn fits(&self, arguments: &[Datum], result: Option<&Datum>) -> bool {
        arguments.iter().map(member).eq(self.arguments.iter().copied())
            && result.map(member) == self.result
    }
}

fn member(datum: &Datum) -> Member {
    match datum {
        Datum::Real(_) => Member::Real,
        Datum::Integer(_) => Member::Integer,
        Datum::Size(_) => Member::Size,
        _ => Member::Pointer,
    }
}

/// The slots of one call, and the copies of strings that they point to.
pub(super) struct Frame {
    pub slots: Vec<Slot>,
    _texts: Vec<CString>,
    lists: Vec<Vec<*const c_char>>,
}

impl Frame {
    /// The slots point into `arguments`, which must stay as they are until the call is over.
    pub(super) fn new(arguments: &mut [Datum]) -> Self {
        let (mut texts, mut lists) = (Vec::new(), Vec::new());
        let mut slots = Vec::with_capacity(1 + arguments.len());
        slots.push(Slot { size: 0 });
        let mut copy = |text: &String| {
            texts.push(CString::new(text.replace('\0', "")).unwrap_or_default());
            texts[texts.len() - 1].as_ptr()
        };
        for argument in arguments {
            slots.push(match argument {
                Datum::Real(real) => Slot { real: *real },
                Datum::Integer(integer) => Slot { integer: *integer },
                Datum::Size(size) | Datum::Object(size) => Slot { size: *size },
                Datum::Text(text) => Slot { pointer: copy(text).cast_mut().cast() },
                Datum::Reals(items) => Slot { pointer: items.as_mut_ptr().cast() },
                Datum::Integers(items) => Slot { pointer: items.as_mut_ptr().cast() },
                Datum::ObjectPlace(place) => Slot { pointer: std::ptr::from_mut(place).cast() },
                Datum::Texts(items) => {
                    let mut list: Vec<_> = items.iter().map(&mut copy).collect();
                    let pointer = list.as_mut_ptr().cast();
                    lists.push(list);
                    Slot { pointer }
                }
            });
        }
        Self { slots, _texts: texts, lists }
    }

    /// Takes the result, and the strings that the function has put in arrays.
    ///
    /// # Safety
    /// The function must have returned the type of `result`, and each string must be null or valid.
    pub(super) unsafe fn collect(self, arguments: &mut [Datum], result: Option<&mut Datum>) {
        let text = |pointer: *const c_char| match pointer.is_null() {
            true => String::new(),
            // SAFETY: the caller vouches for it.
            false => unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned(),
        };
        let arrays = arguments.iter_mut().filter(|it| matches!(it, Datum::Texts(_)));
        for (array, list) in arrays.zip(&self.lists) {
            *array = Datum::Texts(list.iter().copied().map(text).collect());
        }
        let slot = self.slots[0];
        // SAFETY: the entry has written the member that is read.
        unsafe {
            match result {
                Some(Datum::Real(real)) => *real = slot.real,
                Some(Datum::Integer(integer)) => *integer = slot.integer,
                Some(Datum::Size(size) | Datum::Object(size)) => *size = slot.size,
                Some(Datum::Text(own)) => *own = text(slot.pointer.cast()),
                _ => {}
            }
        }
    }
}
