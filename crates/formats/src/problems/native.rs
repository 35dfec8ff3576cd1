//! The `[defaults]` and `[[robots]]` of a scenario.

use giveway_plan::{Body, Chassis, check_wait_step};

use super::{Build, End, Fleet, Given, Listed, check_size};
use crate::document::{Document, Spanned};
use crate::error::FormatError;
use crate::heading::check_heading;
use crate::load::Reading;
use crate::place::Place;
use crate::scenario::{BuildKeys, Scenario, footprint};

pub(crate) fn fleet(document: &Document, scenario: Scenario, reading: &mut Reading) -> Result<Fleet, FormatError> {
    let defaults = scenario.defaults;
    let usual =
        Table { document, owner: "[defaults]".to_owned() }.build(defaults.keys(), &Build::default(), reading)?;
    if let Some(step) = &defaults.wait_step {
        check_wait_step(*step.get_ref()).map_err(|cause| document.error_on(document.line_of(step), cause))?;
    }
    let end = |place: Spanned<Place>| End { line: document.line_of(&place), place: place.into_inner() };
    let robots = scenario.robots.into_iter().map(|robot| {
        let table = Table { document, owner: format!("robot {}", robot.id.get_ref()) };
        Ok(Listed {
            build: table.build(robot.keys(), &usual, reading)?,
            goal_heading: table.heading("goal_heading", &robot.goal_heading, reading)?,
            line: document.line_of(&robot.id),
            id: robot.id.into_inner(),
            priority: robot.priority,
            start: end(robot.start),
            goal: robot.goal.map(end),
        })
    });
    let robots = robots.collect::<Result<_, FormatError>>()?;
    Ok(Fleet { robots, tasks: Vec::new(), wait_step: defaults.wait_step.map_or(0.0, Spanned::into_inner) })
}

/// `[defaults]`, or one robot.
struct Table<'a> {
    document: &'a Document,
    owner: String,
}

impl Table<'_> {
    fn build(&self, keys: BuildKeys, usual: &Build, reading: &mut Reading) -> Result<Build, FormatError> {
        let radius = self.size("radius", keys.radius)?;
        let speed = self.size("speed", keys.speed)?;
        let mut chassis = Chassis::default();
        chassis.acceleration = self.size("acceleration", keys.acceleration)?.or(usual.chassis.acceleration);
        chassis.turn_rate = self.size("turn_rate", keys.turn_rate)?.or(usual.chassis.turn_rate);
        chassis.reverse = keys.reverse.as_ref().map_or(usual.chassis.reverse, |reverse| *reverse.get_ref());
        chassis.footprint = match keys.footprint {
            Some(given) => Some(footprint(given).map_err(|cause| self.about(given, format!("footprint {cause}")))?),
            None => usual.chassis.footprint.clone().filter(|_| radius.is_none()),
        };
        if let (Some(radius), Some(_)) = (keys.radius, keys.footprint) {
            reading.note(self.about(radius, "radius is not used, as the footprint takes its place".to_owned()));
        }
        Ok(Build {
            body: Body::new(radius.unwrap_or(usual.body.radius), speed.unwrap_or(usual.body.speed)),
            chassis,
            heading: self.heading("heading", keys.heading, reading)?.or(usual.heading),
            reverse_line: keys.reverse.as_ref().map(|given| self.document.line_of(given)).or(usual.reverse_line),
        })
    }

    fn size(&self, key: &str, given: &Option<Spanned<f64>>) -> Result<Option<f64>, FormatError> {
        let checked =
            |given: &Spanned<f64>| check_size(key, *given.get_ref()).map_err(|cause| self.about(given, cause));
        given.as_ref().map(checked).transpose()
    }

    fn heading(
        &self,
        key: &str,
        given: &Option<Spanned<f64>>,
        reading: &mut Reading,
    ) -> Result<Option<Given>, FormatError> {
        let Some(given) = given else { return Ok(None) };
        let about = |cause| self.about(given, format!("{key} {cause}"));
        if let Some(doubt) = check_heading(*given.get_ref()).map_err(about)? {
            reading.warn(about(doubt));
        }
        Ok(Some(Given { radians: *given.get_ref(), line: self.document.line_of(given) }))
    }

    fn about<T>(&self, value: &Spanned<T>, cause: String) -> FormatError {
        self.document.error_on(self.document.line_of(value), format!("{}: {cause}", self.owner))
    }
}
