//! `giveway vda5050`: what is refused before any connection. `.ci/checks/vda5050.sh` has the rest.

use crate::desk::{Desk, assert_says};

#[test]
fn bad_settings_exit_with_2_and_name_the_cause() {
    let desk = Desk::with(&[]);
    desk.write("empty.pem", "");
    let cases = [
        ("--serial +", "the serial number \"+\" must have"),
        ("--serial a/b", "the serial number \"a/b\" must have"),
        ("--serial 1 --topic-prefix uagv/#", "the topic prefix"),
        ("--serial 1 --tolerance NaN", "the tolerance must be"),
        ("--serial 1 --max-nodes 1", "2 to 10000 nodes"),
        ("--serial 1 --retry 0s", "from 10ms"),
        ("--serial 1 --broker ws://127.0.0.1:1", "is not of the form mqtt://"),
        ("--serial 1 --broker mqtt://127.0.0.1:99999", "is not of the form mqtt://"),
        ("--serial 1 --broker mqtt://me:secret@127.0.0.1:1", "cannot hold a user"),
        ("--serial 1 --broker-ca empty.pem", "must begin with mqtts://"),
        ("--serial 1 --broker mqtts://127.0.0.1:1 --broker-ca empty.pem", "empty.pem: it holds no certificate"),
        ("--serial 1 --username me --password-file absent", "absent: cannot read it"),
    ];
    for (options, cause) in cases {
        let printed = desk.run(&format!("vda5050 --manufacturer acme {options}"), 2);
        assert_says(&printed.err, cause);
        assert!(!printed.err.contains("secret"));
    }
}
