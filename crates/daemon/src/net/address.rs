//! Addresses as text: `host:port`, where the host is a name or an IP address.

use std::net::{IpAddr, SocketAddr};

pub const DEFAULT_PORT: u16 = 7400;
const LONGEST_NAME: usize = 253;

pub fn is_valid(address: &str) -> bool {
    let is_name = |host: &str| {
        (1..=LONGEST_NAME).contains(&host.len())
            && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte))
    };
    address.parse::<SocketAddr>().is_ok()
        || address.split_once(':').is_some_and(|(host, port)| is_name(host) && port.parse::<u16>().is_ok())
}

/// An address as a person gave it, where the port may be left out.
pub fn complete(text: &str, port: u16) -> Result<String, String> {
    let text = text.trim();
    let address = match text.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) => SocketAddr::new(ip, port).to_string(),
        Err(_) if text.contains(':') => text.to_owned(),
        Err(_) => format!("{text}:{port}"),
    };
    is_valid(&address).then_some(address).ok_or_else(|| format!("{text:?} is not an address of the form host:port"))
}

/// Where a peer listens that says `claimed`, and whose packets come from `seen`.
pub fn as_seen(claimed: &str, seen: IpAddr) -> String {
    match claimed.parse::<SocketAddr>() {
        Ok(address) if address.ip().is_unspecified() => {
            SocketAddr::new(seen.to_canonical(), address.port()).to_string()
        }
        _ => claimed.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_may_be_left_out() {
        for (text, address) in [("robot-1", "robot-1:7"), ("::1", "[::1]:7"), ("[::1]:9", "[::1]:9"), (" a:9", "a:9")] {
            assert_eq!(complete(text, 7).unwrap(), address);
        }
        for text in ["", "http://a:1", "a:b", "a:70000", "a b"] {
            assert!(complete(text, 7).is_err(), "{text}");
        }
    }

    #[test]
    fn a_wildcard_becomes_the_address_seen() {
        let seen = "::ffff:192.0.2.7".parse().unwrap();
        assert_eq!(as_seen("[::]:7400", seen), "192.0.2.7:7400");
        assert_eq!(as_seen("alpha:7400", seen), "alpha:7400");
    }
}
