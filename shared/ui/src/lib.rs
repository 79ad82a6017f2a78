//! The theme and the widgets of the editors.
