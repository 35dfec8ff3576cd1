//! Random routes, with loops, under every fault at once.

use giveway_adapter::Call;
use rand::RngExt;

use super::required;
use super::rig::Rig;
use super::stacks::{STACKS, Stack};

const SEEDS: u64 = 72;

#[test]
fn the_vehicle_keeps_to_cleared_lanes_and_arrives_once_faults_heal() {
    let (mut cancellations, mut moves, mut jobs) = (0, 0, 0);
    for seed in 0..std::env::var("GIVEWAY_TEST_SEEDS").map_or(SEEDS, |count| count.parse().unwrap()) {
        let mut rig = Rig::of(STACKS[seed as usize / 12 % STACKS.len()], seed);
        (rig.loss, rig.delay) = (rig.random.random_range(0.0..0.4), rig.random.random_range(0.0..0.8));
        rig.options.max_nodes = [2, 4, 64][seed as usize % 3];
        if seed % 2 == 1 {
            rig.daemon.notes.insert(11, required("honk", "HARD"));
        }
        if seed % 4 == 0 && rig.vehicle.stack != Stack::Isaac {
            (rig.vehicle.follows_line, rig.vehicle.last_node.0) = (true, "node-0".to_owned());
        }
        if seed % 8 == 0 && rig.vehicle.follows_line {
            (rig.daemon.edition, rig.vehicle.last_node.0) = (1, "giveway-at_0_0".to_owned());
        }
        rig.restart_adapter();
        for _ in 0..120 {
            disturb(&mut rig);
            rig.run(0.5);
        }
        (rig.loss, rig.delay, rig.daemon_is_up) = (0.0, 0.0, true);
        (rig.vehicle.mode, rig.vehicle.to_reject, rig.daemon.status.hazards) = (None, 0, Vec::new());
        rig.set_broker(true);
        rig.run_until(|rig| rig.daemon.work.action.is_none());
        let end = wander(&mut rig);
        let position = rig.finish();
        assert!(super::vehicle::apart(position, [end % 10, end / 10].map(f64::from)) <= 0.1 + 1e-9, "seed {seed}");
        for (number, outcome) in rig.daemon.outcomes.iter().enumerate() {
            let begun = rig.vehicle.deeds.iter().filter(|deed| deed["actionType"] == format!("job-{number}")).count();
            assert!(
                begun <= 1 && (begun == 1 || outcome.is_some()),
                "seed {seed}: job {number} was begun {begun} times"
            );
            jobs += usize::from(outcome.is_none());
        }
        cancellations += rig.actions("cancelOrder");
        moves += rig.calls.iter().filter(|call| matches!(call, Call::Reached(_))).count();
    }
    assert!(cancellations > 100 && moves > 500 && jobs > 50, "too tame: {cancellations}, {moves} and {jobs}");
}

fn disturb(rig: &mut Rig) {
    match rig.random.random_range(0..80) {
        0..30 if rig.daemon.work.action.is_none() => rig.daemon.clear(rig.random.random_range(1..3)),
        30..38 => _ = wander(rig),
        38 => rig.set_broker(false),
        39..46 if !rig.broker_is_up => rig.set_broker(true),
        46 => rig.daemon_is_up = false,
        47 => rig.daemon.status.hazards = vec!["stray".to_owned()],
        48 => rig.restart_adapter(),
        49 | 50 => {
            (rig.vehicle.to_reject, rig.vehicle.rejects_silently) = (rig.random.random_range(1..8), rig.random.random())
        }
        51 if !rig.vehicle.follows_line => rig.vehicle.reboot(),
        52 if !rig.vehicle.follows_line => {
            rig.vehicle.mode = Some("MANUAL");
            rig.vehicle.drop_order();
            rig.vehicle.nodes.clear();
        }
        53..64 => (rig.daemon_is_up, rig.vehicle.mode, rig.daemon.status.hazards) = (true, None, Vec::new()),
        64..76 if rig.daemon.work.action.is_none() && rig.daemon.cleared_nodes().len() == 1 => {
            rig.daemon.ask_for(&format!("job-{}", rig.daemon.outcomes.len()), &[]);
        }
        76..78 if !rig.vehicle.follows_line || rig.vehicle.last_node.0.starts_with("giveway-at") => {
            rig.daemon.edition += 1;
        }
        _ => {}
    }
}

/// Plans a walk on four nodes in a square, and gives the last.
fn wander(rig: &mut Rig) -> u32 {
    let mut at = *rig.daemon.cleared_nodes().last().unwrap();
    let walk: Vec<u32> = (0..rig.random.random_range(0..9))
        .map(|_| {
            at = if rig.random.random() { at ^ 1 } else { (at + 10) % 20 };
            at
        })
        .collect();
    rig.daemon.plan(&walk);
    at
}
