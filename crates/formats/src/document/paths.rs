//! Files that another file names, often by their path on the computer where it was written.

use std::path::{Path, PathBuf};

use crate::names::canonical;

/// Longer than any system allows.
const LONGEST_PATH: usize = 4096;

/// What `written` most likely means in `folder`, where it means nothing as it stands: its longest ending that exists.
pub(super) fn stand_in(folder: &Path, written: &str, is_fit: impl Fn(&Path) -> bool) -> Option<PathBuf> {
    let written = Some(written.trim()).filter(|written| written.len() <= LONGEST_PATH)?;
    // In double quotes the `\n` of `C:\new` has become one character.
    let escapes =
        [('\n', "/n"), ('\r', "/r"), ('\t', "/t"), ('\x07', "/a"), ('\x08', "/b"), ('\x0c', "/f"), ('\x0b', "/v")];
    let written = escapes.iter().fold(written.to_owned(), |path, (sign, meant)| path.replace(*sign, meant));
    let parts: Vec<&str> = written.split(['/', '\\']).filter(|part| !["", "."].contains(part)).collect();
    let follow = |parts: &[&str]| parts.iter().try_fold(folder.to_owned(), |folder, name| child(&folder, name));
    (0..parts.len()).filter_map(|skipped| follow(&parts[skipped..])).find(|path| path.is_file() && is_fit(path))
}

/// Windows and macOS take no notice of case, and macOS decomposes accents.
fn child(folder: &Path, name: &str) -> Option<PathBuf> {
    if folder.join(name).exists() {
        return Some(folder.join(name));
    }
    let wanted = canonical(name).to_lowercase();
    let names = Path::new(".").join(folder).read_dir().ok()?.flatten().map(|entry| entry.file_name());
    let mut alike = names.filter(|name| canonical(&name.to_string_lossy()).to_lowercase() == wanted);
    alike.next().filter(|_| alike.next().is_none()).map(|name| folder.join(name))
}
