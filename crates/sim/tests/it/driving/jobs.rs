//! Jobs: who gets them, what becomes of them when robots and voters fail, and what robots do between them.

use giveway_plan::Problem;
use giveway_protocol::{
    Command, Condition, Job, JobQuery, JobSpec, JobState, JobStop, Listing, Phase, Refusal, Sabotage,
};
use giveway_sim::{Check, Drive, Jobs, Options, simulate, simulate_seeds};

use super::faults::{heavy, operated};
use super::{Fleet, LONG, SECOND};
use crate::support::{drawn, furnished};

const HALL: [&str; 5] = ["a..........b", "............", "............", "............", "c..........."];
type Stop = ((usize, usize), &'static str);

impl Fleet {
    fn spec(&self, id: &str, stops: &[Stop]) -> JobSpec {
        let stop = |&(place, action): &Stop| JobStop::new(self.node(place), Some(action).filter(|it| !it.is_empty()));
        JobSpec::new(id, stops.iter().map(stop).collect())
    }

    fn about_jobs(&mut self, at: &str, command: Command) -> Result<Listing, Refusal> {
        self.sim.ask_of_jobs(at, command).unwrap()
    }

    fn give(&mut self, at: &str, id: &str, stops: &[Stop]) {
        self.about_jobs(at, Command::AddJob(self.spec(id, stops))).unwrap();
    }

    pub(super) fn job(&mut self, at: &str, id: &str) -> Job {
        self.about_jobs(at, Command::ListJobs(JobQuery::One(id.to_owned()))).unwrap().jobs.remove(0)
    }

    fn await_job(&mut self, at: &str, id: &str, holds: impl Fn(&Job) -> bool) -> Job {
        let polled = (0..300).map(|_| (self.wait(1), self.job(at, id)).1).find(holds);
        polled.unwrap_or_else(|| panic!("{:?}", self.job(at, id)))
    }

    /// Returns who did it.
    fn await_done(&mut self, at: &str, id: &str) -> String {
        self.await_job(at, id, |job| job.state == JobState::Done).robot.unwrap().to_string()
    }

    /// The robot stands at its action, and does nothing. Returns the action's id.
    fn stall_at(&mut self, robot: &str, place: (usize, usize)) -> String {
        self.freeze_at(robot, place).unwrap();
        self.sim.run_until(LONG, |sim| sim.status(robot).action.is_some()).unwrap();
        self.sim.status(robot).action.unwrap().id
    }
}

const NEAR_A: [Stop; 2] = [((3, 0), "pick"), ((8, 3), "drop")];

#[test]
fn the_nearest_free_robot_does_a_job_once_however_often_it_is_added() {
    let mut fleet = Fleet::on(&HALL);
    fleet.give("a", "1", &[((9, 1), "pick"), ((5, 1), ""), ((5, 3), "drop")]);
    fleet.give("c", "1", &NEAR_A);
    assert_eq!(fleet.await_done("c", "1"), "b");
    fleet.give("b", "1", &NEAR_A);
    fleet.wait(30);
    assert_eq!(["a", "b", "c"].map(|robot| fleet.sim.deeds(robot).join(" ")), ["", "pick drop", ""]);
}

#[test]
fn priority_goes_before_distance_and_a_job_waits_for_its_kind() {
    let mut fleet = Fleet::on(&["a......."]);
    fleet.succeeds("a", Command::Pause { robot: None });
    let jobs = [("near", 1, 0, None), ("urgent", 7, 1, None), ("next", 6, 0, None), ("heavy", 2, 9, Some("truck"))];
    for (id, x, priority, kind) in jobs {
        let mut spec = fleet.spec(id, &[((x, 0), id)]);
        (spec.priority, spec.kind) = (priority, kind.map(str::to_owned));
        fleet.about_jobs("a", Command::AddJob(spec)).unwrap();
    }
    fleet.succeeds("a", Command::Resume { robot: None });
    fleet.await_done("a", "near");
    assert_eq!(fleet.sim.deeds("a"), ["urgent", "next", "near"]);
    assert!(fleet.job("a", "heavy").stuck.unwrap().contains("of the kind truck"));
}

#[test]
fn a_job_that_nobody_can_reach_is_left_for_those_that_they_can() {
    let mut fleet = Fleet::on(&["a...@."]);
    (0..300).for_each(|id| fleet.give("a", &id.to_string(), &[((1, 0), "pick"), ((5, 0), "drop")]));
    fleet.give("a", "last", &[((3, 0), "look")]);
    fleet.await_done("a", "last");
    assert!(fleet.await_job("a", "0", |job| job.stuck.is_some()).stuck.unwrap().contains("no free robot has a way"));
    assert_eq!(fleet.sim.deeds("a"), ["look"]);
}

#[test]
fn a_silent_robots_job_goes_to_another_only_until_its_first_action() {
    let mut fleet = Fleet::on(&HALL);
    fleet.sim.freeze("a");
    fleet.give("b", "untouched", &[((5, 0), "pick")]);
    fleet.await_job("b", "untouched", |job| job.robot == Some("a".into()));
    fleet.sim.kill("a");
    assert_ne!(fleet.await_done("b", "untouched"), "a");

    let mut fleet = Fleet::on(&HALL);
    fleet.give("b", "begun", &NEAR_A);
    let action = fleet.stall_at("a", (3, 0));
    fleet.sim.kill("a");
    fleet.wait(120);
    let job = fleet.job("c", "begun");
    assert_eq!((job.state, job.stuck.as_deref()), (JobState::Running, Some("robot a is silent")));
    fleet.sim.restart("a");
    assert_eq!(fleet.stall_at("a", (3, 0)), action);
    fleet.sim.thaw("a");
    assert_eq!((&*fleet.await_done("c", "begun"), fleet.sim.deeds("a").len()), ("a", 2));
}

#[test]
fn a_stuck_job_is_done_anew_only_when_an_operator_retries_it() {
    let mut fleet = Fleet::on(&HALL);
    fleet.give("a", "1", &NEAR_A);
    fleet.stall_at("a", (3, 0));
    fleet.sim.kill("a");
    fleet.wait(1);
    fleet.succeeds("b", Command::Release { robot: "a".into() });
    assert!(fleet.await_job("b", "1", |job| job.stuck.is_some()).stuck.unwrap().contains("has left the fleet"));
    fleet.about_jobs("c", Command::RetryJob { id: "1".to_owned(), first_stop: 1 }).unwrap();
    let robot = fleet.await_done("b", "1");
    assert_eq!(fleet.sim.deeds(&robot), ["drop"]);
}

#[test]
fn a_robot_at_an_action_steps_aside_for_nobody_even_once_its_job_is_cancelled() {
    let mut fleet = Fleet::on(&["a.....b", "@@@@.@@"]);
    fleet.give("a", "1", &[((1, 0), "pick"), ((6, 0), "drop")]);
    let id = fleet.stall_at("a", (1, 0));
    fleet.send("b", (0, 0));
    assert!(
        fleet
            .refusal("a", Command::Goto { request: "x".to_owned(), goal: fleet.node((2, 0)) })
            .contains("has the job 1")
    );
    fleet.about_jobs("b", Command::CancelJob { id: "1".to_owned() }).unwrap();
    fleet.wait(100);
    let status = fleet.sim.status("a");
    assert!(status.route.unwrap().moves.is_empty() && status.action.unwrap().is_withdrawn);
    assert!(fleet.sim.status("b").detail.contains("a, which holds its place"), "{}", fleet.sim.status("b").detail);
    let report = Command::ReportAction { id, failure: None };
    [report.clone(), report].into_iter().for_each(|report| fleet.succeeds("a", report));
    fleet.sim.thaw("a");
    fleet.await_arrival(&["b"]).unwrap();
    assert_eq!((fleet.job("b", "1").state, fleet.sim.deeds("a").len()), (JobState::Cancelled, 0));
}

#[test]
fn a_failed_action_ends_its_job_until_it_is_retried_with_new_ids() {
    let mut fleet = Fleet::on(&HALL);
    fleet.give("a", "1", &NEAR_A);
    let id = fleet.stall_at("a", (3, 0));
    fleet.succeeds("a", Command::ReportAction { id: id.clone(), failure: Some("no pallet".to_owned()) });
    let job = fleet.await_job("b", "1", |job| job.state == JobState::Failed);
    assert_eq!(job.detail, "robot a failed at pick: no pallet");
    fleet.about_jobs("c", Command::RetryJob { id: "1".to_owned(), first_stop: 0 }).unwrap();
    assert_ne!(fleet.stall_at("a", (3, 0)), id);
}

#[test]
fn robots_park_between_jobs_each_on_a_place_of_its_own_but_not_where_they_were_sent() {
    let mut fleet = Fleet::of(furnished(&HALL, &["     PP", "", "", "", "     P"]), |_| ());
    fleet.trip("c", (1, 3));
    fleet.give("a", "1", &NEAR_A);
    fleet.wait(60);
    let parked = [(5, 0), (6, 0), (5, 4)].map(|spot| fleet.is_at("a", spot) || fleet.is_at("b", spot));
    assert!(parked.iter().filter(|&&is_taken| is_taken).count() == 2 && fleet.is_at("c", (1, 3)));
}

#[test]
fn no_robot_parks_in_a_fleet_that_has_had_no_job_nor_once_it_is_told_to_stop() {
    let mut fleet = Fleet::of(furnished(&["a..................."], &["                   P"]), |_| ());
    let unknown = fleet.about_jobs("a", Command::CancelJob { id: "1".to_owned() });
    fleet.wait(10);
    assert!(matches!(unknown, Err(Refusal::Unknown(_))) && fleet.is_at("a", (0, 0)));
    fleet.give("a", "1", &[((1, 0), "pick")]);
    fleet.sim.run_until(LONG, |sim| sim.position("a").x > 3.0).unwrap();
    fleet.succeeds("a", Command::Cancel { request: None });
    fleet.wait(30);
    assert!(fleet.sim.position("a").x < 10.0);
}

#[test]
fn a_robot_in_trouble_or_whose_software_falls_silent_takes_no_job() {
    let mut fleet = Fleet::on(&HALL);
    let mut condition = Condition::default();
    condition.facts.insert("mode".to_owned(), "MANUAL".to_owned());
    condition.trouble = Some("it is in MANUAL mode".to_owned());
    fleet.succeeds("a", Command::ReportCondition(condition));
    fleet.give("a", "1", &NEAR_A);
    fleet.wait(3);
    let crew = fleet.about_jobs("b", Command::ListJobs(JobQuery::Overview)).unwrap().crew.remove(0);
    assert_eq!(
        (crew.hindrance.unwrap().as_str(), crew.facts["mode"].as_str()),
        ("robot a: it is in MANUAL mode", "MANUAL")
    );
    assert_ne!(fleet.await_done("b", "1"), "a");
    fleet.wait(15);
    assert_eq!(fleet.sim.status("a").condition.trouble.unwrap(), "its software has stopped reporting");
    fleet.succeeds("a", Command::ReportCondition(Condition::default()));
    fleet.give("a", "2", &[((1, 0), "pick")]);
    assert_eq!(fleet.await_done("b", "2"), "a");
}

#[test]
fn a_robots_condition_is_seen_everywhere_before_the_first_job_and_sends_nobody_to_park() {
    let mut fleet = Fleet::of(furnished(&HALL, &["     PP"]), |_| ());
    let mut condition = Condition::default();
    condition.facts.insert("safety".to_owned(), "emergency stop".to_owned());
    fleet.succeeds("c", Command::ReportCondition(condition.clone()));
    fleet.wait(10);
    let crew = fleet.about_jobs("b", Command::ListJobs(JobQuery::Overview)).unwrap().crew;
    assert_eq!(crew.into_iter().find(|robot| robot.id == "c".into()).map(|robot| robot.facts), Some(condition.facts));
    assert!(fleet.is_at("a", (0, 0)) && fleet.is_at("b", (11, 0)) && fleet.is_at("c", (0, 4)));
}

#[test]
fn a_lost_robot_closes_all_the_floor_on_which_it_may_be_until_it_is_located() {
    let mut fleet = Fleet::on(&HALL);
    let position = fleet.sim.position("a");
    assert!(fleet.refusal("a", Command::Lost { position, spread: f64::NAN }).contains("0 to 100 m"));
    fleet.succeeds("a", Command::Lost { position, spread: 2.5 });
    fleet.sim.kill("a");
    fleet.sim.restart("a");
    fleet.send("b", (3, 0));
    fleet.wait(40);
    assert!(fleet.sim.position("b").x > 3.2);
    fleet.succeeds("a", Command::Relocated { node: fleet.node((0, 0)) });
    fleet.await_arrival(&["b"]).unwrap();
}

#[test]
fn that_an_action_is_begun_outlasts_a_restart() {
    let mut fleet = Fleet::on(&HALL);
    fleet.give("a", "1", &NEAR_A);
    let id = fleet.stall_at("a", (3, 0));
    assert!(!fleet.sim.status("a").action.unwrap().is_begun);
    fleet.succeeds("a", Command::BeginAction { id });
    fleet.sim.kill("a");
    fleet.sim.restart("a");
    fleet.sim.run_until(LONG, |sim| sim.status("a").action.is_some_and(|action| action.is_begun)).unwrap();
}

#[test]
fn robots_with_low_batteries_take_no_job_and_share_a_charger_in_turn() {
    let mut fleet = Fleet::of(furnished(&["a....b", "......"], &["", " C"]), |_| ());
    fleet.succeeds("a", Command::ReportBattery { percent: 5.0 });
    fleet.wait(5);
    fleet.succeeds("b", Command::ReportBattery { percent: 19.0 });
    fleet.give("a", "1", &[((4, 1), "pick")]);
    fleet.succeeds("a", Command::ReportBattery { percent: 79.0 });
    fleet.wait(30);
    let crew = fleet.about_jobs("a", Command::ListJobs(JobQuery::Overview)).unwrap().crew;
    assert_eq!(Vec::from_iter(crew.iter().map(|robot| &*robot.activity)), ["charging", "waiting for a charger"]);
    assert!(fleet.is_at("a", (1, 1)) && fleet.job("a", "1").state == JobState::Queued);
    fleet.succeeds("a", Command::ReportBattery { percent: 80.0 });
    assert_eq!(fleet.await_done("b", "1"), "a");
    fleet.wait(20);
    assert!(fleet.is_at("b", (1, 1)));
}

#[test]
fn a_paused_robot_stands_through_a_restart_while_others_go_round_it_and_take_its_job() {
    let mut fleet = Fleet::on(&["a...................", "....................", "b..................c"]);
    fleet.send("c", (19, 0));
    fleet.succeeds("b", Command::Pause { robot: Some("c".into()) });
    fleet.give("b", "1", &[((12, 0), "pick")]);
    fleet.sim.run_until(LONG, |sim| sim.position("a").x > 1.0).unwrap();
    fleet.succeeds("b", Command::Pause { robot: Some("a".into()) });
    fleet.wait(5);
    let stopped = fleet.sim.position("a");
    fleet.sim.restart("a");
    assert_eq!(fleet.await_done("c", "1"), "b");
    fleet.succeeds("c", Command::Resume { robot: None });
    fleet.wait(5);
    assert!(stopped.x < 7.0 && fleet.sim.position("a") == stopped && fleet.sim.status("a").paused);
}

#[test]
fn a_paused_fleet_stands_and_then_goes_on_to_its_goals() {
    let mut fleet = Fleet::on(&["a.........B.....", "..........d.....", "b.........A....c", "C.........D....."]);
    fleet.succeeds("b", Command::Pause { robot: None });
    fleet.wait(30);
    assert!(
        ["a", "b", "c"]
            .iter()
            .all(|robot| fleet.sim.has_goal(robot) && fleet.sim.status(robot).phase == Phase::Waiting)
    );
    fleet.succeeds("c", Command::Resume { robot: None });
    fleet.finish();
}

#[test]
fn a_job_is_refused_without_a_majority_and_a_long_queue_follows_the_seats_to_the_last_daemon() {
    let mut fleet = Fleet::with(&["a.b.c.d.e"], |options| options.voters = "3".parse().unwrap());
    fleet.succeeds("a", Command::Pause { robot: None });
    let mut spec = fleet.spec("", &[((1, 0), "pick")]);
    spec.stops[0].parameters.insert("note".to_owned(), "x".repeat(8000));
    for id in 0..40 {
        spec.id = id.to_string();
        fleet.about_jobs("e", Command::AddJob(spec.clone())).unwrap();
    }
    fleet.sim.partition(&["a"]);
    let refusal = fleet.about_jobs("a", Command::AddJob(fleet.spec("lonely", &NEAR_A[..1])));
    assert!(matches!(refusal, Err(Refusal::NotKept(_))));
    fleet.sim.heal();
    fleet.wait(5);
    ["a", "b", "c"].into_iter().for_each(|robot| fleet.sim.stop(robot).unwrap());
    ["d", "e"].into_iter().for_each(|robot| fleet.sim.restart(robot));
    fleet.wait(2);
    let (mut ids, mut next) = (Vec::new(), Some(0));
    while let Some(after) = next {
        let page = fleet.about_jobs("e", Command::ListJobs(JobQuery::After(after))).unwrap();
        ids.extend(page.jobs.into_iter().map(|job| job.spec.id));
        next = page.next;
    }
    assert_eq!(ids[..40], Vec::from_iter((0..40).map(|id| id.to_string())));
}

#[test]
fn a_fleet_of_two_keeps_its_jobs_when_the_second_loses_its_store() {
    let mut fleet = Fleet::on(&["a....b", "......"]);
    fleet.succeeds("a", Command::Pause { robot: None });
    fleet.give("b", "1", &[((2, 1), "pick")]);
    fleet.sim.wipe("b");
    fleet.wait(5);
    fleet.succeeds("b", Command::Resume { robot: None });
    assert_eq!(fleet.await_done("b", "1"), "a");
}

#[test]
fn after_a_forced_release_no_job_is_begun_that_the_lost_voters_may_have_given_out() {
    let mut fleet = Fleet::on(&HALL);
    fleet.succeeds("a", Command::Pause { robot: Some("c".into()) });
    let mut spec = fleet.spec("1", &NEAR_A);
    spec.robot = Some("c".into());
    fleet.about_jobs("a", Command::AddJob(spec)).unwrap();
    fleet.sim.run_for(SECOND).unwrap();
    ["a", "b"].into_iter().for_each(|robot| fleet.sim.kill(robot));
    fleet.wait(1);
    fleet.succeeds("c", Command::ForceRelease { robot: "a".into() });
    fleet.succeeds("c", Command::Resume { robot: Some("c".into()) });
    fleet.wait(30);
    assert!(
        fleet.job("c", "1").stuck.unwrap().contains("more of it may have been done") && fleet.sim.deeds("c").is_empty()
    );
    fleet.about_jobs("c", Command::RetryJob { id: "1".to_owned(), first_stop: 0 }).unwrap();
    fleet.await_done("c", "1");
}

#[test]
fn a_voter_with_no_book_waits_for_the_daemon_that_has_it() {
    let mut fleet = Fleet::with(&["a.b.c"], |options| options.voters = "1".parse().unwrap());
    fleet.succeeds("a", Command::Pause { robot: None });
    fleet.give("a", "1", &[((1, 0), "pick")]);
    fleet.succeeds("a", Command::Leave);
    fleet.wait(5);
    let (holder, _) = fleet.voters("b");
    fleet.sim.kill("a");
    fleet.sim.add_witness("w");
    fleet.sim.run_until(LONG, |sim| sim.machine(&holder).unwrap().seating().unwrap().voters == ["w".into()]).unwrap();
    fleet.sim.run_until(LONG, |sim| sim.machine("w").unwrap().seating().unwrap().voters == ["w".into()]).unwrap();
    fleet.sim.kill(&holder);
    fleet.wait(10);
    let refusal = fleet.about_jobs("w", Command::ListJobs(JobQuery::One("1".to_owned()))).unwrap_err();
    assert!(refusal.to_string().contains(&format!("may be kept by {holder}")), "{refusal}");
    fleet.sim.restart(&holder);
    fleet.wait(5);
    assert_eq!(fleet.job("w", "1").state, JobState::Queued);
}

#[test]
fn a_robot_at_an_action_cannot_leave_and_is_not_to_do_it_elsewhere() {
    let mut fleet = Fleet::on(&HALL);
    fleet.give("a", "1", &NEAR_A);
    fleet.stall_at("a", (3, 0));
    assert!(fleet.refusal("a", Command::Leave).contains("has yet to report the action pick"));
    fleet.succeeds("a", Command::OffRoute { position: fleet.sim.position("a") });
    assert!(!fleet.sim.status("a").action.unwrap().is_withdrawn);
    fleet.succeeds("a", Command::Relocated { node: fleet.node((3, 2)) });
    fleet.wait(1);
    assert!(fleet.sim.status("a").action.unwrap().is_withdrawn);
}

fn depot() -> Problem {
    furnished(&["*a..*..b*", ".@@...@@.", "*...e...*", ".@.@.@.@.", "*c..*..d*"], &["P       P"])
}

/// Too many for everybody to have a link to everybody.
fn hall() -> Problem {
    drawn(&["a.b.c.d.e.f.g", ".............", "*@@*@@*@@*@@*", ".............", "h.i.j.k.l.m..", "*..*..*..*..*"])
}

fn with_jobs(mut options: Options, count: u32) -> Options {
    let mut drive = Drive::new(0.1, 0, false);
    drive.jobs = Some(Jobs::new(count));
    (options.drive, options.voters) = (Some(drive), "3".parse().unwrap());
    options
}

#[test]
fn no_job_is_lost_and_no_action_done_twice_under_faults_and_operators() {
    for (problem, seeds) in [(depot(), [40, 12]), (hall(), [2, 2])] {
        simulate_seeds(&problem, &with_jobs(heavy(&problem, 0), 15), seeds[0], |seed, outcome| {
            assert!(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete(), "seed {seed}");
        });
        let mut complete = 0;
        simulate_seeds(&problem, &with_jobs(operated(&problem), 15), seeds[1], |_, outcome| {
            complete += usize::from(outcome.unwrap_or_else(|error| panic!("{error}")).is_complete());
        });
        assert!(2 * complete >= seeds[1], "{complete}");
    }
}

#[test]
fn the_seeds_catch_each_rule_of_the_jobs_left_out() {
    let problem = depot();
    for (rule, harm) in [(Sabotage::NoJobMajority, Check::Kept), (Sabotage::NoStuckJobs, Check::Action)] {
        let mut options = with_jobs(heavy(&problem, 0), 15);
        options.sabotage = Some(rule);
        let is_caught = (0..500).any(|seed| {
            options.settings.seed = seed;
            simulate(&problem, &options).is_err_and(|error| error.failure().is_some_and(|it| it.check == harm))
        });
        assert!(is_caught, "{rule:?}");
    }
}
