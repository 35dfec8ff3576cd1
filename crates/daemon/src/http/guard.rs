//! Who may use the routes that give commands.
//!
//! A key travels in a header and never in a cookie, so no other site can make a browser send it.

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use giveway_protocol::Refusal;
use serde_json::json;

use super::{JSON, answer};
use crate::context::Context;
use crate::{Logins, Stopped};

pub struct Denial(pub StatusCode, pub String);

/// The name of the operator who asks. The file is read each time, so a key that is taken out of it ends at once.
pub async fn operator(context: &Context, headers: &HeaderMap) -> Result<String, Denial> {
    let deny = |status, reason: &str| Denial(status, reason.to_owned());
    let off = || deny(StatusCode::FORBIDDEN, "commands are off: give the daemon the setting `logins`");
    let file = context.network.logins.clone().ok_or_else(off)?;
    if is_from_elsewhere(headers) {
        return Err(deny(StatusCode::FORBIDDEN, "the request comes from another site"));
    }
    let given = text(headers, header::AUTHORIZATION).and_then(|value| value.split_once(' '));
    let Some((_, key)) = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) else {
        return Err(deny(StatusCode::UNAUTHORIZED, "give a key from `giveway login`, as `Authorization: Bearer KEY`"));
    };
    let logins =
        tokio::task::spawn_blocking(move || Logins::read(&file)).await.map_err(|_| Stopped)?.map_err(|error| {
            tracing::error!("{error}");
            deny(StatusCode::SERVICE_UNAVAILABLE, "the file of logins cannot be read: the daemon's log says why")
        })?;
    logins.holder_of(key).cloned().ok_or_else(|| deny(StatusCode::UNAUTHORIZED, "that key is not known"))
}

/// A browser says where a request comes from, and a program does not.
fn is_from_elsewhere(headers: &HeaderMap) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, header::ORIGIN)) {
        (Some(site), _) => !["same-origin", "none"].contains(&site),
        (None, Some(origin)) => {
            let host = text(headers, "x-forwarded-host").or(text(headers, header::HOST));
            origin.split_once("://").zip(host).is_none_or(|((_, own), host)| !own.eq_ignore_ascii_case(host))
        }
        (None, None) => false,
    }
}

pub fn text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

impl Denial {
    pub fn invalid(reason: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, reason.to_string())
    }
}

impl From<Stopped> for Denial {
    fn from(stopped: Stopped) -> Self {
        Self(StatusCode::SERVICE_UNAVAILABLE, stopped.to_string())
    }
}

impl From<Refusal> for Denial {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::NotNow(_) => StatusCode::CONFLICT,
            Refusal::NotKept(_) => StatusCode::SERVICE_UNAVAILABLE,
            Refusal::Unknown(_) => StatusCode::NOT_FOUND,
            _ => StatusCode::BAD_REQUEST,
        };
        Self(status, refusal.to_string())
    }
}

impl IntoResponse for Denial {
    fn into_response(self) -> Response {
        let challenge = (self.0 == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, answer(JSON, json!({ "error": self.1 }).to_string())).into_response()
    }
}
