//! The messages of a driving fleet, checked on their way in from the wire.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{Graph, MAX_ROBOTS, MAX_TIME, RobotId};
use prost::Message as _;

use super::clerk::Mail;
use crate::MessageKind;
use crate::authority::{Answer, Ask, Claim};
use crate::carrier::field_len;
use crate::error::{Rejection, malformed, present, require, valid_id};
use crate::jobs::{check_call, check_reply, check_sync};
use crate::record::{Charter, Consensus, FleetRecord, Presence, Stamp, WriteCount};
use crate::strategy::{Advice, Intent, Look, Notice, View};
use crate::wire2::{self as wire, driving::Body, relay};

#[derive(Debug)]
pub(crate) struct Letter {
    pub stamp: Stamp,
    pub clock: f64,
    /// As in driving.proto.
    pub contact: u32,
    pub is_working: bool,
    pub edition: u64,
    pub content: Content,
}

#[derive(Debug)]
pub(crate) enum Content {
    Presence(Presence),
    Record(Arc<FleetRecord>),
    Consensus(Consensus, Option<Arc<Holdings>>),
    State(Claim, Arc<Intent>),
    Progress(wire::Progress),
    Ask(Arc<Ask>, Arc<Intent>),
    Answer(Arc<Answer>),
    Strays(Vec<Claim>),
    Charter(Charter),
    Founding(BTreeSet<RobotId>),
    Advice(Arc<Advice>),
    Look(Look),
    View(Arc<View>),
    News(Arc<Notice>),
    Relay(Leg, Relayed),
    Jobs(Mail),
    ChartCall(wire::ChartCall),
    ChartPage(wire::ChartPage),
    /// It is in terms of another map, and was left unread.
    Foreign(Box<Body>),
}

/// Which half of its way a relayed message is on.
#[derive(Debug)]
pub(crate) enum Leg {
    To(RobotId),
    From(RobotId),
}

#[derive(Clone, Debug)]
pub(crate) enum Relayed {
    Ask(Arc<Ask>, Arc<Intent>),
    Answer(Arc<Answer>),
}

/// All that a voter holds for others.
#[derive(Debug)]
pub(crate) struct Holdings {
    pub claims: Vec<Claim>,
    pub counts: BTreeMap<RobotId, WriteCount>,
    pub linked: BTreeSet<RobotId>,
}

impl Letter {
    pub fn outside_any_fleet(content: Content) -> Self {
        Self { stamp: Stamp::default(), clock: 0.0, contact: 0, is_working: false, edition: 0, content }
    }

    pub fn kind(&self) -> MessageKind {
        match &self.content {
            Content::Presence(_) => MessageKind::Presence,
            Content::Record(_) => MessageKind::Record,
            Content::Consensus(step, _) if step.is_call() => MessageKind::Call,
            Content::Consensus(..) => MessageKind::Reply,
            Content::State(..) => MessageKind::State,
            Content::Progress(_) => MessageKind::Progress,
            Content::Ask(..) => MessageKind::Ask,
            Content::Answer(_) => MessageKind::Answer,
            Content::Strays(_) => MessageKind::Strays,
            Content::Charter(_) => MessageKind::Charter,
            Content::Founding(_) => MessageKind::Founding,
            Content::Advice(_) => MessageKind::Advice,
            Content::Look(_) => MessageKind::Look,
            Content::View(_) => MessageKind::View,
            Content::News(_) => MessageKind::News,
            Content::Relay(_, Relayed::Ask(..)) => MessageKind::RelayedAsk,
            Content::Relay(_, Relayed::Answer(_)) => MessageKind::RelayedAnswer,
            Content::Jobs(Mail::Sync(_)) => MessageKind::Book,
            Content::Jobs(Mail::Call(..)) => MessageKind::JobCall,
            Content::Jobs(Mail::Reply(..)) => MessageKind::JobReply,
            Content::ChartCall(_) => MessageKind::ChartCall,
            Content::ChartPage(_) => MessageKind::ChartPage,
            Content::Foreign(_) => MessageKind::State,
        }
    }

    /// The third robot that it is for, from or about.
    pub fn subject(&self) -> Option<&RobotId> {
        match &self.content {
            Content::News(notice) => Some(notice.claim.id()),
            Content::Relay(Leg::To(robot) | Leg::From(robot), _) => Some(robot),
            Content::Jobs(Mail::Call(robot, _) | Mail::Reply(robot, _)) => Some(robot),
            _ => None,
        }
    }

    /// `graph` is that of the edition with this tag.
    pub fn decode(bytes: &[u8], graph: &Graph, tag: u64) -> Result<Self, Rejection> {
        let wire::Driving { record, birth, writes, clock, contact, working, edition, body } =
            wire::Driving::decode(bytes).map_err(malformed)?;
        require((0.0..=MAX_TIME).contains(&clock), "the fleet's time is out of range")?;
        let intent = |intent: Option<_>| Intent::from_wire(intent.unwrap_or_default(), graph);
        let ask = |mut ask: wire::Ask| Ok((intent(ask.intent.take())?, Arc::new(Ask::from_wire(ask, graph)?)));
        let content = match present(body, "body")? {
            Body::Presence(presence) => Content::Presence(Presence::from_wire(presence)),
            Body::Newest(record) => Content::Record(FleetRecord::from_wire(record, (graph, tag))?),
            Body::ChartCall(call) => Content::ChartCall(call),
            Body::ChartPage(page) => Content::ChartPage(page),
            body if edition != tag => Content::Foreign(body.into()),
            Body::Consensus(mut step) => {
                let holdings = step.holdings.take().map(|holdings| Holdings::from_wire(holdings, graph)).transpose()?;
                let step = Consensus::from_wire(step, (graph, tag))?;
                require(step.carries_holdings() == holdings.is_some(), "a hand-over is missing or out of place")?;
                Content::Consensus(step, holdings.map(Arc::new))
            }
            Body::State(state) => {
                Content::State(Claim::from_wire(present(state.claim, "claim")?, graph)?, intent(state.intent)?)
            }
            Body::Progress(progress) => Content::Progress(progress),
            Body::Ask(question) => ask(question).map(|(intent, ask)| Content::Ask(ask, intent))?,
            Body::Answer(answer) => Content::Answer(Answer::from_wire(answer, graph)?.into()),
            Body::Strays(strays) => Content::Strays(Claim::list_from_wire(strays.claims, graph)?),
            Body::Charter(charter) => Content::Charter(Charter::from_wire(charter, graph)?),
            Body::Founding(founding) => Content::Founding(ids_from_wire(&founding.robots)?),
            Body::Advice(advice) => Content::Advice(Advice::from_wire(advice, graph)?),
            Body::Look(look) => Content::Look(Look::from_wire(look)?),
            Body::View(view) => Content::View(View::from_wire(view, graph)?.into()),
            Body::News(notice) => Content::News(Notice::from_wire(notice, graph)?),
            Body::Sync(sync) => check_sync(&sync, graph).map(|()| Content::Jobs(Mail::Sync(sync.into())))?,
            Body::Call(call) => Content::Jobs(Mail::Call(check_call(&call, graph)?, call.into())),
            Body::Reply(reply) => Content::Jobs(Mail::Reply(check_reply(&reply, graph)?, reply.into())),
            Body::Relay(wire::Relay { peer, body }) => {
                let leg = match present(peer, "peer")? {
                    relay::Peer::To(id) => Leg::To(valid_id(&id)?),
                    relay::Peer::From(id) => Leg::From(valid_id(&id)?),
                };
                let relayed = match present(body, "body")? {
                    relay::Body::Ask(question) => ask(question).map(|(intent, ask)| Relayed::Ask(ask, intent))?,
                    relay::Body::Answer(answer) => Relayed::Answer(Answer::from_wire(answer, graph)?.into()),
                };
                Content::Relay(leg, relayed)
            }
        };
        Ok(Self { stamp: Stamp { record, birth, writes }, clock, contact, is_working: working, edition, content })
    }

    pub fn encode(&self) -> Vec<u8> {
        self.in_envelope(Some(self.body())).encode_to_vec()
    }

    pub fn encoded_len(&self) -> usize {
        // The numbers of these two fields take a second byte.
        let without_body = || self.in_envelope(None).encoded_len() + 1;
        match &self.content {
            Content::View(view) => without_body() + field_len(view.encoded_len()),
            Content::News(notice) => without_body() + field_len(notice.encoded_len()),
            _ => self.in_envelope(Some(self.body())).encoded_len(),
        }
    }

    fn in_envelope(&self, body: Option<Body>) -> wire::Driving {
        let Stamp { record, birth, writes } = self.stamp;
        wire::Driving {
            record,
            birth,
            writes,
            clock: self.clock,
            contact: self.contact,
            working: self.is_working,
            edition: self.edition,
            body,
        }
    }

    fn body(&self) -> Body {
        let ask = |ask: &Ask, intent: &Intent| wire::Ask { intent: Some(intent.to_wire()), ..ask.to_wire() };
        match &self.content {
            Content::Presence(presence) => Body::Presence(presence.to_wire()),
            Content::Record(record) => Body::Newest(record.to_wire()),
            Content::Consensus(step, holdings) => Body::Consensus(wire::Consensus {
                holdings: holdings.as_deref().map(Holdings::to_wire),
                ..step.to_wire()
            }),
            Content::State(claim, intent) => {
                Body::State(wire::State { claim: Some(claim.to_wire()), intent: Some(intent.to_wire()) })
            }
            Content::Progress(progress) => Body::Progress(*progress),
            Content::ChartCall(call) => Body::ChartCall(*call),
            Content::ChartPage(page) => Body::ChartPage(page.clone()),
            Content::Foreign(body) => Body::clone(body),
            Content::Ask(question, intent) => Body::Ask(ask(question, intent)),
            Content::Answer(answer) => Body::Answer(answer.to_wire()),
            Content::Strays(claims) => {
                Body::Strays(wire::Claims { claims: claims.iter().map(Claim::to_wire).collect() })
            }
            Content::Charter(charter) => Body::Charter(charter.to_wire()),
            Content::Founding(robots) => {
                Body::Founding(wire::Founding { robots: robots.iter().map(ToString::to_string).collect() })
            }
            Content::Advice(advice) => Body::Advice(advice.to_wire()),
            Content::Look(look) => Body::Look(look.to_wire()),
            Content::View(view) => Body::View(view.to_wire()),
            Content::News(notice) => Body::News(notice.to_wire()),
            Content::Jobs(Mail::Sync(sync)) => Body::Sync(wire::Sync::clone(sync)),
            Content::Jobs(Mail::Call(_, call)) => Body::Call(wire::Call::clone(call)),
            Content::Jobs(Mail::Reply(_, reply)) => Body::Reply(wire::Reply::clone(reply)),
            Content::Relay(leg, relayed) => Body::Relay(wire::Relay {
                peer: Some(match leg {
                    Leg::To(id) => relay::Peer::To(id.to_string()),
                    Leg::From(id) => relay::Peer::From(id.to_string()),
                }),
                body: Some(match relayed {
                    Relayed::Ask(question, intent) => relay::Body::Ask(ask(question, intent)),
                    Relayed::Answer(answer) => relay::Body::Answer(answer.to_wire()),
                }),
            }),
        }
    }
}

impl Holdings {
    fn from_wire(holdings: wire::Holdings, graph: &Graph) -> Result<Self, Rejection> {
        Ok(Self {
            claims: Claim::list_from_wire(holdings.claims, graph)?,
            counts: WriteCount::from_wire(holdings.counts)?,
            linked: ids_from_wire(&holdings.linked)?,
        })
    }

    fn to_wire(&self) -> wire::Holdings {
        wire::Holdings {
            claims: self.claims.iter().map(Claim::to_wire).collect(),
            counts: WriteCount::to_wire(&self.counts),
            linked: self.linked.iter().map(ToString::to_string).collect(),
        }
    }
}

fn ids_from_wire(ids: &[String]) -> Result<BTreeSet<RobotId>, Rejection> {
    require(ids.len() <= MAX_ROBOTS, "a message names too many robots")?;
    ids.iter().map(|id| valid_id(id)).collect()
}
