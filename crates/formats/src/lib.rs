//! Maps, scenarios and plans for Giveway, read and written.
//!
//! [`load_problem`] and [`load_map`] read every supported format. [`verify`] judges a [`PlanFile`] with geometry of
//! its own, so that a fault in the planner's cannot hide itself.

mod document;
mod error;
mod heading;
mod kind;
#[doc(hidden)]
pub mod layout;
mod load;
mod maps;
mod names;
mod options;
mod output;
mod place;
mod plan_file;
mod plan_json;
mod problems;
mod scenario;
mod schedule;
mod site;
mod starter;
mod station;
mod survey;
mod verify;

#[doc(hidden)]
pub use document::with_only_files;
pub use document::{MAX_FILE_BYTES, read_text, read_toml};
pub use error::{FormatError, Note};
#[doc(hidden)]
pub use error::{counted, printable, some_of};
pub use load::{Loaded, MapSource, load_map, load_problem};
pub use maps::MapFormat;
#[doc(hidden)]
pub use names::is_same_name;
pub use options::{MapOptions, ProblemOptions};
pub use output::{check_output, is_stdout, write_file};
pub use place::{Located, Place, PlaceError, Resolved};
pub use plan_file::{PLAN_VERSION, PlanFile, PlanRobot, PlanStatus, Stats};
pub use scenario::scenario_schema;
#[doc(hidden)]
pub use site::{Site, VehicleSize, Zone};
pub use starter::{NoRoom, Starter};
pub use survey::{Part, StationFault, Survey, survey};
#[doc(hidden)]
pub use verify::{Placed, gap_between};
pub use verify::{Rejection, Verdict, verify, verify_trace};
