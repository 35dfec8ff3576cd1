//! The code that is generated from the protos is kept in the repository, which spares every build the generators.

use std::error::Error;
use std::fs;
use std::path::Path;

use prost::Message;

type Generator = fn(&Path) -> Result<(), Box<dyn Error>>;

fn protocol(out: &Path) -> Result<(), Box<dyn Error>> {
    let driving = protox::compile(["giveway/v2/driving.proto"], ["proto"])?;
    let mut config = prost_build::Config::new();
    config.btree_map(["."]).type_attribute(".giveway.v2.Mark", "#[derive(PartialOrd, Ord)]");
    config.out_dir(out).extern_path(".giveway.v1", "crate::wire").compile_fds(driving)?;
    let released = protox::compile(["giveway/v1/protocol.proto"], ["proto"])?;
    Ok(prost_build::Config::new().out_dir(out).btree_map(["."]).compile_fds(released)?)
}

fn api(out: &Path) -> Result<(), Box<dyn Error>> {
    let files =
        ["peer", "robot", "fleet", "jobs", "access", "site", "history"].map(|name| format!("giveway/v1/{name}.proto"));
    let descriptors = protox::compile(files, ["proto"])?;
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    // giveway-protocol has that whole package already.
    let services = tonic_prost_build::configure().out_dir(out).extern_path(".giveway.v1", "::giveway_protocol::wire");
    Ok(services.btree_map(".giveway.jobs").btree_map(".giveway.site").compile_fds(descriptors)?)
}

#[test]
fn the_generated_code_is_that_of_the_protos() {
    let mut renewed = Vec::new();
    for (name, generate) in [("protocol", protocol as Generator), ("api", api)] {
        let fresh = tempfile::tempdir().unwrap();
        generate(fresh.path()).unwrap();
        for file in fresh.path().read_dir().unwrap().map(Result::unwrap) {
            let kept = Path::new("crates").join(name).join("src/generated").join(file.file_name());
            if fs::read(&kept).ok() != fs::read(file.path()).ok() {
                fs::copy(file.path(), &kept).unwrap();
                renewed.push(kept);
            }
        }
    }
    assert!(renewed.is_empty(), "these were out of date and are now written anew, so commit them: {renewed:?}");
}
