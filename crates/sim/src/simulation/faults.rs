//! Heavy faults. Each seed has its own mix, and many strike just as a robot decides something.

use giveway_protocol::{Effect, Note};
use rand::RngExt;

use super::links::Stream;
use super::{Event, Simulation};
use crate::Faults;
use crate::random::{Purpose, Random, any_scale, stream};
use crate::time::{MILLISECOND, Nanos, SECOND};

/// The longest that a partition lasts, or a daemon stays down.
const LONGEST_OUTAGE: Nanos = 20 * SECOND;
/// Faults heal once this share of all goals or of a set time is reached, or once no goal has been for `LONGEST_DROUGHT`.
const GOALS_BEFORE_HEALING: f64 = 0.8;
const LONGEST_DROUGHT: Nanos = 120 * SECOND;
/// The most faults before the first plan, which needs every robot.
const MOST_FAULTS_IN_PLANNING: u64 = 24;

#[derive(Clone, Copy)]
enum Kind {
    Split,
    Isolate,
    CutPair,
    BreakStream,
    HoldLinks,
    Crash,
    CrashInPoll,
    Skew,
}

const KINDS: [Kind; 8] = {
    use Kind::*;
    [Split, Isolate, CutPair, BreakStream, HoldLinks, Crash, CrashInPoll, Skew]
};

pub(super) enum Fault {
    /// Strike some robot, and plan the next strike.
    Next,
    Strike(usize),
    /// Break this stream if it still lives.
    Break(usize, usize, Stream),
    Mend(Vec<(usize, usize)>),
    Restart(usize),
}

pub(super) struct Chaos {
    active: bool,
    pub injected: u64,
    random: Random,
    /// The kinds of this run, the likelier ones repeated.
    mix: Vec<Kind>,
    planning_budget: u64,
    /// The longest pause between faults while robots drive.
    longest_gap: Nanos,
    /// The chance that a message is late.
    lateness: f64,
    /// Daemons that will crash during their next poll that stores or sends.
    doomed: Vec<usize>,
    down: Vec<usize>,
}

impl Chaos {
    pub fn new(seed: u64) -> Self {
        let mut random = stream(seed, Purpose::Faults, 0);
        let mut weighted = |kind| std::iter::repeat_n(kind, [1, 1, 3, 9][random.random_range(0..4)]);
        Self {
            mix: KINDS.into_iter().flat_map(&mut weighted).collect(),
            planning_budget: random.random_range(4..=MOST_FAULTS_IN_PLANNING),
            longest_gap: any_scale(&mut random, 2 * SECOND, 16 * SECOND),
            lateness: [0.0, 0.01, 0.1][random.random_range(0..3)],
            active: false,
            injected: 0,
            doomed: Vec::new(),
            down: Vec::new(),
            random,
        }
    }

    pub fn is_active(&self) -> bool {
        self.active
    }

    /// How long one end takes to notice that a stream has broken, or that a peer is back.
    pub fn time_to_notice(&mut self) -> Nanos {
        if self.active { any_scale(&mut self.random, MILLISECOND / 10, 4 * SECOND) } else { 100 * MILLISECOND }
    }

    pub fn extra_delay(&mut self) -> Nanos {
        let late = self.active && self.random.random_bool(self.lateness);
        if late { any_scale(&mut self.random, MILLISECOND / 10, SECOND) } else { 0 }
    }

    fn outage(&mut self) -> Nanos {
        any_scale(&mut self.random, 10 * MILLISECOND, LONGEST_OUTAGE)
    }
}

impl Simulation {
    pub(super) fn begin_faults(&mut self) {
        if self.options.faults != Faults::None && !self.computers.is_empty() {
            self.chaos.active = true;
            let first = self.chaos.random.random_range(0..=self.options.network.longest_delay());
            self.schedule(first, Fault::Next);
            if self.options.faults == Faults::Operators {
                self.operators.is_quiet = false;
                self.events.add(0, Event::Operate);
            }
        }
    }

    pub(super) fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Next if self.chaos.active => {
                if self.is_time_to_heal() {
                    return self.heal_faults();
                }
                let robot = self.any_robot();
                self.strike(robot);
                let gap = if self.planning.is_complete() {
                    self.chaos.random.random_range(0..=self.chaos.longest_gap)
                } else {
                    any_scale(&mut self.chaos.random, MILLISECOND / 50, SECOND + self.options.network.longest_delay())
                };
                self.schedule(gap, Fault::Next);
            }
            Fault::Strike(robot) if self.chaos.active => self.strike(robot),
            Fault::Break(one, other, stream) if self.links.live(one, other) == stream => self.break_stream(one, other),
            Fault::Mend(pairs) => pairs.into_iter().for_each(|(one, other)| self.mend_pair(one, other)),
            Fault::Restart(robot) if self.chaos.down.contains(&robot) => {
                self.chaos.down.retain(|&other| other != robot);
                self.narrate(robot, |_| "restarts".to_owned());
                self.boot(robot);
            }
            _ => {}
        }
    }

    pub(super) fn heal_faults(&mut self) {
        self.chaos.active = false;
        self.chaos.doomed.clear();
        self.narrate(0, |_| "sees all faults heal".to_owned());
        self.mend_all();
        self.chaos.down.clone().into_iter().for_each(|robot| self.inject(Fault::Restart(robot)));
        (0..self.computers.len()).for_each(|robot| self.skew(robot, 0, 1.0));
        self.progressed = self.progressed.max(self.now);
    }

    /// A script has taken charge of this daemon, so faults do not restart it.
    pub(super) fn spare(&mut self, robot: usize) {
        self.chaos.down.retain(|&other| other != robot);
    }

    /// Often follows a decision with a fault, while the news of it is on its way.
    pub(super) fn aim_fault(&mut self, robot: usize, note: &Note) {
        let decisive = !matches!(note, Note::RosterAgreed | Note::RoundBegan { .. });
        let chance = (1.0 / self.computers.len() as f64).min(0.2);
        if self.chaos.active && decisive && self.chaos.random.random_bool(chance) {
            let window = 3 * (self.options.network.longest_delay() + MILLISECOND);
            let delay = self.chaos.random.random_range(0..=window);
            let target = if self.chaos.random.random_bool(0.6) { robot } else { self.any_robot() };
            self.schedule(delay, Fault::Strike(target));
        }
    }

    /// Drops the effects that a doomed daemon does not live to carry out, and says whether it crashes.
    pub(super) fn cut_short(&mut self, robot: usize, effects: &mut Vec<Effect>) -> bool {
        if !self.chaos.doomed.contains(&robot)
            || !effects.iter().any(|effect| matches!(effect, Effect::Store(_) | Effect::Send { .. }))
        {
            return false;
        }
        self.chaos.doomed.retain(|&other| other != robot);
        let settles = effects.iter().any(|effect| matches!(effect, Effect::Note(Note::Settled { .. })));
        if !self.may_crash() || settles && self.options.drive.is_none() {
            return false;
        }
        let random = &mut self.chaos.random;
        effects.truncate(random.random_range(0..=effects.len()));
        if let Some(Effect::Send { to, .. }) = effects.last_mut() {
            to.retain(|_| random.random_bool(0.7));
        }
        true
    }

    pub(super) fn crash_for_a_while(&mut self, robot: usize) {
        if self.computers[robot].daemon.is_some() {
            let unfinished = self.computers[robot].busy_until.saturating_sub(self.now);
            let flight = 2 * (self.options.network.longest_delay() + unfinished) + MILLISECOND;
            let linger = self.chaos.random.random_range(0..=2 * flight);
            self.crash(robot, linger);
            self.chaos.down.push(robot);
            let outage = self.chaos.outage();
            self.schedule(outage, Fault::Restart(robot));
        }
    }

    pub(super) fn skew(&mut self, robot: usize, jump: Nanos, rate: f64) {
        let computer = &mut self.computers[robot];
        computer.clock = computer.clock.skewed(self.now.max(computer.busy_until), jump, rate);
        self.wake(robot, self.now);
    }

    fn strike(&mut self, robot: usize) {
        if !self.planning.is_complete() && self.chaos.injected >= self.chaos.planning_budget {
            return;
        }
        self.chaos.injected += 1;
        let size = self.computers.len();
        let peers = (0..size).filter(move |&peer| peer != robot);
        let peer = (robot + self.chaos.random.random_range(1..size.max(2))) % size;
        match self.chaos.mix[self.chaos.random.random_range(0..self.chaos.mix.len())] {
            Kind::Split => {
                let (near, far): (Vec<_>, Vec<_>) =
                    (0..size).partition(|&other| other == robot || other != peer && self.chaos.random.random_bool(0.5));
                self.separate(robot, &near, &far);
            }
            Kind::Isolate => self.separate(robot, &[robot], &peers.collect::<Vec<_>>()),
            Kind::CutPair => self.separate(robot, &[robot], &[peer]),
            Kind::BreakStream => {
                self.narrate(robot, |simulation| format!("loses its stream to {}", simulation.id(peer)));
                self.break_stream(robot, peer);
            }
            Kind::HoldLinks => {
                self.narrate(robot, |_| "has messages held up".to_owned());
                for peer in peers {
                    let (from, to) = if self.chaos.random.random() { (robot, peer) } else { (peer, robot) };
                    self.links.hold(from, to, self.now + self.chaos.outage() / 4);
                }
            }
            Kind::Crash if self.may_crash() => self.crash_for_a_while(robot),
            Kind::CrashInPoll => self.chaos.doomed.push(robot),
            Kind::Skew => {
                let (jump, rate) = (self.chaos.outage(), any_scale(&mut self.chaos.random, 25, 400) as f64 / 100.0);
                self.narrate(robot, |_| format!("has its clock jump ahead and run at {rate} times the true rate"));
                self.skew(robot, jump, rate);
            }
            Kind::Crash => self.chaos.injected -= 1,
        }
    }

    fn separate(&mut self, robot: usize, near: &[usize], far: &[usize]) {
        let outage = self.chaos.outage();
        self.narrate(robot, |simulation| {
            let names = |side: &[usize]| side.iter().map(|&robot| simulation.id(robot).as_str()).collect::<Vec<_>>();
            format!("is in a partition for {} ms: {:?} from {:?}", outage / MILLISECOND, names(near), names(far))
        });
        let pairs = near.iter().flat_map(|&one| far.iter().map(move |&other| (one, other)));
        let pairs: Vec<_> = pairs.filter(|(one, other)| one != other).collect();
        pairs.iter().for_each(|&(one, other)| self.cut_pair(one, other));
        self.schedule(outage, Fault::Mend(pairs));
    }

    /// A fleet that does not drive stores nothing, so it survives only one crash at a time, before it settles.
    fn may_crash(&self) -> bool {
        self.options.drive.is_some() || self.chaos.down.is_empty() && !self.planning.has_any_settled()
    }

    fn is_time_to_heal(&self) -> bool {
        let enough = self.options.drive.is_some_and(|drive| {
            if let Some(end) = self.options.duration() {
                return self.now as f64 >= GOALS_BEFORE_HEALING * end as f64;
            }
            if let Some(orders) = &self.orders {
                return orders.share_done() >= GOALS_BEFORE_HEALING;
            }
            let goals = self.planning.founders() as f64 * (f64::from(drive.tasks) + 1.0);
            self.floor.goals_reached as f64 >= GOALS_BEFORE_HEALING * goals
        });
        // Operators can hold a cramped floor up for as long as they go on.
        let drought = if self.options.faults == Faults::Operators { LONGEST_DROUGHT / 2 } else { LONGEST_DROUGHT };
        enough || self.now > self.progressed + drought
    }

    fn any_robot(&mut self) -> usize {
        self.chaos.random.random_range(0..self.computers.len())
    }

    fn schedule(&mut self, delay: Nanos, fault: Fault) {
        self.events.add(self.now + delay, Event::Fault(fault.into()));
    }
}
