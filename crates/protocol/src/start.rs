//! A robot's first moments: its settings are checked, and its stored state taken up.

use std::collections::BTreeMap;
use std::sync::Arc;

use giveway_plan::internal::Traveller;
use giveway_plan::{MAX_ROBOTS, RobotId, Rule, World, check_wait_step};

use crate::context::Context;
use crate::driving::{Size, has_promised};
use crate::founders::Founders;
use crate::hello::MAX_TEXT_BYTES;
use crate::machine::Stage;
use crate::negotiation::{Negotiation, Settlement};
use crate::site::Chart;
use crate::store::{self, CHARTS, FORMAT_VERSION, Stored, damaged};
use crate::{Config, Hello, Note, StartError, wire, wire2};

pub(crate) fn check_config(world: &World, config: &Config) -> Result<(), StartError> {
    let checked = config.robot.check(world.graph()).and(check_wait_step(world.settings().wait_step));
    checked.map_err(|error| StartError::Config(error.to_string()))?;
    let fault = if !config.join && !(1..=MAX_ROBOTS).contains(&config.fleet_size) {
        format!("the fleet's size must be from 1 to {MAX_ROBOTS}, not {}", config.fleet_size)
    } else if config.fleet.len() > MAX_TEXT_BYTES {
        format!("the fleet's name is longer than {MAX_TEXT_BYTES} bytes")
    } else if config.drive && world.settings().rule != Rule::Swept {
        "driving needs the swept rule: robots that follow an exact plan can deadlock".to_owned()
    } else if config.join && !config.drive {
        "only a fleet that drives can be joined".to_owned()
    } else if config.witness && !config.join {
        "a witness founds no fleet, and only joins one".to_owned()
    } else if !(0.0..=3600.0).contains(&config.lookahead) {
        format!("the lookahead must be from 0 to 3600 seconds, not {}", config.lookahead)
    } else if !(0.0 <= config.battery_low
        && config.battery_low <= config.battery_charged
        && config.battery_charged <= 100.0)
    {
        let (low, charged) = (config.battery_low, config.battery_charged);
        format!("battery_low and battery_charged must rise from 0 to 100 percent, and are {low} and {charged}")
    } else if let Some(Err(refusal)) = config.kind.as_ref().map(|kind| crate::jobs::check_text("its kind", kind)) {
        refusal.to_string()
    } else {
        return Ok(());
    };
    Err(StartError::Config(format!("robot {}: {fault}", config.robot.id)))
}

/// Whether these records of a store were written on this world's map.
#[doc(hidden)]
pub fn is_stored_map(world: &World, records: BTreeMap<String, Vec<u8>>) -> bool {
    let identity = Stored(records).get::<wire::StoredIdentity>(store::IDENTITY).ok().flatten();
    identity.and_then(|identity| identity.hello).is_some_and(|hello| hello.map_fingerprint == world.map_fingerprint())
}

/// The fleet's map and settings, if these records of a store are a member's.
#[doc(hidden)]
pub fn stored_chart(id: &RobotId, records: BTreeMap<String, Vec<u8>>) -> Option<Chart> {
    let stored = Stored(records);
    has_promised(&stored, id).ok()?.filter(|promised| promised.is_listed)?;
    stored.chart(CHARTS[0]).ok()?
}

/// A member goes on with its fleet's map and settings, whatever its own now say. Until the fleet has changed them, it
/// takes stations, zones and the like from its own map, if that has the same lanes.
pub(crate) fn take_up_chart(cx: &mut Context, stored: &mut Stored) -> Result<(), StartError> {
    let Some(record) = stored.get::<wire2::FleetRecord>(store::RECORD)? else { return Ok(()) };
    let identity: wire::StoredIdentity = stored.need(store::IDENTITY)?;
    // What is wrong with it is said when it is introduced.
    let Ok(then) = Hello::from_wire(identity.hello.unwrap_or_default()) else { return Ok(()) };
    let now = Hello::new(&cx.world, &cx.config, None, then.birth);
    let is_changed = record.edition.is_some();
    if then.id() != now.id()
        || identity.format_version > FORMAT_VERSION
        || !is_changed && then.disagreement(&now).is_none()
    {
        return Ok(());
    }
    if !record.members.iter().any(|member| member.id == cx.id().as_str()) {
        cx.forget_fleet();
        stored.0.clear();
    } else if then.is_for_fleet_of(&now) {
        let Some(chart) = stored.chart(CHARTS[0])? else {
            return if is_changed { Err(damaged(CHARTS[0], "it is missing")) } else { Ok(()) };
        };
        cx.take_chart(chart, record.edition);
    }
    Ok(())
}

/// So that the store is known for this daemon's, with these settings.
pub(crate) fn remember(cx: &mut Context, hello: &Hello) {
    let identity = wire::StoredIdentity { format_version: FORMAT_VERSION, hello: Some(hello.to_wire()) };
    cx.store(store::IDENTITY, Some(&identity));
}

/// Makes the robot's hello, and checks that the stored state is its own. A store that has promised nothing under the
/// settings that have changed takes the new ones. Says too whether it is a founder's from version 1.
pub(crate) fn introduce(cx: &mut Context, trip: Option<f64>, stored: &mut Stored) -> Result<(Hello, bool), StartError> {
    if stored.0.is_empty() {
        let birth = if cx.config.drive { cx.config.incarnation } else { 0 };
        let hello = Hello::new(&cx.world, &cx.config, trip, birth);
        remember(cx, &hello);
        return Ok((hello, false));
    }
    let identity: wire::StoredIdentity = stored.need(store::IDENTITY)?;
    let version = identity.format_version;
    if !(1..=FORMAT_VERSION).contains(&version) {
        return Err(StartError::Store(format!(
            "the stored state has format {version}, and this release reads up to {FORMAT_VERSION}: use a later one"
        )));
    }
    let then = Hello::from_wire(identity.hello.unwrap_or_default()).map_err(|error| damaged(store::IDENTITY, error))?;
    let hello = Hello::new(&cx.world, &cx.config, trip, then.birth);
    if then.id() != hello.id() {
        let (theirs, own) = (then.id(), hello.id());
        return Err(StartError::Store(format!("the stored state is that of robot {theirs}: give {own} its own")));
    }
    let promised = has_promised(stored, cx.id())?;
    let is_founding = promised.is_none() && stored.0.contains_key(store::FOUNDERS);
    let is_listed = promised.as_ref().map_or(is_founding, |promised| promised.is_listed);
    let has_place = promised.as_ref().map_or(is_founding, |promised| promised.has_place);
    let has_new_role = then.terms.is_witness != hello.terms.is_witness;
    let is_resized = has_new_role || (then.robot.body, &then.robot.chassis) != (hello.robot.body, &hello.robot.chassis);
    let refusal = |difference: &str, way_out: &str| {
        Err(StartError::Store(format!(
            "the stored state and the settings differ in {difference}. Undo that, or {way_out}"
        )))
    };
    match then.disagreement(&hello) {
        Some(difference) if is_listed => {
            return refusal(
                &difference,
                "take the robot off the floor, `giveway ctl release` it at another, and delete this file",
            );
        }
        Some(_) => {
            cx.forget_fleet();
            stored.0.clear();
            return introduce(cx, trip, stored);
        }
        None if is_resized && has_place && (has_new_role || is_founding) => {
            return refusal(
                "the robot's size, speed or limits",
                "first take the robot off the floor and `giveway ctl leave`",
            );
        }
        None => {}
    }
    if let Some(promised) = promised.filter(|_| is_resized)
        && Size::store_new_settings(cx, stored, &then.robot)?
        && promised.is_driving
    {
        return refusal(
            "the robot's size, and it has moves that were cleared for a smaller one",
            "change it while the robot stands",
        );
    }
    let is_old_founder = version == 1 && is_founding;
    if (is_resized || version < FORMAT_VERSION) && !is_old_founder {
        remember(cx, &hello);
    }
    Ok((hello, is_old_founder))
}

/// How far the first plan had come.
pub(crate) fn resume(
    cx: &mut Context,
    hello: &Hello,
    traveller: &Traveller,
    stored: &Stored,
    drives: bool,
) -> Result<Stage, StartError> {
    let Some(wire::StoredFounders { hellos }) = stored.get(store::FOUNDERS)? else { return Ok(Stage::Gathering) };
    let hellos = hellos.into_iter().map(|hello| Hello::from_wire(hello).map(Arc::new)).collect::<Result<_, _>>();
    let founders = Founders::new(&cx.world, hellos.map_err(|error| damaged(store::FOUNDERS, error))?);
    let founders = Arc::new(founders.map_err(|error| damaged(store::FOUNDERS, error))?);
    let me = founders.rank(hello.id()).ok_or_else(|| damaged(store::FOUNDERS, "this robot is not among them"))?;
    if let Some(settlement) = Settlement::restore(&cx.world, founders.clone(), stored)? {
        return Ok(Stage::Settled(Box::new(settlement)));
    }
    if drives {
        return Err(damaged(store::PLAN, "it is missing"));
    }
    if founders.hellos[me as usize].digest != hello.digest {
        return Err(StartError::Store(
            "the fleet agreed its roster when this robot had another start, goal or priority. Undo that, or if no \
             founder shows a route yet, stop them all and empty their state folders"
                .to_owned(),
        ));
    }
    cx.note(Note::RosterAgreed);
    Ok(Stage::Negotiating(Box::new(Negotiation::new(cx, founders, me, traveller.clone()))))
}
