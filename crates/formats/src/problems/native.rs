//! The `[defaults]` and `[[robots]]` of a scenario.

use giveway_plan::{Body, check_wait_step};
use toml::Spanned;

use super::{End, Fleet, Listed};
use crate::document::Document;
use crate::error::FormatError;
use crate::place::Place;
use crate::scenario::Scenario;

pub(crate) fn fleet(document: &Document, scenario: Scenario) -> Result<Fleet, FormatError> {
    let defaults = scenario.defaults;
    let usual = body(document, "[defaults]", Body::default(), defaults.radius, defaults.speed)?;
    if let Some(step) = &defaults.wait_step {
        check_wait_step(*step.get_ref()).map_err(|cause| document.error_on(document.line_of(step), cause))?;
    }
    let end = |place: Spanned<Place>| End { line: document.line_of(&place), place: place.into_inner() };
    let robots = scenario.robots.into_iter().map(|robot| {
        Ok(Listed {
            body: body(document, &format!("robot {}", robot.id.get_ref()), usual, robot.radius, robot.speed)?,
            line: document.line_of(&robot.id),
            id: robot.id.into_inner(),
            priority: robot.priority,
            start: end(robot.start),
            goal: robot.goal.map(end),
        })
    });
    let robots = robots.collect::<Result<_, FormatError>>()?;
    Ok(Fleet { robots, wait_step: defaults.wait_step.map_or(0.0, Spanned::into_inner) })
}

fn body(
    document: &Document,
    owner: &str,
    usual: Body,
    radius: Option<Spanned<f64>>,
    speed: Option<Spanned<f64>>,
) -> Result<Body, FormatError> {
    let checked = |key: &str, given: Spanned<f64>| match *given.get_ref() {
        value if Body::new(value, value).is_valid() => Ok(value),
        value => {
            let cause = format!("{owner}: {key} must be from 0.001 to 1000, not {value}");
            Err(document.error_on(document.line_of(&given), cause))
        }
    };
    Ok(Body::new(
        radius.map_or(Ok(usual.radius), |radius| checked("radius", radius))?,
        speed.map_or(Ok(usual.speed), |speed| checked("speed", speed))?,
    ))
}
