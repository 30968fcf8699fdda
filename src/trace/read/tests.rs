//! Damaged and odd captures.
