//! Gives arbitrary bytes to the readers, which may refuse them but must neither panic nor hang.
//!
//! An input is one file for each name in `FILES`, with form feeds between them. The first is the one that is opened.

#![no_main]

use std::sync::LazyLock;

use giveway_formats::{MapOptions, ProblemOptions, load_map, load_problem, survey};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());
static NAMES: LazyLock<String> = LazyLock::new(|| std::env::var("FILES").expect("FILES must name the files"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let paths: Vec<_> = NAMES.split(',').map(|name| FOLDER.path().join(name)).collect();
    let mut contents = bytes.splitn(paths.len(), |&byte| byte == b'\x0c');
    for path in &paths {
        std::fs::write(path, contents.next().unwrap_or_default()).unwrap();
    }
    // Cutting a lane of many kilometres is slow, and no fault.
    let mut options = MapOptions::default();
    options.max_lane = Some(1e4);
    options.graph = Some(0);
    for level in ["L1", "L2"] {
        options.level = Some(level.to_owned());
        if let Some(map) = load_map(&paths[0], &options).ok().filter(|map| map.value.node_count() < 10_000) {
            survey(&map.value, 0.35);
        }
    }
    let mut problem = ProblemOptions::default();
    problem.map = options;
    let _ = load_problem(&paths[0], &problem);
});
