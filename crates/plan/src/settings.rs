//! The choices on which a whole fleet agrees.

/// Declares a setting with named values, which reads and prints as on the command line.
#[macro_export]
#[doc(hidden)]
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($(#[$value_meta:meta])* $value:ident = $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$value_meta])* #[serde(rename = $text)] $value,)+
        }

        impl $name {
            /// The names of all values.
            pub const NAMES: &'static [&'static str] = &[$($text),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$value => $text,)+ })
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($text => Ok(Self::$value),)+
                    _ => Err(format!("{text:?} is not one of {}", Self::NAMES.join(", "))),
                }
            }
        }
    };
}

choice! {
    /// When two robots count as being in each other's way.
    Rule {
        /// Discs keep apart at each instant.
        #[default]
        Exact = "exact",
        /// A move holds its whole lane for its whole duration. Only such a plan can be driven.
        Swept = "swept",
    }
}

choice! {
    /// The single-robot search.
    Planner {
        /// Safe-interval path planning, guided by true distances.
        #[default]
        Sipp = "sipp",
        /// Space-time A*, guided by straight-line distances, as in the paper.
        Astar = "astar",
    }
}

choice! {
    /// Who goes first among robots of equal explicit priority.
    Order {
        #[default]
        Shortest = "shortest",
        Longest = "longest",
        Given = "given",
        Random = "random",
    }
}

/// How a fleet plans.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    pub rule: Rule,
    pub planner: Planner,
    pub order: Order,
    /// Whether robots that fail move up, and plan jointly where no order helps.
    pub repair: bool,
    /// Revised prioritized planning: a robot also keeps clear of the starts of lower robots.
    pub revised: bool,
    /// Waits are multiples of this many seconds. Zero allows any length.
    pub wait_step: f64,
    /// Decides [`Order::Random`].
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            rule: Rule::default(),
            planner: Planner::default(),
            order: Order::default(),
            repair: true,
            revised: false,
            wait_step: 0.0,
            seed: 0,
        }
    }
}
