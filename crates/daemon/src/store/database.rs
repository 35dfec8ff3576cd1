//! The redb file of a store: its version, its records as they were when the journal's lap began, and that lap's name.

use std::fs;
use std::path::Path;

use redb::{Database, Error, ReadableDatabase, ReadableTable, TableDefinition, TableError, WriteTransaction};

use super::journal::Lap;
use super::{Addresses, Records, sync_folder};

/// Version 3 added the journal.
pub(super) const VERSION: u32 = 3;
pub(super) const VERSION_KEY: &str = "version";
pub(super) const FORMAT: TableDefinition<&str, u32> = TableDefinition::new("format");
const RECORDS: TableDefinition<&str, &[u8]> = TableDefinition::new("records");
/// Where each daemon that it has met was listening.
const ADDRESSES: TableDefinition<&str, &str> = TableDefinition::new("addresses");
/// The salt and number of the lap. Until the first commit there is none, and a file with the journal's name is not its own.
const LAP: TableDefinition<(), (u64, u64)> = TableDefinition::new("lap");
const CACHE_BYTES: usize = 2 << 20;

/// The file gets its name only when complete, so one that is empty or has no version is known to be damaged.
pub(super) fn create(folder: &Path, path: &Path) -> Result<(), Error> {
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
    Ok(folder.canonicalize()?.ancestors().take(2).try_for_each(sync_folder)?)
}

pub(super) fn open(path: &Path) -> Result<(Database, Option<u32>), Error> {
    let database = Database::builder().set_cache_size(CACHE_BYTES).set_check_integrity_on_open(true).open(path)?;
    let version = database.begin_read()?.open_table(FORMAT)?.get(VERSION_KEY)?.map(|version| version.value());
    Ok((database, version))
}

pub(super) fn read_records(database: &Database) -> Result<Records, Error> {
    let mut records = Records::new();
    for entry in database.begin_read()?.open_table(RECORDS)?.iter()? {
        let (key, value) = entry?;
        records.insert(key.value().to_owned(), value.value().to_owned());
    }
    Ok(records)
}

pub(super) fn read_lap(database: &Database) -> Result<Option<Lap>, Error> {
    let table = match database.begin_read()?.open_table(LAP) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(None),
        table => table?,
    };
    Ok(table.get(())?.map(|lap| lap.value()).map(|(salt, number)| Lap { salt, number }))
}

pub(super) fn read_addresses(database: &Database) -> Result<Addresses, Error> {
    let table = match database.begin_read()?.open_table(ADDRESSES) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(Addresses::new()),
        table => table?,
    };
    table.iter()?.map(|entry| Ok(entry.map(|(id, address)| (id.value().into(), address.value().to_owned()))?)).collect()
}

/// The commit that names a lap also sets the version, so a release that reads no journal no longer takes the file.
pub(super) fn commit(
    database: &Database,
    lap: Lap,
    change: impl FnOnce(&WriteTransaction) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut transaction = database.begin_write()?;
    // After a one-phase commit, damage looks like a torn write, and redb would quietly go back a commit.
    transaction.set_two_phase_commit(true);
    if transaction.open_table(LAP)?.insert((), (lap.salt, lap.number))?.is_none() {
        transaction.open_table(FORMAT)?.insert(VERSION_KEY, VERSION)?;
    }
    change(&transaction)?;
    Ok(transaction.commit()?)
}

pub(super) fn write_records<'a>(
    transaction: &WriteTransaction,
    records: impl IntoIterator<Item = (&'a String, &'a Option<Vec<u8>>)>,
) -> Result<(), Error> {
    let mut table = transaction.open_table(RECORDS)?;
    for (key, value) in records {
        match value {
            Some(value) => table.insert(key.as_str(), value.as_slice())?,
            None => table.remove(key.as_str())?,
        };
    }
    Ok(())
}

pub(super) fn write_addresses(transaction: &WriteTransaction, addresses: &Addresses) -> Result<(), Error> {
    transaction.delete_table(ADDRESSES)?;
    let mut table = transaction.open_table(ADDRESSES)?;
    addresses.iter().try_for_each(|(id, address)| Ok(table.insert(id.as_str(), address.as_str()).map(drop)?))
}
