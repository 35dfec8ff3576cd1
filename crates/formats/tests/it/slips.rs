//! The mistakes of people who edit and paste, in every format.

use giveway_formats::{MapOptions, Place, PlanFile, read_toml};
use giveway_plan::NodeId;

use crate::{Folder, assert_says, lanes, notes, options, read, scenario, whole_lanes};

const GRID: &str = "map:\n  dimensions: [3, 2]\n  obstacles:\n    - [1, 0]\nagents:\n  - name: cart\n    start: [0, 0]\n    goal: [2, 0]\n";
const NATIVE: &str = "[map]\nnodes = [[0, 0], [2, -1]]\nlanes = [[0, 1]]\nstations = { dock = 1 }\n[[robots]]\nid = \"a\"\nstart = [0, 0]\ngoal = \"dock\"\nradius = 0.4\n";
const NAV: &str = "building_name: b\nlevels:\n  L1:\n    vertices: [[0, 0, {name: 'a'}], [1, -1]]\n    lanes: [[0, 1, {speed_limit: 0.5}]]\n";
const ROS: &str = "image: m.pgm\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\nfree_thresh: 0.1\n";
const ROUTES: &str = r#"{"features": [
{"properties": {"id": 1}, "geometry": {"type": "Point", "coordinates": [0, 0]}},
{"properties": {"id": 2}, "geometry": {"type": "Point", "coordinates": [1, -1]}},
{"properties": {"startid": 1, "endid": 2, "metadata": {"abs_speed_limit": 0.5}}, "geometry": {"type": "LineString"}}]}"#;
const LIF: &str = r#"{"layouts": [{"layoutId": "l",
"nodes": [{"nodeId": "a", "nodePosition": {"x": 0, "y": 0}}, {"nodeId": "b", "nodePosition": {"x": 1, "y": -1}}],
"edges": [{"edgeId": "e", "startNodeId": "a", "endNodeId": "b",
"vehicleTypeEdgeProperties": [{"vehicleTypeId": "t", "maxSpeed": 0.5, "trajectory": {}}]}]}]}"#;
const ALL: [(&str, &str); 6] =
    [("f.yaml", GRID), ("f.toml", NATIVE), ("f.yaml", NAV), ("f.yaml", ROS), ("f.geojson", ROUTES), ("f.json", LIF)];

/// The map's fingerprint and stations, and its notes.
fn reading(name: &str, text: &str) -> Result<(String, String), String> {
    let folder = Folder::new();
    folder.write("m.pgm", "P2 2 1 255 254 220");
    let map = folder.map(name, text, &MapOptions::default())?;
    Ok((format!("{} {:?}", map.value.fingerprint(), map.value.stations()), folder.shown(notes(&map))))
}

fn edited(right: &str, wrong: &str) -> Result<(String, String), String> {
    let (name, text) = ALL.into_iter().find(|(_, text)| text.contains(right)).unwrap();
    reading(name, &text.replace(right, wrong))
}

#[test]
fn a_misspelt_key_that_changes_what_is_free_is_refused_with_the_right_one() {
    for (right, wrong, line) in [
        ("obstacles", "obstacle", 3),
        ("obstacles", "Obstacles", 3),
        ("dimensions", "dimension", 2),
        ("radius", "raduis", 9),
        ("stations", "station", 4),
        ("levels", "levles", 2),
        ("vertices", "verticies", 4),
        ("negate", "negat", 4),
        ("negate", "negative", 4),
        ("obstacles", "obstacle_list", 3),
        ("free_thresh", "free_threshold", 5),
        ("free_thresh", "free-thresh", 5),
        ("image", "imgae", 1),
        ("features", "feature", 1),
        ("startid", "start_id", 4),
        ("layouts", "layout", 1),
        ("edges", "edge", 3),
        ("vehicleTypeEdgeProperties", "vehicleTypeEdgeProperty", 4),
        ("trajectory", "trajectroy", 4),
    ] {
        let refusal = edited(right, wrong).unwrap_err();
        assert_says(&refusal, &format!("`{wrong}` is not a known key: did you mean `{right}`?"));
        assert_says(&refusal, &format!(":{line}: "));
    }
    let header = reading("f.map", "type octile\nheigth 1\nwidth 1\nmap\n.").unwrap_err();
    assert_says(header, ":2: `heigth` is not a known key: did you mean `height`?");
    assert_says(edited("  obstacles", "obstacles").unwrap_err(), "obstacles belong inside map");
    assert_says(edited("agents:", "  obstacle: [[1, 1]]\nagents:").unwrap_err(), "did you mean `obstacles`?");
    assert_says(edited("dock = 1", "dock = { at = 1, headng = 1 }").unwrap_err(), "did you mean `heading`?");
}

#[test]
fn any_other_unknown_key_is_warned_of() {
    for (right, wrong) in [("speed_limit", "speedlimt"), ("maxSpeed", "maxSped"), ("abs_speed_limit", "abs_speed_limt")]
    {
        assert_says(edited(right, wrong).unwrap().1, &format!("`{wrong}` is not a known key: did you mean `{right}`?"));
    }
    assert_says(edited("negate: 0", "negate: 0\nnegated: 1").unwrap().1, "did you mean `negate`?");
    assert_says(edited("negate: 0", "author: me").unwrap().1, "not known, and are ignored: author (line 4)");
    assert_says(edited("{}}]", r#"{}}, {"vehicleTypeId": "T"}]"#).unwrap().1, r#"vehicle type "t" is not "T""#);
    assert_eq!(edited(r#""edgeId""#, r#""edgeName": "", "edgeId""#).unwrap().1, "");
}

#[test]
fn what_rmf_passes_over_in_a_nav_graph_is_warned_of() {
    for (right, wrong, warning) in [
        ("speed_limit: 0.5", "speed_limit: -0.5", "a negative speed limit is taken as none"),
        ("speed_limit: 0.5", "bidirectional: true", "one-way even if marked bidirectional"),
        ("[1, -1]]\n", "[1,5, -1]]\n", "look for a decimal comma"),
    ] {
        assert_says(edited(right, wrong).unwrap().1, warning);
    }
}

#[test]
fn pasted_characters_read_as_plain_ones_with_a_warning() {
    for (name, text) in ALL {
        let (clean, notes) = reading(name, text).unwrap();
        assert_eq!(notes, "");
        let mut opens = false;
        let curly = text.chars().map(|sign| {
            opens ^= "\"'".contains(sign);
            match (sign, opens) {
                ('"', true) => '\u{201c}',
                ('"', false) => '\u{201d}',
                ('\'', true) => '\u{2018}',
                ('\'', false) => '\u{2019}',
                _ => sign,
            }
        });
        for (pasted, sign) in [
            (text.replace(' ', "\u{a0}"), "a no-break space"),
            (text.replace(' ', "\u{2003}"), "a typographic space"),
            (text.replace('\n', "\n\u{200b}"), "an invisible zero-width character"),
            (text.replace("-1", "\u{2212}1").replace("- ", "\u{2013} "), "a typographic dash"),
            (curly.collect(), "a curly quote"),
        ] {
            let (found, notes) = reading(name, &pasted).unwrap();
            assert_eq!(found, clean, "{pasted}");
            assert_says(notes, if pasted == text { "" } else { sign });
        }
    }
}

#[test]
fn such_characters_stay_where_they_may_be_meant() {
    for name in ["Bay\u{a0}1", "Ann\u{2019}s", "'x \u{201c}y\u{201d}'", "\u{201c}A\u{201d} wing", "a \u{2013} b"] {
        let map = read("f.yaml", NAV.replace("'a'", name) + "# \u{a0}\u{201c}a\u{201d}", &whole_lanes()).unwrap();
        assert_eq!(Vec::from_iter(map.value.stations().keys()), [name.trim_matches('\'')]);
        assert_eq!(notes(&map), "");
    }
}

#[test]
fn a_file_with_no_way_to_warn_is_refused_by_the_characters_name() {
    let folder = Folder::new();
    let refusal = read_toml::<toml::Table>(&folder.write("c.toml", "a = 1\nb\u{a0}= 2")).unwrap_err();
    assert_says(refusal, "c.toml:2: the line has a no-break space");
    assert_says(edited("\"a\"", "\"a\u{201d}").unwrap_err(), "The line has a curly quote");
}

#[test]
fn values_with_one_meaning_are_read_however_they_are_written() {
    for (right, loose) in [
        ("[1, 0]", "1, 0"),
        ("[1, 0]", "(1, 0)"),
        ("[1, 0]", "!!python/tuple ['1', 0.0]"),
        ("[3, 2]", "[\"3\", \" 2\"]"),
        ("[[0, 0], [2, -1]]", "[['0', '0'], '2, -1']"),
        ("dock = 1", "dock = '1'"),
        ("dock = 1", "dock = '2, -1'"),
        ("speed_limit: 0.5", "speed_limit: '0.5'"),
        ("{speed_limit: 0.5}]]", "{<<: {speed_limit: &slow 0.5}}], [0, 1, {speed_limit: *slow}]]"),
        (r#""maxSpeed": 0.5"#, r#""maxSpeed": "0.5", "theta": NaN, "maxHeight": -Infinity"#),
        (
            "\n  L1:\n    vertices: [[0, 0, {name: 'a'}], [1, -1]]\n    l",
            "\n\tL1:\n\t\tvertices: [[0, 0, a], [1, -1]]\n\t\tl",
        ),
    ] {
        assert_eq!(edited(right, loose).unwrap().0, edited(right, right).unwrap().0, "{loose}");
    }
    let loose =
        scenario(&NATIVE.replace("\"a\"", "7").replace("start = [0, 0]", "start = '0, 0'").replace("0.4", "'0.4'"));
    assert_eq!((loose.robots()[0].id.as_str(), loose.robots()[0].body.radius), ("7", 0.4));
}

#[test]
fn a_fault_is_told_in_the_words_of_the_file() {
    for (right, wrong, cause) in [
        ("0.4", "'0,4'", ":9: robot a: radius must be a number with a decimal point and no comma, not \"0,4\""),
        ("0.4", "nan", ":9: robot a: radius must be from 0.001 to 1000, not NaN"),
        ("[[0, 1]]", "[[0, -1]]", ":3: a value in lanes must be a whole number of 0 or more, not -1"),
        ("[[0, 1]]", "[0, 1]", ":3: each entry of lanes must be a list of 2 in square brackets, not 0"),
        ("[[robots]]", "[robots]", "robots must be a list, not a table of keys"),
        ("\"dock\"", "true", ":8: robot a: goal must be [x, y] in metres, or a station's name in quotes, not true"),
        ("\"dock\"", "\"C:\\users\"", ":8: a backslash in double quotes"),
        ("[2, 0]", "[2, 0, 1]", ":8: agent cart: goal must be a list of 2 in square brackets, not a list of 3"),
        ("    start: [0, 0]\n", "", ":6: agent cart: `start` is missing"),
        ("[1, -1]]\n", "[1]]\n", ":4: each entry of vertices must be [x, y, {parameters}], not a list of 1"),
        ("speed_limit: 0.5", "speed_limit: nan", ":5: the lane from 0 to 1: a speed limit must be"),
        ("negate: 0", "negate: 2", ":4: negate must be true or false, not 2"),
        ("negate: 0", "negate: 0\nnegate: 1", ":5: `negate` is given twice"),
        ("negate: 0", "negate:0", "a key needs a colon and a space"),
        ("m.pgm", "\"C:\\users\"", ":1: a backslash in double quotes"),
        ("    goal", "   goal", ":8: this is not valid YAML: the line is not indented"),
        ("speed_limit: 0.5", "speed_limit: 0,5", ":5: `5` stands alone after a comma"),
        ("\"LineString\"", "\"Linestring\"", ":4: feature 3: \"Linestring\" is no geometry: did you mean"),
        (r#""x": 1"#, r#""x": "east""#, ":2: node b: x must be a number, not \"east\""),
        (r#""x": 1"#, r#""x": NaN"#, ":2: node b is out of range"),
        (
            r#""edgeId""#,
            "// a note\n\"edgeId\"",
            ":3: this is not valid JSON: key must be a string. The line has a comment",
        ),
    ] {
        let text = ALL.into_iter().find(|(_, text)| text.contains(right)).unwrap();
        let folder = Folder::new();
        let changed = text.1.replace(right, wrong);
        let refusal = reading(text.0, &changed).err().or_else(|| folder.problem(text.0, &changed).err());
        assert_says(refusal.unwrap(), cause);
    }
    let folder = Folder::new();
    let plan =
        folder.write("p.json", "{\"version\": 1, \"solved\": true,\n\"robots\": [{\"id\": \"a\", \"radius\": []}]}");
    assert_says(PlanFile::read(&plan).unwrap_err(), "p.json:2: robot a: radius must be a number, not a list of 0");
    assert_says(folder.problem("r.yaml", "roadmap: {edges: [[a, b]]}\nagents: []").unwrap_err(), "roadmap, whose");
}

#[test]
fn an_accent_is_one_name_in_either_form() {
    let forms = ["caf\u{e9}", "cafe\u{301}"];
    for [written, asked] in [forms, [forms[1], forms[0]]] {
        let level = options(|options| options.level = Some(asked.to_owned()));
        let map = read("f.yaml", NAV.replace("L1", written).replace("'a'", written), &level).unwrap();
        assert_eq!(Place::Station(asked.to_owned()).resolve(&map.value, 0.0).unwrap().node, NodeId(0));

        let mixed = LIF.replacen("\"b\"", &format!("\"{written}\""), 1).replace("\"b\"", &format!("\"{asked}\""));
        let map = read("f.json", mixed, &whole_lanes()).unwrap();
        assert_eq!(lanes(&map.value), [format!("a>{written}@0.5")]);
        assert_eq!(Place::Station(asked.to_owned()).resolve(&map.value, 0.0).unwrap().node, NodeId(1));

        let folder = Folder::new();
        folder.write("f.yaml", NAV.replace("'a'", written));
        let moved = format!("[map]\nfile = 'f.yaml'\nstations = {{ '{asked}' = 1 }}");
        let stations = folder.map("s.toml", &moved, &whole_lanes()).unwrap().value.stations().clone();
        assert_eq!(Vec::from_iter(stations.into_values()), [NodeId(1)]);
    }
}

#[test]
fn a_program_still_gets_the_toml_crates_spans_and_dates() {
    #[derive(serde::Deserialize)]
    struct Own {
        name: toml::Spanned<String>,
        day: toml::value::Datetime,
    }
    let folder = Folder::new();
    let own: Own = read_toml(&folder.write("c.toml", "name = 'x'\nday = 2020-02-03")).unwrap();
    assert_eq!((own.name.span(), own.day.to_string()), (7..10, "2020-02-03".to_owned()));
}
