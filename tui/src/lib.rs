//! The terminal UI of Profilens.
