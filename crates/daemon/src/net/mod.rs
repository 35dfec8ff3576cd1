//! Sockets, streams and the finding of peers.

pub mod address;
mod credentials;
pub mod discovery;
pub mod handshake;
pub mod link;
pub mod tls;
pub mod transport;

/// The largest frame that a peer may send.
pub const MAX_FRAME_BYTES: usize = 16 << 20;
/// HTTP/2 pings this often, only to clear away dead connections. Links have pings of their own.
pub const KEEP_ALIVE: std::time::Duration = std::time::Duration::from_secs(60);
