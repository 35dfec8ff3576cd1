//! The ways in which known vehicle stacks depart from the standard.

/// Which software a vehicle runs, as far as that changes how it is spoken to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    Standard,
    /// InOrbit's `vda5050_connector`.
    InOrbit,
    /// NVIDIA's Isaac ROS mission client.
    Isaac,
}

impl Dialect {
    /// The other two hand each message to ROS. A key that they do not know stops them listening, a node must have a
    /// `theta`, and they do nothing on an edge.
    pub(crate) fn is_standard(self) -> bool {
        self == Self::Standard
    }

    /// Isaac ignores an update, drives the horizon, and leaves a pause or a request for its state waiting for ever.
    pub(crate) fn is_deaf_under_way(self) -> bool {
        self == Self::Isaac
    }

    /// Isaac runs a copy of an order again, once it is through with the first.
    pub(crate) fn repeats_copies(self) -> bool {
        self == Self::Isaac
    }

    /// InOrbit tells of an arrival only when it is asked, or after 5 s.
    pub(crate) fn must_be_polled(self) -> bool {
        self == Self::InOrbit
    }

    pub(crate) fn name(self) -> Option<&'static str> {
        match self {
            Self::Standard => None,
            Self::InOrbit => Some("InOrbit"),
            Self::Isaac => Some("Isaac"),
        }
    }
}
