//! The console's routes that change the map and the settings.

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::driving::DRIVE;
use super::harness::{Daemon, Site, assert_says};
use super::http::{PAGE, send};

const HALL: &str = r#"
version = 1
robots = [{ id = "a", start = [0, 0], goal = [0, 0] }]
[map]
grid = [4, 2]
stations = { dock = [2, 0] }
"#;
const WALL: &str = "[map]\nrows = ['..@.', '....']\nstations = { dock = [3, 1] }";
const IMAGE: &str = "P2 4 2 255\n255 255 255 255\n255 255 255 0\n";
const SCALE: &str = "resolution: 1\norigin: [-0.5, -0.5, 0]\n";
const HEADERS: [&str; 2] = ["Host: localhost", "Content-Type: application/json"];

struct Console {
    site: Site,
    daemon: Daemon,
    key: String,
}

impl Console {
    async fn new() -> Self {
        let site = Site::new(HALL);
        let printed = site.run("login logins.toml planner", 0).await;
        let daemon = site.robot("a", &format!("{DRIVE} {PAGE} --logins logins.toml")).await;
        daemon.until("its place", |status| status.reached).await;
        Self { site, daemon, key: format!("Authorization: Bearer {}", printed.lines().next().unwrap()) }
    }

    async fn post(&self, route: &str, body: Value, status: u16) -> Value {
        let (request, headers) = (format!("POST /api/v1/site/{route}"), [HEADERS[0], HEADERS[1], &self.key]);
        let answer = send(&self.daemon, &request, &headers, &body.to_string()).await;
        assert_eq!(answer.0, status, "{body}: {}", answer.1);
        serde_json::from_str(&answer.1).unwrap()
    }

    async fn apply(&self, checked: &Value, status: u16) -> String {
        self.post("apply", json!({ "draft": checked["draft"] }), status).await.to_string()
    }

    async fn says(&self, ctl: &str, parts: &[&str]) {
        assert_says(&self.site.run(&self.daemon.ctl(ctl), 0).await, parts);
    }
}

fn upload(files: &[(&str, impl AsRef<[u8]>)]) -> Value {
    let files = files.iter().map(|(name, bytes)| json!({ "name": name, "base64": BASE64_STANDARD.encode(bytes) }));
    json!({ "files": files.collect::<Value>() })
}

#[tokio::test]
async fn what_a_check_has_shown_is_applied_and_nothing_else() {
    let console = Console::new().await;
    let through = console.post("check", upload(&[("through.toml", "[map]\nrows = ['@...', '....']")]), 200).await;
    assert_eq!(through["robots"][0]["refuses"], true);
    assert_says(&console.apply(&through, 409).await, &["a wall would go through robot a"]);

    let wall = console.post("check", upload(&[("wall.toml", WALL)]), 200).await;
    assert_eq!(wall["floor"]["walls"]["blocks"], json!([[2, 0, 1, 1]]));
    console.site.write("wall.toml", WALL);
    let sentences = [&wall["changes"][0], &wall["stations"][0]["text"]].map(|text| text.as_str().unwrap());
    console.says("map check wall.toml", &sentences).await;

    let settings = json!({ "settings": { "algorithm": "adpp" } });
    let earlier = console.post("check", settings.clone(), 200).await;
    assert_eq!(console.apply(&wall, 200).await, console.apply(&wall, 200).await);
    assert_says(&console.daemon.until_logged("apply the map wall.toml").await, &["planner"]);
    // It would have brought the first map back.
    assert_says(&console.apply(&earlier, 409).await, &["changed since the check"]);
    console.apply(&json!({ "draft": "never shown" }), 409).await;
    console.says("map", &["wall.toml", "7 nodes"]).await;

    console.apply(&console.post("check", json!({ "former": true }), 200).await, 200).await;
    console.apply(&console.post("check", settings, 200).await, 200).await;
    console.says("map", &["site.toml", "8 nodes"]).await;
    console.says("settings", &["algorithm=adpp"]).await;
}

#[tokio::test]
async fn a_path_in_an_upload_means_an_uploaded_file_and_never_one_of_the_daemons() {
    let console = Console::new().await;
    // Each would be read without a fault, were the path followed.
    console.site.write("own.pgm", IMAGE);
    console.site.write("own.map", "type octile\nheight 1\nwidth 2\nmap\n..\n");
    let [image, map] = ["own.pgm", "own.map"].map(|name| console.site.path(name).display().to_string());
    let instance = r#""agentFile": "a", "taskFile": "t", "teamSize": 1"#;
    const ABSENT: &str = "choose that file together with this one";
    for (name, text, cause) in [
        ("a.toml", format!("[map]\nfile = '{map}'"), "a.toml:2: the map own.map does not exist: choose that file"),
        ("a.toml", "map.file = '../../own.map'".to_owned(), ABSENT),
        ("a.toml", "map.file = 'own.map'".to_owned(), ABSENT),
        ("a.yaml", format!("{SCALE}image: {image}"), ABSENT),
        ("a.YML", format!("{SCALE}image: ..\\..\\own.pgm"), ABSENT),
        ("a.yaml", format!("{SCALE}x: &path {image}\nimage: *path"), ABSENT),
        ("a.json", format!(r#"{{"mapFile": "{map}", {instance}}}"#), ABSENT),
        ("a.scen", format!("version 1\n0\t{map}\t2\t1\t0\t0\t1\t0\t1"), ABSENT),
        ("own.pgm", IMAGE.to_owned(), "An image needs its ROS .yaml file"),
        ("../a.toml", WALL.to_owned(), "with no folder"),
        ("a.toml", "[map]\nrows = ['.?']".to_owned(), "\"a.toml:2: "),
    ] {
        assert_says(&console.post("check", upload(&[(name, text)]), 400).await.to_string(), &[cause]);
    }

    let yaml = format!("\u{feff}# Hall – east\r\nimage: {image} # as saved\r\n{SCALE}");
    let files = [
        ("Own.PGM", IMAGE.replace("255 0", "0 0").into_bytes()),
        ("hall.toml", b"[map]\nfile = '..\\maps\\hall.yaml'".to_vec()),
        ("hall.yaml", yaml.encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ];
    let checked = console.post("check", upload(&files), 200).await;
    assert_eq!((&checked["source"]["file"], &checked["notes"]), (&json!("hall.toml"), &json!([])));
    assert_says(&checked["changes"].to_string(), &["nodes removed: 2"]);
}

#[tokio::test]
async fn an_upload_needs_a_key_the_same_site_and_a_size_within_the_limit() {
    let Console { site: _site, daemon, key } = Console::new().await;
    let [host, json] = HEADERS;
    for request in ["POST /api/v1/site/check", "POST /api/v1/site/apply", "GET /api/v1/site"] {
        assert_eq!(send(&daemon, request, &[host, json], "{}").await.0, 401);
        assert_eq!(send(&daemon, request, &[host, json, &key, "Sec-Fetch-Site: cross-site"], "{}").await.0, 403);
    }
    // The head ends early, and the body that it announces never comes.
    let headers = [host, json, &key, "Connection: close", "Content-Length: 50000000\r\n"];
    let (status, body) = send(&daemon, "POST /api/v1/site/check", &headers, "").await;
    assert_eq!((status, body.contains("32 MiB")), (413, true));
}
