//! Headings as files give them.

use std::f64::consts::TAU;

use giveway_plan::internal::Heading;

/// Gives what is doubtful about a heading that will do, and the fault of one that will not. Both read on from its key.
pub(crate) fn check_heading(radians: f64) -> Result<Option<String>, String> {
    if !radians.is_finite() {
        return Err(format!("must be a finite number of radians, not {radians}"));
    }
    let doubt = || {
        format!(
            "{radians} is more than a whole turn: it is in radians, and {radians} degrees are {:.4}",
            radians.to_radians()
        )
    };
    Ok((radians.abs() > TAU + 0.1).then(doubt))
}

/// Whole turns aside, and loosely enough that 3.14 is -3.14.
pub(crate) fn is_same_heading(one: f64, other: f64) -> bool {
    Heading::from_radians(one).turn_to(Heading::from_radians(other)).abs() < 5e-3
}
