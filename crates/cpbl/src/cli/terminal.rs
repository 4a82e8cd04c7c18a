//! Standard output for answers; standard error for diagnostics and progress.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::sync::{Mutex, PoisonError};

use cpbl::{ErrorKind, Warning};
use indicatif::{ProgressBar, ProgressStyle};
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme};

use crate::failure::Failure;
use crate::remedy::remedy;

enum Progress {
    NotYet,
    Shown(ProgressBar),
    /// Results have begun to appear, and a spinner would write over them.
    Over,
}

static PROGRESS: Mutex<Progress> = Mutex::new(Progress::NotYet);

/// The steps of a bar.
const STEPS: u64 = 1000;

/// Shows what is going on, if standard error is a terminal. With the `share` that is done, it has a bar.
pub fn show_progress(status: String, share: Option<f64>) {
    let Ok(mut progress) = PROGRESS.lock() else { return };
    if matches!(*progress, Progress::NotYet) && io::stderr().is_terminal() {
        *progress = Progress::Shown(ProgressBar::new(STEPS));
    }
    if let Progress::Shown(bar) = &*progress {
        let template = if share.is_some() { "{spinner} {bar:20} {wide_msg}" } else { "{spinner} {wide_msg}" };
        bar.set_style(ProgressStyle::with_template(template).expect("both templates are valid"));
        bar.set_position((share.unwrap_or(0.0) * STEPS as f64) as u64);
        bar.set_message(status);
        bar.tick();
    }
}

/// Writes a line to standard error, under which the progress goes on.
pub fn note_in_passing(line: &str) {
    let write = || _ = writeln!(io::stderr().lock(), "{line}");
    match PROGRESS.lock().as_deref() {
        Ok(Progress::Shown(bar)) => bar.suspend(write),
        _ => write(),
    }
}

fn end_progress() {
    if let Ok(Progress::Shown(spinner)) =
        PROGRESS.lock().map(|mut progress| std::mem::replace(&mut *progress, Progress::Over))
    {
        spinner.finish_and_clear();
    }
}

pub fn print(write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>) -> Result<(), Failure> {
    end_progress();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut out)
        .and_then(|()| out.flush())
        .map_err(|error| Failure::Io("write to standard output".into(), error))
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn note(line: impl std::fmt::Display) {
    end_progress();
    let _ = writeln!(io::stderr().lock(), "{line}");
}

fn diagnose(diagnostic: &dyn Diagnostic) {
    let has_colour =
        io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let mut text = String::new();
    if GraphicalReportHandler::new_themed(theme)
        .with_wrap_lines(false)
        .render_report(&mut text, diagnostic)
        .is_err()
    {
        text = diagnostic.to_string();
    }
    // Further errors come under a heading that the first one lacks.
    note(text.replace("Error: \n", "").replace("Advice: \n", "").trim_end());
}

pub fn warn(warnings: &[Warning]) {
    warnings.iter().for_each(|warning| diagnose(&warning.worded(remedy)));
}

/// Says what went wrong, and returns the exit code.
pub fn report(failure: Failure) -> u8 {
    // The watching thread may find the same limit as a stage does. One of them says so.
    static IS_FIRST: Mutex<bool> = Mutex::new(true);
    let mut is_first = IS_FIRST.lock().unwrap_or_else(PoisonError::into_inner);
    if !std::mem::take(&mut *is_first) {
        return 3;
    }
    match failure {
        // The reader has all that it wants.
        Failure::Io(_, error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
        Failure::Io(action, error) => {
            diagnose(miette::miette!("cannot {action}: {error}").as_ref());
            1
        }
        Failure::Usage(message) => {
            note(format_args!("error: {message}"));
            2
        }
        Failure::Library(error) => {
            diagnose(&error.worded(remedy));
            if error.kind() == ErrorKind::Limit { 3 } else { 1 }
        }
    }
}
