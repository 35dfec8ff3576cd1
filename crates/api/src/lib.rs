//! gRPC clients and servers generated from Giveway's protos. A robot's own software begins at [`connect`].

mod client;

/// `proto/giveway/v1/robot.proto`: a daemon's service to its robot and to operators.
#[allow(clippy::all)]
pub mod robot {
    tonic::include_proto!("giveway.robot.v1");
}

/// `proto/giveway/v1/peer.proto`: the link between two daemons.
#[allow(clippy::all)]
pub mod peer {
    tonic::include_proto!("giveway.peer.v1");
}

mod conveniences;

pub use client::{
    Client, ConnectError, DEFAULT_ADDRESS, TLS_NAME, TlsFiles, TlsText, connect, connect_lazily, explain,
};

/// The encoded descriptors of all the protos, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
