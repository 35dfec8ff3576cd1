//! Addresses at which peers may be, from seeds, DNS and mDNS. Each source repeats itself, or the book forgets.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use mdns_sd::{IfKind, ResolvedService, ServiceDaemon, ServiceEvent, ServiceInfo};
use tokio::net::lookup_host;
use tokio::time::{sleep, timeout};
use xxhash_rust::xxh3::xxh3_64;

use crate::Error;
use crate::context::Context;
use crate::driver::Event;

const SERVICE: &str = "_giveway._tcp.local.";
const FIRST_LOOKUP: Duration = Duration::from_millis(50);
const LOOKUP: Duration = Duration::from_secs(2);
const REMINDER: Duration = Duration::from_secs(15);

pub async fn follow_seed(context: Arc<Context>, seed: String) {
    let is_name = seed.parse::<SocketAddr>().is_err();
    let mut pause = FIRST_LOOKUP;
    loop {
        let found = lookup_host(&seed).await.map(Iterator::collect).map_err(|cause| cause.to_string());
        context.tell(Event::Found { seed: seed.clone(), found }).await;
        sleep(if is_name { pause } else { REMINDER }).await;
        pause = LOOKUP.min(2 * pause);
    }
}

/// Announces this daemon on the local network, and looks for others of its fleet.
pub fn start_mdns(context: &Arc<Context>, listening: SocketAddr) -> Result<(), Error> {
    let responder = Responder::new(listening)?;
    // Ids and fleet names are any text, and would not all fit in a record.
    let instance = format!("giveway-{:016x}", context.config.incarnation);
    let fleet = fleet_key(&context.config.fleet);
    let properties = [("fleet", fleet.as_str())];
    let service =
        ServiceInfo::new(SERVICE, &instance, &format!("{instance}.local."), (), listening.port(), &properties[..]);
    responder.0.register(service.map_err(failed)?.enable_addr_auto()).map_err(failed)?;
    let events = responder.0.browse(SERVICE).map_err(failed)?;

    let shared = context.clone();
    context.spawn(async move {
        let _responder = responder;
        let mut services = BTreeMap::<String, Vec<SocketAddr>>::new();
        loop {
            match timeout(REMINDER, events.recv_async()).await {
                Ok(Ok(ServiceEvent::ServiceResolved(service)))
                    if service.get_property_val_str("fleet") == Some(&fleet)
                        && !service.fullname.starts_with(&instance) =>
                {
                    services.insert(service.fullname.clone(), addresses_of(&service));
                }
                Ok(Ok(ServiceEvent::ServiceRemoved(_, name))) => drop(services.remove(&name)),
                Ok(Ok(_)) | Err(_) => {}
                Ok(Err(_)) => return,
            }
            let found = Ok(services.values().flatten().copied().collect());
            shared.tell(Event::Found { seed: "mDNS".to_owned(), found }).await;
        }
    });
    Ok(())
}

/// Looks once for the daemons of a fleet, for one that does not listen yet.
pub async fn browse(fleet: &str, listening: SocketAddr) -> Result<Vec<SocketAddr>, Error> {
    let (responder, fleet, mut found) = (Responder::new(listening)?, fleet_key(fleet), Vec::new());
    let events = responder.0.browse(SERVICE).map_err(failed)?;
    let gather = async {
        while let Ok(event) = events.recv_async().await {
            if let ServiceEvent::ServiceResolved(service) = event
                && service.get_property_val_str("fleet") == Some(&fleet)
            {
                found.extend(addresses_of(&service));
            }
        }
    };
    let _ = timeout(LOOKUP, gather).await;
    Ok(found)
}

fn failed(cause: mdns_sd::Error) -> Error {
    Error::failed(format!("cannot start mDNS: {cause}"))
}

fn fleet_key(fleet: &str) -> String {
    format!("{:016x}", xxh3_64(fleet.as_bytes()))
}

fn addresses_of(service: &ResolvedService) -> Vec<SocketAddr> {
    let ips = service.addresses.iter().map(|ip| ip.to_ip_addr()).filter(is_routable);
    ips.map(|ip| (ip, service.port).into()).collect()
}

/// An IPv6 link-local address means nothing without its interface, so it cannot be passed on.
fn is_routable(ip: &IpAddr) -> bool {
    !matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local())
}

/// Stops the mDNS thread when dropped.
struct Responder(ServiceDaemon);

impl Responder {
    /// It uses the interfaces on which the daemon listens.
    fn new(listening: SocketAddr) -> Result<Self, Error> {
        let responder = Self(ServiceDaemon::new().map_err(failed)?);
        if listening.ip().is_unspecified() {
            responder.0.disable_interface(vec![IfKind::LoopbackV4, IfKind::LoopbackV6]).map_err(failed)?;
        } else {
            responder.0.disable_interface(IfKind::All).map_err(failed)?;
            responder.0.enable_interface(listening.ip()).map_err(failed)?;
        }
        if listening.is_ipv4() {
            responder.0.disable_interface(IfKind::IPv6).map_err(failed)?;
        }
        Ok(responder)
    }
}

impl Drop for Responder {
    fn drop(&mut self) {
        let _ = self.0.shutdown();
    }
}
