//! The map and the settings that the fleet has now, and changing them.

mod change;
mod difference;
mod fetch;
mod notes;
mod service;
mod settings;

use std::path::Path;
use std::sync::Arc;

use giveway_api::site::Source;
use giveway_formats::{Loaded, MapOptions, Note, load_map};
use giveway_plan::internal::Figure;
use giveway_plan::{Graph, Settings, World};
use giveway_protocol::{Algorithm, Chart, Command, Hello, Machine, Refusal, Transfer};

pub use self::difference::difference_json;
pub(crate) use self::fetch::from_fleet;
pub(crate) use self::notes::Notes;
pub(crate) use self::settings::of as settings_of;
use crate::Error;
use crate::context::Context;
use crate::convert::Places;

/// What the machine works with, for the other tasks. It is replaced whole, before anything that rests on it is shown.
pub(crate) struct SiteMap {
    pub edition: u64,
    pub chart: Chart,
    pub hello: Arc<Hello>,
    /// Of this daemon's robot.
    pub size: Figure,
    pub places: Arc<Places>,
    pub notes: Notes,
}

impl SiteMap {
    pub fn of(machine: &Machine) -> Arc<Self> {
        let (chart, size) = (machine.chart().clone(), machine.size());
        let places = Places::new(chart.world().graph().clone(), size.core()).into();
        Arc::new(Self {
            edition: machine.edition(),
            hello: machine.hello(),
            notes: Notes::of(&chart),
            chart,
            size,
            places,
        })
    }

    /// Whether a node means the same on both.
    pub fn numbers_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(self.world(), other.world())
    }

    /// Of its file, for a log.
    pub fn name(&self) -> String {
        crate::names::printable(&self.notes.source().file)
    }

    pub fn world(&self) -> &Arc<World> {
        self.chart.world()
    }

    pub fn graph(&self) -> &Arc<Graph> {
        self.world().graph()
    }
}

/// For a member that goes on with its fleet's map and settings, although it was given others.
pub(crate) fn warn_of_difference(context: &Context, given: &Arc<World>) {
    let (map, own) =
        (context.map(), Chart::new(given.clone(), context.config.algorithm, context.config.map_notes.clone()));
    if Arc::ptr_eq(map.world(), given) {
        return;
    }
    let changes = difference::of_charts(&own, &map.chart, &Transfer::new(given, map.world())).changes;
    if !changes.is_empty() {
        let changes = crate::names::printable(&changes.join("; "));
        tracing::warn!(
            "it takes its fleet's map and settings, which `ctl map apply` and `ctl settings apply` change. From its own they differ in {changes}"
        );
    }
}

/// For what was asked in terms of the map before.
pub(crate) fn overtaken() -> Refusal {
    Refusal::NotKept("the fleet's map has just changed: repeat this".to_owned())
}

/// Whether it means something else, or nothing, on another map.
pub(crate) fn rests_on_map(command: &Command) -> bool {
    use Command::*;
    matches!(command, Goto { .. } | GotoFacing { .. } | Relocated { .. } | Close { .. } | AddJob(_) | Apply(_))
}

/// Reads a file for a fleet whose map was read as `fleets` says. Those options hold for a file of the same format too,
/// unless `options` has others, so that a plain `ctl map apply` keeps the level and the size of the cells.
#[doc(hidden)]
pub fn read_chart(file: &Path, options: &MapOptions, fleets: &Source) -> Result<(Chart, Vec<Note>), Error> {
    let mut inherited: MapOptions = serde_json::from_str(&fleets.options).unwrap_or_default();
    // A new map is the way to protect the curves.
    inherited.straight_lanes = None;
    let (both, is_alike) = (options.or(inherited), |it: &Loaded<Graph>| notes::format_of(it) == fleets.format);
    let loaded = match load_map(file, &both) {
        first if both == *options || first.as_ref().is_ok_and(is_alike) => first,
        first => load_map(file, options).ok().filter(|it| !is_alike(it)).map_or(first, Ok),
    };
    let loaded = loaded.map_err(Error::input)?;
    let bytes = Notes::bytes_of(&loaded);
    let world = World::new(loaded.value.into(), Settings::default());
    Ok((Chart::new(world, Algorithm::default(), bytes), loaded.notes))
}

/// How that chart's map was read.
#[doc(hidden)]
pub fn source_of(chart: &Chart) -> Source {
    Notes::of(chart).source()
}
