//! The arguments of the logger of FMI 2, which takes a format and values as `printf` does.
//!
//! Stable Rust cannot define a variadic function. But in the System V convention for x86-64, and in
//! that of Linux for AArch64, variadic arguments travel just as fixed ones do: integers and pointers
//! in one sequence of registers and then on the stack, and the first eight floats in another. So a
//! function that declares enough of both finds them there. On other platforms, the format is shown
//! as it stands.

use std::ffi::{CString, c_char, c_int};

use super::log::text;

const CAN_READ: bool =
    cfg!(any(all(unix, target_arch = "x86_64"), all(target_os = "linux", target_arch = "aarch64")));

/// Fills in `format`. Conversions for which there is no argument left stay as they are.
///
/// # Safety
/// Each `%s` has a null pointer or a C string among the `words`.
pub(super) unsafe fn format(format: &str, words: &[usize], floats: &[f64]) -> String {
    let (mut words, mut floats) = (words.iter().copied(), floats.iter().copied());
    let (mut filled, mut rest) = (String::new(), format);
    while CAN_READ && let Some((before, after)) = rest.split_once('%') {
        // A conversion is `%`, flags, width and precision, a length, and a letter.
        let options = &after[..after.len() - after.trim_start_matches(is_option).len()];
        let tail = after[options.len()..].trim_start_matches(['h', 'l', 'z', 'j', 't']);
        let is_long = after[options.len()..].starts_with(['l', 'z', 'j', 't']);
        let Some(letter) = tail.chars().next() else { break };
        let value = match letter {
            '%' => Some("%".to_owned()),
            'e' | 'E' | 'f' | 'F' | 'g' | 'G' => floats.next().map(|x| float(options, letter, x)),
            'd' | 'i' if is_long => words.next().map(|word| (word as isize).to_string()),
            'd' | 'i' => words.next().map(|word| (word as i32).to_string()),
            'u' if is_long => words.next().map(|word| word.to_string()),
            'u' => words.next().map(|word| (word as u32).to_string()),
            'x' | 'X' | 'p' if is_long || letter == 'p' => {
                words.next().map(|word| format!("{word:x}"))
            }
            'x' | 'X' => words.next().map(|word| format!("{:x}", word as u32)),
            'c' => words.next().map(|word| char::from(word as u8).to_string()),
            // SAFETY: the caller's promise. With a precision, the string need have no end.
            's' if !options.contains('.') => words.next().map(|word| unsafe { text(word as _) }),
            _ => None,
        };
        // After a conversion that is not understood, no argument can be trusted.
        let Some(value) = value else { break };
        filled.extend([before, &value]);
        rest = &tail[1..];
    }
    filled + rest
}

fn is_option(character: char) -> bool {
    character.is_ascii_digit() || "+-#.".contains(character)
}

fn float(options: &str, letter: char, value: f64) -> String {
    #[cfg_attr(target_env = "msvc", link(name = "legacy_stdio_definitions"))]
    unsafe extern "C" {
        fn snprintf(buffer: *mut c_char, size: usize, format: *const c_char, ...) -> c_int;
    }
    let conversion = CString::new(format!("%{options}{letter}")).unwrap_or_default();
    let mut buffer = [0; 64];
    // SAFETY: the conversion takes one double, and the buffer ends with a NUL however long that is.
    unsafe {
        snprintf(buffer.as_mut_ptr(), buffer.len() - 1, conversion.as_ptr(), value);
        text(buffer.as_ptr())
    }
}
