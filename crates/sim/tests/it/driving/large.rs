//! Fleets in which a robot has links to the voters alone. Those are `a` to `e`, and the bottom row only stands.

use giveway_plan::Point;
use giveway_protocol::{Command, Phase, Sabotage};
use giveway_sim::Check;

use super::{Fleet, LONG, SECOND, needs};

const YARD: [&str; 6] = ["@@@@@@@@l@@", "m..........", "@@@@@@@@.@@", "@@@@@@@@.@@", "@@@@@@@@@@@", "abcdefghijk"];
/// In the first plan `l` passes the junction just ahead of `m`.
const CROSSING: [&str; 6] = ["@@@@@l@@@@@", "m........M@", "@@@@@.@@@@@", "@@@@@L@@@@@", "@@@@@@@@@@@", "abcdefghijk"];
/// In the first plan `m` is on a long way to the junction, and `l` can pass ahead of it.
const OVERTAKING: [&str; 6] =
    ["@@@@@@@@l@@", "m........M@", "@@@@@@@@.@@", "@@@@@@@@.@@", "@@@@@@@@@@@", "abcdefghijk"];
const VOTERS: [&str; 5] = ["a", "b", "c", "d", "e"];

impl Fleet {
    fn links_of(&self, robot: &str) -> Option<String> {
        Some(self.sim.machine(robot).unwrap().needed_links()?.iter().map(ToString::to_string).collect())
    }
}

#[test]
fn a_robot_needs_links_to_the_voters_until_it_has_lost_them_or_the_fleet_is_small() {
    let mut fleet = Fleet::on(&YARD);
    fleet.wait(1);
    assert_eq!((fleet.links_of("m").as_deref(), fleet.links_of("a")), (Some("abcde"), None));
    fleet.sim.partition(&["l", "m"]);
    fleet.wait(20);
    assert_eq!(fleet.links_of("m"), None);
    fleet.sim.heal();
    fleet.wait(20);
    assert_eq!(fleet.links_of("m").as_deref(), Some("abcde"));
    fleet.succeeds("k", Command::Leave);
    fleet.wait(1);
    assert_eq!(fleet.links_of("m"), None);
}

#[test]
fn a_founder_with_no_seat_holds_the_first_routes_that_it_must_wait_for() {
    needs(Sabotage::NoFirstClaims, Check::Holding, &CROSSING, |fleet| {
        fleet.freeze_at("l", (5, 1))?;
        fleet.sim.run_for(20 * SECOND)?;
        assert_eq!(fleet.awaited_by("m"), ["l"]);
        fleet.sim.thaw("l");
        fleet.await_arrival(&["l", "m"])
    });
}

#[test]
fn a_promise_travels_through_a_voter() {
    let mut fleet = Fleet::on(&OVERTAKING);
    fleet.sim.cut("l", "m");
    fleet.wait(1);
    fleet.send("l", (8, 3));
    fleet.freeze_at("l", (8, 1)).unwrap();
    fleet.wait(20);
    assert!(fleet.sim.position("m").x < 8.0 && fleet.awaited_by("m") == ["l"]);
    fleet.sim.thaw("l");
    fleet.finish();
}

#[test]
fn a_robot_that_waits_goes_on_whichever_voter_fails_to_pass_the_news() {
    for voter in VOTERS {
        let mut fleet = Fleet::on(&CROSSING);
        fleet.sim.hold("l", voter, LONG);
        fleet.sim.run_until(30 * SECOND, |sim| !sim.has_goal("l") && !sim.has_goal("m")).unwrap();
    }
}

#[test]
fn a_stray_that_has_lost_the_voters_calls_everybody_at_once() {
    let mut fleet = Fleet::on(&YARD);
    fleet.wait(1);
    VOTERS.into_iter().for_each(|voter| fleet.sim.kill(voter));
    fleet.sim.run_until(LONG, |sim| sim.machine("l").unwrap().seating().unwrap().may_fail.is_none()).unwrap();
    assert!(fleet.links_of("l").is_some());
    fleet.sim.command("l", Command::OffRoute { position: Point::new(8.0, 0.4) }).unwrap();
    assert_eq!(fleet.links_of("l"), None);
}

/// `l` has died in the junction, which only the voters know, and all of those but `a` are lost.
#[test]
fn a_release_is_forced_only_where_every_place_is_known() {
    let force = || Command::ForceRelease { robot: "b".into() };
    let mishap = |rule, lost: &[&str]| {
        let mut fleet = Fleet::without(&YARD, rule);
        fleet.trip("l", (8, 1));
        ["l"].iter().chain(lost).for_each(|robot| fleet.sim.kill(robot));
        fleet.wait(20);
        fleet
    };
    let mut fleet = mishap(None, &VOTERS[1..]);
    assert!(fleet.refusal("m", force()).contains("give the forced release at a voter"));
    fleet.succeeds("a", force());
    fleet.send("m", (10, 1));
    fleet.await_phase("m", Phase::Blocked);
    assert_eq!(fleet.sim.status("m").detail, "blocked by l, which is silent");

    let mut fleet = mishap(Some(Sabotage::NoInformedForce), &VOTERS);
    fleet.succeeds("m", force());
    fleet.send("m", (10, 1));
    let error = fleet.await_arrival(&["m"]).unwrap_err();
    assert_eq!(error.failure().unwrap().check, Check::Holding, "{error}");
}
