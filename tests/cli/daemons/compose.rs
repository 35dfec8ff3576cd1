//! What `giveway compose` writes. deploy/test.sh runs it in containers.

use std::fs;

use super::harness::{CROSSING, Daemon, Site, assert_says};

#[tokio::test]
async fn the_configurations_make_a_fleet_wherever_their_folder_is_moved() {
    let site = Site::new(&CROSSING.replace(r#""b""#, r#""$b/é""#).replace(r#""c""#, r#""keys""#));
    site.run("compose site.toml --out written --algorithm sdpp --port 9000", 0).await;
    fs::rename(site.path("written"), site.path("moved")).unwrap();
    let file = fs::read_to_string(site.path("moved/docker-compose.yml")).unwrap();
    assert_says(
        &file,
        &[r#""--robot=$$b/\U000000e9""#, "robot_1-keys:/keys/robots/%24b%2F%C3%A9", ":9002:", ":-sdpp}"],
    );

    let mut daemons = Vec::<Daemon>::new();
    for name in ["a", "robot_1", "robot_2"] {
        let seed = daemons.first().map(Daemon::as_seed).unwrap_or_default();
        let agent = format!("agent --config moved/robots/{name}.toml --supervised --listen 127.0.0.1:0 {seed}");
        daemons.push(Daemon::start(site.command(&agent), None).await);
    }
    site.assert_settles(&daemons.iter().collect::<Vec<_>>()).await;
}

#[tokio::test]
async fn a_map_of_several_files_is_copied_whole() {
    let scenario = |map: &str| {
        format!("version = 1\nrobots = [{{ id = 'a', start = [0, 0], goal = [1, 0] }}]\nmap.file = '{map}'")
    };
    let site = Site::new("");
    site.write("floor.map", "type octile\nheight 1\nwidth 2\nmap\n..\n");
    fs::create_dir(site.path("jobs")).unwrap();
    site.write("jobs/relative.toml", &scenario("../floor.map"));
    site.write("jobs/absolute.toml", &scenario(site.path("floor.map").to_str().unwrap()));

    assert_says(&site.run("compose jobs/absolute.toml --out one", 2).await, &["floor.map", "relative path"]);
    site.run("compose jobs/relative.toml --out other", 0).await;
    fs::remove_file(site.path("floor.map")).unwrap();
    assert_says(&fs::read_to_string(site.path("other/robots/a.toml")).unwrap(), &["../map/jobs/relative.toml"]);
    site.run("map other/map/jobs/relative.toml", 0).await;
}

#[tokio::test]
async fn only_its_own_folder_is_written_again() {
    let site = Site::new(CROSSING);
    site.write("docker-compose.yml", "services: {}");
    assert_says(&site.run("compose site.toml --out .", 2).await, &["other files"]);
    assert_eq!(fs::read_to_string(site.path("docker-compose.yml")).unwrap(), "services: {}");
    site.run("compose site.toml --out fleet", 0).await;
    site.run("compose fleet/map/site.toml --out fleet --drive", 0).await;
    assert_says(&site.run("compose site.toml --out fleet --port 65534", 2).await, &["no room for 3 pages"]);
}
