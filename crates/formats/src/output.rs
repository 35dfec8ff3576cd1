//! Files written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::FormatError;

/// Whether `path` stands for standard output.
pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Refuses a place that [`write_file`] could not write, or that is one of `inputs`. It leaves nothing behind.
pub fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<(), FormatError> {
    let refusal = |cause| Err(FormatError::new(path, None, cause));
    if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
        return refusal("this is a folder: name a file to write");
    }
    if is_stdout(path) || is_stream(path) {
        return Ok(());
    }
    let target = resolved(path);
    if inputs.iter().any(|input| resolved(input) == target) {
        return refusal("this file is an input, and would be overwritten: name another");
    }
    if fs::metadata(&target).is_ok_and(|file| file.permissions().readonly()) {
        return refusal("cannot write it: the file is read-only");
    }
    let draft = draft_beside(&target);
    match File::create_new(&draft).and_then(|_| fs::remove_file(&draft)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => refusal("cannot write it: its folder does not exist"),
        result => result.map_err(|error| FormatError::io(path, "write", &error)),
    }
}

/// Writes a file so that a failure leaves what was there. Pipes, devices and standard output are written directly.
pub fn write_file(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FormatError> {
    let fill = |sink: &mut dyn Write| content(sink).and_then(|()| sink.flush());
    let written = if is_stdout(path) {
        fill(&mut BufWriter::new(io::stdout().lock()))
    } else if is_stream(path) {
        File::options().append(true).open(path).and_then(|file| fill(&mut BufWriter::new(file)))
    } else {
        let target = resolved(path);
        let draft = draft_beside(&target);
        File::create_new(&draft).and_then(|file| {
            let kept = fs::metadata(&target).map_or(Ok(()), |old| file.set_permissions(old.permissions()));
            let filled = kept.and_then(|()| fill(&mut BufWriter::new(file)));
            filled.and_then(|()| fs::rename(&draft, &target)).inspect_err(|_| drop(fs::remove_file(&draft)))
        })
    };
    match written {
        // The reader has seen all that it wants, as `head` does.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.map_err(|error| FormatError::io(path, "write", &error)),
    }
}

fn is_stream(path: &Path) -> bool {
    path == Path::new("/dev/stderr")
        || path.starts_with("/dev/fd")
        || fs::metadata(path).is_ok_and(|file| !file.is_file())
}

/// Follows links, so that a link is written through and not replaced.
fn resolved(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn draft_beside(target: &Path) -> PathBuf {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    target.with_file_name(format!(".giveway-{}-{}.tmp", std::process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed)))
}
