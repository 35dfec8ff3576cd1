//! Tests of the readers, the writers and the verifier, on files written here.

mod buildings;
mod curves;
mod imports;
mod layout;
mod limits;
mod lorr;
mod motion;
mod opentcs;
mod plans;
mod problems;
mod ros;
mod slips;
mod surveys;
mod verifier;

use std::path::PathBuf;

use giveway_formats::{Loaded, MapOptions, ProblemOptions, load_map, load_problem};
use giveway_plan::{Graph, Problem};
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    /// An error comes without the folder's name.
    fn map(&self, name: &str, content: &str, options: &MapOptions) -> Result<Loaded<Graph>, String> {
        load_map(&self.write(name, content), options).map_err(|error| self.shown(error))
    }

    fn problem(&self, name: &str, content: impl AsRef<[u8]>) -> Result<Loaded<Problem>, String> {
        load_problem(&self.write(name, content), &ProblemOptions::default()).map_err(|error| self.shown(error))
    }

    fn shown(&self, message: impl ToString) -> String {
        message.to_string().replace(&format!("{}/", self.0.path().display()), "")
    }
}

fn scenario(text: &str) -> Problem {
    Folder::new().problem("s.toml", text).unwrap().value
}

fn options(set: impl FnOnce(&mut MapOptions)) -> MapOptions {
    let mut options = MapOptions::default();
    set(&mut options);
    options
}

fn read(name: &str, text: impl ToString, options: &MapOptions) -> Result<Loaded<Graph>, String> {
    Folder::new().map(name, &text.to_string(), options)
}

fn whole_lanes() -> MapOptions {
    options(|options| options.max_lane = Some(0.0))
}

/// As `from>to` or `from>to@limit`, by the file's ids, or the position of a node that has none.
fn lanes(graph: &Graph) -> Vec<String> {
    let id = |node| graph.label(node).map_or(graph.position(node).to_string(), str::to_owned);
    let shown = graph.lanes().map(|lane| {
        let limit = lane.speed_limit.map(|limit| format!("@{limit}")).unwrap_or_default();
        format!("{}>{}{limit}", id(lane.from), id(lane.to))
    });
    shown.collect()
}

fn notes<T>(loaded: &Loaded<T>) -> String {
    loaded.notes.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn assert_says(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in: {text}");
}
mod site;
