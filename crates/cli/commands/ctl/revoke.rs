//! `giveway ctl revoke`.

use std::path::PathBuf;

use giveway_api::TlsFiles;
use giveway_api::access::access_client::AccessClient;
use giveway_api::access::holder::Name;
use giveway_api::access::{self as api};
use giveway_daemon::{Authority, Holder};
use giveway_formats::printable;
use serde_json::{Value, json};
use tonic::Code;
use tonic::transport::Channel;

use super::{Daemon, answer};
use crate::commands::certs::flag;
use crate::exit::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Revoke {
    /// Every certificate of this operator, in place of a --robot
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Every certificate of this viewer
    #[arg(long, value_name = "NAME")]
    viewer: Option<String>,
    /// Let in the one key that `giveway certs --new-key` has made for that name
    #[arg(long, value_name = "KEY")]
    except: Option<String>,
    /// Take back that name's last revocation, which has this number
    #[arg(long, value_name = "NUMBER", conflicts_with = "except")]
    undo: Option<u32>,
    /// Go on with a name that is not known, or with a voter that the majority needs
    #[arg(long)]
    force: bool,
    /// Show what is revoked, and change nothing
    #[arg(long, conflicts_with_all = ["except", "undo", "force"])]
    list: bool,
}

pub struct Access {
    client: AccessClient<Channel>,
    /// The authority's folder, if the caller's own lies in it. Only that knows the names of operators and viewers.
    authority: Option<PathBuf>,
}

impl Access {
    pub fn new(address: &str, tls: Option<&TlsFiles>) -> Result<Self, Failure> {
        let own = tls.and_then(|files| files.cert.canonicalize().ok());
        let kind = own.as_ref().and_then(|cert| cert.ancestors().nth(2)).filter(|kind| kind.ends_with("operators"));
        let authority = kind.and_then(|kind| kind.parent()).filter(|folder| Authority::exists_in(folder));
        Ok(Self { client: giveway_api::connect_to_access(address, tls)?, authority: authority.map(Into::into) })
    }
}

impl Daemon {
    pub(super) async fn revoke(mut self, call: Revoke, robot: Option<String>) -> Outcome {
        let named =
            [robot.map(Name::Robot), call.operator.clone().map(Name::Operator), call.viewer.clone().map(Name::Viewer)];
        let named: Vec<_> = named.into_iter().flatten().map(|name| api::Holder { name: Some(name) }).collect();
        let (list, text) = match (&named[..], call.undo) {
            _ if call.list => {
                let mut list = served(self.access.client.list_revocations(api::ListRevocationsRequest {}).await)?;
                list.retain(|it| named.is_empty() || it.holder.as_ref().is_some_and(|holder| named.contains(holder)));
                let lines: Vec<_> = list.iter().map(line).collect();
                (list, if lines.is_empty() { "Nothing is revoked.".to_owned() } else { lines.join("\n") })
            }
            ([name], Some(number)) => {
                let request = api::UndoRevocationRequest { holder: Some(name.clone()), number };
                let list = served(self.access.client.undo_revocation(request).await)?;
                let text = match list.last() {
                    Some(earlier) => format!("Undone. The one before holds again:\n{}", line(earlier)),
                    None => format!("Undone: every certificate of {} works again.", holder(Some(name))),
                };
                (list, text)
            }
            ([name], None) => self.shut_out(name, call).await?,
            _ => return Err(Failure::input("give one of --robot ID, --operator NAME and --viewer NAME, or --list")),
        };
        self.show(&text, &json!({ "revocations": list.into_iter().map(as_json).collect::<Vec<_>>() }))
    }

    async fn shut_out(&mut self, name: &api::Holder, call: Revoke) -> Result<(Vec<api::Revocation>, String), Failure> {
        let holder = holder(Some(name));
        holder.check()?;
        let is_robot = matches!(holder, Holder::Robot(_));
        let folder = self.access.authority.as_ref();
        let is_issued = folder.is_some_and(|folder| Authority::folder_in(folder, &holder).exists());
        if let Some(folder) = folder.filter(|_| !is_issued && !is_robot && !call.force) {
            let unknown =
                format!("{} holds no certificate of {holder}. If the name is right, give --force", folder.display());
            return Err(Failure::input(printable(&unknown)));
        }
        let request = api::RevokeRequest {
            holder: Some(name.clone()),
            except_key: call.except.clone(),
            even_if_unknown: call.force || is_issued,
            even_if_needed: call.force,
        };
        let list = served(self.access.client.revoke(request).await)?;
        let (flag, number) = (flag(&holder), list.last().map_or(0, |last| last.number));
        let mut lines = vec![match &call.except {
            Some(key) => format!("Revoked every certificate of {holder}, except those of the key {key}."),
            None => format!("Revoked every certificate of {holder}, renewed ones included."),
        }];
        if !is_issued && !is_robot {
            lines.push(format!("The fleet keeps no list of {}s, so check the name's spelling.", holder.kind()));
        }
        if call.except.is_none() {
            if is_robot {
                lines.push(
                    "The robot is now silent, and stays an obstacle where it was. Once it is off the floor, \
                     `giveway ctl release` frees its space."
                        .to_owned(),
                );
            }
            lines.push(format!("For a replacement: giveway certs FOLDER {flag} --new-key"));
        }
        lines.push(format!("If this was a mistake: giveway ctl revoke {flag} --undo {number}"));
        Ok((list, lines.join("\n")))
    }
}

fn served(reply: Result<tonic::Response<api::Revocations>, tonic::Status>) -> Result<Vec<api::Revocation>, Failure> {
    match reply {
        Err(status) if status.code() == Code::Unimplemented => {
            Err(Failure::other("this daemon is of a release that cannot revoke: upgrade the fleet first"))
        }
        reply => Ok(answer(reply)?.revocations),
    }
}

fn holder(holder: Option<&api::Holder>) -> Holder {
    match holder.and_then(|holder| holder.name.clone()) {
        Some(Name::Robot(id)) => Holder::Robot(id),
        Some(Name::Operator(name)) => Holder::Operator(name),
        Some(Name::Viewer(name)) => Holder::Viewer(name),
        None => Holder::Viewer(String::new()),
    }
}

fn line(revocation: &api::Revocation) -> String {
    let except = revocation.except_key.as_ref().map(|key| format!(" except {}", printable(key))).unwrap_or_default();
    let state = if revocation.in_force { "in force" } else { "superseded" };
    format!("{}, revocation {}, {state}: every key{except}", holder(revocation.holder.as_ref()), revocation.number)
}

fn as_json(revocation: api::Revocation) -> Value {
    let api::Revocation { holder: named, number, except_key, in_force } = revocation;
    let holder = holder(named.as_ref());
    json!({ "kind": holder.kind(), "name": holder.name(), "number": number, "except_key": except_key, "in_force": in_force })
}
