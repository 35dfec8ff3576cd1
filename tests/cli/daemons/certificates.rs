//! Revoking, replacing the authority, and a clock outside a certificate's dates.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use giveway_api::robot::{GetStatusRequest, Status, WatchRequest};
use giveway_api::{Client, TLS_NAME, TlsFiles};
use rcgen::{CertificateParams, Issuer, KeyPair, SanType, date_time_ymd};
use rustix::process::Signal;
use tokio::io::{AsyncBufReadExt, BufReader};
use tonic::{Code, Streaming};

use super::driving::DRIVE;
use super::harness::{CROSSING, Daemon, Site, assert_says, poll_until, signal, soon};
use super::security::certified;

const DAY: i64 = 24 * 3600;

fn as_admin(daemon: &Daemon, words: &str) -> String {
    daemon.ctl(&format!("--tls pki/operators/admin {words}"))
}

fn client(site: &Site, daemon: &Daemon, folder: &str) -> Client {
    giveway_api::connect_lazily(&daemon.address, Some(&TlsFiles::in_folder(site.path(folder)))).unwrap()
}

async fn watch(mut client: Client) -> Streaming<Status> {
    client.watch(WatchRequest {}).await.unwrap().into_inner()
}

async fn assert_breaks(mut statuses: Streaming<Status>) {
    soon("the end of a watch", async { while statuses.message().await.is_ok_and(|status| status.is_some()) {} }).await;
}

fn copy(site: &Site, from: &str, to: &str) {
    fs::create_dir(site.path(to)).unwrap();
    for name in ["ca.pem", "cert.pem", "key.pem"] {
        fs::copy(site.path(from).join(name), site.path(to).join(name)).unwrap();
    }
}

async fn driving<const N: usize>(site: &Site, ids: [&str; N]) -> [Daemon; N] {
    let daemons = site.robots(ids, &format!("{DRIVE} --fleet-size {N} --tls pki/robots/ID")).await;
    for daemon in &daemons {
        daemon.until("a route", |status| status.route.is_some()).await;
    }
    daemons
}

/// Gives the robot a new key, and returns the words after `ctl` that let it in.
async fn new_key(site: &Site, id: &str) -> String {
    let said = site.run(&format!("certs pki --robot {id} --new-key"), 0).await;
    said.split_once("giveway ctl ").unwrap().1.to_owned()
}

#[tokio::test]
async fn a_revoked_robot_stays_out_through_a_renewal_and_its_replacement_gets_in() {
    let site = certified().await;
    let [a, b, c] = driving(&site, ["a", "b", "c"]).await;
    copy(&site, "pki/robots/b", "stolen");
    let open = watch(client(&site, &c, "stolen")).await;
    assert_says(&site.run(&as_admin(&a, "revoke --robot b"), 0).await, &["stays an obstacle", "--robot b --undo 1"]);
    assert_breaks(open).await;
    a.until_peers(1).await;
    c.until_peers(1).await;
    b.until_logged("the certificate of robot b is revoked").await;
    site.run(&as_admin(&c, "close dock --area 0,4 1,4"), 0).await;

    site.run("certs pki --renew", 0).await;
    copy(&site, "pki/robots/b", "renewed");
    assert_says(&site.run(&a.ctl("--tls renewed status"), 1).await, &["the certificate of robot b is revoked"]);
    b.kill().await;
    let let_in = new_key(&site, "b").await;
    site.run(&as_admin(&a, &let_in), 0).await;
    let b = site.robot("b", &format!("{DRIVE} --tls pki/robots/b {}", a.as_seed())).await;
    a.until_peers(2).await;
    poll_until("b's return", async || b.client().get_status(GetStatusRequest {}).await.is_ok()).await;
    for folder in ["stolen", "renewed"] {
        assert_says(&site.run(&a.ctl(&format!("--tls {folder} status")), 1).await, &["is revoked"]);
    }

    // Undoing a second revocation goes back to the first one's terms, and an old command lets nobody back in.
    assert_says(&site.run(&as_admin(&a, "revoke --robot b"), 0).await, &["--undo 3"]);
    assert_says(&site.run(&as_admin(&a, &let_in), 1).await, &["has been revoked since"]);
    assert_says(&site.run(&as_admin(&a, "revoke --robot b --undo 3"), 0).await, &["revocation 2, in force"]);
    assert_says(&site.run(&as_admin(&a, "revoke --robot b --undo 3"), 2).await, &["is 2, not 3"]);
    site.run(&a.ctl("--tls pki/robots/b status"), 0).await;
    site.run(&a.ctl("--tls stolen status"), 1).await;
    a.until_peers(2).await;
}

#[tokio::test]
async fn a_daemon_that_was_off_learns_of_a_revocation_and_keeps_it_through_a_restart() {
    let site = certified().await;
    site.run("certs pki --operator night", 0).await;
    let [a, b, c] = driving(&site, ["a", "b", "c"]).await;
    c.kill().await;
    let open = watch(client(&site, &b, "pki/operators/night")).await;
    site.run(&as_admin(&a, "revoke --operator night"), 0).await;
    assert_breaks(open).await;

    let flags = format!("{DRIVE} --tls pki/robots/c {}", a.as_seed());
    let c = site.robot("c", &flags).await;
    c.until_logged("revocations now number 1").await;
    for daemon in [a, b, c] {
        site.run(&daemon.ctl("--tls pki/operators/night status"), 1).await;
        daemon.kill().await;
    }
    let c = site.robot("c", &flags).await;
    let refusal = client(&site, &c, "pki/operators/night").get_status(GetStatusRequest {}).await.unwrap_err();
    assert_eq!(refusal.code(), Code::Unauthenticated);
    assert_says(&site.run(&as_admin(&c, "revoke --list"), 0).await, &["operator night, revocation 1, in force"]);
}

#[tokio::test]
async fn slips_in_revoking_are_refused() {
    let site = certified().await;
    site.run("certs pki --viewer wall", 0).await;
    copy(&site, "pki/operators/admin", "laptop");
    let [a, _b] = driving(&site, ["a", "b"]).await;
    for (command, status, answer) in [
        ("", 2, "give one of"),
        ("--robot b --viewer wall", 2, "give one of"),
        ("--robot bb", 2, "no robot \"bb\", only a, b"),
        ("--operator wall", 2, "holds no certificate of operator wall"),
        ("--operator admin --force", 1, "the certificate that you are using"),
        ("--robot a --force", 1, "the daemon that you are asking"),
        ("--robot b", 1, "have no majority"),
        ("--robot b --except 1234", 2, "32 hex digits"),
        ("--viewer wall --undo 1", 2, "viewer wall is not revoked"),
        ("--list", 0, "Nothing is revoked"),
        ("--robot bb --force", 0, "Revoked"),
        ("--viewer wall", 0, "--undo 1"),
        ("--viewer wall", 0, "--undo 1"),
        ("--list --json --viewer wall", 0, r#""name":"wall""#),
        ("--viewer wall --undo 1", 0, "works again"),
    ] {
        assert_says(&site.run(&as_admin(&a, &format!("revoke {command}")), status).await, &[answer]);
    }
    site.run(&a.ctl("--tls pki/viewers/wall status"), 0).await;
    assert_says(&site.run(&a.ctl("--tls laptop revoke --operator nihgt"), 0).await, &["check the name's spelling"]);

    // The only operator replaces a lost key.
    let said = site.run("certs pki --operator admin --new-key", 0).await;
    site.run(&as_admin(&a, said.split_once("giveway ctl ").unwrap().1), 0).await;
    assert_says(&site.run(&a.ctl("--tls laptop status"), 1).await, &["operator admin is revoked"]);

    let plain = site.robot("c", "").await;
    assert_says(&site.run(&plain.ctl("revoke --robot b"), 1).await, &["without TLS"]);
}

#[tokio::test]
async fn the_authority_is_replaced_while_the_fleet_runs() {
    let site = certified().await;
    let step = async |step: &str, status| site.run(&format!("certs pki --replace-authority {step}"), status).await;
    let [a, b] = driving(&site, ["a", "b"]).await;
    let all_take_up = async |words: &str| {
        a.until_logged(words).await;
        b.until_logged(words).await;
    };
    // As an adapter's, it is made before the first step and used after the last.
    let mut lasting = client(&site, &a, "pki/robots/a");
    let open = watch(lasting.clone()).await;
    for early in ["reissue", "drop"] {
        assert_says(&step(early, 2).await, &["next step is `--replace-authority trust`"]);
    }

    fs::remove_file(site.path("pki/ca.key")).unwrap();
    step("trust", 0).await;
    step("trust", 0).await;
    assert_says(&step("drop", 2).await, &["next step is `--replace-authority reissue`"]);
    all_take_up("ca.pem authorities=2").await;
    copy(&site, "pki/operators/admin", "old");
    site.run(&a.ctl("--tls old close one --area 0,4 1,4"), 0).await;

    step("reissue", 0).await;
    assert_says(&step("trust", 2).await, &["not finished"]);
    all_take_up("cert.pem authorities=2").await;
    site.run(&a.ctl("--tls old open one"), 0).await;
    let old = watch(client(&site, &b, "old")).await;
    let mut new = watch(client(&site, &b, "pki/operators/admin")).await;

    step("drop", 0).await;
    all_take_up("ca.pem authorities=1").await;
    assert_breaks(open).await;
    assert_breaks(old).await;
    site.run(&a.ctl("--tls old status"), 1).await;
    poll_until("a new connection", async || lasting.get_status(GetStatusRequest {}).await.is_ok()).await;
    a.until_logged("robot b is back").await;
    site.run(&as_admin(&b, "goto corner --request-id after"), 0).await;
    soon("news", async { while new.message().await.unwrap().unwrap().request_id != "after" {} }).await;
    site.run(&as_admin(&a, "close two --area 0,4 1,4"), 0).await;
}

/// Dates robot a's certificate by so many seconds from now.
fn redate(site: &Site, from: i64, to: i64) {
    let read = |name| fs::read_to_string(site.path(name)).unwrap();
    let key = |name| KeyPair::from_pem(&read(name)).unwrap();
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs();
    let mut params = CertificateParams::new([TLS_NAME.to_owned()]).unwrap();
    params.subject_alt_names.push(SanType::URI("giveway://robot/a".try_into().unwrap()));
    [params.not_before, params.not_after] =
        [from, to].map(|offset| date_time_ymd(1970, 1, 1) + Duration::from_secs(now.strict_add_signed(offset)));
    let issuer = Issuer::from_ca_cert_pem(&read("pki/ca.pem"), key("pki/ca.key")).unwrap();
    site.write("pki/robots/a/cert.pem", &params.signed_by(&key("pki/robots/a/key.pem"), &issuer).unwrap().pem());
}

#[tokio::test]
async fn a_daemon_whose_clock_is_behind_waits_until_it_is_right() {
    let site = certified().await;
    let b = site.robot("b", "--tls pki/robots/b --fleet-size 2").await;
    redate(&site, 4, DAY);
    let a = site.robot("a", &format!("--tls pki/robots/a --fleet-size 2 {}", b.as_seed())).await;
    let log = a.until_logged("the plan is settled").await;
    assert_says(&log, &["the clock says", "cert.pem is valid from", "The daemon waits", "now within the dates"]);
    assert_eq!(log.matches("the clock says").count(), 1);
}

#[tokio::test]
async fn a_daemon_that_waits_stops_when_told_and_goes_on_when_renewed() {
    let site = Site::new(CROSSING);
    site.run("certs pki --robot a", 0).await;
    redate(&site, -2 * DAY, -DAY);
    let agent = "agent --start 0,0 --map site.toml --fleet-size 2 --listen 127.0.0.1:0 --tls pki/robots/a";
    assert_says(&site.run(&format!("{agent} --id b"), 2).await, &["it is for robot a"]);
    for is_renewed in [false, true] {
        let mut daemon = site.command(&format!("{agent} --id a --join-timeout 1s")).spawn().unwrap();
        let mut log = BufReader::new(daemon.stderr.take().unwrap()).lines();
        let mut until_logged = async |text| {
            soon(text, async { while !log.next_line().await.unwrap().unwrap().contains(text) {} }).await;
        };
        until_logged("The daemon waits").await;
        if is_renewed {
            site.run("certs pki --renew", 0).await;
            // The wait has outlasted the time to join, which only now begins.
            until_logged("listening on").await;
            until_logged("timed out after 1s").await;
        } else {
            signal(daemon.id().unwrap(), Signal::TERM);
        }
        assert_eq!(soon("the daemon's end", daemon.wait()).await.unwrap().code(), Some(is_renewed.into()));
    }
}

#[tokio::test]
async fn a_certificate_that_runs_out_keeps_its_links_and_is_refused_new_ones_until_renewed() {
    let site = certified().await;
    let [a, b] = site.robots(["a", "b"], "--tls pki/robots/ID").await;
    b.until_peers(1).await;
    redate(&site, DAY, 2 * DAY);
    a.until_logged("the certificate in use is kept").await;
    redate(&site, -DAY, 5);
    a.until_logged("Links that are up stay").await;
    let c = site.robot("c", &format!("--tls pki/robots/c {}", a.as_seed())).await;
    c.until_logged("its certificate expired at").await;
    assert_eq!(b.stats().await.peers, 1);
    site.run("certs pki --robot a --renew", 0).await;
    site.assert_settles(&[&b, &c]).await;
}
