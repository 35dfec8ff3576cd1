use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use super::database::{FORMAT, VERSION_KEY};
use super::journal::{BLOCK, FILE_BYTES, SECTOR};
use super::*;

fn put(key: &str, value: &[u8]) -> Record {
    Record { key: key.to_owned(), value: Some(value.to_owned()) }
}

fn open_in(folder: &Path) -> Result<(Store, Records), Error> {
    Store::open(folder, &"../odd one".into())
}

fn new_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let (store, records) = open_in(folder.path()).unwrap();
    assert!(records.is_empty());
    (folder, store)
}

/// The files of a store, as a crash would leave them.
#[derive(Clone)]
struct Files {
    database: Vec<u8>,
    journal: Option<Vec<u8>>,
}

impl Files {
    fn of(store: &Store) -> Self {
        Self { database: fs::read(&store.path).unwrap(), journal: fs::read(journal_of(&store.path)).ok() }
    }

    fn with_journal(&self, change: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut files = self.clone();
        change(files.journal.as_mut().unwrap());
        files
    }

    fn sector(&self, at: usize) -> &[u8] {
        &self.journal.as_ref().unwrap()[at * SECTOR..][..SECTOR]
    }

    /// With those sectors of the journal as they are in `earlier`.
    fn reverted(&self, earlier: &Self, sectors: impl IntoIterator<Item = usize>) -> Self {
        self.with_journal(|bytes| {
            sectors.into_iter().for_each(|at| bytes[at * SECTOR..][..SECTOR].copy_from_slice(earlier.sector(at)))
        })
    }

    fn open(&self) -> Result<(TempDir, Store, Records), Error> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.redb");
        fs::write(&path, &self.database).unwrap();
        self.journal.iter().for_each(|bytes| fs::write(journal_of(&path), bytes).unwrap());
        Store::open(folder.path(), &"a".into()).map(|(store, records)| (folder, store, records))
    }

    fn records(&self) -> Records {
        self.open().unwrap().2
    }

    #[track_caller]
    fn assert_refused(&self, words: &str) {
        let error = self.open().err().expect("the store is refused").to_string();
        assert!(error.contains(words), "{error}");
    }
}

/// A store before and after its last commit, which takes sectors 8 to 10 of the journal, over those of an earlier lap.
fn around_a_commit() -> (Files, Files) {
    let (_folder, store) = new_store();
    (0..4).for_each(|round| store.write(&[put("promise", &[round; 3000])]).unwrap());
    store.write_addresses(&Addresses::new()).unwrap();
    store.write(&[put("promise", b"the older one")]).unwrap();
    let before = Files::of(&store);
    store.write(&[put("promise", b"the newer one"), put("route", &[7; 1200])]).unwrap();
    let after = Files::of(&store);
    assert!((0..FILE_BYTES / SECTOR).filter(|&at| before.sector(at) != after.sector(at)).eq(8..11));
    (before, after)
}

#[test]
fn changes_apply_in_order_and_outlive_the_program() {
    let (folder, store) = new_store();
    store.write(&[put("a", b"0"), put("c", b"0")]).unwrap();
    let erase = |key: &str| Record { key: key.into(), value: None };
    store.write(&[put("a", b"1"), put("b", b"2"), put("a", b""), erase("b"), erase("c")]).unwrap();
    assert!(open_in(folder.path()).err().unwrap().to_string().contains("in use by another daemon"));
    drop(store);
    assert_eq!(open_in(folder.path()).unwrap().1, Records::from([("a".to_owned(), Vec::new())]));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn every_commit_outlives_a_crash_through_many_laps() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let (mut _folder, mut store) = new_store();
    let mut expected = Records::new();
    for round in 0..400 {
        let key = format!("key {}", random.random_range(0..30));
        let most = [600, 5000, MOST_JOURNALED_BYTES + 2000][random.random_range(0..3)];
        let value = random.random_bool(0.8).then(|| vec![round as u8; random.random_range(0..most)]);
        match &value {
            Some(value) => expected.insert(key.clone(), value.clone()),
            None => expected.remove(&key),
        };
        store.write(&[Record { key, value }]).unwrap();
        if round % 100 == 99 {
            let records;
            (_folder, store, records) = Files::of(&store).open().unwrap();
            assert!(records == expected, "round {round}");
        }
    }
}

#[test]
fn a_journal_that_is_full_to_its_last_sector_reads_whole() {
    let (_folder, store) = new_store();
    let laps = || database::read_lap(&store.database).unwrap().unwrap().number;
    (0..=FILE_BYTES / BLOCK).for_each(|key| store.write(&[put(&key.to_string(), &[1; 3800])]).unwrap());
    assert_eq!((laps(), Files::of(&store).records().len()), (1, 257));
    store.write(&[put("one more", b"")]).unwrap();
    assert_eq!((laps(), Files::of(&store).records().len()), (2, 258));
}

#[test]
fn a_torn_commit_is_dropped_and_never_mixes_with_the_next() {
    let (before, after) = around_a_commit();
    let older = before.records();
    assert_eq!(older["promise"], b"the older one");
    for unwritten in 1..8 {
        let torn = after.reverted(&before, (8..11).filter(|at| unwritten >> (at - 8) & 1 == 1));
        assert_eq!(torn.records(), older, "{unwritten:03b}");
    }

    let (_folder, store, _) = after.reverted(&before, [8]).open().unwrap();
    (0..2).for_each(|_| store.write(&[put("other", b"")]).unwrap());
    let restarted = Files::of(&store);
    store.write(&[put("promise", b"yet another 1"), put("route", &[8; 1200])]).unwrap();
    assert_eq!(Files::of(&store).reverted(&restarted, [9, 10]).records()["promise"], b"the older one");
}

#[test]
fn damage_to_the_journal_never_brings_back_an_older_state() {
    let (before, after) = around_a_commit();
    let damaged = |files: Files| files.assert_refused("a.redb is damaged (its journal");
    // Each field of a sector, and each sector of the last commit.
    for at in [0, 8, 16, 20, 30].map(|at| BLOCK + at).into_iter().chain([30, BLOCK + SECTOR, BLOCK + 3 * SECTOR - 1]) {
        damaged(after.with_journal(|bytes| bytes[at] ^= 1));
    }
    for erased in [0, 0xff] {
        damaged(after.with_journal(|bytes| bytes[BLOCK..2 * BLOCK].fill(erased)));
    }
    damaged(after.with_journal(|bytes| bytes.copy_within(2 * BLOCK..3 * BLOCK, BLOCK)));
    damaged(after.with_journal(|bytes| bytes.truncate(BLOCK)));
    damaged(after.reverted(&before, [8, 9, 10]).with_journal(|bytes| bytes[30] ^= 1));
    damaged(Files { journal: None, ..after.clone() });
    damaged(Files { journal: around_a_commit().1.journal, ..after.clone() });
    // What holds no commit may rot.
    assert_eq!(after.with_journal(|bytes| bytes[3 * BLOCK..].fill(0)).records()["promise"], b"the newer one");
}

#[test]
fn a_write_that_the_disk_lost_is_noticed_by_the_next() {
    let (_folder, store) = new_store();
    store.write(&[put("a", b"1")]).unwrap();
    let first = Files::of(&store);
    store.write(&[put("a", b"2")]).unwrap();
    store.write(&[put("b", b"3")]).unwrap();
    Files::of(&store).reverted(&first, [0]).assert_refused("changes that are lost");

    store.write_addresses(&Addresses::new()).unwrap();
    store.write(&[put("b", b"4")]).unwrap();
    Files { database: first.database, ..Files::of(&store) }.assert_refused("changes that are lost");
}

#[test]
fn damage_to_the_database_never_brings_back_an_older_state() {
    let (_folder, store) = new_store();
    store.write(&[put("promise", b"the older one")]).unwrap();
    store.write(&[put("promise", b"the newer one")]).unwrap();
    store.write_addresses(&Addresses::new()).unwrap();
    store.write(&[put("later", b"")]).unwrap();
    store.write_addresses(&Addresses::new()).unwrap();
    let Files { database: crashed, journal } = Files::of(&store);
    let with = |database| Files { database, journal: journal.clone() };

    let newer = crashed.windows(18).position(|bytes| bytes == b"erpromisethe newer").unwrap() + 13;
    let flipped = |at: usize| {
        let mut bytes = crashed.clone();
        bytes[at] ^= 0x40;
        bytes
    };
    for bytes in [flipped(newer), flipped(0), Vec::new(), crashed[..100].to_vec(), crashed[..newer].to_vec()] {
        with(bytes).assert_refused("is damaged");
    }
    for at in (0..320).step_by(7) {
        if let Ok((_, _, records)) = with(flipped(at)).open() {
            assert_eq!((records.len(), records["promise"].as_slice()), (2, &b"the newer one"[..]), "byte {at}");
        }
    }
}

#[test]
fn a_later_format_is_refused() {
    let (_folder, store) = new_store();
    let transaction = store.database.begin_write().unwrap();
    transaction.open_table(FORMAT).unwrap().insert(VERSION_KEY, 4).unwrap();
    transaction.commit().unwrap();
    Files::of(&store).assert_refused("has version 4");
}

#[test]
fn deleting_the_database_is_enough_to_start_afresh() {
    let (folder, store, _) = around_a_commit().1.open().unwrap();
    fs::remove_file(store.path()).unwrap();
    let (store, records) = Store::open(folder.path(), &"a".into()).unwrap();
    assert!(records.is_empty());
    store.write(&[put("new", b"")]).unwrap();
    assert!(Files::of(&store).records().keys().eq(["new"]));
}

#[test]
fn an_earlier_store_keeps_its_version_until_one_commit_upgrades_it() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures");
    let version_of = |path: &Path| database::open(path).unwrap().1.unwrap();
    for (fixture, version) in [("v1/stores/mid-trip/a.redb", 1), ("v2/stores/paused/a.redb", 2)] {
        let old = Files { database: fs::read(fixtures.join(fixture)).unwrap(), journal: None };
        let (_folder, store, mut records) = old.open().unwrap();
        let (path, addresses) = (store.path.clone(), store.addresses().unwrap());
        assert!(records.len() > 3 && addresses.len() == version as usize - 1);
        drop(store);
        assert_eq!(version_of(&path), version);

        // The power fails while the journal is made, or the old file is put back beside a whole one.
        let whole = around_a_commit().1.journal.unwrap();
        assert_eq!(Files { journal: Some(whole.clone()), ..old.clone() }.records(), records);
        let (_folder, store, found) = Files { journal: Some(whole[..5000].to_vec()), ..old }.open().unwrap();
        assert_eq!(found, records);

        for key in ["first", "second"] {
            store.write(&[put(key, b"")]).unwrap();
            records.insert(key.to_owned(), Vec::new());
        }
        let (_upgraded_folder, upgraded, found) = Files::of(&store).open().unwrap();
        assert_eq!((found, upgraded.addresses().unwrap()), (records, addresses));
        let path = store.path.clone();
        drop(store);
        assert_eq!(version_of(&path), 3);
        assert_eq!(old_copy(&path).exists().then(|| version_of(&old_copy(&path))), (version == 1).then_some(1));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn checkpoints_leave_large_records_alone() {
    let written = || {
        let counters = fs::read_to_string("/proc/thread-self/io").unwrap();
        counters.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse::<usize>().unwrap()
    };
    let (_folder, store) = new_store();
    let checkpoint = |round: u8| {
        let value = round.is_multiple_of(2).then(|| vec![round; 100]);
        store.write(&[put("a", &[round]), Record { key: "l".into(), value }, put("z", &[round])]).unwrap();
        store.write_addresses(&Addresses::new()).unwrap();
    };
    store.write(&[put("a", b""), put("map", &vec![1; 1 << 20]), put("z", b"")]).unwrap();
    // The first few may still part it from its neighbours.
    (0..2).for_each(checkpoint);
    let before = written();
    (2..10).for_each(checkpoint);
    let bytes = written() - before;
    assert!((8 * BLOCK..1 << 20).contains(&bytes), "{bytes} bytes");
}
