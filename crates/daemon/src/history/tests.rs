use giveway_plan::{Graph, Point, Settings, World};
use giveway_protocol::{Command, JobQuery};
use giveway_view::incident::State;

use super::journal::MAX_BYTES;
use super::*;
use crate::convert::Places;

fn events(journal: &Journal, began: f64, end: f64, seconds: f64) -> Vec<(f64, Event)> {
    let entries = journal.read(began, end, seconds).0;
    entries.into_iter().map(|entry| (entry.time, Event::from_json(&entry.event).unwrap())).collect()
}

fn at(x: u64) -> Spot {
    Spot::new(Point::new(x as f64, 0.0), None)
}

fn one_node(x: f64) -> Arc<Graph> {
    Graph::roadmap(vec![Point::new(x, 0.0)], Vec::new()).unwrap().into()
}

fn state(detail: &str) -> State {
    State { detail: detail.to_owned(), ..State::default() }
}

#[test]
fn a_span_begins_with_how_things_stood_and_a_brief_state_is_left_out() {
    let (mut journal, mut trail) = (Journal::new(1, false), Trail::default());
    trail.enter(-2.0, state("driving"), &mut journal);
    for step in 0..200 {
        let cleared = (step + 1..step + 4).map(|id| (id, at(id))).collect();
        trail.follow(step as f64, Some(at(step)), cleared, &mut journal);
        trail.settle(step as f64, false, &mut journal);
        trail.enter(step as f64 + 0.1, state("a moment's wait"), &mut journal);
        trail.enter(step as f64 + 0.2, state("driving"), &mut journal);
    }
    trail.enter(199.5, state("waiting for b"), &mut journal);
    trail.settle(201.0, false, &mut journal);

    let (mut route, mut states) = (Vec::new(), Vec::new());
    let events = events(&journal, 0.0, 201.0, 10.0);
    for (time, event) in events.iter().cloned() {
        match event {
            Event::Place { at, cleared } => route = at.into_iter().chain(cleared).collect(),
            Event::Drove { cleared, reached } => route = [route, cleared].concat().split_off(reached),
            Event::State(state) => states.push((time, state.detail)),
            other => panic!("{other:?}"),
        }
    }
    assert_eq!(route, [199, 200, 201, 202].map(at));
    assert_eq!(states, [(-203.0, "driving".to_owned()), (-1.5, "waiting for b".to_owned())]);
    assert!(events.len() < 65);
}

#[test]
fn an_earlier_run_comes_first_whatever_the_clock_says_and_damage_costs_only_its_lines() {
    let mut earlier = Journal::new(1, true);
    earlier.add(20.0, &Event::Map {});
    let stored = earlier.take_batch(1000.0).unwrap();
    assert_eq!(earlier.take_batch(1000.0), None);
    let mut journal = Journal::new(2, true);
    journal.recall(&format!("\0\0{stored}21.0 {{\"ma\ngiveway-history 2 7 0\n5.0 {{\"map\":{{}}}}\n"));
    journal.add(1.0, &Event::Heard {});
    let times = |began| events(&journal, began, 5.0, 600.0).iter().map(|(time, _)| *time).collect::<Vec<_>>();
    assert_eq!(times(1100.0), [-85.0, -4.0]);
    assert_eq!(times(3.0), [-5.0, -4.0]);
}

#[tokio::test]
async fn memory_and_files_stay_within_their_bounds_and_say_so() {
    let folder = tempfile::tempdir().unwrap();
    let open = |run| Arc::new(History::open(Some(folder.path()), &"a/b".into(), run));
    let history = open(1);
    let long = Event::Stopped { error: Some("x".repeat(20_000)) };
    for _ in 0..4 * MAX_BYTES / 200_000 {
        (0..10).for_each(|_| locked(&history.inner).journal.add(0.0, &long));
        history.clone().write().await;
    }
    let sizes: Vec<_> = folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len()).collect();
    assert!(sizes.len() == 2 && sizes.iter().all(|&size| size <= MAX_BYTES as u64), "{sizes:?}");
    let (entries, is_cut) = open(2).read(0.0, 600.0);
    let bytes: usize = entries.iter().map(|entry| entry.event.len()).sum();
    assert!(is_cut && (MAX_BYTES * 9 / 10..MAX_BYTES).contains(&bytes), "{bytes}");
}

#[test]
fn a_flood_of_refusals_is_counted_and_hides_no_other_command() {
    let (mut rations, mut journal) = (Rations::new(), Journal::new(1, false));
    let command =
        |words: usize| Event::Command { by: String::new(), words: words.to_string(), error: None, fleet: false };
    assert_eq!((0..5000).filter(|count| rations.admit(1.0, &command(count / 2), false)).count(), 100);
    assert!(rations.admit(1.0, &command(0), true));
    rations.account(11.0, false, &mut journal);
    assert_eq!(events(&journal, 0.0, 11.0, 60.0), [(0.0, Event::Skipped { commands: 4900 })]);
}

#[test]
fn a_former_map_is_given_for_the_spans_in_which_it_held() {
    let history = History::open(None, &"a".into(), 1);
    let charts = [0.0, 0.0, 1.0]
        .map(|x| Chart::new(World::new(one_node(x), Settings::default()), Default::default(), [].into()));
    charts.iter().for_each(|chart| history.see_chart(chart, true));
    let given = |end| history.maps(end, 60.0).into_iter().map(|map| map.chart).collect::<Vec<_>>();
    assert_eq!(given(history.now()), [charts[0].bytes(), charts[2].bytes()]);
    assert_eq!(given(history.now() + 61.0), [charts[2].bytes()]);
}

#[test]
fn a_command_with_no_wording_goes_by_its_name() {
    let places = Places::new(one_node(0.0), 0.3);
    assert_eq!(describe(&places, &Command::ListJobs(JobQuery::After(0))), "list jobs");
}
