//! Keeping the strategy's board up to date, and showing it to others. None of it bears on safety: the authority is
//! only ever told claims that their robots wrote.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::{Point, Rect, RobotId};
use rustc_hash::FxHashSet;

use super::exchange::Letters;
use super::{Content, Driving};
use crate::authority::Claim;
use crate::context::Context;
use crate::strategy::{Board, Intent, Look, Notice, Sight, View};

/// How long a voter may take to show its view before the next is asked, at first. It doubles until one has answered.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Default)]
pub(super) struct Bulletin {
    /// The robots whose notices are out of date, each with the intent that it has told of since.
    touched: BTreeMap<RobotId, Option<Arc<Intent>>>,
    /// False until it has been filled, and again after each new record.
    is_in_step: bool,
    /// The robots whose contact it is.
    clients: FxHashSet<RobotId>,
    /// Peers' looks that it has yet to answer, and the changes that it is to pass on.
    looks: BTreeMap<RobotId, Look>,
    news: Vec<(Vec<RobotId>, Arc<Notice>)>,
    /// Its own look that is on its way. Numbers from `first` on are tries at the same.
    asked: Option<Asked>,
    number: u64,
    patience: Duration,
    /// How often it has turned to the next voter.
    turns: usize,
    /// The voter whose advice it has, and up to which count.
    advised: Option<(RobotId, u64)>,
    /// Whether somebody wants to see the whole fleet, and what was last seen of it.
    wants_survey: bool,
    survey: Option<Board>,
}

#[derive(Clone, Debug)]
struct Asked {
    voter: RobotId,
    first: u64,
    deadline: Duration,
    /// `None` for a survey.
    sight: Option<Sight>,
}

impl Bulletin {
    pub fn wake_at(&self) -> Option<Duration> {
        self.asked.as_ref().map(|asked| asked.deadline)
    }

    pub fn turn(&self, cx: &Context) -> usize {
        (cx.random(0) as u16 as usize).wrapping_add(self.turns)
    }

    pub fn turn_to_next_voter(&mut self) {
        self.turns += 1;
    }

    pub fn touch(&mut self, robot: &RobotId) {
        self.touched.entry(robot.clone()).or_default();
    }

    pub fn touch_all(&mut self) {
        (self.is_in_step, self.survey) = (false, None);
    }

    pub fn hear(&mut self, robot: &RobotId, claim: Option<&Claim>, intent: &Arc<Intent>) {
        if claim.is_some() {
            self.touched.insert(robot.clone(), Some(intent.clone()));
        }
    }

    pub fn set_client(&mut self, robot: &RobotId, is_client: bool) {
        if !is_client {
            self.clients.remove(robot);
        } else if !self.clients.contains(robot) {
            self.clients.insert(robot.clone());
        }
    }

    pub fn take_look(&mut self, from: &RobotId, look: &Look) {
        self.looks.insert(from.clone(), look.clone());
    }

    /// The last one is not to pass for the present.
    fn give_up_survey(&mut self) {
        (self.wants_survey, self.survey) = (false, None);
    }

    pub fn lose_link(&mut self, peer: &RobotId) {
        self.touch(peer);
        self.looks.remove(peer);
        self.clients.remove(peer);
        self.advised.take_if(|(voter, _)| voter == peer);
        self.asked.take_if(|asked| asked.voter == *peer);
    }
}

impl Driving {
    pub fn survey(&mut self, cx: &Context) {
        self.bulletin.wants_survey = true;
        if self.knows_all(cx) || self.contact(cx).is_none() {
            self.bulletin.give_up_survey();
        }
    }

    pub fn is_surveying(&self) -> bool {
        self.bulletin.wants_survey
    }

    pub(super) fn widest_board(&self, cx: &Context) -> &Board {
        self.bulletin.survey.as_ref().filter(|_| !self.knows_all(cx)).unwrap_or(self.strategy.board())
    }

    pub(super) fn take_view(&mut self, cx: &Context, from: &RobotId, view: &View) {
        let Some(asked) = self.bulletin.asked.take_if(|asked| view.number >= asked.first) else { return };
        let record = self.keeper.record();
        let is_peer = |claim: &Claim| claim.id() != cx.id() && record.upholds(claim.id(), claim.epoch());
        let Some(sight) = asked.sight else {
            self.bulletin.wants_survey = false;
            return self.bulletin.survey.insert(Board::default()).take_view(view, is_peer);
        };
        if sight.is_wide {
            self.bulletin.advised = Some((from.clone(), view.advice_count));
        }
        self.strategy.board_mut().take_view(view, is_peer);
        // The authority needs only those claims that a proposal meets, but must not be left with old ones.
        for notice in view.notices.iter().filter(|notice| notice.claim.id() != cx.id()) {
            if self.authority.peers().get(notice.claim.id()).is_some_and(|held| held.serial() < notice.claim.serial()) {
                self.authority.hear(&notice.claim);
            }
        }
        let notices = self.strategy.board().notices();
        let is_unshown = |held: &&Claim| notices.get(held.id()).is_none_or(|it| it.claim.serial() < held.serial());
        let is_in_area = |held: &&Claim| held.sweeps(cx.world.graph()).any(|sweep| sweep.bounds().meets(sight.area));
        self.authority
            .peers()
            .near(sight.area)
            .filter(is_unshown)
            .filter(is_in_area)
            .for_each(|held| self.bulletin.touch(held.id()));
        if self.strategy.wanted_sight().is_some_and(|wanted| wanted.is_wide <= sight.is_wide) {
            self.strategy.has_seen();
        }
    }

    /// Posts what has changed, and notes who else must be told of it.
    pub(super) fn update_board(&mut self, cx: &Context) {
        let (graph, outlook, record) = (cx.world.graph(), self.outlook(cx), self.keeper.record().clone());
        if outlook.knows_all {
            // A view that comes now would take the place of the whole board.
            self.bulletin.asked = None;
            self.bulletin.give_up_survey();
            self.strategy.has_seen();
        }
        let met = self.authority.own().map(|own| self.strategy.about_to_meet(graph, own));
        met.iter().flatten().for_each(|claim| self.authority.hear(claim));
        if !std::mem::replace(&mut self.bulletin.is_in_step, true) {
            // A daemon that knows all is shown no more views, so what it has only from those would never be renewed.
            let is_renewed = |claim: &Claim| !outlook.knows_all || self.authority.peers().get(claim.id()).is_some();
            let is_upheld = |claim: &Claim| record.upholds(claim.id(), claim.epoch()) && is_renewed(claim);
            self.strategy.board_mut().retain(is_upheld, |id| record.members().contains_key(id));
            let all = self.authority.peers().values().filter(|_| outlook.knows_all);
            all.for_each(|claim| self.bulletin.touch(claim.id()));
        }
        let changed = self.authority.news().peers.iter().map(|(id, _)| id);
        changed.for_each(|id| self.bulletin.touch(id));
        for (id, intent) in std::mem::take(&mut self.bulletin.touched) {
            let known = self.strategy.board().notices().get(&id);
            let Some(held) = self.authority.peers().get(&id).filter(|_| id != *cx.id()) else { continue };
            let is_fresh = known.is_none_or(|known| known.claim.serial() < held.serial());
            if !is_fresh && intent.is_none() && !outlook.knows_all {
                continue;
            }
            let claim = known.filter(|_| !is_fresh).map_or(held, |known| &known.claim).clone();
            let is_heard = match outlook.knows_all {
                true => self.roll.is_able(&id, &record) && record.members()[&id].epoch == claim.epoch(),
                false => intent.is_some() || known.is_none_or(|known| known.is_heard),
            };
            let intent = intent.or_else(|| known.map(|known| known.intent.clone())).unwrap_or_default();
            let notice = Notice::new(graph, claim, intent, is_heard, self.roll.record_of(&id).unwrap_or(0));
            let before = self.strategy.board_mut().post(&notice);
            self.strategy.notice(&self.authority, outlook, before.as_deref(), &notice);
            if let Some(before) = before.filter(|_| self.bulletin.clients.contains(&id)) {
                self.pass_on(cx, &before, notice);
            }
        }
    }

    /// Answers the peers' looks, and asks for its own.
    pub(super) fn tell_of_board(&mut self, cx: &Context, letters: &mut Letters) {
        letters.extend(self.bulletin.news.drain(..).map(|(to, notice)| (to, Content::News(notice))));
        let mut own = None;
        for (peer, look) in std::mem::take(&mut self.bulletin.looks) {
            let notice = |claim: &Claim| {
                let (intent, record) = (self.strategy.intent().clone(), self.keeper.record().number());
                Notice::new(cx.world.graph(), claim.clone(), intent, true, record)
            };
            let own = own.get_or_insert_with(|| self.authority.published().map(notice));
            letters.push((
                vec![peer],
                Content::View(self.strategy.board().show(cx.world.graph(), &look, own.as_ref()).into()),
            ));
        }

        let bulletin = &mut self.bulletin;
        let overdue = bulletin.asked.take_if(|asked| asked.deadline <= cx.now);
        if let Some(overdue) = &overdue {
            bulletin.turns += 1;
            if overdue.sight.is_none() {
                bulletin.give_up_survey();
            }
        }
        let sight = self.strategy.wanted_sight().filter(|_| !bulletin.wants_survey);
        if bulletin.asked.is_some() || sight.is_none() && !bulletin.wants_survey {
            return;
        }
        let Some(voter) = self.contact(cx) else { return self.bulletin.give_up_survey() };
        let look = self.look(cx, &voter, sight);
        let bulletin = &mut self.bulletin;
        let retried = overdue.filter(|overdue| overdue.sight.is_some() && sight.is_some());
        bulletin.patience = if retried.is_some() { (2 * bulletin.patience).min(16 * PATIENCE) } else { PATIENCE };
        let (first, sight) = retried.map_or((look.number, sight), |retried| (retried.first, retried.sight));
        bulletin.asked = Some(Asked { voter: voter.clone(), first, deadline: cx.now + bulletin.patience, sight });
        letters.push((vec![voter], Content::Look(look)));
    }

    fn look(&mut self, cx: &Context, voter: &RobotId, sight: Option<Sight>) -> Look {
        self.bulletin.number += 1;
        let everywhere = Rect::spanning(Point::default(), Point::default()).grown(f64::INFINITY);
        let Some(Sight { area, is_wide }) = sight else {
            return Look { number: self.bulletin.number, area: everywhere, held: Vec::new(), advice_after: Some(0) };
        };
        let peers = self.authority.peers();
        let unplaced = is_wide.then(|| peers.values().filter(|claim| !claim.is_placed()));
        // Once work has begun, the long routes of the first plan are likely to have been cut short.
        let is_in_area = |claim: &&Claim| {
            self.strategy.is_working() || claim.sweeps(cx.world.graph()).any(|sweep| sweep.bounds().meets(area))
        };
        let held = peers.near(area).filter(is_in_area).chain(unplaced.into_iter().flatten());
        let advised = self.bulletin.advised.as_ref().filter(|(known, _)| known == voter);
        Look {
            number: self.bulletin.number,
            area,
            held: held.map(|claim| (claim.id().clone(), claim.serial())).collect(),
            advice_after: is_wide.then(|| advised.map_or(0, |&(_, count)| count)),
        }
    }

    fn pass_on(&mut self, cx: &Context, before: &Notice, notice: Arc<Notice>) {
        let area = Rect::around([before.bounds.min, before.bounds.max, notice.bounds.min, notice.bounds.max]);
        let near = area.into_iter().flat_map(|area| self.strategy.board().notices().near(area));
        let others = near.filter(|other| other.claim.id() != notice.claim.id());
        let concerns = notice.concerns(cx.world.graph(), before);
        let to: Vec<_> = others.filter(move |other| concerns(other)).map(|other| other.claim.id().clone()).collect();
        if !to.is_empty() {
            self.bulletin.news.push((to, notice));
        }
    }
}
