//! The messages of a driving fleet, checked on their way in from the wire.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use giveway_plan::{Graph, MAX_ROBOTS, RobotId};
use prost::Message as _;

use crate::MessageKind;
use crate::authority::{Answer, Ask, Claim};
use crate::error::{Rejection, malformed, present, require, valid_id};
use crate::record::{Charter, Consensus, FleetRecord, Presence, Stamp, WriteCount};
use crate::strategy::Intent;
use crate::wire2::{self as wire, driving::Body};

#[derive(Debug)]
pub(crate) struct Letter {
    pub stamp: Stamp,
    pub content: Content,
}

#[derive(Debug)]
pub(crate) enum Content {
    Presence(Presence),
    Record(Arc<FleetRecord>),
    Consensus(Consensus, Option<Arc<Holdings>>),
    State(Claim, Intent),
    Progress(wire::Progress),
    Ask(Arc<Ask>, Intent),
    Answer(Answer),
    Strays(Vec<Claim>),
    Charter(Charter),
    Founding(BTreeSet<RobotId>),
}

/// All that a voter holds for others.
#[derive(Debug)]
pub(crate) struct Holdings {
    pub claims: Vec<Claim>,
    pub counts: BTreeMap<RobotId, WriteCount>,
    pub linked: BTreeSet<RobotId>,
}

impl Letter {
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
        }
    }

    pub fn decode(bytes: &[u8], graph: &Graph) -> Result<Self, Rejection> {
        let wire::Driving { record, birth, writes, body } = wire::Driving::decode(bytes).map_err(malformed)?;
        let intent = |intent: Option<_>| Intent::from_wire(intent.unwrap_or_default(), graph);
        let content = match present(body, "body")? {
            Body::Presence(presence) => Content::Presence(Presence::from_wire(presence)),
            Body::Newest(record) => Content::Record(FleetRecord::from_wire(record, graph)?),
            Body::Consensus(mut step) => {
                let holdings = step.holdings.take().map(|holdings| Holdings::from_wire(holdings, graph)).transpose()?;
                let step = Consensus::from_wire(step, graph)?;
                require(step.carries_holdings() == holdings.is_some(), "a hand-over is missing or out of place")?;
                Content::Consensus(step, holdings.map(Arc::new))
            }
            Body::State(state) => {
                Content::State(Claim::from_wire(present(state.claim, "claim")?, graph)?, intent(state.intent)?)
            }
            Body::Progress(progress) => Content::Progress(progress),
            Body::Ask(mut ask) => {
                let intent = intent(ask.intent.take())?;
                Content::Ask(Arc::new(Ask::from_wire(ask, graph)?), intent)
            }
            Body::Answer(answer) => Content::Answer(Answer::from_wire(answer, graph)?),
            Body::Strays(strays) => Content::Strays(Claim::list_from_wire(strays.claims, graph)?),
            Body::Charter(charter) => Content::Charter(Charter::from_wire(charter, graph)?),
            Body::Founding(founding) => Content::Founding(ids_from_wire(&founding.robots)?),
        };
        Ok(Self { stamp: Stamp { record, birth, writes }, content })
    }

    pub fn encode(&self) -> Vec<u8> {
        let body = match &self.content {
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
            Content::Ask(ask, intent) => Body::Ask(wire::Ask { intent: Some(intent.to_wire()), ..ask.to_wire() }),
            Content::Answer(answer) => Body::Answer(answer.to_wire()),
            Content::Strays(claims) => {
                Body::Strays(wire::Claims { claims: claims.iter().map(Claim::to_wire).collect() })
            }
            Content::Charter(charter) => Body::Charter(charter.to_wire()),
            Content::Founding(robots) => {
                Body::Founding(wire::Founding { robots: robots.iter().map(ToString::to_string).collect() })
            }
        };
        let Stamp { record, birth, writes } = self.stamp;
        wire::Driving { record, birth, writes, body: Some(body) }.encode_to_vec()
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
