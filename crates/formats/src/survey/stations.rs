//! Whether stations are well formed: any two are joined by a route clear of robots standing at all the others.

use std::collections::{BTreeMap, VecDeque};

use giveway_plan::{Graph, NodeId, Segment};
use serde::Serialize;

use super::parts::{Lanes, Parts, Passable};

/// A station that keeps a map from being well formed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StationFault {
    pub station: String,
    pub reason: String,
}

pub(super) fn faults(graph: &Graph, passable: &Passable, parts: &Parts, radius: f64) -> Vec<StationFault> {
    // Several names for one node are one station.
    let by_node: BTreeMap<NodeId, &str> = graph.stations().iter().rev().map(|(name, &node)| (node, &**name)).collect();
    let (nodes, names): (Vec<NodeId>, Vec<&str>) = by_node.into_iter().unzip();
    let mut reasons = BTreeMap::new();
    let mut blame =
        |station: usize, reason: &dyn Fn() -> String| _ = reasons.entry(names[station]).or_insert_with(reason);

    let mut stations_in = vec![0; parts.members.len()];
    nodes.iter().filter_map(|&node| parts.of(node)).for_each(|part| stations_in[part] += 1);
    let main = (0..stations_in.len()).rev().max_by_key(|&part| stations_in[part]);
    let (joined, apart): (Vec<usize>, Vec<usize>) =
        (0..nodes.len()).partition(|&station| main.is_some() && parts.of(nodes[station]) == main);
    for station in apart {
        blame(station, &|| match parts.of(nodes[station]) {
            None => "has no room for the robot".to_owned(),
            Some(_) => format!("has no route to {} and back", names[joined[0]]),
        });
    }
    let reach = 2.0 * radius - 1e-9;
    for &station in &joined {
        let gap = |other: usize| graph.position(nodes[station]).distance(graph.position(nodes[other]));
        if let Some(&other) = joined.iter().find(|&&other| other != station && gap(other) < reach) {
            blame(station, &|| format!("is only {:.2} m from {}", gap(other), names[other]));
        }
    }
    let routes = Routes::new(graph, passable.lanes(), &nodes, reach);
    for &from in &joined {
        for (to, blocker) in routes.blocked_from(from, &joined) {
            blame(blocker, &|| format!("is in the way from {} to {}", names[from], names[to]));
        }
    }
    reasons.into_iter().map(|(station, reason)| StationFault { station: station.to_owned(), reason }).collect()
}

struct Routes<'a> {
    node_count: usize,
    lanes: &'a Lanes,
    stations: &'a [NodeId],
    /// For each lane, the stations at which a standing robot closes it.
    closed_by: Vec<Box<[usize]>>,
}

impl<'a> Routes<'a> {
    fn new(graph: &Graph, lanes: &'a Lanes, stations: &'a [NodeId], reach: f64) -> Self {
        let mut by_x: Vec<_> = stations.iter().map(|&node| graph.position(node)).zip(0..).collect();
        by_x.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
        let closed_by = lanes.ends.iter().map(|&(from, to)| {
            let ends = [graph.position(from), graph.position(to)];
            let line = graph.curve(from, to).unwrap_or(&ends);
            let xs = || line.iter().map(|point| point.x);
            let (left, right) = (xs().fold(f64::MAX, f64::min) - reach, xs().fold(f64::MIN, f64::max) + reach);
            let closes = |at| line.windows(2).any(|pair| Segment::new(pair[0], pair[1]).distance_to_point(at) < reach);
            let near = by_x[by_x.partition_point(|(at, _)| at.x < left)..].iter().take_while(|(at, _)| at.x <= right);
            near.filter(|(at, _)| closes(*at)).map(|&(_, station)| station).collect()
        });
        Self { node_count: graph.node_count(), lanes, stations, closed_by: closed_by.collect() }
    }

    /// Each of `goals` to which `from` has no clear route, with a station that is in the way.
    fn blocked_from(&self, from: usize, goals: &[usize]) -> Vec<(usize, usize)> {
        let others = |lane: usize| self.closed_by[lane].iter().copied().filter(move |&station| station != from);
        // First all that is in reach past no other station, noting the lanes at its edge that just one closes.
        let mut reached_for = vec![None; self.node_count];
        let mut entrances = vec![Vec::new(); self.stations.len()];
        let mut queue = VecDeque::from([self.stations[from]]);
        reached_for[self.stations[from].index()] = Some(from);
        while let Some(node) = queue.pop_front() {
            for lane in self.lanes.leaving(node) {
                let next = self.lanes.ends[lane].1;
                match others(lane).next() {
                    None if reached_for[next.index()].replace(from).is_none() => queue.push_back(next),
                    Some(station) if others(lane).count() == 1 => entrances[station].push(next),
                    _ => {}
                }
            }
        }
        // Then on from there to each goal, by lanes that only the goal closes.
        let mut is_reached = |to: usize| {
            let mut queue = VecDeque::from(std::mem::take(&mut entrances[to]));
            while let Some(node) = queue.pop_front() {
                if node == self.stations[to] {
                    return true;
                }
                if ![Some(from), Some(to)].contains(&reached_for[node.index()]) {
                    reached_for[node.index()] = Some(to);
                    let open = self.lanes.leaving(node).filter(|&lane| others(lane).all(|station| station == to));
                    queue.extend(open.map(|lane| self.lanes.ends[lane].1));
                }
            }
            false
        };
        let blocked: Vec<usize> = goals.iter().copied().filter(|&to| to != from && !is_reached(to)).collect();
        if blocked.is_empty() {
            return Vec::new();
        }
        let came_by = self.least_obstructed(from);
        let blocker = |to: usize| {
            let lane_into = |node: NodeId| came_by[node.index()];
            let route = std::iter::successors(lane_into(self.stations[to]), |&lane| lane_into(self.lanes.ends[lane].0));
            route.flat_map(others).find(|&station| station != to).map(|station| (to, station))
        };
        blocked.into_iter().filter_map(blocker).collect()
    }

    /// The last lane of a route to each node that has the fewest lanes closed by other stations.
    fn least_obstructed(&self, from: usize) -> Vec<Option<usize>> {
        let (mut came_by, mut done) = (vec![None; self.node_count], vec![false; self.node_count]);
        let mut queue = VecDeque::from([(self.stations[from], None)]);
        while let Some((node, lane)) = queue.pop_front() {
            if std::mem::replace(&mut done[node.index()], true) {
                continue;
            }
            came_by[node.index()] = lane;
            for lane in self.lanes.leaving(node) {
                let step = (self.lanes.ends[lane].1, Some(lane));
                if self.closed_by[lane].iter().all(|&station| station == from) {
                    queue.push_front(step);
                } else {
                    queue.push_back(step);
                }
            }
        }
        came_by
    }
}
