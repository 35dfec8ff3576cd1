//! Certificates, and who may speak and command.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use giveway_api::peer::frame::Kind;
use giveway_api::{TLS_NAME, TlsFiles};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Identity};

use super::harness::{CROSSING, Site, assert_says};
use super::links::{greeting_of_b, refusal_of};

pub async fn certified() -> Site {
    let site = Site::new(CROSSING);
    site.run("certs pki --robots-of site.toml", 0).await;
    site
}

#[tokio::test]
async fn foreigners_and_impostors_are_refused_while_the_fleet_carries_on() {
    let site = certified().await;
    let a = site.robot("a", "--tls pki/robots/a").await;

    // It trusts the fleet, so only the fleet can refuse it.
    site.run("certs foreign --robot b", 0).await;
    let both = ["foreign/ca.pem", "pki/ca.pem"].map(|name| fs::read_to_string(site.path(name)).unwrap());
    site.write("foreign/robots/b/ca.pem", &both.concat());
    let foreigner = site.robot("b", &format!("--tls foreign/robots/b {}", a.as_seed())).await;
    a.until_logged("its certificate is not from this fleet's authority").await;
    let plain = site.robot("b", &a.as_seed()).await;
    a.until_logged("it does not use TLS").await;

    for (folder, holder) in [("pki/robots/c", "robot c"), ("pki/operators/admin", "operator admin")] {
        let text = TlsFiles::in_folder(site.path(folder)).read().unwrap();
        let tls = ClientTlsConfig::new().domain_name(TLS_NAME).ca_certificate(Certificate::from_pem(text.ca));
        let endpoint = Channel::from_shared(format!("https://{}", a.address)).unwrap();
        let channel =
            endpoint.tls_config(tls.identity(Identity::from_pem(text.cert, text.key))).unwrap().connect_lazy();
        let reason = refusal_of(channel, vec![Kind::Greeting(greeting_of_b(&site).0)]).await;
        assert_eq!(reason, format!("it speaks as robot b, but its certificate is for {holder}"));
    }
    let [b, c] = ["b", "c"].map(|id| format!("--tls pki/robots/{id} {}", a.as_seed()));
    site.assert_settles(&[&a, &site.robot("b", &b).await, &site.robot("c", &c).await]).await;
    assert_eq!((foreigner.stats().await.peers, plain.stats().await.peers), (0, 0));
}

#[tokio::test]
async fn only_its_own_software_or_an_operator_commands_a_robot() {
    let site = certified().await;
    site.run("certs pki --viewer wall", 0).await;
    let a = site.robot("a", "--tls pki/robots/a --fleet-size 1 --drive --state-dir state").await;
    a.until("a route", |status| status.route.is_some()).await;
    for (holder, command, status, answer) in [
        ("robots/b", "status", 0, "phase"),
        ("robots/b", "goto north", 1, "only robot a or an operator may command it: the certificate is for robot b"),
        ("robots/a", "goto north", 0, "north"),
        ("robots/a", "close dock --area 0,4 1,4", 1, "only an operator"),
        ("robots/a", "release b", 1, "only an operator"),
        ("robots/a", "revoke --robot b", 1, "only an operator"),
        ("viewers/wall", "status", 0, "phase"),
        ("viewers/wall", "fleet", 0, "Voters: a"),
        ("viewers/wall", "job list --json", 0, "jobs"),
        ("viewers/wall", "revoke --list", 0, "Nothing is revoked"),
        ("viewers/wall", "goto north", 1, "the certificate of viewer wall allows looking only"),
        ("viewers/wall", "pause", 1, "looking only"),
        ("viewers/wall", "job add north", 1, "looking only"),
        ("viewers/wall", "revoke --operator admin", 1, "looking only"),
        ("operators/admin", "goto corner", 0, "corner"),
        ("operators/admin", "close dock --area 0,4 1,4", 0, "phase"),
    ] {
        assert_says(&site.run(&a.ctl(&format!("--tls pki/{holder} {command}")), status).await, &[answer]);
    }
    assert_says(&site.run(&a.ctl("status"), 1).await, &["give --tls"]);
}

#[tokio::test]
async fn unsafe_or_wrong_credentials_stop_a_daemon_from_starting() {
    let site = certified().await;
    for (flags, cause) in [
        ("--listen 0.0.0.0:0", "or --insecure"),
        ("--listen 127.0.0.1:0 --tls pki/robots/b", "it is for robot b, but this is robot a"),
        ("--listen 127.0.0.1:0 --tls pki/operators/admin", "it is not a robot's certificate"),
        ("--listen 127.0.0.1:0 --tls nowhere", "nowhere/ca.pem"),
    ] {
        let command = format!("agent --id a --start 0,0 --map site.toml --fleet-size 2 {flags}");
        assert_says(&site.run(&command, 2).await, &[cause]);
    }
}

#[tokio::test]
async fn a_renewed_certificate_is_taken_up_without_a_restart() {
    let site = Site::new(CROSSING);
    site.run("certs pki --robot a --days 3", 0).await;
    let a = site.robot("a", "--tls pki/robots/a").await;
    a.until_logged("expires in 3 days").await;
    let files =
        || ["ca.pem", "ca.key", "robots/a/key.pem", "robots/a/cert.pem"].map(|name| site.path("pki").join(name));
    let before = files().map(|path| fs::read(path).unwrap());
    assert_says(&site.run("certs pki --robot a", 0).await, &["Kept robot a"]);
    assert_says(&site.run("certs pki --renew", 0).await, &["Renewed robot a", "Renewed operator admin"]);
    let after = files().map(|path| fs::read(path).unwrap());
    assert!(before[..3] == after[..3] && before[3] != after[3]);
    assert_eq!(files().map(|path| path.metadata().unwrap().permissions().mode() & 0o077), [0o044, 0, 0, 0o044]);
    a.until_logged("took up the new").await;
    site.run(&a.ctl("--tls pki/operators/admin health"), 0).await;
}
