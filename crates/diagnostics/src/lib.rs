//! Source text, its decoding, spans in it, and errors that point at them.
