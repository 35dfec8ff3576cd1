//! `ctl map`, `ctl settings` and `ctl resize`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use giveway_api::robot::{Chassis, Point};
use giveway_api::site::difference::Touched;
use giveway_api::site::{Change, Difference, GetSiteRequest, SiteState, Size, Source, change};
use giveway_daemon::{Corners, Switch, difference_json, read_chart, source_of};
use giveway_formats::{printable, some_of};
use serde_json::{Value, json};
use tonic::Code;

use super::{Daemon, answer};
use crate::exit::{Failure, Outcome};
use crate::problem_args::{MapArgs, print_notes};
use crate::report::print;

/// Of each kind that a change touches. `--json` lists all.
const SHOWN: usize = 20;

#[derive(clap::Subcommand)]
pub enum MapCall {
    /// Say what a new map would change and whom that touches; exit with 1 if it would be refused
    Check(NewMap),
    /// Make it the fleet's map, once no robot is in its way
    Apply(NewMap),
}

#[derive(clap::Args)]
#[command(
    after_help = "A file of the same format is read with the options of the fleet's map, unless others are given."
)]
pub struct NewMap {
    /// A map of any supported format, or a scenario that holds one
    #[arg(required_unless_present = "former")]
    file: Option<PathBuf>,
    /// The map that the fleet had before the last change, in place of a file
    #[arg(long, conflicts_with = "file")]
    former: bool,
    #[command(flatten)]
    options: MapArgs,
}

#[derive(clap::Subcommand)]
pub enum SettingsCall {
    /// Say what would change
    Check(NewSettings),
    /// Make them the fleet's
    Apply(NewSettings),
}

#[derive(clap::Args)]
pub struct NewSettings {
    /// As in a configuration file: algorithm, order, order_seed, repair, revised or wait_step
    #[arg(required = true, value_name = "KEY=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
}

/// What is not given stays as it is.
#[derive(clap::Args)]
pub struct Resize {
    /// Begin from what the robot's settings say, as after it has set a load down
    #[arg(long)]
    as_configured: bool,
    /// The radius of a disc that holds it and its load, in place of any footprint
    #[arg(long, value_name = "METRES", conflicts_with = "footprint")]
    radius: Option<f64>,
    /// Its convex outline about the turning point, with x forwards
    #[arg(long, value_name = "[[X,Y],...]", allow_hyphen_values = true)]
    footprint: Option<Corners>,
    #[arg(long, value_name = "M/S")]
    speed: Option<f64>,
    #[arg(long, value_name = "M/S²")]
    acceleration: Option<f64>,
    #[arg(long, value_name = "RAD/S")]
    turn_rate: Option<f64>,
    /// Whether it may drive backwards
    #[arg(long, value_name = "on|off")]
    reverse: Option<Switch>,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()))
        .ok_or("expected KEY=VALUE")
}

impl Daemon {
    pub(super) async fn map(mut self, call: Option<MapCall>) -> Outcome {
        let site = self.site_state().await?;
        let (new, applies) = match call {
            Some(MapCall::Check(new)) => (new, false),
            Some(MapCall::Apply(new)) => (new, true),
            None => return self.show(&describe(&site), &site_json(&site)),
        };
        let map = match &new.file {
            Some(file) => {
                let (chart, notes) = read_chart(file, &new.options.options(), &site.source.unwrap_or_default())?;
                print_notes(&notes);
                eprintln!("Read {}.", reading(&source_of(&chart)));
                change::Map::Chart(chart.bytes().to_vec())
            }
            None => change::Map::Former(true),
        };
        self.change(Change { map: Some(map), settings: BTreeMap::new() }, applies).await
    }

    pub(super) async fn settings(mut self, call: Option<SettingsCall>) -> Outcome {
        let settings = self.site_state().await?.settings;
        let (new, applies) = match call {
            Some(SettingsCall::Check(new)) => (new, false),
            Some(SettingsCall::Apply(new)) => (new, true),
            None => {
                let lines: Vec<_> = settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
                return self.show(&lines.join("\n"), &json!({ "settings": settings }));
            }
        };
        self.change(Change { map: None, settings: new.settings.into_iter().collect() }, applies).await
    }

    pub(super) async fn resize(mut self, given: Resize) -> Outcome {
        let site = self.site_state().await?;
        let Size { radius, speed, chassis } =
            if given.as_configured { site.configured_size } else { site.size }.unwrap_or_default();
        let before = chassis.unwrap_or_default();
        let corners = given.footprint.map(|corners| corners.0.into_iter().map(|[x, y]| Point { x, y }).collect());
        let chassis = Chassis {
            acceleration: given.acceleration.or(before.acceleration),
            turn_rate: given.turn_rate.or(before.turn_rate),
            reverse: given.reverse.map_or(before.reverse, |switch| switch.0),
            footprint: corners.or(given.radius.map(|_| Vec::new())).unwrap_or(before.footprint),
        };
        let wanted = Size {
            radius: given.radius.unwrap_or(radius),
            speed: given.speed.unwrap_or(speed),
            chassis: Some(chassis),
        };
        let size = size_json(&answer(self.site.resize(wanted).await)?);
        let given = size.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        let words: Vec<_> = given.map(|(key, value)| format!("{key} {value}")).collect();
        self.show(&format!("Robot {} now has {}.", printable(&self.description.id), words.join(", ")), &size)
    }

    async fn site_state(&mut self) -> Result<SiteState, Failure> {
        match self.site.get_site(GetSiteRequest::default()).await {
            Err(status) if status.code() == Code::Unimplemented => Err(Failure::other("upgrade that daemon first")),
            reply => answer(reply),
        }
    }

    async fn change(mut self, change: Change, applies: bool) -> Outcome {
        let difference = answer(self.site.check(change.clone()).await)?;
        let mut report = difference_json(&difference);
        if !applies {
            let outcome = self.show(&in_words(&difference), &report);
            let refusals: Vec<_> = difference.robots.iter().filter(|it| it.refuses).map(|it| &it.text).collect();
            let refusal = || Failure::other(printable(&format!("it would be refused: {}", some_of(&refusals))));
            return if refusals.is_empty() { outcome } else { Err(refusal()) };
        }
        if !self.json {
            print(&in_words(&difference))?;
        }
        let applied = answer(self.site.apply(change).await)?;
        (report["edition"], report["unheard"]) = (applied.edition.into(), applied.unheard.clone().into());
        let text = match &applied.unheard[..] {
            [] => "Applied.".to_owned(),
            unheard => printable(&format!("Applied. {} did not answer, and will fetch it.", some_of(unheard))),
        };
        self.show(&text, &report)
    }
}

fn reading(source: &Source) -> String {
    let options: BTreeMap<String, Value> = serde_json::from_str(&source.options).unwrap_or_default();
    let options: String = options.iter().map(|(key, value)| format!(", {key} {value}")).collect();
    printable(&format!("{} ({}{options})", source.file, source.format))
}

fn describe(site: &SiteState) -> String {
    let SiteState { nodes, lanes, stations, fingerprint, .. } = site;
    let since =
        if site.edition == 0 { "The fleet has never changed it" } else { "It was applied to the running fleet" };
    let source = reading(&site.source.clone().unwrap_or_default());
    format!("{source}: {nodes} nodes, {lanes} lanes, {stations} stations, fingerprint {fingerprint:016x}. {since}.")
}

fn site_json(site: &SiteState) -> Value {
    let Source { file, format, options } = site.source.clone().unwrap_or_default();
    json!({
        "edition": site.edition,
        "fingerprint": format!("{:016x}", site.fingerprint),
        "file": file,
        "format": format,
        "options": serde_json::from_str::<Value>(&options).ok(),
        "nodes": site.nodes,
        "edges": site.lanes,
        "stations": site.stations,
    })
}

fn size_json(size: &Size) -> Value {
    let Chassis { acceleration, turn_rate, reverse, footprint } = size.chassis.clone().unwrap_or_default();
    let corners: Vec<_> = footprint.iter().map(|corner| [corner.x, corner.y]).collect();
    json!({
        "radius": corners.is_empty().then_some(size.radius),
        "footprint": (!corners.is_empty()).then_some(corners),
        "speed": size.speed,
        "acceleration": acceleration,
        "turn_rate": turn_rate,
        "reverse": reverse.then_some(true),
    })
}

fn in_words(difference: &Difference) -> String {
    let Difference { changes, robots, stations, closures, jobs, jobs_unknown } = difference;
    let mut lines = vec![if changes.is_empty() { "Nothing changes." } else { "It changes:" }.to_owned()];
    lines.extend(changes.iter().map(|change| format!("  {change}")));
    let touched = [robots, stations, closures, jobs];
    if !changes.is_empty() {
        let is_any = touched.iter().any(|all| !all.is_empty());
        lines.push(if is_any { "It touches:" } else { "It touches no robot, station, closure or job." }.to_owned());
    }
    for all in touched {
        let mut all: Vec<&Touched> = all.iter().collect();
        all.sort_by_key(|it| !it.refuses);
        lines.extend(all.iter().take(SHOWN).map(|it| format!("  {}", it.text)));
        lines.extend((all.len() > SHOWN).then(|| format!("  and {} more", all.len() - SHOWN)));
    }
    lines.extend((!jobs_unknown.is_empty()).then(|| format!("The jobs could not be looked at: {jobs_unknown}")));
    lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
}
