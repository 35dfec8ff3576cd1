//! Moves as the nodes and edges of an order, with what the layout says of them.

use std::f64::consts::PI;

use giveway_adapter::geometry::{direction, distance, distance_to_line, is_same_place, rest_of, thinned, wrapped};
use giveway_adapter::{Corridor, View};
use giveway_api::robot::{EdgeNotes, LayoutAction, Nurbs, Point};

use super::ids::{HOLDING, PASSING};
use crate::factsheet::Factsheet;
use crate::incoming::{Position, State};
use crate::options::Options;
use crate::outgoing::{Action, Edge, Speech, Waypoint};

/// A vehicle turns the shorter way, so a turn of more radians than this goes by its middle.
const PLAIN_TURN: f64 = 3.0;
/// Radians by which the layout's orientation may differ from the planned one.
const SAME_ORIENTATION: f64 = 0.01;

pub(super) struct Draft<'a> {
    pub options: &'a Options,
    pub speech: &'a Speech,
    pub factsheet: &'a Factsheet,
    pub view: &'a View,
    pub state: &'a State,
    /// Where the vehicle's last node is, if that is known.
    pub last_node: Option<Point>,
}

impl Draft<'_> {
    /// The first node of an order, with no actions.
    pub fn start(&self, corridor: Corridor<'_>, on_lane: Option<Point>, order_id: &str) -> Waypoint {
        let mut first = self.node(corridor);
        if let Some(point) = on_lane {
            (first.id, first.position) = (format!("{order_id}-start"), point);
        }
        // A vehicle may refuse a first node that it does not face as it should.
        let facing = self.state.position().and_then(Position::heading).unwrap_or(0.0);
        let theta = (!self.speech.dialect().is_standard()).then_some(facing);
        Waypoint { deviation: self.options.tolerance, theta, ..first }
    }

    /// Those that the layout requires at the corridor's start. Their ids begin with `stem`. If the vehicle `may_have_come`
    /// to that node in its last order, it gets only those that failed then.
    pub fn node_actions(&self, corridor: Corridor<'_>, stem: &str, may_have_come: bool) -> Result<Vec<Action>, String> {
        let (given, id) = (
            corridor.notes.filter(|_| !corridor.is_aside()).map_or(&[][..], |notes| &notes.actions),
            corridor.node_id(),
        );
        let actions = self.required(given, stem, "node.actions").map_err(|cause| format!("node {id:?} {cause}"))?;
        let is_last = self.last_node.map_or(self.state.last_node_id == id, |at| is_same_place(at, corridor.start));
        let is_due =
            |number| !may_have_come || !is_last || self.state.failed_at_node().any(|(failed, _)| failed == number);
        Ok(actions.into_iter().zip(1..).filter(|(_, number)| is_due(*number)).map(|(action, _)| action).collect())
    }

    /// The nodes for the corridor's first move. It has its actions only with a `stem` for their ids.
    pub fn leg(
        &self,
        corridor: Corridor<'_>,
        from: Option<Point>,
        stem: Option<&str>,
    ) -> Result<Vec<Waypoint>, String> {
        let (step, shape, end) = (&corridor.moves[0], &corridor.shapes[0], corridor.after(1));
        let mut last = self.node(end);
        last.edge.notes.id = format!("move-{}", step.id);
        if let Some(turn) = shape.turn {
            last.theta = shape.heading;
            let mut middle = Waypoint { theta: last.theta.map(|end| end - turn / 2.0), ..last.clone() };
            middle.edge.notes.id += ".1";
            return Ok((turn.abs() > PLAIN_TURN).then_some(middle).into_iter().chain([last]).collect());
        }
        let line = corridor.line();
        let is_goal = corridor.moves.len() == 1 && self.view.status().goal == step.to;
        let asked = end.notes.filter(|notes| notes.heading_binds || is_goal).and_then(|notes| notes.heading);
        let arriving = direction(line[line.len() - 2], line[line.len() - 1]);
        last.theta = shape.heading.or(asked).or((!self.speech.dialect().is_standard()).then_some(arriving));
        let name = shape.edge.as_ref().map_or(&last.edge.notes.id, |edge| &edge.id).clone();
        last.edge = self.edge(corridor, from, stem).map_err(|cause| format!("edge {name:?} {cause}"))?;
        if let Some(stem) = stem {
            last.actions = self.node_actions(end, stem, from.is_some())?;
        }
        Ok(vec![last])
    }

    fn node(&self, corridor: Corridor<'_>) -> Waypoint {
        let of_node = corridor.notes.map(|notes| &notes.map_id);
        let of_vehicle = self.state.position().map(|position| &position.map_id);
        let names = [self.options.map_id.as_ref(), of_node, of_vehicle, self.view.map_ids().first()];
        Waypoint {
            id: corridor.node_id(),
            map_id: names.into_iter().flatten().find(|name| !name.is_empty()).map_or("map", String::as_str).to_owned(),
            position: corridor.start,
            // Half is left for errors of localization.
            deviation: self.options.tolerance / 2.0,
            ..Waypoint::default()
        }
    }

    fn edge(&self, corridor: Corridor<'_>, from: Option<Point>, stem: Option<&str>) -> Result<Edge, String> {
        let (step, shape) = (&corridor.moves[0], &corridor.shapes[0]);
        let bare = || EdgeNotes { id: format!("move-{}", step.id), ..EdgeNotes::default() };
        let mut notes = shape.edge.clone().unwrap_or_else(bare);
        // A vehicle that knows an edge by its id would drive the whole of it.
        if notes.pieces > 1 {
            notes.id += &format!(".{}", notes.piece);
        }
        if from.is_some() && shape.edge.is_some() {
            notes.id += ".rest";
        }
        if corridor.body.has_heading() {
            let planned = if shape.backwards { PI } else { 0.0 };
            let wanted = notes.orientation.unwrap_or(planned);
            if notes.orientation_is_global && notes.orientation.is_some()
                || wrapped(wanted - planned).abs() > SAME_ORIENTATION
            {
                return Err(
                    "has an orientation that a robot with a heading is not planned with: give only a radius".into()
                );
            }
            (notes.orientation, notes.orientation_is_global, notes.rotation_allowed) =
                (Some(planned), false, Some(false));
        }
        notes.trajectory = self.trajectory(corridor, from, &notes)?;
        // One that stops the vehicle belongs to the edge's start, and any other to its whole length.
        let is_start = notes.piece <= 1 && from.is_none();
        notes.actions.retain(|action| is_start || !self.blocks(action));
        let actions = match stem {
            Some(stem) => self.required(&notes.actions, &format!("{stem}e"), "edge.actions")?,
            None => Vec::new(),
        };
        if !actions.is_empty() && !self.speech.dialect().is_standard() {
            return Err("requires an action, and this vehicle does none on an edge".to_owned());
        }
        Ok(Edge { notes, speed_limit: step.speed_limit, actions })
    }

    fn trajectory(
        &self,
        corridor: Corridor<'_>,
        from: Option<Point>,
        notes: &EdgeNotes,
    ) -> Result<Option<Nurbs>, String> {
        let most = ["trajectory.controlPoints", "trajectory.knotVector"].map(|array| self.factsheet.most(array));
        let fits = |curve: &Nurbs| curve.points.len() <= most[0] && curve.knots.len() <= most[1];
        let can_follow = self.speech.dialect().is_standard();
        if let Some(own) = notes.trajectory.as_ref().filter(|own| from.is_none() && can_follow && fits(own)) {
            return Ok(Some(own.clone()));
        }
        let (line, tolerance) = (corridor.line(), self.options.tolerance);
        let chord = [line[0], line[line.len() - 1]];
        let is_near_chord = |point| distance_to_line(point, &chord) <= tolerance / 4.0;
        // The straight line is held for a plain disc, but not the floor between that and the curve.
        let may_cut = !corridor.body.has_heading() && from.is_none_or(|at| distance_to_line(at, &chord) <= tolerance);
        let is_wanted = can_follow && (notes.has_trajectory || self.factsheet.takes_trajectories());
        let is_on_curve = from.is_none_or(|at| distance_to_line(at, &line) <= tolerance);
        if line.len() == 2 || may_cut && !(is_wanted && is_on_curve) {
            return Ok(None);
        }
        let mut line = from.map_or(line.clone(), |at| rest_of(&line, at));
        line.dedup();
        let curves = [20.0, 8.0, 4.0].into_iter().map(|share| polyline(thinned(&line, tolerance / share)));
        match curves.filter(|curve| can_follow && curve.points.len() > 1).find(fits) {
            None if !may_cut && !line.iter().copied().all(is_near_chord) => {
                Err("is a curve that the vehicle cannot be given".to_owned())
            }
            found => Ok(found),
        }
    }

    /// Before 3.0, SINGLE is sent as HARD.
    fn blocks(&self, action: &LayoutAction) -> bool {
        action.blocking_type != "NONE" && !(action.blocking_type == "SINGLE" && self.speech.is_3())
    }

    fn required(&self, given: &[LayoutAction], stem: &str, array: &str) -> Result<Vec<Action>, String> {
        let action = |(given, number): (&LayoutAction, u32)| {
            let holds = self.blocks(given);
            from_layout(given, format!("{stem}-{number}{}", if holds { HOLDING } else { PASSING }))
        };
        let actions: Vec<_> = given.iter().filter(|action| action.required).zip(1..).map(action).collect();
        let most_parameters = self.factsheet.most("actions.actionsParameters");
        if actions.len() > self.factsheet.most(array) || actions.iter().any(|it| it.parameters.len() > most_parameters)
        {
            return Err("requires more actions or parameters than the vehicle's factsheet allows".to_owned());
        }
        Ok(actions)
    }
}

pub(super) fn from_layout(given: &LayoutAction, id: String) -> Action {
    let parameters =
        given.parameters.iter().filter_map(|it| Some((it.key.clone(), serde_json::from_str(&it.json).ok()?)));
    Action {
        id,
        kind: given.r#type.clone(),
        blocking_type: given.blocking_type.clone(),
        parameters: parameters.collect(),
    }
}

fn polyline(points: Vec<Point>) -> Nurbs {
    let mut metres = vec![0.0, 0.0];
    points.windows(2).for_each(|ends| metres.push(metres[metres.len() - 1] + distance(ends[0], ends[1])));
    let length = metres[metres.len() - 1].max(f64::MIN_POSITIVE);
    let knots = metres.iter().map(|so_far| so_far / length).chain([1.0]).collect();
    Nurbs { degree: 1, knots, weights: vec![1.0; points.len()], points }
}
