//! An action that changes the robot's size. It grows before the action begins, and shrinks once that has gone well.

use giveway_api::jobs::Action;
use giveway_api::robot::Chassis;

use crate::Body;

/// The parameter that gives the robot's radius once the action is done, or 0 for the size of its settings.
pub const RADIUS: &str = "giveway_radius";

/// What an action needs of a robot's size. Its speed and limits stay.
pub(crate) struct Load {
    /// It holds the robot as it is, and as it will be.
    pub during: Body,
    pub after: Body,
}

impl Load {
    /// `configured` is absent for a daemon that cannot change it. No load makes a robot smaller than that.
    pub fn of(action: &Action, body: &Body, configured: Option<&Body>) -> Result<Option<Self>, String> {
        let Some(text) = action.parameters.get(RADIUS) else { return Ok(None) };
        let radius = text.trim().parse().ok().filter(|radius| (0.0..=1000.0).contains(radius));
        let radius: f64 = radius.ok_or_else(|| format!("{RADIUS} must be from 0 to 1000 metres, not {text:?}"))?;
        let configured = configured.ok_or_else(|| format!("{RADIUS} needs a newer daemon on this robot"))?;
        let shaped = |radius, footprint: &[_]| Body {
            radius,
            speed: body.speed,
            chassis: Chassis { footprint: footprint.to_vec(), ..body.chassis.clone() },
        };
        let after = match radius == 0.0 {
            true => shaped(configured.radius, &configured.chassis.footprint),
            false => shaped(radius.max(configured.radius), &[]),
        };
        let during = if after == *body { after.clone() } else { shaped(after.radius.max(body.radius), &[]) };
        Ok(Some(Self { during, after }))
    }
}
