//! gRPC reflection. Decoding the protos would be much of a daemon's start, so it waits for the first caller.

use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use giveway_api::DESCRIPTORS;
use tonic::server::NamedService;
use tonic_reflection::server::{Builder, Error};
use tower::Service;

#[derive(Clone)]
pub(crate) struct Reflection<S> {
    build: fn(Builder<'static>) -> Result<S, Error>,
    built: Arc<OnceLock<S>>,
}

impl<S> Reflection<S> {
    pub fn new(build: fn(Builder<'static>) -> Result<S, Error>) -> Self {
        Self { build, built: Arc::default() }
    }
}

impl<S: NamedService> NamedService for Reflection<S> {
    const NAME: &'static str = S::NAME;
}

impl<Request, S: Service<Request> + Clone> Service<Request> for Reflection<S> {
    type Response = S::Response;
    type Error = S::Error;
    type Future = S::Future;

    /// A generated server is always ready.
    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> S::Future {
        let build = || {
            let protos = Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
            (self.build)(protos).expect("the descriptors are compiled in")
        };
        self.built.get_or_init(build).clone().call(request)
    }
}
