//! The standard streams.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::exit::Failure;

/// Writes to a standard stream. A reader that leaves early, as `head` does, is no error.
pub(crate) fn print(
    stream: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(1 << 16, stream);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Summary(error)),
        _ => Ok(()),
    }
}

/// Writes a message to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", harmless(&message.to_string()));
}

/// Text from a file, without the control codes that would steer a terminal.
pub(crate) fn harmless(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}

/// Writes each of `messages` to standard error.
pub(crate) fn tell_all(kind: &str, messages: &[String]) {
    for message in messages {
        tell(kind, message);
    }
}
