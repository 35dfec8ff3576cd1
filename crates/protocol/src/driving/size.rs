//! A change of the robot's own size, speed or limits. It claims a shape that holds both sizes, and takes the new one
//! once that room is won.

use std::time::Duration;

use giveway_plan::internal::Figure;
use giveway_plan::{Body, Chassis, Robot};

use super::Driving;
use super::requests::Wait;
use crate::authority::{Claim, Footing};
use crate::context::Context;
use crate::error::{Rejection, names};
use crate::site::room;
use crate::store::{SIZE, Stored, damaged, seal};
use crate::strategy::Account;
use crate::wire2::{StoredSize, stored_size};
use crate::{Note, Phase, Refusal, StartError, figures};

/// How long a command waits for the room.
pub(super) const PATIENCE: Duration = Duration::from_secs(15);
/// How often it asks the voters whether those in the way have gone.
const INQUIRY: Duration = Duration::from_millis(500);

/// Its figures have no place aside.
#[derive(Clone, Debug)]
pub(crate) struct Size {
    actual: Figure,
    /// From new settings. The robot may have this size already, so it is stored, and never given up.
    configured: Option<Figure>,
    inquiry_at: Option<Duration>,
    has_changed: bool,
}

fn bare(figure: &Figure) -> Figure {
    Figure::new(figure.body(), figure.chassis(), None)
}

fn to_wire(figure: &Figure) -> stored_size::Size {
    let Body { radius, speed, .. } = figure.body();
    stored_size::Size { radius, speed, figure: figures::to_wire(&bare(figure)) }
}

fn from_wire(size: stored_size::Size) -> Result<Figure, Rejection> {
    figures::from_wire(Body::new(size.radius, size.speed), size.figure.as_ref())
}

/// A shape that holds both, and keeps a heading.
fn cover(present: &Figure, wanted: &Figure) -> Figure {
    let outer = [present, wanted].into_iter().find(|it| it.holds(present) && it.holds(wanted));
    outer.filter(|outer| outer.has_heading() || !present.has_heading()).map(bare).unwrap_or_else(|| {
        let mut chassis = Chassis::default();
        chassis.turn_rate = present.has_heading().then_some(1.0);
        Figure::new(Body::new(present.body().radius.max(wanted.body().radius), present.body().speed), &chassis, None)
    })
}

impl Size {
    pub(super) fn of(robot: &Robot) -> Self {
        Self { actual: bare(&Figure::of(robot)), configured: None, inquiry_at: None, has_changed: false }
    }

    pub(super) fn restore(cx: &Context, stored: &Stored) -> Result<Self, StartError> {
        let StoredSize { actual, wanted } = stored.get(SIZE)?.unwrap_or_default();
        let [actual, wanted] =
            [actual, wanted].map(|size| size.map(from_wire).transpose().map_err(|it| damaged(SIZE, it)));
        let usual = Self::of(&cx.config.robot);
        Ok(Self { actual: actual?.unwrap_or(usual.actual), configured: wanted?, ..usual })
    }

    /// The settings give another size than at the last start, which was `before`. Says whether the robot grows.
    pub fn store_new_settings(cx: &mut Context, stored: &mut Stored, before: &Robot) -> Result<bool, StartError> {
        let [before, configured] = [before, &cx.config.robot].map(|robot| bare(&Figure::of(robot)));
        let actual = stored.get::<StoredSize>(SIZE)?.and_then(|size| size.actual).map(from_wire);
        let actual = actual.transpose().map_err(|it| damaged(SIZE, it))?.unwrap_or(before.clone());
        // A size that was commanded may be a load's, of which the settings know nothing.
        let wanted = if to_wire(&actual) == to_wire(&before) { configured } else { cover(&actual, &configured) };
        let is_new = to_wire(&wanted) != to_wire(&actual);
        let size = StoredSize { actual: Some(to_wire(&actual)), wanted: is_new.then(|| to_wire(&wanted)) };
        cx.store(SIZE, Some(&size));
        stored.0.insert(SIZE.to_owned(), seal(&size));
        Ok(!actual.holds(&wanted))
    }

    pub(super) fn save(&mut self, cx: &mut Context) {
        if std::mem::take(&mut self.has_changed) {
            let size =
                StoredSize { actual: Some(to_wire(&self.actual)), wanted: self.configured.as_ref().map(to_wire) };
            cx.store(SIZE, Some(&size));
        }
    }

    /// The same, for a store that has been emptied.
    pub(super) fn unstored(&self) -> Self {
        Self { has_changed: true, ..self.clone() }
    }

    pub(super) fn wake_at(&self) -> Option<Duration> {
        self.inquiry_at
    }

    pub(super) fn stop_asking(&mut self) {
        self.inquiry_at = None;
    }

    /// What the robot is taken to be wherever it is put.
    pub(super) fn figure(&self) -> &Figure {
        self.configured.as_ref().unwrap_or(&self.actual)
    }

    pub(super) fn is(&self, size: &Figure) -> bool {
        self.actual == *size && self.configured.is_none()
    }

    fn take(&mut self, cx: &mut Context, size: Figure) {
        cx.note(Note::Resized { radius: size.body().radius });
        (self.actual, self.configured, self.has_changed) = (size, None, true);
    }
}

impl Driving {
    pub fn size(&self) -> &Figure {
        self.size.figure()
    }

    pub(super) fn resize(&self, cx: &Context, body: Body, chassis: &Chassis) -> Result<Wait, Refusal> {
        if !body.is_valid() || !chassis.is_valid() {
            return Err(Refusal::Invalid("a radius, a speed and each limit must be from 0.001 to 1000".to_owned()));
        }
        let (id, size, own) = (cx.id(), Figure::new(body, chassis, None), self.own_claim(cx)?);
        let not_now = |cause: String| Err(Refusal::NotNow(cause));
        match self.requests.wanted_size() {
            None if self.size.is(&size) => Ok(Wait::Over(Ok(()))),
            Some(other) if *other != size => not_now(format!("robot {id} waits for the room for another size")),
            _ if !own.is_placed() => not_now(format!("robot {id} has no place: say where it is first")),
            _ if !own.cleared().is_empty() => {
                not_now(format!("robot {id} is driving: `ctl pause {id}` or cancel its goal, and wait until it stands"))
            }
            _ if !self.fits_as(own, &size) => not_now(self.no_fit(own)),
            _ => Ok(Wait::Size(size)),
        }
    }

    /// Works towards the size that is wanted. Says whether the robot must stand meanwhile.
    pub(super) fn mind_size(&mut self, cx: &mut Context) -> bool {
        let inquiry_at = self.size.inquiry_at.take();
        let wanted =
            self.requests.wanted_size().or(self.size.configured.as_ref()).filter(|it| !self.size.is(it)).cloned();
        let Some(own) = self.authority.own().filter(|own| own.is_placed()) else {
            // It has yet to ask for a place, and does so at its new size.
            if self.authority.own().is_some_and(|own| own.footing() == Footing::Joining) {
                self.size.configured.take().into_iter().for_each(|size| self.size.take(cx, size));
            }
            return false;
        };
        let Some(wanted) = wanted else {
            let (claimed, actual) = (own.figure(), self.size.actual.clone());
            if (claimed.body(), claimed.chassis()) != (actual.body(), actual.chassis()) {
                self.claim_size(cx, &actual);
            } else if inquiry_at.is_some() {
                self.strategy.start_over(cx, &mut self.authority.desk(), &actual);
            }
            return false;
        };
        let (claimed, fits) = (bare(own.figure()), self.fits_as(own, &wanted));
        let (is_standing, cover) = (own.cleared().is_empty(), cover(own.figure(), &wanted));
        self.strategy.ask_for_room(cx, &mut self.authority.desk());
        if let Some(kept) = self.authority.place_to_stop(0, |id| self.is_silent(cx, id)) {
            self.authority.cut(kept);
        }
        if is_standing && claimed != cover {
            self.authority.resize(&cover);
        }
        let is_claimed = self.authority.own().is_some_and(|own| own.figure().holds(&wanted));
        let has_room = || is_claimed && self.authority.lack_of_room().is_none();
        if is_standing && fits && (self.size.actual.holds(&wanted) || has_room()) {
            self.claim_size(cx, &wanted);
            self.size.take(cx, wanted);
            return false;
        }
        if inquiry_at.is_some_and(|time| time <= cx.now) {
            self.post.catch_up_with(self.keeper.record().seats());
        }
        self.size.inquiry_at = inquiry_at.filter(|&time| time > cx.now).or(Some(cx.now + INQUIRY));
        true
    }

    /// Why it does not have the size that it waits for, if it does wait.
    pub(super) fn lack_of_room(&self) -> Option<Account> {
        let wanted = self.requests.wanted_size().or(self.size.configured.as_ref());
        let own = self.authority.own().filter(|own| own.is_placed() && own.cleared().is_empty())?;
        let others = self.authority.lack_of_room().unwrap_or_default();
        Some(match self.fits_as(own, wanted?) {
            false => (Phase::Blocked, self.no_fit(own), Vec::new()),
            true if others.is_empty() => (Phase::Waiting, "its new size needs a majority".to_owned(), others),
            true => (Phase::Waiting, format!("its new size needs the room that {} holds", names(&others)), others),
        })
    }

    fn claim_size(&mut self, cx: &mut Context, size: &Figure) {
        if self.authority.resize(size) {
            self.strategy.start_over(cx, &mut self.authority.desk(), size);
            self.duty.reconsider();
        }
    }

    fn fits_as(&self, own: &Claim, size: &Figure) -> bool {
        let pose = own.at().facing(own.at().heading.filter(|_| size.has_heading()));
        let grown = Figure::new(size.body(), size.chassis(), own.figure().aside());
        self.size.actual.holds(size) || room(self.authority.graph(), &grown, pose) == (true, true)
    }

    fn no_fit(&self, own: &Claim) -> String {
        let (id, at) = (own.id(), own.position(self.authority.graph()));
        format!("at its new size robot {id} does not fit between the walls at {at}: move it first")
    }
}
