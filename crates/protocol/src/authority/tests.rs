//! The rules on shapes, zones and new maps, against a strategy that asks for the wrong moves.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use giveway_plan::internal::{Admits, Figure, Fixtures, Pose, SiteZone};
use giveway_plan::{Body, Chassis, Connectivity, Footprint, Graph, NodeId, Point, Raster, Settings, World};

use super::{Authority, Change, Claim, Footing};
use crate::moves::Move;
use crate::record::{FleetRecord, Standing};
use crate::rules::{Rules, Sabotage};
use crate::site::Transfer;

fn floor() -> Arc<Graph> {
    Graph::grid(Raster::new(9, 9, 1.0, vec![true; 81]).unwrap(), Connectivity::Four).unwrap().into()
}

fn truck() -> Figure {
    let mut chassis = Chassis::default();
    let corners = [[1.4, 0.4], [-0.6, 0.4], [-0.6, -0.4], [1.4, -0.4]].map(|[x, y]| Point::new(x, y));
    chassis.footprint = Footprint::new(&corners).ok();
    Figure::new(Body::default(), &chassis, None)
}

fn put(figure: &Figure, [x, y]: [f64; 2], heading: f64) -> (Figure, Pose) {
    figure.put(&floor(), Point::new(x, y), Some(heading))
}

fn disc(at: [f64; 2]) -> (Figure, Pose) {
    put(&Body::default().into(), at, 0.0)
}

/// a has committed `moves`, rightly or not, and knows where b stands.
fn authority(
    a: (Figure, Pose),
    footing: Footing,
    moves: &[Move],
    b: (Figure, Pose),
    without: Option<Sabotage>,
) -> Authority {
    let own = Claim::new("a".into(), 1, a.0, a.1, footing, moves);
    let peer = Claim::new("b".into(), 1, b.0, b.1, Footing::Placed, &[]);
    let mut authority = Authority::new(floor(), "a".into(), Rules { without }, Some(own), vec![peer], 1).founded();
    let record = Arc::new(FleetRecord::founded(["a", "b"].map(|id| (id.into(), 1))));
    let member = record.member_with(&"a".into(), 1);
    authority.follow(Standing { record, member, is_confirmed: true, may_vote: true, has_rival: false });
    authority
}

/// Whether the move may be proposed, and whether it is cleared once committed.
fn judge(a: &(Figure, Pose), to: Pose, b: &(Figure, Pose), without: Option<Sabotage>) -> (bool, bool) {
    let step = Move { id: 1, from: a.1, to, depart: 0.0, arrive: 5.0 };
    let knowing = |moves: &[Move]| authority(a.clone(), Footing::Placed, moves, b.clone(), without);
    (knowing(&[]).desk().propose(0, &[step], 0).is_ok(), knowing(&[step]).desk().clear())
}

#[test]
fn a_ticket_binds_its_robot_to_one_mouth_and_stays_while_it_holds_the_zone() {
    let zone = SiteZone::new(&floor(), "aisle", Admits::OneDirection, [NodeId(1)].into(), Default::default()).unwrap();
    let fixtures = Fixtures::new(&floor(), Default::default(), vec![zone.clone()], Vec::new());
    let graph = Arc::new(Graph::clone(&floor()).with_fixtures(fixtures));
    let mut authority =
        Authority { graph, ..authority(disc([0.0, 0.0]), Footing::Placed, &[], disc([8.0, 8.0]), None) };
    let ticket = |from| zone.mouth(NodeId(from), NodeId(1)).map(|mouth| (zone.key(), mouth)).into_iter().collect();
    let enter = [Move { id: 0, from: NodeId(0).into(), to: NodeId(1).into(), depart: 0.0, arrive: 1.0 }];
    let mut desk = authority.desk();
    assert!(desk.take_tickets(ticket(2)) && desk.propose(0, &enter, 0).is_err());
    assert!(desk.take_tickets(ticket(0)) && desk.propose(0, &enter, 0).is_ok());
    assert!(!desk.take_tickets(ticket(2)));
    authority.edit(Change::Version, |own| (own.route, own.proposal) = (enter.into(), None));
    assert!(!authority.desk().take_tickets(ticket(2)) && authority.desk().take_tickets(ticket(0)));
}

#[test]
fn a_truck_passes_a_robot_that_its_turn_would_hit() {
    let (a, b) = (put(&truck(), [4.0, 4.0], 0.0), disc([5.0, 5.0]));
    let [ahead, left, right] = [([5.0, 4.0], 0.0), ([4.0, 4.0], FRAC_PI_2), ([4.0, 4.0], -FRAC_PI_2)]
        .map(|(at, heading)| put(&a.0, at, heading).1);
    assert_eq!([ahead, right, left].map(|to| judge(&a, to, &b, None)), [(true, true), (true, true), (false, false)]);
    assert!(judge(&a, left, &b, Some(Sabotage::NoShapes)).1);
}

#[test]
fn a_truck_drives_neither_sideways_nor_backwards() {
    let (a, b) = (put(&truck(), [4.0, 4.0], 0.0), disc([0.0, 0.0]));
    for (at, heading) in [([4.0, 5.0], 0.0), ([4.0, 5.0], FRAC_PI_2), ([3.0, 4.0], 0.0)] {
        assert!(!judge(&a, put(&a.0, at, heading).1, &b, None).0, "{at:?}");
    }
}

#[test]
fn robots_that_are_too_close_only_move_apart() {
    let (a, b) = (disc([4.0, 4.0]), disc([4.5, 4.2]));
    let [away, aside, past, through] = [[3.0, 4.0], [4.0, 3.0], [4.0, 5.0], [5.0, 4.0]].map(|at| disc(at).1);
    assert_eq!([away, aside].map(|to| judge(&a, to, &b, None)), [(true, true); 2]);
    assert_eq!([past, through].map(|to| judge(&a, to, &b, None)), [(false, false); 2]);
    assert!(judge(&a, through, &b, Some(Sabotage::NoParting)).1);
}

#[test]
fn a_truck_that_is_too_close_leaves_though_it_stands_a_little_askew() {
    let (a, b) = (put(&truck(), [4.0, 4.0], 0.02), disc([3.1, 4.0]));
    assert_eq!(judge(&a, put(&a.0, [5.0, 4.0], 0.0).1, &b, None), (true, true));
}

#[test]
fn nobody_parts_from_a_truck_whose_heading_is_not_known_nor_it_from_them() {
    let (unknown, beside) = (truck().put(&floor(), Point::new(4.0, 4.0), None), disc([5.0, 4.0]));
    for (at, heading) in [([3.0, 4.0], PI), ([4.0, 4.0], FRAC_PI_2)] {
        assert_eq!(judge(&unknown, put(&truck(), at, heading).1, &beside, None), (false, false));
    }
    assert_eq!(judge(&beside, disc([5.0, 5.0]).1, &unknown, None), (false, false));
}

#[test]
fn a_robot_is_located_too_close_to_another_but_not_on_top_of_it_and_joins_at_neither() {
    let asks =
        |footing, at| authority(disc(at), footing, &[], disc([4.0, 4.0]), None).desk().propose(0, &[], 0).is_ok();
    let places = [[4.8, 4.0], [4.5, 4.0], [4.2, 4.0]];
    assert_eq!(places.map(|at| asks(Footing::Returning, at)), [true, true, false]);
    assert_eq!(places.map(|at| asks(Footing::Joining, at)), [true, false, false]);
}

#[test]
fn a_claim_keeps_its_figure_on_the_wire_and_one_with_a_move_sideways_is_refused() {
    let (figure, at) = put(&truck(), [4.3, 4.0], 0.0);
    let claim = |to| {
        let step = Move { id: 1, from: at, to: put(&figure, to, 0.0).1, depart: 0.0, arrive: 1.0 };
        Claim::new("a".into(), 1, figure.clone(), at, Footing::Placed, &[step])
    };
    let read = Claim::from_wire(claim([5.0, 4.0]).to_wire(), &floor()).unwrap();
    assert_eq!((read.figure(), read.at(), read.moves()), (&figure, at, claim([5.0, 4.0]).moves()));
    assert!(Claim::from_wire(claim([4.0, 5.0]).to_wire(), &floor()).is_err());
}

/// b has long left the corner that the new map walls in, and stands in a's way. a holds only its claim from then.
#[test]
fn on_a_new_map_nothing_is_cleared_before_the_voters_have_answered() {
    let step = |id, from, to| Move {
        id,
        from: Pose::at(NodeId(from)),
        to: Pose::at(NodeId(to)),
        depart: id as f64,
        arrive: id as f64 + 1.0,
    };
    let walled = Raster::new(9, 9, 1.0, (0..81).map(|cell| cell != 0).collect()).unwrap();
    let [old, new] = [floor(), Graph::grid(walled, Connectivity::Four).unwrap().into()];
    let transfer = Transfer::new(&World::new(old, Settings::default()), &World::new(new, Settings::default()));
    let clears = |without| {
        let mut authority = authority(disc([2.0, 1.0]), Footing::Placed, &[step(5, 11, 2)], disc([0.0, 0.0]), without);
        let (figure, at) = disc([0.0, 0.0]);
        let under_way =
            Claim::new("b".into(), 1, figure, at, Footing::Placed, &[step(1, 0, 1), step(2, 1, 2), step(3, 2, 3)]);
        authority.hear(&Claim { sequence: 2, version: 2, ..under_way });
        assert!(!authority.desk().clear() && authority.move_to(&transfer));
        authority.follow(authority.standing().clone());
        authority.desk().clear()
    };
    assert_eq!([None, Some(Sabotage::NoFreshVotes)].map(clears), [false, true]);
}

#[test]
fn a_robot_may_not_ask_for_a_place_that_has_become_a_wall() {
    let walled = Raster::new(9, 9, 1.0, (0..81).map(|cell| cell != 0).collect()).unwrap();
    let [old, new] = [floor(), Graph::grid(walled, Connectivity::Four).unwrap().into()];
    let transfer = Transfer::new(&World::new(old, Settings::default()), &World::new(new, Settings::default()));
    let may_ask = |footing, x| {
        let mut authority = authority(disc([x, 0.0]), footing, &[], disc([8.0, 8.0]), None);
        authority.move_to(&transfer) && authority.desk().propose(0, &[], 0).is_ok()
    };
    for footing in [Footing::Joining, Footing::Returning] {
        assert_eq!([0.0, 1.0].map(|x| may_ask(footing, x)), [false, true]);
    }
}
