//! The goals that one robot has had in a run of a set length.

use giveway_plan::{Graph, NodeId};

/// Oldest first: each with when it was given, and when it was reached.
#[derive(Default)]
pub(crate) struct Goals(Vec<(NodeId, f64, Option<f64>)>);

impl Goals {
    pub fn give(&mut self, goal: NodeId, time: f64) {
        self.0.push((goal, time, None));
    }

    /// Whether the robot has come to the goal that is open, which then is no longer.
    pub fn reach(&mut self, is_here: impl Fn(NodeId) -> bool, time: f64) -> bool {
        let open = self.0.last_mut().filter(|(goal, _, reached)| is_here(*goal) && reached.is_none());
        open.map(|(.., reached)| *reached = Some(time)).is_some()
    }

    /// As a trace lists them.
    pub fn traced(&self, graph: &Graph) -> Vec<(f64, Option<f64>, f64, f64)> {
        let traced = self.0.iter().map(|&(goal, given, reached)| {
            let place = graph.position(goal);
            (given, reached, place.x, place.y)
        });
        traced.collect()
    }
}
