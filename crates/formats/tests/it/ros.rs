use giveway_formats::{Loaded, MapOptions, Place, survey};
use giveway_plan::{Graph, Point};

use crate::{Folder, assert_says, notes, options};

const PLAIN: &str = "resolution: 1\norigin: [0, 0, 0]\n";

fn read(width: usize, pixels: &[u8], settings: &str, options: &MapOptions) -> Result<Loaded<Graph>, String> {
    let folder = Folder::new();
    let header = format!("P5\n# a comment\n{width} {}\n255\n", pixels.len() / width);
    folder.write("m.pgm", [header.as_bytes(), pixels].concat());
    folder.map("m.yaml", &format!("image: m.pgm\n{settings}"), options)
}

fn positions(graph: &Graph) -> String {
    graph.nodes().map(|node| graph.position(node).to_string()).collect()
}

/// Two rooms of 2 by 2 m at 5 cm a pixel, with a wall one pixel thick at x = 2.05 and a door in it.
fn rooms(door: std::ops::Range<usize>) -> Graph {
    let is_wall = |pixel: usize| pixel % 80 == 41 && !door.contains(&(pixel / 80));
    let pixels: Vec<u8> = (0..80 * 40).map(|pixel| if is_wall(pixel) { 0 } else { 254 }).collect();
    read(80, &pixels, "resolution: 0.05\norigin: [0, 0, 0]\n", &MapOptions::default()).unwrap().value
}

#[test]
fn the_origin_is_the_bottom_left_corner_and_yaw_turns_about_it() {
    let top_right = [0, 0, 254, 0, 0, 0];
    let placed = |origin| read(3, &top_right, &format!("resolution: 2\norigin: {origin}\n"), &MapOptions::default());
    assert_eq!(positions(&placed("[10, 20, 0]").unwrap().value), "[15, 23]");
    assert_eq!(positions(&placed("[10, 20, 1.5707963268]").unwrap().value), "[7, 25]");
}

#[test]
fn modes_thresholds_and_negate_decide_what_is_free() {
    for (settings, free, warning) in [
        ("", "[4.5, 0.5]", ""),
        ("free_thresh: 0.25", "[3.5, 0.5][4.5, 0.5]", "turns 1 pixel of the usual unknown grey"),
        ("negate: 1", "[0.5, 0.5][1.5, 0.5]", ""),
        ("negate: true", "[0.5, 0.5][1.5, 0.5]", ""),
        ("mode: Scale", "[4.5, 0.5]", "partly occupied space is blocked: 2 pixels"),
        ("mode: raw", "[0.5, 0.5]", "partly occupied space is blocked: 1 pixel"),
    ] {
        let map = read(5, &[0, 40, 128, 205, 254], &[PLAIN, settings].concat(), &MapOptions::default()).unwrap();
        assert_eq!(positions(&map.value), free, "{settings}");
        assert_eq!(map.notes.is_empty(), warning.is_empty(), "{settings}");
        assert_says(notes(&map), warning);
    }
}

#[test]
fn colours_are_averaged_and_transparent_pixels_are_unknown() {
    let folder = Folder::new();
    let pixels = [[255, 255, 255, 255], [255, 255, 255, 0], [255, 255, 0, 255], [255, 255, 200, 255]].concat();
    image::save_buffer(folder.0.path().join("m.png"), &pixels, 4, 1, image::ColorType::Rgba8).unwrap();
    let map = folder.map("m.yaml", &format!("image: m.png\n{PLAIN}"), &MapOptions::default()).unwrap();
    assert_eq!(positions(&map.value), "[0.5, 0.5][3.5, 0.5]");
    assert_says(notes(&map), "1 transparent pixel");

    image::save_buffer(folder.0.path().join("m.png"), &[255, 0, 0, 255], 2, 1, image::ColorType::La8).unwrap();
    let refusal = folder.map("m.yaml", &format!("image: m.png\n{PLAIN}"), &MapOptions::default()).unwrap_err();
    assert_says(refusal, "1 transparent pixel");
}

#[test]
fn every_kind_of_image_reads_alike_whatever_its_name() {
    use image::{DynamicImage, GrayImage, ImageFormat};
    let grey = DynamicImage::from(GrayImage::from_raw(3, 2, vec![254, 0, 205, 0, 206, 254]).unwrap());
    let kinds = [
        (grey.clone(), ImageFormat::Bmp),
        (grey.to_rgb8().into(), ImageFormat::Bmp),
        (grey.to_rgba8().into(), ImageFormat::Bmp),
        (grey.to_luma16().into(), ImageFormat::Png),
        (grey.to_rgba16().into(), ImageFormat::Png),
        (grey.to_rgb8().into(), ImageFormat::Pnm),
    ];
    for (image, format) in kinds {
        let folder = Folder::new();
        image.save_with_format(folder.0.path().join("m.pgm"), format).unwrap();
        let map = folder.map("m.yaml", &format!("image: m.pgm\n{PLAIN}"), &MapOptions::default()).unwrap();
        assert_eq!(positions(&map.value), "[1.5, 0.5][2.5, 0.5][0.5, 1.5]", "{format:?} {:?}", image.color());
    }
}

#[test]
fn an_image_named_as_on_another_computer_is_found_beside_the_map() {
    let folder = Folder::new();
    std::fs::create_dir(folder.0.path().join("upper")).unwrap();
    folder.write("caf\u{e9}.pgm", "P2 1 1 255 254");
    folder.write("upper/caf\u{e9}.pgm", "P2 2 1 255 254 254");
    let read = |path: &str| folder.map("m.yaml", &format!("image: {path}\n{PLAIN}"), &MapOptions::default());
    for path in ["/no/maps/caf\u{e9}.pgm", "~/caf\u{e9}.pgm", "package://a/Cafe\u{301}.PGM", "C:\\a b\\caf\u{e9}.pgm"] {
        assert_eq!(read(path).unwrap().value.node_count(), 1, "{path}");
        assert_says(notes(&read(path).unwrap()), "does not exist, so");
    }
    assert_eq!(read("D:\\site\\upper\\caf\u{e9}.pgm").unwrap().value.node_count(), 2);
    folder.write("room.pgm", "P2 3 1 255 254 254 254");
    assert_eq!(read(r#""C:\new\room.pgm""#).unwrap().value.node_count(), 3);
    assert_says(read("/no/other.pgm").unwrap_err(), "m.yaml:1: the image /no/other.pgm does not exist");
}

#[test]
fn a_yaw_of_nan_is_none_and_any_other_is_warned_of() {
    let placed = |origin| read(1, &[254], &format!("resolution: 1\norigin: {origin}"), &MapOptions::default());
    for origin in ["[1, 2, nan]", "[1, 2, -nan]", "[1, 2, .NaN]", "[1, 2, -nan(ind)]", "1, 2, 0"] {
        assert_eq!(positions(&placed(origin).unwrap().value), "[1.5, 2.5]");
    }
    assert_says(notes(&placed("[1, 2, 0.1]").unwrap()), "yaw of 0.1");
    assert_says(placed("[nan, 2, 0]").unwrap_err(), "origin must be three numbers");
}

#[test]
fn bytes_that_are_no_pixels_never_shift_the_map_in_silence() {
    let folder = Folder::new();
    let read = |image: &[u8]| {
        folder.write("m.pgm", image);
        let map = folder.map("m.yaml", &format!("image: m.pgm\n{PLAIN}"), &MapOptions::default()).unwrap();
        (positions(&map.value), notes(&map))
    };
    for image in [&b"P5\r\n2 1\r\n255\r\n\xfe\0"[..], b"\xef\xbb\xbfP5 2 1 255\n\xfe\0\n"] {
        assert_eq!(read(image), ("[0.5, 0.5]".to_owned(), String::new()));
    }
    assert_eq!(read(b"P5 2 1 255\r\n\xfe").0, "[1.5, 0.5]");
    assert_says(read(b"P5 2 1 255\n\xfe\0\0\0").1, "2 bytes beyond its 2 by 1 pixels");
}

#[test]
fn a_pixel_on_the_threshold_is_free() {
    for (threshold, pixels) in [(0.0, [254, 255]), (0.2, [203, 204]), (0.4, [152, 153]), (0.6, [101, 102])] {
        let map = read(2, &pixels, &format!("{PLAIN}free_thresh: {threshold}"), &MapOptions::default()).unwrap();
        assert_eq!(positions(&map.value), "[1.5, 0.5]", "{threshold}");
    }
}

#[test]
fn no_lane_crosses_a_wall_thinner_than_a_cell() {
    let graph = rooms(0..0);
    assert!(graph.lanes().all(|lane| (graph.position(lane.from).x < 2.05) == (graph.position(lane.to).x < 2.05)));
    assert_eq!(survey(&graph, 0.01).parts.len(), 2);
}

#[test]
fn clearance_is_judged_by_pixels_and_not_by_cells() {
    // The door is 0.65 m wide and centred on a row of nodes, but only one cell in it is all free.
    let graph = rooms(16..29);
    assert!(survey(&graph, 0.32).gaps.is_empty());
    assert_eq!(survey(&graph, 0.33).gaps, [[2.125, 0.875]]);
}

#[test]
fn a_position_snaps_to_a_node_with_room_on_its_own_side_of_the_wall() {
    let graph = rooms(0..0);
    let snapped = |x, radius| Place::Position([x, 1.125]).resolve(&graph, radius).map(|to| graph.position(to.node));
    assert_eq!(snapped(2.11, 0.0), Ok(Point::new(2.375, 1.125)));
    assert_eq!(snapped(1.8, 0.3), Ok(Point::new(1.625, 1.125)));
    assert_says(snapped(2.07, 0.0).unwrap_err(), "blocked");
}

#[test]
fn numbers_may_be_quoted_as_the_ros_loader_allows() {
    let settings = "resolution: '2'\norigin: ['1', \"1\", 0]\nnegate: '0'\nfree_thresh: '0.1'";
    assert_eq!(positions(&read(2, &[254, 220], settings, &MapOptions::default()).unwrap().value), "[2, 2]");
}

#[test]
fn faults_are_explained() {
    let refusal = |pixels: &[u8], settings: &str| read(1, pixels, settings, &MapOptions::default()).unwrap_err();
    assert_says(refusal(&[254], "resolution: 0\norigin: [0, 0, 0]"), "m.yaml:2: resolution must be");
    assert_says(refusal(&[254], "resolution: 1\norigin: [0, 0]"), "m.yaml:3: origin must be three numbers");
    assert_says(refusal(&[254], &[PLAIN, "mode: binary"].concat()), "m.yaml:4: mode must be");
    assert_says(refusal(&[254], &[PLAIN, "free_thresh: 25"].concat()), "m.yaml:4: free_thresh must be from 0 to 1");
    assert_says(refusal(&[0], PLAIN), "check negate");
    assert_says(read(9, &[254; 81], PLAIN, &options(|o| o.cell = Some(0.001))).unwrap_err(), "raise --cell");

    let folder = Folder::new();
    for (image, cause) in [("P5 4 4 255 ab", "cut short"), ("P5 99999 99999 255 ", "limit is"), ("hi", "not a PGM")] {
        folder.write("m.pgm", image);
        assert_says(
            folder.map("m.yaml", &format!("image: m.pgm\n{PLAIN}"), &MapOptions::default()).unwrap_err(),
            cause,
        );
    }
}
