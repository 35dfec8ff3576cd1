//! The hot paths, on a seeded floor of 128 by 128 cells of which a tenth are blocked.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{Criterion, criterion_group, criterion_main};
use giveway_plan::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const SIDE: usize = 128;
const ROBOTS: usize = 300;

fn fleet() -> (Arc<World>, Vec<Robot>) {
    let mut random = Pcg64::seed_from_u64(1);
    let free = (0..SIDE * SIDE).map(|_| random.random_bool(0.9)).collect();
    let graph = Graph::grid(Raster::new(SIDE, SIDE, 1.0, free).unwrap(), Connectivity::Four).unwrap();
    let mut nodes: Vec<_> = graph.nodes().collect();
    let mut node = || nodes.swap_remove(random.random_range(0..nodes.len()));
    let robots = (0..ROBOTS).map(|id| Robot::new(id.to_string(), Body::default(), node(), node())).collect();
    let mut settings = Settings::default();
    settings.wait_step = 1.0;
    (World::new(Arc::new(graph), settings), robots)
}

fn hot_paths(criterion: &mut Criterion) {
    let (world, robots) = fleet();
    let mut plans = solve(&world, &robots, 1, &|| false).unwrap().robots;
    plans.retain(|plan| plan.unsolved.is_none());
    plans.sort_by_key(|plan| plan.priority);
    let last = plans.pop().unwrap().trajectory;
    let others: Vec<_> = plans.iter().map(|plan| Obstacle::Trajectory(plan.trajectory.clone())).collect();
    let measure = || Distances::new(&world, last.body(), last.start(), last.end(), &mut Work::default());
    let distances = measure();
    let trip = Trip::new(last.body(), last.start(), Target::Goal(&distances));

    criterion.bench_function("distance table", |bencher| bencher.iter(measure));
    criterion.bench_function("one path against all others", |bencher| {
        let conflicts =
            |plan: &&RobotPlan| last.conflicts_with(&plan.trajectory, world.graph(), Rule::Exact, &mut Work::default());
        bencher.iter(|| black_box(&plans).iter().filter(conflicts).count())
    });
    criterion.bench_function("reserve all and search", |bencher| {
        bencher.iter(|| Searcher::new(world.clone()).search(&trip, &others, &|| false))
    });
    for planner in [Planner::Sipp, Planner::Astar] {
        let (mut searcher, mut trip) = (Searcher::new(world.clone()), trip);
        trip.planner = Some(planner);
        criterion.bench_function(&format!("search again with {planner}"), |bencher| {
            bencher.iter(|| searcher.search(&trip, &others, &|| false))
        });
    }
    criterion.bench_function("solve", |bencher| bencher.iter(|| solve(&world, &robots, 1, &|| false)));
}

criterion_group!(benches, hot_paths);
criterion_main!(benches);
