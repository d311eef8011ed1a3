//! As much of C as panel drivers and device-tree sources need: the preprocessor, constant
//! expressions and initialisers.

pub mod constants;
mod expression;
mod initializer;
mod lexer;
mod macros;
mod preprocess;

pub use expression::evaluate;
pub use initializer::{Definition, Item, Value, definitions};
pub use lexer::{quoted_length, without_comments};
pub use preprocess::{Includes, preprocess};

#[cfg(test)]
mod tests;
