//! A plan as a still picture.

use giveway_formats::{PlanRobot, PlanStatus};

use crate::markup::{Text, put, px, rounded};
use crate::palette::ROBOTS;
use crate::plan_view::PlanView;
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
    moments.iter().for_each(|moment| moment.disc(&mut picture));
    for moment in moments.iter().filter(|_| few) {
        picture.label(picture.at(moment.ahead[0]), moment.radius(&picture), &moment.robot.id, true);
    }
    if view.floor.stations.len() <= MOST_STATION_NAMES {
        picture.station_names();
    }
    let last = rounded(robots.iter().map(PlanRobot::arrival).fold(0.0, f64::max), 1);
    picture.finish(&format!("{}, at {} s of {last} s. Rings are goals.", view.summary(), rounded(time, 3)))
}

/// A robot's path, cut at one time. Both parts hold its position then.
struct Moment<'a> {
    robot: &'a PlanRobot,
    index: usize,
    behind: Vec<[f64; 2]>,
    ahead: Vec<[f64; 2]>,
}

impl<'a> Moment<'a> {
    fn new(robot: &'a PlanRobot, index: usize, time: f64) -> Self {
        let next = robot.path.partition_point(|waypoint| waypoint[0] <= time).max(1);
        let [since, x, y] = robot.path[next - 1];
        let now = robot.path.get(next).filter(|_| time > since).map_or([x, y], |&[until, next_x, next_y]| {
            let fraction = (time - since) / (until - since);
            [x + (next_x - x) * fraction, y + (next_y - y) * fraction]
        });
        let point = |&[_, x, y]: &[f64; 3]| [x, y];
        let behind = robot.path[..next].iter().map(point).chain([now]).collect();
        Self { robot, index, behind, ahead: [now].into_iter().chain(robot.path[next..].iter().map(point)).collect() }
    }

    fn colour(&self) -> &'static str {
        ROBOTS[self.index % ROBOTS.len()]
    }

    fn radius(&self, picture: &Picture) -> f64 {
        px(self.robot.radius * picture.scale).max(1.0)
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
        if let Some([x, y]) = goal.map(|goal| picture.at(goal)) {
            let ring = px(radius - width / 2.0);
            put!(picture.svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"{ring}\" fill=\"#fff\" stroke=\"{colour}\"");
            put!(picture.svg, " stroke-width=\"{width}\"/>\n");
        }
    }

    fn disc(&self, picture: &mut Picture) {
        let ([x, y], radius, robot) = (picture.at(self.ahead[0]), self.radius(picture), self.robot);
        let reason = robot.reason.as_deref().map(|reason| format!(": {reason}")).unwrap_or_default();
        put!(picture.svg, "<circle class=\"robot\" cx=\"{x}\" cy=\"{y}\" r=\"{radius}\" fill=\"{}\">", self.colour());
        put!(picture.svg, "<title>{}{}</title></circle>\n", Text(&robot.id), Text(&reason));
        let next = self.ahead.iter().map(|&point| picture.at(point)).find(|&pixel| pixel != [x, y]);
        if let Some([next_x, next_y]) = next.filter(|_| radius >= 5.0) {
            let (degrees, size) = ((next_y - y).atan2(next_x - x).to_degrees().round(), px(radius / 2.0));
            put!(picture.svg, "<path d=\"M1 0-.7 .7v-1.4z\" fill=\"#fff\"");
            put!(picture.svg, " transform=\"translate({x} {y}) rotate({degrees}) scale({size})\"/>\n");
        }
        if robot.status != PlanStatus::Planned {
            put!(
                picture.svg,
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"{}\" fill=\"none\" stroke=\"#c2281d\"",
                px(radius + 3.0)
            );
            picture.svg.push_str(" stroke-width=\"2\" stroke-dasharray=\"4 3\"/>\n");
        }
        picture.keep_clear([x, y], radius);
    }
}
