//! The map of a daemon that joins with no file of its own. It asks for it as any client could, before it starts.

use std::net::SocketAddr;
use std::time::Duration;

use giveway_api::explain;
use giveway_api::robot::DescribeRequest;
use giveway_api::site::{GetSiteRequest, SiteState};
use giveway_protocol::Chart;
use tokio::net::lookup_host;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

use crate::names::printable;
use crate::net::{address, discovery};
use crate::{Error, Network};

const RETRY: Duration = Duration::from_millis(250);
const REMINDER: Duration = Duration::from_secs(30);

/// Waits until a daemon of the fleet answers, or `join_timeout` has passed.
pub(crate) async fn from_fleet(fleet: &str, network: &Network) -> Result<Chart, Error> {
    if network.seeds.is_empty() && !network.mdns {
        return Err(Error::input("with no `map` it needs `seeds` or `mdns`, to fetch the fleet's"));
    }
    let (began, mut reminder) = (Instant::now(), Instant::now());
    loop {
        let trouble = match attempt(fleet, network).await? {
            Ok(chart) => return Ok(chart),
            Err(trouble) => format!("it has no `map`, and waits for the fleet's: {}", printable(&trouble)),
        };
        if let Some(limit) = network.join_timeout.filter(|&limit| began.elapsed() >= limit) {
            return Err(Error::failed(format!("timed out after {}: {trouble}", humantime::format_duration(limit))));
        } else if Instant::now() >= reminder {
            reminder = Instant::now() + REMINDER;
            tracing::info!("{trouble}");
        }
        sleep(RETRY).await;
    }
}

async fn attempt(fleet: &str, network: &Network) -> Result<Result<Chart, String>, Error> {
    let mut addresses = if network.mdns { discovery::browse(fleet, network.listen).await? } else { Vec::new() };
    let mut trouble = "no daemon is found".to_owned();
    for seed in &network.seeds {
        let seed = address::complete(seed, address::DEFAULT_PORT).map_err(|it| Error::input(format!("seeds: {it}")))?;
        match lookup_host(&seed).await {
            Ok(found) => addresses.extend(found),
            Err(cause) => trouble = format!("{seed} ({cause})"),
        }
    }
    let ask = |address| {
        let (fleet, network) = (fleet.to_owned(), network.clone());
        async move { (address, timeout(network.link_timeout, site_at(address, &fleet, &network, false)).await) }
    };
    let mut asked: JoinSet<_> = addresses.into_iter().map(ask).collect();
    // One that only waits to join may have a wrong map, so it serves only while there is no fleet.
    let mut source = None;
    while let Some(Ok((address, answer))) = asked.join_next().await {
        match answer.unwrap_or_else(|_| Err("it does not answer".to_owned())) {
            Ok(site) if site.in_fleet => {
                source = Some(address);
                break;
            }
            Ok(_) => source = Some(address),
            Err(cause) => trouble = format!("{address} ({cause})"),
        }
    }
    let Some(address) = source else { return Ok(Err(trouble)) };
    let site = site_at(address, fleet, network, true).await;
    Ok(site.and_then(|site| Chart::from_bytes(site.chart).map_err(|cause| format!("{address} ({cause})"))))
}

async fn site_at(address: SocketAddr, fleet: &str, network: &Network, with_chart: bool) -> Result<SiteState, String> {
    let (address, tls) = (address.to_string(), network.tls.as_ref());
    let mut robot = giveway_api::connect_lazily(&address, tls).map_err(|cause| cause.to_string())?;
    let theirs = robot.describe(DescribeRequest {}).await.map_err(|status| explain(&status))?.into_inner();
    if theirs.fleet != fleet || !theirs.drive {
        return Err(format!("it is not of a fleet {fleet:?} that drives"));
    }
    let mut site = giveway_api::connect_to_site(&address, tls).map_err(|cause| cause.to_string())?;
    Ok(site.get_site(GetSiteRequest { with_chart }).await.map_err(|status| explain(&status))?.into_inner())
}
