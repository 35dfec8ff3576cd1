//! The robot's topics and its controller server, over DDS.
//!
//! It announces no node to ROS. That message differs between Humble and Jazzy, and the wrong one harms other nodes.

mod endpoints;
mod matches;

use std::collections::HashMap;
use std::time::Duration;

use giveway_adapter::Bulletin;
use rustdds::dds::CreateResult;
use rustdds::{DomainParticipantBuilder, RTPSEntity};
use tracing::{debug, warn};

use self::endpoints::{Delivery, Endpoints, Reader, Writer, drain, write};
use self::matches::{Matches, Participant, RIVAL, participant};
use crate::args::Args;
use crate::follower::{Effect, Follower, GoalState, Senses};
use crate::frames::Frames;
use crate::messages::*;
use crate::path::Pose;

/// The first bytes of every id that Cyclone DDS makes.
const CYCLONE: [u8; 2] = [0x01, 0x10];
/// A server that has had no goal lists none, and Fast DDS may take a heartbeat of 3 s to pass on an old list.
const GREETING: Duration = Duration::from_millis(3500);
/// A battery's level is not believed for longer.
const BATTERY_LIFE: Duration = Duration::from_secs(300);

pub struct Node {
    args: Args,
    _endpoints: Endpoints,
    matches: Matches,
    frames: Frames,
    /// The only one, and since when it is.
    server: Option<(Participant, Duration)>,
    goals: HashMap<Participant, Vec<(GoalId, GoalState)>>,
    is_cyclone: bool,
    requests: u64,
    charge: Option<(f64, Duration)>,

    transforms: [Reader<Vec<TransformStamped>>; 2],
    clock: Reader<Time>,
    goal_poses: Reader<PoseStamped>,
    battery: Reader<BatteryState>,
    statuses: Reader<Vec<GoalStatus>>,
    results: Reader<String>,
    send_goal: Writer<Request<FollowPath>>,
    cancel_goal: Writer<Request<GoalInfo>>,
    speed_limit: Writer<SpeedLimit>,
    actions: Writer<String>,
    routes: [Writer<Path>; 2],
}

impl Node {
    pub fn open(args: &Args) -> CreateResult<Self> {
        let is_set = |name: &str, value: &str| std::env::var(name).is_ok_and(|given| given == value);
        let mut builder = DomainParticipantBuilder::new(args.domain);
        if is_set("ROS_LOCALHOST_ONLY", "1") || is_set("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST") {
            builder = builder.with_only_networks([std::net::Ipv4Addr::LOCALHOST]);
        }
        let topic = |name: &str| format!("rt{}", args.resolve(name));
        let participant = builder.build()?;
        let (matches, dds) = (Matches::new(&participant, topic(&args.goal_topic)), Endpoints::new(participant)?);
        let of_action = |last: &str| topic(&format!("{}/_action/{last}", args.follow_path));
        let service = |last: &str| format!("rq{}/_action/{last}Request", args.resolve(&args.follow_path));
        let transforms = |end: &str, delivery| {
            dds.reader(topic(&format!("{}{end}", args.tf_topic)), "tf2_msgs/msg/TFMessage", delivery)
        };
        let route = |name: &str| dds.writer(topic(name), "nav_msgs/msg/Path", Delivery::Kept);
        Ok(Self {
            transforms: [transforms("", Delivery::Loose)?, transforms("_static", Delivery::Kept)?],
            clock: dds.reader(topic("/clock"), "rosgraph_msgs/msg/Clock", Delivery::Loose)?,
            goal_poses: dds.reader(topic(&args.goal_topic), "geometry_msgs/msg/PoseStamped", Delivery::Sure)?,
            battery: dds.reader(topic(&args.battery_topic), "sensor_msgs/msg/BatteryState", Delivery::Loose)?,
            statuses: dds.reader(of_action("status"), "action_msgs/msg/GoalStatusArray", Delivery::Kept)?,
            results: dds.reader(topic("giveway/action_result"), "std_msgs/msg/String", Delivery::Sure)?,
            send_goal: dds.writer(
                service("send_goal"),
                "nav2_msgs/action/FollowPath_SendGoal_Request",
                Delivery::Sure,
            )?,
            cancel_goal: dds.writer(service("cancel_goal"), "action_msgs/srv/CancelGoal_Request", Delivery::Sure)?,
            speed_limit: dds.writer(topic("speed_limit"), "nav2_msgs/msg/SpeedLimit", Delivery::Sure)?,
            actions: dds.writer(topic("giveway/action"), "std_msgs/msg/String", Delivery::Sure)?,
            routes: [route("giveway/route")?, route("giveway/cleared")?],
            args: args.clone(),
            _endpoints: dds,
            matches,
            frames: Frames::default(),
            server: None,
            goals: HashMap::new(),
            is_cyclone: false,
            requests: 0,
            charge: None,
        })
    }

    /// Reads all that has come. Goals and results go straight to the follower.
    pub fn sense(&mut self, now: Duration, follower: &mut Follower) -> Senses {
        self.matches.update();
        drain(&self.clock).for_each(|(_, time)| self.frames.set_clock(time));
        for (reader, is_static) in self.transforms.iter().zip([false, true]) {
            drain(reader).flat_map(|(_, all)| all).for_each(|transform| self.frames.hear(now, transform, is_static));
        }
        for (_, PoseStamped { header, pose }) in drain(&self.goal_poses) {
            let is_on_map = header.frame.trim_start_matches('/') == self.args.map_frame.trim_start_matches('/');
            match pose.normalized().filter(|_| is_on_map) {
                Some(pose) => follower.go_to(pose.on_floor()),
                None => warn!(
                    "a goal in the frame {:?} is ignored: it must be a pose in {:?}",
                    header.frame, self.args.map_frame
                ),
            }
        }
        drain(&self.results).for_each(|(_, text)| follower.take_result(&text));
        // Some drivers give percent, though the message asks for a share.
        let percent = |share: f64| if share > 1.0 { share } else { 100.0 * share };
        let charge = drain(&self.battery).last().map(|(_, battery)| (percent(battery.share.into()).round(), now));
        self.charge = charge.or(self.charge).filter(|(_, heard_at)| now < *heard_at + BATTERY_LIFE);

        let Args { base_frame: base, map_frame: map, max_pose_age, .. } = &self.args;
        let topic = || self.args.resolve(&self.args.tf_topic);
        let pose = match self.frames.pose(now, base, map) {
            Ok((pose, age)) => Ok((pose, age <= max_pose_age.as_secs_f64())),
            Err(_) if self.frames.is_empty() => {
                Err(format!("there is no pose: nothing comes on {}. Check --namespace and --domain", topic()))
            }
            Err(top) => Err(format!(
                "there is no pose: {} has no way from {top:?} to {map:?}. Is it localized, and is --base-frame right?",
                topic()
            )),
        };
        Senses { pose, goals: self.goals(now), has_hands: self.matches.peers_of(self.actions.guid()).next().is_some() }
    }

    pub fn carry_out(&mut self, effect: Effect) {
        match effect {
            Effect::Follow(id, poses) => {
                debug!("a goal of {} poses, to {}", poses.len(), poses[poses.len() - 1].at);
                let Args { controller, goal_checker, progress_checker, .. } = &self.args;
                let plugins =
                    [controller, goal_checker, progress_checker, &None].map(|id| id.clone().unwrap_or_default());
                let request = self.request(FollowPath { id, path: self.path(&poses), plugins });
                write(&self.send_goal, request);
            }
            Effect::Cancel(id) => {
                let request = self.request(GoalInfo { id, stamp: Time::default() });
                write(&self.cancel_goal, request);
            }
            Effect::LimitSpeed(limit) => {
                let header = Header::default();
                write(&self.speed_limit, SpeedLimit { header, is_percentage: false, limit: limit.unwrap_or(0.0) });
            }
            Effect::Act(text) => write(&self.actions, text),
            Effect::Show { route, cleared } => {
                self.routes.iter().zip([route, cleared]).for_each(|(writer, poses)| write(writer, self.path(&poses)));
            }
            Effect::Call(_) => {}
        }
    }

    pub fn bulletin(&self, trouble: Option<&str>, goal_refusal: Option<&str>) -> Bulletin {
        let protocol = format!("ROS 2, by {}", self.args.resolve(&self.args.follow_path));
        let (trouble, battery) = (trouble.map(str::to_owned), self.charge.map(|(percent, _)| percent));
        let refused = goal_refusal.map(|cause| ("goal refused", cause.to_owned()));
        let rival = self.matches.has_rival().then(|| ("to mend", RIVAL.to_owned()));
        Bulletin {
            facts: Vec::from_iter([("protocol", protocol)].into_iter().chain(rival).chain(refused)),
            trouble,
            battery,
        }
    }

    fn goals(&mut self, now: Duration) -> Result<Vec<(GoalId, GoalState)>, String> {
        let state = |goal: GoalStatus| match goal.status {
            4 => (goal.info.id, GoalState::Succeeded),
            5 => (goal.info.id, GoalState::Cancelled),
            6 => (goal.info.id, GoalState::Aborted),
            _ => (goal.info.id, GoalState::Active),
        };
        for (writer, listed) in drain(&self.statuses) {
            self.goals.insert(participant(writer), listed.into_iter().map(state).collect());
        }
        let serves = |server: &Participant, local| self.matches.peers_of(local).any(|peer| peer == *server);
        let servers = self.matches.peers_of(self.send_goal.guid());
        let servers: Vec<_> =
            servers.filter(|it| serves(it, self.cancel_goal.guid()) && serves(it, self.statuses.guid())).collect();
        let only = if let [only] = servers[..] { Some(only) } else { None };
        self.server = only.map(|only| self.server.filter(|(known, _)| *known == only).unwrap_or((only, now)));
        self.is_cyclone = only.map_or(self.is_cyclone, |only| only.starts_with(&CYCLONE));
        if self.goals.len() > 64 {
            self.goals.retain(|server, _| servers.contains(server));
        }
        let name = || self.args.resolve(&self.args.follow_path);
        match self.server {
            Some((server, since)) if now >= since + GREETING || self.goals.contains_key(&server) => {
                Ok(self.goals.get(&server).cloned().unwrap_or_default())
            }
            Some(_) => Err(format!("waiting for {} to list its goals", name())),
            // Both would drive the path. One that has crashed is forgotten after its lease of some seconds.
            _ if servers.len() > 1 => Err(format!(
                "{} servers offer {}: one has just restarted, or two robots share a namespace",
                servers.len(),
                name()
            )),
            _ => Err(format!("no server offers {} in the domain {}", name(), self.args.domain)),
        }
    }

    fn request<T>(&mut self, body: T) -> Request<T> {
        self.requests += 1;
        if !self.is_cyclone {
            return Request::Plain(body);
        }
        let name = self.send_goal.guid().to_bytes()[4..12].iter().fold(0, |name, &byte| name << 8 | u64::from(byte));
        Request::Cyclone([name, self.requests], body)
    }

    /// A stamp of zero means the latest, by whichever clock the robot lives.
    fn path(&self, poses: &[Pose]) -> Path {
        let header = Header { stamp: Time::default(), frame: self.args.map_frame.clone() };
        let poses =
            poses.iter().map(|&pose| PoseStamped { header: header.clone(), pose: Placement::of(pose) }).collect();
        Path { header, poses }
    }
}
