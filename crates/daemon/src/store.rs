//! The durable state of one robot: a redb file of keys and values.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use giveway_plan::RobotId;
use giveway_protocol::Record;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, TableError, WriteTransaction};

use crate::Error;
use crate::names::file_name;

const VERSION: u32 = 2;
const VERSION_KEY: &str = "version";
const FORMAT: TableDefinition<&str, u32> = TableDefinition::new("format");
const RECORDS: TableDefinition<&str, &[u8]> = TableDefinition::new("records");
/// Where each daemon that it has met was listening.
const ADDRESSES: TableDefinition<&str, &str> = TableDefinition::new("addresses");
const CACHE_BYTES: usize = 2 << 20;

pub(crate) type Records = BTreeMap<String, Vec<u8>>;
pub(crate) type Addresses = BTreeMap<RobotId, String>;

pub(crate) struct Store {
    database: Database,
    path: PathBuf,
    is_version_1: AtomicBool,
}

impl Store {
    /// Opens the robot's file in `folder`, or makes it, and reads it all.
    pub fn open(folder: &Path, robot: &RobotId) -> Result<(Self, Records), Error> {
        let path = folder.join(format!("{}.redb", file_name(robot.as_str())));
        let failed = |cause: String| Error::failed(format!("the store {} {cause}", path.display()));
        if !path.try_exists().map_err(|cause| failed(format!("cannot be read: {cause}")))? {
            create(folder, &path).map_err(|cause| failed(format!("cannot be made: {cause}")))?;
        }
        let (database, version) = open(&path).map_err(|cause| match cause {
            redb::Error::DatabaseAlreadyOpen => failed(format!("is in use by another daemon of robot {robot}")),
            redb::Error::Io(cause) if cause.raw_os_error().is_some() => failed(format!("cannot be opened: {cause}")),
            cause => damaged(&path, &cause),
        })?;
        if version == Some(1) {
            keep_copy(folder, &path)
                .map_err(|cause| failed(format!("cannot be copied before its upgrade: {cause}")))?;
        } else if version != Some(VERSION) {
            let version = version.map_or("no version".to_owned(), |version| format!("version {version}"));
            return Err(failed(format!(
                "has {version}, and this release reads up to version {VERSION}: use a later one"
            )));
        }
        let records = read(&database).map_err(|cause| damaged(&path, &cause))?;
        Ok((Self { database, path, is_version_1: AtomicBool::new(version == Some(1)) }, records))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns once all the changes are on the disk.
    pub fn write(&self, records: &[Record]) -> Result<(), Error> {
        self.commit(|transaction| write(transaction, records))
    }

    pub fn addresses(&self) -> Result<Addresses, Error> {
        read_addresses(&self.database).map_err(|cause| damaged(&self.path, &cause))
    }

    pub fn write_addresses(&self, addresses: &Addresses) -> Result<(), Error> {
        self.commit(|transaction| {
            transaction.delete_table(ADDRESSES)?;
            let mut table = transaction.open_table(ADDRESSES)?;
            addresses.iter().try_for_each(|(id, address)| Ok(table.insert(id.as_str(), address.as_str()).map(drop)?))
        })
    }

    /// Removes the file of version 1, if there is one. Says whether there was.
    pub fn drop_old_copy(&self) -> bool {
        fs::remove_file(old_copy(&self.path)).is_ok()
    }

    /// The first commit after an upgrade also marks the file, so that an older release no longer takes it.
    fn commit(&self, change: impl FnOnce(&WriteTransaction) -> Result<(), redb::Error>) -> Result<(), Error> {
        let commit = || {
            let mut transaction = self.database.begin_write()?;
            // After a one-phase commit, damage looks like a torn write, and redb would quietly go back a commit.
            transaction.set_two_phase_commit(true);
            if self.is_version_1.swap(false, Relaxed) {
                transaction.open_table(FORMAT)?.insert(VERSION_KEY, VERSION)?;
            }
            change(&transaction)?;
            Ok(transaction.commit()?)
        };
        commit().map_err(|cause: redb::Error| {
            let path = self.path.display();
            Error::failed(format!("the store {path} cannot be written, so the robot stops: {cause}"))
        })
    }
}

fn old_copy(path: &Path) -> PathBuf {
    path.with_added_extension("v1")
}

fn keep_copy(folder: &Path, path: &Path) -> std::io::Result<()> {
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    std::io::copy(&mut File::open(path)?, &mut draft)?;
    draft.as_file().sync_all()?;
    draft.persist(old_copy(path))?;
    File::open(folder).map_or(Ok(()), |folder| folder.sync_all())
}

fn damaged(path: &Path, cause: &redb::Error) -> Error {
    Error::failed(format!(
        "the store {} is damaged ({cause}), so the robot cannot keep its promises. Stop the robot, delete the file, \
         start the daemon with `join`, and say where the robot is with `giveway ctl relocated`",
        path.display()
    ))
}

/// The file gets its name only when complete, so one that is empty or has no version is known to be damaged.
fn create(folder: &Path, path: &Path) -> Result<(), redb::Error> {
    fs::create_dir_all(folder)?;
    let draft = tempfile::NamedTempFile::new_in(folder)?;
    let database = Database::create(draft.path())?;
    let transaction = database.begin_write()?;
    transaction.open_table(FORMAT)?.insert(VERSION_KEY, VERSION)?;
    transaction.open_table(RECORDS)?;
    transaction.commit()?;
    database.close()?;
    draft.persist_noclobber(path).map_err(|failure| failure.error)?;
    // The folder may be new too.
    for folder in folder.canonicalize()?.ancestors().take(2) {
        File::open(folder).map_or(Ok(()), |folder| folder.sync_all())?;
    }
    Ok(())
}

fn open(path: &Path) -> Result<(Database, Option<u32>), redb::Error> {
    let database = Database::builder().set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true).open(path)?;
    let version = database.begin_read()?.open_table(FORMAT)?.get(VERSION_KEY)?.map(|version| version.value());
    Ok((database, version))
}

fn read(database: &Database) -> Result<Records, redb::Error> {
    let mut records = Records::new();
    for entry in database.begin_read()?.open_table(RECORDS)?.iter()? {
        let (key, value) = entry?;
        records.insert(key.value().to_owned(), value.value().to_owned());
    }
    Ok(records)
}

fn read_addresses(database: &Database) -> Result<Addresses, redb::Error> {
    let table = match database.begin_read()?.open_table(ADDRESSES) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(Addresses::new()),
        table => table?,
    };
    table.iter()?.map(|entry| Ok(entry.map(|(id, address)| (id.value().into(), address.value().to_owned()))?)).collect()
}

fn write(transaction: &WriteTransaction, records: &[Record]) -> Result<(), redb::Error> {
    let mut table = transaction.open_table(RECORDS)?;
    for Record { key, value } in records {
        match value {
            Some(value) => table.insert(key.as_str(), value.as_slice())?,
            None => table.remove(key.as_str())?,
        };
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn put(key: &str, value: &[u8]) -> Record {
        Record { key: key.to_owned(), value: Some(value.to_owned()) }
    }

    fn open_in(folder: &Path) -> Result<(Store, Records), Error> {
        Store::open(folder, &"../odd one".into())
    }

    fn error_in(folder: &Path) -> String {
        open_in(folder).err().expect("the store is refused").to_string()
    }

    #[test]
    fn changes_apply_in_order_and_outlive_the_program() {
        let folder = tempfile::tempdir().unwrap();
        let (store, records) = open_in(folder.path()).unwrap();
        assert!(records.is_empty());
        store
            .write(&[put("a", b"1"), put("b", b"2"), put("a", b"3"), Record { key: "b".into(), value: None }])
            .unwrap();
        assert!(error_in(folder.path()).contains("in use by another daemon"));
        drop(store);
        assert_eq!(open_in(folder.path()).unwrap().1, Records::from([("a".to_owned(), b"3".to_vec())]));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_later_format_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let (store, _) = open_in(folder.path()).unwrap();
        let transaction = store.database.begin_write().unwrap();
        transaction.open_table(FORMAT).unwrap().insert(VERSION_KEY, 3).unwrap();
        transaction.commit().unwrap();
        drop(store);
        assert!(error_in(folder.path()).contains("has version 3"));
    }

    #[test]
    fn damage_after_a_crash_never_brings_back_an_older_state() {
        let folder = tempfile::tempdir().unwrap();
        let (store, _) = open_in(folder.path()).unwrap();
        store.write(&[put("promise", b"the older one")]).unwrap();
        store.write(&[put("promise", b"the newer one")]).unwrap();
        let (path, crashed) = (store.path.clone(), fs::read(&store.path).unwrap());
        drop(store);

        let newer = crashed.windows(5).position(|bytes| bytes == b"newer").unwrap();
        let flipped = |at: usize| {
            let mut bytes = crashed.clone();
            bytes[at] ^= 0x40;
            bytes
        };
        for bytes in [flipped(newer), flipped(0), Vec::new(), crashed[..100].to_vec(), crashed[..newer].to_vec()] {
            fs::write(&path, bytes).unwrap();
            let error = error_in(folder.path());
            assert!(error.contains("is damaged"), "{error}");
        }
        for at in (0..320).step_by(7) {
            fs::write(&path, flipped(at)).unwrap();
            if let Ok((_, records)) = open_in(folder.path()) {
                assert_eq!(records["promise"], b"the newer one", "byte {at}");
            }
        }
    }
}
