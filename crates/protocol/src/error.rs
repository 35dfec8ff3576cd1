//! Why a robot cannot start, or will not hear a peer.

use giveway_plan::RobotId;

/// No honest count comes near this, so adding to one cannot overflow.
pub(crate) const MAX_COUNT: u64 = 1 << 62;
/// The most moves in a trajectory or route.
pub(crate) const MAX_MOVES: usize = 1_000_000;

/// Why a robot cannot start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    #[error("{0}")]
    Config(String),
    /// The stored state is damaged, or belongs to another robot, map or settings.
    #[error("{0}")]
    Store(String),
}

/// Why a peer or its message is refused. The text names the robots and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Rejection(pub(crate) String);

pub(crate) fn malformed(what: impl std::fmt::Display) -> Rejection {
    Rejection(format!("malformed message: {what}"))
}

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<(), Rejection> {
    holds.then_some(()).ok_or_else(|| malformed(otherwise))
}

pub(crate) fn present<T>(field: Option<T>, name: &str) -> Result<T, Rejection> {
    field.ok_or_else(|| malformed(format_args!("the {name} is missing")))
}

pub(crate) fn valid_id(id: &str) -> Result<RobotId, Rejection> {
    let id = RobotId::from(id);
    require(id.is_valid(), "an id is empty, too long or holds a control character").map(|()| id)
}

/// Lists a few robots in a sentence.
pub(crate) fn names<'a>(ids: impl IntoIterator<Item = &'a RobotId>) -> String {
    const SHOWN: usize = 12;
    let mut ids = ids.into_iter();
    let shown = ids.by_ref().take(SHOWN).map(RobotId::as_str).collect::<Vec<_>>().join(", ");
    match ids.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
