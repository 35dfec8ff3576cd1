//! One robot's track: a file that grows by a line for each waypoint, and so is whole after any crash.
//!
//! ```text
//! {"version":1,"id":"alpha","radius":0.35,"speed":1.0,"began_at":1798000000.25,"speed_up":1.0}
//! [0.0,4.0,0.0]
//! [1.5,4.0,1.0]
//! ```
//!
//! A robot with limits or a footprint has those in the first line, and its heading as a fourth number once it is known.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use giveway_formats::{PlanFile, PlanRobot, read_text};
use giveway_plan::{Point, Robot};
use giveway_vehicle::{Mark, write_marks};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::clock::{Clock, wall_time};

const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Header {
    version: u32,
    id: String,
    radius: f64,
    speed: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    acceleration: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    turn_rate: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    reverse: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    footprint: Vec<[f64; 2]>,
    /// When the track's time was 0, in seconds since 1970.
    began_at: f64,
    speed_up: f64,
}

pub(crate) struct Journal {
    file: File,
    path: PathBuf,
}

impl Journal {
    /// Begins a track, or goes on with the robot's own. Also returns its clock, and the waypoints so far.
    pub fn open(path: &Path, robot: &Robot, speed_up: f64) -> Result<(Self, Clock, Vec<Mark>), Error> {
        let PlanRobot { id, radius, speed, acceleration, turn_rate, reverse, footprint, .. } =
            PlanRobot::new(&robot.id, robot.body, &robot.chassis, None);
        let fresh = Header {
            version: VERSION,
            id,
            radius,
            speed,
            acceleration,
            turn_rate,
            reverse,
            footprint,
            began_at: wall_time(),
            speed_up,
        };
        let exists = path.metadata().is_ok_and(|file| file.len() > 0);
        let (header, waypoints) = if exists { read(path)? } else { (fresh.clone(), Vec::new()) };
        if header != (Header { began_at: header.began_at, ..fresh }) {
            let cause = "it is the track of another robot, size, speed or speed-up: name another file";
            return Err(Error::Input(format!("{}: {cause}", path.display())));
        }
        // Written anew, so that no line is added to a torn one.
        let written = giveway_formats::write_file(path, |sink| {
            sink.write_all(line(&header).as_bytes())?;
            waypoints.iter().try_for_each(|waypoint| sink.write_all(line(&numbers(waypoint)).as_bytes()))
        });
        written.map_err(|cause| Error::Input(cause.to_string()))?;
        let file = File::options().append(true).open(path).map_err(|cause| unwritable(path, &cause))?;
        let clock = Clock::starting_at((wall_time() - header.began_at).max(0.0) * speed_up, speed_up);
        Ok((Self { file, path: path.to_owned() }, clock, waypoints))
    }

    pub fn add(&mut self, waypoint: Mark) -> Result<(), Error> {
        self.file.write_all(line(&numbers(&waypoint)).as_bytes()).map_err(|cause| unwritable(&self.path, &cause))
    }
}

/// Joins the tracks of several robots into one trace. Their computers' clocks must agree, and the robots must have
/// stopped before the first track was copied.
pub fn merge_tracks(paths: &[PathBuf]) -> Result<PlanFile, Error> {
    let tracks = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    let began_at = tracks.iter().map(|(header, _)| header.began_at).fold(f64::MAX, f64::min);
    let mut robots = Vec::<PlanRobot>::new();
    for (path, (header, waypoints)) in paths.iter().zip(&tracks) {
        let refused = |cause: String| Err(Error::Input(format!("{}: {cause}", path.display())));
        if header.speed_up != tracks[0].0.speed_up {
            return refused(format!("its speed-up differs from that of {}", paths[0].display()));
        }
        if robots.iter().any(|robot| robot.id == header.id) {
            return refused(format!("it is a second track of robot {:?}", header.id));
        }
        // A robot that was never given a place was never on the floor.
        let Some(&first) = waypoints.first() else { continue };
        let late = (header.began_at - began_at) * header.speed_up;
        let mut robot = PlanRobot::default();
        (robot.id, robot.radius, robot.speed) = (header.id.clone(), header.radius, header.speed);
        (robot.acceleration, robot.turn_rate, robot.reverse) = (header.acceleration, header.turn_rate, header.reverse);
        robot.footprint.clone_from(&header.footprint);
        let later = waypoints.iter().map(|&mark| Mark { time: mark.time + late, ..mark });
        let marks: Vec<_> = [Mark { time: 0.0, ..first }].into_iter().chain(later).collect();
        let has_heading = header.acceleration.or(header.turn_rate).is_some() || !header.footprint.is_empty();
        write_marks(&mut robot, &marks, has_heading.then_some(0.0));
        robots.push(robot);
    }
    Ok(PlanFile::new(robots))
}

fn read(path: &Path) -> Result<(Header, Vec<Mark>), Error> {
    let text = read_text(path).map_err(|cause| Error::Input(cause.to_string()))?;
    let at = |line: usize, cause: String| Error::Input(format!("{}:{line}: {cause}", path.display()));
    let mut lines = text.split_inclusive('\n').zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let (first, number) = lines.next().unwrap_or(("", 1));
    let header: Header =
        serde_json::from_str(first).map_err(|_| at(number, "this is not a track from `agent --track`".to_owned()))?;
    if header.version != VERSION {
        return Err(at(number, format!("it has version {}, and this release reads {VERSION}", header.version)));
    }
    let waypoints = lines.filter_map(|(line, number)| match serde_json::from_str::<Vec<f64>>(line).as_deref() {
        Ok(&[time, x, y, ref heading @ ..]) if heading.len() <= 1 => {
            Some(Ok(Mark { time, position: Point::new(x, y), heading: heading.first().copied() }))
        }
        Err(cause) if cause.is_eof() && !line.ends_with('\n') => None,
        _ => Some(Err(at(number, "expected a waypoint, as [t, x, y]".to_owned()))),
    });
    Ok((header, waypoints.collect::<Result<_, _>>()?))
}

fn numbers(mark: &Mark) -> Vec<f64> {
    [mark.time, mark.position.x, mark.position.y].into_iter().chain(mark.heading).collect()
}

fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("it holds only numbers and text") + "\n"
}

fn unwritable(path: &Path, cause: &std::io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {cause}", path.display()))
}

#[cfg(test)]
mod tests {
    use giveway_plan::{Body, NodeId};

    use super::*;

    fn track(folder: &Path, id: &str, began_at: f64, lines: &str) -> PathBuf {
        let header = Header {
            version: VERSION,
            id: id.into(),
            radius: 0.35,
            speed: 1.0,
            began_at,
            speed_up: 2.0,
            ..Header::default()
        };
        std::fs::write(folder.join(id), line(&header) + lines).unwrap();
        folder.join(id)
    }

    #[test]
    fn tracks_are_laid_on_one_time() {
        let folder = tempfile::tempdir().unwrap();
        let late = track(folder.path(), "late", 103.0, "[1,5,5]\n[2,5,6]\n");
        let early = track(folder.path(), "early", 100.0, "[1,0,0]\n");
        let trace = merge_tracks(&[late.clone(), early]).unwrap();
        assert_eq!(trace.robots[0].path, [[0.0, 5.0, 5.0], [7.0, 5.0, 5.0], [8.0, 5.0, 6.0]]);
        assert_eq!(trace.robots[1].path, [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0]]);
        assert!(merge_tracks(&[late.clone(), late]).unwrap_err().to_string().contains("second track"));
    }

    #[test]
    fn a_torn_last_line_is_dropped_and_any_other_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = track(folder.path(), "a", 100.0, "[1,0,0]\n[2,1");
        let robot = Robot::new("a", Body::default(), NodeId(0), NodeId(0));
        Journal::open(&path, &robot, 2.0)
            .unwrap()
            .0
            .add(Mark { time: 3.0, position: Point::new(0.0, 1.0), heading: Some(0.5) })
            .unwrap();
        let kept: Vec<_> = read(&path).unwrap().1.iter().map(numbers).collect();
        assert_eq!(kept, [vec![1.0, 0.0, 0.0], vec![3.0, 0.0, 1.0, 0.5]]);
        assert!(Journal::open(&path, &robot, 1.0).is_err());
        let path = track(folder.path(), "a", 100.0, "[2,1\n[1,0,0]\n");
        assert!(read(&path).unwrap_err().to_string().ends_with("a:2: expected a waypoint, as [t, x, y]"));
    }
}
