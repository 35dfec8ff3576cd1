//! Files that were sent from elsewhere. While a thread reads them, no path leads it to a file of this computer.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::names::is_same_name;

struct Shelf {
    files: BTreeMap<String, Vec<u8>>,
    unread: BTreeSet<String>,
}

thread_local! {
    static SHELF: RefCell<Option<Shelf>> = const { RefCell::new(None) };
}

/// Threads are used again, after a panic too.
struct Clearing;

impl Drop for Clearing {
    fn drop(&mut self) {
        SHELF.set(None);
    }
}

/// Within `read`, a path means the one of `files` that has its last part as a name. Also gives those that were not read.
pub fn with_only_files<T>(files: BTreeMap<String, Vec<u8>>, read: impl FnOnce() -> T) -> (T, BTreeSet<String>) {
    SHELF.set(Some(Shelf { unread: files.keys().cloned().collect(), files }));
    let _clearing = Clearing;
    (read(), SHELF.take().map(|shelf| shelf.unread).unwrap_or_default())
}

/// What a path from another computer means. Here and below, `None` says that the disk is to be used.
pub(super) fn resolve(written: &Path) -> Option<PathBuf> {
    let written = written.to_string_lossy();
    let bare = written.trim().rsplit(['/', '\\']).next().unwrap_or_default();
    let is_meant = |name: &&String| is_same_name(&name.to_lowercase(), &bare.to_lowercase());
    SHELF.with_borrow(|shelf| Some(shelf.as_ref()?.files.keys().find(is_meant).map_or(bare, String::as_str).into()))
}

pub(super) fn holds(path: &Path) -> Option<bool> {
    SHELF.with_borrow(|shelf| Some(shelf.as_ref()?.files.contains_key(&*path.to_string_lossy())))
}

pub(super) fn read(path: &Path) -> Option<std::io::Result<Vec<u8>>> {
    SHELF.with_borrow_mut(|shelf| {
        let (shelf, name) = (shelf.as_mut()?, path.to_string_lossy());
        shelf.unread.remove(&*name);
        Some(shelf.files.get(&*name).cloned().ok_or_else(|| std::io::ErrorKind::NotFound.into()))
    })
}
