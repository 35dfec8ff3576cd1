//! Who may call at all, and who may give which command.

mod revocations;
mod service;

use std::sync::Arc;

use tonic::service::{Interceptor, InterceptorLayer};
use tonic::{Request, Status};

pub(crate) use self::revocations::Revocations;
use crate::Holder;
use crate::context::Context;
use crate::net::transport::Remote;
use crate::service::{RobotService, Scope};

/// Stands before every service, and tells a revoked caller why it gets nothing.
pub(crate) fn gate(context: Arc<Context>) -> InterceptorLayer<impl Interceptor + Clone> {
    InterceptorLayer::new(move |request: Request<()>| {
        let remote = request.extensions().get::<Remote>();
        match context.tls.as_ref().zip(remote).and_then(|(tls, remote)| tls.revocation_of(remote)) {
            // Adapters give up at PERMISSION_DENIED, but a revocation may be undone.
            Some(reason) => Err(Status::unauthenticated(reason)),
            None => Ok(request),
        }
    })
}

impl RobotService {
    pub(crate) fn authorize(&self, remote: Option<&Remote>, scope: &Scope) -> Result<(), Status> {
        if self.0.context.tls.is_none() || *scope == Scope::Nobody {
            return Ok(());
        }
        let id = &self.0.context.config.robot.id;
        let holder = match remote.and_then(|remote| remote.holder.as_ref()) {
            Some(Holder::Operator(_)) => return Ok(()),
            Some(holder) if *scope == Scope::ThisRobot && holder.is_robot(id) => return Ok(()),
            Some(viewer @ Holder::Viewer(_)) => {
                let reason = format!("the certificate of {viewer} allows looking only: commands need an operator's");
                return Err(Status::permission_denied(reason));
            }
            holder => holder.map_or("nobody".to_owned(), ToString::to_string),
        };
        Err(Status::permission_denied(match scope {
            Scope::ThisRobot => {
                format!("only robot {id} or an operator may command it: the certificate is for {holder}")
            }
            Scope::Fleet | Scope::Nobody => {
                format!("only an operator may command the whole fleet: the certificate is for {holder}")
            }
        }))
    }
}
