use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=proto/giveway/v1");
    let descriptors =
        protox::compile(["giveway/v1/peer.proto", "giveway/v1/robot.proto", "giveway/v1/fleet.proto"], ["proto"])?;
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"), descriptors.encode_to_vec())?;
    // giveway-protocol has generated that whole package already.
    tonic_prost_build::configure().extern_path(".giveway.v1", "::giveway_protocol::wire").compile_fds(descriptors)?;
    Ok(())
}
