//! Loops over lanes, compiled once for each instruction set and chosen when the program runs.

use multiversion::multiversion;

/// Does `work` on values of type `T` with the widest registers that the processor has.
///
/// Only what is inlined here gets those instructions, so the closure and its loops must be `#[inline(always)]`.
/// A `T` that does not fill a wide register has nothing to gain, and is compiled only once.
#[inline(always)]
pub fn widest<T, R>(work: impl FnOnce() -> R) -> R {
    #[cfg(test)]
    match tests::NARROWED.get() {
        Some(tests::Narrower::Baseline) => return work(),
        Some(tests::Narrower::Avx2) => return tests::up_to_avx2(work),
        None => {}
    }
    if const { size_of::<T>() >= 64 } { dispatch(work) } else { work() }
}

// The macro leaves AVX-512 unused on the first processors that had it, which lower their clock for it.
#[multiversion(targets(
    "x86_64+avx512f+avx512bw+avx512cd+avx512dq+avx512vl+bmi1+bmi2+lzcnt",
    "x86_64+avx2+bmi1+bmi2+lzcnt",
))]
fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::tests::Formula;
    use crate::{Batch, Circuit, Lanes, Sweep};

    #[derive(Clone, Copy)]
    pub enum Narrower {
        Baseline,
        Avx2,
    }

    thread_local! {
        /// What this thread takes in place of the widest instructions.
        pub static NARROWED: Cell<Option<Narrower>> = const { Cell::new(None) };
    }

    #[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt"))]
    pub fn up_to_avx2<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[test]
    fn every_instruction_set_that_the_processor_has_gives_the_same_bits() {
        let passes = |circuit: &Circuit, narrower| {
            NARROWED.set(narrower);
            let mut sweep = Sweep::<Lanes<f64>>::default();
            let root =
                sweep.forward(circuit, |leaf| Lanes::from_fn(|lane| 1.0 / (3 + leaf + 7 * lane) as f64));
            sweep.backward(circuit);
            Vec::from_iter((0..circuit.leaf_count()).map(|leaf| *sweep.leaf(leaf).1).chain([root]))
        };
        for circuit in
            Formula::some().map(Formula::circuit).chain([crate::dense::tests::counters(5, 20, 500)])
        {
            let baseline = passes(&circuit, Some(Narrower::Baseline));
            assert_eq!(passes(&circuit, Some(Narrower::Avx2)), baseline);
            assert_eq!(passes(&circuit, None), baseline);
        }
    }
}
