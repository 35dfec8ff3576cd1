//! The charts that a daemon holds beside its present one, and how it comes by them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use giveway_plan::RobotId;

use super::exchange::Letters;
use super::{Content, Driving};
use crate::StartError;
use crate::context::Context;
use crate::hello::SITE_VERSION;
use crate::record::FleetRecord;
use crate::site::{Chart, Fetch, Transfer, page_of};
use crate::store::{CHARTS, Stored};
use crate::wire2::{ChartCall, ChartPage, StoredChart};

#[derive(Clone, Debug, Default)]
pub(super) struct Charts {
    /// The one that is announced, or that a later record has brought in.
    next: Option<Next>,
    /// Those of the commands that wait for their announcement.
    offered: Vec<Chart>,
    /// It is kept only to be applied again, so it is not decoded.
    former: Option<Arc<[u8]>>,
    fetch: Option<Fetch>,
    calls: BTreeMap<RobotId, ChartCall>,
    /// Which of the three in the store are up to date.
    is_stored: [bool; 3],
}

#[derive(Clone, Debug)]
pub(super) struct Next {
    /// As the record names it.
    name: u64,
    pub chart: Chart,
    pub transfer: Arc<Transfer>,
}

impl Charts {
    pub fn restore(cx: &Context, stored: &Stored) -> Result<Self, StartError> {
        let mut this = Self { former: stored.chart_bytes(CHARTS[2])?.map(Into::into), ..Self::default() };
        stored.chart(CHARTS[1])?.into_iter().for_each(|chart| this.hold(cx, chart.digest(), chart));
        this.is_stored = [stored.chart_bytes(CHARTS[0])?.is_some_and(|bytes| bytes == cx.chart.bytes()), true, true];
        Ok(this)
    }

    pub fn save(&mut self, cx: &mut Context) {
        if self.is_stored == [true; 3] {
            return;
        }
        let present = cx.chart.clone();
        let all = [Some(present.bytes()), self.next.as_ref().map(|next| next.chart.bytes()), self.former.as_deref()];
        for ((key, bytes), is_stored) in CHARTS.into_iter().zip(all).zip(&mut self.is_stored) {
            if !std::mem::replace(is_stored, true) {
                cx.store(key, bytes.map(|bytes| StoredChart { bytes: bytes.to_vec() }).as_ref());
            }
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        self.fetch.as_ref().map(Fetch::wake_at)
    }

    pub fn former(&self) -> Option<&[u8]> {
        self.former.as_deref()
    }

    /// The chart that this record announces, once it is here.
    pub fn announced(&self, record: &FleetRecord) -> Option<&Next> {
        self.next.as_ref().filter(|next| record.announced().is_some_and(|it| it.chart == next.name))
    }

    pub fn bytes_fetched(&self) -> usize {
        self.fetch.as_ref().map_or(0, Fetch::progress)
    }

    pub fn offer(&mut self, chart: Chart) {
        self.offered.push(chart);
    }

    /// For a daemon that is about to go over to it.
    pub fn take_next(&mut self, cx: &Context) -> Next {
        let next = self.next.take().expect("a record is taken up only with its chart");
        if !next.chart.has_map_of(&cx.chart) {
            self.former = Some(cx.chart.bytes().into());
        }
        self.is_stored = [false; 3];
        next
    }

    pub fn relink(&mut self, peer: &RobotId) {
        self.calls.remove(peer);
        self.fetch.iter_mut().for_each(|fetch| fetch.relink(peer));
    }

    pub fn take_call(&mut self, from: &RobotId, call: ChartCall) {
        self.calls.insert(from.clone(), call);
    }

    pub fn take_page(&mut self, cx: &Context, from: &RobotId, page: &ChartPage) {
        if let Some(chart) = self.fetch.as_mut().and_then(|fetch| fetch.take_page(cx.now, from, page)) {
            self.hold(cx, page.chart, chart);
        }
    }

    fn hold(&mut self, cx: &Context, name: u64, chart: Chart) {
        let transfer = Transfer::new(&cx.world, chart.world()).into();
        (self.next, self.fetch, self.is_stored[1]) = (Some(Next { name, chart, transfer }), None, false);
    }

    /// Makes `next` the chart of that name, or else begins to fetch it.
    fn want(&mut self, cx: &Context, name: Option<u64>) {
        if self.next.take_if(|next| Some(next.name) != name).is_some() {
            self.is_stored[1] = false;
        }
        self.fetch.take_if(|fetch| Some(fetch.name()) != name);
        let Some(name) = name.filter(|_| self.next.is_none()) else { return };
        let held = self.offered.iter().chain([&cx.chart]).find(|chart| chart.digest() == name).cloned();
        match held {
            Some(chart) => self.hold(cx, name, chart),
            None => drop(self.fetch.get_or_insert_with(|| Fetch::new(name))),
        }
    }

    /// Empty for one that it does not hold.
    fn bytes_of<'a>(&'a self, cx: &'a Context, name: u64) -> &'a [u8] {
        let present = Some(&cx.chart).filter(|_| cx.edition.as_ref().map_or(0, |it| it.chart) == name);
        let next = self.next.as_ref().filter(|next| next.name == name).map(|next| &next.chart);
        present.or(next).map_or(&[], Chart::bytes)
    }
}

impl Driving {
    /// Sees to the chart that the newest record calls for, and lets the keeper know what is held.
    pub(super) fn gather_charts(&mut self, cx: &Context) {
        let record = self.keeper.record();
        let newest = self.keeper.awaited().unwrap_or(record);
        let is_behind = newest.is_agreed() && newest.tag() != cx.tag();
        let wanted = if is_behind { Some(newest.chart()) } else { record.announced().map(|it| it.chart) };
        self.charts.want(cx, wanted);
        self.charts.offered.retain(|chart| self.requests.announces(chart.digest()));
        let is_sound = |next: &&Next| !is_behind || newest.check_closures(next.chart.world().graph()).is_ok();
        let held = self.charts.next.as_ref().filter(is_sound).map(|next| next.name);
        self.keeper.hold_charts(cx.tag(), held);
    }

    pub(super) fn tell_of_charts(&mut self, cx: &Context, letters: &mut Letters) {
        for (peer, call) in std::mem::take(&mut self.charts.calls) {
            letters.push((vec![peer], Content::ChartPage(page_of(self.charts.bytes_of(cx, call.chart), call))));
        }
        let record = self.keeper.awaited().unwrap_or(self.keeper.record());
        let sources = || {
            let mut peers: Vec<_> = cx.linked().into_iter().filter(|id| cx.speaks(id, SITE_VERSION)).collect();
            let is_giver = |id: &RobotId| record.announced().is_some_and(|it| it.by == id.as_str());
            peers.sort_by_key(|id| {
                (self.roll.record_of(id) < Some(record.number()), !is_giver(id), !record.has_seat(id))
            });
            peers
        };
        let call = self.charts.fetch.as_mut().and_then(|fetch| fetch.call(cx.now, sources));
        letters.extend(call.map(|(peer, call)| (vec![peer], Content::ChartCall(call))));
    }
}
