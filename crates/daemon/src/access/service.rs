//! access.proto: revoking, and the slips that it refuses.

use giveway_api::access::access_server::{Access, AccessServer};
use giveway_api::access::holder::Name;
use giveway_api::access::{self as api};
use giveway_formats::some_of;
use giveway_protocol::Command;
use tonic::{Request, Response, Status};

use super::revocations::{Revocation, Revocations};
use crate::history::{Giver, name_of};
use crate::holder::FINGERPRINT_BYTES;
use crate::net::tls::Tls;
use crate::net::transport::Remote;
use crate::service::{MAX_REQUEST_BYTES, Reply, RobotService, Scope};
use crate::{Handle, Holder};

/// A daemon that was behind the fleet numbers its first try too low, and has caught up by the second.
const TRIES: usize = 3;

impl RobotService {
    pub fn access_server(handle: Handle) -> AccessServer<Self> {
        AccessServer::new(Self(handle)).max_decoding_message_size(MAX_REQUEST_BYTES)
    }

    async fn revocations(&self) -> Result<Revocations, Status> {
        Ok(Revocations::new(self.0.ask(|driver| driver.machine.revoked().clone()).await?))
    }

    /// The operator who calls, and this daemon's own credentials.
    fn parties<T>(&self, request: &Request<T>) -> Result<(Remote, &Tls), Status> {
        let caller = request.extensions().get::<Remote>();
        self.authorize(caller, &Scope::Fleet).inspect_err(|denial| {
            self.0.turn_away(&Giver::Caller(caller.cloned()), &name_of(std::any::type_name::<T>()), denial.message());
        })?;
        caller.cloned().zip(self.0.context.tls.as_ref()).ok_or_else(|| {
            Status::failed_precondition(
                "this daemon runs without TLS: it asks nobody for a certificate, so none can be revoked",
            )
        })
    }

    /// Logs a refusal that is made here. The driver logs those of the commands that reach it.
    fn log_refusal(&self, caller: &Remote, words: String) -> impl Fn(Status) -> Status {
        let giver = Giver::Caller(Some(caller.clone()));
        move |refusal| {
            self.0.turn_away(&giver, &words, refusal.message());
            refusal
        }
    }

    async fn change(&self, caller: &Remote, command: Command) -> Result<(), Status> {
        let mut request = Request::new(command);
        request.extensions_mut().insert(caller.clone());
        self.submit(request, Scope::Fleet, Ok).await.map(drop)
    }

    /// The caller stays, so the fleet always has an operator. So does this daemon, which must see the change through.
    fn check_both_stay(&self, after: &Revocations, holder: &Holder, caller: &Remote, tls: &Tls) -> Result<(), Status> {
        if caller.holder.as_ref() == Some(holder) && after.shuts_out(holder, &caller.key) {
            return Err(Status::failed_precondition(format!(
                "that would shut out the certificate that you are using, of {holder}: give the command with another \
                 operator's, which `giveway certs --operator NAME` makes"
            )));
        }
        if holder.is_robot(&self.0.context.config.robot.id) && after.shuts_out(holder, &tls.key()) {
            return Err(Status::failed_precondition(format!(
                "that would shut out the daemon that you are asking, of {holder}: give the --address of another"
            )));
        }
        Ok(())
    }

    async fn check_robot(&self, id: &str, request: &api::RevokeRequest, is_listed: bool) -> Result<(), Status> {
        let asked = self.0.ask(|driver| (driver.machine.seating().map(|it| it.members), driver.seating()));
        // Without a record, the command itself says what is missing.
        let (Some(members), seating) = asked.await? else { return Ok(()) };
        if !request.even_if_unknown && !is_listed && members.iter().all(|member| member.as_str() != id) {
            let known = some_of(&members);
            return Err(Status::not_found(format!(
                "the fleet has no robot {id:?}, only {known}. If the name is right, give --force"
            )));
        }
        let is_among = |ids: &[String]| ids.iter().any(|it| it == id);
        let is_needed = seating.may_fail == Some(0) && is_among(&seating.voters) && !is_among(&seating.missing);
        if is_needed && !request.even_if_needed {
            return Err(Status::failed_precondition(format!(
                "without robot {id} the voters {} have no majority, so the fleet would stand, and could not undo this, \
                 until it is released. Stop its daemon or start another voter first, or give --force",
                some_of(&seating.voters)
            )));
        }
        Ok(())
    }
}

#[tonic::async_trait]
impl Access for RobotService {
    async fn revoke(&self, request: Request<api::RevokeRequest>) -> Reply<api::Revocations> {
        let (caller, tls) = self.parties(&request)?;
        let request = request.into_inner();
        let holder = read_holder(request.holder.clone()).map_err(self.log_refusal(&caller, "revoke".to_owned()))?;
        let logged = &self.log_refusal(&caller, format!("revoke {holder}"));
        let except = request.except_key.as_deref().map(read_key).transpose().map_err(logged)?;
        let mut list = self.revocations().await?;
        for _ in 0..TRIES {
            if except.as_ref().is_some_and(|key| list.has_withdrawn(&holder, key)) {
                return Err(logged(Status::failed_precondition(format!(
                    "that key of {holder} has been revoked since it was let in: make another with \
                     `giveway certs --new-key`, or --undo the revocation if it was a mistake"
                ))));
            }
            let revocation = list.next(&holder, except.clone());
            let mut after = list.entries().clone();
            after.insert(revocation.entry());
            self.check_both_stay(&Revocations::new(after), &holder, &caller, tls).map_err(logged)?;
            if let Holder::Robot(id) = &holder {
                self.check_robot(id, &request, !list.of(&holder).is_empty()).await.map_err(logged)?;
            }
            self.change(&caller, Command::Revoke { certificate: revocation.entry() }).await?;
            list = self.revocations().await?;
            if list.in_force(&holder) == [revocation] {
                return Ok(listing(&list, list.of(&holder).iter()));
            }
        }
        Err(Status::aborted(format!("somebody else is changing the revocations of {holder}: look, and try again")))
    }

    async fn undo_revocation(&self, request: Request<api::UndoRevocationRequest>) -> Reply<api::Revocations> {
        let (caller, tls) = self.parties(&request)?;
        let api::UndoRevocationRequest { holder, number } = request.into_inner();
        let holder = read_holder(holder).map_err(self.log_refusal(&caller, "undo a revocation".to_owned()))?;
        let logged = self.log_refusal(&caller, format!("undo the revocation of {holder}"));
        let list = self.revocations().await?;
        let undone = match list.in_force(&holder) {
            [] => return Err(logged(Status::not_found(format!("{holder} is not revoked")))),
            [last, ..] if last.number != number => {
                let cause = format!("the last revocation of {holder} is {}, not {number}", last.number);
                return Err(logged(Status::not_found(cause)));
            }
            in_force => in_force.iter().map(Revocation::entry).collect(),
        };
        self.check_both_stay(&Revocations::new(list.entries() - &undone), &holder, &caller, tls).map_err(logged)?;
        for certificate in undone {
            self.change(&caller, Command::Reinstate { certificate }).await?;
        }
        let list = self.revocations().await?;
        Ok(listing(&list, list.of(&holder).iter()))
    }

    async fn list_revocations(&self, _: Request<api::ListRevocationsRequest>) -> Reply<api::Revocations> {
        let list = self.revocations().await?;
        Ok(listing(&list, list.all()))
    }
}

fn read_holder(holder: Option<api::Holder>) -> Result<Holder, Status> {
    let holder = match holder.and_then(|holder| holder.name) {
        Some(Name::Robot(id)) => Holder::Robot(id),
        Some(Name::Operator(name)) => Holder::Operator(name),
        Some(Name::Viewer(name)) => Holder::Viewer(name),
        None => return Err(Status::invalid_argument("name a robot, an operator or a viewer")),
    };
    holder.check().map_err(|cause| Status::invalid_argument(cause.to_string()))?;
    Ok(holder)
}

fn read_key(text: &str) -> Result<String, Status> {
    let digits = 2 * FINGERPRINT_BYTES;
    if text.len() != digits || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        let form = format!("a key is given as the {digits} hex digits that `giveway certs --new-key` prints");
        return Err(Status::invalid_argument(form));
    }
    Ok(text.to_ascii_lowercase())
}

fn listing<'a>(list: &Revocations, shown: impl Iterator<Item = &'a Revocation>) -> Response<api::Revocations> {
    let shown = shown.map(|revocation| {
        let name = match revocation.holder.clone() {
            Holder::Robot(id) => Name::Robot(id),
            Holder::Operator(name) => Name::Operator(name),
            Holder::Viewer(name) => Name::Viewer(name),
        };
        api::Revocation {
            holder: Some(api::Holder { name: Some(name) }),
            number: revocation.number,
            except_key: revocation.except.clone(),
            in_force: list.in_force(&revocation.holder).contains(revocation),
        }
    });
    Response::new(api::Revocations { revocations: shown.collect() })
}
