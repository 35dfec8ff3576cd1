//! gRPC clients and servers generated from Giveway's protos. A robot's own software begins at [`connect`].

mod client;
mod tls;

/// `proto/giveway/v1/robot.proto`: a daemon's service to its robot and to operators.
#[allow(clippy::all)]
pub mod robot {
    include!("generated/giveway.robot.v1.rs");
}

/// `proto/giveway/v1/peer.proto`: the link between two daemons.
#[allow(clippy::all)]
pub mod peer {
    include!("generated/giveway.peer.v1.rs");
}

/// `proto/giveway/v1/fleet.proto`: voters, founding and forced releases.
pub use generated::fleet::v1 as fleet;

/// `proto/giveway/v1/jobs.proto`: jobs, actions, batteries and pauses.
pub use generated::jobs::v1 as jobs;

/// `proto/giveway/v1/access.proto`: revoking certificates.
#[allow(clippy::all)]
pub mod access {
    include!("generated/giveway.access.v1.rs");
}

/// `proto/giveway/v1/history.proto`: what daemons remember of the last minutes.
#[allow(clippy::all)]
pub mod history {
    include!("generated/giveway.history.v1.rs");
}

/// `proto/giveway/v1/site.proto`: a new map or new settings, and a robot's own size.
pub use generated::site::v1 as site;

/// The generated code finds robot.proto by the path of its package.
#[allow(clippy::all)]
mod generated {
    pub mod fleet {
        pub mod v1 {
            include!("generated/giveway.fleet.v1.rs");
        }
    }

    pub mod jobs {
        pub mod v1 {
            include!("generated/giveway.jobs.v1.rs");
        }
    }

    pub mod site {
        pub mod v1 {
            include!("generated/giveway.site.v1.rs");
        }
    }

    mod robot {
        pub use crate::robot as v1;
    }
}

mod conveniences;

pub use client::{
    Client, ConnectError, DEFAULT_ADDRESS, TLS_NAME, TlsFiles, TlsText, connect, connect_lazily, connect_to_access,
    connect_to_fleet, connect_to_history, connect_to_jobs, connect_to_motion, connect_to_site, explain,
};

/// In the metadata of the reply to `Watch`, if the robot's moves need the shapes that only `Motion.WatchCourse` gives.
pub const NEEDS_MOTION: &str = "giveway-needs-motion";

/// The encoded descriptors of all the protos, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");
