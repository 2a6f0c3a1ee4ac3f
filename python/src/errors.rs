//! Rust's errors as Python's exceptions.

use std::fmt::Display;

use pyo3::exceptions::PyException;
use pyo3::{PyErr, PyResult, create_exception};
use throng::Vec2;

create_exception!(
    throng,
    Error,
    PyException,
    "Something failed. The text is the command's own message."
);
create_exception!(
    throng,
    InputError,
    Error,
    "An argument or the site file is wrong. The command would exit with status 2."
);

pub fn misuse(cause: impl Display) -> PyErr {
    InputError::new_err(cause.to_string())
}

pub fn failure(cause: impl Display) -> PyErr {
    Error::new_err(format!("{cause:#}"))
}

/// No floor reaches so far, in metres, even in a national grid.
const FARTHEST: f64 = 1e8;

pub fn point(what: &str, [x, y]: [f64; 2]) -> PyResult<Vec2> {
    match x.abs() < FARTHEST && y.abs() < FARTHEST {
        true => Ok(Vec2::new(x, y)),
        false => Err(misuse(format!("{what} cannot be ({x}, {y})"))),
    }
}

pub fn points(what: &str, pairs: Vec<[f64; 2]>) -> PyResult<Vec<Vec2>> {
    pairs.into_iter().map(|pair| point(what, pair)).collect()
}
