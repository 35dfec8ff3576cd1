//! The board and its searches, against plain ones that know nothing of tiles.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::grid::board::{Board, Path};
use crate::grid::classic::Classic;
use crate::grid::complete;
use crate::grid::flood::{Flood, Query};
use crate::grid::tiles::{Cell, Tiles};
use crate::joint::step::Ending;
use crate::map::graph::Graph;
use crate::map::node::Connectivity;
use crate::map::raster::Raster;
use crate::robot::body::Body;
use crate::robot::problem::Robot;
use crate::settings::Settings;
use crate::work::Random;
use crate::world::shared::World;

const HORIZON: usize = 120;

/// `None` if a robot has no route.
fn problem(random: &mut Random, (columns, rows): (usize, usize), robots: usize) -> Option<Classic> {
    let free = (0..columns * rows).map(|_| random.random_bool(0.8)).collect();
    let graph = Graph::grid(Raster::new(columns, rows, 1.0, free).unwrap(), Connectivity::Four).ok()?;
    let [mut starts, mut goals] = [(); 2].map(|()| graph.nodes().collect::<Vec<_>>());
    starts.shuffle(random);
    goals.shuffle(random);
    let ends = starts.into_iter().zip(goals).take(robots);
    let robots: Vec<_> =
        ends.map(|(start, goal)| Robot::new(start.0.to_string(), Body::default(), start, goal)).collect();
    Classic::of(&World::new(Arc::new(graph), Settings::default()), &robots, 1, &|| false).unwrap()
}

fn at(path: &Path, beat: usize) -> Cell {
    path[beat.min(path.len() - 1)]
}

fn hits(other: &Path, from: Cell, to: Cell, beat: usize) -> bool {
    at(other, beat) == to || (at(other, beat - 1), at(other, beat)) == (to, from)
}

fn meet(one: &Path, other: &Path) -> bool {
    (1..=one.len().max(other.len())).any(|beat| hits(other, at(one, beat - 1), at(one, beat), beat))
}

fn steps(tiles: &Tiles, from: Cell) -> impl Iterator<Item = Cell> + use<> {
    tiles.exits(from).chain([from])
}

fn assert_leads_home(classic: &Classic, robot: usize, path: &Path) {
    assert_eq!([path[0], path[path.len() - 1]], [classic.goals[robot].start, classic.goals[robot].cell]);
    assert!(path.windows(2).all(|pair| steps(&classic.tiles, pair[0]).any(|to| to == pair[1])));
}

fn first_arrival(classic: &Classic, robot: usize, others: &[Path]) -> Option<usize> {
    let goal = &classic.goals[robot];
    let mut places = BTreeSet::from([goal.start]);
    for beat in 0..=HORIZON {
        let is_free_for_good = || others.iter().all(|other| !other[beat.min(other.len() - 1)..].contains(&goal.cell));
        if places.contains(&goal.cell) && is_free_for_good() {
            return Some(beat);
        }
        let moves = places.iter().flat_map(|&from| steps(&classic.tiles, from).map(move |to| (from, to)));
        let clear = moves.filter(|&(from, to)| others.iter().all(|other| !hits(other, from, to, beat + 1)));
        places = clear.map(|(_, to)| to).collect();
    }
    None
}

#[test]
fn a_flood_finds_the_first_arrival_and_a_forced_path_names_all_in_its_way() {
    let (mut late, mut forced) = (0, 0);
    for seed in 0..60 {
        let random = &mut Random::seed_from_u64(seed);
        let size = *[(19, 11), (8, 17), (26, 4)].choose(random).unwrap();
        let Some(classic) = problem(random, size, 30) else { continue };
        let tiles = &classic.tiles;
        let (mut board, mut flood, mut placed) = (Board::new(tiles, 30), Flood::new(tiles), Vec::new());
        for (robot, goal) in classic.goals.iter().enumerate() {
            let others: Vec<Path> = placed.iter().map(|(_, path)| Path::clone(path)).collect();
            let window = board.free_from(goal.cell).unwrap()..=HORIZON;
            let query = Query { tiles, board: &board, goal, window, most_conflicts: 0 };
            let clear = flood.search(&query, random);
            assert_eq!(clear.as_ref().map(|path| path.len() - 1), first_arrival(&classic, robot, &others));
            late += usize::from(clear.as_ref().is_some_and(|path| path.len() - 1 > goal.trip as usize));

            let path = clear.or_else(|| flood.search(&Query { most_conflicts: 30, ..query }, random)).unwrap();
            assert_leads_home(&classic, robot, &path);
            let met: Vec<usize> =
                placed.extract_if(.., |(_, other)| meet(&path, other)).map(|(other, _)| other).collect();
            assert_eq!((board.in_the_way(&path), board.fits(&path)), (met.clone(), met.is_empty()), "seed {seed}");
            forced += usize::from(!met.is_empty());
            met.into_iter().for_each(|other| drop(board.lift(other)));
            board.put(robot, path.clone());
            placed.push((robot, path));
        }
    }
    assert!(late > 100 && forced > 30, "{late} late, {forced} forced");
}

fn is_solvable(Classic { tiles, goals, .. }: &Classic) -> bool {
    let starts: Vec<_> = goals.iter().map(|goal| goal.start).collect();
    let (mut seen, mut open) = (BTreeSet::from([starts.clone()]), vec![starts]);
    while let Some(before) = open.pop() {
        let mut placings = vec![Vec::new()];
        for &from in &before {
            let extend = |after: &Vec<Cell>| {
                let is_clear =
                    |&to: &Cell| after.iter().zip(&before).all(|(&is, &was)| is != to && (was, is) != (to, from));
                steps(tiles, from).filter(is_clear).map(|to| [&after[..], &[to]].concat()).collect::<Vec<_>>()
            };
            placings = placings.iter().flat_map(extend).collect();
        }
        open.extend(placings.into_iter().filter(|after| seen.insert(after.clone())));
    }
    seen.contains(&goals.iter().map(|goal| goal.cell).collect::<Vec<_>>())
}

#[test]
fn the_complete_search_solves_or_refutes_every_puzzle() {
    let (mut solved, mut refuted) = (0, 0);
    for seed in 0..600 {
        let random = &mut Random::seed_from_u64(seed);
        let (size, robots) = (*[(3, 3), (5, 2), (9, 1)].choose(random).unwrap(), random.random_range(2..=4));
        let Some(classic) = problem(random, size, robots) else { continue };
        match complete::search(&classic, u64::MAX, random, &|| false).unwrap() {
            Ending::Found(paths) => {
                for (robot, path) in paths.iter().enumerate() {
                    assert_leads_home(&classic, robot, path);
                    assert!(paths[..robot].iter().all(|other| !meet(path, other)), "seed {seed}");
                }
                solved += 1;
            }
            ending => {
                assert!(matches!(ending, Ending::Impossible) && !is_solvable(&classic), "seed {seed}");
                refuted += 1;
            }
        }
    }
    assert!(solved > 150 && refuted > 50, "{solved} solved, {refuted} refuted");
}
