//! The life of a stream, at either end: greet, be admitted by the driver, and pass on what arrives.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use giveway_api::peer::frame::Kind;
use giveway_api::peer::peer_client::PeerClient;
use giveway_api::peer::peer_server::{Peer, PeerServer};
use giveway_api::peer::refusal::Cause;
use giveway_api::peer::{self, Envelope, Frame, Greeting};
use giveway_api::{explain, robot};
use giveway_plan::RobotId;
use giveway_protocol::Hello;
use tokio::sync::oneshot;
use tokio::time::timeout;
use tokio_stream::{Stream, StreamExt};
use tonic::{Code, Request, Response, Status, Streaming};

use super::link::Link;
use super::transport::{self, Failure, Remote};
use super::{MAX_FRAME_BYTES, address};
use crate::context::Context;
use crate::driver::{Event, Heard};
use crate::names::printable;

/// In the refusal of a daemon whose fleet has another name.
pub const OF_THE_FLEET: &str = "is of the fleet";

/// A greeted stream, for the driver to admit or refuse.
pub struct Candidate {
    pub link: Arc<Link>,
    pub hello: Arc<Hello>,
    /// Where the peer listens.
    pub address: String,
    /// The address that was called, if this end called.
    pub called: Option<String>,
    /// Its stamp and its caller. Of two streams the greater is kept.
    pub rank: (u64, RobotId),
    pub wants_introduction: bool,
    /// Nothing is read before this is sent.
    pub admit: oneshot::Sender<()>,
}

/// One attempt to reach whoever is at an address.
pub struct Call {
    pub address: String,
    pub stamp: u64,
    pub wants_introduction: bool,
}

/// How a call ended.
#[derive(Default)]
pub struct Outcome {
    /// The id and incarnation of whoever answered.
    pub answered_by: Option<(RobotId, u64)>,
    /// Why nobody did.
    pub trouble: Option<String>,
}

pub fn greeting(context: &Context, call: Option<&Call>) -> Kind {
    Kind::Greeting(Greeting {
        hello: Some(context.map().hello.to_wire()),
        address: context.address.clone(),
        stamp: call.map_or(0, |call| call.stamp),
        wants_introduction: call.is_some_and(|call| call.wants_introduction),
        fleet: context.config.fleet.clone(),
    })
}

/// Lasts as long as the stream that it opens.
pub async fn call(context: Arc<Context>, call: Call) {
    let address = call.address.clone();
    let unreachable = |trouble| Outcome { answered_by: None, trouble: Some(trouble) };
    let outcome = match transport::connect(&context, &address).await {
        Ok((channel, remote)) => {
            let (link, outbound) = Link::new(&context);
            link.send_frame(greeting(&context, Some(&call)));
            let mut client = PeerClient::new(channel).max_decoding_message_size(MAX_FRAME_BYTES);
            match timeout(context.patience(), client.link(outbound)).await {
                Ok(Ok(inbound)) => Session::new(&context, link, inbound.into_inner(), remote).run(Some(call)).await,
                Ok(Err(status)) if status.code() == Code::Unimplemented => {
                    unreachable("it is not a Giveway daemon".to_owned())
                }
                Ok(Err(status)) if status.code() == Code::Unauthenticated => {
                    let (address, reason) = (address.clone(), printable(status.message()));
                    let refusal = robot::Refusal { robot: String::new(), address, reason, by_peer: true };
                    context.tell(Event::Refused(refusal)).await;
                    Outcome::default()
                }
                Ok(Err(status)) => {
                    let hint = if context.tls.is_none() { "; does it use TLS?" } else { "" };
                    unreachable(format!("{}{hint}", printable(&explain(&status))))
                }
                Err(_) => unreachable("it does not answer".to_owned()),
            }
        }
        Err(Failure::Unreachable(trouble)) => unreachable(trouble),
        Err(Failure::Refused(refusal)) => {
            context.tell(Event::Refused(refusal)).await;
            Outcome::default()
        }
    };
    context.tell(Event::CallEnded { address, outcome }).await;
}

pub struct PeerService(Arc<Context>);

impl PeerService {
    pub fn server(context: Arc<Context>) -> PeerServer<Self> {
        PeerServer::new(Self(context)).max_decoding_message_size(MAX_FRAME_BYTES)
    }
}

#[tonic::async_trait]
impl Peer for PeerService {
    type LinkStream = Pin<Box<dyn Stream<Item = Result<Frame, Status>> + Send>>;

    async fn link(&self, mut request: Request<Streaming<Frame>>) -> Result<Response<Self::LinkStream>, Status> {
        let remote = request.extensions_mut().remove().ok_or_else(|| Status::internal("the caller is unknown"))?;
        let (link, outbound) = Link::new(&self.0);
        let session = Session::new(&self.0, link, request.into_inner(), remote);
        self.0.spawn(async { drop(session.run(None).await) });
        Ok(Response::new(Box::pin(outbound.map(Ok))))
    }
}

struct Session {
    context: Arc<Context>,
    link: Arc<Link>,
    inbound: Streaming<Frame>,
    remote: Remote,
    /// The peer's id and address as far as known, for refusals.
    robot: String,
    address: String,
}

/// Why a session ends.
enum End {
    Broken(String),
    Refusing(Cause, String),
    Refused(peer::Refusal),
}

fn refusing(reason: impl ToString) -> End {
    End::Refusing(Cause::Unspecified, reason.to_string())
}

impl Session {
    fn new(context: &Arc<Context>, link: Arc<Link>, inbound: Streaming<Frame>, remote: Remote) -> Self {
        let address = remote.address.ip().to_string();
        Self { context: context.clone(), link, inbound, remote, robot: String::new(), address }
    }

    async fn run(mut self, call: Option<Call>) -> Outcome {
        let mut outcome = Outcome::default();
        if let Some(call) = &call {
            self.address.clone_from(&call.address);
        }
        let (end, admitted) = match self.greet(call, &mut outcome).await {
            Ok(hello) => (self.relay(&hello).await, Some(hello)),
            Err(end) => (end, None),
        };
        let cause = self.finish(end, &mut outcome).await;
        if let Some(hello) = admitted {
            self.pass_on(hello.id(), Heard::Closed(cause)).await;
        }
        // Dropping the stream now could reset it before the peer has read why.
        let drained = async { while let Ok(Some(_)) = self.inbound.message().await {} };
        let network = &self.context.network;
        let _ = timeout(Duration::from_millis(500) + 2 * (network.latency + network.jitter), drained).await;
        outcome
    }

    async fn greet(&mut self, call: Option<Call>, outcome: &mut Outcome) -> Result<Arc<Hello>, End> {
        // The peer may first have to find out that this robot's last run is dead.
        let first = timeout(3 * self.context.patience(), self.next()).await;
        let Kind::Greeting(greeting) = first.map_err(|_| End::Broken("it sent no greeting".to_owned()))?? else {
            return Err(refusing("a link must begin with a greeting"));
        };
        if !address::is_valid(&greeting.address) {
            return Err(refusing(format!("the address {:?} is not of the form host:port", greeting.address)));
        }
        self.address = address::as_seen(&greeting.address, self.remote.address.ip());
        let hello = greeting.hello.ok_or_else(|| refusing("the greeting has no hello"))?;
        let hello = Arc::new(Hello::from_wire(hello).map_err(refusing)?);
        self.robot = hello.id().to_string();
        outcome.answered_by = Some((hello.id().clone(), hello.incarnation()));
        self.check(&hello, &greeting.fleet)?;

        let own_id = &self.context.config.robot.id;
        let (admit, admitted) = oneshot::channel();
        let candidate = Candidate {
            link: self.link.clone(),
            hello: hello.clone(),
            address: self.address.clone(),
            rank: call.as_ref().map_or((greeting.stamp, hello.id().clone()), |call| (call.stamp, own_id.clone())),
            called: call.map(|call| call.address),
            wants_introduction: greeting.wants_introduction,
            admit,
        };
        self.context.tell(Event::Greeted(candidate)).await;
        admitted.await.map_err(|_| End::Broken(String::new()))?;
        Ok(hello)
    }

    fn check(&self, hello: &Hello, fleet: &str) -> Result<(), End> {
        let (id, config) = (hello.id(), &self.context.config);
        let holder = self.remote.holder.as_ref();
        if self.context.tls.is_some() && !holder.is_some_and(|holder| holder.is_robot(id)) {
            let holder = holder.map_or("no robot".to_owned(), ToString::to_string);
            return Err(refusing(format!("it speaks as robot {id}, but its certificate is for {holder}")));
        }
        if fleet != config.fleet {
            let (own_id, own_fleet) = (&config.robot.id, &config.fleet);
            return Err(refusing(format!("robot {id} {OF_THE_FLEET} {fleet:?}, and robot {own_id} of {own_fleet:?}")));
        }
        if *id != config.robot.id {
            Ok(())
        } else if hello.incarnation() == config.incarnation {
            Err(End::Refusing(Cause::Redundant, "it has called itself".to_owned()))
        } else {
            Err(End::Refusing(Cause::RepeatedId, repeated_id(id, &self.context.address, &self.address)))
        }
    }

    async fn relay(&mut self, hello: &Hello) -> End {
        loop {
            let heard = match self.next().await {
                Err(end) => return end,
                Ok(Kind::Envelope(envelope)) if envelope.incarnation != hello.incarnation() => {
                    return refusing("a message is from another incarnation than the greeting");
                }
                Ok(Kind::Envelope(Envelope { sequence, message, .. })) => {
                    Heard::Message { sequence, message: message.unwrap_or_default().into() }
                }
                Ok(Kind::Ping(number)) => {
                    self.link.send_frame(Kind::Pong(number));
                    continue;
                }
                Ok(Kind::Pong(sent)) => Heard::Pong { sent, arrived: self.context.micros() },
                Ok(Kind::Gossip(gossip)) => Heard::Gossip(gossip),
                Ok(Kind::Greeting(_) | Kind::Refusal(_)) => return refusing("a link has only one greeting"),
            };
            self.pass_on(hello.id(), heard).await;
        }
    }

    async fn pass_on(&mut self, peer: &RobotId, heard: Heard) {
        self.context.tell(Event::Heard { peer: peer.clone(), link: self.link.clone(), heard }).await;
    }

    /// The next frame of a known kind, other than a refusal.
    async fn next(&mut self) -> Result<Kind, End> {
        loop {
            let frame = match self.link.closed.run_until_cancelled(self.inbound.message()).await {
                Some(Ok(Some(frame))) => frame,
                None | Some(Ok(None)) => return Err(End::Broken("the stream was closed".to_owned())),
                // A status with no source is not from the transport: the frame itself is too large or not protobuf.
                Some(Err(status))
                    if matches!(status.code(), Code::Internal | Code::OutOfRange)
                        && std::error::Error::source(&status).is_none() =>
                {
                    return Err(refusing(format!("a frame is malformed: {}", status.message())));
                }
                Some(Err(status)) => return Err(End::Broken(explain(&status))),
            };
            self.link.hear(&frame);
            match frame.kind {
                Some(Kind::Refusal(refusal)) => return Err(End::Refused(refusal)),
                Some(kind) => return Ok(kind),
                None => {}
            }
        }
    }

    /// Closes the link, and returns why if it broke.
    async fn finish(&mut self, end: End, outcome: &mut Outcome) -> Option<String> {
        let (cause, reason, by_peer) = match end {
            End::Broken(cause) => {
                self.link.close();
                outcome.trouble = outcome.answered_by.is_none().then(|| printable(&cause));
                return Some(printable(&cause));
            }
            End::Refusing(cause, reason) => {
                self.link.refuse(cause, &printable(&reason));
                (cause, reason, false)
            }
            End::Refused(refusal) => {
                self.link.close();
                self.robot = printable(&refusal.id);
                outcome.answered_by = Some((self.robot.as_str().into(), refusal.incarnation));
                (refusal.cause(), refusal.reason, true)
            }
        };
        let reason = printable(&reason);
        let refusal = robot::Refusal { robot: self.robot.clone(), address: self.address.clone(), reason, by_peer };
        match cause {
            Cause::Redundant => {}
            Cause::RepeatedId if by_peer => self.context.tell(Event::IdTaken(refusal)).await,
            _ => self.context.tell(Event::Refused(refusal)).await,
        }
        None
    }
}

/// However a session ends, the daemon's shutdown included, its stream ends too.
impl Drop for Session {
    fn drop(&mut self) {
        self.link.close();
    }
}

pub fn repeated_id(id: &RobotId, first: &str, second: &str) -> String {
    format!("two running daemons have the id {id}: one at {first} and one at {second}")
}
