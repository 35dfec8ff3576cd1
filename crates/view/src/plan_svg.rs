//! A plan as a still picture.

use giveway_formats::{PlanRobot, PlanStatus};

use crate::markup::{Text, put, px, rounded};
use crate::palette::ROBOTS;
use crate::plan_view::PlanView;
use crate::pose::{Pose, has_outline, nose, reach, rest_time};
use crate::still::Picture;

/// With more robots than this, names would hide the floor, and routes are drawn faint.
const FEW: usize = 60;
const MOST_STATION_NAMES: usize = 40;

pub fn draw(view: &PlanView) -> String {
    let mut picture = Picture::new(&view.floor, &view.title);
    let (robots, time) = (&view.plan.robots, view.time.unwrap_or(0.0));
    let few = robots.len() <= FEW;
    let moments: Vec<Moment> =
        robots.iter().enumerate().map(|(index, robot)| Moment::new(robot, index, time)).collect();

    picture.svg.push_str("<g fill=\"none\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n");
    for (moment, goal) in moments.iter().zip(&view.goals) {
        moment.route(&mut picture, *goal, few);
    }
    picture.svg.push_str("</g>\n");
    moments.iter().for_each(|moment| moment.body(&mut picture));
    for moment in moments.iter().filter(|_| few) {
        let [centre, half_size] = moment.extent(&picture);
        picture.label(centre, half_size, &moment.robot.id, true);
    }
    if view.floor.stations.len() <= MOST_STATION_NAMES {
        picture.station_names();
    }
    let last = rounded(robots.iter().map(rest_time).fold(0.0, f64::max), 1);
    picture.finish(&format!("{}, at {} s of {last} s. Rings are goals.", view.summary(), rounded(time, 3)))
}

/// A robot's path, cut at one time. Both parts hold its position then.
struct Moment<'a> {
    robot: &'a PlanRobot,
    index: usize,
    pose: Pose,
    behind: Vec<[f64; 2]>,
    ahead: Vec<[f64; 2]>,
}

impl<'a> Moment<'a> {
    fn new(robot: &'a PlanRobot, index: usize, time: f64) -> Self {
        let next = robot.path.partition_point(|waypoint| waypoint[0] <= time).max(1);
        let (since, passed) = (robot.path[next - 1][0], Pose::of(robot, next - 1));
        let pose = (robot.path.get(next).filter(|_| time > since))
            .map_or(passed, |[until, ..]| passed.towards(Pose::of(robot, next), (time - since) / (until - since)));
        let now = pose.at;
        let point = |&[_, x, y]: &[f64; 3]| [x, y];
        let behind = robot.path[..next].iter().map(point).chain([now]).collect();
        Self {
            robot,
            index,
            pose,
            behind,
            ahead: [now].into_iter().chain(robot.path[next..].iter().map(point)).collect(),
        }
    }

    fn colour(&self) -> &'static str {
        ROBOTS[self.index % ROBOTS.len()]
    }

    fn radius(&self, picture: &Picture) -> f64 {
        px(self.robot.radius * picture.scale).max(1.0)
    }

    /// The centre of the box round the robot, and half its size, in pixels.
    fn extent(&self, picture: &Picture) -> [[f64; 2]; 2] {
        if !has_outline(self.robot) {
            return [picture.at(self.pose.at), [self.reach(picture); 2]];
        }
        let corners = || self.robot.footprint.iter().map(|&corner| picture.at(self.pose.place(corner)));
        let spans = [0, 1].map(|axis| {
            corners().fold([f64::MAX, f64::MIN], |[least, most], pixel| [least.min(pixel[axis]), most.max(pixel[axis])])
        });
        [spans.map(|[least, most]| (least + most) / 2.0), spans.map(|[least, most]| (most - least) / 2.0)]
    }

    fn reach(&self, picture: &Picture) -> f64 {
        px(reach(self.robot) * picture.scale).max(1.0)
    }

    fn outline(&self, picture: &Picture, pose: Pose) -> String {
        picture.line(self.robot.footprint.iter().map(|&corner| pose.place(corner)))
    }

    fn route(&self, picture: &mut Picture, goal: Option<[f64; 2]>, few: bool) {
        let (radius, colour) = (self.radius(picture), self.colour());
        let (width, opacity) = if few { (px((radius / 4.5).clamp(1.2, 3.0)), 0.9) } else { (0.7, 0.35) };
        // Routes that share a lane lie side by side, as on a transit map.
        let aside = [0.0, 1.0, -1.0, 2.0, -2.0][self.index % 5] * (radius * 0.3).min(width + 0.5);
        let dotted = format!(" stroke-dasharray=\"0.1 {}\"", px(2.4 * width));
        for (points, style) in [(&self.behind, dotted.as_str()), (&self.ahead, "")] {
            if points.iter().all(|point| *point == points[0]) {
                continue;
            }
            let pixels = points.iter().map(|&point| picture.at(point));
            let line: Vec<String> = pixels.map(|[x, y]| format!("{} {}", px(x + aside), px(y + aside))).collect();
            put!(picture.svg, "<path d=\"M{}\" stroke=\"{colour}\" stroke-width=\"{width}\"", line.join(" "));
            put!(picture.svg, " stroke-opacity=\"{opacity}\"{style}/>\n");
        }
        let end = Pose::of(self.robot, self.robot.path.len() - 1);
        if has_outline(self.robot) && goal.is_some_and(|[x, y]| (x - end.at[0]).hypot(y - end.at[1]) < 1e-3) {
            let outline = self.outline(picture, end);
            put!(picture.svg, "<path class=\"goal\" d=\"M{outline}z\" stroke=\"{colour}\" stroke-opacity=\"0.6\"/>\n");
        }
        if let Some([x, y]) = goal.map(|goal| picture.at(goal)) {
            let ring = px(radius - width / 2.0);
            put!(picture.svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"{ring}\" fill=\"#fff\" stroke=\"{colour}\"");
            put!(picture.svg, " stroke-width=\"{width}\"/>\n");
        }
    }

    fn body(&self, picture: &mut Picture) {
        let ([x, y], reach, robot, colour) = (picture.at(self.pose.at), self.reach(picture), self.robot, self.colour());
        let (element, shape) = match has_outline(robot) {
            true => ("path", format!("d=\"M{}z\"", self.outline(picture, self.pose))),
            false => ("circle", format!("cx=\"{x}\" cy=\"{y}\" r=\"{reach}\"")),
        };
        let reason = robot.reason.as_deref().map(|reason| format!(": {reason}")).unwrap_or_default();
        put!(picture.svg, "<{element} class=\"robot\" {shape} fill=\"{colour}\"");
        if !robot.footprint.is_empty() && !has_outline(robot) {
            // With no heading, it may be anywhere in this disc.
            put!(
                picture.svg,
                " fill-opacity=\"0.25\" stroke=\"{colour}\" stroke-width=\"1.5\" stroke-dasharray=\"6 4\""
            );
        }
        put!(picture.svg, "><title>{}{}</title></{element}>\n", Text(&robot.id), Text(&reason));
        self.front(picture);
        if robot.status != PlanStatus::Planned {
            let ring =
                if has_outline(robot) { shape } else { format!("cx=\"{x}\" cy=\"{y}\" r=\"{}\"", px(reach + 3.0)) };
            put!(picture.svg, "<{element} {ring} fill=\"none\" stroke=\"#c2281d\"");
            picture.svg.push_str(" stroke-width=\"2\" stroke-dasharray=\"4 3\"/>\n");
        }
        let [centre, half_size] = self.extent(picture);
        picture.keep_clear(centre, half_size);
    }

    /// An arrow at the front. A plain disc has no front, and shows where it goes next.
    fn front(&self, picture: &mut Picture) {
        let ([x, y], radius) = (picture.at(self.pose.at), self.radius(picture));
        let arrow = match self.pose.heading {
            Some(heading) if radius >= 3.0 => {
                let at = self.pose.place([nose(self.robot) - 0.6 * self.robot.radius, 0.0]);
                Some((picture.at(at), picture.angle(heading)))
            }
            None if radius >= 5.0 && self.robot.footprint.is_empty() => {
                let next = self.ahead.iter().map(|&point| picture.at(point)).find(|&pixel| pixel != [x, y]);
                next.map(|[next_x, next_y]| ([x, y], (next_y - y).atan2(next_x - x)))
            }
            _ => None,
        };
        if let Some(([x, y], angle)) = arrow {
            let (degrees, size) = (angle.to_degrees().round(), px(radius / 2.0));
            put!(picture.svg, "<path d=\"M1 0-.7 .7v-1.4z\" fill=\"#fff\"");
            put!(picture.svg, " transform=\"translate({x} {y}) rotate({degrees}) scale({size})\"/>\n");
        }
        if has_outline(self.robot) && radius >= 5.0 {
            put!(picture.svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"{}\" fill=\"#fff\"/>\n", px(radius / 7.0));
        }
    }
}
