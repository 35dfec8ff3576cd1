//! How version 2 travels inside the messages of version 1.
//!
//! Their Rust types are public and exhaustive, so a new field or variant would break programs that use them, and a
//! program that passes them along must be able to pass along every later message too.

use prost::Message as _;

use crate::error::{Rejection, malformed, require};
use crate::hello::Terms;
use crate::wire::{PackedTrajectory, SettledMessage};
use crate::{Voters, wire2};

/// Ends the bytes, before the zeros that fill the last word.
const END: u8 = 1;
/// In a hello's settings, it parts those on which the fleet must agree from the sender's own terms.
const BEFORE_TERMS: &str = "; ";
const MOTION: &str = " motion=";

pub(crate) fn pack(mut bytes: Vec<u8>) -> SettledMessage {
    bytes.push(END);
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    let versions = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).collect();
    SettledMessage { round: None, versions, last: None }
}

/// The encoded length of what `pack` makes of so many bytes.
pub(crate) fn packed_len(bytes: usize) -> usize {
    field_len((bytes + 1).next_multiple_of(8))
}

/// The encoded length of a field with a number below 16, and so many bytes in it.
pub(crate) fn field_len(bytes: usize) -> usize {
    1 + prost::length_delimiter_len(bytes) + bytes
}

/// A settled plan always has its last attempt.
pub(crate) fn is_carrier(message: &SettledMessage) -> bool {
    message.last.is_none() && message.round.is_none()
}

pub(crate) fn unpack(message: &SettledMessage) -> Result<Vec<u8>, Rejection> {
    let mut bytes: Vec<_> = message.versions.iter().flat_map(|word| word.to_le_bytes()).collect();
    let end = bytes.iter().rposition(|&byte| byte != 0).filter(|&end| bytes[end] == END);
    require(end.is_some(), "a carried message has no end")?;
    bytes.truncate(end.unwrap_or_default());
    Ok(bytes)
}

/// `packed` has the robot's radius and speed.
pub(crate) fn pack_path(packed: PackedTrajectory, path: &wire2::Path) -> PackedTrajectory {
    PackedTrajectory { turns: path.encode_to_vec().into_iter().map(u32::from).collect(), late_moves: vec![0], ..packed }
}

/// In version 1 each late move has a departure.
pub(crate) fn unpack_path(packed: &PackedTrajectory) -> Result<Option<wire2::Path>, Rejection> {
    if (packed.late_moves.len(), packed.departures.len()) != (1, 0) {
        return Ok(None);
    }
    let bytes = packed.turns.iter().map(|&byte| u8::try_from(byte)).collect::<Result<Vec<_>, _>>();
    wire2::Path::decode(&bytes.map_err(malformed)?[..]).map(Some).map_err(malformed)
}

/// The term that a hello's settings end with, or nothing.
pub(crate) fn motion_term(trip: Option<wire2::Trip>) -> String {
    let digits = |trip: wire2::Trip| trip.encode_to_vec().iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    trip.map(|trip| format!("{MOTION}{}", digits(trip))).unwrap_or_default()
}

pub(crate) fn motion_of(settings: &str) -> Result<Option<wire2::Trip>, Rejection> {
    let Some((_, rest)) = settings.split_once(MOTION) else { return Ok(None) };
    let digits = rest.split(' ').next().unwrap_or_default();
    let byte = |index: usize| u8::from_str_radix(digits.get(index..index + 2).unwrap_or_default(), 16);
    let bytes = (0..digits.len()).step_by(2).map(byte).collect::<Result<Vec<_>, _>>();
    wire2::Trip::decode(&bytes.map_err(malformed)?[..]).map(Some).map_err(malformed)
}

pub(crate) fn with_terms(settings: &str, terms: Terms) -> String {
    let Terms { versions: (_, newest), is_witness, voters, writes, zones, edition } = terms;
    let edition = if edition == 0 { String::new() } else { format!(" edition={edition}") };
    format!(
        "{settings}{BEFORE_TERMS}newest={newest} witness={is_witness} voters={voters} writes={writes} zones={zones}{edition}"
    )
}

/// The settings and the terms of a hello that names `oldest` as its version. Unknown terms are a later release's.
pub(crate) fn split_terms(text: &str, oldest: u32) -> Result<(&str, Terms), Rejection> {
    let (settings, text) = text.split_once(BEFORE_TERMS).unwrap_or((text, ""));
    let mut terms = Terms {
        versions: (oldest, oldest),
        is_witness: false,
        voters: Voters::default(),
        writes: 0,
        zones: 0,
        edition: 0,
    };
    for (name, value) in text.split(' ').filter_map(|term| term.split_once('=')) {
        match name {
            "newest" => terms.versions.1 = oldest.max(value.parse().map_err(malformed)?),
            "witness" => terms.is_witness = value.parse().map_err(malformed)?,
            "voters" => terms.voters = value.parse().map_err(malformed)?,
            "writes" => terms.writes = value.parse().map_err(malformed)?,
            "zones" => terms.zones = value.parse().map_err(malformed)?,
            "edition" => terms.edition = value.parse().map_err(malformed)?,
            _ => {}
        }
    }
    Ok((settings, terms))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_of_any_length_and_ending_come_back() {
        for (length, byte) in (0..18).flat_map(|length| [0, END, 255].map(|byte| (length, byte))) {
            assert_eq!(unpack(&pack(vec![byte; length])), Ok(vec![byte; length]));
        }
        assert!(unpack(&SettledMessage::default()).is_err());
    }

    #[test]
    fn terms_come_back_and_later_ones_are_passed_over() {
        let terms = Terms { versions: (2, 3), is_witness: true, voters: Voters::ALL, writes: 7, zones: 9, edition: 4 };
        assert_eq!(split_terms(&format!("{} later=1", with_terms("a=b", terms)), 2), Ok(("a=b", terms)));
        assert_eq!(split_terms("a=b", 1).unwrap().1.versions, (1, 1));
        assert!(split_terms("a=b; writes=x", 2).is_err());
    }
}
