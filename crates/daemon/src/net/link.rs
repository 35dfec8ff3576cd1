//! One stream to a peer: what waits to be sent on it, and its artificial delay.

use std::collections::VecDeque;
use std::mem::discriminant;
use std::pin::Pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker, ready};
use std::time::Duration;

use giveway_api::peer::frame::Kind;
use giveway_api::peer::refusal::Cause;
use giveway_api::peer::{Envelope, Frame, Refusal};
use giveway_api::robot::Traffic;
use giveway_protocol::{Message, Outbox};
use prost::Message as _;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;
use tokio::time::{Instant, Sleep, sleep_until};
use tokio_stream::Stream;
use tokio_util::sync::CancellationToken;

use crate::context::{Context, Meter};

/// The most frames that an artificial delay holds. More wait, as they would for a full window.
const MAX_DELAYED: usize = 4096;

pub struct Link {
    context: Arc<Context>,
    state: Mutex<State>,
    pub closed: CancellationToken,
    pub sent: Meter,
    pub received: Meter,
}

#[derive(Default)]
struct State {
    /// At most one of each kind. They go before the outbox.
    frames: VecDeque<Kind>,
    outbox: Outbox,
    waker: Option<Waker>,
    heard: Option<Instant>,
}

impl Link {
    /// The link, and the stream of its frames for tonic to send.
    pub fn new(context: &Arc<Context>) -> (Arc<Self>, Outbound) {
        let link = Arc::new(Self {
            context: context.clone(),
            state: Mutex::default(),
            closed: CancellationToken::new(),
            sent: Meter::default(),
            received: Meter::default(),
        });
        let random = Pcg32::seed_from_u64(context.config.incarnation ^ context.micros());
        (link.clone(), Outbound { link, delayed: VecDeque::new(), ended: false, timer: None, random })
    }

    pub fn send(&self, message: Arc<Message>) {
        self.queue(|state| state.outbox.push(message));
    }

    /// It takes the place of an unsent frame of its kind.
    pub fn send_frame(&self, frame: Kind) {
        self.queue(|state| {
            state.frames.retain(|unsent| discriminant(unsent) != discriminant(&frame));
            state.frames.push_back(frame);
        });
    }

    /// Closes the link, and tells the peer why.
    pub fn refuse(&self, cause: Cause, reason: &str) {
        let config = &self.context.config;
        let (id, incarnation) = (config.robot.id.to_string(), config.incarnation);
        self.send_frame(Kind::Refusal(Refusal { reason: reason.to_owned(), cause: cause.into(), id, incarnation }));
        self.close();
    }

    /// Unsent messages are dropped: the next link begins with the current state.
    pub fn close(&self) {
        self.queue(|state| {
            state.outbox = Outbox::default();
            self.closed.cancel();
        });
    }

    /// Notes that a frame has arrived.
    pub fn hear(&self, frame: &Frame) {
        self.state().heard = Some(Instant::now());
        count(frame, [&self.received, &self.context.received]);
    }

    pub fn heard(&self) -> Option<Instant> {
        self.state().heard
    }

    fn queue(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        if !self.closed.is_cancelled() {
            change(&mut state);
            state.waker.take().into_iter().for_each(Waker::wake);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn poll_frame(&self, cx: &task::Context<'_>) -> Poll<Option<Frame>> {
        let mut state = self.state();
        let kind = state.frames.pop_front().or_else(|| {
            let message = Some(state.outbox.pop()?.to_wire());
            let sequence = self.context.sequence.fetch_add(1, Relaxed) + 1;
            Some(Kind::Envelope(Envelope { incarnation: self.context.config.incarnation, sequence, message }))
        });
        if kind.is_some() {
            let frame = Frame { kind };
            count(&frame, [&self.sent, &self.context.sent]);
            Poll::Ready(Some(frame))
        } else if self.closed.is_cancelled() {
            Poll::Ready(None)
        } else {
            state.waker = Some(cx.waker().clone());
            Poll::Pending
        }
    }
}

fn count(frame: &Frame, meters: [&Meter; 2]) {
    let traffic = Traffic { messages: 1, bytes: frame.encoded_len() as u64 };
    meters.iter().for_each(|meter| meter.add(traffic));
}

/// A link's frames, each taken only when HTTP/2 has room for it, so that until then a newer one can replace it.
pub struct Outbound {
    link: Arc<Link>,
    /// Frames that count as on the wire, with the time of their arrival. `None` is the end of the stream.
    delayed: VecDeque<(Instant, Option<Frame>)>,
    ended: bool,
    timer: Option<Pin<Box<Sleep>>>,
    random: Pcg32,
}

impl Stream for Outbound {
    type Item = Frame;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<Frame>> {
        let (latency, jitter) = (self.link.context.network.latency, self.link.context.network.jitter);
        if latency + jitter == Duration::ZERO {
            return self.link.poll_frame(cx);
        }
        while !self.ended
            && self.delayed.len() < MAX_DELAYED
            && let Poll::Ready(frame) = self.link.poll_frame(cx)
        {
            self.ended = frame.is_none();
            let due = Instant::now() + latency + jitter.mul_f64(self.random.random());
            self.delayed.push_back((due, frame));
        }
        // Only the first is ever looked at, so jitter cannot change the order.
        let Some(&(due, _)) = self.delayed.front() else {
            return if self.ended { Poll::Ready(None) } else { Poll::Pending };
        };
        if due > Instant::now() {
            ready!(self.timer.get_or_insert_with(|| Box::pin(sleep_until(due))).as_mut().poll(cx));
        }
        self.timer = None;
        Poll::Ready(self.delayed.pop_front().and_then(|(_, frame)| frame))
    }
}
