mod bodies;
mod driving;
mod lanes;
mod parting;
mod rig;

use giveway_formats::{PlanFile, PlanRobot, verify, verify_trace};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Folder, assert_says, scenario};

type Path<'a> = &'a [[f64; 3]];

const CROSSING: &str = "[map]\nrows = ['@.@', '...', '@.@']\nconnectivity = 8\n\
    [[robots]]\nid = 'a'\nstart = [0, 1]\ngoal = [2, 1]\n[[robots]]\nid = 'b'\nstart = [1, 0]\ngoal = [1, 2]\n";
const EAST: Path = &[[0.0, 0.0, 1.0], [1.0, 1.0, 1.0], [2.0, 2.0, 1.0]];
const SOUTH_LATER: Path = &[[0.0, 1.0, 0.0], [1.0, 1.0, 0.0], [2.0, 1.0, 1.0], [3.0, 1.0, 2.0]];

pub fn plan(paths: &[(&str, Path)]) -> PlanFile {
    let robots = paths.iter().map(|(id, path)| {
        let mut robot = PlanRobot::default();
        (robot.id, robot.radius, robot.speed, robot.path) = ((*id).to_owned(), 0.35, 1.0, path.to_vec());
        robot
    });
    PlanFile::new(robots.collect())
}

#[test]
fn following_round_a_corner_is_safe() {
    let verdict = verify(&plan(&[("b", SOUTH_LATER), ("a", EAST)]), &scenario(CROSSING)).unwrap();
    assert_eq!((verdict.sum_of_arrivals, verdict.makespan, verdict.unsolved.len()), (5.0, 3.0, 0));
}

#[test]
fn each_kind_of_bad_path_is_rejected() {
    let cases: [(Path, &str); 11] = [
        (&[[0.0, 1.0, 0.0], [0.9, 1.0, 0.0], [1.9, 1.0, 1.0], [2.9, 1.0, 2.0]], "a and b collide at t=1.450"),
        (&[[0.0, 1.0, 0.0], [50.0, 1.0, 0.0], [51.0, 1.0, 1.0], [52.0, 2.0, 1.0]], "a and b collide at t=52"),
        (&[[0.0, 1.0, 0.0], [5.0, 1.0, 0.0], [5.9, 1.0, 1.0]], "too fast"),
        (&[[0.0, 1.0, 0.0], [5.0, 1.0, 0.0], [4.0, 1.0, 0.0]], "back in time"),
        (&[[0.0, 1.0, 0.0], [9.0, 1.0, 2.0]], "no lane"),
        (&[[0.0, 1.0, 0.0], [9.0, 0.0, 1.0]], "no lane"),
        (&[[0.0, 1.0, 0.0], [9.0, 2.0, 0.0]], "no free node"),
        (&[[0.0, 1.0, 2.0]], "its start is [1, 0]"),
        (&[[1.0, 1.0, 0.0]], "begins at t=0"),
        (&[], "begins at t=0"),
        (&[[0.0, 1.0, 0.0], [f64::NAN, 1.0, 0.0]], "out of range"),
    ];
    for (path, cause) in cases {
        assert_says(verify(&plan(&[("a", EAST), ("b", path)]), &scenario(CROSSING)).unwrap_err(), cause);
    }
}

#[test]
fn the_robots_and_the_claim_must_match_the_problem() {
    let rejection = |plan: &PlanFile| verify(plan, &scenario(CROSSING)).unwrap_err();
    assert_says(rejection(&plan(&[("a", EAST)])), "b is missing");
    assert_says(rejection(&plan(&[("a", EAST), ("b", SOUTH_LATER), ("c", EAST)])), "c is in the plan and not");
    assert_says(rejection(&plan(&[("a", EAST), ("b", SOUTH_LATER), ("a", EAST)])), "a is listed twice");
    let mut partial = plan(&[("a", EAST), ("b", &SOUTH_LATER[..1])]);
    assert_says(rejection(&partial), "says solved, but robot b");
    partial.solved = false;
    assert_eq!(verify(&partial, &scenario(CROSSING)).unwrap().unsolved, ["b"]);
    partial.robots[1].path = SOUTH_LATER.to_vec();
    assert_says(rejection(&partial), "says not solved");
}

#[test]
fn radii_and_speeds_come_from_the_problem_and_not_from_the_plan() {
    let plan = plan(&[("a", EAST), ("b", SOUTH_LATER)]);
    assert_says(verify(&plan, &scenario(&[CROSSING, "radius = 0.4"].concat())).unwrap_err(), "collide");
    assert_says(verify(&plan, &scenario(&[CROSSING, "speed = 0.9"].concat())).unwrap_err(), "too fast");
}

#[test]
fn a_wide_robot_must_clear_walls_between_nodes_too() {
    let diagonal = |radius: f64| {
        let robot = format!("[[robots]]\nid = 'a'\nstart = [0, 1]\ngoal = [1, 0]\nradius = {radius}");
        let problem = scenario(&format!("[map]\nrows = ['...', '...', '..@']\nconnectivity = 8\n{robot}"));
        verify(&plan(&[("a", &[[0.0, 0.0, 1.0], [2.0, 1.0, 0.0]])]), &problem)
    };
    // The wall's corner is 1.58 m from both nodes, and 1.414 m from the lane.
    assert!(diagonal(1.41).is_ok());
    assert_says(diagonal(1.42).unwrap_err(), "hits the wall at [2, 2]");
}

#[test]
fn the_border_of_an_image_is_a_wall() {
    let folder = Folder::new();
    folder.write("m.pgm", format!("P2 3 3 255 {}", "254 ".repeat(9)));
    folder.write("m.yaml", "image: m.pgm\nresolution: 1\norigin: [0, 0, 0]");
    let text = "[map]\nfile = 'm.yaml'\n[[robots]]\nid = 'a'\nstart = [1.5, 1.5]\ngoal = [0.5, 1.5]\nradius = 0.6";
    let problem = folder.problem("s.toml", text).unwrap().value;
    assert_says(verify(&plan(&[("a", &[[0.0, 1.5, 1.5], [1.0, 0.5, 1.5]])]), &problem).unwrap_err(), "hits the wall");
}

#[test]
fn speed_limits_and_one_way_lanes_are_kept() {
    let folder = Folder::new();
    folder.write("0.yaml", "levels: {L1: {vertices: [[0, 0], [1, 0]], lanes: [[0, 1, {speed_limit: 0.5}]]}}");
    let text = "[map]\nfile = '0.yaml'\n[[robots]]\nid = 'a'\nstart = [0, 0]\ngoal = [1, 0]";
    let problem = folder.problem("s.toml", text).unwrap().value;
    let judged = |path: Path| verify(&plan(&[("a", path)]), &problem);
    assert!(judged(&[[0.0; 3], [2.0, 1.0, 0.0]]).is_ok());
    assert_says(judged(&[[0.0; 3], [1.9, 1.0, 0.0]]).unwrap_err(), "limit of 0.5 m/s");
    assert_says(judged(&[[0.0; 3], [2.0, 1.0, 0.0], [4.0, 0.0, 0.0]]).unwrap_err(), "no lane");
}

#[test]
fn a_trace_may_leave_the_lanes_but_not_collide() {
    let pass = |gap: f64| plan(&[("a", &[[0.0, -900.0, gap], [1800.0, 900.0, gap]]), ("b", &[[0.0; 3]])]);
    assert!(verify_trace(&pass(0.7)).is_ok());
    assert_says(verify_trace(&pass(0.699)).unwrap_err(), "collide at t=900.000");
}

fn position(path: Path, time: f64) -> [f64; 2] {
    let (from, to) = match path.iter().position(|waypoint| waypoint[0] > time) {
        Some(next) => (path[next - 1], path[next]),
        None => return [path[path.len() - 1][1], path[path.len() - 1][2]],
    };
    [1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * (time - from[0]) / (to[0] - from[0]))
}

fn wandering() -> impl Strategy<Value = Vec<[f64; 3]>> {
    let step = (prop_oneof![Just(0.0), Just(1.0), 0.0..2.0], -0.7..0.7, -0.7..0.7);
    (0.0..9.0, 0.0..9.0, prop::collection::vec(step, 0..8)).prop_map(|(x, y, steps)| {
        let mut path = vec![[0.0, x, y]];
        for (seconds, vx, vy) in steps {
            let [t, x, y] = path[path.len() - 1];
            path.push([t + seconds, x + vx * seconds, y + vy * seconds]);
        }
        path
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn separation_agrees_with_dense_sampling(paths in prop::collection::vec(wandering(), 2..7)) {
        let (mut least, mut at_start) = (f64::INFINITY, f64::INFINITY);
        for step in 0..=1400 {
            let spots: Vec<_> = paths.iter().map(|path| position(path, f64::from(step) * 0.01)).collect();
            for (index, a) in spots.iter().enumerate() {
                least = spots[..index].iter().map(|b| (a[0] - b[0]).hypot(a[1] - b[1])).fold(least, f64::min);
            }
            if step == 0 {
                at_start = least;
            }
        }
        prop_assume!(least > 0.02);
        // Sampling overestimates the least gap by at most 0.01 m, so radii just either side of it decide the verdict.
        let ids = ["a", "b", "c", "d", "e", "f"];
        let mut trace = plan(&ids.into_iter().zip(paths.iter().map(Vec::as_slice)).collect::<Vec<_>>());
        for (gap, safe) in [(least - 0.011, true), (least + 0.001, false)] {
            trace.robots.iter_mut().for_each(|robot| robot.radius = gap / 2.0);
            // Two that begin too close are under another rule.
            if gap < at_start {
                prop_assert_eq!(verify_trace(&trace).is_ok(), safe);
            }
        }
    }
}
