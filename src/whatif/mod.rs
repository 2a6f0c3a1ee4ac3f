//! The answer to a what-if question, as its readers get it: in words, as tables, and on a page.

mod page;
mod tables;
mod words;

pub use page::{answer_json, page};
pub use tables::save;
pub use words::summary;
