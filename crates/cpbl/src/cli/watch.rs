//! Limits and progress, for every command.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use cpbl::{Limits, Stage};

use crate::{terminal, values};

const TICK: Duration = Duration::from_millis(25);
/// How long a stage has to notice that it is over a limit, and then to free its memory and report. The first allows
/// for a large hash table that is growing.
const TO_NOTICE: Duration = Duration::from_millis(500);
const TO_REPORT: Duration = Duration::from_secs(5);
const BEFORE_PROGRESS: Duration = Duration::from_secs(1);
/// A compilation that looks hopeless often ends in another way within this time, and then needs no remark.
const BEFORE_HOPELESS: Duration = Duration::from_secs(2);
const HOPELESS: &str = "note: this program looks too wide to compile. cpbl goes on trying, but \
    `cpbl run --method simulate` would estimate its answers without a circuit.";

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitOptions {
    /// Stop after this long, with exit code 3
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 300M or 8G [default: what the machine allows]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    memory_limit: Option<u64>,
    /// Stop at this many nested calls, or answers of one recursive call [default: 4000000]
    #[arg(long, value_name = "N")]
    recursion_limit: Option<usize>,
    /// Show the time and size of each stage, on standard error
    #[arg(long)]
    stats: bool,
}

/// While it lives, a thread shows progress and ends the process if a stage overruns a limit.
pub struct Watch {
    limits: Limits,
    _alive: Sender<()>,
}

impl Watch {
    pub fn limits(&self) -> Limits {
        self.limits.clone()
    }
}

impl LimitOptions {
    pub fn watch(&self) -> Watch {
        let limits = self.timeout.into_iter().fold(Limits::new(), Limits::timeout);
        let limits = self.memory_limit.into_iter().fold(limits, Limits::memory);
        let limits = self.recursion_limit.into_iter().fold(limits, Limits::recursion);
        let ((_alive, ended), watched, start) = (mpsc::channel(), limits.clone(), Instant::now());
        // The stages check the limits themselves, and say more. This is for one that waits on input
        // or is inside a long step. Without a thread, they are on their own.
        let _ = std::thread::Builder::new().spawn(move || {
            let (mut overran_at, mut hopeless) = (None, Some(HOPELESS));
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = watched.check() {
                    let patience = if watched.is_stopping() { TO_REPORT } else { TO_NOTICE };
                    if overran_at.get_or_insert_with(Instant::now).elapsed() > patience {
                        std::process::exit(terminal::report(error.into()).into());
                    }
                } else {
                    overran_at = None;
                }
                if let Some(note) =
                    hopeless.take_if(|_| start.elapsed() > BEFORE_HOPELESS && watched.is_hopeless())
                {
                    terminal::note_in_passing(note);
                }
                if start.elapsed() > BEFORE_PROGRESS {
                    let status = format!("{} s, {}", start.elapsed().as_secs(), watched.status());
                    terminal::show_progress(status, watched.progress());
                }
            }
        });
        Watch { limits, _alive }
    }

    pub fn show_stages(&self, stages: &[Stage]) {
        stages.iter().filter(|_| self.stats).for_each(terminal::note);
    }
}
