//! Readers and writers for the forms in which timings and panel data come.

pub mod c;
pub mod devicetree;
pub mod edid;
