use std::fs;

use giveway_formats::{PlanFile, check_output, write_file};

use crate::verifier::plan;
use crate::{Folder, assert_says};

#[test]
fn a_plan_is_read_back_to_the_bit() {
    let (folder, written) = (Folder::new(), plan(&[("a \"{b}\"", &[[0.0, -3.0, 1e-7], [0.1 + 0.2, 4e9, 2.5]])]));
    let path = folder.write("plan.json", "an older plan");
    written.write(&path).unwrap();
    assert_eq!(PlanFile::read(&path).unwrap(), written);
}

#[test]
fn a_bad_plan_file_is_explained() {
    let folder = Folder::new();
    let refusal = |text| folder.shown(PlanFile::read(&folder.write("p.json", text)).unwrap_err());
    assert_says(refusal("{\"version\": 2, \"fleet\": []}"), "reads plans of version 1, not 2");
    assert_says(
        refusal("{\"version\": 1, \"solved\": true,\n\"robots\": [{}]}"),
        "p.json:2: an entry of robots has no `id`",
    );
    assert_says(refusal("[map]"), "this is not a plan");
}

#[test]
fn a_schedule_has_a_state_for_each_time_step() {
    let folder = Folder::new();
    let path = folder.write("out.yaml", "");
    plan(&[("no: 1", &[[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [3.0, 1.0, 0.0]])]).write_schedule(&path).unwrap();
    let read: serde_json::Value = serde_saphyr::from_str(&fs::read_to_string(path).unwrap()).unwrap();
    let states = [(0, 0), (1, 0), (2, 0), (3, 1)].map(|(t, x)| serde_json::json!({"t": t, "x": x, "y": 0}));
    assert_eq!(read["schedule"]["no: 1"].as_array().unwrap(), &states);
    assert_eq!(read["statistics"]["cost"], 3);
}

#[test]
fn a_failed_write_leaves_what_was_there() {
    let folder = Folder::new();
    let path = folder.write("plan.json", "old");
    let failed = write_file(&path, |sink| sink.write_all(b"half").and(Err(std::io::Error::other("disk full"))));
    assert_says(failed.unwrap_err(), "disk full");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 1);
}

#[test]
fn an_output_is_checked_without_being_touched() {
    let folder = Folder::new();
    let inputs = [folder.write("s.toml", "kept")];
    let check = |name: &str| check_output(&folder.0.path().join(name), &inputs);
    assert_says(check("./s.toml").unwrap_err(), "is an input");
    assert_says(check("missing/plan.json").unwrap_err(), "folder does not exist");
    assert_says(check(".").unwrap_err(), "is a folder");
    assert_eq!(check("plan.json"), Ok(()));
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 1);
}
