//! Reading a map from files that were sent, and from no file of this computer.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use axum::http::StatusCode;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use giveway_api::site::Source;
use giveway_formats::{MapOptions, some_of, with_only_files};
use giveway_protocol::Chart;
use serde::Deserialize;

use crate::http::guard::Denial;
use crate::names::printable;
use crate::site::read_chart;

/// Of all files together. `map_form.js` of the view crate has it too.
pub const MAX_BYTES: usize = 32 << 20;
const MAX_FILES: usize = 16;
const LONGEST_NAME: usize = 255;
/// A file with one of these endings may name one of a later row, or with none of them.
const NAMING: [&[&str]; 3] = [&["toml"], &["scen", "json"], &["yaml", "yml"]];
const IMAGES: [&str; 5] = ["pgm", "png", "ppm", "pbm", "bmp"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    name: String,
    base64: String,
}

/// The map, and what its reader has to say. It blocks.
pub fn read(files: Vec<File>, options: &MapOptions, fleets: &Source) -> Result<(Chart, Vec<String>), Denial> {
    check_names(&files).map_err(Denial::invalid)?;
    let files = decode(files)?;
    let map = map_among(&files.keys().collect::<Vec<_>>()).map_err(Denial::invalid)?.clone();
    let (loaded, unread) = with_only_files(files, || read_chart(Path::new(&map), options, fleets));
    let (chart, notes) = loaded.map_err(|error| Denial::invalid(error.to_string()))?;
    let unread = unread.iter().map(|name| format!("{name} was not read, as {map} does not need it"));
    Ok((chart, notes.iter().map(ToString::to_string).chain(unread).collect()))
}

pub fn too_large() -> Denial {
    let advice = "use `giveway ctl map` for larger ones";
    Denial(StatusCode::PAYLOAD_TOO_LARGE, format!("a map's files have {} MiB at most: {advice}", MAX_BYTES >> 20))
}

fn check_names(files: &[File]) -> Result<(), String> {
    if !(1..=MAX_FILES).contains(&files.len()) {
        return Err(format!("give 1 to {MAX_FILES} files"));
    }
    let mut seen = BTreeSet::new();
    files.iter().try_for_each(|File { name, .. }| {
        if name.len() > LONGEST_NAME || name.contains(['/', '\\']) || name.contains(char::is_control) {
            Err(format!("{}: give a file's name with no folder, in {LONGEST_NAME} bytes at most", printable(name)))
        } else if !seen.insert(name.to_lowercase()) {
            Err(format!("{name} is given twice"))
        } else {
            Ok(())
        }
    })
}

fn decode(files: Vec<File>) -> Result<BTreeMap<String, Vec<u8>>, Denial> {
    let mut room = MAX_BYTES;
    let decode = |File { name, base64 }| {
        let malformed = |cause| Denial::invalid(format!("{name}: this is not base64: {cause}"));
        let bytes = BASE64_STANDARD.decode(base64).map_err(malformed)?;
        room = room.checked_sub(bytes.len()).ok_or_else(too_large)?;
        Ok((name, bytes))
    };
    files.into_iter().map(decode).collect()
}

/// The one that may name all others.
fn map_among<'a>(names: &[&'a String]) -> Result<&'a String, String> {
    let rank = |name: &String| {
        let ending = Path::new(name).extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let rank = NAMING.iter().position(|endings| endings.contains(&&*ending)).unwrap_or(NAMING.len());
        (!IMAGES.contains(&&*ending)).then_some(rank)
    };
    let best = names.iter().filter_map(|name| rank(name)).min();
    match names.iter().filter(|name| best.is_some() && rank(name) == best).collect::<Vec<_>>()[..] {
        [map] => Ok(map),
        _ => Err(format!(
            "{}: choose one map, with the files that it names. An image needs its ROS .yaml file",
            some_of(names)
        )),
    }
}
