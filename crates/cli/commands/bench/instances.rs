//! Which scenarios of a folder to run, and with how many robots.

use std::path::{Path, PathBuf};

use giveway_formats::{FormatError, Loaded, ProblemOptions, load_problem, printable, read_text, some_of};
use giveway_plan::internal::Traveller;
use giveway_plan::{Problem, Settings, Work, World};

use super::Args;

const DEEPEST_FOLDER: usize = 3;

/// A `.scen` file. `den520d-random-1.scen` is scenario `random-1` of map `den520d`.
#[derive(Clone)]
pub struct Scenario {
    pub map: String,
    pub name: String,
    pub file: PathBuf,
    /// Without one, the map is the one that the file names.
    map_file: Option<PathBuf>,
}

pub struct Instance {
    pub scenario: Scenario,
    pub agents: usize,
}

pub struct Folder(Vec<Scenario>);

impl Instance {
    pub fn load(&self) -> Result<Loaded<Problem>, FormatError> {
        let mut options = ProblemOptions::default();
        (options.agents, options.map_file) = (Some(self.agents), self.scenario.map_file.clone());
        load_problem(&self.scenario.file, &options)
    }
}

impl Folder {
    pub fn read(folder: &Path) -> Result<Self, String> {
        let mut files = Vec::new();
        list(folder, DEEPEST_FOLDER, &mut files)?;
        // Shorter names first, so that random-2 comes before random-10.
        files.sort_by_cached_key(|file| (stem(file).len(), file.clone()));
        let ending_in = |end| files.iter().filter(move |file| file.extension().is_some_and(|own| own == end));
        let mut scenarios: Vec<_> = ending_in("scen").map(|file| Scenario::new(file, ending_in("map"))).collect();
        scenarios.sort_by(|one, other| one.map.cmp(&other.map));
        if scenarios.is_empty() {
            return Err(format!("{}: this folder has no .scen file", folder.display()));
        }
        Ok(Self(scenarios))
    }

    pub fn choose(&self, args: &Args) -> Result<Vec<Instance>, String> {
        check_names("map", &args.maps, self.0.iter().map(|scenario| &scenario.map))?;
        check_names("scenario", &args.scenarios, self.0.iter().map(|scenario| &scenario.name))?;
        let allows = |names: &[String], name: &String| names.is_empty() || names.contains(name);
        let is_chosen = |one: &Scenario| allows(&args.maps, &one.map) && allows(&args.scenarios, &one.name);
        let mut instances = args.instances.as_ref().map_or(Ok(Vec::new()), |file| self.listed_in(file))?;
        instances.retain(|instance| is_chosen(&instance.scenario));
        for scenario in self.0.iter().filter(|scenario| args.instances.is_none() && is_chosen(scenario)) {
            let rows = scenario.rows()?;
            for agents in args.agents.iter().map(|&agents| agents as usize) {
                if agents <= rows {
                    instances.push(Instance { scenario: scenario.clone(), agents });
                } else {
                    eprintln!("note: {} has {rows} rows, too few for {agents} robots", scenario.file.display());
                }
            }
        }
        if instances.is_empty() { Err("no instance is left to run".to_owned()) } else { Ok(instances) }
    }

    fn listed_in(&self, file: &Path) -> Result<Vec<Instance>, String> {
        let text = read_text(file).map_err(|error| error.to_string())?;
        let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
        let delimiter = [b',', b';', b'\t'].into_iter().find(|&mark| first.contains(char::from(mark)));
        let mut reader = csv::ReaderBuilder::new();
        reader.delimiter(delimiter.unwrap_or(b',')).has_headers(false).flexible(true).trim(csv::Trim::All);
        let records: Result<Vec<_>, _> = reader.from_reader(text.as_bytes()).records().collect();
        let mut records = records.map_err(|error| format!("{}: {error}", file.display()))?;
        records.retain(|record| record.iter().any(|field| !field.is_empty()));
        let column = |name: &str| {
            let found = records.first().and_then(|header| header.iter().position(|own| own.eq_ignore_ascii_case(name)));
            found.ok_or_else(|| format!("{}: the first line must name a column {name}", file.display()))
        };
        let columns = [column("map")?, column("scen")?, column("agents")?];
        let instance = |record: &csv::StringRecord| {
            let [map, name, agents] = columns.map(|column| record.get(column).unwrap_or_default());
            let scenario = self.0.iter().find(|scenario| scenario.map == map && scenario.name == name);
            let scenario = scenario.ok_or_else(|| format!("the folder has no scenario {name:?} of map {map:?}"))?;
            let count = agents.parse().ok().filter(|&count| count > 0);
            let agents = count.ok_or_else(|| format!("{agents:?} is not a number of robots"))?;
            Ok(Instance { scenario: scenario.clone(), agents })
        };
        let instances = records[1..].iter().map(|record| {
            // A record's position is that of the blank lines before it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let line = || text[..text.len() - text[start..].trim_start_matches('\n').len()].matches('\n').count() + 1;
            instance(record).map_err(|cause: String| format!("{}:{}: {cause}", file.display(), line()))
        });
        instances.collect()
    }
}

impl Scenario {
    /// Its map is the one whose name is the longest beginning of its own, and of those the one beside it.
    fn new<'a>(file: &Path, maps: impl Iterator<Item = &'a PathBuf>) -> Self {
        let own = stem(file);
        let rest = |map: &Path| match own.strip_prefix(&stem(map))? {
            "" => Some(""),
            rest => rest.strip_prefix(['-', '.', '_']),
        };
        let matching = maps.filter_map(|map| Some((map, rest(map)?)));
        let best = matching.min_by_key(|(map, rest)| (rest.len(), map.parent() != file.parent()));
        let (map, name) = best.map_or((own.clone(), ""), |(map, rest)| (stem(map), rest));
        Self { map, name: name.to_owned(), file: file.to_owned(), map_file: best.map(|(map, _)| map.clone()) }
    }

    fn rows(&self) -> Result<usize, String> {
        let text = read_text(&self.file).map_err(|error| error.to_string())?.to_lowercase();
        Ok(text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("version")).count())
    }
}

/// The sum of arrivals if each robot had the floor to itself, and none if some robot could not arrive even so.
pub fn lower_bound(problem: &Problem) -> Option<f64> {
    let world = World::new(problem.graph().clone(), Settings::default());
    let alone = problem.robots().iter().map(|robot| Traveller::new(&world, robot.clone(), &mut Work::default()));
    alone.map(|traveller| traveller.distances.trip()).sum()
}

fn check_names<'a>(kind: &str, wanted: &[String], known: impl Iterator<Item = &'a String>) -> Result<(), String> {
    let known: std::collections::BTreeSet<_> = known.collect();
    let unknown = wanted.iter().find(|name| !known.contains(name));
    unknown.map_or(Ok(()), |name| Err(format!("the folder has no {kind} {name:?}, only {}", some_of(&known))))
}

fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), String> {
    let unreadable = |error| format!("{}: cannot read this folder: {error}", folder.display());
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        // Archives made on macOS have a hidden twin of every file.
        if stem(&path).starts_with('.') {
            continue;
        }
        if !path.is_dir() {
            files.push(path);
        } else if depth > 0 {
            list(&path, depth - 1, files)?;
        }
    }
    Ok(())
}

fn stem(file: &Path) -> String {
    printable(&file.file_stem().unwrap_or_default().to_string_lossy())
}
