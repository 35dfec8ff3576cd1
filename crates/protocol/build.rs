fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=proto/giveway/v1/protocol.proto");
    let descriptors = protox::compile(["giveway/v1/protocol.proto"], ["proto"])?;
    Ok(prost_build::Config::new().btree_map(["."]).compile_fds(descriptors)?)
}
