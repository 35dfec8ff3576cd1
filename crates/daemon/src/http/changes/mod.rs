//! The routes that change the map and the fleet's settings. A check keeps what it has shown, and only that is applied.

mod upload;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use giveway_api::site::{Change, Source, change};
use giveway_formats::MapOptions;
use giveway_protocol::{Chart, Command};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::commands::{parse, read_body};
use super::guard::Denial;
use super::state::map_id;
use super::{Site, locked};
use crate::Stopped;
use crate::driver::Driver;
use crate::service::MAX_REQUEST_BYTES;
use crate::site::{SiteMap, difference_json, settings_of, source_of};

/// Each may hold a large map.
const KEPT_DRAFTS: usize = 4;
/// Files grow by a third in base64.
const MAX_CHECK_BYTES: usize = upload::MAX_BYTES / 3 * 4 + MAX_REQUEST_BYTES;
/// For a body to arrive, while other checks wait.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Default)]
pub struct Changes {
    /// It keeps one upload in memory at a time.
    turn: Arc<tokio::sync::Mutex<()>>,
    /// The latest first.
    drafts: Mutex<VecDeque<Shown>>,
}

#[derive(Clone)]
struct Shown {
    id: String,
    /// The id of the map that it was compared with.
    base: String,
    chart: Chart,
    /// For the log.
    words: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Check {
    files: Option<Vec<upload::File>>,
    options: Option<MapOptions>,
    former: bool,
    settings: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Apply {
    draft: String,
}

impl Changes {
    /// What a body of `site/apply` asks for while the fleet has `map`, with its words for the log.
    pub fn command(&self, map: &SiteMap, body: &Bytes) -> Result<(String, Command), Denial> {
        let Apply { draft } = parse(body)?;
        let shown = locked(&self.drafts).iter().find(|shown| shown.id == draft).cloned();
        let Shown { base, chart, words, .. } =
            shown.ok_or_else(|| conflict("this daemon does not hold that draft: check the change again"))?;
        // One that has taken effect may be repeated.
        if map_id(map) != base && map.chart != chart {
            return Err(conflict("the fleet's map or settings have changed since the check: check again"));
        }
        Ok((words, Command::Apply(chart)))
    }

    fn keep(&self, shown: Shown) {
        let mut drafts = locked(&self.drafts);
        drafts.retain(|other| other.id != shown.id);
        drafts.push_front(shown);
        drafts.truncate(KEPT_DRAFTS);
    }
}

pub async fn describe(site: &Site) -> Result<Value, Denial> {
    let look = |driver: &mut Driver| (driver.context.map(), driver.machine.former_chart().is_some());
    let (map, has_former) = site.daemon.ask(look).await?;
    Ok(json!({
        "edition": map.edition,
        "source": source_json(map.notes.source()),
        "settings": settings_of(&map.chart),
        "has_former": has_former,
    }))
}

pub async fn check(site: &Site, body: Body) -> Result<Value, Denial> {
    if !site.daemon.context.config.drive {
        return Err(conflict("only a fleet that drives changes its map"));
    }
    let turn = site.changes.turn.clone().lock_owned().await;
    let too_slow = |_| Denial(StatusCode::REQUEST_TIMEOUT, format!("the body took over {} s", PATIENCE.as_secs()));
    let body = timeout(PATIENCE, read_body(body, MAX_CHECK_BYTES)).await.map_err(too_slow)?;
    let (body, fleets) = (body.ok_or_else(upload::too_large)?, site.daemon.context.map().notes.source());
    let read = move || {
        let _turn = turn;
        let Check { files, options, former, settings } = parse(&body)?;
        drop(body);
        let (map, notes) = match (files, former) {
            (Some(_), true) => return Err(Denial::invalid("give either files or former")),
            (Some(files), false) => {
                let (chart, notes) = upload::read(files, &options.unwrap_or_default(), &fleets)?;
                (Some(change::Map::Chart(chart.bytes().to_vec())), notes)
            }
            (None, _) if options.is_some() => return Err(Denial::invalid("options belong with files")),
            (None, _) => (former.then_some(change::Map::Former(true)), Vec::new()),
        };
        Ok((Change { map, settings }, notes))
    };
    let (change, notes) = tokio::task::spawn_blocking(read).await.map_err(|_| Stopped)??;
    let has_map = change.map.is_some();
    let settings: Vec<_> = change.settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
    let draft = site.daemon.draft(change).await??;
    let mut report = difference_json(&site.daemon.check(&draft).await??);

    let (base, chart) = (map_id(&draft.base), draft.chart);
    let show = move || {
        let (id, source) = (format!("{base}{:016x}", chart.digest()), source_of(&chart));
        let parts: Vec<_> = has_map.then(|| format!("the map {}", source.file)).into_iter().chain(settings).collect();
        report["draft"] = id.clone().into();
        report["source"] = source_json(source);
        report["notes"] = notes.into();
        report["floor"] = has_map.then(|| giveway_view::floor_json(chart.world().graph())).into();
        (Shown { id, base, chart, words: format!("apply {}", parts.join(", ")) }, report)
    };
    let (shown, report) = tokio::task::spawn_blocking(show).await.map_err(|_| Stopped)?;
    site.changes.keep(shown);
    Ok(report)
}

fn source_json(Source { file, format, options }: Source) -> Value {
    json!({ "file": file, "format": format, "options": serde_json::from_str(&options).unwrap_or(json!({})) })
}

fn conflict(reason: &str) -> Denial {
    Denial(StatusCode::CONFLICT, reason.to_owned())
}
