//! How one list of settings becomes a file's keys, flags and variables.

use super::{AgentOptions, Flags};

/// Declares each setting as optional, so that one source can be laid over another.
macro_rules! settings {
    ($($heading:literal { $(
        $(#[doc = $doc:literal])+
        $(#[arg($($arg:tt)+)])?
        $(#[schemars($($schema:tt)+)])?
        $name:ident: $type:ty = $variable:literal,
    )+ })+) => {
        /// The settings of one robot's daemon.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[schemars(title = "Giveway robot configuration")]
        #[non_exhaustive]
        pub struct AgentOptions {
            /// The version of this format
            #[serde(default, skip_serializing_if = "Option::is_none")]
            #[schemars(with = "u32", extend("const" = VERSION))]
            version: Option<u32>,
            $($(
                $(#[doc = $doc])+
                $(#[schemars($($schema)+)])?
                #[serde(default, skip_serializing_if = "Option::is_none")]
                pub $name: Option<$type>,
            )+)+
        }

        impl AgentOptions {
            /// These settings, and where one is not given, that of `fallback`.
            pub fn or(self, fallback: Self) -> Self {
                Self { version: None, $($($name: self.$name.or(fallback.$name),)+)+ }
            }
        }

        /// The same as flags. Clap's code for them is long and runs once, and being generic has it compiled in the
        /// program that uses it, where it need not be optimized.
        #[derive(clap::Args)]
        #[command(about = None, long_about = None)]
        #[group(id = "AgentOptions")]
        struct Flags<Unused: Default> {
            #[arg(skip)]
            _unused: Unused,
            $($(
                $(#[doc = $doc])+
                $(#[arg($($arg)+)])?
                #[arg(long, env = $variable, help_heading = $heading)]
                $name: Option<$type>,
            )+)+
        }

        impl<Unused: Default> From<Flags<Unused>> for AgentOptions {
            fn from(flags: Flags<Unused>) -> Self {
                Self { version: None, $($($name: flags.$name,)+)+ }
            }
        }
    };
}

pub(super) use settings;

impl clap::Args for AgentOptions {
    fn group_id() -> Option<clap::Id> {
        Flags::<()>::group_id()
    }

    #[inline]
    fn augment_args(command: clap::Command) -> clap::Command {
        Flags::<()>::augment_args(command)
    }

    /// No flag is required, so an update takes the same.
    #[inline]
    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for AgentOptions {
    #[inline]
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        Flags::<()>::from_arg_matches(matches).map(Self::from)
    }

    #[inline]
    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?.or(self.clone());
        Ok(())
    }
}
