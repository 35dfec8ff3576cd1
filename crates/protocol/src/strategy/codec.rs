//! The strategy's types on the wire, checked on their way in.

use std::sync::Arc;

use giveway_plan::internal::Pose;
use giveway_plan::{Body, Graph, MAX_ROBOTS, MAX_TIME, NodeId, Point, Rect};
use prost::Message as _;

use super::Stay;
use super::board::{Look, Notice, View};
use super::intent::{Advice, Intent, MAX_DEPTH, MAX_MEMBERS, Request, Script, Wish};
use crate::authority::Claim;
use crate::carrier::field_len;
use crate::error::{MAX_COUNT, MAX_MOVES, Rejection, malformed, present, require, valid_id};
use crate::moves::Move;
use crate::wire2;
use crate::wire2::intent;

impl Intent {
    pub fn from_wire(intent: wire2::Intent, graph: &Graph) -> Result<Arc<Self>, Rejection> {
        let request =
            intent.request.map(|request| Request { goal: Pose::from_bits(request.goal), stamp: request.stamp });
        let is_in_range = |request: Request| graph.contains(request.goal.node()) && request.stamp < MAX_COUNT;
        require(request.is_none_or(is_in_range), "a request is out of range")?;
        require(intent.wishes.len() <= 2, "a robot has too many wishes")?;
        let wishes = intent.wishes.into_iter().map(|wish| Wish::from_wire(wish, graph)).collect::<Result<_, _>>()?;

        let nodes = poses_from_wire(intent.ahead, graph)?;
        let times: Vec<_> = intent.ahead_times.iter().map(|&time| intent.ahead_since + f64::from(time)).collect();
        let is_timed = times.len() == 2 * nodes.len().saturating_sub(1) && times.iter().all(|&time| is_time(time));
        require(is_timed && times.is_sorted(), "a robot's next moves have bad times")?;
        let step = |(lane, times): (&[Pose], &[f64])| Move {
            id: 0,
            from: lane[0],
            to: lane[1],
            depart: times[0],
            arrive: times[1],
        };
        Ok(Arc::new(Self {
            request,
            is_hopeless: intent.hopeless,
            ahead: nodes.windows(2).zip(times.chunks(2)).map(step).collect(),
            wishes,
            script: intent.script.map(|script| Script::from_wire(script, graph).map(Arc::new)).transpose()?,
            stuck: intent.stuck,
            stay: intent.holding.then_some(if intent.lasting { Stay::Lasting } else { Stay::AtWork }),
        }))
    }

    pub fn to_wire(&self) -> wire2::Intent {
        let first = self.ahead.first();
        let since = first.map_or(0.0, |step| step.depart);
        let nodes = first.map(|step| step.from).into_iter().chain(self.ahead.iter().map(|step| step.to));
        let times = self.ahead.iter().flat_map(|step| [step.depart, step.arrive]);
        wire2::Intent {
            request: self.request.map(|Request { goal, stamp }| intent::Request { goal: goal.to_bits(), stamp }),
            wishes: self.wishes.iter().map(Wish::to_wire).collect(),
            stuck: self.stuck,
            holding: self.stay.is_some(),
            lasting: self.stay == Some(Stay::Lasting),
            hopeless: self.is_hopeless,
            ahead: nodes.map(Pose::to_bits).collect(),
            ahead_times: times.map(|time| (time - since) as f32).collect(),
            ahead_since: since,
            script: self.script.as_deref().map(Script::to_wire),
        }
    }
}

impl Wish {
    fn from_wire(wish: intent::Wish, graph: &Graph) -> Result<Self, Rejection> {
        let poses = poses_from_wire(wish.poses, graph)?;
        require(!poses.is_empty() && wish.depth <= MAX_DEPTH, "a wish is out of range")?;
        Ok(Self { stamp: wish.stamp, owner: valid_id(&wish.owner)?, depth: wish.depth, poses: poses.into() })
    }

    fn to_wire(&self) -> intent::Wish {
        let poses = self.poses.iter().map(|pose| pose.to_bits()).collect();
        intent::Wish { owner: self.owner.to_string(), stamp: self.stamp, depth: self.depth, poses }
    }
}

impl Script {
    fn from_wire(script: wire2::Script, graph: &Graph) -> Result<Self, Rejection> {
        let (starts, targets) = (poses_from_wire(script.starts, graph)?, poses_from_wire(script.targets, graph)?);
        let is_even = starts.len() == script.members.len() && targets.len() == script.movers.len();
        let is_in_range = starts.len() <= MAX_MEMBERS && script.movers.iter().all(|&it| (it as usize) < starts.len());
        require(is_even && is_in_range, "a script is out of range")?;
        let members = script.members.iter().zip(starts).map(|(id, start)| Ok((valid_id(id)?, start)));
        let steps = script.movers.iter().map(|&member| member as usize).zip(targets).collect();
        Ok(Self { members: members.collect::<Result<_, Rejection>>()?, steps })
    }

    fn to_wire(&self) -> wire2::Script {
        let (members, starts) = self.members.iter().map(|(id, start)| (id.to_string(), start.to_bits())).unzip();
        let (movers, targets) = self.steps.iter().map(|&(member, to)| (member as u32, to.to_bits())).unzip();
        wire2::Script { members, starts, movers, targets }
    }
}

impl Advice {
    pub fn from_wire(advice: wire2::Advice, graph: &Graph) -> Result<Arc<Self>, Rejection> {
        let wire2::Advice { id, stamp, since, speed, nodes } = advice;
        let nodes: Vec<_> = nodes.into_iter().map(NodeId).collect();
        check_route(nodes.iter().copied(), graph)?;
        require(!nodes.is_empty() && is_time(since) && Body::new(1.0, speed).is_valid(), "advice is out of range")?;
        Ok(Arc::new(Self { id: valid_id(&id)?, stamp, since, speed, nodes }))
    }

    pub fn to_wire(&self) -> wire2::Advice {
        let Self { stamp, since, speed, .. } = *self;
        let nodes = self.nodes.iter().map(|node| node.0).collect();
        wire2::Advice { id: self.id.to_string(), stamp, since, speed, nodes }
    }
}

impl Notice {
    pub fn from_wire(notice: wire2::Notice, graph: &Graph) -> Result<Arc<Self>, Rejection> {
        let claim = Claim::from_wire(present(notice.claim, "claim")?, graph)?;
        let intent = Intent::from_wire(notice.intent.unwrap_or_default(), graph)?;
        Ok(Self::new(graph, claim, intent, notice.heard, notice.record))
    }

    pub fn to_wire(&self) -> wire2::Notice {
        let (claim, intent) = (Some(self.claim.to_wire()), Some(self.intent.to_wire()));
        wire2::Notice { claim, intent, heard: self.is_heard, record: self.record }
    }

    /// A notice goes into many views, and is measured once.
    pub fn encoded_len(&self) -> usize {
        *self.size.get_or_init(|| self.to_wire().encoded_len())
    }
}

impl Look {
    pub fn from_wire(look: wire2::Look) -> Result<Self, Rejection> {
        let &[left, top, right, bottom] = &look.area[..] else { return Err(malformed("an area has no two corners")) };
        require(look.held.len() <= 2 * MAX_ROBOTS, "a question names too many robots")?;
        Ok(Self {
            number: look.number,
            area: Rect::spanning(Point::new(left, top), Point::new(right, bottom)),
            held: look.held.into_iter().map(|held| (held.id.into(), (held.epoch, held.sequence))).collect(),
            advice_after: look.advice_after,
        })
    }

    pub fn to_wire(&self) -> wire2::Look {
        let Rect { min, max } = self.area;
        let held = self.held.iter().map(|&(ref id, (epoch, sequence))| wire2::look::Held {
            id: id.to_string(),
            epoch,
            sequence,
        });
        let area = vec![min.x, min.y, max.x, max.y];
        wire2::Look { number: self.number, area, held: held.collect(), advice_after: self.advice_after }
    }
}

impl View {
    pub fn from_wire(view: wire2::View, graph: &Graph) -> Result<Self, Rejection> {
        require(view.notices.len().max(view.advice.len()) <= 2 * MAX_ROBOTS, "a view shows too many robots")?;
        Ok(Self {
            number: view.number,
            notices: view.notices.into_iter().map(|it| Notice::from_wire(it, graph)).collect::<Result<_, _>>()?,
            advice: view.advice.into_iter().map(|it| Advice::from_wire(it, graph)).collect::<Result<_, _>>()?,
            advice_count: view.advice_count,
        })
    }

    pub fn to_wire(&self) -> wire2::View {
        wire2::View { notices: self.notices.iter().map(|notice| notice.to_wire()).collect(), ..self.without_notices() }
    }

    pub fn encoded_len(&self) -> usize {
        let notices: usize = self.notices.iter().map(|notice| field_len(notice.encoded_len())).sum();
        self.without_notices().encoded_len() + notices
    }

    fn without_notices(&self) -> wire2::View {
        let Self { number, advice_count, .. } = *self;
        let advice = self.advice.iter().map(|advice| advice.to_wire()).collect();
        wire2::View { number, notices: Vec::new(), advice, advice_count }
    }
}

fn poses_from_wire(poses: Vec<u64>, graph: &Graph) -> Result<Vec<Pose>, Rejection> {
    let poses: Vec<_> = poses.into_iter().map(Pose::from_bits).collect();
    check_route(poses.iter().map(|pose| pose.node()), graph).map(|()| poses)
}

fn check_route(mut nodes: impl ExactSizeIterator<Item = NodeId>, graph: &Graph) -> Result<(), Rejection> {
    require(nodes.len() <= MAX_MOVES && nodes.all(|node| graph.contains(node)), "a route is off the map")
}

fn is_time(seconds: f64) -> bool {
    seconds.abs() <= 2.0 * MAX_TIME
}
