use giveway_formats::{Loaded, ProblemOptions, load_problem};
use giveway_plan::{NodeId, Problem};

use crate::{Folder, assert_says, notes};

/// Cell 14 is walled in.
const MAP: &str = "type octile\nheight 3\nwidth 5\nmap\nE...S\n.@..@\n...@.\n";
const INSTANCE: &str = r#"{"mapFile": "m.map", "agentFile": "a.agents", "taskFile": "t.tasks", "teamSize": 2}"#;

fn site(agents: &str, tasks: &str) -> Folder {
    let folder = Folder::new();
    for (name, text) in [("m.map", MAP), ("a.agents", agents), ("t.tasks", tasks)] {
        folder.write(name, text);
    }
    folder
}

fn instance(agents: &str, tasks: &str) -> Result<Loaded<Problem>, String> {
    site(agents, tasks).problem("x.json", INSTANCE)
}

/// For each robot the cells of its start, its goal and its further errands.
fn cells(problem: &Problem) -> Vec<Vec<usize>> {
    let cell =
        |node: &NodeId| problem.graph().position(*node).y as usize * 5 + problem.graph().position(*node).x as usize;
    let robots = problem.robots().iter().zip(problem.tasks());
    robots.map(|(robot, tasks)| [robot.start, robot.goal].iter().chain(tasks).map(cell).collect()).collect()
}

#[test]
fn tasks_go_to_the_team_in_turn_with_their_errands_in_order() {
    let single = instance("3\n0\n4\n10\n", "3\n7\n12\n2").unwrap().value;
    assert_eq!(cells(&single), [vec![0, 7, 2], vec![4, 12]]);
    assert_eq!((single.graph().node_count(), single.wait_step()), (12, 1.0));
    let several = instance("# a version\n2\n0\n4\n", "# a version\n3\n7,1,8\n12,0\n2,3\n").unwrap().value;
    assert_eq!(cells(&several), [vec![0, 7, 1, 8, 2, 3], vec![4, 12, 0]]);
}

#[test]
fn agents_takes_another_team_and_deals_the_tasks_to_that() {
    let (folder, mut options) = (site("3\n0\n4\n10\n", "3\n7\n12\n2"), ProblemOptions::default());
    options.agents = Some(3);
    let loaded = load_problem(&folder.write("x.json", INSTANCE), &options).unwrap();
    assert_eq!(cells(&loaded.value), [[0, 7], [4, 12], [10, 2]]);
    assert_eq!(loaded.files.len(), 4);
}

#[test]
fn no_errand_is_lost_where_first_goals_would_meet() {
    assert_eq!(cells(&instance("2\n0\n4", "2\n7\n7").unwrap().value), [vec![0, 7], vec![4, 4, 7]]);
    // The second has to stay, and the first is bound for where it stays.
    assert_eq!(cells(&instance("2\n0\n4", "2\n4\n4").unwrap().value), [[0, 0, 4], [4, 4, 4]]);
}

#[test]
fn lists_read_alike_as_editors_save_them() {
    let saved = instance("\u{feff}2,,\r\n\r\n 0\t\r\n\"4\"\r\n", "2\r\n7; 1\r\n12\u{a0}0.0 # last\r\n\r\n").unwrap();
    assert_eq!(cells(&saved.value), [[0, 7, 1], [4, 12, 0]]);
    let foreign = INSTANCE.replace("t.tasks", r"C:\\runs\\t.tasks").replace(": 2", r#": "2""#);
    assert_eq!(cells(&site("2\n0\n4", "1\n7").problem("x.json", foreign).unwrap().value), [[0, 7], [4, 4]]);
}

#[test]
fn faults_name_the_list_and_the_line() {
    for (agents, tasks, cause) in [
        ("2\n0\n6", "0", "a.agents:3: cell 6, in column 1 of row 1, is blocked"),
        ("2\n0\n0", "0", "a.agents:3: robot 1 starts on the cell of robot 0"),
        ("2\n0\n1,2", "0", "a.agents:3: robot 1 has several numbers"),
        ("1\n0", "0", "x.json:1: teamSize is 2, but a.agents lists 1 robot"),
        ("2\n0\n4", "1\n15", "t.tasks:2: cell 15 is off the map, whose cells are 0 to 14"),
        ("2\n0\n4", "1\n-1", "t.tasks:2: \"-1\" is not a whole number"),
        ("2\n0\n4", "9\n1", "t.tasks:1: it says that 9 lines follow, and 1 do"),
        ("2\n0\n4", "99999999999\n1", "t.tasks:1: a list has at most 5000000 lines"),
        ("2\n0\n4", "7,1\n2", "t.tasks:1: it must begin with the number of lines"),
    ] {
        assert_says(instance(agents, tasks).unwrap_err(), cause);
    }
    let misspelt = site("2\n0\n4", "0").problem("x.json", INSTANCE.replace("taskFile", "tasksFile"));
    assert_says(misspelt.unwrap_err(), "`tasksFile` is not a known key: did you mean `taskFile`?");
}

#[test]
fn tasks_that_are_left_out_are_warned_of() {
    let loaded = instance("2\n0\n4", "3\n7\n1,14\n2\n3").unwrap();
    assert_eq!(cells(&loaded.value), [vec![0, 7, 2], vec![4, 4]]);
    assert_says(notes(&loaded), "t.tasks:3: robot 1 has no way to this task");
    assert_says(notes(&loaded), "t.tasks:5: line 1 counts 3 lines");
}
