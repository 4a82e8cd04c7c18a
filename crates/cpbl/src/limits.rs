use std::time::Duration;

use cpbl_base::Sources;

use crate::{Error, Result};

/// Bounds on time, memory and recursion. Reaching one gives an error of kind [`Limit`](crate::ErrorKind::Limit).
///
/// Clones share one clock, so one value can bound several steps together, and another thread can
/// watch them or stop them.
#[derive(Clone, Debug, Default)]
pub struct Limits(pub(crate) cpbl_base::Limits);

impl Limits {
    /// No time limit, the memory that the machine allows, and a recursion limit of four million.
    /// The clock starts now.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most time since [`new`](Self::new).
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.0.timeout = Some(timeout);
        self
    }

    /// The most resident memory of the whole process, in bytes.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.0.memory = Some(bytes);
        self
    }

    /// The most nested calls, and the most answers of one recursive call.
    pub fn recursion(mut self, limit: usize) -> Self {
        self.0.recursion = limit;
        self
    }

    /// Makes whatever runs under these limits stop soon, with [`Interrupted`](crate::ErrorKind::Interrupted).
    pub fn interrupt(&self) {
        self.0.interrupt();
    }

    /// What is being done under these limits, in words.
    pub fn status(&self) -> String {
        self.0.status()
    }

    /// The share of that which is done, from 0 to 1, if the stage can tell. It is a forecast, and can fall.
    pub fn progress(&self) -> Option<f64> {
        self.0.progress()
    }

    /// Whether a compilation is going on whose best plan is far beyond any machine. It may yet succeed in another way,
    /// but [`Method::Simulate`](crate::Method::Simulate) is the better hope.
    pub fn is_hopeless(&self) -> bool {
        self.0.is_hopeless()
    }

    /// Whether a computation has met a limit, and is on its way to return that error.
    pub fn is_stopping(&self) -> bool {
        self.0.is_stopping()
    }

    /// Fails if a limit has been reached.
    pub fn check(&self) -> Result<()> {
        self.0.check().map_err(|fault| Error::new(&fault, &Sources::default()))
    }
}
