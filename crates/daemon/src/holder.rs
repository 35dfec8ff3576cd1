//! Who a certificate says that its holder is, and which key it is for.

use std::fmt;

use giveway_plan::{MAX_ID_BYTES, RobotId};
use ring::digest::{SHA256, digest};
use x509_parser::extensions::GeneralName;

use crate::Error;
use crate::names::{escape, printable, unescape};

const SCHEME: &str = "giveway://";
pub(crate) const FINGERPRINT_BYTES: usize = 16;

/// Whom a certificate was made for. It says so in a URI among its alternative names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holder {
    Robot(String),
    Operator(String),
    /// May read, and command nothing. To a release that knows no viewers it is nobody, with the same rights.
    Viewer(String),
}

impl Holder {
    /// Checks that the name is one that a robot could have.
    pub fn check(&self) -> Result<(), Error> {
        let name = self.name();
        let unfit = || Error::input(format!("{name:?} must be 1 to {MAX_ID_BYTES} bytes with no control character"));
        RobotId::from(name).is_valid().then_some(()).ok_or_else(unfit)
    }

    #[doc(hidden)]
    pub fn name(&self) -> &str {
        let (Self::Robot(name) | Self::Operator(name) | Self::Viewer(name)) = self;
        name
    }

    /// As in its URI and its flag.
    #[doc(hidden)]
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Robot(_) => "robot",
            Self::Operator(_) => "operator",
            Self::Viewer(_) => "viewer",
        }
    }

    pub(crate) fn uri(&self) -> String {
        format!("{SCHEME}{}/{}", self.kind(), escape(self.name()))
    }

    pub(crate) fn from_uri(uri: &str) -> Option<Self> {
        let (kind, name) = uri.strip_prefix(SCHEME)?.split_once('/')?;
        let name = unescape(name)?;
        [Self::Robot, Self::Operator, Self::Viewer].map(|of| of(name.clone())).into_iter().find(|it| it.kind() == kind)
    }

    /// `None` unless the certificate names exactly one.
    pub(crate) fn of(certificate: &[u8]) -> Option<Self> {
        let (_, certificate) = x509_parser::parse_x509_certificate(certificate).ok()?;
        let names = &certificate.subject_alternative_name().ok()??.value.general_names;
        let mut holders = names.iter().filter_map(|name| match name {
            GeneralName::URI(uri) => Self::from_uri(uri),
            _ => None,
        });
        holders.next().filter(|_| holders.next().is_none())
    }

    pub(crate) fn is_robot(&self, robot: &RobotId) -> bool {
        matches!(self, Self::Robot(id) if id == robot.as_str())
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind(), printable(self.name()))
    }
}

/// Of the certificate's key, so a renewal has the same.
pub(crate) fn fingerprint(certificate: &[u8]) -> Option<String> {
    let (_, certificate) = x509_parser::parse_x509_certificate(certificate).ok()?;
    let hash = digest(&SHA256, certificate.public_key().raw);
    Some(hash.as_ref()[..FINGERPRINT_BYTES].iter().map(|byte| format!("{byte:02x}")).collect())
}
