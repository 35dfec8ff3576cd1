//! Operators at work, as a source of faults. Each thing that they do is a short script, played beside the others.

use std::collections::{BTreeMap, VecDeque};

use giveway_plan::internal::Figure;
use giveway_plan::{Body, Footprint, NodeId, Point, Rect, Robot, RobotId};
use giveway_protocol::{Algorithm, Chart, Closure, Command, Listing, Outcome, Phase};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::audit::Audit;
use super::computer::{Daemon, Role, Store};
use super::floor::Presence;
use super::{Event, Simulation};
use crate::random::{Purpose, Random, any_scale, stream};
use crate::time::{MILLISECOND, Nanos, SECOND, seconds};

const TICK: Nanos = 100 * MILLISECOND;
/// As long as a real daemon tries to hand its seat on.
const HAND_OVER: Nanos = 3 * SECOND;
/// How long a whole fleet may go with no goal reached. Robots that are blocked for good go on trying all that time.
pub(super) const PATIENCE: Nanos = 100 * SECOND;
const MOST_JOINERS: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Deed {
    Join,
    AddWitness,
    Leave,
    Close,
    StopInLane,
    Stray,
    StopCleanly,
    CutPower,
    CutPair,
    BackUp,
    Release,
    Wipe,
    Restore,
    SwitchOffForGood,
    Remodel,
    Load,
}

const DEEDS: [Deed; 16] = {
    use Deed::*;
    [
        Join,
        AddWitness,
        Leave,
        Close,
        StopInLane,
        Stray,
        StopCleanly,
        CutPower,
        CutPair,
        BackUp,
        Release,
        Wipe,
        Restore,
        SwitchOffForGood,
        Remodel,
        Load,
    ]
};

#[derive(Clone, Debug)]
enum Step {
    /// Repeated at the robot's own daemon, or at any other, until it succeeds.
    TellOwn(Command),
    TellOther(Command),
    /// The same, but given up at that time or when the faults heal, as the fleet may have reason to refuse it.
    Try(Box<Step>, Nanos),
    /// Until then, or until the faults heal.
    Pause(Nanos),
    /// Until the daemon has handed its seat on, or that time has come. Then it ends.
    AwaitStop(Nanos),
    /// The robot, which has said that it is there, comes to be there if everybody knows and nobody is near.
    Appear(Point, Nanos),
    CarryTo(Point, Option<f64>),
    Wipe,
    Boot,
    /// Until the daemon has no seat, or answers again, so that another loss can be borne.
    AwaitSeats,
}

struct Script {
    robot: usize,
    steps: VecDeque<Step>,
    /// Whether it loses a store. A fleet of three bears only one such loss at a time.
    is_grave: bool,
    /// The daemon that has the present command, in which run, and under which ticket.
    sent: Option<(usize, u64, u64)>,
}

pub(super) struct Operators {
    random: Random,
    mix: Vec<Deed>,
    longest_gap: Nanos,
    next_deed: Nanos,
    scripts: Vec<Script>,
    backups: Vec<(usize, Store)>,
    /// Whether a robot may yet stay off for good. On a cramped floor that ends most work, so few seeds allow it.
    may_lose_one: bool,
    /// Whether one has tried to change the map, or a robot's size.
    pub has_altered: bool,
    pub tickets: u64,
    /// By ticket, each with the number of its daemon's record.
    pub outcomes: BTreeMap<u64, (Outcome, u64)>,
    pub listings: BTreeMap<u64, Listing>,
    pub audit: Audit,
    /// Whether all is done and the fleet is whole, as of the last tick. True if there are no operators.
    pub is_quiet: bool,
}

impl Script {
    fn remodels(&self) -> bool {
        matches!(self.steps.back(), Some(Step::TellOther(Command::Apply(_))))
    }
}

impl Operators {
    pub fn new(seed: u64) -> Self {
        let mut random = stream(seed, Purpose::Operators, 0);
        let may_lose_one = random.random_bool(0.25);
        let mut weighted = |deed| std::iter::repeat_n(deed, [1, 1, 3, 9][random.random_range(0..4)]);
        Self {
            mix: DEEDS.into_iter().flat_map(&mut weighted).collect(),
            longest_gap: any_scale(&mut random, SECOND, 16 * SECOND),
            random,
            next_deed: 0,
            scripts: Vec::new(),
            backups: Vec::new(),
            may_lose_one,
            has_altered: false,
            tickets: 0,
            outcomes: BTreeMap::new(),
            listings: BTreeMap::new(),
            audit: Audit::default(),
            is_quiet: true,
        }
    }
}

impl Simulation {
    pub(super) fn operate(&mut self) {
        let is_idle = !self.chaos.is_active() && self.operators.scripts.is_empty();
        self.events.add(self.now + if is_idle { SECOND } else { TICK }, Event::Operate);
        if !self.planning.is_complete() {
            return;
        }
        if self.chaos.is_active() && self.now >= self.operators.next_deed {
            let operators = &mut self.operators;
            operators.next_deed = self.now + operators.random.random_range(0..=operators.longest_gap);
            let deed = *operators.mix.choose(&mut operators.random).expect("there are deeds");
            let robot = operators.random.random_range(0..self.computers.len());
            self.begin_deed(deed, robot);
        }
        for mut script in std::mem::take(&mut self.operators.scripts) {
            while script.steps.front().cloned().is_some_and(|step| self.take_step(&mut script, step)) {
                script.steps.pop_front();
            }
            self.operators.scripts.extend((!script.steps.is_empty()).then_some(script));
        }
        (0..self.computers.len()).for_each(|robot| self.restart_if_shut_out(robot));
        self.audit_records();
        self.operators.is_quiet = !self.chaos.is_active() && self.operators.scripts.is_empty() && self.is_fleet_whole();
    }

    /// A poll's effects are carried out, so the commands that have ended are answered.
    pub(super) fn answer_operators(&mut self, robot: usize) {
        let Some(daemon) = &mut self.computers[robot].daemon else { return };
        self.operators.listings.extend(daemon.machine.listings());
        for (ticket, outcome) in daemon.machine.outcomes() {
            let record = daemon.machine.seating().map_or(0, |seating| seating.record);
            self.operators.outcomes.insert(ticket, (outcome, record));
        }
    }

    /// What keeps the operators from going home.
    pub(super) fn unfinished_deed(&self) -> String {
        let step = self.operators.scripts.first().map(|script| (self.id(script.robot), script.steps.front()));
        step.map_or("the fleet is not whole again".to_owned(), |(robot, step)| {
            format!("{robot} never gets past {step:?}")
        })
    }

    fn begin_deed(&mut self, deed: Deed, robot: usize) {
        let is_busy = self.operators.scripts.iter().any(|script| script.robot == robot);
        let is_grave = matches!(deed, Deed::Release | Deed::Wipe | Deed::Restore | Deed::SwitchOffForGood);
        if is_busy || self.floor.drivers[robot].abandoned || is_grave && !self.can_bear_a_loss() {
            return;
        }
        let Some(steps) = self.script_of(deed, robot) else { return };
        self.chaos.injected += 1;
        self.narrate(robot, |_| format!("is subject to {deed:?}: {steps:?}"));
        self.operators.scripts.push(Script { robot, steps: steps.into(), is_grave, sent: None });
    }

    /// Does the first part of the deed, and returns the rest. `None` if it cannot be done now.
    fn script_of(&mut self, deed: Deed, robot: usize) -> Option<Vec<Step>> {
        let graph = self.world.graph().clone();
        let random = &mut self.operators.random;
        let pause = Step::Pause(self.now + any_scale(random, TICK, 30 * SECOND));
        let own = self.computers[robot].robot.clone();
        let node = Some(NodeId(random.random_range(0..graph.node_count() as u32)))
            .filter(|&node| graph.fits(node, node, own.body.radius))?;
        let near = graph.position(node) + Point::new(random.random_range(-0.5..0.5), random.random_range(-0.5..0.5));
        let (is_heads, other) = (random.random_bool(0.5), random.random_range(0..self.computers.len()));
        let driver = &self.floor.drivers[robot];
        let (here, is_on_route) = (driver.vehicle.position(seconds(self.now)), driver.presence == Presence::OnRoute);
        let off_route = |position| Step::TellOwn(Command::OffRoute { position });
        // Half are put on a node. The rest are located where they stopped, or anywhere, and facing any way.
        let facing = driver.vehicle.mark_at(seconds(self.now)).heading;
        let (position, heading) = if is_heads { (here, facing) } else { (near, facing.map(|_| 100.0 * near.x)) };
        let (figure, pose) = Figure::of(&own).put(&graph, position, heading);
        let has_way_out = !pose.is_aside() || !figure.landings(&graph).is_empty();
        let put_back = match other % 2 == 1 && figure.fits(&graph, pose, pose) && has_way_out {
            true => [Step::CarryTo(position, heading), Step::TellOwn(Command::Located { position, heading })],
            false => [Step::CarryTo(graph.position(node), None), Step::TellOwn(Command::Relocated { node })],
        };
        Some(match deed {
            Deed::Join | Deed::AddWitness if self.computers.len() < self.planning.founders() + MOST_JOINERS => {
                let role = if matches!(deed, Deed::Join) { Role::Joiner } else { Role::Witness };
                let joiner = Robot::new(format!("joiner-{}", self.computers.len()), own.body, node, node);
                self.add_computer(joiner.with_chassis(own.chassis), role);
                self.floor.drivers.last_mut()?.task = None;
                Vec::new()
            }
            Deed::Leave if is_on_route && driver.vehicle.is_idle() => {
                self.displace(robot, here, Presence::Gone);
                vec![Step::TellOwn(Command::Leave), pause, Step::Boot]
            }
            Deed::Close => {
                let name = format!("closure-{}", self.chaos.injected);
                let closure = match graph.neighbours(node).first().filter(|_| is_heads) {
                    Some(&next) => Closure::Lane(node, next),
                    None => Closure::Area(Rect::spanning(near, near + Point::new(2.0, 1.0))),
                };
                vec![
                    Step::TellOther(Command::Close { name: name.clone(), closure }),
                    pause,
                    Step::TellOther(Command::Open { name }),
                ]
            }
            Deed::StopInLane if is_on_route => {
                self.displace(robot, here, Presence::OffRoute);
                [off_route(here), pause].into_iter().chain(put_back).collect()
            }
            Deed::Stray if is_on_route => {
                self.displace(robot, here, Presence::Gone);
                [off_route(near), Step::Appear(near, self.now + 10 * SECOND), pause]
                    .into_iter()
                    .chain(put_back)
                    .collect()
            }
            Deed::StopCleanly => {
                self.computers[robot].daemon.as_mut()?.machine.stop();
                self.wake(robot, self.now);
                vec![Step::AwaitStop(self.now + HAND_OVER), pause, Step::Boot]
            }
            Deed::CutPower => {
                (0..self.computers.len()).for_each(|robot| self.crash_for_a_while(robot));
                Vec::new()
            }
            Deed::CutPair if other != robot => {
                self.cut_pair(robot, other);
                Vec::new()
            }
            Deed::BackUp => {
                self.operators.backups.push((robot, self.computers[robot].store.clone()));
                Vec::new()
            }
            Deed::Release if is_on_route => {
                self.switch_off(robot);
                self.displace(robot, here, Presence::Gone);
                let release = Step::TellOther(Command::Release { robot: own.id });
                [release, pause].into_iter().chain(is_heads.then_some(Step::Wipe)).chain([Step::Boot]).collect()
            }
            Deed::Wipe | Deed::Restore if is_on_route => {
                let backups = self.operators.backups.clone();
                let store =
                    if matches!(deed, Deed::Wipe) { Store::default() } else { self.known_old_backup(robot, &backups)? };
                self.swap_store(robot, store);
                [Step::Boot, off_route(here), Step::AwaitSeats].into_iter().chain(put_back).collect()
            }
            Deed::Remodel if !self.operators.scripts.iter().any(Script::remodels) => self.remodelling(pause),
            Deed::Load if is_on_route => self.loading(own, pause),
            Deed::SwitchOffForGood if self.operators.may_lose_one => {
                self.operators.may_lose_one = false;
                self.switch_off(robot);
                self.floor.drivers[robot].abandoned = true;
                vec![Step::AwaitSeats]
            }
            _ => return None,
        })
    }

    /// Two maps with walls that move and other settings, and then the first again, so that all work can be done.
    fn remodelling(&mut self, pause: Step) -> Vec<Step> {
        self.operators.has_altered = true;
        let [one, other] = [(Algorithm::Adpp, 20), (Algorithm::Sdpp, 40)].map(|(algorithm, seconds)| {
            let (random, size) = (&mut self.operators.random, self.world.graph().node_count() as u32);
            let walls: Vec<_> = (0..random.random_range(0..=3)).map(|_| NodeId(random.random_range(0..size))).collect();
            let apply = Step::TellOther(Command::Apply(self.chart_without(&walls, algorithm)));
            Step::Try(apply.into(), self.now + seconds * SECOND)
        });
        let first = Chart::new(self.world.clone(), self.options.algorithm.unwrap_or_default(), Default::default());
        vec![one, pause, other, Step::TellOther(Command::Apply(first))]
    }

    /// The robot is held, takes on a load that widens it, drives on with that, and sets it down.
    fn loading(&mut self, Robot { id, body, chassis, .. }: Robot, pause: Step) -> Vec<Step> {
        self.operators.has_altered = true;
        let (growth, mut wider) = (self.operators.random.random_range(1.1..2.2), chassis.clone());
        wider.footprint = chassis.footprint.as_ref().and_then(|footprint| {
            Footprint::new(&footprint.corners().iter().map(|&corner| corner * growth).collect::<Vec<_>>()).ok()
        });
        let grow = Step::TellOwn(Command::Resize { body: Body::new(body.radius * growth, body.speed), chassis: wider });
        vec![
            Step::TellOther(Command::Pause { robot: Some(id.clone()) }),
            Step::Try(grow.into(), self.now + 10 * SECOND),
            Step::TellOther(Command::Resume { robot: Some(id.clone()) }),
            pause,
            Step::TellOther(Command::Pause { robot: Some(id.clone()) }),
            Step::TellOwn(Command::Resize { body, chassis }),
            Step::TellOther(Command::Resume { robot: Some(id) }),
        ]
    }

    /// Says whether the step is done.
    fn take_step(&mut self, script: &mut Script, step: Step) -> bool {
        let robot = script.robot;
        let machine = self.computers[robot].daemon.as_ref().map(|daemon| &daemon.machine);
        match step {
            // The answer was lost, and the robot has driven on since.
            Step::TellOwn(Command::Relocated { .. } | Command::Located { .. })
                if self.floor.drivers[robot].presence == Presence::OnRoute => {}
            // A stray has stopped it between two nodes for good.
            Step::TellOwn(Command::Resize { .. })
                if !self.chaos.is_active() && machine.is_some_and(|it| !it.status().hazards.is_empty()) => {}
            Step::TellOwn(command) => return self.tell(script, robot, command),
            Step::TellOther(command) => {
                let other = self.operators.random.random_range(0..self.computers.len());
                return self.tell(script, other, command);
            }
            Step::Try(step, until) => {
                let is_over = script.sent.is_none() && (self.now >= until || !self.chaos.is_active());
                return is_over || self.take_step(script, *step);
            }
            Step::Pause(until) => return self.now >= until || !self.chaos.is_active(),
            Step::AwaitStop(until) if self.now < until && machine.is_some_and(|machine| !machine.has_stopped()) => {
                return false;
            }
            Step::AwaitStop(_) => self.switch_off(robot),
            Step::Appear(position, _) if self.may_appear(robot, position) => {
                self.displace(robot, position, Presence::OffRoute)
            }
            Step::Appear(_, until) => return self.now >= until,
            Step::CarryTo(position, heading) => self.put_down(robot, position, heading, Presence::Returning),
            Step::Wipe => self.computers[robot].store = Store::default(),
            Step::Boot => {
                self.switch_off(robot);
                self.boot(robot);
            }
            Step::AwaitSeats => return self.can_all_vote() || !self.chaos.is_active(),
        }
        true
    }

    fn tell(&mut self, script: &mut Script, at: usize, command: Command) -> bool {
        let Some((daemon, incarnation, ticket)) = script.sent else {
            let Some(daemon) = &mut self.computers[at].daemon else { return false };
            let Some(given) = self.editions.for_daemon(&daemon.machine, command.clone()) else { return false };
            self.operators.audit.begin(&command);
            self.operators.tickets += 1;
            if daemon.machine.submit(self.operators.tickets, given).is_ok() {
                script.sent = Some((at, daemon.hello.incarnation(), self.operators.tickets));
                self.wake(at, self.now);
            } else if command == Command::Leave {
                // It still has moves or an action, and the refusal says what to do about that.
                if let Some(action) = daemon.machine.status().action {
                    let failure = Some("it was taken off the floor".to_owned());
                    let _ = daemon.machine.command(Command::ReportAction { id: action.id, failure });
                }
                let position = self.floor.drivers[at].vehicle.position(seconds(self.now));
                let _ = daemon.machine.command(Command::OffRoute { position });
                self.wake(at, self.now);
            }
            return false;
        };
        let outcome = self.operators.outcomes.remove(&ticket);
        let is_running =
            self.computers[daemon].daemon.as_ref().is_some_and(|run| run.hello.incarnation() == incarnation);
        if outcome.is_some() || !is_running {
            script.sent = None;
        }
        let Some((outcome, record)) = outcome else { return false };
        self.narrate(daemon, |_| format!("answers {command:?} with {outcome:?}"));
        outcome.map(|unheard| self.audit_success(record, script.robot, &command, unheard)).is_ok()
    }

    /// A wiped daemon that first hears a record from before its release takes that release for a new one, and says
    /// that it must be restarted to join.
    fn restart_if_shut_out(&mut self, robot: usize) {
        let is_left = |daemon: &Daemon| daemon.machine.status().phase == Phase::Left;
        if matches!(self.floor.drivers[robot].presence, Presence::Joining | Presence::Returning)
            && self.computers[robot].daemon.as_ref().is_some_and(is_left)
        {
            self.switch_off(robot);
            self.boot(robot);
        }
    }

    /// One loss at a time, and only from three or more seats that all answer.
    fn can_bear_a_loss(&self) -> bool {
        !self.operators.scripts.iter().any(|script| script.is_grave) && self.can_all_vote()
    }

    fn can_all_vote(&self) -> bool {
        let seatings = self.computers.iter().filter_map(|computer| computer.daemon.as_ref()?.machine.seating());
        let newest = seatings.max_by_key(|seating| seating.record);
        // The others may not have noticed yet that it is off, or has lost its store.
        let is_whole = |id: &RobotId| {
            let seating = self.computers[self.index_of[id]].daemon.as_ref().and_then(|daemon| daemon.machine.seating());
            seating.is_some_and(|seating| seating.voters.contains(id) && !seating.missing.contains(id))
        };
        newest.is_some_and(|seating| seating.voters.len() >= 3 && seating.voters.iter().all(is_whole))
    }
}
