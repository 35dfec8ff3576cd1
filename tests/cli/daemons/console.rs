//! Who may give commands over HTTP. .ci/checks/pages tries the commands themselves, and the page.

use super::driving::DRIVE;
use super::harness::{CROSSING, Site, assert_says};
use super::http::{PAGE, send};

const HOST: &str = "Host: localhost:7480";
const JSON: &str = "Content-Type: application/json";

#[tokio::test]
async fn commands_are_off_until_there_are_logins() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", &format!("{DRIVE} {PAGE} --fleet-size 1")).await;
    let (status, body) = send(&a, "POST /api/v1/pause", &[HOST, JSON, "Authorization: Bearer x"], "{}").await;
    assert_eq!((status, body.contains("commands are off")), (403, true));
}

#[tokio::test]
async fn a_command_needs_a_key_and_the_same_site_and_is_logged_with_its_giver() {
    let site = Site::new(CROSSING);
    let a = site.robot("a", &format!("{DRIVE} {PAGE} --fleet-size 1 --logins logins.toml")).await;
    a.until("a route", |status| status.route.is_some()).await;
    let printed = site.run("login logins.toml night-shift", 0).await;
    let key = &format!("Authorization: Bearer {}", printed.lines().next().unwrap());
    for (headers, body, expected) in [
        (&[HOST, JSON][..], "{}", 401),
        (&[HOST, JSON, "Authorization: Bearer "], "{}", 401),
        (&[HOST, JSON, "Authorization: Bearer wrong"], "{}", 401),
        (&[HOST, JSON, key, "Origin: http://elsewhere.test"], "{}", 403),
        (&[HOST, JSON, key, "Origin: null"], "{}", 403),
        (&[HOST, JSON, key, "Sec-Fetch-Site: same-site"], "{}", 403),
        (&[HOST, "Content-Type: text/plain", key], "{}", 415),
        (&[HOST, JSON, key], "[]", 400),
        (&[HOST, JSON, key], r#"{"robt": "a"}"#, 400),
        (&[HOST, JSON, key], r#"{"robot": ""}"#, 400),
    ] {
        assert_eq!(send(&a, "POST /api/v1/pause", headers, body).await.0, expected, "{headers:?} {body}");
    }
    assert_says(&site.run(&a.ctl("--json status"), 0).await, &[r#""paused":false"#]);

    assert_eq!(send(&a, "POST /api/v1/pause", &[HOST, JSON, key, "Origin: http://localhost:7480"], "{}").await.0, 200);
    assert_says(&site.run(&a.ctl("--json status"), 0).await, &[r#""paused":true"#]);
    assert_says(&a.until_logged("pause the fleet").await, &["night-shift"]);
    site.run("login logins.toml night-shift --remove", 0).await;
    assert_eq!(send(&a, "POST /api/v1/resume", &[HOST, JSON, key], "{}").await.0, 401);
}
