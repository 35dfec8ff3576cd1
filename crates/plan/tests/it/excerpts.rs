//! What spares a robot of a large fleet the work of reading and reserving every trajectory.

use std::sync::Arc;

use giveway_plan::internal::{Surroundings, Traveller};
use giveway_plan::*;
use rand::SeedableRng;
use rand_pcg::Pcg64;

use crate::{random_robots, rooms};

#[test]
fn a_route_among_excerpts_is_as_quick_as_among_all_and_meets_nobody() {
    let graph = rooms(47, 1.0);
    for (rule, wait_step) in [(Rule::Exact, 1.0), (Rule::Exact, 0.0), (Rule::Swept, 0.0)] {
        let mut settings = Settings::default();
        (settings.rule, settings.wait_step) = (rule, wait_step);
        let world = World::new(graph.clone(), settings);
        let mut robots = random_robots(&mut Pcg64::seed_from_u64(1), &graph, 120);
        if wait_step == 0.0 {
            robots.iter_mut().step_by(3).for_each(|robot| robot.body = Body::new(0.45, 1.7));
        }
        let (mut searcher, mut around) = (Searcher::new(world.clone()), Surroundings::default());
        let (mut found, mut late, mut reserved, mut moves) = (0, 0, 0, 0);
        for (robot, rank) in robots.into_iter().zip(0..) {
            let traveller = Traveller::new(&world, robot, &mut Work::default());
            let whole = searcher.plan_slot(std::slice::from_ref(&traveller), &around, &|| false).unwrap();
            searcher.take_work();
            let route = searcher.plan_among_excerpts(&traveller, &around, 0.0, &|| false).unwrap();
            if let Some(route) = route {
                assert!((route.arrival() - whole.as_ref().unwrap()[0].arrival()).abs() < 1e-5);
                let meets = |other: &Trajectory| route.conflicts_with(other, &graph, rule, &mut Work::default());
                assert!(!around.others.iter().any(|(_, other)| meets(other)));
                found += 1;
                late += u32::from(route.arrival() > traveller.distances.trip().unwrap() + 8.0);
                reserved += searcher.take_work().reserved;
                moves += around.others.iter().map(|(_, other)| other.stops().len() as u64).sum::<u64>();
            }
            around.others.extend(whole.into_iter().flatten().map(|path| (rank, path)));
        }
        assert!(found > 80 && late > 5 && reserved < moves * 2 / 3, "{found}, {late} late, {reserved} of {moves}");
    }
}

#[test]
fn turns_give_the_trajectory_that_steps_do_or_are_refused() {
    let (body, start) = (Body::new(0.3, 0.7), NodeId(0));
    for connectivity in [Connectivity::Four, Connectivity::Eight] {
        let graph = Arc::new(Graph::grid(Raster::new(9, 9, 0.9, vec![true; 81]).unwrap(), connectivity).unwrap());
        let (mut node, mut turns, mut steps) = (start, Vec::new(), Vec::new());
        for index in 0..40 {
            turns.push((index * 5 % graph.neighbours(node).len()) as u32);
            node = graph.neighbours(node)[turns[index] as usize];
            steps.push((node, [(3, 50.0), (30, 200.0)].into_iter().find(|late| late.0 == index).map(|late| late.1)));
        }
        let read = |turns: &[u32], late: &[(u32, f64)]| Trajectory::from_turns(&graph, body, start, turns, late);
        assert_eq!(read(&turns, &[(3, 50.0), (30, 200.0)]), Trajectory::new(&graph, body, start, 0.0, steps));
        assert_eq!(read(&[3], &[]), Err(TrajectoryError::NoSuchTurn(0, 3)));
        for late in [(3, 0.5), (3, f64::NAN), (3, 1e10), (40, 500.0)] {
            assert!(matches!(read(&turns, &[late]), Err(TrajectoryError::BadTime(_))));
        }
    }
}
