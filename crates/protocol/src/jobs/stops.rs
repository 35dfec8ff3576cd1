//! A job's stops on a map that changes. Each keeps the position and the station that it was given with, so every copy of
//! the book finds the same node for it, whichever maps that copy has missed.

use giveway_plan::{Graph, NodeId, Point};

use crate::site::Transfer;
use crate::wire2::Job;
use crate::wire2::job::Stop;

impl Job {
    /// For a job that is being added.
    pub(super) fn pin_stops(&mut self, graph: &Graph) {
        for stop in &mut self.stops {
            let station = graph.stations().iter().find(|(_, node)| node.0 == stop.node);
            stop.pin(graph, station.map_or("", |(name, _)| name));
        }
    }

    pub(super) fn move_to(&mut self, transfer: &Transfer) {
        for stop in &mut self.stops {
            // An earlier release added it, and so on the founders' map.
            if stop.at.is_empty() {
                stop.pin(transfer.from(), transfer.station(NodeId(stop.node)));
            }
            let position = Point::new(stop.at[0], stop.at[1]);
            let found = transfer.find(position, &stop.station);
            (stop.node, stop.gone) = (found.unwrap_or_else(|| transfer.to().nearest(position)).0, found.is_none());
        }
    }

    /// Why it cannot be finished on the present map.
    pub(super) fn lost_stop(&self) -> Option<String> {
        let ahead = self.stops.iter().zip(1..).skip(self.stops_done as usize + usize::from(self.acting));
        let (stop, number) = ahead.into_iter().find(|(stop, _)| stop.gone)?;
        let position = || Point::new(stop.at[0], stop.at[1]).to_string();
        let place = if stop.station.is_empty() { position() } else { stop.station.clone() };
        Some(format!("its stop {number}, {place}, is no longer on the map"))
    }
}

impl Stop {
    pub(super) fn is_well_pinned(&self) -> bool {
        matches!(self.at[..], [x, y] if crate::trail::is_on_earth(Point::new(x, y))) || self.at.is_empty() && !self.gone
    }

    fn pin(&mut self, graph: &Graph, station: &str) {
        let Point { x, y } = graph.position(NodeId(self.node));
        (self.at, self.station) = (vec![x, y], station.to_owned());
    }
}
