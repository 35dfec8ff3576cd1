//! `giveway ctl report`.

use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_STANDARD, Engine};
use giveway_api::history::history_client::HistoryClient;
use giveway_api::history::{self as api, GatherRequest, part::Part};
use giveway_formats::{MAX_FILE_BYTES, check_output, counted, is_stdout, printable, some_of, write_file};
use giveway_view::incident::{Event, Incident, Log, Map};
use serde_json::json;
use tonic::Code;
use tonic::transport::Channel;

use super::{Daemon, answer, refused};
use crate::exit::{Failure, Outcome, Success};

/// What the file takes for an entry beside its event, at most.
const ENTRY_BYTES: usize = 16;
const NAMED: usize = 20;

#[derive(clap::Args)]
pub struct Report {
    /// How far back to go
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = humantime::parse_duration)]
    last: Duration,
    /// The file to write; - is standard output
    #[arg(long, short, value_name = "FILE", default_value = "report.json")]
    out: PathBuf,
}

impl Daemon {
    pub(super) async fn report(self, Report { last, out }: Report) -> Outcome {
        check_output(&out, &[]).map_err(Failure::input)?;
        let report = gather(self.history.clone(), self.description.fleet.clone(), last.as_secs_f64()).await?;
        write_file(&out, |sink| report.write(sink)).map_err(Failure::other)?;

        let missing: Vec<_> = report.logs.iter().filter_map(|log| Some((&log.robot, log.missing.as_ref()?))).collect();
        for (robot, cause) in missing.iter().take(NAMED) {
            eprintln!("{}", printable(&format!("warning: no log from {robot}: {cause}")));
        }
        if missing.len() > NAMED {
            eprintln!("warning: nor from {} more, which the report names", missing.len() - NAMED);
        }
        let cut: Vec<_> = report.logs.iter().filter(|log| log.is_cut).map(|log| &log.robot).collect();
        if !cut.is_empty() {
            eprintln!("warning: a daemon keeps 1 MiB of log, which does not reach back so far at {}", some_of(&cut));
        }
        if !is_stdout(&out) {
            let span = humantime::format_duration(Duration::from_secs(report.seconds.ceil() as u64));
            let text = format!("{}. Wrote the last {span} to {}, for `giveway view`.", report.summary(), out.display());
            let missing: Vec<_> = missing.iter().map(|(robot, cause)| json!({ "id": robot, "cause": cause })).collect();
            let daemons = report.logs.len();
            self.show(
                &text,
                &json!({ "seconds": report.seconds, "daemons": daemons, "missing": missing, "cut": cut }),
            )?;
        }
        Ok(if missing.is_empty() { Success::Complete } else { Success::Partial })
    }
}

async fn gather(mut client: HistoryClient<Channel>, fleet: String, seconds: f64) -> Result<Incident, Failure> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as f64 / 1e3;
    let mut parts = match client.gather(GatherRequest { seconds }).await {
        Err(status) if status.code() == Code::Unimplemented => {
            return Err(Failure::other("this daemon's release keeps no log: ask one that is upgraded"));
        }
        reply => answer(reply)?,
    };
    let (mut maps, mut logs, mut bytes, mut unknown) = (Vec::new(), Vec::new(), 0, 0);
    while let Some(api::Part { part }) = parts.message().await.map_err(refused)? {
        match part {
            Some(Part::Map(api::Map { until, chart })) => {
                bytes += chart.len() * 4 / 3;
                maps.push(Map { until, chart: BASE64_STANDARD.encode(chart) });
            }
            Some(Part::Log(api::Log { robot, missing, is_cut, entries: given, .. })) => {
                bytes += given.iter().map(|entry| entry.event.len() + ENTRY_BYTES).sum::<usize>();
                let entries: Vec<_> =
                    given.iter().filter_map(|it| Some((it.time, Event::from_json(&it.event)?))).collect();
                unknown += given.len() - entries.len();
                logs.push(Log { robot, missing, is_cut, entries });
            }
            None => {}
        }
        if bytes as u64 > MAX_FILE_BYTES {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(Failure::input(format!("the report would have over {limit} MiB: give a shorter --last")));
        }
    }
    if unknown > 0 {
        eprintln!("warning: left out {} that only a later release knows", counted(unknown, "event"));
    }
    Ok(Incident::new(fleet, now, seconds, maps, logs))
}
