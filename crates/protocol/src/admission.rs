//! Which robots may have a link.

use crate::Hello;
use crate::context::Context;
use crate::error::{Rejection, names};
use crate::founders::Founders;
use crate::hello::{JOBS_VERSION, SITE_VERSION};

/// What holds of every peer, at every stage.
pub(crate) fn check_peer(cx: &Context, own: &Hello, peer: &Hello, is_member: bool) -> Result<(), Rejection> {
    if own.id() == peer.id() {
        return Err(Rejection(format!("two robots have the id {}", own.id())));
    }
    own.version_with(peer)?;
    if own.is_for_fleet_of(peer) && own.terms.edition.max(peer.terms.edition) > 0 {
        return check_edition(cx, peer, is_member);
    }
    if let Some(difference) = own.disagreement(peer) {
        let (one, other) = (own.id(), peer.id());
        return Err(Rejection(format!(
            "robots {one} and {other} differ in {difference}; give the newcomer the fleet's"
        )));
    }
    // One from before there were zones is let in, so that a fleet can be upgraded while it works.
    if own.terms.zones != peer.terms.zones && peer.terms.versions.1 >= JOBS_VERSION {
        let (one, other) = (own.id(), peer.id());
        return Err(Rejection(format!(
            "robots {one} and {other} differ in the map's zones or doors; give the newcomer the fleet's map and `operate_doors`"
        )));
    }
    peer.robot.check(cx.world.graph()).map_err(|error| Rejection(error.to_string()))
}

/// Once a fleet has changed its map or settings, a daemon that is behind is let in, and then fetches them.
/// One with a map that the fleet never had may be of another site, or mean other places by the same numbers.
fn check_edition(cx: &Context, peer: &Hello, is_member: bool) -> Result<(), Rejection> {
    let (own, id) = (cx.id(), peer.id());
    let is_known = cx.edition.as_ref().is_none_or(|edition| edition.maps.contains(&peer.map_fingerprint));
    if peer.terms.versions.1 < SITE_VERSION {
        Err(Rejection(format!("the fleet of robot {own} has changed its map or settings: upgrade the daemon of {id}")))
    } else if !is_known && !is_member && peer.terms.edition == 0 {
        Err(Rejection(format!(
            "robots {own} and {id} differ in the map: give the newcomer one that the fleet has had, or none"
        )))
    } else {
        Ok(())
    }
}

/// What holds of a peer until this robot drives.
pub(crate) fn check_founder(
    cx: &Context,
    own: &Hello,
    founders: Option<&Founders>,
    peer: &Hello,
) -> Result<(), Rejection> {
    let (id, size) = (peer.id(), own.fleet_size);
    let one_too_many = |others: String| {
        Err(Rejection(format!("robot {id} is one too many: the fleet {:?} of {size} already has {others}", own.fleet)))
    };
    match founders.map(|founders| (founders, founders.rank(id))) {
        _ if peer.terms.edition > 0 => Ok(()),
        Some((founders, Some(rank))) if founders.hellos[rank as usize].digest != peer.digest => {
            Err(Rejection(format!(
                "robot {id} is not as it was when the roster was agreed: its start, goal, size or stored state differs. \
                 Undo that, or if no founder shows a route yet, stop them all and empty their state folders"
            )))
        }
        Some((_, Some(_))) => Ok(()),
        // It may belong to a running fleet, or come to join this one.
        _ if cx.config.drive => Ok(()),
        _ if peer.fleet_size != size => Err(Rejection(format!(
            "robots {} and {id} differ in the fleet's size: {size} and {}",
            own.id(),
            peer.fleet_size
        ))),
        Some((founders, None)) => one_too_many(names(founders.hellos.iter().map(|hello| hello.id()))),
        None if cx.founders_linked + 1 >= size && !cx.links.contains_key(id) => {
            let mut known: Vec<_> = cx.links.keys().chain([own.id()]).collect();
            known.sort();
            one_too_many(names(known))
        }
        None => Ok(()),
    }
}

pub(crate) fn other_roster(cx: &Context, founders: &Founders, peer: &giveway_plan::RobotId) -> Rejection {
    let roster = names(founders.hellos.iter().map(|hello| hello.id()));
    Rejection(format!(
        "robots {} and {peer} have different rosters, so the fleet has a robot too many; the first has {roster}",
        cx.id()
    ))
}
