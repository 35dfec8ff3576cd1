//! `bench`, with scripts in place of other solvers.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::desk::{Desk, assert_says};

/// Two robots whose shortest routes cross at (1, 1), one second after the start.
fn desk() -> Desk {
    let desk = Desk::with(&[]);
    fs::create_dir_all(desk.path("set/scen")).unwrap();
    desk.write("set/=room.map", "type octile\nheight 3\nwidth 4\nmap\n....\n....\n....\n");
    let rows = "version 1\n0\t=room.map\t4\t3\t0\t1\t3\t1\t3\n0\t=room.map\t4\t3\t1\t0\t1\t2\t2\n";
    ["set/scen/=room-random-1.scen", "set/scen/=room-random-2.scen"].iter().for_each(|name| desk.write(name, rows));
    desk
}

/// A solver that writes `plan` to the file named after `option`.
fn script(desk: &Desk, name: &str, option: &str, plan: &str) {
    program(desk, name, &format!("while [ \"$1\" != {option} ]; do shift; done\nprintf '{plan}' > \"$2\""));
}

fn program(desk: &Desk, name: &str, lines: &str) {
    desk.write(name, format!("#!/bin/sh\n{lines}\n"));
    fs::set_permissions(desk.path(name), Permissions::from_mode(0o755)).unwrap();
}

fn columns(table: &str, names: &[&str]) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let rows = reader.deserialize::<BTreeMap<String, String>>().map(Result::unwrap);
    rows.map(|row| names.iter().map(|&name| row[name].as_str()).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn every_solver_is_measured_and_its_cost_is_taken_from_its_paths() {
    let desk = desk();
    let steps =
        r"soc=1\ncost_initial_solution=1\nsolution=\n0:(0,1),(1,0),\n1:(1,1),(1,0),\n2:(2,1),(1,1),\n3:(3,1),(1,2),\n";
    script(&desk, "lacam", "-o", steps);
    let paths = r"Agent 0:(1,0)->(1,0)->(1,0)->(1,1)->(1,2)->(1,3)->\nAgent 1:(0,1)->(1,1)->(2,1)->\n";
    script(&desk, "lns", "--outputPaths", paths);
    let printed = desk.run("bench set --scenarios random-2 --agents 2,3 --sim=ca --lacam3 lacam --lns2 lns -o -", 0);
    assert_eq!(
        columns(&printed.out, &["map", "scen", "solver", "result", "sum_of_arrivals", "lower_bound"]),
        ["solve solved 6.0", "sim-ca solved 6.0", "lacam3 solved 6.0", "lns2 solved 7.0"]
            .map(|end| format!("'=room random-2 {end} 5.0"))
    );
    assert!(columns(&printed.out, &["peak_bytes"]).iter().all(|bytes| bytes.parse::<u64>().unwrap() > 100_000));
    assert_says(&printed.err, "2 rows, too few for 3 robots");
    assert_says(&printed.err, "1.400");
}

#[test]
fn with_time_to_improve_each_solver_runs_again_and_has_a_curve() {
    let desk = desk();
    let paths = r"0:(1,0)->(1,0)->(1,1)->(1,2)->(1,3)\n1:(0,1)->(1,1)->(2,1)\n";
    let if_told = r#"case "$*" in *"-t 1 "*--maxIterations=*) ;; *) exit ;; esac"#;
    program(&desk, "lns", &format!("{if_told}\nwhile [ $1 != --outputPaths ]; do shift; done\nprintf '{paths}' > $2"));
    let printed = desk.run("bench set --scenarios random-1 --agents 2 --lns2 lns --improve 1s --plot p.svg -o -", 0);
    let runs = columns(&printed.out, &["solver", "result"]);
    assert_eq!(runs, ["solve solved", "lns2 failed", "solve-1s solved", "lns2-1s solved"]);
    assert_says(&printed.err, "Solved, of 1 run each: solve 1, lns2 0, solve-1s 1, lns2-1s 1.");
    ["solve", "lns2"].iter().for_each(|name| assert_says(&desk.read("p.svg"), name));
}

#[test]
fn a_collision_a_crash_and_a_time_out_are_not_solutions() {
    let desk = desk();
    let run = |peers: &str| desk.run(&format!("bench set --scenarios random-1 --agents 2 -o - {peers}"), 0);
    script(&desk, "collides", "--outputPaths", r"0:(1,0)->(1,1)->(1,2)->(1,3)\n1:(0,1)->(1,1)->(2,1)\n");
    program(&desk, "crashes", "echo out of luck >&2; exit 7");
    let printed = run("--lacam3 crashes --lns2 collides");
    assert_eq!(columns(&printed.out, &["result", "sum_of_arrivals"]), ["solved 6.0", "failed ", "invalid "]);
    assert_says(&printed.err, "7, out of luck");

    program(&desk, "hangs", "exec sleep 1000");
    let printed = desk.run("bench set --scenarios random-1 --agents 2 -o - --lns2 hangs --timeout 0s", 1);
    assert_eq!(columns(&printed.out, &["result"])[1], "timeout");
}

#[test]
fn instances_come_from_a_csv_as_a_spreadsheet_saves_it() {
    let desk = desk();
    desk.write("list.csv", "\u{feff}Agents;note;scen;map\r\n2;x;random-2;=room\r\n\r\n1; ;random-1; =room\r\n;;;\r\n");
    desk.run("bench set --instances list.csv --repeat 2 --out runs.csv", 0);
    let runs = columns(&desk.read("runs.csv"), &["scen", "agents", "repeat"]);
    assert_eq!(runs, ["random-2 2 1", "random-2 2 2", "random-1 1 1", "random-1 1 2"]);
}

#[test]
fn bad_input_is_refused_before_anything_runs() {
    let desk = desk();
    desk.write("good.csv", "map,scen,agents\n=room,random-1,2\n");
    desk.write("unknown.csv", "map,scen,agents\n=room,random-1,2\n\n=room,random-9,2\n");
    desk.write("many.csv", "map,scen,agents\n=room,random-1,2\n=room,random-1,9\n");
    desk.write("bare.csv", "map,scen\n");
    for (line, cause) in [
        ("nowhere", "nowhere: cannot read this folder"),
        ("set --maps hall", "no map \"hall\", only =room"),
        ("set --improve 1500ms", "whole seconds"),
        ("set --agents 3", "no instance"),
        ("set --agents 2 --lns2 absent", "absent: there is no such program"),
        ("set --instances unknown.csv", "unknown.csv:4: "),
        ("set --instances many.csv", "=room-random-1.scen"),
        ("set --instances bare.csv", "column agents"),
        ("set --instances good.csv --out good.csv", "is an input"),
    ] {
        let printed = desk.run(&format!("bench {line}"), 2);
        assert_says(&printed.err, cause);
        assert_eq!(printed.out, "");
    }
}
