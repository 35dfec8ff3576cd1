//! Small files that would take all memory or all time.

use giveway_formats::{MapOptions, load_map};

use crate::{Folder, assert_says, read};

fn refusal(name: &str, text: String) -> String {
    read(name, text, &MapOptions::default()).unwrap_err()
}

#[test]
fn deep_nesting_is_refused_in_every_syntax() {
    let brackets = "[".repeat(200_000);
    for (name, text) in [
        ("f.json", format!("{{\"layouts\": {brackets}")),
        ("f.yaml", format!("levels: {brackets}")),
        ("f.yaml", "- ".repeat(200_000)),
        ("f.toml", format!("map = {brackets}")),
        ("f.toml", format!("{}b = 1", "a.".repeat(200_000))),
        ("f.xml", "<model>".repeat(200_000)),
    ] {
        assert_says(refusal(name, text), "deep, which is the limit");
    }
}

#[test]
fn text_that_multiplies_itself_is_refused() {
    let aliases = (1..40).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1));
    assert_says(refusal("f.yaml", format!("a0: &a0 x\n{}", String::from_iter(aliases))), "its aliases repeat");
    for entity in ["'x'", "SYSTEM 'other.xml'"] {
        let text = format!("<!DOCTYPE model [<!ENTITY e {entity}>]><model name='&e;'/>");
        assert_says(refusal("f.xml", text), "f.xml:1: it declares XML entities");
    }
}

#[test]
fn a_flood_of_unknown_keys_is_refused() {
    let keys = String::from_iter((0..5000).map(|key| format!("k{key}: 1\n")));
    assert_says(refusal("f.yaml", format!("image: m.pgm\n{keys}")), "more than 1000 keys");
}

#[test]
fn a_file_over_the_limit_is_refused_unread() {
    let folder = Folder::new();
    for (name, mebibytes) in [("f.xml", 64), ("f.building.yaml", 64), ("f.json", 512)] {
        let path = folder.write(name, "");
        std::fs::File::create(&path).unwrap().set_len((mebibytes << 20) + 1).unwrap();
        assert_says(load_map(&path, &MapOptions::default()).unwrap_err(), &format!("limit of {mebibytes} MiB"));
    }
}
