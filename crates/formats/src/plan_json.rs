//! Plans read from and written to JSON files.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::ser::{CompactFormatter, Formatter};

use crate::document::{Document, Syntax};
use crate::error::FormatError;
use crate::output::write_file;
use crate::plan_file::{PLAN_VERSION, PlanFile};

const MAX_EXPLAINED_BYTES: usize = 32 << 20;

impl PlanFile {
    /// Reads a plan or a trace. Only [`verify`](crate::verify) says whether it is any good.
    pub fn read(path: &Path) -> Result<Self, FormatError> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u32,
        }
        let mut document = Document::read(path)?;
        if !document.text.trim_start().starts_with('{') {
            return Err(document.error("this is not a plan: expected the JSON that `--out plan.json` writes"));
        }
        // A trace may be too large for a tree, so that is built only to explain a fault.
        let plan = serde_json::from_str(&document.text).or_else(|fault| {
            if document.text.len() > MAX_EXPLAINED_BYTES {
                return Err(document.error_on(fault.line(), "this is not a whole and valid plan"));
            }
            document.parse(Syntax::Json).and_then(|_| document.own::<Self>())
        });
        let version = plan.as_ref().map(|plan| plan.version);
        // Another version explains any other fault, so it is named first.
        match version.or_else(|_| serde_json::from_str(&document.text).map(|file: Versioned| file.version)) {
            Ok(version) if version != PLAN_VERSION => {
                Err(document.error(format!("this release reads plans of version {PLAN_VERSION}, not {version}")))
            }
            _ => plan,
        }
    }

    /// Writes JSON with one robot to a line, whole or not at all.
    pub fn write(&self, path: &Path) -> Result<(), FormatError> {
        write_file(path, |sink| {
            // A buffer of a known type spares a virtual call for every comma.
            let mut buffer = BufWriter::with_capacity(1 << 16, sink);
            self.serialize(&mut serde_json::Serializer::with_formatter(&mut buffer, RobotPerLine::default()))?;
            buffer.write_all(b"\n")?;
            buffer.flush()
        })
    }
}

#[derive(Default)]
struct RobotPerLine {
    open_objects: usize,
}

impl Formatter for RobotPerLine {
    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open_objects += 1;
        writer.write_all(if self.open_objects == 2 { b"\n  {" } else { b"{" })
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open_objects -= 1;
        writer.write_all(b"}")
    }

    /// Most numbers on a grid are whole, and those are shorter and quicker to print as integers.
    fn write_f64<W: ?Sized + Write>(&mut self, writer: &mut W, value: f64) -> io::Result<()> {
        match value as i32 {
            whole if f64::from(whole) == value => CompactFormatter.write_i32(writer, whole),
            _ => CompactFormatter.write_f64(writer, value),
        }
    }
}
