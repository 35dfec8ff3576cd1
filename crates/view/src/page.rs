//! The interactive pages: markup, style, data and script in one file.

use giveway_plan::Graph;
use serde::Serialize;

use crate::floor::Floor;
use crate::markup::Text;
use crate::palette::ROBOTS;

macro_rules! assets {
    ($($file:literal),*) => { &[$(include_str!(concat!("../assets/", $file))),*] };
}

const COMMON: &[&str] = assets!["dom.js", "numbers.js", "gestures.js", "marks.js"];
const STAGE: &[&str] = assets![
    "body.js",
    "curves.js",
    "camera.js",
    "floor.js",
    "robots.js",
    "roster.js",
    "stage.js",
    "clock.js",
    "playback.js"
];
const CONSOLE: &[&str] = assets![
    "api.js",
    "rows.js",
    "dialogs.js",
    "login.js",
    "places.js",
    "site.js",
    "sheet.js",
    "send_form.js",
    "job_form.js",
    "closure_form.js",
    "difference.js",
    "map_form.js",
    "handover.js",
    "commands.js",
    "work_lists.js",
    "console.js"
];

pub struct Page {
    body: &'static str,
    style: &'static str,
    /// JavaScript modules, each after those that it imports. They share one scope, so top-level names must differ.
    modules: &'static [&'static [&'static str]],
    /// Where the page may fetch from.
    connect: &'static str,
}

pub const PLAN: Page = Page {
    body: include_str!("../assets/fleet.html"),
    style: include_str!("../assets/page.css"),
    modules: &[COMMON, STAGE, assets!["plan_page.js"]],
    connect: "'none'",
};
pub const TIMELINE: Page =
    Page { body: include_str!("../assets/timeline.html"), modules: &[COMMON, assets!["timeline_page.js"]], ..PLAN };
pub const INCIDENT: Page = Page {
    body: concat!(include_str!("../assets/fleet.html"), include_str!("../assets/incident.html")),
    style: concat!(include_str!("../assets/page.css"), include_str!("../assets/incident.css")),
    modules: &[COMMON, STAGE, assets!["past_robot.js", "happenings.js", "incident_page.js"]],
    ..PLAN
};
const LIVE: Page = Page {
    body: concat!(include_str!("../assets/fleet.html"), include_str!("../assets/console.html")),
    style: concat!(include_str!("../assets/page.css"), include_str!("../assets/console.css")),
    modules: &[COMMON, STAGE, CONSOLE, assets!["glide.js", "live_fleet.js", "live_page.js"]],
    connect: "'self'",
};

/// The page that a daemon serves. It polls `state.json` beside itself, and plays `plan.json` once that is settled.
/// For a fleet that drives, it is the operator's console.
///
/// It loads itself anew when the state's `map` is no longer `map_id`.
pub fn live_page(graph: &Graph, map_id: &str) -> String {
    LIVE.html("Giveway", &serde_json::json!({ "floor": Floor::new(graph), "palette": ROBOTS, "map": map_id }))
}

impl Page {
    pub fn html(&self, title: &str, data: &impl Serialize) -> String {
        // With no `<` in it, no text in the data can end its element or open a comment.
        let data = serde_json::to_string(data).expect("page data has only text for keys").replace('<', "\\u003c");
        let lines = self.modules.iter().flat_map(|group| *group).flat_map(|module| module.lines());
        let script: Vec<&str> = lines.filter(|line| !line.starts_with("import ")).collect();
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; \
             script-src 'unsafe-inline'; img-src data:; connect-src {connect}\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n{header}{body}\
             <noscript>This page needs JavaScript.</noscript>\n\
             <script id=\"data\" type=\"application/json\">{data}</script>\n\
             <script type=\"module\">\n{script}\n</script>\n</html>\n",
            connect = self.connect,
            title = Text(title),
            style = self.style,
            header = include_str!("../assets/header.html").replace("<!-- title -->", &Text(title).to_string()),
            body = self.body.replace("<!-- zoom -->", include_str!("../assets/zoom.html")),
            script = script.join("\n"),
        )
    }
}
