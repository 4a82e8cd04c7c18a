use std::fmt;
use std::time::{Duration, Instant};

use cpbl_circuit::Compiled;
use cpbl_compile::Techniques;

/// How long one stage took, and what it made.
#[derive(Clone, Debug)]
pub struct Stage {
    name: &'static str,
    time: Duration,
    size: String,
}

impl Stage {
    pub(crate) fn new(name: &'static str, time: Duration, size: String) -> Self {
        Self { name, time, size }
    }

    pub(crate) fn of_compiling(start: Instant, compiled: &Compiled, techniques: &Techniques) -> Self {
        let (circuits, nodes, products) =
            (compiled.parts.len(), compiled.node_count(), compiled.product_count());
        let size = format!("{circuits} circuits, {nodes} nodes, {products} products; {techniques:?}");
        Self::new("compile", start.elapsed(), size)
    }

    /// Such as `ground` or `compile`.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The time on the clock.
    pub fn time(&self) -> Duration {
        self.time
    }
}

/// One line with the name, the time and the sizes. Its wording may change.
impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:<9}{:>11.3} ms  {}", self.name, self.time.as_secs_f64() * 1e3, self.size)
    }
}
