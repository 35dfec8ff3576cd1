//! The records of the durable state. Each is a protobuf message followed by its checksum.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use crate::wire2::StoredChart;
use crate::{Chart, StartError};

pub(crate) const FORMAT_VERSION: u32 = 2;

pub(crate) const IDENTITY: &str = "identity";
pub(crate) const FOUNDERS: &str = "founders";
pub(crate) const PLAN: &str = "plan";
pub(crate) const STANDING: &str = "standing";
pub(crate) const RECORD: &str = "record";
pub(crate) const PLEDGE: &str = "pledge";
pub(crate) const COUNTS: &str = "counts";
pub(crate) const GOAL: &str = "errand";
pub(crate) const BOOK: &str = "book";
pub(crate) const DUTY: &str = "duty";
pub(crate) const PASSAGE: &str = "passage";
pub(crate) const SIZE: &str = "size";
/// The chart that it is on, the one that is announced, and the one that it was on before.
pub(crate) const CHARTS: [&str; 3] = ["chart", "next-chart", "former-chart"];
/// Followed by a job's serial.
pub(crate) const JOB: &str = "job/";
/// Followed by a robot's id.
pub(crate) const CLAIM: &str = "claim/";
/// Version 1 has these in place of the record and the claims. The charter stays until there is a record.
pub(crate) const CHARTER: &str = "charter";
pub(crate) const STATE: &str = "state/";

pub(crate) struct Stored(pub BTreeMap<String, Vec<u8>>);

pub(crate) fn seal(record: &impl prost::Message) -> Vec<u8> {
    let mut bytes = record.encode_to_vec();
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn damaged(key: &str, cause: impl std::fmt::Display) -> StartError {
    StartError::Store(format!("the stored record {key:?} is damaged: {cause}"))
}

impl Stored {
    pub fn get<T: prost::Message + Default>(&self, key: &str) -> Result<Option<T>, StartError> {
        let Some(bytes) = self.0.get(key) else { return Ok(None) };
        let intact = bytes.split_last_chunk().filter(|(record, sum)| xxh3_64(record).to_le_bytes() == **sum);
        let (record, _) = intact.ok_or_else(|| damaged(key, "its checksum is wrong"))?;
        T::decode(record).map(Some).map_err(|error| damaged(key, error))
    }

    pub fn chart_bytes(&self, key: &str) -> Result<Option<Vec<u8>>, StartError> {
        Ok(self.get::<StoredChart>(key)?.map(|stored| stored.bytes))
    }

    pub fn chart(&self, key: &str) -> Result<Option<Chart>, StartError> {
        self.chart_bytes(key)?.map(Chart::from_bytes).transpose().map_err(|error| damaged(key, error))
    }

    pub fn need<T: prost::Message + Default>(&self, key: &str) -> Result<T, StartError> {
        self.get(key)?.ok_or_else(|| damaged(key, "it is missing"))
    }
}
