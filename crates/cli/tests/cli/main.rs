//! The binary, as a script would use it.

mod campaigns;
mod cells;
mod files;
mod gates;
mod library;
mod limits;
mod outputs;
mod radio;
mod run;
#[cfg(unix)]
mod slurm;
mod starting;
mod stored;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const SCENARIO: &str = "\
link:
  antennas: 128
  noise_power: 10 mW
  users: [{ power: 25 dBm }, { power: 25 dBm }]
run:
  symbols: 50_000
";

/// A scratch folder that holds [`SCENARIO`] as `s.yaml`, and in which commands run.
struct Lab(TempDir);

struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Lab {
    fn new() -> Self {
        let lab = Self(TempDir::new().unwrap());
        lab.write("s.yaml", SCENARIO);
        lab
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Puts `text` into `folder` under each of `names`, which are split at spaces.
    fn plant(&self, folder: &str, names: &str, text: &str) {
        for path in names
            .split_whitespace()
            .map(|name| self.path(folder).join(name))
        {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
    }

    /// The text of every file below `folder`, by its path from there.
    fn snapshot(&self, folder: &str) -> BTreeMap<String, String> {
        let mut files = BTreeMap::new();
        for entry in self.path(folder).read_dir().unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            let path = format!("{folder}/{name}");
            if self.path(&path).is_dir() {
                files.extend(
                    self.snapshot(&path)
                        .into_iter()
                        .map(|(inner, text)| (format!("{name}/{inner}"), text)),
                );
            } else {
                files.insert(name, self.read(&path));
            }
        }
        files
    }

    /// `words` are split at spaces.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_simolab"));
        command
            .args(words.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("CLICOLOR_FORCE");
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// Runs a command and checks its exit status.
    #[track_caller]
    fn expect(&self, status: i32, words: &str) -> Finished {
        let finished = finish(self.command(words).spawn().unwrap());
        assert_eq!(
            finished.status, status,
            "{words}\n{}{}",
            finished.stdout, finished.stderr
        );
        finished
    }
}

fn finish(child: Child) -> Finished {
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code().unwrap_or(-1),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

impl Finished {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Checks that the two outputs hold each of `parts`.
    #[track_caller]
    fn says(&self, parts: &[&str]) {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(
            parts.iter().all(|part| all.contains(part)),
            "{parts:?} should be in:\n{all}"
        );
    }
}

/// Polls until `condition` holds. The limit only keeps a broken test from hanging.
fn wait_until(mut condition: impl FnMut() -> bool) {
    for _ in 0..12_000 {
        if condition() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    panic!("waited for a minute");
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}
