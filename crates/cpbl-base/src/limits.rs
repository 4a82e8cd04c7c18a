use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bytesize::ByteSize;

use crate::{Cause, Fault, FaultKind, Result, machine};

/// Units of work between two looks at the clock. A unit is some tens of nanoseconds, so this is under
/// a millisecond. A plain bound, not tuned.
const WORK_BETWEEN_CHECKS: usize = 1 << 14;
/// Reading the memory in use takes a system call, so it is done less often. A plain bound, not tuned.
const MICROS_BETWEEN_MEMORY_CHECKS: u64 = 2000;
/// The machine is not asked how much memory it has until this many bytes are in use. Asking takes a tenth of a
/// short run. A plain bound, not tuned.
const FITS_ANYWHERE: u64 = 16 << 20;

/// Bounds on a computation. Clones share one clock, one status, one interrupt and one count of work.
#[derive(Clone, Debug)]
pub struct Limits {
    pub timeout: Option<Duration>,
    /// Resident bytes of the whole process. Without it, what the machine allows.
    pub memory: Option<u64>,
    /// The most nested calls, and the most answers of one recursive call.
    pub recursion: usize,
    /// The work at which compiling is given up, by a caller that has another way.
    pub compiling: Option<usize>,
    /// How long before the timeout to stop.
    margin: Duration,
    is_quiet: bool,
    shared: Arc<Shared>,
}

#[derive(Debug)]
struct Shared {
    started: Instant,
    interrupted: AtomicBool,
    stopping: AtomicBool,
    /// Whether an [exact](Limits::exactly) method is running, and whether it looks hopeless.
    is_exact: AtomicBool,
    is_hopeless: AtomicBool,
    /// The bits of the share of the stage that is done, which is NaN unless the stage has said.
    progress: AtomicU64,
    next_memory_check: AtomicU64,
    work: AtomicU64,
    status: Mutex<Status>,
}

#[derive(Clone, Debug)]
struct Status {
    stage: &'static str,
    growing: String,
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.growing.as_str() {
            "" => write!(out, "{}", self.stage),
            growing => write!(out, "{}: {growing}", self.stage),
        }
    }
}

impl Default for Limits {
    /// Limits whose clock starts now.
    fn default() -> Self {
        let shared = Shared {
            started: Instant::now(),
            interrupted: AtomicBool::new(false),
            stopping: AtomicBool::new(false),
            is_exact: AtomicBool::new(false),
            is_hopeless: AtomicBool::new(false),
            progress: AtomicU64::new(f64::NAN.to_bits()),
            next_memory_check: AtomicU64::new(MICROS_BETWEEN_MEMORY_CHECKS),
            work: AtomicU64::new(0),
            status: Mutex::new(Status { stage: "reading the input", growing: String::new() }),
        };
        let (timeout, memory, compiling, margin, is_quiet) = Default::default();
        Self { timeout, memory, recursion: 4_000_000, compiling, margin, is_quiet, shared: Arc::new(shared) }
    }
}

impl Limits {
    /// Starts a stage, named as it reads after "while", and returns the meter that its loops tick.
    pub fn stage(&self, stage: &'static str) -> Meter {
        self.set_status(stage, String::new());
        self.set_progress(f64::NAN);
        Meter { limits: self.clone(), stage, until_check: WORK_BETWEEN_CHECKS }
    }

    /// The same limits for the many small steps of one stage, which leave its status as it is.
    pub fn quiet(&self) -> Self {
        Self { is_quiet: true, ..self.clone() }
    }

    /// The same limits for a stage that can stop at any time, and must leave the rest of the time to those after it.
    pub fn share_of_time(&self, share: f64) -> Self {
        let left = self.timeout.unwrap_or_default().saturating_sub(self.shared.started.elapsed());
        Self { margin: left.mul_f64(1.0 - share), ..self.clone() }
    }

    /// Runs a step of an exact method, on a program that could be simulated instead. Any limit that is met
    /// meanwhile, here or by a thread that watches, says so.
    pub fn exactly<T>(&self, step: impl FnOnce() -> Result<T>) -> Result<T> {
        self.shared.is_exact.store(true, Relaxed);
        let result = step().map_err(|fault| self.with_way_out(fault));
        self.shared.is_exact.store(false, Relaxed);
        self.shared.is_hopeless.store(false, Relaxed);
        result
    }

    fn with_way_out(&self, fault: Fault) -> Fault {
        let limit = fault.cause.clone();
        let is_of_size =
            limit.as_ref().map_or(fault.help.is_none(), |it| it.is_memory() || *it == Cause::TimeLimit);
        if fault.kind == FaultKind::Limit && is_of_size && self.shared.is_exact.load(Relaxed) {
            return fault.because(Cause::TooWide(limit.map(Box::new)));
        }
        fault
    }

    /// Notes that the best plan for an exact method is far beyond any machine.
    pub fn note_hopeless(&self) {
        self.shared.is_hopeless.store(self.shared.is_exact.load(Relaxed), Relaxed);
    }

    pub fn is_hopeless(&self) -> bool {
        self.shared.is_hopeless.load(Relaxed)
    }

    /// Says what share of the current stage is done.
    pub fn set_progress(&self, share: f64) {
        if !self.is_quiet {
            self.shared.progress.store(share.to_bits(), Relaxed);
        }
    }

    pub fn progress(&self) -> Option<f64> {
        Some(f64::from_bits(self.shared.progress.load(Relaxed)))
            .filter(|it| !it.is_nan())
            .map(|it| it.min(1.0))
    }

    /// Makes the computation stop at its next check.
    pub fn interrupt(&self) {
        self.shared.interrupted.store(true, Relaxed);
    }

    /// Whether the last check by a stage's meter has failed.
    pub fn is_stopping(&self) -> bool {
        self.shared.stopping.load(Relaxed)
    }

    /// The current stage, and what is growing in it.
    pub fn status(&self) -> String {
        self.shared.status.lock().unwrap_or_else(PoisonError::into_inner).to_string()
    }

    /// The units that meters have been ticked by. It is exact once they are dropped, and the same on
    /// any machine, so a test can tell from it how work grows.
    pub fn work(&self) -> u64 {
        self.shared.work.load(Relaxed)
    }

    fn set_status(&self, stage: &'static str, growing: String) {
        if !self.is_quiet {
            *self.shared.status.lock().unwrap_or_else(PoisonError::into_inner) = Status { stage, growing };
        }
    }

    pub fn memory_limit(&self) -> u64 {
        let stated = self.memory.map(|bytes| bytes.min(machine::address_space_limit()));
        stated.unwrap_or_else(machine::default_memory_limit)
    }

    /// The bytes that may still be taken.
    pub fn memory_left(&self) -> u64 {
        self.memory_limit().saturating_sub(machine::memory_in_use())
    }

    /// Fails if a limit has been reached.
    pub fn check(&self) -> Result<()> {
        self.reached().map_err(|fault| self.with_way_out(fault))
    }

    fn reached(&self) -> Result<()> {
        if self.shared.interrupted.load(Relaxed) {
            return Err(
                Fault::new(format!("interrupted while {}", self.status())).of_kind(FaultKind::Interrupted)
            );
        }
        let elapsed = self.shared.started.elapsed();
        if let Some(timeout) = self.timeout.filter(|&timeout| elapsed + self.margin > timeout) {
            let seconds = timeout.as_secs_f64();
            return Err(Fault::limit(format!(
                "the time limit of {seconds} s was reached while {}",
                self.status()
            ))
            .because(Cause::TimeLimit));
        }
        let now = elapsed.as_micros() as u64;
        if now >= self.shared.next_memory_check.load(Relaxed) {
            if self.is_out_of_memory() {
                return Err(self.out_of_memory());
            }
            self.shared.next_memory_check.store(now + MICROS_BETWEEN_MEMORY_CHECKS, Relaxed);
        }
        Ok(())
    }

    fn is_out_of_memory(&self) -> bool {
        let in_use = machine::memory_in_use();
        let needs_no_limit =
            self.memory.is_none() && in_use < machine::address_space_limit().min(FITS_ANYWHERE);
        !needs_no_limit && in_use >= self.memory_limit()
    }

    fn out_of_memory(&self) -> Fault {
        let limit = self.memory_limit();
        let cause = if limit == machine::address_space_limit() {
            Cause::AddressSpaceLimit
        } else {
            Cause::MemoryLimit
        };
        let limit = ByteSize(limit).display().iec();
        Fault::limit(format!("the memory limit of {limit} was reached while {}", self.status()))
            .because(cause)
    }
}

/// Counts the work of one stage on one thread, and checks the limits now and then.
#[derive(Debug)]
pub struct Meter {
    limits: Limits,
    stage: &'static str,
    until_check: usize,
}

impl Meter {
    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Counts `work` units. `growing` says what has been built so far, and is rarely called.
    #[inline]
    pub fn tick(&mut self, work: usize, growing: impl FnOnce() -> String) -> Result<()> {
        match self.until_check.checked_sub(work) {
            Some(left) => {
                self.until_check = left;
                Ok(())
            }
            None => self.check(work, growing),
        }
    }

    /// Fails now if `bytes` more would not fit. Up to 4 MiB (a plain bound, not tuned) is left to the next check,
    /// which saves a system call.
    pub fn reserve(&mut self, bytes: usize, growing: impl FnOnce() -> String) -> Result<()> {
        if bytes > 1 << 22 && bytes as u64 > self.limits.memory_left() {
            self.limits.set_status(self.stage, growing());
            return Err(self.limits.out_of_memory());
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn check(&mut self, work: usize, growing: impl FnOnce() -> String) -> Result<()> {
        self.check_with(work, growing())
    }

    fn check_with(&mut self, work: usize, growing: String) -> Result<()> {
        self.add_to_total(work);
        self.limits.set_status(self.stage, growing);
        let checked = self.limits.reached();
        self.limits.shared.stopping.store(checked.is_err(), Relaxed);
        checked
    }

    /// Adds `work`, and what was ticked since the last check, to [`Limits::work`].
    fn add_to_total(&mut self, work: usize) {
        let ticked = WORK_BETWEEN_CHECKS - self.until_check;
        self.limits.shared.work.fetch_add(work.saturating_add(ticked) as u64, Relaxed);
        self.until_check = WORK_BETWEEN_CHECKS;
    }
}

impl Clone for Meter {
    /// A meter for another thread. It starts from nothing, so that no work is counted twice.
    fn clone(&self) -> Self {
        Self { limits: self.limits.clone(), stage: self.stage, until_check: WORK_BETWEEN_CHECKS }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.add_to_total(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tick_is_counted_once_however_meters_are_cloned() {
        let limits = Limits::default();
        let amounts = [3, WORK_BETWEEN_CHECKS - 3, 1, 5 * WORK_BETWEEN_CHECKS, 7];
        let mut meter = limits.stage("testing");
        for work in amounts {
            meter.tick(work, String::new).unwrap();
            meter.clone().tick(work, String::new).unwrap();
        }
        drop(meter);
        assert_eq!(limits.work(), 2 * amounts.iter().sum::<usize>() as u64);
    }
}
