//! A typed procedural language, with its verifier, printer and interpreter.
