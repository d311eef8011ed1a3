//! `panelctl trace`

pub mod view;
