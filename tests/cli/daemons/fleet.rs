//! `giveway fleet`.

use giveway_formats::PlanFile;

use super::harness::{CROSSING, Site, assert_says};

const ONE_LANE: &str = r#"
version = 1
map.rows = ["..."]
robots = [{ id = "a", start = [0, 0], goal = [2, 0] }, { id = "b", start = [2, 0], goal = [0, 0] }]
"#;

#[tokio::test]
async fn every_algorithm_settles_over_delayed_links() {
    let site = Site::new(CROSSING);
    let run = async |algorithm: &str| {
        let flags = format!("--algorithm {algorithm} --latency 50ms --jitter 20ms --out {algorithm}.json");
        assert_says(&site.run(&format!("fleet site.toml {flags}"), 0).await, &["3 of 3 robots arrive"]);
        site.run(&format!("verify {algorithm}.json site.toml"), 0).await;
        let stats = PlanFile::read(&site.path(&format!("{algorithm}.json"))).unwrap().stats;
        assert!(stats.planning_seconds >= 0.05 && stats.broadcasts >= 3 && stats.bytes > 0, "{stats:?}");
    };
    tokio::join!(run("iadpp"), run("adpp"), run("sdpp"));
}

#[tokio::test]
async fn robots_that_cannot_arrive_give_status_3() {
    let site = Site::new(ONE_LANE);
    assert_says(&site.run("fleet site.toml", 3).await, &["Robot a does not arrive", "Robot b does not arrive"]);
}

#[tokio::test]
async fn a_time_out_says_how_far_the_daemons_came() {
    let site = Site::new(CROSSING);
    assert_says(&site.run("fleet site.toml --latency 1m --timeout 2s", 1).await, &["timed out after 2s", "3 joining"]);
}

#[tokio::test]
async fn simulated_robots_with_stalls_finish_their_tasks_safely() {
    let site = Site::new(CROSSING);
    site.run("fleet site.toml --drive --stall 0.3 --tasks 3 --speed-up 100 --trace trace.json", 0).await;
    let trace = PlanFile::read(&site.path("trace.json")).unwrap();
    giveway_formats::verify_trace(&trace).unwrap();
    assert_eq!((trace.stats.tasks_given, trace.stats.tasks_done), (Some(9), Some(9)));
    let is_off_node = |&[_, x, y]: &[f64; 3]| x.fract() != 0.0 || y.fract() != 0.0;
    assert!(trace.robots.iter().flat_map(|robot| &robot.path).any(is_off_node), "nobody stalled");
}

#[tokio::test]
async fn with_endless_goals_each_follows_an_arrival_until_the_time_is_up() {
    let site = Site::new(CROSSING);
    let output = site.run("fleet site.toml --drive --for 60s --stall 0.1 --speed-up 30 --trace trace.json", 0).await;
    assert_says(&output, &["Drove for 60 s: 3 robots", "slowest goal", "2 for each daemon at the median"]);
    let trace = PlanFile::read(&site.path("trace.json")).unwrap();
    assert!(trace.solved && trace.stats.messages > 0);
    for robot in &trace.robots {
        assert_eq!((robot.goals[0].0, robot.goals.last().unwrap().1), (0.0, None));
        assert!(robot.path.last().unwrap()[0] <= 60.0);
        for pair in robot.goals.windows(2) {
            let ((_, reached, x, y), (given, ..)) = (pair[0], pair[1]);
            assert!(reached == Some(given) && robot.path.contains(&[given, x, y]), "{robot:?}");
        }
    }
}

#[tokio::test]
async fn a_jam_with_endless_goals_is_safe_and_shows_as_the_slowest_goal() {
    let output = Site::new(ONE_LANE).run("fleet site.toml --drive --for 20s --speed-up 100", 0).await;
    assert_says(&output, &["slowest goal     20.0 s"]);
}

#[tokio::test]
async fn a_drive_that_is_blocked_for_good_ends_with_status_3() {
    let output = Site::new(ONE_LANE).run("fleet site.toml --drive --speed-up 1000 --timeout 8s", 3).await;
    assert_says(&output, &["is held up for good"]);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn no_process_outlives_an_interrupt_a_crash_or_a_kill() {
    use rustix::process::Signal;

    use super::harness::{poll_until, signal, soon};

    /// Its parent, unless it has ended.
    fn parent_of(process: u32) -> Option<u32> {
        let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
        let mut fields = stat.rsplit_once(") ")?.1.split(' ');
        fields.next().filter(|&state| state != "Z").and(fields.next()?.parse().ok())
    }

    let site = Site::new(CROSSING);
    for (of_a_child, sent, said) in
        [(false, Signal::INT, "interrupted"), (true, Signal::KILL, "ended early"), (false, Signal::KILL, "")]
    {
        let fleet = site.command("fleet site.toml --latency 1h").spawn().unwrap();
        let (parent, mut children) = (fleet.id().unwrap(), Vec::new());
        poll_until("three daemons", async || {
            let processes = std::fs::read_dir("/proc").unwrap().flatten();
            let processes = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
            children = processes.filter(|&process| parent_of(process) == Some(parent)).collect();
            children.len() == 3
        })
        .await;
        signal(if of_a_child { children[1] } else { parent }, sent);
        let output = soon("the fleet's end", fleet.wait_with_output()).await.unwrap();
        assert_eq!(output.status.code(), (!said.is_empty()).then_some(1));
        assert_says(&String::from_utf8_lossy(&output.stderr), &[said]);
        poll_until("the daemons' end", async || children.iter().all(|&child| parent_of(child).is_none())).await;
    }
}
