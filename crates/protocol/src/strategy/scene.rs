//! The fleet as a strategy sees it at one moment.

use std::sync::Arc;

use giveway_plan::{Graph, Rect, RobotId};

use super::board::{Board, Notice};
use super::intent::{Intent, Script};
use crate::authority::{Authority, Claim};

pub(super) struct Scene<'a> {
    pub graph: &'a Graph,
    pub authority: &'a Authority,
    pub board: &'a Board,
    pub own: &'a Claim,
    pub intent: &'a Intent,
}

impl<'a> Scene<'a> {
    /// The robot must have a claim.
    pub fn new(authority: &'a Authority, board: &'a Board, intent: &'a Intent) -> Self {
        let own = authority.own().expect("a robot with no claim has no strategy");
        Self { graph: authority.graph(), authority, board, own, intent }
    }

    pub fn peer(&self, id: &RobotId) -> Option<&'a Arc<Notice>> {
        self.board.notices().get(id)
    }

    pub fn near(&self, area: Rect) -> impl Iterator<Item = &'a Arc<Notice>> + use<'a> {
        self.board.notices().near(area)
    }

    /// The robots whose claims or intents may meet this one's claim.
    pub fn neighbours(&self) -> impl Iterator<Item = &'a Arc<Notice>> + use<'a> {
        self.near(self.own.bounds(self.graph))
    }

    /// The robot that is at work where this one's goal is.
    pub fn worker_at_goal(&self) -> Option<&'a RobotId> {
        let goal = self.own.figure().stand(self.graph, self.intent.request?.goal);
        let is_there = |peer: &&Arc<Notice>| peer.intent.stay.is_some() && peer.claim.place(self.graph).overlaps(&goal);
        self.near(goal.bounds()).find(is_there).map(|peer| peer.claim.id())
    }

    pub fn is_pressed(&self) -> bool {
        self.neighbours().any(|peer| peer.presses(self.graph, self.own, self.intent))
    }

    /// The script that it is to follow, of the oldest request that has one with a part for it, and that robot.
    pub fn script(&self) -> Option<(&'a RobotId, &'a Arc<Script>)> {
        let heard = self.neighbours().filter(|peer| peer.is_heard).map(|peer| (&peer.claim, &*peer.intent));
        let led = heard.chain([(self.own, self.intent)]).filter_map(|(claim, intent)| {
            let script = intent.script.as_ref().filter(|script| script.member(self.own.id()).is_some())?;
            Some((intent.seniority(claim.id()), script))
        });
        led.min_by_key(|&(seniority, _)| seniority).map(|((_, leader), script)| (leader, script))
    }

    /// How far the members of a script have come, if they have kept to it.
    pub fn stage_of(&self, script: &Script) -> Option<usize> {
        let claim = |id: &RobotId| match id == self.own.id() {
            true => Some(self.own),
            false => self.peer(id).filter(|peer| peer.gives_way()).map(|peer| &peer.claim),
        };
        let end = |id| claim(id).map(|claim| claim.figure().footing(claim.end()));
        script.stage(&script.members.iter().map(|(id, _)| end(id)).collect::<Option<Vec<_>>>()?)
    }
}
