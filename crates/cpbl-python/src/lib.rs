//! The native half of the Python package. The classes that users see are in `python/cpbl`.

#![cfg(feature = "python")]

mod cases;
mod choosing;
mod diagnostic;
mod learning;
mod model;
mod options;
mod remedy;
mod task;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::choosing::choose;
    #[pymodule_export]
    use crate::learning::{learn, sample};
    #[pymodule_export]
    use crate::model::Model;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
