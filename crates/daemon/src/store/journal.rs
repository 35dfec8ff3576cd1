//! The latest commits of a store, at one block and one sync each.
//!
//! The file is written whole when it is made and then only overwritten, so a sync has no metadata to store. Commits
//! follow each other from its start, each in blocks of its own, so no write touches what was acknowledged. One pass is a
//! *lap*, and only the lap that the database names counts.
//!
//! A disk writes a sector whole or not at all, and each sector has its lap and a checksum. So a torn write leaves sound
//! sectors of an earlier lap, while damage leaves unsound ones. Two cases cannot be told apart:
//!
//! - A disk that garbles a sector as the power fails looks damaged, and is refused.
//! - If the last commits revert to the very bytes that they replaced, as on a disk that ignores a sync or in an earlier
//!   copy of the file, they look unwritten. That is an old store, which is for the fleet to notice.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(super) const SECTOR: usize = 512;
/// The least that a file system writes.
pub(super) const BLOCK: usize = 4096;
pub(super) const FILE_BYTES: usize = 1 << 20;
const SECTORS: usize = FILE_BYTES / SECTOR;
/// What a sector holds after its checksum and the fields of [`Sector`].
const PAYLOAD: usize = SECTOR - 24;

#[derive(Clone, Copy)]
pub(super) struct Lap {
    /// Goes into every checksum, so that the journal of another store is unsound.
    pub salt: u64,
    pub number: u64,
}

pub(super) struct Journal {
    file: File,
    lap: Lap,
    /// The first free sector. A journal has none until a lap begins, so none is written twice in one lap.
    next: usize,
}

#[derive(Default)]
struct Sector<'a> {
    lap: u64,
    /// The first sector of its commit.
    first: u32,
    /// The bytes of its whole commit.
    length: u32,
    payload: &'a [u8],
}

impl Journal {
    /// Replaces any file of that name.
    pub fn create(path: &Path) -> io::Result<Self> {
        fs::remove_file(path).or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(()) } else { Err(cause) })?;
        let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
        let salt = crate::fresh_incarnation();
        // After one large write the kernel would cache, and might write back, in units as large.
        for first in (0..SECTORS).step_by(BLOCK / SECTOR) {
            let blanks: Vec<_> = (first..first + BLOCK / SECTOR).map(|at| Sector::default().seal(salt, at)).collect();
            file.write_all_at(blanks.as_flattened(), (first * SECTOR) as u64)?;
        }
        file.sync_all()?;
        Ok(Self { file, lap: Lap { salt, number: 0 }, next: SECTORS })
    }

    /// Also gives the commits of `lap`, in order. Damage is an error of the kind `InvalidData`.
    pub fn open(path: &Path, lap: Lap) -> io::Result<(Self, Vec<Vec<u8>>)> {
        let mut file = File::options().read(true).write(true).open(path).map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => damage("it is missing"),
            _ => cause,
        })?;
        if file.metadata()?.len() != FILE_BYTES as u64 {
            return Err(damage("it has the wrong length"));
        }
        // Reading ahead would also cache it in large units.
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::Random);
        let mut bytes = vec![0; FILE_BYTES];
        file.read_exact(&mut bytes)?;
        let commits = commits(&bytes, lap)?;
        // A daemon that was killed may have left its last commit in the cache, and this one will act on it.
        file.sync_data()?;
        Ok((Self { file, lap, next: SECTORS }, commits))
    }

    /// Begins a lap, once `keep` has stored its name along with all earlier commits.
    pub fn begin_lap<E>(&mut self, keep: impl FnOnce(Lap) -> Result<(), E>) -> Result<(), E> {
        self.next = SECTORS;
        self.lap.number += 1;
        keep(self.lap)?;
        self.next = 0;
        Ok(())
    }

    pub fn has_room_for(&self, length: usize) -> bool {
        self.next + sectors_for(length) <= SECTORS
    }

    /// Returns once `commit`, for which there must be room, is on the disk.
    pub fn append(&mut self, commit: &[u8]) -> io::Result<()> {
        // A failure ends the lap.
        let first = std::mem::replace(&mut self.next, SECTORS);
        let mut payloads = commit.chunks(PAYLOAD);
        let sealed = |at| {
            let payload = payloads.next().unwrap_or_default();
            let sector = Sector { lap: self.lap.number, first: first as u32, length: commit.len() as u32, payload };
            sector.seal(self.lap.salt, at)
        };
        let end = first + sectors_for(commit.len());
        let sectors: Vec<_> = (first..end).map(sealed).collect();
        self.file.write_all_at(sectors.as_flattened(), (first * SECTOR) as u64)?;
        self.file.sync_data()?;
        self.next = end.next_multiple_of(BLOCK / SECTOR);
        Ok(())
    }
}

fn sectors_for(length: usize) -> usize {
    length.div_ceil(PAYLOAD).max(1)
}

fn damage(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

fn commits(bytes: &[u8], lap: Lap) -> io::Result<Vec<Vec<u8>>> {
    let sectors: Vec<_> =
        bytes.chunks(SECTOR).zip(0..).map(|(bytes, at)| Sector::unseal(bytes, lap.salt, at)).collect();
    let unsound = || damage("a checksum is wrong");
    let (mut commits, mut next) = (Vec::new(), 0);
    while let Some(head) = sectors.get(next) {
        let head = head.as_ref().ok_or_else(unsound)?;
        if head.lap != lap.number {
            break;
        }
        let length = head.length as usize;
        let parts = sectors.get(next..next + sectors_for(length)).ok_or_else(unsound)?;
        if parts.iter().flatten().any(|part| part.lap != lap.number) {
            break;
        }
        let payloads: Option<Vec<_>> = parts.iter().map(|part| Some(part.as_ref()?.payload)).collect();
        commits.push(payloads.ok_or_else(unsound)?.concat()[..length].to_vec());
        next = (next + parts.len()).next_multiple_of(BLOCK / SECTOR);
    }
    // A commit begins only when the one before is on the disk, so only the last can be torn.
    if sectors.iter().flatten().any(|sector| (sector.lap, sector.first as usize) > (lap.number, next)) {
        return Err(damage("it goes on after changes that are lost"));
    }
    Ok(commits)
}

impl<'a> Sector<'a> {
    fn seal(&self, salt: u64, at: usize) -> [u8; SECTOR] {
        let fields: [&[u8]; _] =
            [&self.lap.to_le_bytes(), &self.first.to_le_bytes(), &self.length.to_le_bytes(), self.payload];
        let fields = fields.concat();
        let mut bytes = [0; SECTOR];
        let (sum, body) = bytes.split_at_mut(size_of::<u64>());
        body[..fields.len()].copy_from_slice(&fields);
        sum.copy_from_slice(&checksum(body, salt, at));
        bytes
    }

    /// `None` if it is unsound.
    fn unseal(bytes: &'a [u8], salt: u64, at: usize) -> Option<Self> {
        let (sum, body) = bytes.split_first_chunk()?;
        let (lap, rest) = body.split_first_chunk()?;
        let (first, rest) = rest.split_first_chunk()?;
        let (length, payload) = rest.split_first_chunk()?;
        (*sum == checksum(body, salt, at)).then(|| Self {
            lap: u64::from_le_bytes(*lap),
            first: u32::from_le_bytes(*first),
            length: u32::from_le_bytes(*length),
            payload,
        })
    }
}

/// It covers the sector's place too, so one that the disk put in the wrong place is unsound.
fn checksum(body: &[u8], salt: u64, at: usize) -> [u8; 8] {
    xxh3_64_with_seed(body, salt ^ at as u64).to_le_bytes()
}
