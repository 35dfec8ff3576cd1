//! A scratch folder in which to run the program.

use std::path::PathBuf;

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;
use tempfile::TempDir;

pub struct Desk(TempDir);

/// What a run printed.
pub struct Printed {
    pub out: String,
    pub err: String,
}

impl Desk {
    /// The folder starts with a copy of each named file of `examples/`, under its bare name.
    pub fn with(examples: &[&str]) -> Self {
        let desk = Self(TempDir::new().unwrap());
        for example in examples {
            let source = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("examples").join(example);
            std::fs::copy(&source, desk.0.path().join(source.file_name().unwrap())).unwrap();
        }
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl ToString) {
        std::fs::write(self.path(name), content.to_string()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `giveway` with the words of `line`, and demands the exit status.
    #[track_caller]
    pub fn run(&self, line: &str, status: i32) -> Printed {
        let output = cargo_bin_cmd!("giveway").current_dir(&self.0).args(line.split(' ')).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "giveway {line}\n{out}{err}");
        Printed { out, err }
    }
}

impl Printed {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[track_caller]
pub fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
