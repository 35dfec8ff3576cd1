//! What is refused before any socket is opened. `.ci/checks/ros2.sh` has the rest.

use std::process::Command;

#[test]
fn bad_settings_exit_with_2_and_name_the_cause() {
    let cases = [
        ("--namespace robot-1", "\"/robot-1/giveway\" is no ROS name"),
        ("--namespace 1st", "is no ROS name"),
        ("--tf-topic a//b", "is no ROS name"),
        ("--tolerance NaN", "the tolerance must be"),
        ("--max-pose-age 0s", "the age of a pose must be"),
        ("--domain 233", "--domain"),
        ("--base-frame /map", "must differ"),
        ("--log loud", "is not off, error"),
        ("--address nowhere", "host:port"),
    ];
    for (options, cause) in cases {
        let output =
            Command::new(env!("CARGO_BIN_EXE_giveway-ros2")).env_clear().args(options.split(' ')).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && said.contains(cause), "{options}: {said}");
    }
}
