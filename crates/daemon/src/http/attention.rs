//! Whatever needs a person, the most urgent first, each with what to do.

use giveway_api::robot::Phase;
use giveway_formats::some_of;
use giveway_protocol::{Job, JobState, Listing};
use serde::Serialize;

use super::Snapshot;

#[derive(Serialize)]
pub struct Item {
    text: String,
    advice: &'static str,
    robot: Option<String>,
    job: Option<String>,
}

impl Item {
    fn new(text: String, advice: &'static str) -> Self {
        Self { text, advice, robot: None, job: None }
    }

    fn of(self, robot: impl ToString) -> Self {
        Self { robot: Some(robot.to_string()), ..self }
    }
}

pub fn items(snapshot: &Snapshot, listing: &Listing) -> Vec<Item> {
    let Snapshot { status, seating, sightings, paused: (is_paused, paused), .. } = snapshot;
    let mut items = Vec::new();
    if seating.rival.is_some() {
        let advice = "Take the robots of one off the floor, and give `giveway ctl dismiss` at the other.";
        items.push(Item::new("There is a second fleet of this name, so nothing more is cleared.".to_owned(), advice));
    } else if status.phase() == Phase::Failed {
        items.push(Item::new(status.detail.clone(), "Mend the settings, and start this daemon again."));
    } else if !seating.voters.is_empty() && seating.may_fail.is_none() {
        let text =
            format!("There is no majority, so no new route or job: {} do not answer.", some_of(&seating.missing));
        items.push(Item::new(text, "Switch them on, or look at the network."));
    }
    for robot in sightings {
        let (id, at) = (&robot.id, robot.position);
        let hindrance = listing.crew.iter().find(|crew| crew.id == *id).and_then(|crew| crew.hindrance.as_ref());
        let is_told_by_job = |cause| listing.jobs.iter().any(|job| job.stuck.as_ref() == Some(cause));
        if robot.off_route {
            let advice = "Bring it to a lane, and say where it is with `giveway ctl relocated`.";
            items.push(Item::new(format!("{id} is off its route at {at}."), advice).of(id));
        } else if !robot.connected {
            let advice = "Switch it on. If it is dead, carry it away and then release it.";
            items.push(Item::new(format!("{id} is silent, and its place at {at} stays closed."), advice).of(id));
        } else if let Some(cause) = hindrance.filter(|cause| !is_told_by_job(cause)) {
            items.push(Item::new(sentence(cause), "Go and look. It goes on by itself once it can.").of(id));
        }
    }
    items.extend(listing.jobs.iter().filter_map(of_job));
    if *is_paused {
        items.push(Item::new("The whole fleet is paused.".to_owned(), "Resume it when the floor is safe."));
    }
    items.extend(
        paused.iter().map(|id| Item::new(format!("{id} is paused."), "Resume it when it may work again.").of(id)),
    );
    items
}

fn of_job(job: &Job) -> Option<Item> {
    let id = &job.spec.id;
    let (text, advice) = match (job.state, &job.stuck) {
        (JobState::Failed, _) => {
            (format!("job {id} failed: {}", job.detail), "See to its load, and then retry or cancel it.")
        }
        (JobState::Running, Some(cause)) => (
            format!("job {id} is stuck: {cause}"),
            "It goes on if its robot does. Otherwise find its load, and then retry or cancel it.",
        ),
        (_, Some(cause)) => (format!("job {id} waits: {cause}"), "Mend that, or cancel the job."),
        (_, None) => return None,
    };
    Some(Item {
        text: sentence(&text),
        advice,
        robot: job.robot.as_ref().map(ToString::to_string),
        job: Some(id.clone()),
    })
}

fn sentence(text: &str) -> String {
    let mut letters = text.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
