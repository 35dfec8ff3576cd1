//! What links, processors and cost models do to the time that planning takes.

use std::time::Duration;

use giveway_formats::{Stats, verify};
use giveway_plan::{Body, Connectivity, Graph, NodeId, Order, Planner, Problem, Raster, Robot};
use giveway_protocol::{Algorithm, Note, Restart};
use giveway_sim::{
    Accounting, Check, CostModel, Error, Faults, Happening, LinkRule, Network, Options, Simulation, simulate,
};
use giveway_view::SearchOutcome;

use crate::support::{crossing, drawn};

const SECOND: Duration = Duration::from_secs(1);

fn options(problem: &Problem, change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::new(problem);
    change(&mut options);
    options
}

fn stats(change: impl FnOnce(&mut Options)) -> Stats {
    let problem = crossing();
    let plan = simulate(&problem, &options(&problem, change)).unwrap().plan;
    assert!(verify(&plan, &problem).unwrap().unsolved.is_empty());
    plan.stats
}

#[test]
fn a_seed_replays_exactly_and_another_differs() {
    let problem = crossing();
    let run = |seed| {
        let options = options(&problem, |options| {
            (options.settings.seed, options.faults, options.log) = (seed, Faults::Heavy, true);
            options.network.link.jitter = Duration::from_millis(10);
        });
        simulate(&problem, &options).unwrap()
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1).log, run(2).log);
}

#[test]
fn on_a_slow_network_time_is_a_whole_number_of_delays() {
    for algorithm in [Algorithm::Iadpp, Algorithm::Adpp, Algorithm::Sdpp] {
        let seconds = stats(|options| (options.algorithm, options.network.link.latency) = (Some(algorithm), SECOND));
        let seconds = seconds.planning_seconds;
        assert!((2.0..20.0).contains(&seconds) && seconds.fract() < 0.01, "{algorithm}: {seconds}");
    }
}

#[test]
fn ca_pays_for_one_trip_to_the_server_and_back() {
    let [near, far] = [Duration::ZERO, SECOND]
        .map(|latency| stats(|options| (options.algorithm, options.network.link.latency) = (None, latency)));
    assert!(near.planning_seconds > 0.0);
    assert!((far.planning_seconds - near.planning_seconds - 2.0).abs() < 1e-9);
    assert_eq!((far.broadcasts, far.messages), (8, 8));
}

#[test]
fn each_impairment_slows_planning() {
    let mut slow_link = LinkRule::default();
    (slow_link.from, slow_link.latency) = (["a".into()].into(), Some(SECOND));
    let perfect = stats(|_| ()).planning_seconds;
    assert!(perfect < 0.01);
    assert!(stats(|options| options.network.link.bandwidth = "1kbit".parse().ok()).planning_seconds > 0.2);
    assert!(stats(|options| options.network.link.loss = 0.5).planning_seconds > 0.2);
    assert!(stats(|options| options.network.link.jitter = SECOND).planning_seconds > 0.2);
    assert!(stats(|options| options.network.rules.push(slow_link)).planning_seconds > 1.0);
    assert!(stats(|options| options.network.slowdown = [("a".into(), 1e3)].into()).planning_seconds > 20.0 * perfect);
}

#[test]
fn the_wire_form_changes_nothing() {
    assert_eq!(stats(|options| options.wire = true), stats(|_| ()));
}

#[test]
fn measured_time_plans_too() {
    for algorithm in [None, Some(Algorithm::Iadpp)] {
        assert!(
            stats(|options| (options.algorithm, options.cost) = (algorithm, CostModel::Measured)).planning_seconds
                > 0.0
        );
    }
}

#[test]
fn an_interrupted_search_is_charged_only_while_it_ran() {
    // Robot b is slow and has far to go, so a's INFORM finds it searching.
    let (top, bottom) = (format!("aA{}", ".".repeat(400)), format!("b{}B", ".".repeat(400)));
    let problem = drawn(&[&top, &bottom]);
    let first_search = |algorithm| {
        let options = options(&problem, |options| {
            (options.algorithm, options.restart, options.timeline) = (Some(algorithm), Restart::Always, true);
            options.settings.order = Order::Given;
            options.network.link.latency = Duration::from_millis(1);
        });
        let slowed = |factor| {
            let mut options = options.clone();
            options.network.slowdown = [("b".into(), factor)].into();
            simulate(&problem, &options).unwrap().timeline.unwrap().robots.remove(1).searches
        };
        (1..40).map(|factor| slowed(f64::from(factor) * 10.0)[0]).collect::<Vec<_>>()
    };
    let pairs: Vec<_> = first_search(Algorithm::Iadpp).into_iter().zip(first_search(Algorithm::Adpp)).collect();
    let cut: Vec<_> = pairs.iter().filter(|(search, _)| search.outcome == SearchOutcome::Interrupted).collect();
    assert!(!cut.is_empty(), "{pairs:?}");
    assert!(cut.iter().all(|(cut, whole)| cut.end - cut.start < whole.end - whole.start));
}

#[test]
fn a_restarted_search_does_not_pay_again_for_its_reservations() {
    // Each robot has a row to itself, and is slower than the one above, whose INFORM finds it searching.
    let rows: Vec<_> = ('a'..='t').map(|id| format!("{id}{}{}", ".".repeat(30), id.to_ascii_uppercase())).collect();
    let problem = drawn(&rows.iter().map(String::as_str).collect::<Vec<_>>());
    let options = options(&problem, |options| {
        (options.restart, options.accounting, options.timeline) = (Restart::Always, Accounting::Paper, true);
        options.settings.order = Order::Given;
        options.network.slowdown =
            ('a'..='t').zip(0..).map(|(id, n)| (id.to_string().into(), 1.01f64.powi(n))).collect();
    });
    let rows = simulate(&problem, &options).unwrap().timeline.unwrap().robots;
    let last_search = |row: usize| rows[row].searches.last().map(|last| last.end - last.start).unwrap();
    let work = |row: usize| last_search(row) / 1.01f64.powi(row as i32);
    assert!(rows[19].searches.len() > 10);
    assert!(work(19) < 2.0 * work(1), "{} {}", work(19), work(1));
}

#[test]
fn a_fleet_with_long_trips_reserves_only_excerpts_and_gains_on_ca() {
    let graph = Graph::grid(Raster::new(600, 12, 1.0, vec![true; 7200]).unwrap(), Connectivity::Four).unwrap();
    let robot = |index: u32| {
        let [start, goal] = [0, 2047].map(|offset| NodeId((index * 1291 + offset) % 7200));
        Robot::new(index.to_string(), Body::default(), start, goal)
    };
    let problem = Problem::new(graph.into(), (0..250).map(robot).collect(), 1.0).unwrap();
    let seconds = |algorithm| {
        let plan = simulate(&problem, &options(&problem, |options| options.algorithm = algorithm)).unwrap().plan;
        assert!(verify(&plan, &problem).unwrap().unsolved.is_empty());
        plan.stats.planning_seconds
    };
    // With whole trajectories it is 0.069.
    let share = seconds(Some(Algorithm::Iadpp)) / seconds(None);
    assert!(share < 0.06, "{share}");
}

#[test]
fn the_log_the_timeline_and_the_stats_agree() {
    let problem = crossing();
    let outcome =
        simulate(&problem, &options(&problem, |options| (options.log, options.timeline) = (true, true))).unwrap();
    let (stats, rows) = (outcome.plan.stats, outcome.timeline.unwrap().robots);
    let count =
        |wanted: fn(&Happening) -> bool| outcome.log.iter().filter(|entry| wanted(&entry.happening)).count() as u64;
    assert_eq!(count(|happening| *happening == Happening::SearchBegan), stats.searches);
    assert_eq!(count(|happening| matches!(happening, Happening::Note(Note::Announced { .. }))), stats.broadcasts);
    assert_eq!(rows.iter().map(|row| row.searches.len() as u64).sum::<u64>(), stats.searches);
    let last_settled = rows.iter().map(|row| row.settled.unwrap()).fold(0.0, f64::max);
    assert!((last_settled - stats.planning_seconds).abs() < 1e-9);
    for (sender, row) in rows.iter().enumerate() {
        let mut arrivals = row.informs.iter().flat_map(|inform| inform.arrivals.iter().map(|at| (inform.sent, at)));
        assert!(arrivals.all(|(sent, arrival)| arrival.robot > sender && arrival.at >= sent));
    }
}

#[test]
fn by_the_papers_accounting_a_lone_robot_takes_as_long_as_its_search() {
    let problem = drawn(&["a...", ".@..", "...A"]);
    let seconds = |algorithm, accounting| {
        let options = options(&problem, |options| {
            (options.algorithm, options.accounting, options.settings.planner) = (algorithm, accounting, Planner::Astar);
        });
        simulate(&problem, &options).unwrap().plan.stats.planning_seconds
    };
    let search = seconds(None, Accounting::Paper);
    assert!(search > 0.0 && seconds(Some(Algorithm::Iadpp), Accounting::Paper) == search);
    assert!([None, Some(Algorithm::Iadpp)].iter().all(|&algorithm| seconds(algorithm, Accounting::Daemon) > search));
}

#[test]
fn the_papers_accounting_ends_at_the_last_announcement() {
    let problem = crossing();
    let options = options(&problem, |options| {
        (options.accounting, options.network.link.latency, options.timeline) = (Accounting::Paper, SECOND, true);
    });
    let outcome = simulate(&problem, &options).unwrap();
    let (seconds, rows) = (outcome.plan.stats.planning_seconds, outcome.timeline.unwrap().robots);
    assert!(rows.iter().flat_map(|row| &row.informs).all(|inform| inform.sent <= seconds + 1e-9));
    assert!(rows.iter().any(|row| row.settled.unwrap() >= seconds + 0.999));
}

#[test]
fn a_fleet_that_cannot_settle_fails_with_every_robots_account() {
    let problem = crossing();
    let mut simulation = Simulation::new(&problem, &options(&problem, |options| options.settings.seed = 9)).unwrap();
    simulation.kill("c");
    let error = simulation.finish().unwrap_err();
    assert_eq!(error.failure().unwrap().check, Check::Progress);
    let text = error.to_string();
    assert!(text.starts_with("seed 9, at ") && text.contains("\n  c: its daemon is down"), "{text}");
}

#[test]
fn real_time_is_limited() {
    let problem = crossing();
    let result = simulate(&problem, &options(&problem, |options| options.timeout = Some(Duration::ZERO)));
    assert_eq!(result.unwrap_err(), Error::TimedOut(Duration::ZERO));
}

#[test]
fn a_network_file_is_read_and_its_faults_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        let (path, mut network) = (folder.path().join("net.toml"), Network::default());
        std::fs::write(&path, text).unwrap();
        network.read(&path).map(|()| network).map_err(|error| error.to_string())
    };
    let network =
        read("\u{feff}version = 1\r\n[[links]]\r\nfrom = ['z']\r\nlatency = '1s'\r\n[slowdown]\r\na = 4").unwrap();
    assert_eq!((network.rules[0].latency, network.slowdown[&"a".into()]), (Some(SECOND), 4.0));
    let problem = crossing();
    let refusal = simulate(&problem, &options(&problem, |options| options.network = network)).unwrap_err();
    assert_eq!(refusal, Error::Options("the network names robot z, which is not in the problem".into()));
    for bad in ["latency = 'soon'", "latency = '2h'", "loss = 1.0", "loss = nan", "bandwidth = '5'", "lag = '1s'"] {
        assert!(read(&format!("version = 1\n[[links]]\n{bad}")).unwrap_err().contains("net.toml:3: "), "{bad}");
    }
    assert!(read("version = 2").unwrap_err().contains("version 2"));
}
