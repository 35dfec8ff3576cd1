//! A robot's name.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

/// The longest id, in bytes.
pub const MAX_ID_BYTES: usize = 256;

/// A robot's name, unique in its fleet. It is any text, and cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RobotId(Arc<str>);

impl RobotId {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_valid(&self) -> bool {
        (1..=MAX_ID_BYTES).contains(&self.0.len()) && !self.0.chars().any(char::is_control)
    }
}

/// As text sorts. Names are short and compared very often, so a loop is quicker than a call to `memcmp`.
impl Ord for RobotId {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bytes().cmp(other.0.bytes())
    }
}

impl PartialOrd for RobotId {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: AsRef<str>> From<T> for RobotId {
    fn from(name: T) -> Self {
        Self(name.as_ref().into())
    }
}

impl fmt::Display for RobotId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
