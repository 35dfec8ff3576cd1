//! From a change as it is asked for to the chart that it comes to, and to what that would do.

use std::sync::Arc;

use giveway_api::site::change::Map;
use giveway_api::site::{Change, Difference};
use giveway_plan::World;
use giveway_protocol::{Chart, Command, JobQuery, Refusal, Transfer};

use super::{SiteMap, difference, settings};
use crate::{Handle, Stopped};

/// A chart that was made from that map's, which it is to replace.
pub(crate) struct Draft {
    pub base: Arc<SiteMap>,
    pub chart: Chart,
}

impl Handle {
    pub(crate) async fn draft(&self, change: Change) -> Result<Result<Draft, Refusal>, Stopped> {
        let wants_former = change.map == Some(Map::Former(true));
        let look = move |driver: &mut crate::driver::Driver| {
            (driver.context.map(), driver.machine.former_chart().filter(|_| wants_former).map(<[u8]>::to_vec))
        };
        let (base, former) = self.ask(look).await?;
        let make = move || {
            let (settings, algorithm) = settings::changed(&base.chart, &change.settings).map_err(Refusal::Invalid)?;
            let lacks_former = || Refusal::NotNow("this daemon holds no former map: give its file".to_owned());
            let bytes = match change.map {
                Some(Map::Chart(bytes)) => Some(bytes),
                Some(Map::Former(true)) => Some(former.ok_or_else(lacks_former)?),
                Some(Map::Former(false)) | None => None,
            };
            let given =
                bytes.map(Chart::from_bytes).transpose().map_err(|cause| Refusal::Invalid(cause.to_string()))?;
            let map = given.as_ref().unwrap_or(&base.chart);
            let chart = Chart::new(World::new(map.world().graph().clone(), settings), algorithm, map.notes().clone());
            Ok(Draft { base, chart })
        };
        tokio::task::spawn_blocking(make).await.map_err(|_| Stopped)
    }

    pub(crate) async fn check(&self, Draft { base, chart }: &Draft) -> Result<Result<Difference, Refusal>, Stopped> {
        let (old, new) = (base.chart.clone(), chart.clone());
        let compare = move || {
            let transfer = Arc::new(Transfer::new(old.world(), new.world()));
            (difference::of_charts(&old, &new, &transfer), transfer)
        };
        let (mut difference, transfer) = tokio::task::spawn_blocking(compare).await.map_err(|_| Stopped)?;
        let mut page = Some(0);
        while let Some(after) = page.take().filter(|_| self.context.config.drive) {
            match self.command(base, Command::ListJobs(JobQuery::After(after))).await? {
                Ok(answer) if answer.map.numbers_as(base) => {
                    difference
                        .jobs
                        .extend(answer.listing.jobs.iter().filter_map(|job| difference::job(job, &transfer)));
                    page = answer.listing.next;
                }
                Ok(_) => return Ok(Err(super::overtaken())),
                Err(refusal) => difference.jobs_unknown = refusal.to_string(),
            }
        }
        let base = base.clone();
        self.survey(move |driver| {
            driver.context.map().numbers_as(&base).then_some(()).ok_or_else(super::overtaken)?;
            difference.robots = difference::robots(&driver.machine, &transfer);
            difference.closures = difference::closures(&driver.machine, &transfer);
            Ok(difference)
        })
        .await
    }
}
