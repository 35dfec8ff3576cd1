//! What to look at in a round, and which search to run on what is seen.

use std::sync::Arc;

use giveway_plan::Rect;
use giveway_plan::internal::Lanes;

use super::board::Notice;
use super::headway::Headway;
use super::intent::Script;
use super::pace::WINDOW;
use super::pursuit::{Sight, Stage, seconds_of};
use super::scene::Scene;
use super::search::{Guide, Task, Window};
use super::{Outlook, Strategy, TailJob};
use crate::authority::Desk;
use crate::context::Context;
use crate::search::Job;
use crate::trail::{bounds_of, sweeps_of};

/// In strides: how far it looks to each side of its way, and all round if it has none or is in a knot.
const ASIDE: f64 = 2.0;
const AROUND: f64 = 8.0;
/// In ticks: how much later than half a tick a robot may be, and still plan as if it were on the beat.
const LENIENCE: f64 = 0.3;

impl Strategy {
    pub(super) fn sight(&self, cx: &Context, desk: &Desk) -> Sight {
        let scene = self.scene(desk);
        let (graph, own) = (scene.graph, scene.own);
        let only_drives = self.is_on_first_route(desk) && !self.is_working && !self.must_abandon(own);
        let held = own.sweeps(graph).take(if only_drives { 2 + own.cleared().len() } else { usize::MAX });
        let guide = self.course.guide().filter(|guide| guide.obstruction().is_none());
        let (lanes, mut seconds) = (Lanes::new(&cx.world, own.figure()), 0.0);
        let ways = guide.iter().flat_map(|guide| guide.route(&lanes, own.branch())).take_while(|way| {
            seconds += way.seconds;
            seconds - way.seconds < (WINDOW - 2.0) * self.pace.stride
        });
        let figure = own.figure();
        let wished = self.intent.wishes.iter().flat_map(|wish| sweeps_of(graph, figure, &wish.poses));
        let scripted = scene.script().into_iter().flat_map(|(_, script)| script.nodes());
        let sweeps = (held.chain(ways.map(|way| figure.sweep(graph, way.from, way.to))).chain(wished))
            .chain(scripted.map(|node| figure.stand(graph, node.into())));
        let contested = self.pursuit.contested.map(|area| area.grown(figure.body().radius));
        let area = bounds_of(sweeps.map(|sweep| sweep.bounds()).chain(contested));
        let is_on_its_way = guide.is_some() && !self.headway.is_knotted(cx.now, self.pace);
        let margin = self.pace.metres(if only_drives {
            0.0
        } else if is_on_its_way {
            ASIDE
        } else {
            AROUND
        });
        let needs_guide = self.intent.request.is_some() && !only_drives;
        let is_wide = needs_guide && (guide.is_none() || self.course.fresh_guide(cx.now, &scene, &[]).is_none());
        Sight { area: area.grown(margin), is_wide }
    }

    pub(super) fn choose_search(&mut self, cx: &mut Context, desk: &Desk, outlook: Outlook, sight: Sight) {
        let (intent, board) = (self.intent.clone(), std::mem::take(&mut self.board));
        let scene = Scene::new(desk, &board, &intent);
        let mut peers: Vec<_> = match outlook.is_small {
            true => board.notices().values().cloned().collect(),
            false => scene.near(sight.area).cloned().collect(),
        };
        if let Some(task) = self.task(cx, &scene, outlook, sight, &mut peers) {
            let for_guide = matches!(task, Task::Guide { .. });
            let everywhere = sight.area.grown(f64::INFINITY);
            self.pursuit.stage = Stage::Searching { for_guide };
            cx.start_search(Job::Tail(Box::new(TailJob {
                task,
                world: cx.world.clone(),
                pace: self.pace,
                own: scene.own.clone(),
                intent: self.intent.clone(),
                peers,
                area: sight.area,
                zones: desk.zones(if for_guide { everywhere } else { sight.area }).collect(),
                since: self.departure(cx, &scene, outlook),
                margin: 2 * self.pursuit.losses.saturating_sub(1) as usize,
            })));
        }
        self.board = board;
    }

    /// The fleet's time when the cleared moves will be made, on the beat of the lanes so that gaps fit exactly.
    pub(super) fn departure(&self, cx: &Context, scene: &Scene, outlook: Outlook) -> f64 {
        let left = seconds_of(scene.own.cleared()) - self.watch.seconds_into_move(cx.now, scene.own);
        ((outlook.clock + left) / self.pace.tick - LENIENCE).round() * self.pace.tick
    }

    fn task(
        &mut self,
        cx: &Context,
        scene: &Scene,
        outlook: Outlook,
        sight: Sight,
        peers: &mut Vec<Arc<Notice>>,
    ) -> Option<Task> {
        let own = scene.own;
        let must_abandon = self.must_abandon(own);
        let is_long = seconds_of(own.uncleared()) > 3.0 * super::search::firm_seconds(self.pace) && !must_abandon;
        let goal = scene.intent.request.map(|request| request.goal).filter(|_| !scene.intent.is_halted(own));
        let is_arriving = goal.is_some_and(|goal| own.end().serves(goal)) && !must_abandon;
        if is_long && !self.is_working || is_arriving && !is_long {
            self.edit(|intent| (intent.wishes, intent.script, intent.is_hopeless) = Default::default());
            return None;
        }
        let guide = match goal.map(|goal| (goal, self.course.fresh_guide(cx.now, scene, peers).cloned())) {
            Some((_, None)) if !sight.is_wide && !outlook.knows_all => {
                self.course.drop_guide();
                self.look(Sight { is_wide: true, ..sight }, outlook);
                return None;
            }
            Some((goal, None)) => {
                *peers = scene.board.notices().values().filter(|peer| !peer.can_move()).cloned().collect();
                self.course.expect_guide(scene, peers);
                // Tolls shift, and could send a robot to and fro for good. One that is overdue goes round no traffic.
                let is_overdue = self.course.is_overdue(cx.now);
                let advice =
                    scene.board.advice().filter(|it| it.id != *cx.id() && (!is_overdue || it.nodes.len() == 1));
                return Some(Task::Guide { goal, advice: advice.cloned().collect() });
            }
            Some((_, guide)) => guide.filter(|guide| guide.obstruction().is_none()),
            None => None,
        };
        if is_long {
            return Some(Task::Shorten);
        }
        let is_spent =
            guide.as_ref().is_some_and(|it| it.cost(scene.graph, own.end()) >= it.cost(scene.graph, own.branch()));
        if scene.worker_at_goal().is_some() {
            // To push would only stir up the others.
            self.headway = Headway::default();
        } else if let Some(guide) = &guide {
            self.headway.review(cx.now, scene.graph, guide, self.pace, own.end(), is_spent);
        }
        let is_hopeless = scene.intent.request.is_some() && (guide.is_none() || self.headway.blockers().is_some());
        self.edit(|intent| intent.is_hopeless = is_hopeless);
        let script = scene.script().filter(|_| !must_abandon);
        if script.is_none_or(|(leader, _)| leader != cx.id()) || guide.is_none() {
            self.edit(|intent| intent.script = None);
        }
        match script {
            Some((leader, script)) if leader != cx.id() => return self.part_in(scene, script),
            Some((_, script)) if guide.is_some() => return self.lead(cx, scene, script, guide),
            _ => {}
        }
        // A script begins where the route ends, so a route that is given up must be replaced first.
        let is_knotted = is_spent && !must_abandon && self.headway.is_knotted(cx.now, self.pace);
        if let Some(guide) =
            guide.as_ref().filter(|guide| is_knotted && guide.covers(own.end()) && !is_behind_older(scene, sight.area))
        {
            return Some(Task::Untangle { guide: guide.clone(), best: self.headway.best() });
        }
        if guide.is_none() && !must_abandon && !scene.is_pressed() {
            self.edit(|intent| (intent.wishes, intent.ahead) = Default::default());
            return None;
        }
        let is_possible = |step: &&crate::moves::Move| {
            !self.goal.is_route_obsolete() && scene.intent.stuck.is_none_or(|stuck| step.id < stuck)
        };
        let to_beat = guide.as_ref().zip(self.headway.best()).filter(|_| is_hopeless);
        Some(Task::Window(Window {
            keepable: own.uncleared().iter().take_while(is_possible).count(),
            is_pressing: self.headway.is_pressing(),
            to_beat: to_beat.map(|(guide, best)| guide.cost(scene.graph, best)),
            guide,
        }))
    }

    fn lead(&mut self, cx: &Context, scene: &Scene, script: &Script, guide: Option<Arc<Guide>>) -> Option<Task> {
        let Some(stage) = scene.stage_of(script) else {
            return guide.map(|guide| Task::Untangle { guide, best: self.headway.best() });
        };
        let has_stalled = self.headway.has_script_stalled(cx.now, self.pace, stage);
        if has_stalled {
            let robots = script.members.iter().skip(1).map(|(id, _)| id.clone()).collect();
            self.headway.give_up(cx.now, self.pace, robots, false);
        }
        if has_stalled || stage == script.steps.len() {
            self.edit(|intent| intent.script = None);
            self.pursuit.stir();
            return None;
        }
        self.part_in(scene, script)
    }

    /// A member stands still until it is its turn.
    fn part_in(&mut self, scene: &Scene, script: &Script) -> Option<Task> {
        self.edit(|intent| (intent.wishes, intent.ahead) = Default::default());
        let (member, stage) = script.member(scene.own.id()).zip(scene.stage_of(script))?;
        let run = script.steps[stage..].iter().take_while(|&&(mover, _)| mover == member);
        let poses: Vec<_> = run.map(|&(_, to)| to).collect();
        (!poses.is_empty()).then_some(Task::Follow(poses))
    }
}

/// Whether an older request nearby is pushing, or leads a knot. Its robot then sees to this one too.
fn is_behind_older(scene: &Scene, area: Rect) -> bool {
    let own = scene.intent.request.map(|request| (request.stamp, scene.own.id()));
    scene.near(area).filter(|peer| peer.can_move()).any(|peer| {
        let asks = peer.intent.script.is_some() || peer.intent.wishes.iter().any(|wish| wish.depth == 0);
        asks && peer.intent.cause(peer.claim.id()).is_some_and(|cause| Some(cause) < own)
    })
}
