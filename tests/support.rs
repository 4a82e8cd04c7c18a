//! Runs the library on a text, or the binary in a folder.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use cpbl::{Answers, Program, Question};
use tempfile::TempDir;

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[track_caller]
pub fn run(text: &str) -> Answers {
    match ask(text, Question::new()) {
        Ok(answers) => answers,
        Err(error) => panic!("{error} at {:?} in\n{text}", error.location()),
    }
}

pub fn ask(text: &str, question: Question) -> cpbl::Result<Answers> {
    Program::new().text("test.pl", text).compile()?.answer(&question)
}

/// Pearson's test on ten equal bins, which truly uniform ranks fail once in a thousand times.
#[track_caller]
pub fn assert_uniform(ranks: &[f64]) {
    let (mut counts, expected) = ([0.0; 10], ranks.len() as f64 / 10.0);
    ranks.iter().for_each(|rank| counts[((10.0 * rank) as usize).min(9)] += 1.0);
    let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    assert!(expected >= 30.0 && statistic < 27.9, "{counts:?}");
}

/// The semiring that counts worlds.
#[derive(Clone, Debug, PartialEq)]
pub struct Count(pub u128);

impl cpbl::Semiring for Count {
    fn zero() -> Self {
        Count(0)
    }
    fn one() -> Self {
        Count(1)
    }
    fn plus(&self, other: &Self) -> Self {
        Count(self.0 + other.0)
    }
    fn times(&self, other: &Self) -> Self {
        Count(self.0 * other.0)
    }
}

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.code, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn cpbl_in(folder: &Path, arguments: &[&str], input: &str) -> Output {
    finish(Command::new(env!("CARGO_BIN_EXE_cpbl")).current_dir(folder).args(arguments), input)
}

pub fn cpbl_on_threads(threads: usize, folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cpbl"));
    finish(command.current_dir(folder).args(arguments).env("RAYON_NUM_THREADS", threads.to_string()), "")
}

/// Runs a line as a user would whose home is `folder`. Standard error goes with standard output.
pub fn shell(folder: &Path, line: &str) -> Output {
    let binaries = Path::new(env!("CARGO_BIN_EXE_cpbl")).parent().unwrap();
    let script = format!("exec 2>&1; PATH=\"$0:$PATH\"; {line}");
    finish(Command::new("sh").current_dir(folder).env("HOME", folder).args(["-c", &script]).arg(binaries), "")
}

fn finish(command: &mut Command, input: &str) -> Output {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A command that fails early does not read its input.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs the binary at the root of the repository.
pub fn cpbl(arguments: &[&str]) -> Output {
    cpbl_in(&root(), arguments, "")
}

/// A temporary folder with these files in it.
pub fn folder(files: &[(&str, impl AsRef<[u8]>)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

/// A temporary home with a copy of `programs/`, and the folders that completions and manual pages go into.
pub fn programs_copy() -> TempDir {
    let empty = [
        ".local/share/bash-completion/completions/.keep",
        ".local/share/man/man1/.keep",
        ".config/fish/completions/.keep",
        "programs/wide/.keep",
    ];
    let copy = folder(&empty.map(|name| (name, "")));
    for folder in ["programs", "programs/wide"] {
        let entries = std::fs::read_dir(root().join(folder)).unwrap().map(Result::unwrap);
        for program in entries.filter(|entry| entry.path().is_file()) {
            std::fs::copy(program.path(), copy.path().join(folder).join(program.file_name())).unwrap();
        }
    }
    copy
}

/// The commands that the binary's help lists.
pub fn commands() -> Vec<String> {
    let help = cpbl(&["--help"]).stdout;
    let listed = help.split("\n\n").find_map(|paragraph| paragraph.strip_prefix("Commands:\n")).unwrap();
    let entries = listed.lines().filter(|line| !line.starts_with("   "));
    let names = entries.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    names.map(String::from).collect()
}

/// The names of the programs in `programs/` that `run` answers.
pub fn programs() -> Vec<String> {
    let names = std::fs::read_dir(root().join("programs")).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> =
        names.filter_map(|name| Some(name.to_str()?.strip_suffix(".pl")?.to_owned())).collect();
    // A program with decisions has its snapshot among those of choosing.
    names.retain(|name| {
        !std::fs::read_to_string(root().join(format!("programs/{name}.pl"))).unwrap().contains("?::")
    });
    names.sort();
    assert!(names.len() >= 9);
    names
}
