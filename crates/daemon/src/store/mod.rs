//! The durable state of one robot: keys and values in a database, and their latest changes in a journal beside it.
//!
//! A commit of the database writes many blocks, so changes go to the journal. When that is full, a *checkpoint* puts the
//! last value of each changed key into the database, and leaves the other records where they are.

mod database;
mod journal;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use giveway_plan::RobotId;
use giveway_protocol::Record;
use prost::Message;
use redb::{Database, WriteTransaction};

use self::database::VERSION;
use self::journal::{Journal, Lap};
use crate::Error;
use crate::names::file_name;

/// A larger commit goes straight to the database, as writing it twice would cost more than a checkpoint.
const MOST_JOURNALED_BYTES: usize = 64 << 10;

pub(crate) type Records = BTreeMap<String, Vec<u8>>;
pub(crate) type Addresses = BTreeMap<RobotId, String>;

pub(crate) struct Store {
    database: Database,
    path: PathBuf,
    recent: Mutex<Recent>,
}

/// What has changed since the last checkpoint.
#[derive(Default)]
struct Recent {
    /// The first commit makes it. So an earlier release can read its own store until then.
    journal: Option<Journal>,
    changes: BTreeMap<String, Option<Vec<u8>>>,
}

/// One commit in the journal.
#[derive(Message)]
struct Commit {
    #[prost(message, repeated, tag = 1)]
    changes: Vec<Change>,
}

#[derive(Message)]
struct Change {
    #[prost(string, tag = 1)]
    key: String,
    #[prost(bytes = "vec", optional, tag = 2)]
    value: Option<Vec<u8>>,
}

impl Store {
    /// Opens the robot's store in `folder`, or makes it, and reads it all.
    pub fn open(folder: &Path, robot: &RobotId) -> Result<(Self, Records), Error> {
        let path = folder.join(format!("{}.redb", file_name(robot.as_str())));
        let failed = |cause: String| Error::failed(format!("the store {} {cause}", path.display()));
        if !path.try_exists().map_err(|cause| failed(format!("cannot be read: {cause}")))? {
            database::create(folder, &path).map_err(|cause| failed(format!("cannot be made: {cause}")))?;
        }
        // The database's lock guards the journal too.
        let (database, version) = database::open(&path).map_err(|cause| match cause {
            redb::Error::DatabaseAlreadyOpen => failed(format!("is in use by another daemon of robot {robot}")),
            redb::Error::Io(cause) if cause.raw_os_error().is_some() => failed(format!("cannot be opened: {cause}")),
            cause => damaged(&path, cause),
        })?;
        if version == Some(1) {
            keep_copy(folder, &path)
                .map_err(|cause| failed(format!("cannot be copied before its upgrade: {cause}")))?;
        } else if !matches!(version, Some(2..=VERSION)) {
            let version = version.map_or("no version".to_owned(), |version| format!("version {version}"));
            return Err(failed(format!(
                "has {version}, and this release reads up to version {VERSION}: use a later one"
            )));
        }
        let mut records = database::read_records(&database).map_err(|cause| damaged(&path, cause))?;
        let lap = database::read_lap(&database).map_err(|cause| damaged(&path, cause))?;
        let journal = journal_of(&path);
        let recent = lap.map_or(Ok(Recent::default()), |lap| Recent::read(&journal, lap)).map_err(|cause| {
            let in_journal = format!("its journal {}: {cause}", journal.display());
            match cause.raw_os_error() {
                Some(_) => failed(format!("cannot be opened ({in_journal})")),
                None => damaged(&path, in_journal),
            }
        })?;
        for (key, value) in &recent.changes {
            match value {
                Some(value) => records.insert(key.clone(), value.clone()),
                None => records.remove(key),
            };
        }
        Ok((Self { database, path, recent: Mutex::new(recent) }, records))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns once all the changes are on the disk. A crash leaves all of them or none.
    pub fn write(&self, records: &[Record]) -> Result<(), Error> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if recent.append(records).map_err(|cause| self.unwritable(cause))? {
            return Ok(());
        }
        let records = records.iter().map(|record| (&record.key, &record.value));
        self.checkpoint(&mut recent, |transaction| database::write_records(transaction, records))
    }

    pub fn addresses(&self) -> Result<Addresses, Error> {
        database::read_addresses(&self.database).map_err(|cause| damaged(&self.path, cause))
    }

    /// They seldom change, so they skip the journal.
    pub fn write_addresses(&self, addresses: &Addresses) -> Result<(), Error> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        self.checkpoint(&mut recent, |transaction| database::write_addresses(transaction, addresses))
    }

    /// Removes the file of version 1, if there is one. Says whether there was.
    pub fn drop_old_copy(&self) -> bool {
        fs::remove_file(old_copy(&self.path)).is_ok()
    }

    /// Puts the recent changes and then `change` into the database, in the one commit that ends the journal's lap.
    fn checkpoint(
        &self,
        recent: &mut Recent,
        change: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>,
    ) -> Result<(), Error> {
        let journal = match &mut recent.journal {
            Some(journal) => journal,
            none => none.insert(create_journal(&self.path).map_err(|cause| self.unwritable(cause))?),
        };
        let change = |transaction: &WriteTransaction| {
            database::write_records(transaction, &recent.changes)?;
            change(transaction)
        };
        let kept = journal.begin_lap(|lap| database::commit(&self.database, lap, change));
        kept.map_err(|cause| self.unwritable(cause))?;
        recent.changes.clear();
        Ok(())
    }

    fn unwritable(&self, cause: impl Display) -> Error {
        Error::failed(format!("the store {} cannot be written, so the robot stops: {cause}", self.path.display()))
    }
}

impl Recent {
    fn read(path: &Path, lap: Lap) -> io::Result<Self> {
        let (journal, commits) = Journal::open(path, lap)?;
        let mut recent = Self { journal: Some(journal), changes: BTreeMap::new() };
        for commit in commits {
            recent.note(Commit::decode(commit.as_slice()).map_err(io::Error::other)?);
        }
        Ok(recent)
    }

    /// Says whether the journal took them.
    fn append(&mut self, records: &[Record]) -> io::Result<bool> {
        let bytes: usize = records.iter().map(|record| record.value.as_ref().map_or(0, Vec::len)).sum();
        let Some(journal) = self.journal.as_mut().filter(|_| bytes <= MOST_JOURNALED_BYTES) else { return Ok(false) };
        let changes = records.iter().map(|record| Change { key: record.key.clone(), value: record.value.clone() });
        let commit = Commit { changes: changes.collect() };
        if !journal.has_room_for(commit.encoded_len()) {
            return Ok(false);
        }
        journal.append(&commit.encode_to_vec())?;
        self.note(commit);
        Ok(true)
    }

    fn note(&mut self, commit: Commit) {
        self.changes.extend(commit.changes.into_iter().map(|change| (change.key, change.value)));
    }
}

fn journal_of(path: &Path) -> PathBuf {
    path.with_added_extension("journal")
}

fn create_journal(path: &Path) -> io::Result<Journal> {
    let journal = Journal::create(&journal_of(path))?;
    std::path::absolute(path)?.parent().map_or(Ok(()), sync_folder)?;
    Ok(journal)
}

fn old_copy(path: &Path) -> PathBuf {
    path.with_added_extension("v1")
}

fn keep_copy(folder: &Path, path: &Path) -> io::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    io::copy(&mut File::open(path)?, &mut draft)?;
    draft.as_file().sync_all()?;
    draft.persist(old_copy(path))?;
    sync_folder(folder)
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder).map_or(Ok(()), |folder| folder.sync_all())
}

fn damaged(path: &Path, cause: impl Display) -> Error {
    Error::failed(format!(
        "the store {0} is damaged ({cause}), so the robot cannot keep its promises. Stop the robot, delete {0}, \
         start the daemon with `join`, and say where the robot is with `giveway ctl relocated`",
        path.display()
    ))
}
