//! The log on disk: one file that grows, and the one before it. Nothing is synced, and no failure is passed on.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use giveway_plan::RobotId;

use super::journal::MAX_BYTES;
use crate::names::file_name;

pub struct Files {
    newer: PathBuf,
    older: PathBuf,
    is_failing: bool,
}

impl Files {
    pub fn new(folder: &Path, robot: &RobotId) -> Self {
        let newer = folder.join(format!("{}.history", file_name(robot.as_str())));
        Self { older: newer.with_added_extension("old"), newer, is_failing: false }
    }

    /// The older first.
    pub fn read(&self) -> [String; 2] {
        [&self.older, &self.newer].map(|path| {
            let mut bytes = Vec::new();
            let read = File::open(path).and_then(|file| file.take(2 * MAX_BYTES as u64).read_to_end(&mut bytes));
            if let Some(cause) = read.err().filter(|cause| cause.kind() != io::ErrorKind::NotFound) {
                tracing::warn!("{} cannot be read, so reports begin at this start: {cause}", path.display());
            }
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }

    /// Says whether it was written.
    pub fn append(&mut self, batch: &str) -> bool {
        let append = || {
            if fs::metadata(&self.newer).is_ok_and(|file| file.len() + batch.len() as u64 > MAX_BYTES as u64) {
                fs::rename(&self.newer, &self.older)?;
            }
            File::options().create(true).append(true).open(&self.newer)?.write_all(batch.as_bytes())
        };
        let result = append();
        if let Some(cause) = result.as_ref().err().filter(|_| !self.is_failing) {
            tracing::warn!(
                "{} cannot be written, so its log will not outlive a restart: {cause}",
                self.newer.display()
            );
        }
        self.is_failing = result.is_err();
        result.is_ok()
    }
}
