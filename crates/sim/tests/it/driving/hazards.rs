//! The races of changing routes while others drive. Where one rule prevents a race, it is also run without it.

use giveway_protocol::{Command, Phase, Sabotage};
use giveway_sim::{Check, Error};

use super::{Fleet, LONG, SECOND, needs};

const JUNCTION: [&str; 7] = ["@@@b@@@", "@@@.@@@", "@@@.@@@", "a......", "@@@.@@@", "@@@.@@@", "c@@.@@@"];

/// `a` stalls in the junction, and `b` is sent across it.
fn cross_behind_a_stall(fleet: &mut Fleet) -> Result<(), Error> {
    fleet.send("b", (3, 6));
    fleet.sim.run_for(20 * SECOND)?;
    assert!(fleet.sim.has_goal("b"));
    Ok(())
}

#[test]
fn robots_that_cannot_hear_each_other_take_one_junction_in_turn() {
    needs(Sabotage::NoRelay, Check::Holding, &JUNCTION, |fleet| {
        fleet.sim.cut("a", "b");
        fleet.send("a", (6, 3));
        fleet.freeze_at("a", (3, 3))?;
        cross_behind_a_stall(fleet)?;
        fleet.sim.thaw("a");
        fleet.await_arrival(&["a", "b"])
    });
}

#[test]
fn a_voter_remembers_its_vote_after_a_crash() {
    needs(Sabotage::NoStoredVotes, Check::Holding, &JUNCTION, |fleet| {
        fleet.sim.cut("a", "b");
        fleet.send("a", (6, 3));
        fleet.freeze_at("a", (3, 3))?;
        fleet.sim.cut("a", "c");
        fleet.sim.restart("c");
        cross_behind_a_stall(fleet)
    });
}

#[test]
fn a_minority_commits_nothing() {
    needs(Sabotage::NoMajority, Check::Holding, &JUNCTION, |fleet| {
        fleet.sim.partition(&["b"]);
        fleet.send("a", (6, 3));
        fleet.freeze_at("a", (3, 3))?;
        cross_behind_a_stall(fleet)?;
        assert_eq!(fleet.sim.status("b").detail, "a new route needs a majority, and there is no link to a, c");
        Ok(())
    });
}

#[test]
fn a_senior_proposal_yields_to_a_junior_that_committed_unseen() {
    let withdraws = |rule| {
        let mut fleet = Fleet::without(&JUNCTION, rule);
        for (from, to, seconds) in [("a", "b", 9), ("b", "a", 9), ("a", "c", 1)] {
            fleet.sim.hold(from, to, seconds * SECOND);
        }
        fleet.send("a", (3, 5));
        fleet.send("b", (3, 5));
        fleet.sim.run_for(SECOND / 2).unwrap();
        assert_eq!((fleet.sim.status("a").phase, fleet.sim.status("b").phase), (Phase::Planning, Phase::Driving));
        fleet.await_arrival(&["a", "b"]).unwrap();
        fleet.has_withdrawn("a")
    };
    // Without the rule it commits a route to where the other will stand, and must later give that up. Only a joiner
    // would then overlap, which the authority's model shows.
    assert_eq!([None, Some(Sabotage::NoRecheck)].map(withdraws), [true, false]);
}

#[test]
fn of_two_rival_proposals_the_junior_withdraws() {
    let mut fleet = Fleet::on(&JUNCTION);
    fleet.sim.delay("a", "c", SECOND);
    fleet.sim.delay("b", "c", SECOND);
    fleet.send("a", (6, 3));
    fleet.send("b", (3, 6));
    fleet.finish();
    assert_eq!((fleet.has_withdrawn("a"), fleet.has_withdrawn("b")), (false, true));
}

/// The first plan has `b` on a long way to the junction, and `a` can pass ahead of it.
fn overtaking(rule: Option<Sabotage>) -> Fleet {
    let mut fleet = Fleet::without(&["@@@@@@@@a@", "b........B", "@@@@@@@@.@", "c@d@e@@@.@"], rule);
    fleet.sim.run_for(SECOND / 2).unwrap();
    fleet
}

#[test]
fn a_robot_passes_ahead_of_another_only_with_its_promise() {
    let race = |rule| {
        let mut fleet = overtaking(rule);
        fleet.sim.hold("a", "b", 20 * SECOND);
        fleet.send("a", (8, 3));
        fleet.freeze_at("a", (8, 1))?;
        fleet.sim.run_for(20 * SECOND)
    };
    race(None).unwrap();
    assert_eq!(race(Some(Sabotage::NoPromises)).unwrap_err().failure().unwrap().check, Check::Holding);
}

#[test]
fn a_promise_binds_before_the_commit_is_heard() {
    let race = |rule| {
        let mut fleet = overtaking(rule);
        fleet.send("a", (8, 3));
        fleet.sim.run_until(LONG, |sim| sim.status("a").detail == "waiting for votes on its proposal")?;
        fleet.sim.run_for(SECOND / 200)?;
        fleet.sim.hold("a", "b", 20 * SECOND);
        fleet.freeze_at("a", (8, 1))?;
        fleet.sim.run_for(15 * SECOND)
    };
    race(None).unwrap();
    assert_eq!(race(Some(Sabotage::NoPendingWaits)).unwrap_err().failure().unwrap().check, Check::Holding);
}

#[test]
fn a_withdrawal_releases_the_robot_that_promised_to_wait() {
    let mut fleet = overtaking(None);
    ["c", "d", "e"].into_iter().for_each(|voter| fleet.sim.hold(voter, "a", LONG));
    fleet.send("a", (8, 3));
    fleet.await_phase("b", Phase::Waiting);
    assert_eq!(fleet.awaited_by("b"), ["a"]);
    fleet.sim.command("a", Command::Cancel { request: None }).unwrap();
    fleet.sim.run_until(10 * SECOND, |sim| !sim.has_goal("b")).unwrap();
    assert!(fleet.is_at("a", (8, 0)));
}

#[test]
fn a_robot_that_waits_for_a_dead_one_finds_another_way() {
    let mut fleet = Fleet::on(&["ba.....A@", ".@@@@.@@@", "......B@c"]);
    fleet.send("b", (5, 1));
    fleet.freeze_at("a", (2, 0)).unwrap();
    fleet.sim.kill("a");
    fleet.await_arrival(&["b"]).unwrap();
    assert!(fleet.is_at("b", (5, 1)));
}

#[test]
fn a_commitment_outlives_the_majority_that_voted_for_it() {
    let mut fleet = Fleet::on(&["@@@c@@@", "@@@.@@@", "@@@.@@@", "a......", "@@@.@@@", "@@@.@@@", "b@..@.@"]);
    fleet.sim.partition(&["c"]);
    fleet.send("a", (6, 3));
    fleet.freeze_at("a", (3, 3)).unwrap();
    fleet.sim.kill("a");
    fleet.sim.heal();
    for (robot, start) in [("d", (2, 6)), ("e", (5, 6))] {
        fleet.add(robot, start);
        fleet.await_arrival(&[robot]).unwrap();
    }
    fleet.sim.run_for(SECOND).unwrap();
    fleet.sim.kill("b");
    // The three that are left are a majority, and none of them voted.
    fleet.send("d", (3, 5));
    fleet.await_arrival(&["d"]).unwrap();
    fleet.send("d", (3, 2));
    fleet.sim.run_for(20 * SECOND).unwrap();
    assert_eq!(fleet.sim.status("d").detail, "blocked by a, which is silent");
}

#[test]
fn a_joiner_makes_no_majority_out_of_a_minority() {
    let mut fleet = Fleet::on(&["a...b...c", "........."]);
    fleet.sim.kill("b");
    fleet.sim.kill("c");
    for (robot, x) in [("d", 2), ("e", 6)] {
        fleet.add(robot, (x, 1));
    }
    fleet.send("a", (0, 1));
    fleet.sim.run_for(LONG).unwrap();
    assert!(["a", "d", "e"].iter().all(|robot| fleet.sim.has_goal(robot)));
    fleet.sim.restart("b");
    fleet.sim.restart("c");
    fleet.finish();
}
