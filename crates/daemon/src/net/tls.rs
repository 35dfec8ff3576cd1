//! Mutual TLS while a daemon runs: files that change, a clock that may be wrong, and who is trusted no longer.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use giveway_api::TlsFiles;
use giveway_plan::RobotId;
use rustls::pki_types::CertificateDer;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::credentials::{Credentials, FOREIGN, date};
use super::transport::Remote;
use crate::Error;
use crate::access::Revocations;

const WARN_DAYS: u64 = 30;
const DAY: u64 = 24 * 3600;
const REREAD: Duration = Duration::from_secs(2);
/// How often a daemon says again that its clock is outside its certificate's dates.
const REMINDER: Duration = Duration::from_secs(60);

/// A robot's credentials, which follow their files, and the fleet's revocations.
pub(crate) struct Tls {
    files: TlsFiles,
    robot: RobotId,
    current: watch::Sender<Credentials>,
    revocations: watch::Sender<Revocations>,
    log: Mutex<Log>,
}

/// What has been said, and when.
#[derive(Default)]
struct Log {
    unusable_files: Option<Error>,
    expiry: Option<Instant>,
    /// `None` while the clock is within the dates.
    wrong_clock: Option<Instant>,
    right_again: Option<Instant>,
}

impl Tls {
    /// Refuses files with which no peer would accept `robot`, and waits until the clock is within their dates.
    pub async fn load(files: &TlsFiles, robot: &RobotId) -> Result<Self, Error> {
        let current = watch::Sender::new(Credentials::load(files, files.read().map_err(Error::input)?, robot)?);
        let (files, robot) = (files.clone(), robot.clone());
        let tls = Self { files, robot, current, revocations: watch::Sender::default(), log: Mutex::default() };
        let span = tracing::error_span!("robot", id = %tls.robot);
        while !span.in_scope(|| tls.check_clock(now(), "The daemon waits")) {
            sleep(REREAD).await;
            span.in_scope(|| tls.reread(now()));
        }
        Ok(tls)
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        self.current.borrow().acceptor.clone()
    }

    pub fn connector(&self) -> TlsConnector {
        self.current.borrow().connector.clone()
    }

    /// The fingerprint of this robot's key.
    pub fn key(&self) -> String {
        self.current.borrow().key.clone()
    }

    /// Takes up the revocations of the fleet's record.
    pub fn shut_out(&self, entries: &BTreeSet<String>) {
        if self.revocations.borrow().entries() != entries {
            self.revocations.send_replace(Revocations::new(entries.clone()));
            tracing::info!("the fleet's revocations now number {}: see `giveway ctl revoke --list`", entries.len());
        }
    }

    /// Why `remote` is shut out, if it is.
    pub fn revocation_of(&self, remote: &Remote) -> Option<String> {
        revocation(&self.revocations.borrow(), remote)
    }

    /// Ends, with the reason, once `remote` is revoked or the authority of its `chain` is dropped. Dates end no
    /// connection, so that a clock that jumps cannot stop a fleet.
    pub fn until_distrusted(
        &self,
        remote: Remote,
        chain: Vec<CertificateDer<'static>>,
        accepted_under: Accepted,
    ) -> impl Future<Output = String> + use<> {
        let (Accepted(mut current), mut revocations) = (accepted_under, self.revocations.subscribe());
        async move {
            loop {
                if let Some(reason) = revocation(&revocations.borrow_and_update(), &remote) {
                    return reason;
                }
                tokio::select! {
                    Ok(()) = revocations.changed() => {}
                    Ok(()) = current.changed() => if !current.borrow().vouches_for(&chain) {
                        return format!("{FOREIGN} any more");
                    },
                    else => std::future::pending().await,
                }
            }
        }
    }

    /// To be taken before a handshake, so that a change of the files during it is not missed.
    pub fn before_handshake(&self) -> Accepted {
        Accepted(self.current.subscribe())
    }

    /// For how long the clock has been within the certificate's dates.
    pub fn usable_for(&self) -> Duration {
        match *self.log() {
            Log { wrong_clock: Some(_), .. } => Duration::ZERO,
            Log { right_again, .. } => right_again.map_or(Duration::MAX, |since| since.elapsed()),
        }
    }

    /// Takes up changed files, and watches the certificate's dates.
    pub async fn follow_files(&self) {
        loop {
            if self.check_clock(now(), "Links that are up stay, but new connections may fail") {
                self.warn_of_expiry(now());
            }
            sleep(REREAD).await;
            self.reread(now());
        }
    }

    /// Whether `now` is within the certificate's dates.
    fn check_clock(&self, now: u64, meanwhile: &str) -> bool {
        let (dates, mut log) = (self.current.borrow().dates.clone(), self.log());
        if dates.contains(&now) {
            if log.wrong_clock.take().is_some() {
                log.right_again = Some(Instant::now());
                tracing::info!("the clock is now within the dates of {}", self.files.cert.display());
            }
            return true;
        }
        if log.wrong_clock.is_none_or(|said| said.elapsed() >= REMINDER) {
            log.wrong_clock = Some(Instant::now());
            let why = self.out_of_date(&self.current.borrow(), now);
            tracing::warn!("{why}. {meanwhile} until the clock is right or the certificate is renewed");
        }
        false
    }

    fn out_of_date(&self, credentials: &Credentials, now: u64) -> String {
        let (from, to) = (date(*credentials.dates.start()), date(*credentials.dates.end()));
        format!("the clock says {}, but {} is valid from {from} to {to}", date(now), self.files.cert.display())
    }

    fn warn_of_expiry(&self, now: u64) {
        let (days, mut log) = (self.current.borrow().dates.end().saturating_sub(now).div_ceil(DAY), self.log());
        if days <= WARN_DAYS && log.expiry.is_none_or(|said| said.elapsed().as_secs() >= DAY) {
            log.expiry = Some(Instant::now());
            tracing::warn!("{} expires in {days} days: renew it with `giveway certs`", self.files.cert.display());
        }
    }

    fn reread(&self, now: u64) {
        let (trouble, mut log) = (self.take_up(now).err(), self.log());
        if let Some(error) = trouble.as_ref().filter(|_| trouble != log.unusable_files) {
            tracing::warn!("the certificate in use is kept: {error}");
        }
        log.unusable_files = trouble;
    }

    fn take_up(&self, now: u64) -> Result<(), Error> {
        let text = self.files.read().map_err(Error::input)?;
        if text == self.current.borrow().text {
            return Ok(());
        }
        let new = Credentials::load(&self.files, text, &self.robot)?;
        if !new.dates.contains(&now) && self.current.borrow().dates.contains(&now) {
            let (from, to) = (date(*new.dates.start()), date(*new.dates.end()));
            return Err(Error::in_file(&self.files.cert, format!("the clock is outside its dates, {from} to {to}")));
        }
        let file = if new.text.cert == self.current.borrow().text.cert { &self.files.ca } else { &self.files.cert };
        tracing::info!(authorities = new.authorities, "took up the new {}", file.display());
        self.current.send_replace(new);
        Ok(())
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The credentials under which a connection was made.
pub(crate) struct Accepted(watch::Receiver<Credentials>);

fn revocation(revocations: &Revocations, remote: &Remote) -> Option<String> {
    let holder = remote.holder.as_ref().filter(|holder| revocations.shuts_out(holder, &remote.key))?;
    Some(format!("the certificate of {holder} is revoked"))
}

/// Seconds since 1970, by a clock that may be anywhere.
fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Authority, Holder};

    #[tokio::test]
    async fn a_clock_that_jumps_and_comes_back_starts_the_time_for_joining_anew() {
        let folder = tempfile::tempdir().unwrap();
        let files = Authority::open_or_create(folder.path()).unwrap().issue(&Holder::Robot("a".into()), 1).unwrap();
        let tls = Tls::load(&files, &"a".into()).await.unwrap();
        assert_eq!(tls.usable_for(), Duration::MAX);
        for wrong in [0, now() + 2 * DAY, u64::MAX] {
            assert!(!tls.check_clock(wrong, "") && tls.usable_for().is_zero());
            assert!(tls.check_clock(now(), "") && tls.usable_for() < Duration::MAX);
        }
    }
}
