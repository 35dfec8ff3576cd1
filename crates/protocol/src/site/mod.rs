//! A fleet's map and settings as a thing that can be sent and replaced. It knows nothing of claims or the record.

mod codec;
mod fetch;
mod transfer;
mod zones;

use std::fmt;
use std::sync::{Arc, OnceLock};

use giveway_plan::World;
use prost::Message as _;
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::fetch::{Fetch, page_of};
pub(crate) use self::transfer::room;
pub use self::transfer::{Plight, Transfer};
use crate::error::{Rejection, malformed};
use crate::{Algorithm, wire2};

/// The most bytes of a chart. A grid takes a bit for each cell, and a roadmap about 50 bytes for each node.
pub const MAX_CHART_BYTES: usize = 64 << 20;

/// A map with the settings on which a fleet agrees. It is cheap to clone.
#[derive(Clone)]
pub struct Chart(Arc<Parts>);

struct Parts {
    world: Arc<World>,
    algorithm: Algorithm,
    notes: Arc<[u8]>,
    /// With their digest.
    bytes: OnceLock<(Vec<u8>, u64)>,
}

impl Chart {
    /// `notes` are the daemon's own, and are only passed along.
    pub fn new(world: Arc<World>, algorithm: Algorithm, notes: Arc<[u8]>) -> Self {
        Self(Arc::new(Parts { world, algorithm, notes, bytes: OnceLock::new() }))
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self, Rejection> {
        if bytes.len() > MAX_CHART_BYTES {
            return Err(Rejection(format!("the map takes {} bytes, and the limit is {MAX_CHART_BYTES}", bytes.len())));
        }
        let mut chart = wire2::Chart::decode(&bytes[..]).map_err(malformed)?;
        let notes = std::mem::take(&mut chart.notes).into();
        let (world, algorithm) = codec::from_wire(chart)?;
        let digest = digest_of(&bytes);
        Ok(Self(Arc::new(Parts { world, algorithm, notes, bytes: (bytes, digest).into() })))
    }

    pub fn world(&self) -> &Arc<World> {
        &self.0.world
    }

    pub fn algorithm(&self) -> Algorithm {
        self.0.algorithm
    }

    pub fn notes(&self) -> &Arc<[u8]> {
        &self.0.notes
    }

    pub fn bytes(&self) -> &[u8] {
        &self.encoded().0
    }

    /// Names it. It is never zero.
    pub fn digest(&self) -> u64 {
        self.encoded().1
    }

    /// Whether the two differ in nothing but their settings.
    pub(crate) fn has_map_of(&self, other: &Self) -> bool {
        let world = || World::new(other.world().graph().clone(), *self.world().settings());
        self.world().map_fingerprint() == other.world().map_fingerprint()
            && Self::new(world(), self.algorithm(), other.notes().clone()).digest() == self.digest()
    }

    fn encoded(&self) -> &(Vec<u8>, u64) {
        self.0.bytes.get_or_init(|| {
            let chart = wire2::Chart { notes: self.0.notes.to_vec(), ..codec::to_wire(self.world(), self.algorithm()) };
            let bytes = chart.encode_to_vec();
            let digest = digest_of(&bytes);
            (bytes, digest)
        })
    }
}

fn digest_of(bytes: &[u8]) -> u64 {
    xxh3_64(bytes).max(1)
}

impl PartialEq for Chart {
    fn eq(&self, other: &Self) -> bool {
        self.digest() == other.digest()
    }
}

impl fmt::Debug for Chart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Chart({:016x})", self.digest())
    }
}
