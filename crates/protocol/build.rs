fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=proto/giveway/v1/protocol.proto");
    println!("cargo:rerun-if-changed=proto/giveway/v2/driving.proto");
    let driving = protox::compile(["giveway/v2/driving.proto"], ["proto"])?;
    prost_build::Config::new().extern_path(".giveway.v1", "crate::wire").compile_fds(driving)?;
    let released = protox::compile(["giveway/v1/protocol.proto"], ["proto"])?;
    Ok(prost_build::Config::new().btree_map(["."]).compile_fds(released)?)
}
