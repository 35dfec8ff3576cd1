use giveway_formats::{Loaded, load_map};
use giveway_plan::{Graph, NodeId, Point};

use crate::{Folder, assert_says, lanes, notes, read, whole_lanes};

const MODEL: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="shed">
  <point name="A" positionX="0" positionY="0" vehicleOrientationAngle="90" type="PARK_POSITION"/>
  <point name="B" positionX="4000" positionY="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="C" positionX="8000" positionY="4000" type="HALT_POSITION"/>
  <path name="AB" sourcePoint="A" destinationPoint="B" maxVelocity="800" maxReverseVelocity="300" locked="false">
    <peripheralOperation name="Open" locationName="Gate"/>
  </path>
  <path name="BC" sourcePoint="B" destinationPoint="C" maxVelocity="1000" maxReverseVelocity="0">
    <pathLayout connectionType="BEZIER"><controlPoint x="120" y="0"/><controlPoint x="160" y="-100"/></pathLayout>
  </path>
  <path name="AC" sourcePoint="A" destinationPoint="C" maxVelocity="0" maxReverseVelocity="500"/>
  <path name="CB" sourcePoint="C" destinationPoint="B" maxVelocity="900" maxReverseVelocity="900" locked="true"/>
  <vehicle name="tug" maxVelocity="1500">
    <boundingBox length="1200" width="600" height="900" referenceOffsetX="-200" referenceOffsetY="300"/>
  </vehicle>
  <locationType name="Plug"><allowedOperation name="CHARGE"/></locationType>
  <location name="Süd &amp; Ost" type="Plug"><link point="C"/></location>
  <location name="Gate" type="Door"/>
  <location name="Shut" type="Plug" locked="true"><link point="A"/></location>
  <block name="Neck" type="SAME_DIRECTION_ONLY"><member name="B"/><member name="BC"/><member name="CB"/></block>
  <visualLayout name="drawing" scaleX="50.0" scaleY="20.0"/>
</model>"#;
const CURVE: &str =
    r#"<pathLayout connectionType="BEZIER"><controlPoint x="120" y="0"/><controlPoint x="160" y="-100"/></pathLayout>"#;
const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);
const C: NodeId = NodeId(2);

fn plant(text: &str) -> Result<Loaded<Graph>, String> {
    read("shed.xml", text, &whole_lanes())
}

fn passes(map: &Loaded<Graph>, at: Point) -> bool {
    let near = |pair: &[Point]| giveway_plan::Segment::new(pair[0], pair[1]).distance_to_point(at) < 1e-3;
    map.value.lanes().filter_map(|lane| map.value.curve(lane.from, lane.to)).any(|curve| curve.windows(2).any(near))
}

/// As schema 0.0.3 has it, with `B` and `C` drawn so far to the right of where they are.
fn old(shift: i32) -> String {
    let drawn = |name, x: i32, y: i32| {
        let properties =
            format!(r#"<property name="POSITION_X" value="{}"/><property name="POSITION_Y" value="{y}"/>"#, x + shift);
        format!(r#"<modelLayoutElement visualizedObjectName="{name}">{properties}</modelLayoutElement>"#)
    };
    let layout = format!(
        r#"scaleY="20.0">{}{}<modelLayoutElement visualizedObjectName="BC"><property name="CONN_TYPE" value="BEZIER"/>
        <property name="CONTROL_POINTS" value="{},0;{},-100;"/></modelLayoutElement></visualLayout>"#,
        drawn("B", 4000, 0),
        drawn("C", 8000, 4000),
        120 + shift / 50,
        160 + shift / 50,
    );
    let renamed = MODEL.replace("positionX", "xPosition").replace("positionY", "yPosition");
    renamed.replace(CURVE, "").replace(r#"scaleY="20.0"/>"#, &layout)
}

#[test]
fn units_become_metres_and_velocities_and_locks_decide_the_directions() {
    let map = plant(MODEL).unwrap();
    assert_eq!(lanes(&map.value), ["A>B@0.8", "B>A@0.3", "B>C@1", "C>A@0.5"]);
    assert_eq!(map.value.position(C), Point::new(8.0, 4.0));
    assert_eq!(map.value.headings(), &[(A, std::f64::consts::FRAC_PI_2)].into());
    assert_eq!(map.site.left_out, ["locked locations: Shut", "locked paths: CB"]);
}

#[test]
fn locations_blocks_doors_and_vehicles_are_kept() {
    let Loaded { value: graph, site, map_source, .. } = plant(MODEL).unwrap();
    assert_eq!(graph.stations(), &[("Süd & Ost".to_owned(), C)].into());
    assert_eq!((&site.chargers, &site.parking), (&[C].into(), &[A].into()));
    assert_eq!(site.doors["Gate"], [[A, B], [B, A]].into());
    let neck = &site.zones["Neck"];
    assert_eq!((neck.same_direction, &neck.nodes, &neck.lanes), (true, &[B].into(), &[[B, C]].into()));
    // The far corner is 0.8 m ahead of the reference point, and 0.6 m aside.
    assert_eq!((map_source.radius, site.speed()), (Some(1.0), Some(1.5)));
}

#[test]
fn a_scenario_whose_robots_are_smaller_than_the_vehicles_is_warned_of() {
    let folder = Folder::new();
    folder.write("shed.xml", MODEL);
    let with = |radius| {
        let text = format!("[map]\nfile = 'shed.xml'\n[[robots]]\nid = 'a'\nstart = 'A'\nradius = {radius}");
        notes(&folder.problem("s.toml", text).unwrap())
    };
    assert_says(with(0.35), "tug, needs a radius of 1, and these robots have less: a");
    assert!(!with(1.0).contains("needs a radius"));
}

#[test]
fn control_points_are_in_drawing_units_with_y_downwards() {
    // Half way along the curve through (4, 0), (6, 0), (8, 2) and (8, 4).
    assert!(passes(&plant(MODEL).unwrap(), Point::new(6.75, 1.25)));
    let drawn = |kind: &str, points: &[(i32, i32)]| {
        let points: String = points.iter().map(|(x, y)| format!(r#"<controlPoint x="{x}" y="{y}"/>"#)).collect();
        plant(&MODEL.replace(CURVE, &format!(r#"<pathLayout connectionType="{kind}">{points}</pathLayout>"#)))
    };
    let double = drawn("BEZIER_3", &[(100, 0), (120, -50), (120, -100), (120, -150), (140, -200)]).unwrap();
    assert!(passes(&double, Point::new(6.0, 2.0)) && passes(&double, Point::new(5.375, 0.625)));
    assert!(lanes(&drawn("POLYPATH", &[(160, 0)]).unwrap().value).contains(&"B>[8, 0]@1".to_owned()));
    assert_says(notes(&drawn("ELBOW", &[]).unwrap()), "taken as straight: BC");
    assert_says(drawn("BEZIER", &[(1, 1); 3]).unwrap_err(), ":9: path BC: a curve has 2 or 5 control points");
    assert_says(notes(&drawn("BEZIER", &[]).unwrap()), "taken as straight: BC");
    assert_says(drawn("BEZEIR", &[]).unwrap_err(), "connectionType must be");
}

#[test]
fn the_way_back_takes_the_same_curve() {
    let map = plant(&MODEL.replace(r#""1000" maxReverseVelocity="0""#, r#""1000" maxReverseVelocity="100""#)).unwrap();
    let back: Vec<Point> = map.value.curve(C, B).unwrap().iter().rev().copied().collect();
    assert_eq!(map.value.curve(B, C).unwrap(), back);
}

#[test]
fn an_old_schema_gives_the_same_map_wherever_it_is_drawn() {
    assert_eq!(plant(&old(0)).unwrap().value.fingerprint(), plant(MODEL).unwrap().value.fingerprint());
    let shifted = plant(&old(30_000)).unwrap();
    assert!(passes(&shifted, Point::new(6.75, 1.25)));
    assert_says(notes(&shifted), "drawn elsewhere than they lie are fitted to the points: BC");
    let only_drawn =
        old(0).replace(r#"Position="4000""#, r#"Position="0""#).replace(r#"Position="8000""#, r#"Position="0""#);
    assert_eq!(plant(&only_drawn).unwrap().value.position(C), Point::new(8.0, 4.0));
}

#[test]
fn a_model_reads_alike_as_editors_save_it() {
    let wanted = plant(MODEL).unwrap().value;
    let utf16 = format!("\u{feff}{}", MODEL.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin = MODEL.replace("UTF-8", "ISO-8859-1").chars().map(|sign| sign as u8).collect();
    let pasted = MODEL.replace(r#" name="B" "#, "\u{a0}name=\u{201c}B\u{201d} ").into_bytes();
    let loose = format!("\n\n{}", MODEL.replace("  <", "\t<!-- a note -->\n\t<").replace('"', "'")).into_bytes();
    for (name, bytes) in [("a.xml", utf16), ("b.XML", latin), ("c.xml", pasted), ("no-extension", loose)] {
        let folder = Folder::new();
        let found = load_map(&folder.write(name, bytes), &whole_lanes()).unwrap().value;
        assert_eq!((found.fingerprint(), found.stations()), (wanted.fingerprint(), wanted.stations()), "{name}");
    }
}

#[test]
fn faults_name_their_line_and_their_owner() {
    for (right, wrong, cause) in [
        (r#"900" locked"#, r#"900" lockd"#, ":13: path CB: `lockd` is not a known key: did you mean `locked`?"),
        (r#"900" locked"#, r#"900" isLocked"#, "`isLocked` is not a known key: did you mean `locked`?"),
        (r#" connectionType="BEZIER""#, "", ":9: path BC: connectionType must be"),
        (r#"<path name="AC""#, r#"<pth name="AC""#, ":12: model shed: `pth` is not a known key: did you mean `path`?"),
        (r#"positionX="4000""#, r#"positionX="4,000.5""#, ":4: point B: positionX must be a number, not \"4,000.5\""),
        (r#"positionX="4000""#, r#"positionX="NaN""#, ":4: node B is out of range"),
        (r#"positionY="4000" "#, "", ":5: point C: `positionY` is missing"),
        (
            r#"destinationPoint="B" maxVelocity="800""#,
            r#"destinationPoint="Z" maxVelocity="800""#,
            ":6: path AB: there is no point \"Z\"",
        ),
        (r#"maxVelocity="800""#, r#"maxVelocity="0.8""#, ":6: path AB: a velocity must be 0, or at least 1 mm/s"),
        (r#"<member name="B"/>"#, r#"<member name="Q"/>"#, ":21: block Neck: there is no point, path or location"),
        ("&amp;", "&", ":18: this is not valid XML: name has an &"),
        ("</model>", "", "it is cut short, inside <model>"),
    ] {
        assert_says(plant(&MODEL.replace(right, wrong)).unwrap_err(), cause);
    }
    assert_says(plant("<model><element/></model>").unwrap_err(), "old plant overview");
    assert_says(plant("<robot/>").unwrap_err(), "no openTCS plant model");
}
